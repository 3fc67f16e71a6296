"""Reads quantities of products by date: past sales, forecasts and orders.

A table has a row for each `product`, `date` and `units`, or a column for each date, or one for each product.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.table_rules import LARGEST
from optfpr.reading.buyer_units import at_positions
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.date_columns import Dates, dates_of, regular_period
from optfpr.reading.date_labels import readings_of
from optfpr.reading.dated_headers import (
    DatedVocabulary,
    date_columns_in_rows,
    has_column_for_each_date,
    product_columns_in_rows,
)
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.headers import DatedKind
from optfpr.reading.lookalikes import distinct_cells
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
from optfpr.reading.row_measures import in_row_measures, naming_row_measures
from optfpr.reading.side_tables import (
    NO_PRODUCT,
    check_product_names,
    column_of_names,
    from_source,
    owners_of,
    reading_notes,
    without_other_machines,
)
from optfpr.reading.summaries.names import summary_kind_of
from optfpr.reading.table import Table
from optfpr.reading.unit_cells import UnitCells
from optfpr.reading.words import WORDS

_RETURN_WORDS = set(WORDS["dated"]["called_returns"])


@dataclass(frozen=True, eq=False)
class DatedQuantities:
    """Quantities of the planned products, in the file's order. Each array has an entry for each quantity.

    Times are local, as datetime64[s]. A product and a date may come several times. In a table with a column for each
    date, an empty cell is a quantity of 0.
    """

    source: str
    product: np.ndarray  # the position among the planned products
    start: np.ndarray  # the moment, if it has a time of day; or else the first moment of the day or the period
    end: np.ndarray  # the first moment after the day or the period; with a time of day it equals `start`
    period: np.ndarray  # what the label names: "moment", "day", "week", "month" or "quarter"
    units: np.ndarray  # in the product's own measure; they may be negative
    is_empty: np.ndarray  # whether a quantity of 0 stands for an empty cell
    rows: np.ndarray  # where each stands in the source, for messages
    # The file's first moment, and the first after its last date or period. Other machines' rows count for these.
    extent: tuple[np.datetime64, np.datetime64]
    has_date_columns: bool
    notes: tuple[str, ...]  # each begins with the source, as each warning does
    warnings: tuple[str, ...]

    @property
    def has_time_of_day(self) -> np.ndarray:
        """Whether each quantity has a time of day, and not only a date or a period."""
        return np.asarray(self.period == "moment")

    def faults(self, product_names: np.ndarray) -> Faults:
        """Return an empty list of faults, which can say where each quantity stands in the source."""
        return Faults(self.source, self.rows, product_names[self.product])


def read_dated_quantities(
    source: Source | Grid,
    table_kind: DatedKind,
    options: ReadingOptions,
    product_names: np.ndarray,
    plant: Plant,
    plan_units: PlanUnits,
    counting: UnitCells | None = None,
) -> DatedQuantities:
    """Read a table of dated quantities, or raise with all that is wrong with it. Other machines' rows are passed over.

    Args:
        options: they gain the file's headers and its ignored columns, of which `read_products` warns at its end.
        product_names: those of the planned products. Nothing else of them need be known yet.
        plan_units: for the measure that the quantities are converted to.
        counting: what each planned product is counted in, if the product table has a column for that.
    """
    table, has_date_columns = _table_of(source, table_kind, options, product_names, plant)
    grid = table.grid
    units = plan_units.with_no_messages()
    _require_columns(table, units)
    names = table.texts["product"]
    labels = _labels_of(table)
    codes, distinct_names = pd.factorize(names)
    owners = owners_of(distinct_names, plant, product_names)[codes]
    is_elsewhere = (owners == NO_PRODUCT) & np.array([name in plant.elsewhere for name in distinct_names], bool)[codes]

    is_summary = _are_summaries(names, labels, table.stated["units"].values, (owners != NO_PRODUCT) | is_elsewhere)
    records = np.flatnonzero(~is_summary)
    if not len(records):
        raise InputError(f"{grid.source} has no quantities. Add a row for each below the header.")
    dates = _dates_of(table, labels[records])
    kept = without_other_machines(table, records[~is_elsewhere[records]], plant, "the rows for")
    among_records = np.searchsorted(records, kept)

    if not dates.faults:
        _drop_period_from_units(table, regular_period(dates.start, dates.period))
    owned = kept[owners[kept] != NO_PRODUCT]
    quantities = np.zeros(grid.row_count)
    quantities[owned] = _converted(table, "units", owned, owners[owned], units, counting)
    if "returns" in table.stated and not has_date_columns:
        returns = np.abs(_converted(table, "returns", owned, owners[owned], units, counting))
        quantities[owned] = np.where(np.isnan(returns), quantities[owned], np.nan_to_num(quantities[owned]) - returns)

    faults = _faults_of(table, units, records, labels, has_date_columns)
    faults.flag_cells("date", dates.faults)
    is_kept = np.isin(records, kept)
    check_product_names(names[records], np.where(is_kept, owners[records], 0), product_names, faults)
    if not has_date_columns:
        faults.flag(np.isnan(quantities[records]) & (not units.faults), "units", "is empty; enter a number")
    faults.raise_if_any()

    _, first_of_row = np.unique(grid.row_numbers[is_summary], return_index=True)
    notes = reading_notes(table, units, np.flatnonzero(is_summary)[first_of_row].tolist())
    units.warnings += _unsigned_return_warnings(table, kept[quantities[kept] > 0], kept[quantities[kept] < 0])
    _record_ignored(table, kept, has_date_columns)
    return DatedQuantities(
        source=grid.source,
        product=owners[kept],
        start=dates.start[among_records],
        end=dates.end[among_records],
        period=dates.period[among_records],
        units=np.nan_to_num(quantities[kept]),
        is_empty=np.isnan(quantities[kept]),
        rows=grid.row_numbers[kept],
        extent=(dates.start.min(), dates.end.max()),
        has_date_columns=has_date_columns,
        notes=(*notes, *from_source(grid, dates.notes)),
        warnings=tuple(from_source(grid, units.warnings)),
    )


def readable_dates(grid: Grid, table_kind: DatedKind, options: ReadingOptions) -> tuple[np.ndarray, np.ndarray]:
    """Return the `start` and the `period` of the dates that can be read, before any product is known.

    The grid and the options stay as they are, for the proper reading to report on.
    """
    unheard = ReadingOptions(options.decimal, options.encoding, options.chosen)
    no_plant = Plant(None, [], set(), has_likely_names=False)
    table, _ = _table_of(replace(grid, notes=[]), table_kind, unheard, np.zeros(0, object), no_plant)
    dates = _dates_of(table, _labels_of(table)) if "date" in table.texts else dates_of(np.zeros(0, object))
    is_read = ~np.isnat(dates.start)
    return dates.start[is_read], dates.period[is_read]


def _table_of(
    source: Source | Grid, table_kind: DatedKind, options: ReadingOptions, product_names: np.ndarray, plant: Plant
) -> tuple[Table, bool]:
    """Return the table with a row for each quantity, and whether the file has a column for each date."""
    has_machines = plant.wanted_machine is not None
    vocabulary = DatedVocabulary(table_kind, options, has_machines)
    grid = source if isinstance(source, Grid) else open_grids(source, vocabulary, options.decimal, options.encoding)[0]
    if "product" not in vocabulary.columns_named(grid.headers):
        position = column_of_names(grid, vocabulary, plant, product_names)
        if position is not None:
            chosen = {**options.chosen, f"{table_kind}:{grid.headers[position]}": "product"}
            vocabulary = DatedVocabulary(table_kind, replace(options, chosen=chosen), has_machines)
    options.record_headers(table_kind, grid.headers)
    if has_column_for_each_date(grid, vocabulary):
        return Table(date_columns_in_rows(grid, vocabulary), vocabulary, options), True
    known = {*plant.positions_by_name(product_names), *plant.elsewhere}
    return Table(product_columns_in_rows(grid, vocabulary, known), vocabulary, options), False


def _require_columns(table: Table, units: PlanUnits) -> None:
    """Raise if the headers have faults. A table without dates may have been meant to have them as its headers."""
    if not table.layout.faults:
        return
    faults = table.faults(units, np.arange(0))
    if "date" not in table.texts:
        faults.heading = (
            f"{table.grid.source} has no dates. Head a column for each with a date or a period and its year, such as "
            "2027-03-01, 2027-W09 or Mar 2027. Or, for a row for each:"
        )
    faults.raise_if_any()


def _labels_of(table: Table) -> np.ndarray:
    """Return each row's date as a text, with its year and its time of day if other columns hold those."""
    labels = table.texts["date"]
    if "year" in table.texts:
        pairs = zip(labels.tolist(), table.texts["year"].tolist(), strict=True)
        labels = np.array([day if readings_of(day) or not day else f"{day} {year}" for day, year in pairs], object)
    if "time_of_day" in table.texts:
        pairs = zip(labels.tolist(), table.texts["time_of_day"].tolist(), strict=True)
        labels = np.array([f"{day.removesuffix(' 00:00:00')} {time}".strip() for day, time in pairs], object)
    return labels


