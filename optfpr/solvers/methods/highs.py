"""HiGHS on the Pyomo MILP, for shipments, multiples and the order, with a proved lower bound."""

import math
from importlib import import_module

import numpy as np

from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import Answer, Feature, Method, NoPlan, OutOfTime, Task

FEW_PRODUCTS = 30  # up to here, the quick way tries more values of T


def run(task: Task) -> Answer:
    """Choose the order if there are changeovers, and otherwise branch over T with a MILP for each narrow range."""
    from optfpr.solvers.multiples.branching import MultiplesSearch
    from optfpr.solvers.ordering.search import OrderSearch
    from optfpr.solvers.ordering.setup_time import quickest_of_equals

    if task.problem.chooses_order:
        answer = OrderSearch(task).run()
        return quickest_of_equals(task, answer) if task.budget.effort else answer
    # Multiples start from the best common cycle, so they never do worse. Without them that would be the answer.
    search = MultiplesSearch(task, from_best_common_cycle=task.problem.max_multiple > 1)
    if task.budget.effort:
        search.run()
    else:
        search.narrow_down()
    if search.best is None:
        raise NoPlan if search.bound == math.inf else OutOfTime
    return search.answer()


def quick(task: Task) -> Answer:
    """Construct multiples at a few T below the best common cycle, which must exist."""
    from optfpr.solvers.multiples.construction import constructed
    from optfpr.solvers.multiples.node import CycleNode
    from optfpr.solvers.multiples.options import OptionTables

    terms = task.terms
    common = exact_optimum(terms)
    n = int(common.shipments[0])
    counts = task.problem.shipment_range if task.problem.shipments == "each" else (n, n)
    options = OptionTables(terms)
    schedules = [common]
    for cycle in common.cycle_time * np.geomspace(0.25, 1, 7 if len(terms) <= FEW_PRODUCTS else 3):
        schedules += constructed(options, CycleNode(0, cycle, cycle, *counts))
    best = min(schedules, key=terms.above_z1)
    return Answer(best, "locally_optimal", terms.z1 + terms.above_z1(best))


METHOD = Method(
    "highs",
    frozenset(
        {Feature.COMMON, Feature.EACH, Feature.MULTIPLES, Feature.STEPS, Feature.ORDER, Feature.OWN_POLICY_BY_BUYER}
    ),
    run,
    load=lambda: list(
        map(import_module, ("highspy", "optfpr.solvers.multiples.branching", "optfpr.solvers.ordering.search"))
    ),
    quick=quick,
)
