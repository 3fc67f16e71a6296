"""Changes sequences at random, for the annealing.

A move takes the products and the start times of the runs, as shares of T, by sequence and run. It gives some runs new
products or new times, or appends runs, and the runs are then sorted by time. A run that is given the padding product
is thereby dropped.
"""

import numpy as np

from optfpr.domain.schedule import next_runs
from optfpr.solvers.varying.sequences import row_product_keys, run_counts
from optfpr.solvers.varying.timing import TimedSequences

_Moved = tuple[np.ndarray, np.ndarray]  # the products and the times
_MOMENT = 1e-9  # as a share of T


class Moves:
    """Makes one random change to each sequence of a population. All get the same kind of move, at different runs."""

    def __init__(self, padding: int, random: np.random.Generator) -> None:
        self._padding = padding
        self._random = random

    def neighbours(self, current: TimedSequences) -> np.ndarray:
        """Return the changed sequences. One that would outgrow its row stays as it was."""
        moves = (  # those that are listed twice are drawn twice as often
            self._shift_run,
            self._shift_run,
            self._swap_runs,
            self._respace_product,
            self._respace_product,
            self._drop_run,
            self._split_lot,
            self._even_out,
            self._replace_product,
            self._shift_block,
        )
        move = moves[self._random.integers(len(moves))]
        products, times = move(current.sequences.copy(), current.starts.copy(), current.shares)

        sort_keys = np.where(products == self._padding, 2, times % 1)  # the padding goes last
        products = np.take_along_axis(products, np.argsort(sort_keys, axis=1, kind="stable"), 1)
        width = current.sequences.shape[1]
        is_too_long = (products[:, width:] < self._padding).any(axis=1, keepdims=True)
        return np.where(is_too_long, current.sequences, products[:, :width])

    def _draw_runs(self, products: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the numbers of the rows, a random run in each, and another that is often near it."""
        rows = np.arange(len(products))
        lengths = run_counts(products, self._padding)
        position_draw, distance_draw, direction_draw = self._random.random((3, len(rows)))
        run = (position_draw * lengths).astype(int)
        farthest = np.minimum(lengths, 2 * self._padding)
        distance = (farthest ** (distance_draw**1.5)).astype(int)
        other = (run + np.where(direction_draw < 0.5, distance, -distance)) % lengths
        return rows, run, other

    def _shift_run(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Move a run to just beyond another."""
        rows, run, other = self._draw_runs(products)
        times[rows, run] = times[rows, other] + _MOMENT * np.sign(other - run)
        return products, times

    def _swap_runs(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Let two runs change places."""
        rows, run, other = self._draw_runs(products)
        products[rows, run], products[rows, other] = products[rows, other], products[rows, run]
        return products, times

    def _shift_block(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Move two to four neighbours together, which keeps the changeovers between them."""
        rows, run, other = self._draw_runs(products)
        block_length = self._random.integers(2, 5, (len(rows), 1))
        place_in_block = np.arange(products.shape[1]) - run[:, None]
        is_in_block = (place_in_block >= 0) & (place_in_block < block_length)
        new_times = times[rows, other, None] + _MOMENT * (1 + place_in_block)
        return products, np.where(is_in_block, new_times, times)

    def _replace_product(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Give a run to a random product."""
        rows, run, _ = self._draw_runs(products)
        products[rows, run] = self._random.integers(self._padding, size=len(rows))
        return products, times

    def _drop_run(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Remove a run, unless it is its product's only one."""
        rows, run, _ = self._draw_runs(products)
        has_other_runs = shares[rows, run] < 1 - _MOMENT
        products[rows, run] = np.where(has_other_runs, self._padding, products[rows, run])
        return products, times

    def _split_lot(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Add a run about halfway between one run and its product's next."""
        rows, run, _ = self._draw_runs(products)
        new_time = times[rows, run] + shares[rows, run] * self._random.uniform(0.3, 0.7, len(rows))
        return np.column_stack([products, products[rows, run]]), np.column_stack([times, new_time])

    def _respace_product(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Give a product one run more, one fewer or as many, at even distances."""
        product = self._random.integers(self._padding, size=(len(products), 1))
        is_old_run = products == product
        change = self._random.integers(-1, 2, product.shape)
        new_count = np.maximum(is_old_run.sum(axis=1, keepdims=True) + change, 1)

        number = np.arange(new_count.max())
        kept_products = np.where(is_old_run, self._padding, products)
        new_products = np.where(number < new_count, product, self._padding)
        new_times = (number + self._random.random(product.shape)) / new_count
        return np.hstack([kept_products, new_products]), np.hstack([times, new_times])

    def _even_out(self, products: np.ndarray, times: np.ndarray, shares: np.ndarray) -> _Moved:
        """Move some runs to the middle between their product's previous run and its next."""
        following = next_runs(row_product_keys(products, self._padding).ravel())
        since_previous = np.empty(products.size)
        since_previous[following] = shares.ravel()
        middles = times + (shares - since_previous.reshape(products.shape)) / 2

        draws = self._random.random(products.shape)
        chance = products.shape[1] ** -self._random.uniform(0.3, 0.8)
        return products, np.where(draws < chance, middles, times)
