"""Pairs a column's numbers with the units that its header, its rows and its cells state."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.wording import printable
from optfpr.reading.cells import ColumnNumbers
from optfpr.reading.durations import BARE_CLOCK, FULL_CLOCK, MINUTES_AND_SECONDS
from optfpr.reading.headers import Heading, stored_as
from optfpr.reading.unit_cells import UnitCells, unit_for
from optfpr.reading.units import Unit, unit_of

_FEWEST_SUSPECT_HOURS = 4


class StatedColumn(NamedTuple):
    """A column's numbers in the units that the file gives them."""

    header: str
    name: str
    kind: Kind
    values: np.ndarray
    parts: list[tuple[Unit, np.ndarray]]  # each unit, with a mask of the cells that are in it
    faults: dict[int, str]  # by position; "" marks a cell whose fault is reported elsewhere

    @property
    def quoted_header(self) -> str:
        return printable(repr(self.header), 60)

    def flag(self, where: np.ndarray, fault: str) -> None:
        """Record a fault for each cell in a mask."""
        self.faults.update(dict.fromkeys(np.flatnonzero(where).tolist(), fault))


def stated_column(
    header: str, heading: Heading, kind: Kind, numbers: ColumnNumbers, unit_columns: Sequence[UnitCells] = ()
) -> StatedColumn:
    """Return a column with the unit of each cell: the header's, with whatever its row's units and the cell add."""
    header_unit = unit_of(heading.units, kind)
    if heading.column == "setup_hours" and header_unit.time is None:
        header_unit = header_unit._replace(time="hour")
    if heading.column == "demand" and header_unit.initial and header_unit.time == "minute":
        header_unit = header_unit._replace(doubt="its m may stand for months or minutes")
    column = StatedColumn(header, stored_as(heading.column), kind, numbers.values, [], dict(numbers.faults))

    groups = [(header_unit, ~np.isnan(numbers.values))]
    for cells in unit_columns:
        groups = [group for unit, rows in groups for group in _by_row_unit(column, unit, rows, cells, numbers)]
    for unit, rows in groups:
        _add_parts(column, unit, rows, numbers)
    return _doubted_unless_explained(column) if heading.vague else column


def _by_row_unit(
    column: StatedColumn, header_unit: Unit, rows: np.ndarray, cells: UnitCells, numbers: ColumnNumbers
) -> Iterator[tuple[Unit, np.ndarray]]:
    """Divide some rows by what a column of units says, and yield each group with its unit."""
    units = {text: unit_for(text, column.kind) for text in cells.texts}
    telling = [unit for unit in units.values() if unit and _adds_to_header(header_unit, unit, column.kind)]
    # A row without a unit is converted like the others, so that a total can still be told by its numbers.
    usual = _combined(header_unit, telling[0]) if telling else header_unit
    needs_unit = np.isfinite(column.values) & (column.values != 0)
    for cell_unit, positions in numbers.units.items():
        if cell_unit.overrides_header and _adds_to_header(
            header_unit, unit_of(cell_unit.text, column.kind), column.kind
        ):
            needs_unit[positions] = False

    for text, of_text in cells.rows_by_text.items():
        where = rows & of_text
        unit = units.get(text)
        shown = f"has the unit {printable(repr(text), 30)} in {cells.header}"
        if not where.any():
            continue
        if unit is None and text:
            column.flag(where & needs_unit, f"{shown}, which is none that {column.name} can be in; correct it")
        elif unit is None and telling:
            column.flag(where & needs_unit, f"has no unit in {cells.header}, while other rows have one; enter it")
        elif unit is not None and _contradicts(header_unit, unit):
            remedy = f"make them agree, or leave that column out with {column_option(cells.address)}"
            column.flag(where, f"{shown}, but its header says otherwise; {remedy}")
        yield (usual if unit is None else _combined(header_unit, unit)), where


