"""Piecewise linear functions that never fall, such as the demand so far or the time worked so far."""

from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np


class Curve:
    """A function through some points, in order. Two points with one x are a jump.

    It is constant before the first point, and goes on at `slope` after the last. The search asks for millions of single
    values, so the points are plain lists.
    """

    def __init__(self, xs: np.ndarray, ys: np.ndarray, slope: float) -> None:
        xs, ys = _without_straight_points(np.asarray(xs, float), np.asarray(ys, float))
        self.xs: list[float] = xs.tolist()
        self.ys: list[float] = ys.tolist()
        self.slope = slope
        widths = np.diff(xs)
        self._slopes = [*(np.diff(ys) / np.where(widths > 0, widths, 1)).tolist(), slope]
        self._areas = np.append(0, (widths * (ys[1:] + ys[:-1]) / 2).cumsum()).tolist()

    def after(self, x: float) -> float:
        """Return the value at x. At a jump, that is the upper one."""
        point = bisect_right(self.xs, x) - 1
        if point < 0:
            return self.ys[0]
        return self.ys[point] + (x - self.xs[point]) * self._slopes[point]

    def before(self, x: float) -> float:
        """Return the value at x. At a jump, that is the lower one."""
        point = bisect_left(self.xs, x) - 1
        if point < 0:
            return self.ys[0]
        return self.ys[point] + (x - self.xs[point]) * self._slopes[point]

    def area(self, x: float) -> float:
        """Return the integral from the first point to x."""
        point = bisect_right(self.xs, x) - 1
        if point < 0:
            return self.ys[0] * (x - self.xs[0])
        width = x - self.xs[point]
        return self._areas[point] + width * (self.ys[point] + width * self._slopes[point] / 2)

    def at(self, x: np.ndarray, before: bool = False) -> np.ndarray:
        """Return `after`, or `before`, for a whole array."""
        xs, ys, slopes = self._arrays
        point = np.searchsorted(xs, x, "left" if before else "right") - 1
        return np.where(point < 0, ys[0], ys[point] + (x - xs[point]) * slopes[point])

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.array(self.xs), np.array(self.ys), np.array(self._slopes)

    @cached_property
    def inverse(self) -> "Curve":
        """The x at which each value is reached. What is flat here is a jump there."""
        return Curve(np.array(self.ys), np.array(self.xs), 1 / self.slope)

    def capped(self, most: float) -> "Curve":
        """Return the curve that stays at this value once it has reached it."""
        xs, ys, _ = self._arrays
        is_below = ys < most
        return Curve(np.append(xs[is_below], self.inverse.before(most)), np.append(ys[is_below], most), 0.0)

    def against(self, other: "Curve", delay: float = 0.0) -> "Curve":
        """Return the value that `other` had `delay` earlier, as a function of this curve's value.

        Both are functions of time, and `other` has no jumps.
        """
        times = np.union1d(self.xs, np.array(other.xs) + delay)
        values = np.column_stack([self.at(times, before=True), self.at(times)]).ravel()
        others = np.repeat(other.at(times - delay), 2)
        return Curve(np.maximum.accumulate(values), np.maximum.accumulate(others), other.slope / self.slope)


def _without_straight_points(xs: np.ndarray, ys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop each point that repeats the one before it, or lies on the line between its neighbours."""
    is_new = np.append(True, (np.diff(xs) > 1e-9) | (np.diff(ys) > 1e-9))
    xs = xs[is_new]
    ys = ys[is_new]
    if len(xs) < 3:
        return xs, ys
    across = np.diff(xs)
    up = np.diff(ys)
    first = across[:-1] * up[1:]
    second = across[1:] * up[:-1]
    is_corner = np.concatenate([[True], np.abs(first - second) > 1e-9 * (first + second), [True]])
    return xs[is_corner], ys[is_corner]


def time_within(windows: np.ndarray, share_later: float) -> Curve:
    """Return the time so far that lies within these rows of (from, to). After the last, a share of all time counts."""
    so_far = np.repeat(np.append(0, np.diff(windows).cumsum()), 2)[1:-1]
    return Curve(np.append(0, windows.ravel()), np.append(0, so_far), share_later)
