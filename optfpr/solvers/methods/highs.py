"""HiGHS on the Pyomo MILP, for shipments and for multiples, with a proved lower bound."""

import math

from optfpr.solvers.task import PROVED_GAP, Answer, Feature, Method, NoPlan, OutOfTime, Task


def run(task: Task) -> Answer:
    from optfpr.solvers.search.branching import Branching

    # Multiples start from the best common cycle, so they never do worse. Without them that would be the answer.
    terms, search = task.terms, Branching(task, from_optimum=task.problem.max_multiple > 1)
    search.run()
    if search.best is None:
        raise NoPlan if search.bound == math.inf else OutOfTime
    proved = search.bound >= search.cost * (1 - PROVED_GAP)
    return Answer(search.best, "optimal" if proved else "feasible", terms.z1 + search.cost, terms.z1 + search.bound)


METHOD = Method(
    "highs",
    frozenset({Feature.COMMON, Feature.EACH, Feature.MULTIPLES}),
    run,
    imports=("highspy", "optfpr.solvers.search.branching"),
)
