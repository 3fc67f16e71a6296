"""Ways to make and to change sequences. Each gives its runs new times, and sorts by them."""

import numpy as np

from optfpr.domain.schedule import next_runs
from optfpr.solvers.varying.timing import Timed


def spaced(counts: np.ndarray, offsets: np.ndarray, width: int) -> np.ndarray:
    """For each row: so many runs of each product, at even distances from an offset in [0, 1)."""
    rows, padding = np.full((len(counts), width), counts.shape[1]), counts.shape[1]
    for row, (own, offset) in enumerate(zip(counts, offsets, strict=True)):
        product = np.repeat(np.arange(padding), own)
        number = np.arange(len(product)) - np.repeat(own.cumsum() - own, own)
        rows[row, : len(product)] = product[np.argsort((number + offset[product]) / own[product], kind="stable")]
    return rows


class Moves:
    """One random change to each sequence. A run that is given the padding product is thereby dropped."""

    def __init__(self, padding: int, random: np.random.Generator) -> None:
        self.padding, self.random = padding, random

    def changed(self, now: Timed) -> np.ndarray:
        moves = (
            self._shift,
            self._shift,
            self._swap,
            self._respace,
            self._respace,
            self._drop,
            self._add,
            self._even,
            self._replace,
            self._stretch,
        )
        products, times = moves[self.random.integers(len(moves))](now.sequences.copy(), now.starts.copy(), now)
        order = np.argsort(np.where(products == self.padding, 2, times % 1), axis=1, kind="stable")
        products, width = np.take_along_axis(products, order, 1), now.sequences.shape[1]
        return np.where(
            (products[:, width:] < self.padding).any(axis=1, keepdims=True), now.sequences, products[:, :width]
        )

    def _pick(self, products: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows, a run in each, and another that is often near it."""
        rows, lengths = np.arange(len(products)), (products < self.padding).sum(axis=1)
        first, distance, sign = self.random.random((3, len(rows)))
        run = (first * lengths).astype(int)
        away = (np.minimum(lengths, 2 * self.padding) ** distance**1.5).astype(int)
        return rows, run, (run + np.where(sign < 0.5, away, -away)) % lengths

    def _shift(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        rows, run, other = self._pick(products)
        times[rows, run] = times[rows, other] + 1e-9 * np.sign(other - run)
        return products, times

    def _swap(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        rows, run, other = self._pick(products)
        products[rows, run], products[rows, other] = products[rows, other], products[rows, run]
        return products, times

    def _stretch(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        """Moves a few neighbours together, which keeps the changeovers between them."""
        rows, run, other = self._pick(products)
        since = np.arange(products.shape[1]) - run[:, None]
        moved = (since >= 0) & (since < self.random.integers(2, 5, (len(rows), 1)))
        return products, np.where(moved, times[rows, other, None] + 1e-9 * (1 + since), times)

    def _replace(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        rows, run, _ = self._pick(products)
        products[rows, run] = self.random.integers(self.padding, size=len(rows))
        return products, times

    def _drop(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        rows, run, _ = self._pick(products)
        products[rows, run] = np.where(now.shares[rows, run] < 1 - 1e-9, self.padding, products[rows, run])
        return products, times

    def _add(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        """Splits a lot."""
        rows, run, _ = self._pick(products)
        middle = times[rows, run] + now.shares[rows, run] * self.random.uniform(0.3, 0.7, len(rows))
        return np.column_stack([products, products[rows, run]]), np.column_stack([times, middle])

    def _respace(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        """Gives a product one run more, one fewer or as many, at even distances."""
        product = self.random.integers(self.padding, size=(len(products), 1))
        count = np.maximum(
            (products == product).sum(axis=1, keepdims=True) + self.random.integers(-1, 2, product.shape), 1
        )
        number = np.arange(count.max())
        kept, added = (
            np.where(products == product, self.padding, products),
            np.where(number < count, product, self.padding),
        )
        return np.hstack([kept, added]), np.hstack([times, (number + self.random.random(product.shape)) / count])

    def _even(self, products: np.ndarray, times: np.ndarray, now: Timed) -> tuple[np.ndarray, np.ndarray]:
        """Moves some runs towards the middle between their product's last and next."""
        keys = products + (self.padding + 1) * np.arange(len(products))[:, None]
        before = np.empty(products.size)
        before[next_runs(keys.ravel())] = now.shares.ravel()
        chosen = self.random.random(products.shape) < products.shape[1] ** -self.random.uniform(0.3, 0.8)
        return products, times + chosen * (now.shares - before.reshape(products.shape)) / 2
