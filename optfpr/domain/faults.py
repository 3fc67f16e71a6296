"""Collects what is wrong with a table, so that one message can list it all."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

MOST_LISTED = 30


class Faults:
    """Faults by cell. A cell reports its first fault only, as later ones usually follow from it."""

    def __init__(
        self, source: str, rows: np.ndarray, names: Sequence[str] | np.ndarray | None = None, turned: bool = False
    ) -> None:
        """In a `turned` table the products stand in columns, which `rows` then numbers."""
        self.source, self.rows, self.names, self.turned = source, rows, names, turned
        self.heading = ""  # in place of the count of faults
        self._count = 0  # of faulty cells
        self._general: list[str] = []
        self._cells: list[tuple[int, str]] = []
        self._faulty: dict[str, np.ndarray] = {}

    def add(self, text: str) -> None:
        """Record a fault that belongs to no single cell."""
        self._general.append(text)

    def flag(self, wrong: np.ndarray, column: str, text: str | Callable[[int], str]) -> None:
        """Record a fault in `column` for each product where `wrong` holds."""
        if not wrong.any():
            return
        known = self._faulty.setdefault(column, np.zeros(len(self.rows), bool))
        fresh = wrong & ~known & ~self._faulty.get("", np.False_)
        for index in np.flatnonzero(fresh)[:MOST_LISTED].tolist():
            name = "" if self.names is None else printable(self.names[index].strip(), 40)
            own, other = ("column", "row") if self.turned else ("row", "column")
            place = f"{own} {self.rows[index]}{f' ({name})' if name else ''}{f', {other} {column}' if column else ''}"
            self._cells.append((index, f"{place}: {text if isinstance(text, str) else text(index)}"))
        known |= fresh
        self._count += int(fresh.sum())

    def flag_cells(self, column: str, texts: Mapping[int, str]) -> None:
        """Record faults by position. A cell with no text follows from a fault that is known, and reports nothing."""
        positions = np.arange(len(self.rows))
        self.flag(np.isin(positions, [i for i in texts if texts[i]]), column, texts.__getitem__)
        self._faulty.setdefault(column, np.zeros(len(positions), bool))[list(texts)] = True

    def flag_rows(self, wrong: np.ndarray, text: Callable[[int], str]) -> None:
        """Record a fault of whole rows. Their cells then report nothing more."""
        self.flag(wrong, "", text)

    def sound(self, *columns: str) -> np.ndarray:
        """Where none of `columns` has a fault."""
        faulty = [self._faulty[column] for column in columns if column in self._faulty]
        return ~np.any(faulty, axis=0) if faulty else np.ones(len(self.rows), bool)

    def raise_if_any(self) -> None:
        count = len(self._general) + self._count
        if not count:
            return
        lines = [*self._general, *(text for _, text in sorted(self._cells, key=lambda cell: cell[0]))][:MOST_LISTED]
        if count > len(lines):
            lines.append(f"and {count - len(lines):,} more")
        heading = self.heading or f"{printable(self.source)} has {count:,} fault{'s' * (count > 1)}:"
        raise InputError("\n  ".join([heading, *lines]))
