"""Keeps the columns that optfpr has no use for. They are read only if a variant or an extension asks for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.faults import Faults
from optfpr.reading.cells import Cells
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.decimal_marks import assumed_decimal_mark, evident_decimal_mark
from optfpr.reading.grid import Grid
from optfpr.reading.headers import own_heading
from optfpr.reading.row_measures import in_row_measures
from optfpr.reading.stated import stated_column
from optfpr.reading.unit_cells import UnitCells
from optfpr.reading.units import unit_of


@dataclass(frozen=True, eq=False)
class ExtraColumn:
    """A column's unread cells, with all that is needed to read them later."""

    header: str
    grid: Grid  # of this column alone
    decimal: str | None  # the file's mark, if the other columns settled it
    plan_units: PlanUnits
    unit_columns: Sequence[UnitCells] = ()  # those that hold this one's units
    counting: UnitCells | None = None  # the one that says what each row is counted in

    def is_called(self, name: str) -> bool:
        return own_heading(self.header, name) is not None

    def numbers(self, name: str, faults: Faults) -> tuple[np.ndarray, list[str]]:
        """Return the column's numbers in the plan's units, and notes on how they were converted."""
        heading = own_heading(self.header, name)
        assert heading is not None
        cells = Cells(self.grid.columns[0])
        decimal = self.decimal or evident_decimal_mark([cells]) or assumed_decimal_mark(self.grid, {name: cells})
        numbers = cells.numbers(name, decimal)

        in_rows = [cells.texts[0] for cells in self.unit_columns if cells.texts]
        all_units = " | ".join([heading.units, *in_rows, *(unit.text for unit in numbers.units)])
        column = stated_column(self.header, heading, _kind_by_units(all_units), numbers, self.unit_columns)
        plan_units = self.plan_units.with_no_messages()
        values = plan_units.converted(in_row_measures(column, self.counting, plan_units))

        for fault in plan_units.faults:
            faults.add(fault)
        faults.flag_cells(name, column.faults)
        faults.flag(np.isinf(values), name, "is infinite; enter a finite number")
        return values, [*plan_units.notes, *plan_units.warnings]


def _kind_by_units(units: str) -> Kind:
    """Return what a column measures, as far as its units tell. "money" is the kind that converts the least."""
    unit = unit_of(units, "time")
    if unit.time and not unit.doubt:
        return "time"
    if unit.time:  # it is per that time
        return "holding" if unit.currency else "flow"
    if unit.percent:
        return "share"
    if unit.currency:
        return "price"
    return "quantity" if unit.measure else "money"
