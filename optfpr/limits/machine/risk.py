"""The distribution of the machine's load when defect rates vary independently.

The load is a sum over the products, so its distribution is a convolution. That is done in the frequency domain: the
load is bounded, so its distribution function is a Fourier series whose coefficients are products of the products'
characteristic functions. The widest contributions enter exactly. The rest are each so narrow beside those that four
cumulants describe their sum, which keeps large tables cheap.

Where only a few histories vary, their outcomes are simply counted.
"""

import math
from typing import NamedTuple

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.limits.machine.spread import LoadSpread

EXACT_TERMS = 128  # so many of the widest contributions enter exactly
MOST_HARMONICS = 16_384  # the slowest series, one sawtooth density, is then within 1e-5
MOST_COUNTED = 100_000  # outcomes in each half of the products
FITS_WITHIN = 1e-7  # a load this close to the limit is solver tolerance, not an overrun
_BISECTIONS = 48


class _Outcomes(NamedTuple):
    """A discrete distribution, with its loads in rising order."""

    loads: np.ndarray
    probabilities: np.ndarray


class LoadDistribution:
    """The distribution of `planned + Σ scales·(each product's deviation from its planned load)`.

    It has a `mean`, a standard `deviation` and the range from `least` to `most`. Unless it `is_random`, it is the one
    load `mean`.
    """

    def __init__(self, spread: LoadSpread, planned: float, scales: Value = 1.0) -> None:
        scales = np.broadcast_to(scales, spread.low.shape).astype(float)
        low = spread.low * scales
        high = spread.high * scales
        squares = scales * scales
        cumulants = spread.cumulants * [squares, squares * scales, squares * squares]  # the k-th grows as scale^k

        self.planned = planned
        self.mean = planned + float(spread.mean @ scales)
        self.deviation = math.sqrt(cumulants[0].sum())
        self.least = planned + float(low.sum())
        self.most = planned + float(high.sum())
        self.is_random = self.deviation > 1e-12
        if not self.is_random:
            return

        # The interval that holds the load, which is also the period of the series. Bounded terms have tails lighter
        # than a normal's: beyond ten deviations there is nothing to count.
        self._start = max(self.least, self.mean - 10 * self.deviation)
        self._period = min(self.most, self.mean + 10 * self.deviation) - self._start

        self._counted_halves = _count_outcomes(spread, np.flatnonzero(high > low), scales)
        if not self._counted_halves:
            characteristic = self._characteristic_at_harmonics(spread, scales, _widest(low, high), cumulants)
            self._harmonics = np.arange(1, len(characteristic) + 1)
            self._coefficients = characteristic / (np.pi * self._harmonics)

    def _characteristic_at_harmonics(
        self, spread: LoadSpread, scales: np.ndarray, widest: np.ndarray, cumulants: np.ndarray
    ) -> np.ndarray:
        """Return φ(ω) = E[exp(iω·(load − start))] at ω = 2πk/period, for k = 1, 2, ... until it has died away.

        The products that are not among the `widest` give the factor exp(iκ₁ω − κ₂ω²/2 − iκ₃ω³/6 + κ₄ω⁴/24), where
        the κ are the cumulants of their sum.
        """
        is_narrow = np.ones(len(scales), bool)
        is_narrow[widest] = False
        second, third, fourth = (cumulant.sum(where=is_narrow) for cumulant in cumulants)
        centre = self.planned + float((spread.mean * scales).sum(where=is_narrow))
        of_the_widest = spread.characteristic(widest, scales[widest])

        blocks = []
        harmonics_done = 0
        while harmonics_done < MOST_HARMONICS:
            last_harmonic = max(32, 2 * harmonics_done)
            omega = 2 * np.pi / self._period * np.arange(harmonics_done + 1, last_harmonic + 1)
            phase = (centre - self._start) * omega - third * omega**3 / 6
            of_the_narrow = np.exp(1j * phase - second * omega**2 / 2 + fourth * omega**4 / 24)
            block = of_the_narrow * of_the_widest(omega)
            blocks.append(block)
            harmonics_done = last_harmonic
            if np.abs(block[len(block) // 2 :]).max() < 1e-10:
                break
        return np.concatenate(blocks)

    def at_most(self, limit: float) -> float:
        """Return P(load ≤ limit)."""
        if not self.is_random or limit >= self.most - FITS_WITHIN * min(1.0, self.deviation):
            return float(self.mean <= limit + FITS_WITHIN)
        if self._counted_halves:
            return self._at_most_by_counting(limit)
        return self._at_most_by_series(limit)

    def _at_most_by_counting(self, limit: float) -> float:
        """Sum, over the outcomes of one half, the probability that the other half fits into the room that is left."""
        first, second = self._counted_halves
        room = limit - self.planned + FITS_WITHIN * self.deviation - first.loads
        outcomes_that_fit = np.searchsorted(second.loads, room, "right")
        cumulative = np.append(0, second.probabilities.cumsum())
        return min(1.0, float(first.probabilities @ cumulative[outcomes_that_fit]))

    def _at_most_by_series(self, limit: float) -> float:
        """Sum F = s + Σ Im[φ(ωₖ)·(1 − exp(−2πiks))]/(πk), where s is the limit's place in the period, from 0 to 1."""
        place = (limit - self._start) / self._period
        if not 0 < place < 1:
            return float(place >= 1)
        waves = 1 - np.exp(-2j * np.pi * place * self._harmonics)
        probability = place + float((self._coefficients * waves).imag.sum())
        return min(1.0, max(0.0, probability))

    def quantile(self, probability: float) -> float:
        """Return the least limit that the load keeps to with this probability, found by bisection."""
        if not self.is_random or probability >= 1:
            return self.most
        low = self._start
        high = self._start + self._period
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self.at_most(middle) >= probability:
                high = middle
            else:
                low = middle
        if self._counted_halves:
            return high + FITS_WITHIN * self.deviation  # at the outcome itself, not at the edge of its tolerance
        return high

    def table(self, cells: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a histogram as evenly spaced loads and their probabilities. It is shifted to have the true mean."""
        edges = self._start + self._period * np.arange(cells + 1) / cells
        if self._counted_halves:
            below_inner_edges = np.array([self.at_most(edge) for edge in edges[1:-1]])
        else:
            below_inner_edges = self._series_on_grid(cells)[1:]
        never_falling = np.maximum.accumulate(below_inner_edges.clip(0, 1))  # a series that is cut off has ripples
        probabilities = np.diff(never_falling, prepend=0, append=1)
        middles = (edges[1:] + edges[:-1]) / 2
        return middles + self.mean - middles @ probabilities, probabilities

    def _series_on_grid(self, cells: int) -> np.ndarray:
        """Return the distribution function at the places 0, 1/cells, 2/cells, ... in the period, by one FFT.

        On that grid the harmonics k and k + cells are the same wave, so their coefficients are first added up.
        """
        padding = -(len(self._coefficients) + 1) % cells
        from_harmonic_zero = np.pad(self._coefficients, (1, padding))
        folded = from_harmonic_zero.reshape(-1, cells).sum(axis=0)
        return np.arange(cells) / cells + (folded.sum() - np.fft.fft(folded)).imag


def _widest(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the positions of the products with the widest ranges of load. Those that do not vary are left out."""
    count = min(EXACT_TERMS, len(low))
    widest = np.argpartition(low - high, count - 1)[:count]
    return widest[high[widest] > low[widest]]


def _count_outcomes(spread: LoadSpread, varying: np.ndarray, scales: np.ndarray) -> list[_Outcomes]:
    """Return the outcomes of two independent halves of the load, the one with fewer of them first.

    Two halves have far fewer outcomes than their sum. The list is empty if there are still too many, or if a product
    that varies has no history.
    """
    if len(varying) > EXACT_TERMS or not spread.has_history[varying].all():
        return []
    nothing = _Outcomes(np.zeros(1), np.ones(1))
    smaller, larger = nothing, nothing
    for product in varying.tolist():
        added = _Outcomes(*spread.outcomes(product, scales[product]))
        if len(smaller.loads) * len(added.loads) > MOST_COUNTED:
            return []
        smaller = _convolved(smaller, added)
        if len(smaller.loads) > len(larger.loads):
            smaller, larger = larger, smaller
    return [smaller, larger]


def _convolved(first: _Outcomes, second: _Outcomes) -> _Outcomes:
    """Return the distribution of the sum of two independent loads. Sums that differ only by rounding are merged."""
    sums = np.add.outer(first.loads, second.loads).round(14).ravel()
    probabilities = np.outer(first.probabilities, second.probabilities).ravel()
    distinct_sums, position = np.unique(sums, return_inverse=True)
    return _Outcomes(distinct_sums, np.bincount(position, probabilities))
