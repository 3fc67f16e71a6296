"""Reads a product table, from a file or a DataFrame, into validated products."""

import datetime
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from optfpr.domain.columns import COLUMNS, REQUIRED, Kind
from optfpr.domain.errors import InputError
from optfpr.domain.own_columns import with_ignored
from optfpr.domain.products import Products
from optfpr.domain.user_code import checked_columns
from optfpr.domain.wording import printable
from optfpr.domain.working_time import each_of
from optfpr.reading.buyer_units import take_units_of_demand
from optfpr.reading.buyers import BUYER_KINDS, buyer_table_of, buyer_vocabulary, with_buyers
from optfpr.reading.changeover_headers import CHANGEOVER_KINDS, ChangeoverVocabulary
from optfpr.reading.changeovers import with_changeovers
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.dated_files import DatedFiles
from optfpr.reading.dated_headers import DATED_KINDS
from optfpr.reading.demand_history import choose_time_unit, open_demand_history, with_demand_history
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.headers import Vocabulary
from optfpr.reading.history import HISTORY_KINDS, with_history
from optfpr.reading.machines.alternatives import ALTERNATIVE_COLUMNS, alternative_columns, warn_of_unused_alternatives
from optfpr.reading.machines.hours import MachineHours
from optfpr.reading.machines.product_cells import fill_product_cells
from optfpr.reading.machines.tables import SideTables, may_be_plant, plant_of
from optfpr.reading.options import ReadingOptions, chosen_headers
from optfpr.reading.plant import Plant
from optfpr.reading.product_table import products_of
from optfpr.reading.stored_inputs import stored_inputs, take_time_unit
from optfpr.reading.table import Table
from optfpr.reading.units import time_unit_of

# A price unit, the number of units that the unit cost is for, is used up in reading.
PRODUCT_KINDS: dict[str, Kind] = {**{name: column.kind for name, column in COLUMNS.items()}, "price_unit": "quantity"}
Date = str | datetime.date


