"""Ties a forecast and orders to the product table: they are read by its units, and give the demand if it has none."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.dated_demand import DatedUnits, product_demands
from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.situation import WEEK
from optfpr.domain.time_zones import Timeline
from optfpr.domain.wording import listing
from optfpr.domain.working_time import WorkingTime
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.dated_demand import DatedReader
from optfpr.reading.dated_headers import DatedVocabulary
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.headers import DatedKind, Vocabulary
from optfpr.reading.limit_columns import LIMIT_COLUMNS
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
from optfpr.reading.product_table import counting_of
from optfpr.reading.summaries.names import summary_kind_of
from optfpr.reading.table import Table


class DatedFiles(NamedTuple):
    """The cells of the forecast and of the orders, by their kind, as far as they are given."""

    grids: Mapping[DatedKind, Grid]

    @classmethod
    def opened(cls, forecast: Source | None, orders: Source | None, options: ReadingOptions) -> "DatedFiles":
        """Open the files. The options gain their headers, so that `--column` may name one."""
        sources: dict[DatedKind, Source | None] = {"forecast": forecast, "orders": orders}
        grids = {}
        for kind, source in sources.items():
            if source is not None:
                grids[kind] = open_grids(source, DatedVocabulary(kind, options), options.decimal, options.encoding)[0]
                options.record_headers(kind, grids[kind].headers)
        return cls(grids)

    def _read(self, reader: DatedReader, names: np.ndarray) -> dict[str, DatedUnits]:
        return {kind: reader.read(deepcopy(grid), kind, names) for kind, grid in self.grids.items()}

    def attached(
        self, products: Products, table: Table, plan_units: PlanUnits, options: ReadingOptions, machine: str | None
    ) -> Products:
        """Return the products with these files, and with the means to read others like them."""
        counting = counting_of(table, products)
        reader = DatedReader(options, Plant.of(table, machine), plan_units.with_no_messages(), counting)
        read = self._read(reader, products.names)
        return replace(products, dated_reader=reader, forecast=read.get("forecast"), orders=read.get("orders"))

    def add_demand(
        self, grid: Grid, vocabulary: Vocabulary, options: ReadingOptions, working: WorkingTime, machine: str | None
    ) -> None:
        """Give a table that has no column of demand one, with each product's mean per week."""
        if not self.grids or "demand" in vocabulary.columns_named(grid.headers):
            return
        table = Table(deepcopy(grid), vocabulary, deepcopy(options), {})
        if "product" not in table.texts:
            return
        units = PlanUnits(working)
        units.choose_from({name: column for name, column in table.stated.items() if name not in LIMIT_COLUMNS})
        of_row, names = pd.factorize(table.texts["product"])
        counting = table.layout.units.counting
        counting = counting and counting.take(np.unique(of_row, return_index=True)[1])
        read = self._read(DatedReader(deepcopy(options), Plant.of(table, None), units, counting), names)
        means = _weekly_means(names, read.get("forecast"), read.get("orders"), working)

        sources = " and ".join(file.source for file in read.values())
        lacking = [name for name in names[means <= 0].tolist() if name.strip() and not summary_kind_of(name)]
        if lacking and machine is None:
            raise InputError(
                f"{grid.source} has no column demand, and {listing(lacking)} no demand in {sources}. Add the column, "
                "or delete those rows."
            )
        measure = "" if units.measure in (None, "unit") else f"{units.measure} "
        if grid.column_numbers:
            grid.column_numbers = [*grid.column_numbers, grid.column_numbers[-1] + 1]
        grid.headers.append(f"demand ({measure}per week)")
        grid.columns.append(np.where(means > 0, means, np.nan)[of_row])
        grid.notes.append(f"There is no column demand, so each product's is its mean per week in {sources}.")


def _weekly_means(
    names: np.ndarray, forecast: DatedUnits | None, orders: DatedUnits | None, working: WorkingTime
) -> np.ndarray:
    """Return each product's mean demand per week over the time that its files cover, without any backlog."""
    if forecast is not None:
        origin = pd.Timestamp(forecast.extent[0])
    else:
        assert orders is not None
        dues = np.unique(orders.end)
        usual_gap = np.median(np.diff(dues)) if len(dues) > 1 else np.timedelta64(7, "D")
        origin = pd.Timestamp(dues[0] - usual_gap if len(dues) else orders.extent[0])
        if working.start is not None and working.start < pd.Timestamp(orders.extent[1]):
            origin = pd.Timestamp(working.start)
    means = []
    for demand in product_demands(names, np.zeros(len(names)), forecast, orders, Timeline(origin, None)):
        units = sum(period.units for period in demand.periods) + sum(each.units for each in demand.orders if each.due)
        means.append((units or sum(order.units for order in demand.orders)) * WEEK / (demand.steady_from or WEEK))
    return np.array(means)
