"""How each product's load varies with its defect rate.

Where the load is linear in the rate, it is uniform or triangular like the rate itself. With scrap it is not, since the
run then lengthens too; its distribution is then taken in `PIECES` pieces, on each of which the load is linear.
A history has one load for each past lot.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfpr.cycle.description import Description
from optfpr.cycle.parts import Value
from optfpr.domain.defects import quadrature, share_below
from optfpr.domain.products import Products

PIECES = 128


class _UniformMixture(NamedTuple):
    """A distribution made of uniform pieces. Each array has an entry for each piece."""

    middles: np.ndarray
    widths: np.ndarray
    probabilities: np.ndarray

    def characteristic(self, omega: np.ndarray) -> np.ndarray:
        """Return φ(ω) = Σ probability · exp(iω·middle) · sin(ω·width/2)/(ω·width/2)."""
        shifts = np.exp(1j * np.outer(omega, self.middles))
        return (shifts * np.sinc(np.outer(omega, self.widths) / (2 * np.pi))) @ self.probabilities


class LoadSpread:
    """The distribution of each product's load, less its `planned` load.

    Attributes:
        low, high: the ends of each product's range.
        mean: 0 where the load is linear in the defect rate.
        cumulants: the second, third and fourth, as three rows.
        has_history: whether the product's distribution is that of its past lots.
    """

    def __init__(self, description: Description, products: Products, outsourced: Value, planned: np.ndarray) -> None:
        self._description = description
        self._products = products
        self._outsourced = outsourced
        self._planned = planned
        least_rate = products["defect_min"]
        most_rate = products["defect_max"]
        if products.varies:
            at_least_rate = self._load_at(least_rate)
            at_most_rate = self._load_at(most_rate)
        else:
            at_least_rate = at_most_rate = np.zeros(len(planned))

        self.has_history = np.zeros(len(planned), bool) if products.history is None else products.history.counts > 0
        self._has_closed_form = ~self._is_curved(at_least_rate, at_most_rate) & ~self.has_history

        # First every load is taken as uniform or triangular. Those that are neither are then integrated instead.
        rate_range = np.where(most_rate > least_rate, most_rate - least_rate, 1)
        place_of_mode = (products["defect_mode"] - least_rate) / rate_range
        self._mode = at_least_rate + place_of_mode * (at_most_rate - at_least_rate)  # NaN where uniform
        self.low = np.minimum(at_least_rate, at_most_rate)
        self.high = np.maximum(at_least_rate, at_most_rate)
        self.mean = np.zeros(len(planned))
        self.cumulants = _closed_form_cumulants(self.low, self._mode, self.high)
        if not self._has_closed_form.all():
            self._integrate_moments()

    @property
    def variance(self) -> np.ndarray:
        """The variance of each product's load."""
        return self.cumulants[0]

    def _load_at(self, defect_rates: np.ndarray, index: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the loads of the products at `index` with these defect rates, less their planned loads."""
        data = self._products.data(self._outsourced, index=index).but(defect_rate=defect_rates)
        load = self._description.unit_cycle(data).machine_time
        return np.broadcast_to(load - self._planned[index], defect_rates.shape)

    def _is_curved(self, at_least_rate: np.ndarray, at_most_rate: np.ndarray) -> np.ndarray:
        """Return whether each load leaves the chord between its two ends, as tested at two defect rates between."""
        products = self._products
        is_curved = np.zeros(len(self._planned), bool)
        is_surely_linear = not products.varies or (self._description.is_built_in and not products.has_scrap)
        if is_surely_linear:
            return is_curved
        for place in (0.3, 0.7):
            rate = products["defect_min"] + place * (products["defect_max"] - products["defect_min"])
            on_chord = at_least_rate + place * (at_most_rate - at_least_rate)
            is_curved |= np.abs(self._load_at(rate) - on_chord) > 1e-12 * self._planned
        return is_curved

    def _integrate_moments(self) -> None:
        """Find the mean and the cumulants by quadrature, for the loads that have no closed form.

        A curved load may be at its lowest or highest between the ends, so the range is widened to hold every node.
        """
        moments = np.zeros((4, len(self.mean)))  # E[load], E[load²], E[load³] and E[load⁴]
        for defect_rates, weight in quadrature(self._products):
            load = self._load_at(defect_rates)
            moments += weight * np.cumprod([load] * 4, axis=0)
            self.low = np.minimum(self.low, load)
            self.high = np.maximum(self.high, load)
        m1, m2, m3, m4 = moments
        variance = np.maximum(m2 - m1**2, 0)
        third_cumulant = m3 - 3 * m1 * m2 + 2 * m1**3
        fourth_cumulant = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4 - 3 * variance**2
        self.mean = np.where(self._has_closed_form, 0, m1)
        self.cumulants = np.where(self._has_closed_form, self.cumulants, [variance, third_cumulant, fourth_cumulant])

    def characteristic(self, index: np.ndarray, scales: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return the characteristic function φ(ω) of the sum of these products' loads, each times its scale."""
        has_closed_form = self._has_closed_form[index]
        has_history = self.has_history[index]
        is_curved = ~has_closed_form & ~has_history

        low, mode, high = (
            point[index[has_closed_form]] * scales[has_closed_form] for point in (self.low, self._mode, self.high)
        )
        mixtures = self._piecewise_linear(index[is_curved], scales[is_curved]) if is_curved.any() else []
        for product, scale in zip(index[has_history], scales[has_history], strict=True):
            mixtures.append(_binned(*self.outcomes(product, scale)))

        def of_the_sum(omega: np.ndarray) -> np.ndarray:
            result = _closed_form_characteristic(omega, low, mode, high)
            for mixture in mixtures:
                result = result * mixture.characteristic(omega)
            return result

        return of_the_sum

    def outcomes(self, product: int, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct loads of a product's past lots, scaled and in rising order, and their probabilities."""
        assert self._products.history is not None
        loads = self._load_at(self._products.history.rates_of(product), np.array([product])) * scale
        distinct_loads, counts = np.unique(loads, return_counts=True)
        return distinct_loads, counts / len(loads)

    def _piecewise_linear(self, index: np.ndarray, scales: np.ndarray) -> list[_UniformMixture]:
        """Cut each product's range of defect rates into even pieces, and take its load as uniform on each."""
        products = self._products
        rates = np.linspace(products["defect_min"][index], products["defect_max"][index], PIECES + 1)
        loads = self._load_at(rates, index) * scales  # a row for each end of a piece, and a column for each product
        probabilities = np.diff(share_below(products, index, rates), axis=0)
        widths = np.diff(loads, axis=0)
        middles = (loads[1:] + loads[:-1]) / 2
        # Chords lie to one side of a curve, so the pieces are shifted to have the true mean.
        middles += self.mean[index] * scales - (middles * probabilities).sum(axis=0)
        return [_UniformMixture(*pieces) for pieces in zip(middles.T, widths.T, probabilities.T, strict=True)]


def _binned(loads: np.ndarray, probabilities: np.ndarray) -> _UniformMixture:
    """Gather rising loads into at most `PIECES` even bins. Each becomes a piece with the bin's mean and variance."""
    piece_of_load = np.arange(len(loads))
    if len(loads) > PIECES:
        bins = ((loads - loads[0]) / np.ptp(loads) * (PIECES - 1)).astype(int)
        _, piece_of_load = np.unique(bins, return_inverse=True)  # numbered without the empty bins
    piece_probabilities = np.bincount(piece_of_load, probabilities)
    middles = np.bincount(piece_of_load, probabilities * loads) / piece_probabilities
    squares = np.bincount(piece_of_load, probabilities * (loads - middles[piece_of_load]) ** 2)
    widths = np.sqrt(12 * squares / piece_probabilities)  # a uniform variable's variance is width²/12
    return _UniformMixture(middles, widths, piece_probabilities)


def _closed_form_cumulants(low: np.ndarray, mode: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the second to fourth cumulants of uniform (`mode` is NaN) and triangular variables with mean 0."""
    is_uniform = np.isnan(mode)
    variance = np.where(is_uniform, (high - low) ** 2 / 12, (low**2 + mode**2 + high**2) / 12)
    third_cumulant = np.where(is_uniform, 0, low * mode * high / 10)
    excess_kurtosis = np.where(is_uniform, -1.2, -0.6)
    return np.array([variance, third_cumulant, excess_kurtosis * variance**2])


def _closed_form_characteristic(omega: np.ndarray, low: np.ndarray, mode: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the characteristic function of the sum of uniform and triangular variables with mean 0.

    A uniform one gives sin(ω·high)/(ω·high). A triangular one is a mixture of two linear densities, each of which
    rises from one end of the range to the mode.
    """
    is_uniform = np.isnan(mode)
    of_the_uniform = np.sinc(np.outer(high[is_uniform], omega) / np.pi).prod(axis=0)

    low, mode, high = (point[~is_uniform, None] for point in (low, mode, high))
    chance_below_mode = (mode - low) / (high - low)
    below = chance_below_mode * np.exp(1j * omega * low) * _linear_characteristic(omega * (mode - low))
    above = (1 - chance_below_mode) * np.exp(1j * omega * high) * _linear_characteristic(omega * (mode - high))
    return of_the_uniform * (below + above).prod(axis=0)


def _linear_characteristic(theta: np.ndarray) -> np.ndarray:
    """Return the characteristic function of the density 2t on [0, 1], which is 2·(exp(iθ)·(1 − iθ) − 1)/θ².

    Near θ = 0 that form would cancel, so its Taylor series is used there.
    """
    is_small = np.abs(theta) < 1e-2
    series = 1 + 2j * theta / 3 - theta**2 / 4 - 1j * theta**3 / 15 + theta**4 / 72
    nonzero = np.where(is_small, 1, theta)
    closed_form = 2 * (np.exp(1j * nonzero) * (1 - 1j * nonzero) - 1) / nonzero**2
    return np.where(is_small, series, closed_form)
