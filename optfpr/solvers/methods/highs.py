"""HiGHS on the Pyomo MILP, for shipments and for multiples, with a proved lower bound."""

import math

from optfpr.costs.terms import is_open
from optfpr.solvers.infeasibility import explain
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import PROVED_GAP, Answer, Feature, Method, OutOfTime, Task


def run(task: Task) -> Answer:
    from optfpr.solvers.search.branching import Branching

    terms = task.terms
    # Multiples start from the best common cycle, so they never do worse. Shipments alone start from a plain guess.
    beats_common = task.problem.max_multiple > 1 and is_open(*terms.limits.common_window())
    search = Branching(task, exact_optimum(terms) if beats_common else terms.fewest_shipments())
    search.run()
    if search.best is None:
        raise explain(task.problem) if search.bound == math.inf else OutOfTime
    proved = search.bound >= search.cost * (1 - PROVED_GAP)
    return Answer(search.best, "optimal" if proved else "feasible", terms.z1 + search.cost, terms.z1 + search.bound)


METHOD = Method(
    "highs",
    frozenset({Feature.COMMON, Feature.EACH, Feature.MULTIPLES}),
    run,
    imports=("highspy", "optfpr.solvers.search.branching"),
)
