"""The distribution of the machine's load when defect rates vary independently.

The convolution is done in the frequency domain: the load is bounded, so its distribution function is a Fourier series
whose coefficients are products of the products' characteristic functions. The widest contributions enter exactly.
The rest are each so narrow beside those that four cumulants describe their sum, which keeps large tables cheap.
Where only a few histories vary, their outcomes are simply counted.
"""

import math

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.limits.machine.spread import LoadSpread

EXACT_TERMS = 128
MOST_HARMONICS = 16_384  # the slowest series, one sawtooth density, is then within 1e-5
MOST_COUNTED = 100_000  # outcomes in each half of the products
FITS_WITHIN = 1e-7  # a load this close to the limit is solver tolerance, not an overrun


class LoadDistribution:
    """The load `planned + Σ scales·(each product's deviation from its planned load)`."""

    def __init__(self, spread: LoadSpread, planned: float, scales: Value = 1.0) -> None:
        scales = np.broadcast_to(scales, spread.low.shape).astype(float)
        low, high, squares = spread.low * scales, spread.high * scales, scales * scales
        cumulants = spread.cumulants * [squares, squares * scales, squares * squares]
        self.planned, self.deviation = planned, math.sqrt(cumulants[0].sum())
        self.mean = mean = planned + float(spread.mean @ scales)
        self.least, self.most = planned + float(low.sum()), planned + float(high.sum())
        self.is_random = self.deviation > 1e-12
        if not self.is_random:
            return
        # Bounded terms have tails lighter than a normal's: beyond ten deviations there is nothing to count.
        self._start = max(self.least, mean - 10 * self.deviation)
        self._period = min(self.most, mean + 10 * self.deviation) - self._start

        self._halves = _counted(spread, np.flatnonzero(high > low), scales)
        if self._halves:
            return
        widest = np.argpartition(low - high, min(EXACT_TERMS, len(low)) - 1)[:EXACT_TERMS]
        widest = widest[high[widest] > low[widest]]
        narrow = np.ones(len(low), bool)
        narrow[widest] = False
        second, third, fourth = (cumulant.sum(where=narrow) for cumulant in cumulants)
        centre = planned + float((spread.mean * scales).sum(where=narrow))
        wide, blocks, done = spread.characteristic(widest, scales[widest]), [], 0
        while done < MOST_HARMONICS:
            omega = 2 * np.pi / self._period * np.arange(done + 1, max(32, 2 * done) + 1)
            phase = (centre - self._start) * omega - third * omega**3 / 6
            rest = np.exp(1j * phase - second * omega**2 / 2 + fourth * omega**4 / 24)
            blocks.append(rest * wide(omega))
            done += len(omega)
            if np.abs(blocks[-1][-len(omega) // 2 :]).max() < 1e-10:
                break
        self._harmonics = np.arange(1, done + 1)
        self._coefficients = np.concatenate(blocks) / (np.pi * self._harmonics)

    def at_most(self, limit: float) -> float:
        """P(load ≤ limit)."""
        if not self.is_random or limit >= self.most - FITS_WITHIN * min(1.0, self.deviation):
            return float(self.mean <= limit + FITS_WITHIN)
        if self._halves:
            (first, weights), (second, others) = self._halves
            fitting = np.searchsorted(second, limit - self.planned + FITS_WITHIN * self.deviation - first, "right")
            return min(1.0, float(weights @ np.append(0, others.cumsum())[fitting]))
        place = (limit - self._start) / self._period
        if not 0 < place < 1:
            return float(place >= 1)
        waves = 1 - np.exp(-2j * np.pi * place * self._harmonics)
        return min(1.0, max(0.0, place + float((self._coefficients * waves).imag.sum())))

    def quantile(self, probability: float) -> float:
        """The least limit that the load keeps to with this probability."""
        if not self.is_random or probability >= 1:
            return self.most
        low, high = self._start, self._start + self._period
        for _ in range(48):
            middle = (low + high) / 2
            low, high = (low, middle) if self.at_most(middle) >= probability else (middle, high)
        return high + FITS_WITHIN * self.deviation * bool(self._halves)  # at the outcome, not at its tolerance

    def table(self, cells: int) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spaced loads with their probabilities, and with the true mean."""
        edges = self._start + self._period * np.arange(cells + 1) / cells
        if self._halves:
            below = np.array([self.at_most(edge) for edge in edges[1:-1]])
        else:
            folded = np.pad(self._coefficients, (1, -(len(self._coefficients) + 1) % cells)).reshape(-1, cells).sum(0)
            below = (np.arange(cells) / cells + (folded.sum() - np.fft.fft(folded)).imag)[1:]
        weights = np.diff(np.maximum.accumulate(below.clip(0, 1)), prepend=0, append=1)
        middles = (edges[1:] + edges[:-1]) / 2
        return middles + self.mean - middles @ weights, weights


def _counted(spread: LoadSpread, varying: np.ndarray, scales: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Two independent halves of the load, each as rising outcomes with their probabilities; or nothing."""
    if len(varying) > EXACT_TERMS or not spread.past[varying].all():
        return []
    halves: list[tuple[np.ndarray, np.ndarray]] = [(np.zeros(1), np.ones(1))] * 2
    for product in varying.tolist():
        (loads, weights), other = sorted(halves, key=lambda half: len(half[0]))
        more, chances = spread.outcomes(product, scales[product])
        if len(loads) * len(more) > MOST_COUNTED:
            return []
        sums, same = np.unique(np.add.outer(loads, more).round(14).ravel(), return_inverse=True)
        halves = [(sums, np.bincount(same, np.outer(weights, chances).ravel())), other]
    return sorted(halves, key=lambda half: len(half[0]))
