"""Follows the lower envelope of lines in T², each of which is cut to a range of T. The envelope may have gaps."""

from typing import NamedTuple

import numpy as np

LESS_ROUNDING = 1 - 1e-12
NO_ROW = -1  # in a gap of the envelope, where no n is allowed


class Breakpoints(NamedTuple):
    """These are the changes of n as T rises. Each array has an entry for each change, and a product's are in order."""

    product: np.ndarray
    cycle: np.ndarray
    old_row: np.ndarray
    new_row: np.ndarray


class Lines:
    """The lines z2 + z3·T², from their floors to their ceilings. There is a row for each n, and a column by product."""

    def __init__(self, z2: np.ndarray, z3: np.ndarray, floors: np.ndarray, ceilings: np.ndarray) -> None:
        self._z2 = z2
        self._z3 = z3
        self._floors = floors
        self._ceilings = ceilings
        self._has_floors = bool(floors.any())

    def breakpoints(self, rows: np.ndarray, low: float, high: float) -> Breakpoints:
        """Follow every product's envelope from its row at `low` until `high`, one breakpoint in each round."""
        products = np.arange(len(rows))
        reached = np.full(len(rows), low)
        rounds = []
        while len(products):
            cycles, new_rows = self._next_breakpoint(products, rows, reached)
            in_range = cycles < high
            latest = Breakpoints(products[in_range], cycles[in_range], rows[in_range], new_rows[in_range])
            rounds.append(latest)
            products = latest.product
            reached = latest.cycle
            rows = latest.new_row
        return Breakpoints(*map(np.concatenate, zip(*rounds, strict=True)))

    def _next_breakpoint(
        self, products: np.ndarray, rows: np.ndarray, reached: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the T, from `reached` on, at which each product leaves its row, and the row that it goes to.

        It leaves when a flatter line crosses its own, when a cheaper line's floor is reached, or at its own ceiling.
        """
        z2 = self._z2[:, products]
        z3 = self._z3[:, products]
        floors = self._floors[:, products]
        ceilings = self._ceilings[:, products]
        current = rows, np.arange(len(products))
        in_gap = rows == NO_ROW
        current_ceiling = np.where(in_gap, np.inf, ceilings[current])
        allowed_from = np.maximum(floors, reached) if self._has_floors else reached

        with np.errstate(divide="ignore", invalid="ignore"):
            # `takeover` is the T at which each other row becomes both allowed and cheaper.
            crossing = np.sqrt(np.maximum(z2 - z2[current], 0) / (z3[current] - z3))
            takeover = np.where(z3 < z3[current], np.maximum(crossing, allowed_from), np.inf)
            if self._has_floors:
                current_cost = z2[current] + z3[current] * allowed_from**2
                starts_cheaper = in_gap | (z2 + z3 * allowed_from**2 < current_cost * LESS_ROUNDING)
                takeover = np.where(starts_cheaper, allowed_from, takeover)
            takeover = np.where(takeover < ceilings, takeover, np.inf)

            # At the current row's ceiling, the cheapest row that goes on from there succeeds it.
            goes_on = (ceilings > current_ceiling) & (floors <= current_ceiling)
            cost_at_ceiling = np.where(goes_on, z2 + z3 * current_ceiling**2, np.inf)
        successor = np.where(goes_on.any(axis=0), cost_at_ceiling.argmin(axis=0), NO_ROW)

        first_takeover = takeover.min(axis=0)
        is_taken_over = first_takeover < current_ceiling
        cycles = np.where(is_taken_over, first_takeover, current_ceiling)
        return cycles, np.where(is_taken_over, takeover.argmin(axis=0), successor)
