"""Finds the rows that hold the sums of a block of rows next to them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from optfpr.reading.summaries.candidates import (
    LONGEST_GROUP,
    SMALL_TABLE,
    TOLERANCE,
    Candidates,
    Comparison,
    Finding,
    is_close,
)

_ACCEPTED_RISK = 1e-3  # of taking a product for a sum, if only its numbers speak


def find_totals(candidates: Candidates) -> list[tuple[int, Finding]]:
    """Return the rows that are totals, or may be. A row may come more than once."""
    return _TotalsSearch(candidates).run()


class _TotalsSearch:
    """One search for totals. It keeps track of the groups found, where a *group* is a total with its block."""

    def __init__(self, candidates: Candidates) -> None:
        self.candidates = candidates
        self.found: list[tuple[int, Finding]] = []
        self.in_group = np.zeros(candidates.count, bool)
        self.block_sides: set[str] = set()  # on which the certain totals have their blocks

    def run(self) -> list[tuple[int, Finding]]:
        """Judge each row that has a block's demand, and then let the groups that were found decide the rest."""
        doubtful: dict[int, slice] = {}
        for row, block in self._blocks_with_equal_demand(of_one_row=False):
            comparison = self.candidates.compare(row, block)
            is_convincing = _is_convincing(comparison)
            if self._is_certain(row, block, comparison, is_convincing):
                self._add_group(row, block)
                self.block_sides.add(_side_of(block, row))
            elif comparison.agrees and (is_convincing or comparison.is_sum.sum() > 2):
                doubtful[row] = block
        self._add_doubtful(doubtful)
        if self.block_sides:
            self._add_groups_of_one()
        return self.found

    def _add_group(self, row: int, block: slice) -> None:
        self.in_group[block] = True
        self.in_group[row] = True
        self.found.append((row, Finding("totals", certain=True)))

    def _is_certain(self, row: int, block: slice, comparison: Comparison, is_convincing: bool) -> bool:
        """Return whether a row with its block's demand is a total: by its name, its looks, or its numbers alone."""
        if self.candidates.announced.get(row) in ("total", "certain"):
            return True
        if comparison.agrees and self.candidates.stands_out(row, block):
            return True
        return is_convincing and self._expected_coincidences(row, block, comparison) < _ACCEPTED_RISK

    def _expected_coincidences(self, row: int, block: slice, comparison: Comparison) -> float:
        """Return about how many products of such a table would agree with a block this well by chance."""
        is_filled = [column[row] > 0 for column in self.candidates.columns]
        chance_of_sum = self._chances_of_equality[is_filled]
        chance_of_mean = np.minimum(3 * chance_of_sum, 1)  # three kinds of mean are tried
        chances = np.select([comparison.is_sum, comparison.is_mean], [chance_of_sum, chance_of_mean], default=1)
        # Any row may agree with the rows on either side, but a total of the whole table is to be expected.
        sums_whole_table = block.stop - block.start == self.candidates.count - 1
        tries = 0.2 if sums_whole_table else 2 * self.candidates.count
        return float(tries * np.prod(chances))

    @cached_property
    def _chances_of_equality(self) -> np.ndarray:
        """For each column, about how likely a number is to equal another by chance: round ones often do."""
        chances = []
        for column in self.candidates.columns:
            sample = np.nan_to_num(column[:LONGEST_GROUP], posinf=0).clip(0, 1e12)
            step = np.gcd.reduce((sample * 1e6).round().astype(np.int64)) / 1e6
            chances.append(step / (sample.max() or 1))
        return np.clip(chances, 2 * TOLERANCE, 1)

    def _add_doubtful(self, doubtful: dict[int, slice]) -> None:
        """Add the rows that may be totals. They are certain if, with those known, they divide the table into groups."""
        fewest_groups = 1 if self.in_group.any() else 2
        rows_in_groups = sum(block.stop - block.start + 1 for block in doubtful.values())
        divide_table = len(doubtful) >= fewest_groups and bool(rows_in_groups == (~self.in_group).sum())
        if divide_table or self.candidates.count <= SMALL_TABLE:
            self.found += [(row, Finding("totals", certain=divide_table)) for row in doubtful]

    def _add_groups_of_one(self) -> None:
        """Add the totals of single products, which show the same numbers twice, if nearly all others are in groups."""
        groups = [
            (row, block)
            for row, block in self._blocks_with_equal_demand(of_one_row=True)
            if _side_of(block, row) in self.block_sides
            and self._is_ungrouped(row, block)
            and self.candidates.compare(row, block).agrees
        ]
        rows_left_over = (~self.in_group).sum() - 2 * len(groups)
        if rows_left_over <= 2:
            for row, block in groups:
                if self._is_ungrouped(row, block):
                    self._add_group(row, block)

    def _is_ungrouped(self, row: int, block: slice) -> bool:
        return not self.in_group[row] and not self.in_group[block].any()

    def _blocks_with_equal_demand(self, of_one_row: bool) -> Iterator[tuple[int, slice]]:
        """Yield each row whose demand is that of a block next to it, with the block.

        One row seldom is a block, so such blocks are asked for apart. One above a row that is named as a summary
        counts with the longer ones.
        """
        candidates = self.candidates
        running = candidates.running_demand
        demand = np.diff(running)
        rows = np.arange(candidates.count)
        is_announced = np.isin(rows, list(candidates.announced))
        for side in ("above", "below"):
            if side == "above":
                first = self._nearest_boundaries(running[:-1] - demand)
                last = rows
                is_one_row = (last - first == 1) & ~is_announced
            else:
                first = rows + 1
                last = self._nearest_boundaries(running[1:] + demand)
                is_one_row = last - first == 1

            block_demand = running[last] - running[first]
            fits = (demand > 0) & (np.abs(block_demand - demand) <= TOLERANCE * demand)
            fits &= is_one_row if of_one_row else ~is_one_row
            if candidates.count > SMALL_TABLE and not of_one_row:
                # Chance agreements are many there, so ask for a second sign.
                fits &= candidates.lacks_required | is_announced | self._another_column_agrees(fits, first, last)
            for row in np.flatnonzero(fits).tolist():
                yield row, slice(first[row], last[row])

    def _nearest_boundaries(self, targets: np.ndarray) -> np.ndarray:
        """Return the boundaries between rows at which the running demand comes nearest to each target."""
        boundaries = np.arange(self.candidates.count + 1)
        return np.interp(targets, self.candidates.running_demand, boundaries).round().astype(int)

    def _another_column_agrees(self, tried: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Return a mask of the `tried` rows that have their block's sum or mean in one of the next three columns."""
        rows = np.flatnonzero(tried)
        first = first[rows]
        last = last[rows]
        agrees = np.zeros(len(tried), bool)
        for column in self.candidates.columns[1:4]:
            running = np.append(0, np.nan_to_num(column).cumsum())
            total = running[last] - running[first]
            varies = column[first] != column[rows]  # a column of equal numbers is its own mean
            mean = np.where(varies, total / (last - first), np.nan)
            agrees[rows] |= is_close(column[rows], total) | is_close(column[rows], mean)
        return agrees


def _side_of(block: slice, row: int) -> str:
    return "below" if block.start > row else "above"


def _is_convincing(comparison: Comparison) -> bool:
    """Return whether enough of a row's numbers are sums or means for them to count as evidence."""
    is_sum = comparison.is_sum
    enough_agree = (is_sum | comparison.is_mean).sum() >= max(3, 0.6 * len(is_sum))
    if not enough_agree or not is_sum.any() or not (comparison.agrees or is_sum.sum() > 3):
        return False
    # Made-up products often have numbers in proportion, and then one is the sum of two others.
    summed = comparison.members[is_sum]
    shares = summed / summed.sum(axis=1, keepdims=True)
    in_proportion = not comparison.is_mean.any() and np.ptp(shares, axis=0).max() < 1e-9
    return not in_proportion
