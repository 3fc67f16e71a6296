"""Brings the buyers' numbers to the plan's units, and to the measure that each product is counted in."""

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS
from optfpr.domain.products import Products
from optfpr.reading.buyer_rows import Pairs
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.product_table import counting_of
from optfpr.reading.row_measures import in_row_measures, naming_row_measures
from optfpr.reading.stated import StatedColumn
from optfpr.reading.table import Table


def take_units_of_demand(buyer_table: Table, product_table: Table, plan_units: PlanUnits) -> None:
    """Let the buyers' demand give the plan its units, if the product table has no demand or states no time unit."""
    if "demand" not in buyer_table.stated:
        return
    stated = product_table.stated
    has_demand = "demand" in stated and bool(stated["demand"].parts)
    rates = [column for column in stated.values() if column.kind in ("flow", "holding")]
    if has_demand and any(unit.time for column in rates for unit, _ in column.parts):
        return
    unheard = plan_units.with_no_messages()  # each table's own reading says what there is to say of its measures
    of_products = product_table.in_row_measures(unheard)
    columns = {name: column for name, column in of_products.items() if name not in CLAIMABLE_COLUMNS}
    columns["buyers' demand"] = buyer_table.in_row_measures(unheard)["demand"]
    plan_units.choose_from(columns)


def converted_by_pair(
    table: Table, pairs: Pairs, products: Products, product_table: Table, units: PlanUnits
) -> dict[str, np.ndarray]:
    """Return the columns of numbers with an entry for each pair. The cells that do not convert get a fault."""
    own_counting = table.layout.units.counting and table.layout.units.counting.take(pairs.position)
    by_product = counting_of(product_table, products)
    products_counting = by_product and by_product.take(pairs.product)
    if own_counting is not None:
        units.note(f"Took each row to be counted in its unit in {own_counting.header}, where a number states no other.")
        if products_counting is None and units.measure is None:
            _, first_pairs, of_pair = np.unique(pairs.product, return_index=True, return_inverse=True)
            products_counting = own_counting.take(first_pairs[of_pair])  # as its first buyer counts it

    stated = {}
    for name, column in table.in_row_measures(units).items():
        by_pair = naming_row_measures(at_positions(column, pairs.position), own_counting)
        stated[name] = in_row_measures(by_pair, products_counting, units)
    _choose_measure(stated, units)

    unit_costs = products["unit_cost"][pairs.product]
    columns = {name: units.converted(column, unit_costs) for name, column in stated.items()}
    for name, column in stated.items():
        for pair, fault in column.faults.items():
            table.stated[name].faults.setdefault(int(pairs.position[pair]), fault)
    return columns


def at_positions(column: StatedColumn, positions: np.ndarray) -> StatedColumn:
    """Return a column's numbers and units at these positions, which may repeat. Its faults stay behind."""
    parts = [(unit, where[positions]) for unit, where in column.parts if where[positions].any()]
    return column._replace(values=column.values[positions], parts=parts, faults={})


def _choose_measure(stated: dict[str, StatedColumn], units: PlanUnits) -> None:
    """Let the buyers' columns choose a measure if the plan has none, and note what is assumed."""
    time = units.time
    had_measure = units.measure is not None
    units.choose_from(stated)
    units.time = time  # a cost per month is no sign that the products' rates are per month
    if not had_measure and units.measure not in (None, "unit"):
        units.note(f"Took the products to be counted in {units.measure} too.")
