"""Pairs a column's numbers with the units that its header and its cells state."""

from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.wording import printable
from optfpr.reading.cells import ColumnNumbers
from optfpr.reading.headers import Heading, stored_as
from optfpr.reading.units import Unit, unit_of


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


def stated_column(header: str, heading: Heading, kind: Kind, numbers: ColumnNumbers) -> StatedColumn:
    """Return a column with the unit of each cell: the header's, together with whatever the cell adds to it."""
    header_unit = unit_of(heading.units, kind)
    if heading.column == "setup_hours" and header_unit.time is None:
        header_unit = header_unit._replace(time="hour")
    column = StatedColumn(header, stored_as(heading.column), kind, numbers.values, [], dict(numbers.faults))

    plain = ~np.isnan(numbers.values)  # the cells with a number and no unit of their own
    added_unit = None  # a unit that some cells have and the header lacks, which leaves the plain cells in doubt
    for cell_unit, positions in numbers.units.items():
        unit = unit_of(cell_unit.text, kind)
        where = np.zeros(len(plain), bool)
        where[positions] = True
        plain[positions] = False
        if not cell_unit.overrides_header and _contradicts(header_unit, unit):
            shown = printable(repr(cell_unit.text), 30)
            column.flag(where, f"shows the unit {shown}, but the header says otherwise; make them agree")
        column.parts.append((_combined(header_unit, unit), where))
        if _adds_to_header(header_unit, unit, kind):
            added_unit = cell_unit.text

    if added_unit:
        shown = printable(repr(added_unit.split(" x100")[0]), 30)
        column.flag(plain & (numbers.values != 0), f"has no unit, while other cells have {shown}; give it one")
    elif plain.any():
        column.parts.append((header_unit, plain))
    return _doubted_unless_explained(column) if heading.vague else column


def _contradicts(header_unit: Unit, cell_unit: Unit) -> bool:
    """Return whether the two name different times or different measures."""
    pairs = [(header_unit.time, cell_unit.time), (header_unit.measure, cell_unit.measure)]
    return any(in_header and in_cell and in_header != in_cell for in_header, in_cell in pairs)


def _combined(header_unit: Unit, cell_unit: Unit) -> Unit:
    """Return the header's unit with all that the cell's states in place of it. A percentage has its own scale."""
    if cell_unit.percent:
        header_unit = header_unit._replace(factor=cell_unit.factor)
    unstated = Unit()
    stated: dict[str, Any] = {
        field: value for field, value in cell_unit._asdict().items() if value != getattr(unstated, field)
    }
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
