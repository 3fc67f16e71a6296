"""Gives the products their demand and its deviation from past sales."""

from dataclasses import replace

import numpy as np

from optfpr.domain.columns import DEVIATION_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.products import Products
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import SHIFTS, WEEKS
from optfpr.reading.conversion import PlanUnits, equation
from optfpr.reading.dated_headers import DatedVocabulary
from optfpr.reading.dated_quantities import DatedQuantities, read_dated_quantities, readable_dates
from optfpr.reading.demand_patterns import pattern_warnings
from optfpr.reading.demand_periods import PeriodSales, bucket_of, sales_by_period
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.numbered_periods import date_numbered_periods
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
from optfpr.reading.product_table import cells_with_demand, counting_of
from optfpr.reading.side_tables import from_source
from optfpr.reading.table import Table

_FEWEST_PERIODS = 4
_ENOUGH_PERIODS = 8  # with fewer, a deviation is so uncertain that it deserves a warning
_MOSTLY = 0.75  # of the quantities; if so many are negative, the file lists issues from stock


def open_demand_history(source: Source, options: ReadingOptions) -> Grid:
    """Return the cells of a file of past sales."""
    vocabulary = DatedVocabulary("demand-history", options)
    grid = open_grids(source, vocabulary, options.decimal, options.encoding)[0]
    date_numbered_periods(grid, vocabulary)
    return grid


def choose_time_unit(grid: Grid, product_table: Table, plan_units: PlanUnits, options: ReadingOptions) -> None:
    """Choose the plan's time unit, unless an option or a demand has.

    It is the longest period that the product table's rates are per, from a day upwards, or else that of the past sales.
    """
    demand = product_table.stated.get("demand")
    if plan_units.time is not None or (demand and any(unit.time for unit, _ in demand.parts)):
        return
    rates = [column for column in product_table.stated.values() if column.kind in ("flow", "holding")]
    stated = {unit.time for column in rates for unit, _ in column.parts}
    plan_units.time = next((period for period in (*WEEKS, "day") if period in stated), None)
    if plan_units.time is not None:
        return
    plan_units.time = bucket_of(*readable_dates(grid, "demand-history", options)).unit
    if silent := [column.name for column in rates if not all(unit.time for unit, _ in column.parts)]:
        plan_units.warnings.append(
            f"Took {listing(silent, 9)} to be per {plan_units.time}, which is the period of {grid.source}. Say what "
            f"they are per, as in --time-unit {plan_units.time}."
        )


def with_demand_history(
    products: Products, grid: Grid, options: ReadingOptions, product_table: Table, plan_units: PlanUnits, plant: Plant
) -> Products:
    """Return the products with the mean and the deviation of their past sales. One without any keeps its own."""
    counting = counting_of(product_table, products)
    quantities = read_dated_quantities(grid, "demand-history", options, products.names, plant, plan_units, counting)
    notes: list[str] = []
    quantities = _as_sales(quantities, notes)
    listed = np.unique(quantities.product[quantities.units != 0])
    _require_demand(products, listed, grid.source)
    sales = sales_by_period(quantities, products.names)
    _require_enough_periods(sales, products.names, listed, grid.source)

    periods = _periods_in_time_unit(sales, plan_units, grid.source, notes)
    counted = np.where(np.arange(len(sales.starts)) >= sales.first[listed, None], sales.units[listed], np.nan)
    empty = np.full(len(products), np.nan)
    demand = products.given.get("demand", empty).copy()
    demand[listed] = periods * np.nanmean(counted, axis=1)
    _require_net_sales(demand, products.names, listed, grid.source)
    cells = cells_with_demand(products, product_table, plan_units, demand)
    cells["demand_sd"] = cells.get("demand_sd", empty).copy()
    cells["demand_sd"][listed] = np.sqrt(periods) * np.nanstd(counted, axis=1, ddof=1)
    if "forecast_error" in cells:
        cells["forecast_error"] = cells["forecast_error"].copy()
        cells["forecast_error"][listed] = np.nan

    notes = [*_notes_on_sales(sales, quantities, products.names, listed, cells), *sales.notes, *notes]
    warnings = [
        *sales.warnings,
        *_replacement_warnings(products, product_table, options, listed, demand),
        *_shortness_warnings(sales, products.names, listed),
        *pattern_warnings(sales, products.names, listed),
    ]
    return products.revised(
        cells,
        past_sales_source=grid.source,
        required=tuple(dict.fromkeys(("demand", *products.required))),
        notes=(*products.notes, *quantities.notes, *from_source(grid, notes)),
        warnings=(*products.warnings, *quantities.warnings, *from_source(grid, warnings)),
    )


