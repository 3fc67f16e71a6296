"""Makes a table for each machine of a plant, with the products that it can make."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.columns import MACHINE_COLUMNS, MOST_MACHINES
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.history import History
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.products import Machine, Products
from optfpr.domain.table_rules import check_cells
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import WEEKS
from optfpr.reading.changeovers import open_rule_tables, with_rules
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.formats.opening import Source
from optfpr.reading.grid import Grid, are_empty
from optfpr.reading.headers import Heading, Vocabulary
from optfpr.reading.history import PastLots, past_lots
from optfpr.reading.lookalikes import holds_text
from optfpr.reading.machine_names import MachineNames
from optfpr.reading.machines.alternatives import stated_alternatives
from optfpr.reading.machines.hours import MachineHours
from optfpr.reading.machines.product_cells import check_agreement, product_numbers, similar_name_warnings
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant, machine_key
from optfpr.reading.product_rows import check_spelling
from optfpr.reading.product_table import cells_with_demand, converted_cells, converted_columns, products_at
from optfpr.reading.row_measures import in_row_measures
from optfpr.reading.summaries.names import summary_kind_of
from optfpr.reading.table import Table, texts_of

MOST_ROWS = 50_000
_FROM_PAST_SALES = ("demand_sd", "forecast_error")


class SideTables(NamedTuple):
    """The tables that go with a plant's."""

    with_demand: Callable[[Products, Plant], Products]  # from the buyers and the past sales, if there are any
    history: Source | Grid | None
    changeovers: Sequence[Source | Grid]


def may_be_plant(grid: Grid, vocabulary: Vocabulary) -> bool:
    """Return whether a table has a column of machines, and is short enough for a plant's."""
    return grid.row_count <= MOST_ROWS and "machine" in vocabulary.columns_named(grid.headers)


def plant_of(
    table: Table,
    alternatives: Mapping[int, Heading],
    side_tables: SideTables,
    hours: MachineHours,
    plan_units: PlanUnits,
    options: ReadingOptions,
) -> Products:
    """Return a table with each product once, and in its `machines` a table for each machine.

    The rates are left for `Problem` to check, since a product needs only one machine that is fast enough.
    """
    rows = _PlantRows(table, alternatives, plan_units)
    hours = hours.for_machines(rows.machines, table.grid.source)
    products = rows.first_rows()
    all_names = {*table.texts["product"], *table.texts.get("family", ())}
    plant = Plant(None, rows.machines, all_names, has_likely_names=False, is_whole=True)
    as_stated = products
    products = side_tables.with_demand(as_stated, plant._replace(elsewhere=set()))
    lots = None if side_tables.history is None else past_lots(products, side_tables.history, options, plant)
    rule_tables, notes = open_rule_tables(products, side_tables.changeovers, options, plant)
    warnings = []
    if lots is not None:
        notes += lots.notes
        warnings += lots.warnings + _strange_machine_warnings(lots, rows.machines)

    machines = []
    for name in rows.machines:
        units = replace(plan_units.with_no_messages(), working_time=hours.of(name))
        _require_shared_time_unit(name, units, plan_units)
        machine = rows.machine(name, units)
        own = machine.products
        if products is not as_stated:
            cells = cells_with_demand(own, table, plan_units, products["demand"][machine.positions])
            shared = products.only(machine.positions)
            cells |= {column: values for column, values in shared.given.items() if column in _FROM_PAST_SALES}
            own = own.revised(cells, buyers=shared.buyers, required=products.required)
        if lots is not None:
            own = own.revised(history=_history_on(machine, lots, len(products)))
        if rule_tables:
            own = with_rules(own, rule_tables, units, plant)
        has_own_hours = units.working_time != plan_units.working_time
        if has_own_hours and not rows.has_rates_by_the_clock:
            warnings.append(_unused_hours_warning(name, units))
        new_notes = [note for note in (*units.notes, *own.notes) if note not in (*products.notes, *notes)]
        notes += [f"On {printable(name, 40)}: {note}" if has_own_hours else note for note in new_notes]
        warnings += [*own.warnings, *units.working_time.warnings()]
        machines.append(machine._replace(products=replace(own, notes=(), warnings=())))
    return replace(
        products,
        machines=tuple(machines),
        notes=tuple(dict.fromkeys([*products.notes, *notes])),
        warnings=tuple(dict.fromkeys([*products.warnings, *warnings])),
    )


