"""Chooses the rows of the buyers' table that count, and pairs each with its products."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.faults import Faults
from optfpr.domain.wording import listing, printable
from optfpr.reading.plant import Plant
from optfpr.reading.product_rows import check_spelling
from optfpr.reading.side_tables import NO_PRODUCT, check_product_names, owners_of, without_other_machines
from optfpr.reading.summaries.candidates import is_close
from optfpr.reading.summaries.names import summary_kind_of, summary_kinds_of
from optfpr.reading.table import Table


class Pairs(NamedTuple):
    """The pairs of a product and a buyer, in the order in which the plan lists them."""

    position: np.ndarray  # of the pair's row in the buyers' table
    product: np.ndarray  # the product's position among the planned ones


class BuyerRows:
    """The rows of a buyers' table. Without a column for the product, they all count as rows of the first product."""

    def __init__(self, table: Table, plant: Plant, product_names: np.ndarray) -> None:
        blank = np.full(table.grid.row_count, "", object)
        self._table = table
        self._product_names = product_names
        self.has_products = "product" in table.texts
        self.buyers = np.array([name.strip() for name in table.texts.get("buyer", blank).tolist()], object)
        self._named_products = table.texts.get("product", blank)
        self._owners = np.zeros(len(blank), int)
        if self.has_products:
            self._owners = owners_of(self._named_products, plant, product_names)

        unowned = np.flatnonzero(self._owners == NO_PRODUCT).tolist()
        of_other_products = [i for i in unowned if self._named_products[i] in plant.elsewhere]
        here = np.delete(np.arange(len(blank)), of_other_products)
        here = without_other_machines(table, here, plant, "the buyers that are served from")
        self.summaries = self._summaries_among(here)
        self.kept = np.setdiff1d(here, self.summaries)  # the positions of the rows that count

    @property
    def pairs(self) -> Pairs:
        """The pairs of the rows that name a planned product. Rows for every product are repeated product by product."""
        if self.has_products:
            owned = self.kept[self._owners[self.kept] != NO_PRODUCT]
            return Pairs(owned, self._owners[owned])
        count = len(self._product_names)
        return Pairs(np.tile(self.kept, count), np.repeat(np.arange(count), len(self.kept)))

    @property
    def labels(self) -> np.ndarray:
        """What messages call each row that counts: its product and its buyer."""
        names = zip(self._named_products[self.kept].tolist(), self.buyers[self.kept].tolist(), strict=True)
        labels = [f"{product}, {buyer}" if product and buyer else product or buyer for product, buyer in names]
        return np.array(labels, object)

    def check_names(self, faults: Faults) -> None:
        """Flag the unknown products, the buyers without a name and the repeated pairs, among the rows that count."""
        owners = self._owners[self.kept]
        buyers = self.buyers[self.kept]
        check_product_names(self._named_products[self.kept], owners, self._product_names, faults)
        check_spelling(buyers, "buyer", faults)

        def repetition(i: int) -> str:
            first = self.kept[(owners == owners[i]) & (buyers == buyers[i])][0]
            if self.has_products:
                return f"repeats the product and the buyer of {self._table.grid.place(first)}; merge the two"
            return f"repeats the buyer of {self._table.grid.place(first)}; merge the two, or add a column product"

        is_repeated = pd.DataFrame({"product": owners, "buyer": pd.factorize(buyers)[0]}).duplicated().to_numpy()
        faults.flag(is_repeated & (owners != NO_PRODUCT), "buyer", repetition)

    def _summaries_among(self, positions: np.ndarray) -> list[int]:
        """Return the positions of the summary rows. Note the buyers that are only called like one."""
        is_owned = self._owners[positions] != NO_PRODUCT
        summaries = [i for i in positions[~is_owned].tolist() if self._is_called_a_summary(i)]
        unnamed = [i for i in positions[~is_owned].tolist() if not (self._named_products[i].strip() or self.buyers[i])]

        owned = positions[is_owned]
        announced = owned[list(summary_kinds_of(self.buyers[owned].tolist()))]
        plain = np.setdiff1d(owned, announced)
        summaries += [i for i in unnamed if self._sums_up(i, plain)]
        doubtful = []
        for position in announced.tolist():
            if self._sums_up(position, plain[self._owners[plain] == self._owners[position]]):
                summaries.append(position)
            elif " " not in self.buyers[position]:
                doubtful.append(f"{self._table.grid.place(position)} ({printable(self.buyers[position], 40)})")
        if doubtful:
            self._table.grid.notes.append(f"Took {listing(doubtful)} for a buyer. If it holds a summary, delete it.")
        return sorted(summaries)

    def _is_called_a_summary(self, position: int) -> bool:
        """Return whether a row without a known product is a summary. "Total care" beside a buyer is a product."""
        product = self._named_products[position].strip()
        buyer = self.buyers[position]
        if not product:
            return summary_kind_of(buyer) is not None
        has_no_buyer = not buyer or summary_kind_of(buyer) is not None
        return summary_kind_of(product) is not None and (has_no_buyer or " " not in product)

    def _sums_up(self, position: int, others: np.ndarray) -> bool:
        """Return whether a row's demand, or else its share, is the sum of those in the other rows."""
        stated = self._table.stated
        if "demand" in stated and not np.isnan(stated["demand"].values[position]):
            demand = stated["demand"].values
            return bool(len(others) and is_close(demand[position], np.nansum(demand[others])))
        if "share" not in stated:
            return False
        share = stated["share"].values
        is_whole = share[position] in (1, 100)  # one of two equal buyers has the sum of the others too
        return bool(len(others) and is_whole and np.isclose(share[position], np.nansum(share[others]), rtol=0.02))