def _as_sales(quantities: DatedQuantities, notes: list[str]) -> DatedQuantities:
    """Return the quantities with sales above 0. A list of stock movements has them below."""
    negative_count = np.count_nonzero(quantities.units < 0)
    is_net_issue = np.bincount(quantities.product, quantities.units) <= 0
    if negative_count <= _MOSTLY * np.count_nonzero(quantities.units) or not is_net_issue.all():
        return quantities
    notes.append("Took the negative quantities for sales, as in a list of goods issues, and any others for returns.")
    return replace(quantities, units=-quantities.units)


def _require_demand(products: Products, listed: np.ndarray, source: str) -> None:
    """Raise if no product has past sales, or if one has neither those nor a demand of its own."""
    if not len(listed):
        raise InputError(f"{source} has no sales of these products. Add them, or drop --demand-history.")
    lacks_demand = np.isnan(products.given.get("demand", np.full(len(products), np.nan)))
    lacks_demand[listed] = False
    faults = products.faults()
    faults.flag(lacks_demand, "demand", f"is not given, and {source} has no sales of this product; enter either")
    faults.raise_if_any()


def _require_enough_periods(sales: PeriodSales, names: np.ndarray, listed: np.ndarray, source: str) -> None:
    """Raise if the file, or a product that began late, has too few periods to give a deviation."""
    count = len(sales.starts)
    need = f"a deviation takes at least {_FEWEST_PERIODS}"
    if count < _FEWEST_PERIODS:
        raise InputError(
            f"{source} has too few periods: it covers {_so_many(count, sales)}, and {need}. Export a longer history, "
            "such as a year, or put demand and demand_sd in the table."
        )
    faults = Faults(source, np.zeros(0))
    for product in listed[count - sales.first[listed] < _FEWEST_PERIODS].tolist():
        faults.add(
            f"{printable(names[product], 40)} has too few periods: {_so_many(count - sales.first[product], sales)} "
            f"since its first sale, and {need}; delete its sales here, and put its demand and demand_sd in the table"
        )
    faults.raise_if_any()


def _so_many(count: int, sales: PeriodSales) -> str:
    """Return a number of periods in words."""
    whole = "whole " if sales.bucket.adds_up_days else ""
    return f"{count:,} {whole}{sales.bucket.name}{'' if count == 1 else 's'}"


def _require_net_sales(demand: np.ndarray, names: np.ndarray, listed: np.ndarray, source: str) -> None:
    """Raise if some product's returns are as many as its sales, or it has none in the periods that count."""
    faults = Faults(source, np.zeros(0))
    for name in names[listed[demand[listed] <= 0]].tolist():
        faults.add(
            f"the sales of {printable(name, 40)}, less its returns, are not above 0 in the periods that count; correct "
            "them, or delete them and put its demand in the table"
        )
    faults.raise_if_any()


