"""What a process or a policy is given of a product table: its columns, as they bear on one cycle."""

import difflib
from functools import partial
from typing import Protocol

import numpy as np

from optfpr.cycle.data import SAFETY_STOCK, Buyer, Data
from optfpr.cycle.parts import ABSENT, Value, times
from optfpr.domain.buyers import BUYER_COLUMNS, Buyers
from optfpr.domain.choices import Choices
from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, EFFICIENCY_APPLIES_TO, SCRAP_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.own_columns import Spare


class ProductColumns(Protocol):
    """The members of `Products` that are needed here. That class imports this module, and so cannot be imported."""

    def __getitem__(self, column: str) -> np.ndarray: ...

    def has_column(self, column: str) -> bool: ...

    def mean_by_share(self, column: str) -> np.ndarray: ...

    @property
    def has_backorders(self) -> bool: ...

    @property
    def cycle_columns(self) -> list[str]: ...

    @property
    def own_columns(self) -> list[str]: ...

    @property
    def spare(self) -> tuple[Spare, ...]: ...

    @property
    def buyers(self) -> Buyers | None: ...

    @property
    def choices(self) -> Choices: ...


def cycle_data(products: ProductColumns, outsourced: Value, defects: Value, index: np.ndarray | slice) -> Data:
    """Return the data of the products at `index`. `outsourced` and `defects` are for the whole table.

    Demand is net of what is bought in, and the rates are net of the efficiency. Three entries are no columns:
    `bought_in` is λ·s, `short_share` is h/(h + b), and `SAFETY_STOCK` is the table's safety stock. With
    buyers, `shipping_cost` is their mean.
    """
    decisions = products.choices.decisions
    buyers = [] if products.buyers is None else _buyers_of(products, products.buyers, index)

    def column_of(name: str) -> np.ndarray:
        return products[name][index]

    def share_bought_in() -> Value:
        return outsourced[index] if np.ndim(outsourced) else outsourced

    def fetch(name: str) -> Value:
        if name in decisions:
            return decisions[name][index]
        if name == "shipping_cost":
            return products.mean_by_share(name)[index]
        if name in SCRAP_COLUMNS and not products.has_column(name):
            return ABSENT
        if name == "demand":
            return times(column_of("demand"), 1 - share_bought_in())
        if name == "bought_in":
            return times(column_of("demand"), share_bought_in())
        if name == "defect_rate" and defects is not None:
            return defects[index]
        if name == "backorder_cost":  # where it is infinite, nothing is ever short
            return np.where(np.isinf(column_of(name)), 0, column_of(name))
        if name == "short_share":
            if not products.has_backorders:
                return 0
            return column_of("holding_cost") / (column_of("holding_cost") + column_of("backorder_cost"))
        if name == SAFETY_STOCK:
            return column_of("safety_stock") if products.has_column("safety_stock") else ABSENT
        if name in EFFICIENCY_APPLIES_TO and products.has_column("efficiency"):
            return column_of(name) * column_of("efficiency")
        if name not in products.cycle_columns:
            raise NoSuchColumn(name, products)
        return column_of(name)

    data = Data(fetch, [*products.cycle_columns, *decisions])
    data.buyers = buyers
    if products.choices.reference_cycle is not None:
        data.reference_length = products.choices.reference_cycle[index]
    return data


def _buyers_of(products: ProductColumns, buyers: Buyers, index: np.ndarray | slice) -> list[Buyer]:
    """Return the buyers of the products at `index`, place by place."""
    columns = {name: buyers.column(name, products[name]) for name in BUYER_COLUMNS}
    is_present = buyers.is_present
    positions = np.arange(is_present.shape[1])[index]

    def shipments(place: int, n: Value) -> Value:
        if buyers.ladder is None:
            return n
        return buyers.ladder[n - 1, place, positions].astype(int)

    found = []
    for place, shares in enumerate(buyers.share):
        own_columns = {name: values[place][index] for name, values in columns.items()}
        found.append(Buyer(shares[index], 1 * is_present[place][index], own_columns, partial(shipments, place)))
    return found


class NoSuchColumn(InputError, KeyError):
    """A process or a policy has asked for a column that the table lacks. The message suggests the nearest name."""

    def __init__(self, column: str, products: ProductColumns) -> None:
        self.column = column
        built_in = [name for name in COLUMNS if name not in CLAIMABLE_COLUMNS]
        known = [*built_in, *products.own_columns, *products.choices.decisions]
        known += [spare.header for spare in products.spare]
        matches = difflib.get_close_matches(str(column), known, 1)
        hint = f" Did you mean {matches[0]}?" if matches else ""
        super().__init__(
            f"there is no column {column!r}.{hint} A column of your own goes into COLUMNS and the table, and a "
            "decision into DECISIONS."
        )
