"""Reads the buyers' table, which divides each product's demand among buyers with terms of their own."""

from collections.abc import Mapping

import numpy as np

from optfpr.domain.buyers import BUYER_COLUMNS, Buyers
from optfpr.domain.columns import COLUMNS, Kind
from optfpr.domain.faults import Faults
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.products import Products
from optfpr.domain.table_rules import check_cells
from optfpr.domain.wording import listing
from optfpr.reading.buyer_demand import DemandCheck, Division, exact_shares
from optfpr.reading.buyer_rows import BuyerRows
from optfpr.reading.buyer_units import converted_by_pair
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.headers import Vocabulary
from optfpr.reading.lookalikes import holds_numbers
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
from optfpr.reading.product_table import cells_with_demand
from optfpr.reading.side_tables import column_of_names, from_source, reading_notes
from optfpr.reading.table import Table, texts_of

BUYER_KINDS: dict[str, Kind] = {
    "product": "text",
    "buyer": "text",
    "demand": "flow",
    "share": "share",
    **{name: COLUMNS[name].kind for name in BUYER_COLUMNS},
}


def buyer_vocabulary(options: ReadingOptions, has_machines: bool = False) -> Vocabulary:
    """Return the vocabulary of a buyers' table. Its column of machines counts only if one machine is planned."""
    kinds = dict(BUYER_KINDS)
    if has_machines:
        kinds["machine"] = "text"
    return Vocabulary("buyers", kinds, ["buyer"], options.chosen_among(kinds))


def buyer_table_of(source: Source | Grid, options: ReadingOptions, has_machines: bool) -> Table:
    """Read the buyers' cells. This comes before the products, whose units may depend on the buyers' demand."""
    vocabulary = buyer_vocabulary(options, has_machines)
    grid = source if isinstance(source, Grid) else open_grids(source, vocabulary, options.decimal, options.encoding)[0]
    return Table(grid, vocabulary, options)


def with_buyers(
    products: Products, table: Table, product_table: Table, plan_units: PlanUnits, plant: Plant
) -> Products:
    """Return the products with their buyers, and the demand that those give. Other machines' rows are passed over."""
    if "product" not in table.texts:
        _take_column_of_names(table, plant, products.names)
    rows = BuyerRows(table, plant, products.names)
    pairs = rows.pairs
    units = plan_units.with_no_messages()
    columns = converted_by_pair(table, pairs, products, product_table, units)
    units.faults += _lack_of_columns(table, len(products))

    faults = table.faults(units, rows.kept, rows.labels)
    if table.layout.faults or units.faults:
        faults.raise_if_any()
    if table.grid.row_count == len(rows.summaries):
        faults.add("there are no buyers: add one row for each below the header")
    rows.check_names(faults)
    _check_numbers(_by_row(columns, rows), faults)
    check = DemandCheck(table, pairs, columns, products, faults)
    check.flag_gaps()
    faults.raise_if_any()
    division = check.division(product_table)
    faults.raise_if_any()
    _require_demand(products, division.demand, table.grid.source)

    buyers = _buyers_of(table.grid, rows, division, columns, products.names)
    table.record_ignored(rows.kept)
    return products.revised(
        cells_with_demand(products, product_table, plan_units, division.demand),
        buyers=buyers,
        required=tuple(dict.fromkeys(("demand", *products.required))),
        notes=(*products.notes, *reading_notes(table, units, rows.summaries)),
        warnings=(*products.warnings, *from_source(table.grid, units.warnings)),
    )


def _take_column_of_names(table: Table, plant: Plant, product_names: np.ndarray) -> None:
    """Take an unknown column that has the products' names for the column `product`, if there is one."""
    position = column_of_names(table.grid, table.vocabulary, plant, product_names)
    if position is not None and position in table.layout.unknown:
        table.texts["product"] = texts_of(table.grid.columns[position])
        del table.layout.unknown[position]
        table.grid.notes.append(f"Took the products' names from {table.grid.quoted_header(position)}.")