def _periods_in_time_unit(sales: PeriodSales, plan_units: PlanUnits, source: str, notes: list[str]) -> float:
    """Return how many of the sales' periods make one of the plan's time units, and note that."""
    bucket = sales.bucket
    plan_time = plan_units.time
    count = plan_units.working_time.count(bucket.unit, plan_time)
    reason = ""
    if count is None and plan_time == "day" and sales.selling_days:
        count = 1 / sales.selling_days
        reason = ", which are those with sales, unless you give --shifts"
    if count is None:
        raise InputError(
            f"{source} has sales by the {bucket.name}, and the plan is per {plan_time}. Give the working time, as in "
            f"{SHIFTS}, with a --time-unit such as year, month, week, day or hour."
        )
    count /= bucket.length
    if count != 1:
        step = equation(plan_time or "time unit", count, bucket.name)
        notes.append(f"Converted the sales: {step}{reason}. A deviation grows with the square root of time.")
    return count


def _notes_on_sales(
    sales: PeriodSales, quantities: DatedQuantities, names: np.ndarray, listed: np.ndarray, cells: dict[str, np.ndarray]
) -> list[str]:
    """Return the notes on what was estimated, and from which periods."""
    estimates = [
        f"{printable(names[i], 40)} {_rounded(cells['demand'][i])} ± {_rounded(cells['demand_sd'][i])}"
        for i in listed.tolist()
    ]
    notes = [
        f"Took demand ± demand_sd from {_so_many(len(sales.starts), sales)}, starting with {sales.label(0)}: "
        f"{listing(estimates, 5, 80)}. These are per time unit of the plan."
    ]
    if late := [f"{printable(names[i], 40)} from {sales.label(sales.first[i])}" for i in listed if sales.first[i]]:
        notes.append(f"Counted the products that began late from their first sale on: {listing(late, 5, 80)}.")
    if return_count := np.count_nonzero(quantities.units < 0):
        notes.append(f"Set the returns ({return_count:,}) against the sales of their own {sales.bucket.name}.")
    if idle := [sales.label(period) for period in np.flatnonzero(~sales.units.any(axis=0)).tolist()]:
        notes.append(f"No product has a sale in {listing(idle, 5)}, which counts as a demand of 0.")
    if unlisted := np.delete(names, listed).tolist():
        notes.append(f"There are no sales of {listing(unlisted, 8)}. Such a product keeps the table's own numbers.")
    return notes


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def _replacement_warnings(
    products: Products, table: Table, options: ReadingOptions, listed: np.ndarray, demand: np.ndarray
) -> list[str]:
    """Return a warning for each column whose numbers give way to the past sales."""
    warnings = []
    for name in ("demand", *DEVIATION_COLUMNS):
        own = products.given.get(name, np.full(len(products), np.nan))[listed]
        if np.isnan(own).all():
            continue
        warning = "these sales count in place of the buyers' demand, which gives only their shares."
        remedy = ""
        if name in table.stated:
            warning = (
                f"these sales count in place of the column {table.stated[name].quoted_header} of {products.source}."
            )
            remedy = " To end this warning, clear those cells."
            if len(listed) == len(products):
                address = options.singled_out(table.file_column(table.positions[name]), is_in_use=True).address
                remedy = f" To end this warning, give {column_option(address)}."
        if name == "demand":
            product = listed[np.nanargmax(np.abs(np.log(demand[listed] / own)))]
            warning += (
                f" They differ most for {printable(products.names[product], 40)}: {_rounded(demand[product])} against "
                f"{_rounded(products.given[name][product])} per {products.time_unit}."
            )
        warnings.append(warning + remedy)
    return warnings


def _shortness_warnings(sales: PeriodSales, names: np.ndarray, listed: np.ndarray) -> list[str]:
    """Return a warning if some deviations rest on few periods. It gives the standard error of the least certain."""
    counts = len(sales.starts) - sales.first[listed]
    if counts.min() >= _ENOUGH_PERIODS:
        return []
    error = 1 / np.sqrt(2 * (counts.min() - 1))
    return [
        f"the deviation of {listing(names[listed[counts < _ENOUGH_PERIODS]].tolist())} rests on as few as "
        f"{_so_many(counts.min(), sales)}, so it may well be {error:.0%} off. A longer history makes it surer."
    ]
