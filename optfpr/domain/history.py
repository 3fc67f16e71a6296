"""The defect rates of past lots. Each of a product's past rates is taken as equally likely."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

FEW_LOTS = 10  # fewer draw a warning


@dataclass(frozen=True, eq=False)
class History:
    source: str
    counts: np.ndarray  # of lots, for each product of the table; 0 if it has no history
    rates: np.ndarray  # product by product, and rising within each

    @classmethod
    def of(cls, source: str, products: int, owners: np.ndarray, rates: np.ndarray) -> "History":
        return cls(source, np.bincount(owners, minlength=products), rates[np.lexsort((rates, owners))])

    @cached_property
    def _owners(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.cumsum(self.counts) - self.counts

    def rates_of(self, product: int) -> np.ndarray:
        return self.rates[self._firsts[product] :][: self.counts[product]]

    def quantile(self, index: np.ndarray | slice, chance: np.ndarray | float) -> np.ndarray:
        """Meaningless for a product without history, as are the other figures."""
        counts = self.counts[index]
        return self.rates[self._firsts[index] + np.minimum(np.asarray(chance * counts, int), counts - 1)]

    def _average(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._owners, values, len(self.counts)) / np.maximum(self.counts, 1)

    @cached_property
    def mean(self) -> np.ndarray:
        return np.clip(self._average(self.rates), *(self.quantile(slice(None), end) for end in (0.0, 1.0)))

    @cached_property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self._average((self.rates - self.mean[self._owners]) ** 2))

    def scaled(self, factor: np.ndarray | float) -> "History":
        return replace(self, rates=self.rates * np.broadcast_to(factor, self.counts.shape)[self._owners])

    def take(self, products: np.ndarray) -> "History":
        return replace(self, counts=self.counts[products], rates=np.concatenate([self.rates_of(i) for i in products]))

    def gauss_rule(self, nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """Rates and weights, by node and product, that average any smooth function as all the lots do.

        They are the eigenvalues and eigenvectors of the Jacobi matrix, which Lanczos' recurrence gives.
        """
        jacobi, owners = np.zeros((len(self.counts), nodes + 1, nodes + 1)), self._owners
        before, now = np.zeros(len(self.rates)), np.ones(len(self.rates))
        for k in range(nodes):
            jacobi[:, k, k] = self._average(self.rates * now**2)
            following = (self.rates - jacobi[owners, k, k]) * now - jacobi[owners, k, k - 1] * before
            size = np.sqrt(self._average(following**2))
            size[size <= 1e-7 * self.deviation + 1e-15] = 0  # the product has no more distinct rates
            jacobi[:, k + 1, k] = size
            before, now = now, following / np.where(size, size, np.inf)[owners]
        rates, vectors = np.linalg.eigh(jacobi[:, :nodes, :nodes])
        return rates.T, vectors[:, 0].T ** 2
