"""Importing this registers `SolverFactory("optfpr.ipopt")`: Ipopt in-process, for any continuous Pyomo model."""

import sys
import time
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from optfpr.domain.errors import InputError
from optfpr.solvers.nlp.engines import INFEASIBLE, OUT_OF_TIME, SOLVED, Nlp, Outcome
from optfpr.solvers.nlp.program import Program

__all__: list[str] = []

_NAME = "optfpr.ipopt"
_ENDINGS = {
    **dict.fromkeys(SOLVED, TerminationCondition.optimal),
    **dict.fromkeys(OUT_OF_TIME, TerminationCondition.maxTimeLimit),
    INFEASIBLE: TerminationCondition.infeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "User_Requested_Stop": TerminationCondition.userInterrupt,
    "Feasible_Point_Found": TerminationCondition.feasible,
}


@pyo.SolverFactory.register(_NAME, doc="Ipopt in this process, with exact derivatives")
class _InProcessIpopt:
    name = _NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **ignored: Any) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> "_InProcessIpopt":
        return self

    def __exit__(self, *error: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        """The series of Ipopt that both cyipopt's wheels and CasADi carry."""
        return 3, 14

    def warm_start_capable(self) -> bool:
        return False

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        symbolic_solver_labels: bool = False,  # these two concern solver files, and none is written
        keepfiles: bool = False,
    ) -> SolverResults:
        """Start from the variables' values. Fills the import suffixes `dual`, `ipopt_zL_out` and `ipopt_zU_out`."""
        started, program = time.perf_counter(), Program(model)
        if program.discrete.any():
            name = program.variables[int(program.discrete.argmax())].name
            raise InputError(f"{_NAME} solves continuous models, but {name} is integer. Fix it, or relax its domain.")
        limit = {} if timelimit is None else {"max_wall_time": float(timelimit)}
        chosen = {**self.options, **limit, **(options or {}), **(solver_options or {})}
        results = SolverResults()
        if program.broken:
            status, message = INFEASIBLE, f"no values of the free variables can satisfy {program.broken[0].name}"
        else:
            nlp = Nlp(program.x, program.f, program.g, program.row_lower, program.row_upper)
            outcome = nlp.ipopt(program.values(0.0), program.lower, program.upper, chosen, sys.stdout if tee else None)
            status, message = outcome.status, outcome.status.replace("_", " ")
            if status in _ENDINGS:
                _add_solution(results, model, program, outcome)

        ending = _ENDINGS.get(status, TerminationCondition.error)
        results.solver.name, results.solver.message = _NAME, message
        results.solver.termination_condition = ending
        unfinished = SolverStatus.warning if status in _ENDINGS else SolverStatus.error
        results.solver.status = SolverStatus.ok if status in SOLVED else unfinished
        results.solver.time = time.perf_counter() - started
        results.problem.name = model.name
        results.problem.sense = pyo.minimize if program.sense == 1 else pyo.maximize
        results.problem.number_of_variables = len(program.variables)
        results.problem.number_of_constraints = len(program.rows)
        if load_solutions and len(results.solution):
            model.solutions.load_from(results)
            results.solution.clear()
        return results


def _add_solution(results: SolverResults, model: Any, program: Program, outcome: Outcome) -> None:
    """In Pyomo's convention a dual is the objective's rate of change with the constraint's bound."""
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if outcome.status in SOLVED else SolutionStatus.other

    def label(component: Any) -> str:
        return str(symbols.getSymbol(component, lambda _: f"s{len(symbols.bySymbol)}"))

    columns = zip(program.variables, outcome.x.tolist(), outcome.bound_multipliers.tolist(), strict=True)
    for variable, value, multiplier in columns:
        solution.variable[label(variable)] = {
            "Value": value,
            "ipopt_zL_out": -program.sense * min(multiplier, 0.0),
            "ipopt_zU_out": -program.sense * max(multiplier, 0.0),
        }
    duals = dict(zip(map(id, program.rows), (-program.sense * outcome.row_multipliers).tolist(), strict=True))
    for row in model.component_data_objects(pyo.Constraint, active=True):
        solution.constraint[label(row)] = {"Dual": duals.get(id(row), 0.0)}
    if program.objective is not None:
        solution.objective[label(program.objective)] = {"Value": program.constant + program.sense * outcome.f}
    solution._cuid = False  # the labels are symbols, as for Pyomo's own solvers
    results.solution.insert(solution)
    results._smap = symbols
