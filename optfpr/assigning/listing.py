"""Lists every set of products that a machine can have in an assignment which costs little more than the bound.

An assignment costs the Lagrangian bound plus a reduced cost for each machine's set, and none of those is below 0. So a
set whose reduced cost is more than the gap is in no better assignment. Sets are bit masks of the plant's products.
"""

from typing import NamedTuple

import numpy as np

from optfpr.assigning.cells import Cell, Cells
from optfpr.assigning.costs import FITS, MachineCosts
from optfpr.assigning.knapsacks import least_values
from optfpr.assigning.relaxation import Relaxed
from optfpr.solvers.task import Budget

MOST_SETS = 1_500_000  # partial ones, for one machine
MOST_PRODUCTS = 64  # the bits of a mask
COARSEST = 1.1  # b/a of a cell in which sets are listed


class TooMany(Exception):
    """There are more sets, or more ways to combine them, than may be looked at."""


class Sets(NamedTuple):
    """Some sets for one machine, each with a lower bound on its cost there, less the prices of its products."""

    masks: np.ndarray
    values: np.ndarray


def cheap_sets(plant: Cells, root: Relaxed, gap: float, budget: Budget) -> list[Sets]:
    """Return by machine the sets whose reduced cost may be within `gap`."""
    all_sets = []
    for machine, costs in enumerate(plant.machines):
        cells = [cell for cell in root.cells if cell.machine == machine]
        least = float(least_values(plant.table(cells), root.prices)[0].min(initial=0)) if cells else 0.0
        cells = _fine_cells(plant, cells, root.prices, least + gap)
        parts = [_sets_in_cells(plant, costs, cells, root.prices, least + gap, budget)] if cells else []
        empty_set = np.zeros(int(least + gap >= 0))  # its value is 0
        masks, values = zip(*parts, Sets(empty_set.astype(np.uint64), empty_set), strict=True)
        all_sets.append(cheapest_of_each(np.concatenate(masks), np.concatenate(values)))
    return all_sets


def cheapest_of_each(masks: np.ndarray, values: np.ndarray) -> Sets:
    """Return each mask once and in rising order, with its least value."""
    order = np.lexsort((values, masks))
    masks, firsts = np.unique(masks[order], return_index=True)
    return Sets(masks, values[order][firsts])


def _fine_cells(plant: Cells, cells: list[Cell], prices: np.ndarray, highest: float) -> list[Cell]:
    """Divide the cells in which a set may have a value up to `highest`, so that their bounds are close."""
    fine = []
    while cells:
        values, _ = least_values(plant.table(cells), prices)
        promising = [cell for cell, value in zip(cells, values.tolist(), strict=True) if value <= highest]
        cells = []
        for cell in promising:
            if cell.is_endless or (parts := plant.divided(cell, COARSEST)) == [cell]:
                fine.append(cell)
            else:
                cells += parts
    return fine


def _sets_in_cells(
    plant: Cells, costs: MachineCosts, cells: list[Cell], prices: np.ndarray, highest: float, budget: Budget
) -> Sets:
    """Decide on one candidate after another, in all the cells at once, and return the sets that are left."""
    table = plant.table(cells)
    _, time_prices = least_values(table, prices)
    own = slice(len(costs))
    reduced = table.costs[:, :, own] - prices[costs.positions]
    charged = reduced + time_prices[:, None] * table.loads[:, :, own]
    shortest, longest = np.array([(cell.shortest, cell.longest) for cell in cells]).T
    least_loads = costs.loads + costs.setup_times / longest[:, None]

    # A partial set has its cell, its mask, its least load, and a bound on its value at each end of the cell.
    cell = np.arange(len(cells))
    masks = np.zeros(len(cells), np.uint64)
    load = np.zeros(len(cells))
    bounds = np.minimum(charged, 0).sum(axis=2) - time_prices * costs.capacity
    for i in np.argsort(-np.median(np.minimum(np.abs(charged[0]), 1e200), axis=0)).tolist():
        without = bounds + np.maximum(-charged[:, cell, i], 0)
        with_it = bounds + np.maximum(charged[:, cell, i], 0)
        leaves = without.min(axis=0) <= highest
        least_with_it = with_it.min(axis=0)
        takes = (least_with_it <= highest) & (least_with_it < np.inf)
        takes &= load + least_loads[cell, i] <= costs.capacity + FITS
        load = np.concatenate([load[leaves], load[takes] + least_loads[cell[takes], i]])
        masks = np.concatenate([masks[leaves], masks[takes] | np.uint64(1 << int(costs.positions[i]))])
        bounds = np.concatenate([without[:, leaves], with_it[:, takes]], axis=1)
        cell = np.concatenate([cell[leaves], cell[takes]])
        if len(cell) > MOST_SETS or not budget.seconds_left:
            raise TooMany

    # Now the price of time gives way to the shortest T at which each set fits.
    run_load, setup_time = np.zeros((2, len(cell)))
    ends = np.zeros((2, len(cell)))
    for i, position in enumerate(costs.positions.tolist()):
        has = np.flatnonzero(masks & np.uint64(1 << position))
        run_load[has] += costs.loads[i]
        setup_time[has] += costs.setup_times[i]
        ends[:, has] += reduced[:, cell[has], i]
    fitting = setup_time / np.maximum(costs.capacity - run_load, 1e-300)
    with np.errstate(all="ignore"):
        along = np.clip(np.nan_to_num((fitting - shortest[cell]) / (longest - shortest)[cell]), 0, 1)
    values = np.minimum(ends[0] + along * (ends[1] - ends[0]), ends[1])
    kept = (values <= highest) & (masks != 0)
    return Sets(masks[kept], values[kept])
