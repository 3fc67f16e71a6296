"""Finds what makes independent, normal demand a poor fit to past sales: lumps, a trend, a season or long swings.

A pattern counts if chance hardly explains it and it is large enough to matter. The products share the chance of a false
alarm, so a long table raises no more of those than a short one.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from optfpr.domain.wording import listing, printable
from optfpr.reading.demand_periods import PeriodSales
from optfpr.reading.significance import NOISE, is_outlier, is_unlikely_ratio

_FALSE_ALARMS = 0.002  # the chance that one kind of test finds something in a whole file of normal noise
_LUMPY_GAPS = 0.25  # of the periods; with so many empty ones, Syntetos and Boylan call demand intermittent
_FEWEST_GAPS = 4
_LEAST_PEAK = 2  # times the mean of the lower periods
_MOST_PEAKS = 0.25  # of the periods
_LEAST_CHANGE = 0.2  # of the mean: from the first period to the last, or from a season's trough to its peak
_LEAST_SWING = 0.05  # the deviation, as a share of the mean
_LEAST_CORRELATION = 0.3  # of one period's sales with the next one's
_FEWEST_FOR_SWINGS = 20  # periods

_WARNINGS = {
    "lumps": "the demand for {} comes in lumps, so it is far from normal, and the service reached may differ from the "
    "promise. Plan large orders by their dates, and take them out of the history.",
    "trend": "the demand for {} has a trend. Its mean lags behind, and its deviation includes the trend. Keep only the "
    "recent periods, or put a forecast and its forecast_error in the table.",
    "season": "the demand for {} has a season, so a plan for its mean runs short at the peak. Plan each season from "
    "its own periods.",
    "swings": "the demand for {} stays high or low for many periods on end, so over a long cycle it varies more than "
    "its deviation says. Keep only the periods since it last changed, or ask for more service.",
}


class _Fit(NamedTuple):
    """A least-squares fit to the sales of some products, each divided by its mean."""

    coefficients: np.ndarray  # by term and product
    residuals: np.ndarray  # by period and product
    freedom: int  # the degrees that are left

    @classmethod
    def of(cls, sales: np.ndarray, *terms: np.ndarray) -> "_Fit":
        """Fit a constant and these terms, each of which is a column or several."""
        design = np.column_stack([np.ones(len(sales)), *terms])
        coefficients, _, rank, _ = np.linalg.lstsq(design, sales, rcond=None)
        return cls(coefficients, sales - design @ coefficients, len(sales) - int(rank))

    @property
    def squares(self) -> np.ndarray:
        """Each product's sum of squared residuals, which is never quite 0."""
        return np.asarray((self.residuals**2).sum(axis=0) + NOISE)

    def beats(self, simpler: "_Fit", chance: float) -> np.ndarray:
        """Return for which products an F-test at this level prefers the fit to one that lacks some of its terms."""
        added = simpler.freedom - self.freedom
        if self.freedom < 3 or added < 1:
            return np.zeros(self.residuals.shape[1], bool)
        ratio = np.maximum(simpler.squares - self.squares, 0) / added / (self.squares / self.freedom)
        return is_unlikely_ratio(ratio, added, self.freedom, chance)


def pattern_warnings(sales: PeriodSales, product_names: np.ndarray, listed: np.ndarray) -> list[str]:
    """Return a warning for each kind of pattern that any of the products at the positions `listed` has."""
    found: dict[str, list[tuple[int, str]]] = {kind: [] for kind in _WARNINGS}
    chance = _FALSE_ALARMS / len(listed)
    for first in np.unique(sales.first[listed]).tolist():
        alike = listed[sales.first[listed] == first]
        units = sales.units[alike, first:].T
        for place, (kind, detail) in _patterns(units / units.mean(axis=0), sales, chance).items():
            found[kind].append((alike[place], detail))

    warnings = []
    for kind, products in found.items():
        shown = [f"{printable(product_names[product], 40)}{detail}" for product, detail in sorted(products)]
        if shown:
            warnings.append(_WARNINGS[kind].format(listing(shown, 5, 100)))
    return warnings


