"""Runs SCIP's spatial branch and bound on the Pyomo model. It proves global optima, of changed models too."""

import math
import sys
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.errors import SolverError
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import DEFAULT_TIME_LIMIT, IN_THE_MODEL, PROVED_GAP, Answer, Method, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.nlp.scaled import ScaledModel, Solution
    from optfpr.solvers.nlp.translate import Translator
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
    """Build the model, let SCIP search it, and read the answer back."""
    from optfpr.solvers.on_model import solve_model

    return solve_model(task, search)


def search(task: Task, scaled: "ScaledModel") -> "Found":
    """Solve the model with SCIP, and return its best point with its bound."""
    from optfpr.solvers.on_model import seeded

    return beaten(task, scaled, seeded(task, scaled) if task.problem.has_open_choices else [])


def beaten(task: Task, scaled: "ScaledModel", known_plans: list["Solution"]) -> "Found":
    """Return SCIP's best point with its bound, or the known plan if there is one and SCIP has nothing cheaper."""
    from optfpr.solvers.nlp.engines import log_to
    from optfpr.solvers.on_model import Found, no_feasible_point

    with task.building():
        scip, variables = _scip_model(scaled)
        if task.problem.outsource and not task.changes:
            _limit_cycle(scip, variables, scaled, _longest_useful_cycle(task))
        for known in known_plans:  # with a plan to beat, SCIP can bound T by itself
            scip.setObjlimit(known.score - PROVED_GAP / 2)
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
    if known_plans and not _has_beaten(scip, known_plans[0]):
        return _known_plan(scip, scaled, known_plans[0])
    if status == "infeasible":
        raise no_feasible_point(task, "SCIP", proved=True)
    if status not in ("optimal", "gaplimit", "timelimit"):
        raise SolverError(f"SCIP ended with the status {status}. Run with --verbose to see its log.")
    if not scip.getNSols():
        raise OutOfTime
    values = np.array([scip.getVal(variable) for variable in variables]) * scaled.units
    values = np.where(scaled.program.discrete, np.round(values), values)
    dual_bound = scip.getDualbound()
    lower_bound = None if scip.isInfinity(abs(dual_bound)) else scaled.cost(dual_bound)
    return Found(values, "feasible" if status == "timelimit" else "optimal", lower_bound)


def _has_beaten(scip: Any, known: "Solution") -> bool:
    """Tell whether SCIP has a cheaper plan than a known one. It also keeps plans that are above its objective limit."""
    return bool(scip.getNSols()) and scip.getSolObjVal(scip.getBestSol()) < known.score - PROVED_GAP / 2


def _known_plan(scip: Any, scaled: "ScaledModel", known: "Solution") -> "Found":
    """Return the plan that SCIP was to beat, and has not. It is optimal if SCIP has shown that nothing does."""
    from optfpr.solvers.on_model import Found

    if scip.getStatus() in ("infeasible", "optimal", "gaplimit"):
        return Found(known.values, "optimal", scaled.cost(known.score - PROVED_GAP * 0.6), known.duals)
    dual_bound = scip.getDualbound()
    lower_bound = None if scip.isInfinity(abs(dual_bound)) else scaled.cost(dual_bound)
    return Found(known.values, "feasible", lower_bound, known.duals)


def _limit_cycle(scip: Any, variables: list[Any], scaled: "ScaledModel", longest: float) -> None:
    """Lower the upper bound of T in SCIP's model to `longest`, unless it is lower already."""
    program = scaled.program
    (position,) = (i for i, variable in enumerate(program.variables) if variable is scaled.model.cycle_time)
    upper = min(longest, program.upper[position])
    scip.chgVarUb(variables[position], upper / scaled.units[position])


def _longest_useful_cycle(task: Task) -> float:
    """Return a T beyond which holding stock alone costs more than a known plan. SCIP finds no bound while T has none.

    z3 is a quartic in the share bought in, so half of its least value on a grid is safely below all of it.
    """
    problem = task.problem
    known_plan = task.terms.fewest_shipments()
    least = problem.least_outsourced
    most = problem.most_outsourced
    grid = [Terms.of(problem, least + fraction * (most - least)) for fraction in np.linspace(0, 1, 17)]
    z3_samples = [terms.z3(n) for terms in grid for n in terms.telling_counts(*problem.shipment_range)]
    z3_bound = np.min(z3_samples, axis=0).sum() / 2
    if known_plan is None or z3_bound <= 0:
        return math.inf
    # The known plan buys in all that it may, so another can save up to these premiums on z1.
    premiums = np.maximum(grid[-1].unit_costs - grid[0].unit_costs, 0)
    return float(premiums.sum() + task.terms.above_z1(known_plan)) / z3_bound


def _scip_model(scaled: "ScaledModel") -> tuple[Any, list[Any]]:
    """Return SCIP's model and its variables. Its tolerances are absolute, so it gets the same scaling as Ipopt."""
    import pyscipopt

    program = scaled.program
    scip = pyscipopt.Model()
    variables = []
    unscaled = {}  # SCIP's expression for each Pyomo variable, by its id
    columns = zip(program.variables, program.discrete, program.lower, program.upper, scaled.units.tolist(), strict=True)
    for pyomo_variable, is_discrete, lower, upper, unit in columns:
        variable = scip.addVar(
            vtype="I" if is_discrete else "C",
            lb=lower / unit if math.isfinite(lower) else None,
            ub=upper / unit if math.isfinite(upper) else None,
        )
        variables.append(variable)
        unscaled[id(pyomo_variable)] = unit * variable
    translate = _translator(unscaled)

    rows = zip(program.rows, scaled.row_units.tolist(), scaled.nlp.row_lower, scaled.nlp.row_upper, strict=True)
    for row, unit, lower, upper in rows:
        _, body = translate(row.body, row)
        scaled_body = body * (1 / unit)
        if math.isfinite(lower):
            scip.addCons(scaled_body >= float(lower))
        if math.isfinite(upper):
            scip.addCons(scaled_body <= float(upper))

    _, objective = translate(program.objective.expr, program.objective)
    if objective is not None:  # SCIP takes a nonlinear objective only as a constraint
        scaled_objective = objective * (program.sense / scaled.cost_unit)
        epigraph = scip.addVar(lb=None, obj=1)
        scip.addCons(scaled_objective - epigraph <= 0)
    return scip, variables


def _power(base: Any, exponent: Any) -> Any:
    """Return base to this power. SCIP takes an exponent that is a variable only as exp(exponent · log base)."""
    import pyscipopt

    if isinstance(exponent, float):
        return base**exponent
    return pyscipopt.exp(exponent * (math.log(base) if isinstance(base, float) else pyscipopt.log(base)))


def _translator(expressions: dict[int, Any]) -> "Translator":
    """Return what turns Pyomo's expressions into SCIP's, given SCIP's expression for the id of each variable."""
    import pyscipopt

    from optfpr.solvers.nlp.translate import Translator

    functions = {name: getattr(pyscipopt, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
    functions["abs"] = abs
    functions["pow"] = _power
    functions["log10"] = lambda x: pyscipopt.log(x) / math.log(10)
    return Translator(lambda variable: expressions[id(variable)], functions, expand=True)


METHOD = Method(
    "scip",
    IN_THE_MODEL,
    run,
    load=partial(load_model_solvers, "pyscipopt"),
    extra=("scip", "pyscipopt"),
    time_limit=DEFAULT_TIME_LIMIT,
)
