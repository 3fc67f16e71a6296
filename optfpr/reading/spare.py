"""Columns that optfpr does not know. They are read only if a variant or an extension asks for them."""

from dataclasses import dataclass

import numpy as np

from optfpr.domain.faults import Faults
from optfpr.domain.wording import printable
from optfpr.reading.cells import read_numbers
from optfpr.reading.grid import Grid
from optfpr.reading.headers import own_heading


@dataclass(frozen=True, eq=False)
class SpareColumn:
    header: str
    grid: Grid  # of this column alone
    decimal: str | None
    time_unit: str | None

    def is_called(self, name: str) -> bool:
        return own_heading(self.header, name) is not None

    def numbers(self, name: str, faults: Faults) -> np.ndarray:
        heading = own_heading(self.header, name)
        assert heading is not None
        if heading.scale or set(heading.times) - {self.time_unit}:
            faults.add(
                f"column {printable(repr(self.header), 60)} is not converted, since optfpr does not know what it "
                "measures; give it in the table's own units, and drop these from the header"
            )
        values, wrong = read_numbers(self.grid, {0: heading}, self.decimal)[name]
        faults.flag(np.isin(np.arange(len(values)), list(wrong)), name, wrong.__getitem__)
        faults.flag(np.isinf(values), name, "is infinite; enter a finite number")
        return values
