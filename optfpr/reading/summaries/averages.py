"""Finds the rows that hold the means of a block of rows next to them."""

import numpy as np

from optfpr.reading.summaries.candidates import LONGEST_GROUP, SMALL_TABLE, TOLERANCE, Candidates, Comparison, Finding

_MOST_BLOCKS = 4  # that one row is compared with


def find_averages(candidates: Candidates) -> list[tuple[int, Finding]]:
    """Return the rows that are averages, or may be. A row may come more than once."""
    found = []
    for row in _rows_to_try(candidates):
        is_announced = candidates.announced.get(row) == "mean"
        for block in _blocks_with_equal_mean_demand(candidates, row, is_announced):
            if is_announced:
                found.append((row, Finding("averages", certain=True)))
            elif finding := _finding_by_numbers(candidates, row, block):
                found.append((row, finding))
    return found


def _rows_to_try(candidates: Candidates) -> list[int]:
    """Return every row of a small table. Of a large one, return the two ends and the rows that give some sign."""
    if candidates.count <= SMALL_TABLE:
        return list(range(candidates.count))
    gives_sign = candidates.lacks_required | candidates.follows_summary | candidates.precedes_summary
    with_sign = np.flatnonzero(gives_sign)[:LONGEST_GROUP].tolist()
    return sorted({0, candidates.count - 1, *candidates.announced, *with_sign})


def _blocks_with_equal_mean_demand(candidates: Candidates, row: int, is_announced: bool) -> list[slice]:
    """Return the first few blocks next to a row whose mean demand is the row's. Its name may allow a looser fit."""
    count = candidates.count
    if count > LONGEST_GROUP:
        nearby = range(row - LONGEST_GROUP, row + LONGEST_GROUP)
        far_ends = np.unique(np.clip([0, count, *nearby], 0, count))
    else:
        far_ends = np.arange(count + 1)
    is_above = far_ends <= row
    first = np.where(is_above, far_ends, row + 1)
    last = np.where(is_above, row, far_ends)

    sizes = last - first
    means = (candidates.running_demand[last] - candidates.running_demand[first]) / sizes
    demand = candidates.demand[row]
    tolerance = 10 * TOLERANCE if is_announced else TOLERANCE
    fewest_rows = 1 if is_announced else 2
    fits = (np.abs(means - demand) <= tolerance * demand) & (sizes >= fewest_rows)
    return [slice(first[i], last[i]) for i in np.flatnonzero(fits)[:_MOST_BLOCKS]]


def _finding_by_numbers(candidates: Candidates, row: int, block: slice) -> Finding | None:
    """Return what a row with a block's mean demand is, if its other numbers are means of that block too."""
    comparison = candidates.compare(row, block)
    if not (comparison.is_mean | comparison.is_same).all() or comparison.is_mean.sum() < 2:
        return None
    averages_whole_table = block.stop - block.start == candidates.count - 1
    follows_total = averages_whole_table and row > 0 and candidates.follows_summary[row]
    if follows_total or candidates.stands_out(row, block) or _has_more_decimals(comparison):
        return Finding("averages", certain=True)
    if averages_whole_table and candidates.count > 3:
        return Finding("averages", certain=False)
    return None


def _has_more_decimals(comparison: Comparison) -> bool:
    """Return whether a number looks calculated: it has over four decimals, where the block's have at most two."""
    members_are_short = (comparison.members.round(2) == comparison.members).all(axis=1)
    value_is_long = comparison.values.round(4) != comparison.values
    return bool((members_are_short & value_is_long).any())
