"""A description's own decisions. Each product has its own value of each, which it reads as it reads a column."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.cycle.data import Data
from optfpr.cycle.parts import Value

Setting = dict[str, float]  # a value for each listed decision, by its name


class Decision(NamedTuple):
    """A decision that is continuous from `low` to `high`, or else takes one of the listed `values`."""

    name: str
    low: float
    high: float
    values: tuple[float, ...] = ()  # as the user wrote them, so that a whole number is still an int

    def as_listed(self, value: float) -> float:
        """Return the listed value that is nearest to a number. A continuous decision takes the number as it is."""
        if not self.values:
            return float(value)
        return min(self.values, key=lambda listed: abs(listed - value))


def listed(decisions: Sequence[Decision]) -> list[Decision]:
    """Return the decisions that take one of a list of values."""
    return [decision for decision in decisions if decision.values]


def continuous(decisions: Sequence[Decision]) -> list[Decision]:
    """Return the decisions that take any value in a range."""
    return [decision for decision in decisions if not decision.values]


def all_settings(decisions: Sequence[Decision]) -> list[Setting]:
    """Return every combination of the listed decisions' values. Without such decisions there is one, which is empty."""
    names = [decision.name for decision in listed(decisions)]
    combinations = itertools.product(*(decision.values for decision in listed(decisions)))
    return [dict(zip(names, values, strict=True)) for values in combinations]


def settings_in(data: Data, decisions: Sequence[Decision]) -> list[tuple[Value, Setting]]:
    """Return each setting that some product has, after a mask of the products that have it."""
    decisions = listed(decisions)
    if not decisions:
        return [(True, {})]
    columns = np.broadcast_arrays(*(data[decision.name] for decision in decisions))
    rows = np.stack(columns, axis=-1).reshape(-1, len(decisions))
    distinct = rows[:1] if np.all(rows == rows[0]) else np.unique(rows, axis=0)
    found = []
    for values in distinct:
        has_it = np.all([column == value for column, value in zip(columns, values, strict=True)], axis=0)
        setting = {decision.name: decision.as_listed(value) for decision, value in zip(decisions, values, strict=True)}
        found.append((has_it, setting))
    return found


def grid(decisions: Sequence[Decision], most_points: int) -> np.ndarray:
    """Return evenly spread points for the continuous decisions, with a row for each point and a column for each.

    A coordinate goes from 0 to 1 across its range. The middle comes first. Beyond four decisions a full grid would be
    too large, so the points are drawn at random, with a fixed seed.
    """
    count = len(continuous(decisions))
    if count == 0:
        return np.zeros((1, 0))
    if count > 4:
        drawn = np.random.default_rng(0).uniform(-0.2, 1.2, (4 * most_points, count))
        return np.vstack([np.full(count, 0.5), drawn.clip(0, 1)])
    per_axis = max(3, int(most_points ** (1 / count) + 1e-9))
    per_axis -= 1 - per_axis % 2  # an odd number has the middle among its points
    points = np.array(list(itertools.product(np.linspace(0, 1, per_axis), repeat=count)))
    return points[np.argsort(np.abs(points - 0.5).sum(axis=1), kind="stable")]


def values_at(decisions: Sequence[Decision], points: np.ndarray) -> dict[str, np.ndarray]:
    """Return the continuous decisions' values at some points, whose coordinates are along the last axis."""
    return {
        decision.name: decision.low * (1 - points[..., axis]) + decision.high * points[..., axis]
        for axis, decision in enumerate(continuous(decisions))
    }
