"""Lays out a web page's table as a browser shows it, from the rows and cells that were met in it."""

import re
from dataclasses import dataclass, field, replace

from optfpr.reading.cells import parse_cell
from optfpr.reading.formats.filled_cells import FilledCells, MergedRange, SheetContent, cells_note, sheet_content

BREAK = "\x00"  # stands in a cell's text where a new line begins, or where struck-out text begins or ends
_BREAK_BETWEEN_DIGITS = re.compile(rf"(?<=\d)\s*{BREAK}[\s{BREAK}]*(?=\d)")


@dataclass(slots=True)
class HtmlCell:
    """A cell, with the pieces of text that have been met in it."""

    row_span: int
    column_span: int
    is_displayed: bool  # if not, it takes up no place among the others
    shown: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """Its text with each run of white space as one space. Two numbers on two lines do not become one."""
        text = "".join(self.shown)
        if BREAK in text and parse_cell(_on_one_line(text)).values:
            text = _BREAK_BETWEEN_DIGITS.sub(" / ", text)
        return _on_one_line(text)


def _on_one_line(text: str) -> str:
    return " ".join(text.replace(BREAK, " ").split())


@dataclass
class HtmlTable:
    """A table's rows of cells."""

    is_visible: bool
    rows: list[list[HtmlCell]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)  # row numbers, from 1

    def content(self, source: str) -> SheetContent:
        """Return the table as a sheet, with a note on any hidden text that its cells' values leave out."""
        rows, columns, cells = self._placed_cells()
        merged = [
            MergedRange(top, left, top + cell.row_span - 1, left + cell.column_span - 1)
            for top, left, cell in zip(rows, columns, cells, strict=True)
            if cell.row_span > 1 or cell.column_span > 1
        ]
        shown = FilledCells.of(rows, columns, [cell.text for cell in cells])
        hidden = FilledCells.of(rows, columns, ["".join(cell.hidden) for cell in cells])
        content = sheet_content(source, shown, merged, self.hidden_rows)
        return content._replace(notes=[*content.notes, *cells_note("Left out hidden text", hidden)])

    def _placed_cells(self) -> tuple[list[int], list[int], list[HtmlCell]]:
        """Return each cell's row and column from 0, and the cells.

        A cell that is not displayed must not push the others from under their headers. So unless its row is as wide as
        the table only with it, it goes to a column right of the table, with any hidden header from the same place.
        """
        width = max((sum(cell.column_span for cell in row if cell.is_displayed) for row in self.rows), default=0)
        placed = []
        set_aside = []
        covered_until: dict[int, int] = {}  # by column: the last row that a merged cell covers
        for top, row in enumerate(self.rows):
            covered_until = {column: last for column, last in covered_until.items() if last >= top}
            keeps_every_place = len(covered_until) + sum(cell.column_span for cell in row) == width
            left = 0
            hidden_here = 0  # the cells since the last displayed one
            for cell in row:
                while covered_until.get(left, -1) >= top:
                    left += 1
                if not cell.is_displayed and not keeps_every_place:
                    set_aside.append((top, (left, hidden_here), cell))
                    hidden_here += 1
                    continue
                placed.append((top, left, cell))
                if cell.row_span > 1:
                    covered_until |= dict.fromkeys(range(left, left + cell.column_span), top + cell.row_span - 1)
                left += cell.column_span
                hidden_here = 0

        first_free = max((left + cell.column_span for _, left, cell in placed), default=0)
        places = sorted({place for _, place, _ in set_aside})
        extra_columns = {place: column for column, place in enumerate(places, first_free)}
        placed += [(top, extra_columns[place], replace(cell, column_span=1)) for top, place, cell in set_aside]
        return [top for top, _, _ in placed], [left for _, left, _ in placed], [cell for _, _, cell in placed]
