"""Reads the values of a sweep from its --vary options."""

import math
from typing import Any

from optfpr.cli.options import number_or_word
from optfpr.domain.errors import InputError

_WHOLE_OPTIONS = ("shipments", "max_shipments", "max_multiple", "max_runs")


def varied_input(text: str) -> tuple[str, list[Any]]:
    """Return the name and the values of NAME=FROM:TO:STEPS or NAME=A,B,C."""
    name, _, values = text.partition("=")
    name = name.strip().lstrip("-").replace("-", "_").lower()
    if values and ":" not in values:
        return name, [number_or_word(value.strip()) for value in values.split(",")]

    points = _evenly_spaced(text, values)
    if name not in _WHOLE_OPTIONS:
        return name, points
    if not all(point.is_integer() for point in points):
        raise InputError(f"--vary {text} gives fractions, but {name} is whole. List the values: {name}=1,2,4.")
    return name, [int(point) for point in points]


def _evenly_spaced(text: str, values: str) -> list[float]:
    """Return the points of FROM:TO:STEPS. `text` is the whole option, for messages."""
    from optfpr.studies.sweep import MOST_POINTS

    malformed = InputError(
        f"--vary {text}: write NAME=FROM:TO:STEPS, as in demand=0.8:1.2:5, or list values: policy=n,n+1."
    )
    if values.count(":") != 2:
        raise malformed
    first, last, steps = map(number_or_word, values.split(":"))
    if not isinstance(steps, str) and steps > MOST_POINTS:
        raise InputError(f"--vary {text}: a sweep has at most {MOST_POINTS:,} points. Take fewer steps.")
    if not isinstance(steps, int) or steps < 1:
        raise malformed
    if isinstance(first, str) or isinstance(last, str) or not math.isfinite(first + last):
        raise malformed

    intervals = max(steps - 1, 1)
    points = [first + (last - first) * step / intervals for step in range(steps)]
    return [float(f"{point:.12g}") for point in points]  # 1.2, and not 1.2000000000000002
