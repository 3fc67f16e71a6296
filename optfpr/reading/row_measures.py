"""Counts each row in a unit of its own, where a column says so: one product in tonnes, and the next in pieces.

Products share only time and money, so they need no common measure. A number that states no measure is in its row's.
"""

import numpy as np

from optfpr.domain.ignored_columns import column_option
from optfpr.domain.wording import listing, printable
from optfpr.reading.conversion import KINDS_WITH_MEASURE, PlanUnits, equation
from optfpr.reading.measures import counted_by, size_in_row
from optfpr.reading.stated import StatedColumn
from optfpr.reading.unit_cells import UnitCells, counted_unit, unit_for
from optfpr.reading.units import Unit


def note_on_counting(counting: UnitCells) -> str:
    """Return the note that says what the rows are counted in."""
    return (
        f"Counted each row in its own unit, from {counting.header} ({listing(counting.texts)}). Its lots are in that "
        "unit, and so are its numbers that state no other."
    )


def in_row_measures(column: StatedColumn, counting: UnitCells | None, plan_units: PlanUnits) -> StatedColumn:
    """Return a column with each number in its row's measure, and with units that no longer name any."""
    if counting is None or column.kind not in KINDS_WITH_MEASURE:
        return column
    row_units = {text: _row_unit(text) for text in counting.rows_by_text}
    converted = column._replace(values=column.values.copy(), parts=[])
    for unit, where in column.parts:
        is_period_quantity = column.kind == "quantity" and unit.time  # which is refused as it stands
        if not (unit.measure or unit.initial) or unit.percent or unit.doubt or is_period_quantity:
            converted.parts.append((unit, where))
            continue
        converted.parts.append((unit._replace(measure=None, initial=None), where))
        for text, rows in counting.rows_by_text.items():
            if not (where & rows).any():
                continue
            if row_unit := row_units[text]:
                _convert(converted, unit, where & rows, row_unit, counting, plan_units)
            elif not _needs_no_conversion(unit, list(filter(None, row_units.values()))):
                lack = f"{printable(repr(text), 30)}, which is no measure" if text else "no unit"
                fault = f"is in {unit.measure or 'pieces'}, but {counting.header} gives this row {lack}; enter one"
                converted.flag(where & rows, fault)
    return converted


def naming_row_measures(column: StatedColumn, counting: UnitCells | None) -> StatedColumn:
    """Return a column that is in its rows' measures with units that name those, so that it can convert to others."""
    if counting is None or column.kind not in KINDS_WITH_MEASURE:
        return column
    is_cost = column.kind in ("holding", "price")
    named = column._replace(values=column.values.copy(), parts=[])
    for unit, of_unit in column.parts:
        for text, rows in counting.rows_by_text.items():
            where = of_unit & rows
            row_unit = _row_unit(text)
            if not where.any():
                continue
            if row_unit is None or unit.percent:
                named.parts.append((unit, where))
                continue
            named.values[where] *= 1 / row_unit.factor if is_cost or unit.inverse else row_unit.factor
            named.parts.append((unit._replace(measure=row_unit.measure, says_units=False), where))
    return named


def _row_unit(text: str) -> Unit | None:
    """Return the measure of a cell such as "t", "1000 pcs" or "kg/week", with its scale if it is a measure alone."""
    if not text:
        return None
    if counted := counted_unit(text):
        return counted
    rate = unit_for(text, "flow")
    return Unit(measure=rate.measure or "unit") if rate else None


def _needs_no_conversion(unit: Unit, row_units: list[Unit]) -> bool:
    """Return whether numbers in this unit stay as they are in all the rows that have a unit."""
    return unit.says_units or all((own.measure, own.factor) == (unit.measure or "unit", 1) for own in row_units)


def _convert(
    column: StatedColumn, unit: Unit, where: np.ndarray, row_unit: Unit, counting: UnitCells, plan_units: PlanUnits
) -> None:
    """Bring the cells in a mask from one unit to their rows', or flag them."""
    assert row_unit.measure is not None
    is_cost = column.kind in ("holding", "price")
    size = size_in_row(unit, row_unit.measure, is_cost)
    if size is None:
        stated = "pieces" if unit.measure == "unit" else counted_by(unit)
        column.flag(
            where,
            f"counts {stated}, but {counting.header} counts this row in {row_unit.measure}; use one unit, or leave "
            f"that column out with {column_option(counting.address)}",
        )
        return
    plan_units.doubt_plain_units(column, unit, row_unit.measure)
    size /= row_unit.factor
    if size == 1:
        return
    column.values[where] *= 1 / size if is_cost or unit.inverse else size
    row_name = row_unit.measure if row_unit.factor == 1 else f"unit of {row_unit.factor:,g} {row_unit.measure}"
    step = equation(unit.measure or "unit", size, row_name, plural=False)
    plan_units.note_conversion(column, [f"{step}, for the rows that are counted so"], ())
