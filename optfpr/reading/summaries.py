"""Tells totals, subtotals, group rows and averages from products, by their arithmetic.

A row sums or averages a block of rows directly above or below it. Real products can agree with that by chance, so its
name, its gaps and the number of columns that agree decide. Where they do not, it stays a product, with a note.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optfpr.domain.columns import REQUIRED
from optfpr.reading.units import WORDS

CLOSE = 1e-3  # sums of rounded numbers
BY_CHANCE = 1e-3  # the risk that is accepted of taking a product for a sum, if only its numbers speak
FEW_ROWS, LONGEST_GROUP = 300, 2_000  # up to which every row is tried as an average; the rows that one is tried for
_LABELS = {word: kind for kind, words in WORDS["summaries"].items() for word in words.split()}
_MAY_BE_LABEL = re.compile("|".join(word for word in _LABELS if not any(w in word and w != word for w in _LABELS)))


class Finding(NamedTuple):
    what: str  # "totals", "averages"
    certain: bool


def label_of(name: str) -> str | None:
    """Which kind of summary a name announces, if any."""
    words = re.findall(r"[^\W_]+", re.sub(r"\b(sub|grand)[ -]", r"\1", name[:100].casefold()))
    return next((_LABELS[word] for word in (*words[:1], *words[-1:]) if word in _LABELS), None)


def summary_rows(names: np.ndarray | None, columns: Mapping[str, np.ndarray]) -> dict[int, Finding]:
    """By position. Each pass takes out one level, so that a total of subtotals is found too."""
    found: dict[int, Finding] = {}
    if "demand" not in columns:
        return found
    rest = np.arange(len(columns["demand"]))
    while len(rest) > 1:
        table = _Table(names, columns, rest, [i for i in found if found[i].certain])
        with np.errstate(all="ignore"):
            fresh = table.findings()
        found = {i: finding for i, finding in found.items() if finding.certain}
        found |= {int(rest[i]): finding for i, finding in fresh.items()}
        certain = [i for i in fresh if fresh[i].certain]
        if not certain or len(certain) == len(rest):
            return found if not certain else {}
        rest = np.delete(rest, certain)
    return found


class _Table:
    def __init__(self, names: np.ndarray | None, columns: Mapping[str, np.ndarray], rest: np.ndarray, gone: list[int]):
        whole = len(rest) == len(columns["demand"])
        self.names = None if names is None else names if whole else names[rest]
        order = ["demand", *(name for name in columns if name != "demand")]
        self.columns = [columns[name] if whole else columns[name][rest] for name in order]
        self.incomplete = np.any([np.isnan(self.columns[order.index(name)]) for name in REQUIRED if name in order], 0)
        self.count, self.rest, self.gone = len(rest), rest, gone
        self.beside_summary = np.isin(rest - 1, gone) | np.isin(rest + 1, gone) if gone else np.zeros(len(rest), bool)
        self.running = np.append(0, np.nan_to_num(self.columns[0], posinf=0).clip(0).cumsum())
        self.labels: dict[int, str] = {}
        if self.names is not None and (_MAY_BE_LABEL.search("\n".join(self.names.tolist()).casefold())):
            maybe = (i for i, name in enumerate(self.names.tolist()) if _MAY_BE_LABEL.search(name.casefold()))
            self.labels = {i: label for i in maybe if (label := label_of(self.names[i]))}

    def findings(self) -> dict[int, Finding]:
        found: dict[int, Finding] = {}
        for search in (self._sums, self._averages, self._by_label):
            for row, finding in search():
                if row not in found or finding.certain:
                    found[row] = finding
            if any(finding.certain for finding in found.values()):
                break
        return found

    @cached_property
    def _grains(self) -> np.ndarray:
        """By column, about how likely a number is to equal another by chance: round ones often do."""
        samples = [np.nan_to_num(column[:LONGEST_GROUP], posinf=0).clip(0, 1e12) for column in self.columns]
        steps = [np.gcd.reduce((own * 1e6).round().astype(np.int64)) / 1e6 / (own.max() or 1) for own in samples]
        return np.clip(steps, 2 * CLOSE, 1)

    def _unnamed(self, row: int) -> bool:
        return self.names is not None and not self.names[row].strip()

    def _unlike(self, row: int, block: slice) -> bool:
        """Whether its name is a word among codes."""
        if self.names is None:
            return False
        codes = [
            len(name.strip()) <= 2 or any(map(str.isdigit, name)) for name in (self.names[row], *self.names[block][:50])
        ]
        return not codes[0] and all(codes[1:])

    def _compared(self, row: int, block: slice) -> tuple[np.ndarray, ...]:
        """The members; and by filled column, whether the row is their sum, a mean of them, or the same as all."""
        filled = [column for column in self.columns if column[row] > 0]
        own, members = np.array([column[row] for column in filled]), np.array([column[block] for column in filled])
        known, weights = np.nan_to_num(members), np.nan_to_num(self.columns[0][block])
        means = [
            known.mean(axis=1),
            known.sum(axis=1) / np.isfinite(members).sum(axis=1),
            known @ weights / weights.sum(),
        ]
        same = np.isclose(known, own[:, None], 1e-12, 0).all(axis=1)
        return (
            known,
            np.isclose(own, known.sum(axis=1), CLOSE, 0),
            np.isclose(own, means, CLOSE, 0).any(axis=0) & ~same,
            same,
        )

    def _blocks_summing(self, single: bool) -> Iterator[tuple[int, slice]]:
        """Each row whose demand is that of a block next to it, with the block. One `single` row seldom is a block."""
        demand, running, rows = np.diff(self.running), self.running, np.arange(self.count)
        labelled = np.isin(rows, list(self.labels))
        for ends, sign in ((running[:-1], -1), (running[1:], 1)):
            other = np.interp(ends + sign * demand, running, np.arange(self.count + 1)).round().astype(int)
            first, last = (other, rows) if sign < 0 else (rows + 1, other)
            fits = (demand > 0) & (np.abs(running[last] - running[first] - demand) <= CLOSE * demand)
            fits &= single == ((last - first == 1) & ~(labelled & (sign < 0)))
            if self.count > FEW_ROWS and not single:  # chance agreements are many there, so ask for a second sign
                signs, some = self.incomplete | labelled, np.flatnonzero(fits)
                for column in self.columns[1:4]:
                    sums = np.append(0, np.nan_to_num(column).cumsum())
                    total, varies = sums[last[some]] - sums[first[some]], column[first[some]] != column[some]
                    mean = np.where(varies, total / (last - first)[some], np.nan)
                    signs[some] |= np.isclose(column[some], [total, mean], CLOSE, 0).any(axis=0)
                fits &= signs
            yield from ((row, slice(first[row], last[row])) for row in np.flatnonzero(fits).tolist())

    def _sums(self) -> Iterator[tuple[int, Finding]]:
        covered, sides, doubted = np.zeros(self.count, bool), set(), dict[int, slice]()
        for row, block in self._blocks_summing(single=False):
            members, sums, means, same = self._compared(row, block)
            agrees = bool((sums | means | same).all())
            marked = self._unnamed(row) or self.incomplete[row] or self._unlike(row, block)
            # Made-up products often have numbers in proportion, and then one is the sum of two others.
            shares = members[sums] / members[sums].sum(axis=1, keepdims=True)
            in_proportion = not sums.any() or (not means.any() and np.ptp(shares, axis=0).max() < 1e-9)
            telling = (
                (sums | means).sum() >= max(3, 0.6 * len(sums)) and (agrees or sums.sum() > 3) and not in_proportion
            )
            grains = self._grains[[column[row] > 0 for column in self.columns]]
            tries = 0.2 if members.shape[1] == self.count - 1 else 2 * self.count
            unlikely = (
                tries * np.prod(np.where(sums, grains, np.where(means, np.minimum(3 * grains, 1), 1))) < BY_CHANCE
            )
            if self.labels.get(row) in ("total", "certain") or (agrees and marked) or (telling and unlikely):
                covered[block] = covered[row] = True
                sides.add(block.start > row)
                yield row, Finding("totals", True)
            elif agrees and (telling or sums.sum() > 2):
                doubted[row] = block
        # Chance does not divide a whole table into groups.
        tiled = (
            len(doubted) > 1 - covered.any()
            and sum(own.stop - own.start + 1 for own in doubted.values()) == (~covered).sum()
        )
        yield from ((row, Finding("totals", bool(tiled))) for row in doubted if tiled or self.count <= FEW_ROWS)
        # Where all the other products are in groups, a group of one has the same numbers twice.
        twins = [
            (row, block.start)
            for row, block in (self._blocks_summing(single=True) if sides else ())
            if (block.start > row) in sides and not covered[[row, block.start]].any()
            if np.any(self._compared(row, block)[1:], axis=0).all()
        ]
        if (~covered).sum() <= 2 * len(twins) + 2:
            for row, member in twins:
                if not covered[[row, member]].any():
                    covered[[row, member]] = True
                    yield row, Finding("totals", True)

    def _averages(self) -> Iterator[tuple[int, Finding]]:
        ends = {0, self.count - 1}
        marked = {*self.labels, *ends, *np.flatnonzero(self.incomplete | self.beside_summary)[:LONGEST_GROUP].tolist()}
        for row in range(self.count) if self.count <= FEW_ROWS else sorted(marked):
            labelled, own = self.labels.get(row) == "mean", self.columns[0][row]
            edges = (
                np.unique(np.clip([0, self.count, *range(row - LONGEST_GROUP, row + LONGEST_GROUP)], 0, self.count))
                if self.count > LONGEST_GROUP
                else np.arange(self.count + 1)
            )
            first, last = np.where(edges <= row, edges, row + 1), np.where(edges <= row, row, edges)
            mean = (self.running[last] - self.running[first]) / (last - first)
            fits = (np.abs(mean - own) <= (10 if labelled else 1) * CLOSE * own) & (last - first > 1 - labelled)
            for block in list(map(slice, first[fits], last[fits]))[:4]:
                members, _, means, same = self._compared(row, block)
                if not labelled and not ((means | same).all() and means.sum() > 1):
                    continue
                values = np.array([column[row] for column in self.columns if column[row] > 0])
                worked_out = bool(((members.round(2) == members).all(axis=1) & (values.round(4) != values)).any())
                whole = block.stop - block.start == self.count - 1
                after_total = whole and row > 0 and self.rest[row] - 1 in self.gone
                certain = (
                    labelled
                    or self._unnamed(row)
                    or self.incomplete[row]
                    or worked_out
                    or after_total
                    or self._unlike(row, block)
                )
                if certain or (whole and self.count > 3):
                    yield row, Finding("averages", bool(certain))

    def _by_label(self) -> Iterator[tuple[int, Finding]]:
        """Rows whose name says more than their numbers do."""
        others = np.delete(np.arange(self.count), list(self.labels))
        for row, label in self.labels.items():
            assert self.names is not None
            alone = len(self.names[row].split()) == 1
            if label == "other" and alone and len(others) > 1:
                ways = (np.nanmin, np.nanmax, np.nanmedian)
                filled = [column for column in self.columns if column[row] > 0 and np.isfinite(column[others]).any()]
                if any(all(np.isclose(column[row], way(column[others])) for column in filled) for way in ways):
                    yield row, Finding("a summary", True)
            elif label == "certain" or (label != "other" and (alone or self.incomplete[row])):
                certain = label == "certain" or (self.incomplete[row] and (alone or row == self.count - 1))
                yield row, Finding("averages" if label == "mean" else "totals", bool(certain))