def _lack_of_columns(table: Table, product_count: int) -> list[str]:
    """Return the fault of a table that does not say how much of which product each buyer takes, if it is one."""
    if "demand" in table.stated and "product" not in table.texts and product_count > 1:
        return [
            "column product is missing, so each demand would hold for every product; add it, or name its header, as "
            f"in {column_option('HEADER', 'product')}; or give a column share in place of demand"
        ]
    if "demand" in table.stated or "share" in table.stated:
        return []
    unused = [i for i in table.layout.unknown if holds_numbers(table.grid.columns[i])]
    address = table.file_column(unused[0]).column.address if unused else "HEADER"
    example = column_option(address, "demand" if "product" in table.texts else "share")
    return [f"give the column demand or share; or name its header, as in {example}"]


def _by_row(columns: Mapping[str, np.ndarray], rows: BuyerRows) -> dict[str, np.ndarray]:
    """Return columns that are given by pair with an entry for each row that counts. One of its pairs stands for it."""
    places = np.searchsorted(rows.kept, rows.pairs.position)
    by_row = {}
    for name, values in columns.items():
        by_row[name] = np.full(len(rows.kept), np.nan)
        by_row[name][places] = values
    return by_row


def _check_numbers(columns: Mapping[str, np.ndarray], faults: Faults) -> None:
    """Flag the numbers that a product could not have either, and the shares outside [0, 1]. A demand may be 0."""
    like_a_products = dict(columns)
    if "demand" in columns:
        like_a_products["demand"] = np.where(columns["demand"] == 0, np.nan, columns["demand"])
    check_cells(like_a_products, (), faults)
    if "share" in columns:
        share = columns["share"]
        is_outside = (share < 0) | (share > 1)
        faults.flag(is_outside, "share", lambda i: f"{share[i]:g} is not in [0, 1]; write 5 percent as 0.05 or 5%")


def _require_demand(products: Products, demand: np.ndarray, buyers_source: str) -> None:
    """Raise if neither table gives some product's demand."""
    faults = products.faults()
    if "demand" not in products.given and np.isnan(demand).all():
        example = column_option("HEADER", "demand")
        faults.add(
            f"column demand is missing, and {buyers_source} gives none; add it, or name its header, as in {example}"
        )
    else:
        faults.flag(np.isnan(demand), "demand", f"is not given here or in {buyers_source}; enter it in either")
    faults.raise_if_any()


def _buyers_of(
    grid: Grid, rows: BuyerRows, division: Division, columns: Mapping[str, np.ndarray], product_names: np.ndarray
) -> Buyers:
    """Return the buyers that take something, and then a nameless one for each product that has no row. Note both."""
    pairs = rows.pairs
    takes_some = division.amount > 0
    if idle := np.unique(pairs.position[~takes_some]).tolist():
        shown = [f"{grid.place(position)} ({rows.buyers[position]})" for position in idle]
        grid.notes.append(f"Left out the buyers that take nothing: {listing(shown, 8, 60)}.")
    unlisted = np.setdiff1d(np.arange(len(product_names)), pairs.product)
    if len(unlisted):
        grid.notes.append(
            f"No row is for {listing(product_names[unlisted].tolist(), 8)}. Such a product has one buyer, on the "
            "product's own terms."
        )

    def completed(by_pair: np.ndarray, for_unlisted: object) -> np.ndarray:
        return np.append(by_pair[takes_some], np.full(len(unlisted), for_unlisted, by_pair.dtype))

    product = completed(pairs.product, unlisted)
    names = completed(rows.buyers[pairs.position], "")
    share = exact_shares(product, completed(division.amount, 1.0))
    terms = {name: completed(columns[name], np.nan) for name in BUYER_COLUMNS if name in columns}
    return Buyers.of(grid.source, product, names, share, terms)
