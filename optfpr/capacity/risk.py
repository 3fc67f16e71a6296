"""The distribution of the machine's load when defect rates vary independently.

The convolution is done in the frequency domain: the load is bounded, so its distribution function is a Fourier series
whose coefficients are products of the products' characteristic functions. The widest contributions enter exactly.
The rest are each so narrow beside those that four cumulants describe their sum, which keeps large tables cheap.
"""

import math

import numpy as np

from optfpr.capacity.spread import LoadSpread
from optfpr.cycle.parts import Value

EXACT_TERMS = 128
MOST_HARMONICS = 16_384  # the slowest series, one sawtooth density, is then within 1e-5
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
        return high
