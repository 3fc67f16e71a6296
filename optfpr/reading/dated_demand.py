"""Reads a forecast or a list of orders for the products of a table."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from optfpr.domain.dated_demand import DatedUnits
from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing
from optfpr.domain.working_time import WorkingTime
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.dated_quantities import DatedQuantities, read_dated_quantities
from optfpr.reading.formats.opening import Source
from optfpr.reading.grid import Grid
from optfpr.reading.headers import DatedKind
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
from optfpr.reading.unit_cells import UnitCells


@dataclass(frozen=True, eq=False)
class DatedReader:
    """What a product table has shown, that its forecast and its orders are read by. `Products` keeps it for later."""

    options: ReadingOptions = field(default_factory=ReadingOptions)
    plant: Plant = field(default_factory=lambda: Plant(None, [], set(), False))
    plan_units: PlanUnits = field(default_factory=lambda: PlanUnits(WorkingTime()))
    counting: UnitCells | None = None

    def read(self, source: Source | Grid, kind: DatedKind, names: np.ndarray) -> DatedUnits:
        """Read a "forecast" or "orders" for the products with these names. The options gain its headers."""
        quantities = read_dated_quantities(
            source, kind, self.options, names, self.plant, self.plan_units, self.counting
        )
        faults = quantities.faults(names)
        faults.flag(quantities.units < 0, "units", "is negative; set a return against on_hand, and delete it here")
        faults.raise_if_any()
        notes = list(quantities.notes)
        start = quantities.start
        end = quantities.end
        extent = quantities.extent
        if kind == "forecast" and len(start):
            end, last = _period_ends(quantities, names, notes)
            extent = (extent[0], last)
        product = names[quantities.product]
        return DatedUnits(
            quantities.source, product, start, end, quantities.units, extent, (*notes,), quantities.warnings
        )

    def read_later(self, source: Source, kind: DatedKind, names: np.ndarray) -> DatedUnits:
        """Read a file after the table, and warn of its own ignored columns."""
        reader = replace(self, options=replace(deepcopy(self.options), ignored=[]))
        units = reader.read(source, kind, names)
        if not reader.options.ignored:
            return units
        headers = listing([repr(column.header) for _, column in reader.options.ignored])
        warning = f"{units.source}: the schedule does not use the numbers in {headers}."
        return replace(units, warnings=(*units.warnings, warning))


def _period_ends(quantities: DatedQuantities, names: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.datetime64]:
    """Return when each quantity of a forecast is used up, and when the last is.

    A week or a month that is named as such is its own period. A date's period lasts until the file's next date, so a
    row that is left out is a demand of 0. Only where the products have dates of their own does each go by its own.
    """
    is_date = np.isin(quantities.period, ("day", "moment"))
    end = quantities.end.copy()
    rows = pd.DataFrame({"product": quantities.product, "start": quantities.start})[is_date]
    all_dates = np.unique(rows["start"].to_numpy("datetime64[s]"))
    counts = rows.groupby("product")["start"].nunique()
    share_dates = len(all_dates) == counts.max() or len(set(np.diff(all_dates))) == 1 or _are_monthly(all_dates)
    if len(all_dates) == 1 and is_date.all():
        raise InputError(
            f"{quantities.source} has one date, so it is open how long its forecast lasts. Add a row for the next "
            "date, or name the period, as in 2027-03 or 2027-W09."
        )
    for _, own in rows.groupby("product"):
        starts = own["start"].to_numpy("datetime64[s]")
        dates = all_dates if share_dates or own["start"].nunique() == 1 else np.unique(starts)
        later = quantities.start[~is_date & (quantities.start > dates[-1])]
        end[own.index] = np.append(dates[1:], later.min() if len(later) else _after(dates))[
            np.searchsorted(dates, starts)
        ]
    if share_dates and len(gaps := counts.index[counts < len(all_dates)]):
        notes.append(f"{quantities.source}: {listing(names[gaps].tolist())} lack some of its dates, which count as 0.")
    if not share_dates and len(rows):
        notes.append(f"{quantities.source}: each quantity lasts until its own product's next date.")
    return end, max(end.max(), quantities.extent[1])


def _are_monthly(dates: np.ndarray) -> bool:
    """Tell whether dates are the same day of months that follow each other."""
    index = pd.DatetimeIndex(dates)
    return len(dates) > 1 and bool((index[:-1] + pd.DateOffset(months=1) == index[1:]).all())


def _after(dates: np.ndarray) -> np.datetime64:
    """Return the end of the last period, which is as long as the one before. A month is as long as a month."""
    if _are_monthly(dates[-2:]):
        return np.datetime64(pd.Timestamp(dates[-1]) + pd.DateOffset(months=1), "s")
    length = dates[-1] - dates[-2] if len(dates) > 1 else np.timedelta64(1, "D")
    return np.datetime64(dates[-1] + length, "s")
