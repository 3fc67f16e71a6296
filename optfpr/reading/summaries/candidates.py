"""Holds the rows among which summaries are sought, and compares a row with a block of others."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from optfpr.domain.columns import REQUIRED
from optfpr.reading.summaries.names import summary_kinds_of

TOLERANCE = 1e-3  # relative; a sum of rounded numbers is not exact
SMALL_TABLE = 300  # rows, up to which every row is tried, and chance agreements are few
LONGEST_GROUP = 2_000  # rows


class Finding(NamedTuple):
    """What a row seems to hold. If that is certain the row is skipped, and otherwise it only draws a note."""

    what: str  # "totals", "averages" or "a summary"
    certain: bool


class Comparison(NamedTuple):
    """How a row relates to a block. Each array has an entry for each column in which the row has a number above 0."""

    values: np.ndarray  # the row's own
    members: np.ndarray  # the block's, with 0 for an empty cell
    is_sum: np.ndarray
    is_mean: np.ndarray  # of any usual kind, and of members that differ
    is_same: np.ndarray  # as every member

    @property
    def agrees(self) -> bool:
        """Whether every number in the row follows from the block."""
        return bool((self.is_sum | self.is_mean | self.is_same).all())


class Candidates:
    """The rows that remain once some summaries are skipped. A `row` counts among these alone."""

    def __init__(
        self, names: np.ndarray | None, columns: Mapping[str, np.ndarray], positions: np.ndarray, skipped: list[int]
    ) -> None:
        """Take the rows at `positions` from the whole table, in which the rows at `skipped` are known summaries."""
        if len(positions) < len(columns["demand"]):
            columns = {name: values[positions] for name, values in columns.items()}
            if names is not None:
                names = names[positions]
        self.count = len(positions)
        self.names = names
        self.demand = columns["demand"]
        self.columns = [self.demand, *(values for name, values in columns.items() if name != "demand")]
        # The demand of the block from `first` up to `last` is `running_demand[last] - running_demand[first]`.
        self.running_demand = np.append(0, np.nan_to_num(self.demand, posinf=0).clip(0).cumsum())
        self.announced = {} if names is None else summary_kinds_of(names.tolist())  # by row: what its name says

        self.lacks_required = np.any([np.isnan(columns[name]) for name in REQUIRED if name in columns], axis=0)
        self.follows_summary = np.isin(positions - 1, skipped)
        self.precedes_summary = np.isin(positions + 1, skipped)

    def stands_out(self, row: int, block: slice) -> bool:
        """Return whether a row looks unlike a product: it lacks a number or a name, or is a word among codes."""
        if self.lacks_required[row]:
            return True
        if self.names is None:
            return False
        name = self.names[row]
        if not name.strip():
            return True
        return not _is_code(name) and all(map(_is_code, self.names[block][:50]))

    def compare(self, row: int, block: slice) -> Comparison:
        """Return in which columns a row is the sum of a block, a mean of it, or the same as all of it."""
        filled = [column for column in self.columns if column[row] > 0]
        values = np.array([column[row] for column in filled])
        with_gaps = np.array([column[block] for column in filled])
        members = np.nan_to_num(with_gaps)
        sums = members.sum(axis=1)

        weights = np.nan_to_num(self.demand[block])
        mean_of_all = members.mean(axis=1)
        mean_of_filled = sums / np.isfinite(with_gaps).sum(axis=1)
        mean_by_demand = members @ weights / weights.sum()
        is_mean = is_close(values, np.array([mean_of_all, mean_of_filled, mean_by_demand])).any(axis=0)
        is_same = np.isclose(members, values[:, None], rtol=1e-12, atol=0).all(axis=1)
        return Comparison(values, members, is_close(values, sums), is_mean & ~is_same, is_same)


def is_close(values: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.isclose(values, expected, rtol=TOLERANCE, atol=0)


def _is_code(name: str) -> bool:
    return len(name.strip()) <= 2 or any(map(str.isdigit, name))
