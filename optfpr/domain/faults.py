"""Collects what is wrong with a table, so that one message can list it all."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

MOST_LISTED = 30
_WHOLE_ROW = ""  # in place of a column's name


class Faults:
    """The faults found so far in one table. A cell reports its first fault only, as later ones usually follow from it.

    Args:
        source: what messages call the table.
        rows: where each product stands in the source.
        names: those of the products, if they have any.
        turned: whether the products stand in columns, which `rows` then numbers.
    """

    def __init__(
        self, source: str, rows: np.ndarray, names: Sequence[str] | np.ndarray | None = None, turned: bool = False
    ) -> None:
        self.source = source
        self.rows = rows
        self.names = names
        self.turned = turned
        self.heading = ""  # if set, it opens the message in place of the count of faults
        self._general_lines: list[str] = []
        self._cell_lines: list[tuple[int, str]] = []  # each with its product's position, to be sorted by
        self._faulty_cell_count = 0  # includes the cells beyond those that get a line
        self._is_faulty: dict[str, np.ndarray] = {}  # by column, and then by product

    def add(self, text: str) -> None:
        """Record a fault that belongs to no single cell."""
        self._general_lines.append(text)

    def flag(self, wrong: np.ndarray, column: str, text: str | Callable[[int], str]) -> None:
        """Record a fault in `column` for each product where `wrong` holds.

        `text` says what is wrong. It may be a function of the product's position.
        """
        if not wrong.any():
            return
        is_faulty = self._faulty_cells_of(column)
        row_is_faulty = self._is_faulty.get(_WHOLE_ROW, np.False_)
        is_new = wrong & ~is_faulty & ~row_is_faulty
        for index in np.flatnonzero(is_new)[:MOST_LISTED].tolist():
            fault = text if isinstance(text, str) else text(index)
            self._cell_lines.append((index, f"{self._place(index, column)}: {fault}"))
        is_faulty |= is_new
        self._faulty_cell_count += int(is_new.sum())

    def flag_cells(self, column: str, texts: Mapping[int, str]) -> None:
        """Record faults by position. A cell with no text follows from a fault that is known, and reports nothing."""
        with_text = [index for index, text in texts.items() if text]
        self.flag(np.isin(np.arange(len(self.rows)), with_text), column, texts.__getitem__)
        self._faulty_cells_of(column)[list(texts)] = True

    def flag_rows(self, wrong: np.ndarray, text: Callable[[int], str]) -> None:
        """Record a fault of whole rows. Their cells then report nothing more."""
        self.flag(wrong, _WHOLE_ROW, text)

    def sound(self, *columns: str) -> np.ndarray:
        """Return, for each product, whether none of these columns has a fault."""
        faulty = [self._is_faulty[column] for column in columns if column in self._is_faulty]
        if not faulty:
            return np.ones(len(self.rows), bool)
        return ~np.any(faulty, axis=0)

    def raise_if_any(self) -> None:
        """Raise the `error`, if there is any fault."""
        if self._general_lines or self._faulty_cell_count:
            raise self.error()

    def error(self) -> InputError:
        """Return one error that lists the general faults, and then those of the cells in the table's order."""
        count = len(self._general_lines) + self._faulty_cell_count
        by_product = sorted(self._cell_lines, key=lambda entry: entry[0])
        lines = [*self._general_lines, *(line for _, line in by_product)][:MOST_LISTED]
        if count > len(lines):
            lines.append(f"and {count - len(lines):,} more")
        noun = "faults" if count > 1 else "fault"
        heading = self.heading or f"{printable(self.source)} has {count:,} {noun}:"
        return InputError("\n  ".join([heading, *lines]))

    def _faulty_cells_of(self, column: str) -> np.ndarray:
        """Return the column's record of which products have a fault. Changes to it are kept."""
        return self._is_faulty.setdefault(column, np.zeros(len(self.rows), bool))

    def _place(self, index: int, column: str) -> str:
        """Say where a cell is, as in "row 3 (Bracket), column demand"."""
        product_axis, field_axis = ("column", "row") if self.turned else ("row", "column")
        place = f"{product_axis} {self.rows[index]}"
        if self.names is not None and (name := self.names[index].strip()):
            place += f" ({printable(name, 40)})"
        if column:
            place += f", {field_axis} {column}"
        return place