class _PlantRows:
    """The rows of a plant's table, which have been checked together. Each names one machine, or several."""

    def __init__(self, table: Table, alternatives: Mapping[int, Heading], plan_units: PlanUnits) -> None:
        grid = table.grid
        for position in alternatives:
            table.layout.unknown.pop(position, None)
        self._table = table
        self._plan_units = plan_units
        self._required = list(table.vocabulary.required)
        self._given = converted_cells(table, plan_units, None)
        _require_plant_columns(table)
        self._kept = _rows_of_products(table)
        table.warnings += similar_name_warnings(table.texts["product"][self._kept])
        self._alternatives = stated_alternatives(table, alternatives)
        self._product = product_numbers(table.texts["product"][self._kept])
        self._is_first = ~pd.Series(self._product).duplicated().to_numpy()

        others = [texts_of(grid.columns[i]) for i, heading in alternatives.items() if heading.column == "machine"]
        texts = np.column_stack([table.texts["machine"], *(others or [np.full(grid.row_count, "", object)])])
        self._cells = texts[self._kept]  # each row's machines, and its alternatives or ""
        names = MachineNames.of(self._cells.ravel().tolist(), np.repeat(self._product, 2).tolist())
        grid.notes += names.notes
        table.warnings += names.warnings
        self._in_cell = names.in_cell
        self._first_machine = np.array([next(iter(names.in_cell[text]), "") for text in self._cells[:, 0]], object)
        self.machines = sorted(names.machines, key=_natural_order)
        self._check()

    @property
    def has_rates_by_the_clock(self) -> bool:
        """Whether any run rate is per a unit of working time, so that more hours make more."""
        return any(unit.time and unit.time not in WEEKS for unit, _ in self._table.stated["production_rate"].parts)

    def _check(self) -> None:
        """Raise with all that is wrong with any row."""
        table = self._table
        kept = self._kept
        if len(self.machines) > MOST_MACHINES or len(kept) > MOST_ROWS:
            raise InputError(
                f"--all-machines takes at most {MOST_MACHINES} machines and {MOST_ROWS:,} rows, which is the limit. "
                f"Split {table.grid.source} into groups of machines that share no product."
            )
        for_others = self._for_alternatives(self._plan_units)
        faults = self._faults(kept, self._plan_units)
        check_spelling(table.texts["product"][kept], "product", faults)
        check_spelling(self._cells[:, 0], "machine", faults)
        check_agreement(table, self._given, kept, faults)
        self._flag_repeated_pairs(faults)
        has_other = ~are_empty(self._cells[:, 1])
        for name, column in self._alternatives.items():
            values = for_others[name][kept]
            of_cells = {i: column.faults[at] for i, at in enumerate(kept.tolist()) if at in column.faults}
            faults.flag_cells(f"alt_{name}", of_cells)
            faults.flag(~has_other & (values > 0), f"alt_{name}", "has no alt_machine; name it, or clear this cell")
            is_too_low = values <= 0 if name == "production_rate" else values < 0
            faults.flag(has_other & is_too_low, f"alt_{name}", "must be above 0, or empty for the first machine's")
        with np.errstate(all="ignore"):
            check_cells({name: values[kept] for name, values in self._given.items()}, self._required, faults)
        faults.raise_if_any()
        other_rates = for_others.get("production_rate", np.full(table.grid.row_count, np.nan))
        if np.isnan(other_rates[kept[has_other]]).any():
            table.grid.notes.append("Took a product without an alt_production_rate to be as fast on its alt_machine.")

    def _flag_repeated_pairs(self, faults: Faults) -> None:
        first_rows: dict[tuple[int, str], int] = {}
        for side, column in enumerate(("machine", "alt_machine")):
            texts = {}
            for i, (product, text) in enumerate(zip(self._product.tolist(), self._cells[:, side], strict=True)):
                for machine in self._in_cell[text]:
                    if (product, machine) in first_rows:
                        place = self._table.grid.place(self._kept[first_rows[product, machine]])
                        texts[i] = f"{place} has this product on {printable(machine, 40)} already; keep one of the two"
                    first_rows.setdefault((product, machine), i)
            faults.flag_cells(column, texts)

    def _faults(self, positions: np.ndarray, units: PlanUnits) -> Faults:
        return self._table.faults(units, positions, self._table.texts["product"][positions])

    def _for_alternatives(self, units: PlanUnits) -> dict[str, np.ndarray]:
        """Return the columns for the rows' other machines in these units."""
        counting = self._table.layout.units.counting
        columns = self._alternatives.items()
        return {name: units.converted(in_row_measures(column, counting, units)) for name, column in columns}

    def first_rows(self) -> Products:
        """Return each product as its first row has it."""
        positions = self._kept[self._is_first]
        faults = self._faults(positions, self._plan_units)
        products = products_at(self._table, self._plan_units, self._given, positions, faults, self._required, True)
        return replace(products, labels={**products.labels, "machine": self._first_machine[self._is_first]})

    def machine(self, name: str, units: PlanUnits) -> Machine:
        """Return a machine with the products that it can make. Its own columns are converted by its own hours."""
        table = self._table
        given = dict(self._given)
        if units.working_time != self._plan_units.working_time:
            converted = converted_columns(table.in_row_measures(units), units)
            given |= {column: values for column, values in converted.items() if column in MACHINE_COLUMNS}
        texts = [text for text, machines in self._in_cell.items() if name in machines]
        is_named = pd.DataFrame(self._cells).isin(texts).to_numpy()
        as_other = self._kept[is_named[:, 1]]
        for column, values in self._for_alternatives(units).items():
            stated = as_other[~np.isnan(values[as_other])]
            given[column] = given.get(column, np.full(len(values), np.nan)).copy()
            given[column][stated] = values[stated]

        rows = np.flatnonzero(is_named.any(axis=1))
        positions = self._kept[rows]
        products = products_at(table, units, given, positions, self._faults(positions, units), self._required, True)
        labels = {**products.labels, "machine": np.full(len(rows), name, object)}
        names = table.texts["product"][self._kept[self._is_first]][self._product[rows]]  # as each is first spelt
        products = replace(products, names=names, labels=labels, notes=(), warnings=())
        is_first = self._is_first[rows] & (self._first_machine[rows] == name)
        return Machine(name, products, self._product[rows], is_first)