def _dates_of(table: Table, labels: np.ndarray) -> Dates:
    """Read the dates as their header says, or what `--column` puts in its place."""
    position = next(i for i, heading in table.layout.headings.items() if heading.column == "date")
    header = f"{table.grid.headers[position]} {table.header_as_chosen(position)}"
    return dates_of(labels, header, table.file_column(position).column.address)


def _are_summaries(names: np.ndarray, labels: np.ndarray, values: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Return a mask of the rows that are totals or the like.

    Such a row is called so in place of a product or a date. Or it lacks one of those, and holds the sum of the rows
    that agree with it in the other.
    """
    rows = pd.DataFrame({"name": names, "label": labels, "value": np.nan_to_num(values)})
    summary_names = [name for name in set(names[~is_known].tolist()) if summary_kind_of(name)]
    summary_labels = [label for label in set(labels.tolist()) if summary_kind_of(label)]
    is_called_so = ((rows["name"].isin(summary_names) & ~is_known) | rows["label"].isin(summary_labels)).to_numpy()
    lacks_name = (rows["name"].str.strip() == "").to_numpy()
    lacks_date = (rows["label"].str.strip() == "").to_numpy()

    plain = rows[~(is_called_so | lacks_name | lacks_date)]
    sums = np.full(len(rows), plain["value"].sum())
    for key, is_subtotal in (("name", lacks_date & ~lacks_name), ("label", lacks_name & ~lacks_date)):
        by_key = plain.groupby(key)["value"].sum()
        sums[is_subtotal] = by_key.reindex(rows[key][is_subtotal]).to_numpy()
    return np.asarray(is_called_so | ((lacks_name | lacks_date) & np.isclose(rows["value"], sums)))


def _drop_period_from_units(table: Table, period: str | None) -> None:
    """Let a header such as "Weekly sales" stand for a plain quantity, if the dates are that far apart."""
    column = table.stated["units"]
    parts = [(unit._replace(time=None) if unit.time == period else unit, where) for unit, where in column.parts]
    table.stated["units"] = column._replace(parts=parts)


def _converted(
    table: Table, name: str, positions: np.ndarray, owners: np.ndarray, units: PlanUnits, counting: UnitCells | None
) -> np.ndarray:
    """Return a column's numbers at some positions in their products' measures. Those that do not convert get faults."""
    own_counting = table.layout.units.counting and table.layout.units.counting.take(positions)
    products_counting = counting and counting.take(owners)
    if own_counting is not None and products_counting is None and units.measure is None:
        _, first_rows, of_row = np.unique(owners, return_index=True, return_inverse=True)
        products_counting = own_counting.take(first_rows[of_row])
        units.note(f"Took each product to be counted in the unit that its first row has in {own_counting.header}.")

    column = naming_row_measures(at_positions(table.in_row_measures(units)[name], positions), own_counting)
    column = in_row_measures(column, products_counting, units)
    if units.measure is None:
        units.choose_from({name: column})
        if units.measure not in (None, "unit"):
            units.note(f"Took the products to be counted in {units.measure} too.")
    values = units.converted(column)
    column.flag(np.abs(values) > LARGEST, f"is beyond {LARGEST:g}; enter a smaller number")
    for place, fault in column.faults.items():
        table.stated[name].faults.setdefault(int(positions[place]), fault)
    return values


def _faults_of(
    table: Table, units: PlanUnits, records: np.ndarray, labels: np.ndarray, has_date_columns: bool
) -> Faults:
    """Return what is wrong with the units and the numbers. Where dates are headers, a cell goes by its date."""
    names = table.texts["product"][records]
    if not has_date_columns:
        return table.faults(units, records, names)
    of_cells = table.stated["units"].faults
    table.stated["units"] = table.stated["units"]._replace(faults={})
    row_faults = table.grid.row_faults
    table.grid.row_faults = {}
    faults = table.faults(units, records, names)

    opens_row = np.diff(faults.rows, prepend=0) != 0
    faults.flag_rows(opens_row & np.isin(faults.rows, list(row_faults)), lambda i: row_faults[int(faults.rows[i])])
    by_label: dict[str, dict[int, str]] = {}
    for place in np.flatnonzero(np.isin(records, list(of_cells))).tolist():
        by_label.setdefault(labels[records[place]], {})[place] = of_cells[int(records[place])]
    for label, texts in by_label.items():
        faults.flag_cells(label, texts)
    return faults


def _unsigned_return_warnings(table: Table, positive: np.ndarray, negative: np.ndarray) -> list[str]:
    """Return a warning for each unknown column that calls rows returns, where no quantity is negative."""
    warnings = []
    for position in () if len(negative) else table.layout.unknown:
        cells = table.grid.columns[position][positive]
        called_so = [cell for cell in distinct_cells(cells) if str(cell).strip().casefold() in _RETURN_WORDS]
        if called_so and table.vocabulary.chosen_for(table.grid.headers[position]) is None:
            place = table.grid.place(positive[cells == called_so[0]][0])
            warnings.append(
                f"column {table.grid.quoted_header(position)} says {called_so[0]!r}, first in {place}, but those units "
                "are above 0 and count as demand. Give returns a minus sign."
            )
    return warnings


def _record_ignored(table: Table, kept: np.ndarray, has_date_columns: bool) -> None:
    """Record the columns of numbers to warn of. A second date is none, though 02.03.2026 resembles a number."""
    for position in list(table.layout.unknown):
        heading = table.vocabulary.heading(table.grid.headers[position])
        if heading and heading.column == "date":
            del table.layout.unknown[position]
    table.record_ignored(kept, ["returns"] if has_date_columns and "returns" in table.stated else [])
