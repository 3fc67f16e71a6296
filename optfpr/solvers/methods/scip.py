"""SCIP's spatial branch and bound on the Pyomo model. It proves global optima, of changed models too."""

import math
import sys
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.errors import SolverError
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import DEFAULT_TIME_LIMIT, PROVED_GAP, Answer, Feature, Method, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.nlp.scaled import ScaledModel
    from optfpr.solvers.on_model import Found


_OPTIONS = {
    "limits/absgap": PROVED_GAP / 10,
    "numerics/feastol": 1e-8,
    "constraints/nonlinear/branching/mixfractional": 0,  # or T is split only once every n is whole
    # With these on, SCIP is slower here and has "proved" a plan that the enumeration beats.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
}


def run(task: Task) -> Answer:
    from optfpr.solvers.on_model import solve_model

    return solve_model(task, search)


def search(task: Task, scaled: "ScaledModel") -> "Found":
    from optfpr.solvers.nlp.engines import log_to
    from optfpr.solvers.on_model import Found, no_feasible_point

    with task.building():
        scip, variables = _translated(scaled)
        if task.problem.outsource and not task.changes:
            (position,) = (i for i, v in enumerate(scaled.program.variables) if v is scaled.model.cycle_time)
            longest = min(_longest_useful_cycle(task), scaled.program.upper[position])
            scip.chgVarUb(variables[position], longest / scaled.units[position])
    scip.setParams(_OPTIONS | {"limits/time": min(task.seconds_left, 1e20)})
    task.progress("SCIP: branching")
    with log_to(sys.stderr if task.verbose else None):
        try:
            scip.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises nothing more specific
            raise SolverError(f"{error} Run with --verbose to see its log.") from error

    status = scip.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status == "infeasible":
        raise no_feasible_point(task, "SCIP", proved=True)
    if status not in ("optimal", "gaplimit", "timelimit"):
        raise SolverError(f"SCIP ended with the status {status}. Run with --verbose to see its log.")
    if not scip.getNSols():
        raise OutOfTime
    values = np.array([scip.getVal(variable) for variable in variables]) * scaled.units
    values = np.where(scaled.program.discrete, np.round(values), values)
    bound = None if scip.isInfinity(abs(scip.getDualbound())) else scaled.cost(scip.getDualbound())
    return Found(values, "feasible" if status == "timelimit" else "optimal", bound)


def _longest_useful_cycle(task: Task) -> float:
    """SCIP finds no bound while T has none. Beyond this T, holding stock alone costs more than a known plan.

    z3 is a quartic in the share bought in, so half of its least value on a grid is safely below all of it.
    """
    problem, known = task.problem, task.terms.fewest_shipments()
    least, most = problem.least_outsourced, problem.most_outsourced
    grid = [Terms.of(problem, least + part * (most - least)) for part in np.linspace(0, 1, 17)]
    z3 = (
        np.min([terms.z3(n) for terms in grid for n in terms.telling_counts(*problem.shipment_range)], axis=0).sum() / 2
    )
    if known is None or z3 <= 0:
        return math.inf
    premiums = np.maximum(grid[-1].unit_costs - grid[0].unit_costs, 0)
    return float(premiums.sum() + task.terms.above_z1(known)) / z3


def _translated(scaled: "ScaledModel") -> tuple[Any, list[Any]]:
    """SCIP's tolerances are absolute, so it gets the same scaled model as Ipopt."""
    import pyscipopt

    from optfpr.solvers.nlp.translate import Translator

    program, scip = scaled.program, pyscipopt.Model()
    variables, symbols = [], {}
    columns = zip(program.variables, program.discrete, program.lower, program.upper, scaled.units.tolist(), strict=True)
    for variable, discrete, lower, upper, unit in columns:
        lower, upper = (bound / unit if math.isfinite(bound) else None for bound in (lower, upper))
        variables.append(scip.addVar(vtype="I" if discrete else "C", lb=lower, ub=upper))
        symbols[id(variable)] = unit * variables[-1]
    functions = {name: getattr(pyscipopt, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
    functions |= {"abs": abs, "log10": lambda x: pyscipopt.log(x) / math.log(10)}
    translate = Translator(lambda variable: symbols[id(variable)], functions, expand=True)

    rows = zip(program.rows, scaled.row_units.tolist(), scaled.nlp.row_lower, scaled.nlp.row_upper, strict=True)
    for row, unit, lower, upper in rows:
        body = translate(row.body, row)[1] * (1 / unit)
        if math.isfinite(lower):
            scip.addCons(body >= float(lower))
        if math.isfinite(upper):
            scip.addCons(body <= float(upper))
    _, objective = translate(program.objective.expr, program.objective)
    if objective is not None:  # SCIP takes a nonlinear objective only as a constraint
        scip.addCons(objective * (program.sense / scaled.cost_unit) - scip.addVar(lb=None, obj=1) <= 0)
    return scip, variables


METHOD = Method(
    "scip",
    frozenset(Feature) - {Feature.MULTIPLES, Feature.ORDER, Feature.VARYING},
    run,
    load=partial(load_model_solvers, "pyscipopt"),
    extra=("scip", "pyscipopt"),
    time_limit=DEFAULT_TIME_LIMIT,
)
