"""The distribution of the machine's load when defect rates vary independently.

The convolution is done in the frequency domain: the load is bounded, so its distribution function is a Fourier series
whose coefficients are products of the products' characteristic functions. The widest contributions enter exactly.
The rest are each so narrow beside those that four cumulants describe their sum, which keeps large tables cheap.
"""

import math

import numpy as np

from optfpr.cycle.geometry import Value
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule

EXACT_TERMS = 128
MOST_HARMONICS = 16_384  # the slowest series, one sawtooth density, is then within 1e-5
FITS_WITHIN = 1e-7  # a load this close to the limit is solver tolerance, not an overrun


def relative_variance(products: Products) -> np.ndarray:
    """Var(x)/E[x]² for each product."""
    return _cumulants(*_relative_range(products))[0]


def _relative_range(products: Products) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x/E[x] − 1 at the lowest, likeliest and highest defect rate."""
    mean = products["defect_rate"]
    scale = np.where(mean > 0, mean, 1)
    low, mode, high = ((products[f"defect_{end}"] - mean) / scale for end in ("min", "mode", "max"))
    return low, mode, high


def _cumulants(low: np.ndarray, mode: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
    """The second to fourth cumulants of uniform (`mode` is NaN) and triangular variables with mean 0."""
    flat = np.isnan(mode)
    variance = np.where(flat, (high - low) ** 2 / 12, (low**2 + mode**2 + high**2) / 12)
    return variance, np.where(flat, 0, low * mode * high / 10), np.where(flat, -1.2, -0.6) * variance**2


class LoadDistribution:
    """The load `mean + Σ rework_loads·(x/E[x] − 1)`, where `rework_loads` are the products' t2/T at the mean."""

    def __init__(self, products: Products, mean: float, rework_loads: np.ndarray) -> None:
        low, mode, high = (end * rework_loads for end in _relative_range(products))
        cumulants = _cumulants(low, mode, high)
        self.mean, self.deviation = mean, math.sqrt(cumulants[0].sum())
        self.least, self.most = mean + float(low.sum()), mean + float(high.sum())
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
        blocks, done = [], 0
        while done < MOST_HARMONICS:
            omega = 2 * np.pi / self._period * np.arange(done + 1, max(32, 2 * done) + 1)
            phase = (mean - self._start) * omega - third * omega**3 / 6
            rest = np.exp(1j * phase - second * omega**2 / 2 + fourth * omega**4 / 24)
            blocks.append(rest * _characteristic(omega, low[widest], mode[widest], high[widest]))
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


def _characteristic(omega: np.ndarray, low: np.ndarray, mode: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The characteristic function of the sum of uniform and triangular variables with mean 0."""
    flat = np.isnan(mode)
    result = np.sinc(np.outer(high[flat], omega) / np.pi).prod(axis=0)
    low, mode, high = (end[~flat, None] for end in (low, mode, high))
    rising = (mode - low) / (high - low)
    left = rising * np.exp(1j * omega * low) * _ramp(omega * (mode - low))
    right = (1 - rising) * np.exp(1j * omega * high) * _ramp(omega * (mode - high))
    return result * (left + right).prod(axis=0)


def _ramp(theta: np.ndarray) -> np.ndarray:
    """The characteristic function of the density 2t on [0, 1]; a series where the closed form would cancel."""
    small = np.abs(theta) < 1e-2
    safe = np.where(small, 1, theta)
    series = 1 + 2j * theta / 3 - theta**2 / 4 - 1j * theta**3 / 15 + theta**4 / 72
    return np.where(small, series, 2 * (np.exp(1j * safe) * (1 - 1j * safe) - 1) / safe**2)


def load_without_setups(products: Products, outsourced: Value = 0.0) -> LoadDistribution:
    rates = products.rates(outsourced)
    return LoadDistribution(products, float(rates.load.sum()), rates.rework_load)


def cycle_loads(products: Products, schedule: Schedule) -> list[LoadDistribution]:
    """The load of each cycle of the pattern, setups included."""
    rates = products.rates(schedule.outsourced)
    means = schedule.per_cycle(products["setup_time"] / schedule.cycle_time + rates.load * schedule.multiples)
    rework_loads = rates.rework_load * schedule.multiples
    return [
        LoadDistribution(products, float(mean), rework_loads * schedule.runs_in(cycle))
        for cycle, mean in enumerate(means)
    ]
