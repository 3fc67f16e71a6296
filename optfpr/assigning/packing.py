"""Finds the assignment whose fullest machine is the least full, by a MILP. That may prove that none fits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.assigning.costs import MachineCosts
from optfpr.limits.ranges import is_open
from optfpr.solvers.task import Budget

MOST_NODES = 2_000
MOST_CONFLICTS = 20_000  # pairs of products that cannot share a machine. Any more are left out


class Packing(NamedTuple):
    """An assignment, if each product has a machine where its own limits hold and no two of them are at odds."""

    assignment: np.ndarray | None
    least_overload: float  # a lower bound on the worst machine's load less its capacity; infinite if there is none


def least_loads(costs: MachineCosts) -> np.ndarray:
    """Return each candidate's load, with its setups spread over the longest lots allowed; infinite if none is."""
    shortest, longest = costs.cycle_range
    problem = costs.problem
    floors = costs.floors if problem.vary_lots else np.maximum(costs.floors, shortest)
    ceilings = np.minimum(costs.ceilings, longest * problem.max_multiple)
    longest_cover = np.where(is_open(floors, ceilings), ceilings, 0).max(axis=0)
    return np.where(longest_cover > 0, costs.loads + costs.setup_times / np.maximum(longest_cover, 1e-300), np.inf)


def conflicts(costs: MachineCosts) -> np.ndarray:
    """Return the pairs of candidates of which the first needs a longer common cycle than the second allows."""
    if costs.problem.has_pattern:
        return np.zeros((0, 2), int)
    floors = costs.floors.min(axis=0)
    ceilings = costs.ceilings.max(axis=0)
    high = np.flatnonzero(floors > ceilings.min())[:MOST_CONFLICTS]
    first, second = np.nonzero(~is_open(floors[high, None], ceilings))
    return np.column_stack([high[first], second])[high[first] != second][:MOST_CONFLICTS]


def least_full(machines: Sequence[MachineCosts], budget: Budget) -> Packing:
    """Minimise the worst overload, with the `least_loads` and without any of the `conflicts`."""
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", float(min(max(budget.seconds_left, 0.1), 1e6)))
    highs.setOptionValue("mip_max_nodes", MOST_NODES)
    highs.setOptionValue("mip_abs_gap", 1e-3)

    def add_row(columns: np.ndarray, factors: np.ndarray, least: float, most: float) -> None:
        highs.addRow(least, most, len(columns), columns.astype(np.int32), factors)

    loads = np.concatenate([least_loads(costs) for costs in machines])
    product = np.concatenate([costs.positions for costs in machines])
    machine = np.repeat(np.arange(len(machines)), [len(costs) for costs in machines])
    overload = len(loads)  # the column after those of the pairs
    highs.addVars(overload, np.zeros(overload), np.isfinite(loads).astype(float))
    highs.changeColsIntegrality(overload, np.arange(overload, dtype=np.int32), np.ones(overload, np.uint8))
    highs.addVar(-1.0, np.inf)
    highs.changeColCost(overload, 1.0)
    by_product = np.argsort(product, kind="stable")
    for pairs in np.split(by_product, np.flatnonzero(np.diff(product[by_product])) + 1):
        add_row(pairs, np.ones(len(pairs)), 1, 1)
    for number, costs in enumerate(machines):
        pairs = np.flatnonzero(machine == number)
        add_row(
            np.append(pairs, overload), np.append(np.nan_to_num(loads[pairs], posinf=0), -1), -np.inf, costs.capacity
        )
        for at_odds in conflicts(costs):
            add_row(pairs[at_odds], np.ones(2), 0, 1)
    highs.run()

    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Packing(None, np.inf)
    solution = highs.getSolution()
    assignment = None
    if solution.value_valid:
        is_chosen = np.array(solution.col_value[:overload]) > 0.5
        assignment = machine[is_chosen][np.argsort(product[is_chosen])]
    return Packing(assignment, highs.getInfo().mip_dual_bound)
