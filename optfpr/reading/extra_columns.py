"""Columns that optfpr does not know. They are read only if a variant or an extension asks for them."""

from dataclasses import dataclass, replace

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.faults import Faults
from optfpr.reading.cells import Cells, proved_mark, unproved_mark
from optfpr.reading.conversion import Basis, stated
from optfpr.reading.grid import Grid
from optfpr.reading.headers import own_heading
from optfpr.reading.units import unit_of


@dataclass(frozen=True, eq=False)
class SpareColumn:
    header: str
    grid: Grid  # of this column alone
    decimal: str | None
    basis: Basis

    def is_called(self, name: str) -> bool:
        return own_heading(self.header, name) is not None

    def numbers(self, name: str, faults: Faults) -> tuple[np.ndarray, list[str]]:
        heading, cells = own_heading(self.header, name), Cells(self.grid.columns[0])
        assert heading is not None
        numbers = cells.numbers(name, self.decimal or proved_mark([cells]) or unproved_mark(self.grid, {name: cells}))
        kind = _kind(" | ".join([heading.units, *(label.text for label in numbers.labels)]))
        column, basis = stated(self.header, heading, kind, numbers), replace(self.basis, faults=[], notes=[])
        values = basis.converted(column)
        for text in basis.faults:
            faults.add(text)
        faults.flag_cells(name, column.faults)
        faults.flag(np.isinf(values), name, "is infinite; enter a finite number")
        return values, basis.notes


def _kind(units: str) -> Kind:
    """What the column measures, by its units."""
    unit = unit_of(units, "time")
    if unit.time and not unit.doubt:
        return "time"
    if unit.time:
        return "holding" if unit.currency else "flow"
    return "share" if unit.percent else "price" if unit.currency else "quantity" if unit.measure else "money"
