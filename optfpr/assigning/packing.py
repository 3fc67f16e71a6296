"""Finds the assignment whose fullest machine is the least full, by a MILP. That may prove that none fits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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


class Bottleneck(NamedTuple):
    """Machines that are overloaded by the products which can run on no other."""

    machines: np.ndarray
    products: np.ndarray
    overload: float  # of the fullest of them, at least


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

    pairs = _Pairs.of(machines)
    highs = _overload_model(pairs, [costs.capacity for costs in machines])
    count = len(pairs.loads)
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    for machine, costs in enumerate(machines):
        own = np.flatnonzero(pairs.machine == machine)
        for at_odds in conflicts(costs):
            _add_row(highs, own[at_odds], np.ones(2), 0, 1)
    highs.setOptionValue("time_limit", float(min(max(budget.seconds_left, 0.1), 1e6)))
    highs.setOptionValue("mip_max_nodes", MOST_NODES)
    highs.setOptionValue("mip_abs_gap", 1e-3)
    highs.run()

    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Packing(None, np.inf)
    solution = highs.getSolution()
    assignment = None
    if solution.value_valid:
        is_chosen = np.array(solution.col_value[:count]) > 0.5
        assignment = pairs.machine[is_chosen][np.argsort(pairs.product[is_chosen])]
    return Packing(assignment, highs.getInfo().mip_dual_bound)


def bottlenecks(machines: Sequence[MachineCosts]) -> list[Bottleneck]:
    """Return the groups of machines that are overloaded even if products may be split among machines, the worst first.

    A group is the machines whose time has a price in that linear program. All that it can make is then set aside.
    """
    pairs = _Pairs.of(machines)
    pairs = pairs.where(np.isfinite(pairs.loads))
    found = []
    while len(pairs.loads):
        highs = _overload_model(pairs, [costs.capacity for costs in machines])
        highs.run()
        overload = highs.getObjectiveValue()
        if not overload > 1e-9:
            break
        group = np.flatnonzero(np.abs(highs.getSolution().row_dual[: len(machines)]) > 1e-9)
        is_in_group = np.isin(pairs.machine, group)
        found.append(Bottleneck(group, np.setdiff1d(pairs.product, pairs.product[~is_in_group]), overload))
        pairs = pairs.where(~np.isin(pairs.product, pairs.product[is_in_group]))
    return found


class _Pairs(NamedTuple):
    """The pairs of a machine and a candidate, with their `least_loads`."""

    machine: np.ndarray
    product: np.ndarray
    loads: np.ndarray

    @classmethod
    def of(cls, machines: Sequence[MachineCosts]) -> "_Pairs":
        machine = np.repeat(np.arange(len(machines)), [len(costs) for costs in machines])
        product = np.concatenate([costs.positions for costs in machines])
        return cls(machine, product, np.concatenate([least_loads(costs) for costs in machines]))

    def where(self, mask: np.ndarray) -> "_Pairs":
        return _Pairs(self.machine[mask], self.product[mask], self.loads[mask])


def _overload_model(pairs: _Pairs, capacities: Sequence[float]) -> Any:
    """Return HiGHS with a column for each pair and then the overload, and a row for each machine and then product."""
    import highspy

    highs: Any = highspy.Highs()
    highs.silent()
    overload = len(pairs.loads)
    highs.addVars(overload, np.zeros(overload), np.isfinite(pairs.loads).astype(float))
    highs.addVar(-1.0, np.inf)
    highs.changeColCost(overload, 1.0)
    for machine, capacity in enumerate(capacities):
        own = np.flatnonzero(pairs.machine == machine)
        factors = np.append(np.nan_to_num(pairs.loads[own], posinf=0), -1)
        _add_row(highs, np.append(own, overload), factors, -np.inf, capacity)
    by_product = np.argsort(pairs.product, kind="stable")
    for own in np.split(by_product, np.flatnonzero(np.diff(pairs.product[by_product])) + 1):
        _add_row(highs, own, np.ones(len(own)), 1, 1)
    return highs


def _add_row(highs: Any, columns: np.ndarray, factors: np.ndarray, least: float, most: float) -> None:
    highs.addRow(least, most, len(columns), columns.astype(np.int32), factors)