def read_products(
    source: Source,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    hours_per_unit: float | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, float | None] | None = None,
    column: Mapping[str, str] | Sequence[str] | None = None,
    machine: str | None = None,
    history: Source | None = None,
    changeovers: Source | Sequence[Source] | None = None,
    buyers: Source | None = None,
    demand_history: Source | None = None,
    shifts: str | Sequence[str] | None = None,
    start: Date | None = None,
    until: Date | None = None,
    holidays: str | Sequence[str] | None = None,
    closed: Date | Sequence[Date] | None = None,
    all_machines: bool | None = None,
    timezone: str | None = None,
    forecast: Source | None = None,
    orders: Source | None = None,
) -> Products:
    """Read and validate a product table. docs/tables.md describes the columns and the spellings accepted.

    Args:
        source: a text file, a workbook or JSON, "-" for standard input, or a DataFrame.
        sheet: of a workbook, by name or by number from 1.
        decimal: "." or ",", where the numbers themselves leave it open.
        hours_per_unit: the machine's working hours in one time unit, if `shifts` are not given.
        time_unit: the plan's, such as "year"; by default the demand's. Columns that state none are in this one.
        encoding: of a text file that is not UTF-8, UTF-16 or Windows-1252.
        columns: a variant's or an extension's `COLUMNS`. With this argument, even if it is empty, the table need not
            suit the built-in process; it may have defects and no `rework_rate`, say.
        column: what headers stand for, as {"Qty": "demand"} or ["Qty=demand (t/year)"]. "" leaves one out, and
            ends the warning that its numbers are not used.
        machine: keep only the products with this name in the column `machine`, and that machine's changeovers.
        history: a table of past lots, whose defect rates replace the defect columns.
        changeovers: one or more lists or matrices of setups that depend on the product before.
        buyers: a table of who takes each product's demand, and on what terms. It may give the demand too.
        demand_history: a table of past sales, which gives the demand and its deviation in place of those columns.
        shifts: the working time, such as "Mon-Fri 06:00-22:00", or a list of such. "L2=Mon-Sun 00:00-24:00" is for
            that machine alone.
        start, until: the first and the last day of a dated schedule.
        holidays: a country's or a region's code, such as "US" or "DE-BY", whose holidays are closed; or a list of such.
        closed: other closed days, such as "2027-08-02..2027-08-13", or a list of such.
        all_machines: whether the table is a plant's, with a row for each machine that a product can run on. By
            default that is left for `Problem` to say.
        timezone: the plant's, such as "Europe/Berlin". Dates then carry it, and are right when the clocks change.
        forecast, orders: demand by date, for `schedule`. Their mean is the demand of a table that has none.

    Raises:
        InputError: with the faults by row and column.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"Monthly usage": [75], "Output p.a.": 4000, "K": "$1,200.00", "h ($/unit/year)": 3})
    >>> read_products(table, time_unit="year")["demand"].tolist()
    [900.0]
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be . or , and not {decimal!r}.")
    if all_machines and machine is not None:
        raise InputError("--all-machines plans every machine, and --machine only one. Drop one of them.")
    hours = MachineHours.stated(hours_per_unit, shifts, start, until, holidays, closed, timezone)
    own_columns = checked_columns({} if columns is None else columns, "read_products")
    known = [*PRODUCT_KINDS, *HISTORY_KINDS, *CHANGEOVER_KINDS, *BUYER_KINDS, *DATED_KINDS]
    known += [*ALTERNATIVE_COLUMNS, *own_columns]
    options = ReadingOptions(decimal, encoding, chosen_headers(column, known))
    changeover_files = each_of(changeovers)
    past_sales = None if demand_history is None else open_demand_history(demand_history, options)
    has_demand = buyers is not None or past_sales is not None
    dated = DatedFiles.opened(forecast, orders, options)
    vocabulary = _vocabulary(options, own_columns, bool(changeover_files), has_demand or bool(dated.grids))
    grid = open_grids(source, vocabulary, decimal, encoding, sheet)[0]
    if not has_demand:
        dated.add_demand(grid, vocabulary, options, hours.general, machine)
    files = _Files(source, history, changeover_files, buyers, past_sales, dated)
    read = partial(_read, files, hours, time_unit, own_columns, columns is not None, machine)
    can_read_twice = not any(map(_is_pipe, (history, buyers, *changeover_files)))
    if all_machines is None and machine is None and can_read_twice and may_be_plant(grid, vocabulary):
        return _read_either_way(read, grid, options)
    return read(grid, options, bool(all_machines))


class _Files(NamedTuple):
    """The product table and the files that go with it."""

    source: Source
    history: Source | None
    changeovers: Sequence[Source]
    buyers: Source | None
    past_sales: Grid | None
    dated: DatedFiles


def _read_either_way(
    read: Callable[[Grid, ReadingOptions, bool], Products], grid: Grid, options: ReadingOptions
) -> Products:
    """Return a table that serves a problem with or without `all_machines`, as far as it can be read in each way."""
    try:
        for_one_machine = read(deepcopy(grid), deepcopy(options), False)
    except InputError as error:
        if "--all-machines" not in str(error):
            raise
        return read(grid, options, True)
    try:
        return replace(for_one_machine, as_plant=read(grid, options, True))
    except InputError as error:
        return replace(for_one_machine, as_plant=str(error))


def _read(
    files: _Files,
    hours: MachineHours,
    time_unit: str | None,
    own_columns: Mapping[str, float | None],
    any_process: bool,
    machine: str | None,
    grid: Grid,
    options: ReadingOptions,
    all_machines: bool,
) -> Products:
    """Return the products in a grid, with all that the other files say of them."""
    source, history, changeover_files, buyers, past_sales, dated = files
    past_sales = deepcopy(past_sales)  # reading changes a grid, and the table may be read in two ways
    working_time = hours.general if all_machines else hours.of_only_machine(machine)
    plan_units = PlanUnits(working_time)
    if time_unit:
        plan_units.time = time_unit_of(printable(time_unit.strip(), 30))
    plan_units.time = take_time_unit(grid, plan_units.time)

    stored = stored_inputs(
        source,
        grid,
        has_changeovers=bool(changeover_files),
        has_history=history is not None,
        has_buyers=buyers is not None,
    )
    plan_units.warnings += stored.warnings
    changeover_tables = changeover_files or stored.changeovers
    past_lots = stored.history if history is None else history
    buyer_source = stored.buyers if buyers is None else buyers
    _prefer_exact_headers(options, grid.headers, history, changeover_files, buyers, past_sales)
    has_demand = buyer_source is not None or past_sales is not None
    vocabulary = _vocabulary(options, own_columns, has_changeovers=bool(changeover_tables), has_demand=has_demand)

    alternatives = alternative_columns(grid, vocabulary, options)
    if all_machines:
        fill_product_cells(grid, vocabulary, options, own_columns, alternatives)
    table = Table(grid, vocabulary, options, own_columns)
    buyer_table = None
    if buyer_source is not None:
        buyer_table = buyer_table_of(buyer_source, options, has_machines=machine is not None)
        take_units_of_demand(buyer_table, table, plan_units)
    if past_sales is not None:
        choose_time_unit(past_sales, table, plan_units, options)
    if past_lots is None and past_sales is None and not changeover_tables:  # or else a header may be one of theirs
        options.require_chosen_headers()
    if all_machines:
        with_demand = partial(_with_demand, buyer_table, past_sales, options, table, plan_units)
        side_tables = SideTables(with_demand, past_lots, changeover_tables, stored.hours)
        products = plant_of(table, alternatives, side_tables, hours, plan_units, options)
        products = dated.attached(products, table, plan_units, options, machine)
        options.require_chosen_headers()
        products = products.with_machine_tables(lambda products: products.with_columns(own_columns))
        return _with_source_columns(products, table, options).with_columns(own_columns)

    warn_of_unused_alternatives(table, alternatives)
    # The rates are checked once the buyers or the past sales have given the demand, and the lots the defect rates.
    unchecked_until_history = any_process or past_lots is not None
    only_changeovers_have_machines = bool(changeover_files) and "machine" not in table.texts
    products = products_of(
        table,
        plan_units,
        None if only_changeovers_have_machines else machine,
        list(vocabulary.required),
        any_process=unchecked_until_history or has_demand,
    )
    if has_demand:
        products = _with_demand(buyer_table, past_sales, options, table, plan_units, products, Plant.of(table, machine))
        products = _with_rates_checked(products, past_sales, unchecked_until_history)
    if past_lots is not None:
        products = with_history(products, past_lots, options, Plant.of(table, machine), any_process)
    if changeover_tables:
        products = with_changeovers(products, changeover_tables, options, plan_units, Plant.of(table, machine))
    products = dated.attached(products, table, plan_units, options, machine)
    options.require_chosen_headers()

    products = _with_source_columns(products, table, options)
    return products.with_columns(own_columns) if own_columns else products


def _with_demand(
    buyer_table: Table | None,
    past_sales: Grid | None,
    options: ReadingOptions,
    table: Table,
    plan_units: PlanUnits,
    products: Products,
    plant: Plant,
) -> Products:
    """Return the products with their buyers and their past sales, whose demand counts before any other."""
    buyers_have_demand = buyer_table is not None and "demand" in buyer_table.stated
    if buyer_table is not None and buyers_have_demand:
        products = with_buyers(products, buyer_table, table, plan_units, plant)
    if past_sales is not None:
        products = with_demand_history(products, past_sales, options, table, plan_units, plant)
    if buyer_table is not None and not buyers_have_demand:  # their shares need a demand to divide
        products = with_buyers(products, buyer_table, table, plan_units, plant)
    return products


def _with_rates_checked(products: Products, past_sales: Grid | None, any_process: bool) -> Products:
    """Hold the rates against the demand, and say where that came from if the table does not show it."""
    try:
        return products.revised(any_process=any_process)
    except InputError as error:
        if past_sales is None:
            raise
        origin = f"The demand is that of {past_sales.source}, per {products.time_unit}."
        raise InputError(f"{error}\n{origin} If the rates are per another time, give that with --time-unit.") from None


def _vocabulary(
    options: ReadingOptions, own_columns: Collection[str], has_changeovers: bool, has_demand: bool
) -> Vocabulary:
    """Return the vocabulary of the product table. Other files may give every setup's cost, and the demand."""
    required = list(REQUIRED)
    if has_changeovers:
        required.remove("setup_cost")
    if has_demand:
        required.remove("demand")
    return Vocabulary("products", PRODUCT_KINDS, required, options.chosen_among([*PRODUCT_KINDS, *own_columns]))


