"""Reads a product table, from a file or a DataFrame, into validated products."""

import datetime
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, MAX_PRODUCTS, REQUIRED, Kind
from optfpr.domain.errors import InputError
from optfpr.domain.own_columns import ignored_note
from optfpr.domain.products import Products, too_many_products
from optfpr.domain.user_code import checked_columns
from optfpr.domain.wording import listing, nearest, printable
from optfpr.domain.working_time import WorkingTime, each_of
from optfpr.reading.changeover_rules import CHANGEOVER_KINDS
from optfpr.reading.changeovers import with_changeovers
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.extra_columns import ExtraColumn
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.headers import Vocabulary, own_heading
from optfpr.reading.history import HISTORY_KINDS, with_history
from optfpr.reading.limit_columns import LIMIT_COLUMNS, converted_limits
from optfpr.reading.product_rows import (
    check_names,
    lone_blank_notes,
    rows_on_machine,
    rows_without_summaries,
    writable_descriptions,
)
from optfpr.reading.stated import StatedColumn
from optfpr.reading.table import ReadingOptions, Table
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
    shifts: str | Sequence[str] | None = None,
    start: Date | None = None,
    until: Date | None = None,
    holidays: str | Sequence[str] | None = None,
    closed: Date | Sequence[Date] | None = None,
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
        column: what headers stand for, as {"Qty": "demand"} or ["Qty=demand (t/year)"]. "" leaves one out.
        machine: keep only the products with this name in the column `machine`.
        history: a table of past lots, whose defect rates replace the defect columns.
        changeovers: one or more lists or matrices of setups that depend on the product before.
        shifts: the working time, such as "Mon-Fri 06:00-22:00", or a list of such.
        start, until: the first and the last day of a dated schedule.
        holidays: a country's or a region's code, such as "US" or "DE-BY", whose holidays are closed; or a list of such.
        closed: other closed days, such as "2027-08-02..2027-08-13", or a list of such.

    Raises:
        InputError: with the faults by row and column.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"Monthly usage": [75], "Output p.a.": 4000, "K": "$1,200.00", "h ($/unit/year)": 3})
    >>> read_products(table, time_unit="year")["demand"].tolist()
    [900.0]
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be . or , and not {decimal!r}.")
    working_time = WorkingTime.stated(hours_per_unit, shifts, start, until, holidays, closed)
    own_columns = checked_columns({} if columns is None else columns, "read_products")
    options = ReadingOptions(decimal, encoding, _chosen_headers(column, own_columns))
    changeover_files = each_of(changeovers)
    required = list(REQUIRED)
    if changeover_files:
        required.remove("setup_cost")

    vocabulary = Vocabulary("products", PRODUCT_KINDS, required, options.chosen)
    grid = open_grids(source, vocabulary, decimal, encoding, sheet)[0]
    table = Table(grid, vocabulary, options, own_columns)
    if history is None and not changeover_files:  # or else a header may be one of theirs
        options.require_chosen_headers()
    plan_units = PlanUnits(working_time)
    if time_unit:
        plan_units.time = time_unit_of(printable(time_unit.strip(), 30))

    any_process = columns is not None
    # With a history, the rates are checked once that has given the defect rates.
    products = _products(table, plan_units, machine, required, any_process=any_process or history is not None)
    elsewhere: set[str] = set()  # the names that may belong to other machines
    if machine:
        elsewhere = {*table.texts.get("product", ()), *table.texts.get("family", ())}
    if history is not None:
        products = with_history(products, history, options, elsewhere, any_process)
    if changeover_files:
        products = with_changeovers(products, changeover_files, options, plan_units, elsewhere)
    options.require_chosen_headers()
    return products.with_columns(own_columns) if own_columns else products


def _chosen_headers(option: Mapping[str, str] | Sequence[str] | None, own_columns: Collection[str]) -> dict[str, str]:
    """Return what `--column` maps each header to: a column, perhaps with units, or "" to leave it out."""
    if isinstance(option, Mapping):
        texts = [f"{header}={target or ''}" for header, target in option.items()]
    else:
        texts = [str(text) for text in each_of(option)]
    known = [*PRODUCT_KINDS, *HISTORY_KINDS, *CHANGEOVER_KINDS, *own_columns]
    chosen = {}
    for text in texts:
        header, equals_sign, target = (part.strip() for part in text.rpartition("="))
        if not equals_sign or not header:
            raise InputError(f'--column {printable(text, 60)}: write HEADER=COLUMN, as in --column "Qty=demand".')
        if target and not any(own_heading(target, name) for name in known):
            match = nearest(target, known)
            hint = f"Did you mean {match}?" if match else f"The columns are {', '.join(known)}."
            raise InputError(f"--column {printable(text, 60)}: there is no such column. {hint}")
        chosen[header] = target
    return chosen