def _require_plant_columns(table: Table) -> None:
    """Raise unless a table says which product and which machine each row is for."""
    if not table.grid.row_count:
        raise InputError(f"{table.grid.source} has no products. Add a row for each product and machine.")
    for column in ("machine", "product"):
        if column not in table.texts:
            unused = [position for position in table.layout.unexplained if holds_text(table.grid.columns[position])]
            example = column_option(table.file_column(unused[0]).column.address if unused else "HEADER", column)
            raise InputError(
                f"--all-machines needs the column {column}, which {table.grid.source} lacks. Add it, or name its "
                f"header, as in {example}."
            )


def _rows_of_products(table: Table) -> np.ndarray:
    """Return the positions of the rows that are no summaries, and note those that are.

    A plant's rows repeat each other's numbers, so a summary is known by its words: "Total" alone, or with no machine.
    """
    grid = table.grid
    machines = {name.strip().casefold() for name in table.texts["machine"].tolist()}
    skipped = {}
    for position, (name, machine) in enumerate(zip(table.texts["product"], table.texts["machine"], strict=True)):
        label = name.strip() or machine.strip()
        other_words = [word for word in label.casefold().split() if word not in machines or not name.strip()]
        kind = summary_kind_of(label)
        is_plain_total = len(other_words) == 1 and kind != "other"  # a product may well be called Max
        if kind and (is_plain_total or not (name.strip() and machine.strip())):
            skipped[position] = f"{grid.place(position)} ({printable(label, 40)})"
    if skipped:
        grid.notes.append(f"Skipped {listing(list(skipped.values()), 12, 60)}, a summary.")
    return np.delete(np.arange(grid.row_count), list(skipped))


def _natural_order(name: str) -> list[tuple[int, str]]:
    """Return a key by which "L2" comes before "L10"."""
    return [(len(part), part) if part.isdigit() else (0, part) for part in re.split(r"(\d+)", name.casefold())]


def _require_shared_time_unit(machine: str, units: PlanUnits, plan_units: PlanUnits) -> None:
    """Raise if a machine has its own hours, while the plan counts working days or hours, which would then differ."""
    if units.working_time != plan_units.working_time and plan_units.time not in WEEKS:
        raise InputError(
            f"--shifts gives {printable(machine, 40)} its own hours, so the plan needs a time unit of the calendar, "
            "which is as long on every machine. Give --time-unit week, month or year."
        )


def _unused_hours_warning(machine: str, units: PlanUnits) -> str:
    return (
        f"The hours of {printable(machine, 40)} do not change what it makes in a {units.time}, since production_rate "
        "is not per hour, shift or day. If they should, state the rates per hour."
    )


def _history_on(machine: Machine, lots: PastLots, product_count: int) -> History | None:
    """Return the lots that were made on a machine. A product with none there has those of all its machines."""
    keys = {text: machine_key(text) for text in set(lots.machines.tolist())}
    is_here = np.array([keys[text] == machine_key(machine.name) for text in lots.machines.tolist()], bool)
    counts = is_here | ~np.isin(lots.owners, lots.owners[is_here])
    history = History.of(lots.source, product_count, lots.owners[counts], lots.rates[counts]).take(machine.positions)
    return history if history.counts.any() else None


def _strange_machine_warnings(lots: PastLots, machines: Sequence[str]) -> list[str]:
    known = {"", *map(machine_key, machines)}
    strangers = [text for text in dict.fromkeys(lots.machines.tolist()) if machine_key(text) not in known]
    if not strangers:
        return []
    return [
        f"{lots.source} has lots from {listing(strangers)}, which the plant does not have. They count only where a "
        "machine has none of that product. Check the machines' names."
    ]
