"""HiGHS on the Pyomo MILP, for shipments, multiples and the order, with a proved lower bound."""

import math
from importlib import import_module

from optfpr.solvers.task import Answer, Feature, Method, NoPlan, OutOfTime, Task


def run(task: Task) -> Answer:
    from optfpr.solvers.multiples.branching import Branching
    from optfpr.solvers.ordering.search import Ordering

    if task.problem.chooses_order:
        return Ordering(task).run()
    # Multiples start from the best common cycle, so they never do worse. Without them that would be the answer.
    search = Branching(task, from_optimum=task.problem.max_multiple > 1)
    search.run()
    if search.best is None:
        raise NoPlan if search.bound == math.inf else OutOfTime
    return search.answer()


METHOD = Method(
    "highs",
    frozenset({Feature.COMMON, Feature.EACH, Feature.MULTIPLES, Feature.STEPS, Feature.ORDER}),
    run,
    load=lambda: list(
        map(import_module, ("highspy", "optfpr.solvers.multiples.branching", "optfpr.solvers.ordering.search"))
    ),
)