def _patterns(relative: np.ndarray, sales: PeriodSales, chance: float) -> dict[int, tuple[str, str]]:
    """Return the foremost pattern of each product that has any, by its column, with a detail to put after its name.

    `relative` holds the last periods of the `sales`, with a column for each product, divided by its mean.
    """
    count = len(relative)
    name = sales.bucket.name
    time = np.linspace(0, 1, count)
    level = _Fit.of(relative)
    trend = _Fit.of(relative, time)
    gaps = (relative <= 0).sum(axis=0)
    idle = (relative[::-1] > 0).argmax(axis=0)  # the periods since the last sale
    season = _season_ranges(relative, time, sales.bucket.per_year, chance)
    change = trend.coefficients[1]

    patterns: dict[int, tuple[str, str]] = {}
    has_gaps = gaps >= max(_LUMPY_GAPS * count, _FEWEST_GAPS)
    for i in np.flatnonzero(has_gaps & (2 * idle > gaps)).tolist():
        patterns[i] = ("trend", f" (no sale in the last {idle[i]} {name}s)")
    caveat = "" if count + 1 > 2 * sales.bucket.per_year else ", unless its level has changed"
    for i in np.flatnonzero(season >= _LEAST_CHANGE).tolist():
        patterns.setdefault(i, ("season", f" ({season[i]:.0%} of its mean from trough to peak{caveat})"))
    for i in np.flatnonzero(has_gaps).tolist():
        patterns.setdefault(i, ("lumps", f" (no sale in {gaps[i]} of {count} {name}s)"))
    for i in np.flatnonzero(trend.beats(level, chance) & (np.abs(change) >= _LEAST_CHANGE)).tolist():
        patterns.setdefault(i, ("trend", f" ({change[i]:+.0%} of its mean in {count} {name}s)"))
    for i in np.flatnonzero(_has_peaks(relative, chance)).tolist():
        peak = sales.label(int(relative[:, i].argmax()) - count)
        patterns.setdefault(i, ("lumps", f" ({relative[:, i].max():.1f} times its mean in {peak})"))
    for i in np.flatnonzero(_has_swings(level, chance)).tolist():
        patterns.setdefault(i, ("swings", ""))
    return patterns


def _season_ranges(relative: np.ndarray, time: np.ndarray, per_year: float, chance: float) -> np.ndarray:
    """Return the range of each product's season, or 0 if it has none. That takes a year of sales.

    A season is a wave of a year. From two years on it may also have any shape by month, such as a peak in December.
    Before that a wave resembles a trend, and the one that fits better counts.
    """
    count = len(relative)
    years = np.arange(count) / per_year
    wave = np.column_stack([np.sin(2 * np.pi * years), np.cos(2 * np.pi * years)])
    trend = _Fit.of(relative, time)
    ranges = np.zeros(relative.shape[1])
    if count + 1 <= per_year:
        return ranges
    if count + 1 <= 2 * per_year:
        fit = _Fit.of(relative, wave)
        has_season = fit.beats(_Fit.of(relative), chance) & (fit.squares < trend.squares)
        return np.where(has_season, np.ptp(wave @ fit.coefficients[1:], axis=0), 0)

    month = np.floor(12 * years + NOISE) % 12
    for shape in (wave, month[:, None] == np.unique(month)[1:]):
        fit = _Fit.of(relative, time, shape)
        season_range = np.ptp(shape @ fit.coefficients[2:], axis=0)
        ranges = np.maximum(ranges, np.where(fit.beats(trend, chance / 2), season_range, 0))
    return ranges


def _has_peaks(relative: np.ndarray, chance: float) -> np.ndarray:
    """Return which products have one period or several far above their others, by Rosner's test for outliers."""
    count = len(relative)
    ordered = np.sort(relative, axis=0)
    has_peaks = relative.std(axis=0) > 1  # normal numbers that vary so much would often be negative
    for peak_count in range(1, int(_MOST_PEAKS * count) + 1):
        lowest_peak = ordered[-peak_count]
        others = ordered[:-peak_count]
        is_large = lowest_peak >= _LEAST_PEAK * others.mean(axis=0)
        has_peaks |= is_large & is_outlier(lowest_peak, others, chance / count)
    return np.asarray(has_peaks)


def _has_swings(level: _Fit, chance: float) -> np.ndarray:
    """Return which products' sales follow those of the period before."""
    count = len(level.residuals)
    correlation = (level.residuals[1:] * level.residuals[:-1]).sum(axis=0) / level.squares
    threshold = max(_LEAST_CORRELATION, -NormalDist().inv_cdf(chance) / np.sqrt(count))
    matters = level.residuals.std(axis=0) >= _LEAST_SWING
    return np.asarray((count >= _FEWEST_FOR_SWINGS) & matters & (correlation > threshold))
