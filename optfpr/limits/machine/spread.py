"""How each product's load varies with its defect rate.

Where the load is linear in the rate, it is uniform or triangular like the rate itself. With scrap it is not, since the
run then lengthens too; its distribution is then taken in `PIECES` pieces, on each of which the load is linear.
A history has one load for each past lot.
"""

from collections.abc import Callable

import numpy as np

from optfpr.cycle.description import Description
from optfpr.cycle.parts import Value
from optfpr.domain.defects import quadrature, share_below
from optfpr.domain.products import Products

PIECES = 128


class LoadSpread:
    """Every figure is a product's load less its `planned` one."""

    def __init__(self, description: Description, products: Products, outsourced: Value, planned: np.ndarray) -> None:
        self._description, self._products, self._outsourced, self._planned = description, products, outsourced, planned
        least, likeliest, most = (products[f"defect_{end}"] for end in ("min", "mode", "max"))
        self.low, self.high = (self._at(end) if products.varies else 0 * planned for end in (least, most))
        self.mean, self._bent = np.zeros(len(planned)), np.zeros(len(planned), bool)
        if products.varies and (not description.is_built_in or products.has_scrap):
            for part in (0.3, 0.7):
                straight = self.low + part * (self.high - self.low)
                self._bent |= np.abs(self._at(least + part * (most - least)) - straight) > 1e-12 * planned
        self.past = np.zeros(len(planned), bool) if products.history is None else products.history.counts > 0
        self._bent |= self.past
        place = (likeliest - least) / np.where(most > least, most - least, 1)
        self._mode = self.low + place * (self.high - self.low)  # NaN where uniform
        self.low, self.high = np.minimum(self.low, self.high), np.maximum(self.low, self.high)
        self.cumulants = np.array(_cumulants(self.low, self._mode, self.high))
        if self._bent.any():
            self._integrate()

    @property
    def variance(self) -> np.ndarray:
        return self.cumulants[0]

    def _at(self, defects: np.ndarray, index: np.ndarray | slice = slice(None)) -> np.ndarray:
        data = self._products.data(self._outsourced, index=index).but(defect_rate=defects)
        return np.broadcast_to(self._description.cycle(data, 1).machine_time - self._planned[index], defects.shape)

    def _integrate(self) -> None:
        moments = np.zeros((4, len(self.mean)))
        for defects, weight in quadrature(self._products):
            load = self._at(defects)
            moments += weight * np.cumprod([load] * 4, axis=0)
            self.low, self.high = np.minimum(self.low, load), np.maximum(self.high, load)
        first, second, third, fourth = moments
        variance = np.maximum(second - first**2, 0)
        skew = third - 3 * first * second + 2 * first**3
        excess = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4 - 3 * variance**2
        self.mean = np.where(self._bent, first, 0)
        self.cumulants = np.where(self._bent, [variance, skew, excess], self.cumulants)

    def characteristic(self, index: np.ndarray, scales: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The characteristic function of the sum of these products' loads, each times its scale."""
        straight, bent = ~self._bent[index], self._bent[index] & ~self.past[index]
        ends = [end[index[straight]] * scales[straight] for end in (self.low, self._mode, self.high)]
        pieces = list(zip(*self._pieces(index[bent], scales[bent]), strict=True)) if bent.any() else []
        pieces += [_lumped(*self.outcomes(i, scale)) for i, scale in zip(index, scales, strict=True) if self.past[i]]

        def function(omega: np.ndarray) -> np.ndarray:
            result = _characteristic(omega, *ends)
            for middles, widths, weights in pieces:
                waves = np.exp(1j * np.outer(omega, middles)) * np.sinc(np.outer(omega, widths) / (2 * np.pi))
                result = result * (waves @ weights)
            return result

        return function

    def outcomes(self, product: int, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """The loads of a product's past lots, rising, and their probabilities."""
        assert self._products.history is not None
        loads = self._at(self._products.history.rates_of(product), np.array([product])) * scale
        values, counts = np.unique(loads, return_counts=True)
        return values, counts / len(loads)

    def _pieces(self, index: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, ...]:
        """By product and piece: the middle load, the width of its range, and its probability."""
        defects = np.linspace(self._products["defect_min"][index], self._products["defect_max"][index], PIECES + 1)
        loads, weights = self._at(defects, index) * scales, np.diff(share_below(self._products, index, defects), axis=0)
        middles = (loads[1:] + loads[:-1]) / 2
        middles += self.mean[index] * scales - (middles * weights).sum(axis=0)  # chords lie to one side of a curve
        return middles.T, np.diff(loads, axis=0).T, weights.T


def _lumped(loads: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """At most `PIECES` even pieces, each with the mean and the variance of the loads in it."""
    piece = np.arange(len(loads))
    if len(loads) > PIECES:
        piece = np.unique(((loads - loads[0]) / np.ptp(loads) * (PIECES - 1)).astype(int), return_inverse=True)[1]
    shares = np.bincount(piece, weights)
    middles = np.bincount(piece, weights * loads) / shares
    return middles, np.sqrt(12 * np.bincount(piece, weights * (loads - middles[piece]) ** 2) / shares), shares


def _cumulants(low: np.ndarray, mode: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
    """The second to fourth cumulants of uniform (`mode` is NaN) and triangular variables with mean 0."""
    flat = np.isnan(mode)
    variance = np.where(flat, (high - low) ** 2 / 12, (low**2 + mode**2 + high**2) / 12)
    return variance, np.where(flat, 0, low * mode * high / 10), np.where(flat, -1.2, -0.6) * variance**2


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
