"""Importing this registers `SolverFactory("optfpr.ipopt")`: Ipopt in-process, for any continuous Pyomo model."""

import itertools
import os
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from optfpr.domain.errors import InputError, SolverError
from optfpr.solvers.nlp.engines import INFEASIBLE, OUT_OF_TIME, SOLVED, Nlp, Outcome, typed_option
from optfpr.solvers.nlp.program import Program

__all__ = ["register_as_ipopt"]

_NAME = "optfpr.ipopt"
_DOC = "Ipopt in this process, with exact derivatives"
# Pyomo's term for each status with which Ipopt gives a point. Any other status is a failure.
_TERMINATION_CONDITIONS = {
    **dict.fromkeys(SOLVED, TerminationCondition.optimal),
    **dict.fromkeys(OUT_OF_TIME, TerminationCondition.maxTimeLimit),
    INFEASIBLE: TerminationCondition.infeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "User_Requested_Stop": TerminationCondition.userInterrupt,
    "Feasible_Point_Found": TerminationCondition.feasible,
}
# `solver` is Pyomo's own option, and the other two belong to the executable's AMPL interface.
_NOT_IPOPTS_OWN = ("solver", "halt_on_ampl_error", "wantsol")
# Keywords about the files that go to and from a solver's executable. None is written.
_ABOUT_FILES = {
    *("solnfile", "io_options", "file_determinism", "export_nonlinear_variables", "export_defined_variables"),
    *("skip_trivial_constraints", "linear_presolve", "scale_model", "row_order", "column_order", "show_section_timing"),
    *("report_timing", "select", "available"),
}


class _Unconstructed(InputError, RuntimeError):
    """The model is abstract. This is also a RuntimeError, which is what Pyomo's own solvers raise for that."""


class _Failed(SolverError, ValueError):
    """Ipopt left no point to load. This is also a ValueError, which is what Pyomo's own solvers raise for that."""


def register_as_ipopt() -> None:
    """Make `SolverFactory("ipopt")` give this solver, for the rest of the process.

    Tools such as MindtPy and parmest ask for Ipopt by that name and take no other.
    """
    pyo.SolverFactory.register("ipopt", doc=_DOC)(_InProcessIpopt)


@pyo.SolverFactory.register(_NAME, doc=_DOC)
class _InProcessIpopt(OptSolver):
    """Takes the place of Pyomo's interface to the Ipopt executable, with the same keywords and results."""

    def __init__(self, options: Mapping[str, Any] | None = None, **ignored: Any) -> None:
        super().__init__(type=_NAME, options=options)
        self._capabilities.update(dict.fromkeys(("linear", "quadratic_objective", "quadratic_constraint"), True))

    def version(self) -> tuple[int, ...]:
        """Return the series of Ipopt that both cyipopt's wheels and CasADi carry."""
        return 3, 14

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        load_solutions: bool = True,
        logfile: str | os.PathLike[str] | None = None,
        suffixes: Iterable[str] = (),  # all that Ipopt has are in the results anyway
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
        **about_files: Any,
    ) -> SolverResults:
        """Solve the model, starting from its variables' values.

        The import suffixes `dual`, `ipopt_zL_out` and `ipopt_zU_out` are filled in, if the model has them.
        """
        unknown = sorted(about_files.keys() - _ABOUT_FILES)
        if unknown:
            raise TypeError(f"{_NAME} does not take {', '.join(unknown)}. Ipopt's own settings go in options={{...}}.")
        started = time.perf_counter()
        program = _continuous_program(model)
        time_limit = {} if timelimit is None else {"max_wall_time": timelimit}
        from_string = self._options_string_to_dict(options_string)
        ipopt_options = _ipopt_options([self.options, time_limit, options, solver_options, from_string])

        results = SolverResults()
        with nullcontext() if logfile is None else open(logfile, "w", encoding="utf-8") as log:
            if program.broken:
                status = INFEASIBLE
                message = f"no values of the free variables can satisfy {program.broken[0].name}"
            else:
                nlp = Nlp(program.x, program.f, program.g, program.row_lower, program.row_upper)
                screen = sys.stdout if tee else None
                outcome = nlp.ipopt(program.values(0.0), program.lower, program.upper, ipopt_options, screen, log)
                status = outcome.status
                message = status.replace("_", " ")
                if status in _TERMINATION_CONDITIONS:
                    _add_solution(results, model, program, outcome)

        _describe_ending(results, status, message, seconds=time.perf_counter() - started)
        _describe_problem(results, model, program)
        if load_solutions:
            if status not in _TERMINATION_CONDITIONS:
                raise _Failed(f"Ipopt failed on {model.name}: {message.lower()}. Pass tee=True to see its log.")
            model.solutions.load_from(results)
            results.solution.clear()
        return results


