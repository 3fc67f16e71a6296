"""Reads a table of past lots, from which the products take their defect rates."""

from collections.abc import Collection, Mapping

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.faults import Faults
from optfpr.domain.history import History
from optfpr.domain.products import Products
from optfpr.domain.wording import listing
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.headers import Vocabulary
from optfpr.reading.summaries.names import summary_kind_of
from optfpr.reading.table import ReadingOptions, Table, unknown_name_fault

HISTORY_KINDS: dict[str, Kind] = {
    "product": "text",
    "made": "quantity",
    "defective": "quantity",
    "defect_rate": "share",
}
_ROUNDING = 0.0051  # by which a defect rate in whole percent may differ from defective / made


def with_history(
    products: Products, source: Source, options: ReadingOptions, elsewhere: Collection[str], any_process: bool
) -> Products:
    """Return the products with the defect rates of their past lots. Lots of the names `elsewhere` are passed over."""
    vocabulary = Vocabulary("history", HISTORY_KINDS, ["product"], options.chosen)
    grid = open_grids(source, vocabulary, options.decimal, options.encoding)[0]
    table = Table(grid, vocabulary, options)
    units = PlanUnits(products.working_time)
    units.choose_from(table.stated)
    columns = {name: units.converted(column) for name, column in table.stated.items()}
    if not _has_counts(columns) and "defect_rate" not in columns:
        units.faults.append(
            'give the columns made and defective, or defect_rate; or name their headers, as in --column "HEADER=made"'
        )

    names = table.texts.get("product", np.full(grid.row_count, "", object))
    owners = _product_positions(names, products.names)
    unowned = np.flatnonzero(owners < 0).tolist()
    on_other_machines = [i for i in unowned if names[i] in elsewhere]
    summaries = [i for i in unowned if names[i] not in elsewhere and _is_summary(names[i])]
    kept = np.delete(np.arange(grid.row_count), summaries + on_other_machines)

    faults = table.faults(units, kept, names[kept])
    if table.layout.faults or units.faults:
        faults.raise_if_any()
    if not len(kept):
        faults.add("there are no lots of these products: add one row for each below the header")
    _check_names(names[kept], owners[kept], products, faults)
    rates = _checked_defect_rates({name: values[kept] for name, values in columns.items()}, faults)
    faults.raise_if_any()

    notes = [*grid.notes, *units.notes]
    if summaries:
        notes.append(f"Skipped {listing([grid.place(i) for i in summaries])}, a summary.")
    return products.revised(
        history=History.of(grid.source, len(products), owners[kept], rates),
        any_process=any_process,
        notes=(*products.notes, *(f"{grid.source}: {note}" for note in notes)),
    )


def _has_counts(columns: Collection[str]) -> bool:
    return "made" in columns and "defective" in columns


def _is_summary(name: str) -> bool:
    return len(name.split()) <= 2 and summary_kind_of(name) is not None


def _product_positions(names: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Return where each name stands among the products' names, or -1. Spaces around a name do not count."""
    positions = {name.strip(): i for i, name in enumerate(products.tolist())}
    positions |= {name: i for i, name in enumerate(products.tolist())}  # an exact match wins
    return np.array([positions.get(name, positions.get(name.strip(), -1)) for name in names.tolist()], int)


def _check_names(names: np.ndarray, owners: np.ndarray, products: Products, faults: Faults) -> None:
    """Flag each name that is no product's, at its first lot only."""
    _, first_lots = np.unique(names, return_index=True)
    is_first = np.isin(np.arange(len(names)), first_lots)
    faults.flag(
        (owners < 0) & is_first, "product", lambda i: unknown_name_fault(names[i], products.names.tolist(), "product")
    )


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