def _add_parts(column: StatedColumn, header_unit: Unit, rows: np.ndarray, numbers: ColumnNumbers) -> None:
    """Add the units of the cells in some rows, which have one unit from their header and their rows."""
    plain = rows.copy()  # the cells with a number and no unit of their own
    added_unit = None  # a unit that some cells have and the header lacks, which leaves the plain cells in doubt
    for cell_unit, positions in numbers.units.items():
        where = np.zeros(len(rows), bool)
        where[positions] = rows[positions]
        if not where.any():
            continue
        plain[positions] = False
        is_in_minutes = cell_unit.text == BARE_CLOCK and header_unit.has_seconds
        unit = unit_of(MINUTES_AND_SECONDS if is_in_minutes else cell_unit.text, column.kind)
        if not cell_unit.overrides_header and _contradicts(header_unit, unit):
            column.flag(where, _disagreement(column, cell_unit.text))
        if cell_unit.text == FULL_CLOCK and header_unit.has_seconds:
            _flag_minutes_taken_for_hours(column, where)
        column.parts.append((_combined(header_unit, unit), where))
        if _adds_to_header(header_unit, unit, column.kind):
            added_unit = cell_unit.text

    if added_unit:
        shown = printable(repr(added_unit.split(" x100")[0]), 30)
        column.flag(plain & (numbers.values != 0), f"has no unit, while other cells have {shown}; give it one")
    elif plain.any():
        column.parts.append((header_unit, plain))


def _disagreement(column: StatedColumn, cell_unit: str) -> str:
    """Return the fault of a cell whose format or whose colon shows another unit than its header."""
    if cell_unit != BARE_CLOCK:
        return f"shows the unit {printable(repr(cell_unit), 30)}, but the header says otherwise; make them agree"
    return (
        "looks like hours and minutes, but the header says otherwise; put (h:mm) or (mm:ss) in the header, or give "
        + column_option(column.header, f"{column.name} (mm:ss)")
    )


def _flag_minutes_taken_for_hours(column: StatedColumn, where: np.ndarray) -> None:
    """Flag the durations under a header of mm:ss that are most likely 60 times what was typed."""
    minutes = 60 * column.values
    is_suspect = (column.values >= _FEWEST_SUSPECT_HOURS) & np.isclose(minutes, np.round(minutes))
    column.flag(
        where & is_suspect,
        "is several hours, but the header says mm:ss. A spreadsheet takes 20:30 for hours and minutes, so enter it as "
        f"0:20:30; or, if the hours are right, give {column_option(column.header, f'{column.name} (h)')}",
    )


def _contradicts(header_unit: Unit, cell_unit: Unit) -> bool:
    """Return whether the two name different times or different measures. "Units" may be any measure."""
    if header_unit.time and cell_unit.time and header_unit.time != cell_unit.time:
        return True
    if header_unit.says_units or not header_unit.measure or not cell_unit.measure:
        return False
    return header_unit.measure != cell_unit.measure


def _combined(header_unit: Unit, cell_unit: Unit) -> Unit:
    """Return the header's unit with all that the cell's states in place of it. A percentage has its own scale."""
    if cell_unit.percent:
        header_unit = header_unit._replace(factor=cell_unit.factor)
    unstated = Unit()
    stated: dict[str, Any] = {
        field: value for field, value in cell_unit._asdict().items() if value != getattr(unstated, field)
    }
    if cell_unit.measure:
        stated["says_units"] = cell_unit.says_units
    return header_unit._replace(**stated)


def _adds_to_header(header_unit: Unit, cell_unit: Unit, kind: Kind) -> bool:
    """Return whether a cell's unit says more than the header, so that a plain number beside it is in doubt."""
    if (cell_unit.time and not header_unit.time) or (cell_unit.measure and not header_unit.measure):
        return True
    if cell_unit.percent:
        is_fraction = kind == "share" and cell_unit.factor == 100  # a share of 0.05 beside 5% is in no doubt
        return not header_unit.percent and not is_fraction
    return cell_unit.factor != 1 and header_unit.factor == 1


def _doubted_unless_explained(column: StatedColumn) -> StatedColumn:
    """Put a column with a vague header, such as "Changeover", in doubt unless every cell's unit says what it is."""
    if column.kind == "time":
        is_explained = all(unit.time for unit, _ in column.parts)
        doubt = "it does not say whether it is a time or a cost"
    else:
        is_explained = all(unit.percent or unit.currency for unit, _ in column.parts)
        doubt = "it does not say whether it is a percentage or an amount"
    if is_explained:
        return column
    return column._replace(parts=[(unit._replace(doubt=doubt), where) for unit, where in column.parts])