def _continuous_program(model: Any) -> Program:
    """Translate a model, and refuse one that Ipopt cannot solve."""
    if not isinstance(model, BlockData):
        raise InputError(f"{_NAME} solves a ConcreteModel or one Block of pyomo.environ, not a {type(model).__name__}.")
    if not model.is_constructed():
        raise _Unconstructed(f"The model {model.name} is not constructed. Solve model.create_instance(data) instead.")
    program = Program(model)
    discrete = [*program.listed, *itertools.compress(program.variables, program.discrete)]
    if discrete:
        kind = "discrete" if program.listed else "integer"
        raise InputError(
            f"{_NAME} solves continuous models, but {discrete[0].name} is {kind}. Fix it, or relax its domain."
        )
    if not hasattr(model, "solutions"):  # a Block has none until it is first solved
        model.solutions = ModelSolutions(model)
    return program


def _ipopt_options(sources: Iterable[Mapping[str, Any] | None]) -> dict[str, Any]:
    """Merge the places where Pyomo lets options be given, and give each value Ipopt's type. Later sources win."""
    merged = {}
    for source in sources:
        for name, value in (source or {}).items():
            # The prefix sends an option to Pyomo's options file, which is not needed here.
            merged[name.removeprefix("OF_")] = value
    wanted = {name: value for name, value in merged.items() if value is not None and name not in _NOT_IPOPTS_OWN}
    defaults = {"file_print_level": 5} if "output_file" in wanted else {}
    return defaults | {name: typed_option(name, value) for name, value in wanted.items()}


def _describe_ending(results: SolverResults, status: str, message: str, seconds: float) -> None:
    """Fill in how the solver ended, in Pyomo's terms."""
    results.solver.name = _NAME
    results.solver.message = message
    results.solver.termination_condition = _TERMINATION_CONDITIONS.get(status, TerminationCondition.error)
    if status in SOLVED:
        results.solver.status = SolverStatus.ok
    elif status in _TERMINATION_CONDITIONS:
        results.solver.status = SolverStatus.warning
    else:
        results.solver.status = SolverStatus.error
    results.solver.time = seconds


def _describe_problem(results: SolverResults, model: Any, program: Program) -> None:
    """Fill in the name, the sense and the size of what was solved."""
    results.problem.name = model.name
    results.problem.sense = pyo.minimize if program.sense == 1 else pyo.maximize
    results.problem.number_of_variables = len(program.variables)
    results.problem.number_of_constraints = len(program.rows)


def _add_solution(results: SolverResults, model: Any, program: Program, outcome: Outcome) -> None:
    """Put the point and its multipliers into the results, in the form that Pyomo loads into a model.

    In Pyomo's convention a dual is the objective's rate of change with the constraint's bound, which is −sense times
    the multiplier of the minimised program.
    """
    solution = Solution()
    solution.status = SolutionStatus.optimal if outcome.status in SOLVED else SolutionStatus.other
    symbols = SymbolMap()

    def label(component: Any) -> str:
        return str(symbols.getSymbol(component, lambda _: f"s{len(symbols.bySymbol)}"))

    columns = zip(program.variables, outcome.x.tolist(), outcome.bound_multipliers.tolist(), strict=True)
    for variable, value, multiplier in columns:
        solution.variable[label(variable)] = {
            "Value": value,
            "ipopt_zL_out": -program.sense * min(multiplier, 0.0),
            "ipopt_zU_out": -program.sense * max(multiplier, 0.0),
        }
    duals = (-program.sense * outcome.row_multipliers).tolist()
    dual_by_id = {id(row): dual for row, dual in zip(program.rows, duals, strict=True)}
    for row in model.component_data_objects(pyo.Constraint, active=True):
        solution.constraint[label(row)] = {"Dual": dual_by_id.get(id(row), 0.0)}  # 0 for one without variables
    if program.objective is not None:
        solution.objective[label(program.objective)] = {"Value": program.constant + program.sense * outcome.f}
    solution._cuid = False  # the labels are symbols, as for Pyomo's own solvers
    results.solution.insert(solution)
    results._smap = symbols
