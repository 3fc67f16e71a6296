"""Works out each product's demand and each buyer's share of it, and holds the two tables against each other."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from optfpr.domain.faults import Faults
from optfpr.domain.products import Products
from optfpr.domain.wording import listing
from optfpr.reading.buyer_rows import Pairs
from optfpr.reading.product_table import positions_in
from optfpr.reading.table import Table

_NOISE = 1e-9  # relative; a smaller difference comes from floating point, and draws no note
_MOST_ROUNDING = 0.01  # relative; a greater difference is a mistake, however few digits the numbers have
_MOST_DECIMALS = 12
_WHOLE = 2**53  # multiples of 1 / _WHOLE add up without rounding, in any order, as long as the sum is at most 1


class Division(NamedTuple):
    """How the demand is divided among the buyers."""

    demand: np.ndarray  # by product; NaN if neither table gives it
    amount: np.ndarray  # by pair: the buyer's demand or its share, whichever its product's rows give


class DemandCheck:
    """Checks the columns `demand` and `share`, which hold an entry for each pair. Notes go to the table's grid."""

    def __init__(
        self, table: Table, pairs: Pairs, columns: Mapping[str, np.ndarray], products: Products, faults: Faults
    ) -> None:
        absent = np.full(len(pairs.product), np.nan)
        self._table = table
        self._pairs = pairs
        self._products = products
        self._faults = faults
        self._demand = columns.get("demand", absent)
        self._share = columns.get("share", absent)
        self._has_buyers = self._sums(np.ones(len(absent))) > 0
        self._has_demands = self._has_buyers & (self._sums(np.isnan(self._demand)) == 0)
        self._has_shares = self._has_buyers & (self._sums(np.isnan(self._share)) == 0)

    def flag_gaps(self) -> None:
        """Flag the empty cells of each product that has neither all its demands nor all its shares."""
        lacks_both = ~(self._has_demands | self._has_shares)
        has_some_demand = self._sums(~np.isnan(self._demand)) > 0
        wants_demand = has_some_demand | ("share" not in self._table.stated)
        for name, values, is_wanted in (("demand", self._demand, wants_demand), ("share", self._share, ~wants_demand)):
            is_gap = np.isnan(values) & (lacks_both & is_wanted)[self._pairs.product]
            self._flag(np.flatnonzero(is_gap), name, lambda _: "is empty; enter a number, or 0 if the buyer takes none")

    def division(self, product_table: Table) -> Division:
        """Return the division, and flag the sums that are wrong. Every cell has to be sound."""
        own_demand = self._products.given.get("demand", np.full(len(self._products), np.nan))
        total = np.where(self._has_demands, self._sums(self._demand), np.nan)
        by_demand = self._has_demands[self._pairs.product]
        self._check_totals(total, own_demand, product_table)
        self._check_sums_of_shares()

        with np.errstate(all="ignore"):
            implied = self._demand / total[self._pairs.product]
        self._flag(
            np.flatnonzero(np.abs(implied - self._share) > _MOST_ROUNDING),
            "share",
            lambda i: (
                f"is not the row's part of the product's demand, {implied[i]:.4g}; correct one, or clear this cell"
            ),
        )
        return Division(np.where(self._has_demands, total, own_demand), np.where(by_demand, self._demand, self._share))

    def _check_totals(self, total: np.ndarray, own_demand: np.ndarray, product_table: Table) -> None:
        """Flag the products whose buyers take nothing, or differ from the product table by more than rounding."""
        if not self._has_demands.any():
            return
        products = self._products
        rounding = self._sums(_rounding(self._table.stated["demand"].values[self._pairs.position], self._demand))
        if "demand" in product_table.stated:
            as_stated = product_table.stated["demand"].values[positions_in(product_table, products)]
            rounding += _rounding(as_stated, own_demand)
        difference = np.abs(total - own_demand)
        allowed = np.minimum(rounding, _MOST_ROUNDING * own_demand) + _NOISE * own_demand
        per_time = f" per {products.time_unit}" if products.time_unit else ""
        line = "column" if products.turned else "row"

        def disagreement(product: int) -> str:
            return (
                f"the demand in {self._rows_of(product)} sums to {total[product]:,.10g}{per_time}, but {line} "
                f"{products.rows[product]} of {products.source} has {own_demand[product]:,.10g}; correct one, or clear "
                "the demand there"
            )

        def lack_of_demand(product: int) -> str:
            return (
                f"the demand in {self._rows_of(product)} sums to 0; enter one, or delete the product from both tables"
            )

        self._flag_products(difference > allowed, "demand", disagreement)
        self._flag_products(total == 0, "demand", lack_of_demand)
        if rounded := products.names[difference > _NOISE * own_demand].tolist():
            self._table.grid.notes.append(
                f"Took the buyers' sum for the demand of {listing(rounded)}, from which {products.source} differs by "
                "rounding."
            )

    def _check_sums_of_shares(self) -> None:
        """Flag the products that go by shares which do not sum to 1, but for rounding."""
        total = np.where(self._has_shares & ~self._has_demands, self._sums(self._share), np.nan)
        percent = 100 * self._share
        rounding = self._sums(_rounding(percent, self._share))
        difference = np.abs(total - 1)
        self._flag_products(
            difference > np.minimum(rounding, _MOST_ROUNDING) + _NOISE,
            "share",
            lambda i: f"the shares in {self._rows_of(i)} sum to {100 * total[i]:.10g}%; make them sum to 100%",
        )
        if rounded := self._products.names[difference > _NOISE].tolist():
            self._table.grid.notes.append(f"Scaled the rounded shares of {listing(rounded)}, so that they sum to 100%.")

    def _sums(self, values: np.ndarray) -> np.ndarray:
        """Return each product's sum of values that are given by pair."""
        return np.bincount(self._pairs.product, values, len(self._products)).astype(float)

    def _rows_of(self, product: int) -> str:
        """Return how a message names a product's rows in the buyers' table."""
        grid = self._table.grid
        numbers = grid.row_numbers[self._pairs.position[self._pairs.product == product]].tolist()
        line = "column" if grid.turned else "row"
        plural = "s" if len(numbers) > 1 else ""
        return f"{line}{plural} {listing(numbers, 10)}"

    def _flag_products(self, is_wrong: np.ndarray, column: str, text: Callable[[int], str]) -> None:
        """Record a fault in the first row of each of these products. `text` takes the product's position."""
        owners, first_pairs = np.unique(self._pairs.product, return_index=True)
        self._flag(first_pairs[is_wrong[owners]], column, lambda pair: text(self._pairs.product[pair]))

    def _flag(self, wrong_pairs: np.ndarray, column: str, text: Callable[[int], str]) -> None:
        """Record a fault in the row of each of these pairs, once for each row. `text` takes the pair's position."""
        rows = self._faults.rows
        wrong_rows = self._table.grid.row_numbers[self._pairs.position[wrong_pairs]]
        pair_by_row = dict(zip(wrong_rows.tolist(), wrong_pairs.tolist(), strict=True))
        self._faults.flag(np.isin(rows, wrong_rows), column, lambda i: text(pair_by_row[rows[i]]))


def _rounding(stated: np.ndarray, converted: np.ndarray) -> np.ndarray:
    """Return by how much each number may have been rounded, in the plan's units: half of its last stated digit."""
    half_digit = np.zeros(len(stated))
    for decimals in reversed(range(_MOST_DECIMALS)):
        has_no_more = np.abs(stated - stated.round(decimals)) <= 1e-13 * stated
        half_digit[has_no_more] = 0.5 / 10**decimals
    with np.errstate(all="ignore"):
        return np.where(stated > 0, half_digit * converted / stated, 0.0)


def exact_shares(product: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """Return each pair's share of its product's amounts, so that a product's shares sum to exactly 1.

    Every amount is above 0, and every product has a pair.
    """
    share = amount / np.bincount(product, amount)[product]
    parts = np.maximum(np.rint(share * _WHOLE), 1).astype(np.int64)
    lacking = np.full(product.max() + 1, _WHOLE, np.int64)
    np.subtract.at(lacking, product, parts)

    largest_first = np.argsort(-share, kind="stable")
    _, first = np.unique(product[largest_first], return_index=True)
    parts[largest_first[first]] += lacking
    return parts / _WHOLE
