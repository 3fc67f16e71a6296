"""Turns numbers and columns of values into the text that people read."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optfpr.domain.wording import figure

DATE_FORMAT = "%a %Y-%m-%d %H:%M"


def money(value: float) -> str:
    """Write a cost with at least six significant digits."""
    return figure(value, 6)


def chance(probability: float) -> str:
    """Write a probability as a percentage. A small one must not read as none."""
    return "under 0.1%" if 0 < probability < 5e-4 else f"{probability:.1%}"


def aligned(values: np.ndarray) -> list[str]:
    """Write a column of numbers with one number of decimals.

    The largest gets four significant digits, and the smallest gets two if at most three more decimals do that.
    """
    magnitudes = np.log10(np.abs(values[values != 0]))
    needs_no_exponent = len(magnitudes) > 0 and -7 < magnitudes.max() < 15
    if not needs_no_exponent:
        return [figure(value) for value in values.tolist()]
    if np.all(values == np.round(values)):
        decimals = 0
    else:
        for_largest = 3 - math.floor(magnitudes.max())
        for_smallest = 1 - math.floor(magnitudes.min())
        decimals = max(0, for_largest, min(for_smallest, for_largest + 3))
    return [f"{value:,.{decimals}f}" for value in values.tolist()]


def as_texts(columns: Mapping[str, Any] | pd.DataFrame) -> dict[str, list[str]]:
    """Return a table's columns by heading, with their dates and numbers written as text."""
    return {heading: _column_texts(values) for heading, values in columns.items()}


def _column_texts(values: Any) -> list[str]:
    kind = values.dtype.kind if hasattr(values, "dtype") else "O"
    if kind == "M":  # dates
        return list(pd.Series(values).dt.strftime(DATE_FORMAT).fillna(""))
    if kind in "fiu":  # numbers
        numbers = np.asarray(values, float)
        texts = iter(aligned(numbers[~np.isnan(numbers)]))
        return ["" if math.isnan(number) else next(texts) for number in numbers.tolist()]
    return list(values)