def _prefer_exact_headers(
    options: ReadingOptions,
    headers: Sequence[str],
    history: Source | None,
    changeover_files: Sequence[Source],
    buyers: Source | None,
    past_sales: Grid | None,
) -> None:
    """Keep a `--column "Scrap="` that is meant for another file's "Scrap" from the product table's "Scrap (%)"."""
    addresses = options.loosely_matched(headers)
    if not addresses:
        return
    if past_sales is not None:
        options.confine(addresses, "demand-history", past_sales.headers)
    others = [(file, Vocabulary("history", HISTORY_KINDS, ["product"])) for file in each_of(history)]
    others += [(file, ChangeoverVocabulary()) for file in changeover_files]
    others += [(file, buyer_vocabulary(ReadingOptions())) for file in each_of(buyers)]
    for file, vocabulary in others:
        if _is_pipe(file):
            continue
        with suppress(InputError):  # the proper reading reports it
            for grid in open_grids(file, vocabulary, options.decimal, options.encoding):
                options.confine(addresses, vocabulary.table_kind, grid.headers)


def _is_pipe(file: Source | None) -> bool:
    """Return whether a source is a path that can be read only once."""
    return isinstance(file, str | os.PathLike) and not os.path.isfile(file)


def _with_source_columns(products: Products, table: Table, options: ReadingOptions) -> Products:
    """Return the products with a warning of the ignored columns in all the files, and with the known ones' headers."""
    known = {
        name: options.singled_out(table.file_column(position), is_in_use=True)
        for name, position in table.positions.items()
    }
    ignored = [options.singled_out(column) for column in dict.fromkeys(options.ignored)]
    return replace(with_ignored(products, ignored), undeclared=known)
