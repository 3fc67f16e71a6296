"""Rewrites a matrix of changeovers as a list, with a row for each of its cells."""

from dataclasses import replace

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.wording import printable
from optfpr.reading.cells import parse_cell
from optfpr.reading.changeover_headers import ChangeoverVocabulary
from optfpr.reading.choices import column_addresses
from optfpr.reading.grid import Grid, are_empty, is_empty, text_of
from optfpr.reading.lookalikes import distinct_cells, holds_numbers, holds_text
from optfpr.reading.matrix_captions import RowsAre, direction_in, lone_end, quantity_in, without_direction
from optfpr.reading.sheet_titles import sheet_of
from optfpr.reading.table import headers_as_addressed
from optfpr.reading.units import unit_of

_OPPOSITE: dict[RowsAre, RowsAre] = {"from": "to", "to": "from", "unclear": "unclear"}


class Matrix:
    """A grid that is a matrix, with the texts around it. Its *labels* are the names at the start of its rows."""

    def __init__(self, grid: Grid, vocabulary: ChangeoverVocabulary) -> None:
        self.grid = grid
        self.vocabulary = vocabulary
        in_file = [text_of(cell) for cell in grid.top_rows[-1]] if grid.top_rows else grid.headers
        self._raw_headers = [*in_file, *[""] * (len(grid.headers) - len(in_file))]
        self.headers = headers_as_addressed([text.strip() for text in self._raw_headers], grid, vocabulary)
        self.label_position = self._label_position()
        self._positions = [
            position
            for position in range(self.label_position + 1, len(self.headers))
            if (self.headers[position] or not are_empty(grid.columns[position]).all())
            and vocabulary.chosen_for(self.headers[position]) != ""
        ]
        self._drop_remarks()
        self._below_corner = self._take_captions_below_corner()

    def _label_position(self) -> int:
        """Return the position of the labels: the last column of names before the names across begin."""
        names = self.vocabulary.names
        first_name = self.vocabulary.first_name_in(self.headers)
        if first_name < len(self.headers):
            for position in reversed(range(first_name)):
                texts = [text_of(cell).strip() for cell in distinct_cells(self.grid.columns[position])]
                if 2 * sum(text in names for text in texts) >= max(sum(map(bool, texts)), 1):
                    return position
        return next((position for position, header in enumerate(self.grid.headers) if header), 0)

    def _drop_remarks(self) -> None:
        """Leave out the columns of mere text that have no product's or family's name, with a note."""
        if self.vocabulary.first_name_in(self.headers) == len(self.headers):
            return
        for position in [i for i in self._positions if self.headers[i] not in self.vocabulary.names]:
            cells = self.grid.columns[position]
            texts = {text_of(cell).strip().casefold() for cell in distinct_cells(cells)}
            if holds_text(cells) and not holds_numbers(cells) and "forbidden" not in texts:
                self._positions.remove(position)
                self.grid.notes.append(f"Ignored {self.grid.quoted_header(position)}, which holds text.")

    def _take_captions_below_corner(self) -> list[str]:
        """Drop the first rows if they only go on with the corner, as "(min)" or "From" may, and return their texts."""
        grid = self.grid
        captions = []
        for row in range(min(grid.row_count, 2)):
            label = text_of(grid.columns[self.label_position][row]).strip()
            is_caption = label not in self.vocabulary.names and (lone_end(label) or quantity_in(label))
            if not is_caption or not all(is_empty(grid.columns[position][row]) for position in self._positions):
                break
            captions.append(label)
        grid.keep_rows(np.arange(grid.row_count) >= len(captions))
        return captions

    @property
    def is_something_else(self) -> bool:
        """Whether only the names across look like a matrix's, as they may on a sheet of orders."""
        labels = {text_of(cell).strip() for cell in distinct_cells(self.grid.columns[self.label_position])}
        has_numbers = any(holds_numbers(self.grid.columns[position]) for position in self._positions)
        is_square = has_numbers and any(label in self.vocabulary.names for label in labels)
        return not is_square and not any(map(self.vocabulary.is_numeric, self.headers[: self.label_position + 1]))

    def as_list(self) -> Grid:
        """Return the list. Any other columns before the labels, such as a machine's, hold for all of their row."""
        grid = self.grid
        width = len(self._positions)
        labels = np.array([text_of(cell).strip() for cell in grid.columns[self.label_position]], object)
        down = np.repeat(labels, width)
        across = np.tile(np.array([self.headers[position] for position in self._positions], object), grid.row_count)
        cells = np.array([grid.columns[position] for position in self._positions], object).T.ravel()

        # The diagonal may hold a mark such as x, which is dropped. A number there stays, as it may be for a family.
        for position in np.flatnonzero(down == across).tolist():
            cell = cells[position]
            if not parse_cell(cell).values and str(cell).casefold() != "forbidden":
                cells[position] = None

        quantity = self._quantity_header()
        ends = ["from", "to"]
        if self._rows_are() == "to":
            ends.reverse()
            grid.notes.append("Read the matrix from its columns to its rows, as it is marked.")
        others = [i for i in range(self.label_position) if not self._is_caption(i)]
        return replace(
            grid,
            headers=[*ends, quantity, *(self.headers[position] for position in others)],
            columns=[down, across, cells, *(np.repeat(grid.columns[position], width) for position in others)],
            row_numbers=np.repeat(grid.row_numbers, width),
            column_numbers=(),
        )

    def _is_caption(self, position: int) -> bool:
        """Return whether a column before the labels is blank below its header, or only says "From" or "To"."""
        cells = distinct_cells(self.grid.columns[position])
        return all(is_empty(cell) or lone_end(text_of(cell)) for cell in cells)

    def _corners(self) -> list[int]:
        """Return the positions of the headers that are part of the corner, with the one above the labels first."""
        return [self.label_position, *filter(self._is_caption, range(self.label_position))]

    def _rows_are(self) -> RowsAre:
        """Return whether the rows name the product before each setup or the next, or raise if that is unclear."""
        corners = [self._raw_headers[position] for position in self._corners()]
        beside = [
            text_of(cell) for position in self._corners()[1:] for cell in distinct_cells(self.grid.columns[position])
        ]
        readings = {direction_in(text, is_corner=True) for text in (*corners, *self._below_corner)}
        readings |= {direction_in(text, is_corner=False) for text in self.grid.titles}
        readings |= {lone_end(text) for text in (*beside, *self._below_corner)}
        readings |= {
            _OPPOSITE[end] for text in self.grid.titles if (end := lone_end(text))
        }  # it stands over the columns
        found = {reading for reading in readings if reading}
        if not found and any(lone_end(corner) == "to" for corner in corners):  # it may be meant down or across
            found = {"unclear"}
        if len(found) > 1 or "unclear" in found:
            raise InputError(
                f"{self._corner_place()}: it is unclear whether the matrix goes from its rows to its columns. If it "
                "does, write 'From \\ To' in this corner, and otherwise 'To \\ From'. Delete any title that differs."
            )
        return found.pop() if found else "from"

    def _quantity_header(self) -> str:
        """Return the header that says what the numbers are: from the corner, or else from a title or the sheet's."""
        corners = [self.headers[position] for position in self._corners()]
        for corner in corners:
            if self.vocabulary.chosen_for(corner) and self.vocabulary.is_numeric(corner):
                return corner
        texts = [without_direction(text) for text in (*corners, *self._below_corner)]
        header = next(filter(self.vocabulary.is_numeric, texts), None)
        if header is None and (quantity := quantity_in(" , ".join(texts))):
            header = quantity.header
        for caption in (*texts, *reversed(self.grid.titles), sheet_of(self.grid.source)):
            completed = self._completed(header, caption)
            if completed != header and caption not in texts:
                self.grid.notes.append(f"Took the matrix to hold {completed}, from {printable(repr(caption), 80)}.")
            header = completed
        if header is None:
            raise self._no_quantity()
        return header

    def _completed(self, header: str | None, caption: str) -> str | None:
        """Return the header with what a caption adds to it: the quantity, or the units that it lacks."""
        quantity = quantity_in(caption)
        if quantity is None:
            return header
        heading = self.vocabulary.heading(header or "")
        if heading is None:
            return quantity.header
        stated = unit_of(heading.units, self.vocabulary.kinds[heading.column])
        is_alike = heading.vague or heading.column == quantity.column
        return quantity.header if is_alike and quantity.units and not stated.is_stated else header

    def _no_quantity(self) -> InputError:
        """Return the error for a table whose corner and titles do not say what it holds."""
        if self.vocabulary.first_name_in(self.headers) == len(self.headers):
            return InputError(
                f"{self.grid.source} is neither a list with the columns from and to, nor a matrix whose corner cell "
                "says what it holds. Add the column that it lacks, or write setup_cost or 'Setup time (min)' in place "
                f"of {self.grid.quoted_header(self.label_position)}."
            )
        address = f"changeovers:{column_addresses(self.headers, self.grid)[self.label_position]}"
        return InputError(
            f"{self._corner_place()}: the matrix does not say whether it holds costs or times. Write setup_cost or "
            f"'Setup time (min)' in this corner or in a title above it, or give {column_option(address, 'setup_cost')} "
            f"or {column_option(address, 'setup_time (min)')}."
        )

    def _corner_place(self) -> str:
        row = f", row {len(self.grid.top_rows)}" if self.grid.top_rows else ""
        return f"{self.grid.source}{row}, column {self.grid.column_number(self.label_position)}"
