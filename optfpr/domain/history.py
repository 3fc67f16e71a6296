"""The defect rates of past lots. Each of a product's past rates is taken as equally likely."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

FEW_LOTS = 10  # fewer draw a warning


@dataclass(frozen=True, eq=False)
class History:
    """The empirical distribution of each product's defect rate, with all the past lots in one array.

    Its figures are arrays over the whole table. They are meaningless for a product that has no past lots.
    """

    source: str
    counts: np.ndarray  # of lots, for each product of the table; 0 if it has no history
    rates: np.ndarray  # product by product, and rising within each

    @classmethod
    def of(cls, source: str, products: int, owners: np.ndarray, rates: np.ndarray) -> "History":
        """Make the history of a table of so many products, from lots in any order. `owners` has each lot's product."""
        counts = np.bincount(owners, minlength=products)
        by_product_and_rate = np.lexsort((rates, owners))
        return cls(source, counts, rates[by_product_and_rate])

    @cached_property
    def _product_of_lot(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def _first_lot(self) -> np.ndarray:
        """The position in `rates` at which each product's lots begin."""
        return np.cumsum(self.counts) - self.counts

    def rates_of(self, product: int) -> np.ndarray:
        """Return one product's past defect rates, in rising order."""
        first = self._first_lot[product]
        return self.rates[first : first + self.counts[product]]

    def quantile(self, index: np.ndarray | slice, chance: np.ndarray | float) -> np.ndarray:
        """Return F⁻¹(chance) for the products at `index`: the rate of rank ⌊chance × lots⌋, counted from 0."""
        counts = self.counts[index]
        rank = np.minimum(np.asarray(chance * counts, int), counts - 1)
        return self.rates[self._first_lot[index] + rank]

    def _average(self, values: np.ndarray) -> np.ndarray:
        """Return each product's average of values that are given lot by lot."""
        sums = np.bincount(self._product_of_lot, values, len(self.counts))
        return sums / np.maximum(self.counts, 1)

    @cached_property
    def mean(self) -> np.ndarray:
        """Each product's mean defect rate. Rounding does not take it outside the range of the lots."""
        lowest = self.quantile(slice(None), 0.0)
        highest = self.quantile(slice(None), 1.0)
        return np.clip(self._average(self.rates), lowest, highest)

    @cached_property
    def deviation(self) -> np.ndarray:
        """The standard deviation of each product's defect rate."""
        from_mean = self.rates - self.mean[self._product_of_lot]
        return np.sqrt(self._average(from_mean**2))

    def scaled(self, factor: np.ndarray | float) -> "History":
        """Return the history with every rate multiplied by a factor, which may differ by product."""
        factors = np.broadcast_to(factor, self.counts.shape)
        return replace(self, rates=self.rates * factors[self._product_of_lot])

    def take(self, products: np.ndarray) -> "History":
        """Return the history of a table made of the products at these positions, which may repeat."""
        counts = self.counts[products]
        moved_by = self._first_lot[products] - (np.cumsum(counts) - counts)
        lots = np.arange(counts.sum()) + np.repeat(moved_by, counts)
        return replace(self, counts=counts, rates=self.rates[lots])

    def gauss_rule(self, nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """Return rates and weights, by node and product, that average any smooth function as all the lots do.

        This is Golub and Welsch's method. The rates are the eigenvalues of the Jacobi matrix, and each weight is the
        square of the first entry of its eigenvector.
        """
        eigenvalues, eigenvectors = np.linalg.eigh(self._jacobi_matrices(nodes))
        return eigenvalues.T, eigenvectors[:, 0].T ** 2

    def _jacobi_matrices(self, size: int) -> np.ndarray:
        """Return the lower triangle of each product's Jacobi matrix, by Lanczos' recurrence.

        The polynomials p that are orthonormal over a product's lots satisfy
        b[k+1]·p[k+1](x) = (x − a[k])·p[k](x) − b[k]·p[k−1](x). The matrix has a on its diagonal and b beside it.
        """
        product = self._product_of_lot
        jacobi = np.zeros((len(self.counts), size + 1, size + 1))
        previous = np.zeros(len(self.rates))  # p[k−1] at each lot's rate
        current = np.ones(len(self.rates))  # p[k]
        b = np.zeros(len(self.counts))
        for k in range(size):
            a = self._average(self.rates * current**2)
            remainder = (self.rates - a[product]) * current - b[product] * previous
            b = np.sqrt(self._average(remainder**2))
            b[b <= 1e-7 * self.deviation + 1e-15] = 0  # the product has no more distinct rates
            jacobi[:, k, k] = a
            jacobi[:, k + 1, k] = b
            previous = current
            current = remainder / np.where(b, b, np.inf)[product]
        return jacobi[:, :size, :size]
