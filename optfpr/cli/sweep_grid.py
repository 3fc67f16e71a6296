"""Reads the values of a sweep from its --vary and --set options."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from optfpr.cli.options import number_or_word
from optfpr.domain.errors import InputError

_WHOLE_OPTIONS = ("shipments", "max_shipments", "max_multiple", "max_runs")
_EXAMPLES = {
    "--vary": "demand=0.8:1.2:5, or list values: policy=n,n+1",
    "--set": "setup_cost=1000:5000:5, or list values: max_lot=500,800",
}
_Grid = dict[str, list[Any]]


def swept_inputs(vary: Sequence[str], settings: Sequence[str], fixed: Collection[str]) -> tuple[_Grid, _Grid]:
    """Return the values by name, of --vary and of --set. `fixed` are the other options that were given."""
    if not vary and not settings:
        raise InputError("Say what to sweep, such as --vary demand=0.8:1.2:5 or --set setup_cost=1000,2000.")
    to_vary = dict(_swept_input("--vary", text) for text in vary)
    to_set = dict(_swept_input("--set", text) for text in settings)
    names = to_vary.keys() | to_set.keys()
    if len(names) < len(vary) + len(settings) or not names.isdisjoint(fixed):
        raise InputError("An input that is varied is given twice. Give it once, with --vary or --set.")
    return to_vary, to_set


def _swept_input(flag: str, text: str) -> tuple[str, list[Any]]:
    """Return the name and the values of NAME=FROM:TO:STEPS or NAME=A,B,C."""
    end_of_index = text.rfind("]=") + 1  # a product's name, as in cap[P1], may have any character
    rest_of_name, _, values = text[end_of_index:].partition("=")
    stem, bracket, index = (text[:end_of_index] + rest_of_name).strip().partition("[")
    name = stem.lstrip("-").replace("-", "_") + bracket + index
    if flag == "--vary":  # the name of a Param, which --set may give, keeps its case
        name = name.lower()
    if values and ":" not in values:
        return name, [number_or_word(value.strip()) for value in values.split(",")]

    points = _evenly_spaced(flag, text, values)
    if name not in _WHOLE_OPTIONS:
        return name, points
    if not all(point.is_integer() for point in points):
        raise InputError(f"{flag} {text} gives fractions, but {name} is whole. List the values: {name}=1,2,4.")
    return name, [int(point) for point in points]


def _evenly_spaced(flag: str, text: str, values: str) -> list[float]:
    """Return the points of FROM:TO:STEPS. `flag` and `text` are the whole option, for messages."""
    from optfpr.studies.sweep.grid import MOST_POINTS

    malformed = InputError(f"{flag} {text}: write NAME=FROM:TO:STEPS, as in {_EXAMPLES[flag]}.")
    if values.count(":") != 2:
        raise malformed
    first, last, steps = map(number_or_word, values.split(":"))
    if not isinstance(steps, str) and steps > MOST_POINTS:
        raise InputError(f"{flag} {text}: a sweep has at most {MOST_POINTS:,} points. Take fewer steps.")
    if not isinstance(steps, int) or steps < 1:
        raise malformed
    if isinstance(first, str) or isinstance(last, str) or not math.isfinite(first + last):
        raise malformed

    intervals = max(steps - 1, 1)
    points = [first + (last - first) * step / intervals for step in range(steps)]
    return [float(f"{point:.12g}") for point in points]  # 1.2, and not 1.2000000000000002
