"""Reads a table of past lots, from which the products take their defect rates."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.faults import Faults
from optfpr.domain.history import History
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.products import Products
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.headers import Vocabulary
from optfpr.reading.lookalikes import holds_numbers
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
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

HISTORY_KINDS: dict[str, Kind] = {
    "product": "text",
    "made": "quantity",
    "defective": "quantity",
    "defect_rate": "share",
}
_ROUNDING = 0.0051  # by which a defect rate in whole percent may differ from defective / made


class PastLots(NamedTuple):
    """The lots of the planned products, with what there is to say about how they were read."""

    source: str
    owners: np.ndarray  # the position of each lot's product
    rates: np.ndarray
    machines: np.ndarray  # on which each was made, or "" if the table does not say
    notes: list[str]
    warnings: list[str]


def with_history(
    products: Products, source: Source | Grid, options: ReadingOptions, plant: Plant, any_process: bool
) -> Products:
    """Return the products with the defect rates of their past lots. Other machines' lots are passed over."""
    lots = past_lots(products, source, options, plant)
    return products.revised(
        history=History.of(lots.source, len(products), lots.owners, lots.rates),
        any_process=any_process,
        notes=(*products.notes, *lots.notes),
        warnings=(*products.warnings, *lots.warnings),
    )


def past_lots(products: Products, source: Source | Grid, options: ReadingOptions, plant: Plant) -> PastLots:
    """Return the products' lots in a table, or raise with all that is wrong with it."""
    table = _table_of(source, options, plant, products.names)
    grid = table.grid
    units = PlanUnits(products.working_time)
    stated = table.in_row_measures(units)
    units.choose_from(stated)
    columns = {name: units.converted(column) for name, column in stated.items()}
    if not _has_counts(columns) and "defect_rate" not in columns:
        units.faults.append(_lack_of_counts(table))

    names = table.texts.get("product", np.full(grid.row_count, "", object))
    owners = owners_of(names, plant, products.names)
    unowned = np.flatnonzero(owners == NO_PRODUCT).tolist()
    of_other_products = [i for i in unowned if names[i] in plant.elsewhere]
    summaries = [i for i in unowned if names[i] not in plant.elsewhere and _is_summary(names[i])]
    kept = np.delete(np.arange(grid.row_count), summaries + of_other_products)
    kept = without_other_machines(table, kept, plant, "the lots that were made on")

    faults = table.faults(units, kept, names[kept])
    if table.layout.faults or units.faults:
        faults.raise_if_any()
    if not len(kept):
        faults.add("there are no lots of these products: add one row for each below the header")
    check_product_names(names[kept], owners[kept], products.names, faults)
    rates = _checked_defect_rates({name: values[kept] for name, values in columns.items()}, faults)
    faults.raise_if_any()

    lone_counts = [] if _has_counts(columns) else [name for name in ("made", "defective") if name in columns]
    table.record_ignored(kept, lone_counts)
    machines = table.texts.get("machine", np.full(grid.row_count, "", object))[kept]
    notes = reading_notes(table, units, summaries)
    return PastLots(grid.source, owners[kept], rates, machines, notes, from_source(grid, units.warnings))


def _table_of(source: Source | Grid, options: ReadingOptions, plant: Plant, names: np.ndarray) -> Table:
    """Read the lots. Without a known header for their products, a column that has the products' names serves."""
    kinds = dict(HISTORY_KINDS)
    if plant.wanted_machine is not None or plant.is_whole:
        kinds["machine"] = "text"
    chosen = options.chosen_among(kinds)
    vocabulary = Vocabulary("history", kinds, ["product"], chosen)
    grid = source if isinstance(source, Grid) else open_grids(source, vocabulary, options.decimal, options.encoding)[0]
    if "product" in vocabulary.columns_named(grid.headers):
        return Table(grid, vocabulary, options)

    position = column_of_names(grid, vocabulary, plant, names)
    if position is not None:
        vocabulary = Vocabulary(
            "history", kinds, ["product"], chosen | {f"history:{grid.headers[position]}": "product"}
        )
    return Table(grid, vocabulary, options)


def _lack_of_counts(table: Table) -> str:
    """Return the fault of a history without defect rates. Its example takes the likeliest header that is left."""
    lacking = "defective" if "made" in table.stated else "made"
    unused = [i for i in table.layout.unknown if holds_numbers(table.grid.columns[i])]
    address = table.file_column(unused[-1]).column.address if unused else "HEADER"
    example = column_option(address, lacking)
    return f"give the columns made and defective, or defect_rate; or name their headers, as in {example}"


def _has_counts(columns: Collection[str]) -> bool:
    return "made" in columns and "defective" in columns


def _is_summary(name: str) -> bool:
    return len(name.split()) <= 2 and summary_kind_of(name) is not None


def _checked_defect_rates(columns: Mapping[str, np.ndarray], faults: Faults) -> np.ndarray:
    """Return each lot's defect rate, from its counts where it has them, and flag what is wrong with either."""
    absent = np.full(len(faults.rows), np.nan)
    made = columns.get("made", absent)
    defective = columns.get("defective", absent)
    stated_rate = columns.get("defect_rate", absent)

    needs_counts = np.isnan(stated_rate) & _has_counts(columns)
    faults.flag(needs_counts & ~((made > 0) & (made < np.inf)), "made", "must be a number above 0")
    faults.flag(needs_counts & ~(defective >= 0), "defective", "must be a number, 0 or more")
    lost_whole = (made > 0) & (defective >= made)
    faults.flag(needs_counts & lost_whole, "defective", "must be below made; leave out a lot that was lost whole")
    is_share = (stated_rate >= 0) & (stated_rate < 1)
    faults.flag(~needs_counts & ~is_share, "defect_rate", "must be in [0, 1); write 5 percent as 0.05 or 5%")

    with np.errstate(all="ignore"):
        counted_rate = defective / made
    disagree = np.abs(counted_rate - stated_rate) > _ROUNDING
    faults.flag(disagree, "defect_rate", "is not defective / made; correct one, or clear this cell")
    return np.where(np.isfinite(counted_rate), counted_rate, stated_rate)
