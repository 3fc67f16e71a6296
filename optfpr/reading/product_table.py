"""Makes validated products of a table's rows, in the plan's units."""

from collections.abc import Mapping, Sequence

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS, MAX_PRODUCTS, PROTECTION_COLUMNS
from optfpr.domain.faults import Faults
from optfpr.domain.own_columns import ignored_note
from optfpr.domain.products import Products, too_many_products
from optfpr.domain.wording import listing
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.extra_columns import ExtraColumn
from optfpr.reading.grid import Grid
from optfpr.reading.limit_columns import LIMIT_COLUMNS, converted_limits
from optfpr.reading.name_column import take_likely_names
from optfpr.reading.product_rows import (
    check_names,
    lone_blank_notes,
    rows_on_machine,
    rows_without_summaries,
    writable_descriptions,
)
from optfpr.reading.protection_columns import converted_protection
from optfpr.reading.row_measures import note_on_counting
from optfpr.reading.stated import StatedColumn
from optfpr.reading.table import Table
from optfpr.reading.unit_cells import UnitCells


def products_of(
    table: Table, plan_units: PlanUnits, machine: str | None, required: Sequence[str], any_process: bool
) -> Products:
    """Return the products that a table holds, or raise with all that is wrong with it."""
    grid = table.grid
    given = converted_cells(table, plan_units, machine)
    names = table.texts.get("product")
    evidence = dict(given)
    if "demand" not in required:  # the buyers may give it, so a row that lacks it is no more like a summary
        evidence["demand"] = np.nan_to_num(given.get("demand", np.zeros(grid.row_count)))
    kept = rows_without_summaries(grid, names, evidence)
    if len(kept) > MAX_PRODUCTS:
        raise too_many_products(grid.source)
    kept, machine_warnings = rows_on_machine(table, kept, machine)
    faults = table.faults(plan_units, kept, None if names is None else names[kept])
    if names is not None:
        check_names(names[kept], faults, suggest_machine=bool(machine_warnings))
    return products_at(table, plan_units, given, kept, faults, required, any_process, machine_warnings)


def converted_cells(table: Table, plan_units: PlanUnits, machine: str | None) -> dict[str, np.ndarray]:
    """Return the table's numbers in the plan's units. If no header says which column has the names, look for it."""
    if plan_units.time is None:
        _require_one_reading_of_periods(table, plan_units)
    given = converted_columns(table.in_row_measures(plan_units), plan_units)
    if "product" not in table.texts:
        take_likely_names(table, given, machine)
    return given


def products_at(
    table: Table,
    plan_units: PlanUnits,
    given: Mapping[str, np.ndarray],
    kept: np.ndarray,
    faults: Faults,
    required: Sequence[str],
    any_process: bool,
    warnings: Sequence[str] = (),
) -> Products:
    """Return the products in the rows at the positions `kept`, or raise with their faults and the `faults` so far."""
    grid = table.grid
    names = table.texts.get("product")
    if len(kept) < grid.row_count:
        given = {name: values[kept] for name, values in given.items()}
        if names is not None:
            names = names[kept]

    ignored, claimable = _unread_columns(table, kept, plan_units)
    has_lone_price_unit = "price_unit" in table.stated and "unit_cost" not in table.stated
    table.record_ignored(kept, ["price_unit"] if has_lone_price_unit else [])
    if counting := table.layout.units.counting:
        grid.notes.append(note_on_counting(counting.take(kept)))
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
        warnings=(*warnings, *table.warnings, *plan_units.warnings, *plan_units.working_time.warnings()),
        time_unit=plan_units.time,
        spare=ignored,
        any_process=any_process,
        required=tuple(required),
        labels=labels,
        claimable=claimable,
        working_time=plan_units.working_time,
        turned=grid.turned,
    )


def positions_in(table: Table, products: Products) -> np.ndarray:
    """Return the position of each product's row in the table that it was read from."""
    return np.flatnonzero(np.isin(table.grid.row_numbers, products.rows))


def counting_of(table: Table, products: Products) -> UnitCells | None:
    """Return what each product is counted in, as other files' messages name that, if its table has such a column."""
    counting = table.layout.units.counting
    if counting is None:
        return None
    by_product = counting.take(positions_in(table, products))
    return by_product._replace(header=f"{counting.header} of {products.source}", address=f"products:{counting.address}")


def cells_with_demand(
    products: Products, table: Table, plan_units: PlanUnits, demand: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the products' cells with this demand. A stock that their table states as days of demand follows it."""
    positions = positions_in(table, products)
    demand_by_row = np.full(table.grid.row_count, np.nan)
    demand_by_row[positions] = demand
    unheard = plan_units.with_no_messages()  # the first reading has said it all
    limits = {name: column for name, column in table.in_row_measures(unheard).items() if name in LIMIT_COLUMNS}
    converted = converted_limits(limits, unheard, demand_by_row)
    return {**products.given, "demand": demand, **{name: values[positions] for name, values in converted.items()}}


def _require_one_reading_of_periods(table: Table, plan_units: PlanUnits) -> None:
    """Record a fault if a column gives each demand a period of its own, while other rates state none.

    Those could be per their own row's period, or all per the same.
    """
    if "demand" not in table.stated or not table.unit_columns_of(table.positions["demand"]):
        return
    periods = list(dict.fromkeys(unit.time for unit, _ in table.stated["demand"].parts if unit.time))
    silent = [
        column.quoted_header
        for column in table.stated.values()
        if column.kind in ("flow", "holding", "time") and not all(unit.time for unit, _ in column.parts)
    ]
    if len(periods) > 1 and silent:
        plan_units.faults.append(
            f"the demands are per {' and per '.join(periods)}, so it is open what time unit {listing(silent, 9, 62)} "
            f"may have; add it to each header, or give it for all, as in --time-unit {periods[0]}"
        )


def converted_columns(stated: Mapping[str, StatedColumn], plan_units: PlanUnits) -> dict[str, np.ndarray]:
    """Choose the plan's units, and return the table's numeric columns in them."""
    limits = {name: column for name, column in stated.items() if name in LIMIT_COLUMNS}
    protection = {name: column for name, column in stated.items() if name in PROTECTION_COLUMNS}
    others = {name: column for name, column in stated.items() if name not in limits and name not in protection}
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
    given |= converted_protection(protection, plan_units, stated.get("demand"))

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
    counting = layout.units.counting and layout.units.counting.take(kept)

    def unread(position: int) -> ExtraColumn:
        header = layout.unknown.get(position) or table.header_as_chosen(position)
        cells = grid.columns[position][kept]
        alone = Grid(grid.source, [header], [cells], row_numbers, usual_decimal=grid.usual_decimal)
        unit_columns = [units.take(kept) for units in table.unit_columns_of(position)]
        return ExtraColumn(header, alone, table.decimal, plan_units, unit_columns, counting)

    claimable = {heading.column: i for i, heading in layout.headings.items() if heading.column in CLAIMABLE_COLUMNS}
    claimable |= layout.claimed
    ignored = tuple(unread(position) for position in layout.unknown if position not in claimable.values())
    return ignored, {name: unread(position) for name, position in claimable.items()}