def _products(
    table: Table, plan_units: PlanUnits, machine: str | None, required: Sequence[str], any_process: bool
) -> Products:
    """Return the products that a table holds, or raise with all that is wrong with it."""
    grid = table.grid
    names = table.texts.get("product")
    given = _converted(table.stated, plan_units)
    kept = rows_without_summaries(grid, names, given)
    if len(kept) > MAX_PRODUCTS:
        raise too_many_products(grid.source)
    kept, machine_warnings = rows_on_machine(table, kept, machine)
    if len(kept) < grid.row_count:
        given = {name: values[kept] for name, values in given.items()}
        if names is not None:
            names = names[kept]

    faults = table.faults(plan_units, kept, names)
    if names is not None:
        check_names(names, faults, suggest_machine=bool(machine_warnings))
    ignored, claimable = _unread_columns(table, kept, plan_units)
    notes = (
        *grid.notes,
        *plan_units.notes,
        *lone_blank_notes(table, kept, given, names),
        *_hidden_row_notes(grid, kept),
        *ignored_note([column.header for column in ignored]),
    )
    labels = {name: texts[kept] for name, texts in table.texts.items() if name != "product"}
    if "description" in labels:
        labels["description"] = writable_descriptions(labels["description"])
    return Products.checked(
        given,
        faults,
        notes=notes,
        warnings=(*machine_warnings, *table.layout.warnings, *plan_units.working_time.warnings()),
        time_unit=plan_units.time,
        spare=ignored,
        any_process=any_process,
        required=tuple(required),
        labels=labels,
        claimable=claimable,
        working_time=plan_units.working_time,
        turned=grid.turned,
    )


def _converted(stated: Mapping[str, StatedColumn], plan_units: PlanUnits) -> dict[str, np.ndarray]:
    """Choose the plan's units, and return the table's numeric columns in them."""
    limits = {name: column for name, column in stated.items() if name in LIMIT_COLUMNS}
    others = {name: column for name, column in stated.items() if name not in LIMIT_COLUMNS}
    plan_units.choose_from(others)

    # The unit cost comes first, since a holding cost may be a percentage of it.
    unit_costs = _unit_costs(others, plan_units)
    given = {}
    for name, column in others.items():
        if name not in ("unit_cost", "price_unit"):
            given[name] = plan_units.converted(column, unit_costs)
    if unit_costs is not None:
        given["unit_cost"] = unit_costs
        _silence_faults_that_follow(stated["unit_cost"], others)
    given |= converted_limits(limits, plan_units, given.get("demand"))

    working_time = plan_units.working_time
    if working_time.start is not None and not working_time.count("hour", plan_units.time):
        plan_units.faults.append("--start needs to know what the rates are per; give that, as in --time-unit year")
    return {name: given[name] for name in stated if name != "price_unit"}


def _unit_costs(stated: Mapping[str, StatedColumn], plan_units: PlanUnits) -> np.ndarray | None:
    """Return the cost of one unit, if the table has a unit cost. A column `price_unit` says how many it is for."""
    price_units = plan_units.converted(stated["price_unit"]) if "price_unit" in stated else None
    if "unit_cost" not in stated:
        return None
    costs = plan_units.converted(stated["unit_cost"])
    if price_units is None:
        return costs
    plan_units.note(f"Converted {stated['unit_cost'].quoted_header}: divided by {stated['price_unit'].quoted_header}.")
    return costs / np.where(price_units > 0, price_units, 1)


def _silence_faults_that_follow(unit_cost: StatedColumn, columns: Mapping[str, StatedColumn]) -> None:
    """Keep a cell from reporting that it lacks a unit cost, where the unit cost has a fault of its own."""
    for position in unit_cost.faults:
        for column in columns.values():
            if column is not unit_cost and "unit_cost" in column.faults.get(position, ""):
                column.faults[position] = ""


def _hidden_row_notes(grid: Grid, kept: np.ndarray) -> list[str]:
    """Return a note on the hidden rows among those at the positions `kept`, if there are any."""
    row_numbers = grid.row_numbers[kept]
    hidden = row_numbers[np.isin(row_numbers, grid.hidden_rows)].tolist()
    if not hidden:
        return []
    return [f"Hidden rows are planned too: {listing(hidden, 10)}. Delete any that should not be."]


def _unread_columns(
    table: Table, kept: np.ndarray, plan_units: PlanUnits
) -> tuple[tuple[ExtraColumn, ...], dict[str, ExtraColumn]]:
    """Return what a variant or an extension may ask for: the ignored columns, and the claimable ones by name."""
    grid = table.grid
    layout = table.layout
    row_numbers = grid.row_numbers[kept]

    def unread(position: int) -> ExtraColumn:
        header = layout.unknown.get(position) or table.header_as_chosen(position)
        cells = grid.columns[position][kept]
        alone = Grid(grid.source, [header], [cells], row_numbers, usual_decimal=grid.usual_decimal)
        return ExtraColumn(header, alone, table.decimal, plan_units)

    claimable = {heading.column: i for i, heading in layout.headings.items() if heading.column in CLAIMABLE_COLUMNS}
    claimable |= layout.claimed
    ignored = tuple(unread(position) for position in layout.unknown if position not in claimable.values())
    return ignored, {name: unread(position) for name, position in claimable.items()}
