"""Dates the periods of past sales that have no year, such as W1 to W52 or Jan to Dec.

A mean and a deviation need only the periods' order. Forecasts and orders need their year, and do not come this way.
"""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from optfpr.reading.date_labels import numbered_period
from optfpr.reading.dated_headers import DatedVocabulary
from optfpr.reading.grid import Grid
from optfpr.reading.table import texts_of

_YEAR = 2001  # which began on a Monday


def date_numbered_periods(grid: Grid, vocabulary: DatedVocabulary) -> None:
    """Give dates to a grid's periods if none has a year and they follow one another without a gap. Note that."""
    headings = {heading.column: i for i, header in enumerate(grid.headers) if (heading := vocabulary.heading(header))}
    if "year" in headings:
        return
    if "units" not in headings:
        labels = _in_headers(grid, vocabulary)
    elif {"date", "product"} <= headings.keys():
        labels = _in_column(grid, headings["date"], headings["product"])
    else:
        return
    if labels:
        first, dated = next(iter(labels.items()))
        grid.notes.append(f"The periods have no year, so messages count them from {_YEAR}: {first!r} is {dated}.")


def _in_headers(grid: Grid, vocabulary: DatedVocabulary) -> dict[str, str]:
    """Date the headers that are periods, whose numbers may start again at 1. Return the new labels by the old."""
    periods = {
        position: period
        for position, header in enumerate(grid.headers)
        if vocabulary.chosen_for(header) is None and (period := numbered_period(header))
    }
    if not _are_consecutive(list(periods.values())):
        return {}
    unit, first_number = next(iter(periods.values()))
    labels: dict[str, str] = {}
    for number, position in enumerate(periods, first_number):
        labels.setdefault(grid.headers[position], _label(unit, number))
        grid.headers[position] = _label(unit, number)
    return labels


def _in_column(grid: Grid, position: int, product_position: int) -> dict[str, str]:
    """Date a column of periods, unless a product has one twice, as in two years. Return the new labels by the old."""
    texts = texts_of(grid.columns[position])
    periods = {}
    for text in dict.fromkeys(texts.tolist()):
        if period := numbered_period(text) or numbered_period(f"{grid.headers[position]} {text}"):
            periods[text] = period
        elif any(map(str.isdigit, text)):  # which no total has
            return {}
    rows = pd.DataFrame({"product": texts_of(grid.columns[product_position]), "period": texts})
    if not _are_consecutive(sorted(periods.values())) or rows[rows["period"].isin(periods)].duplicated().any():
        return {}
    labels = {text: _label(*period) for text, period in periods.items()}
    grid.columns[position] = np.array([labels.get(text, text) for text in texts.tolist()], object)
    return labels


def _are_consecutive(periods: list[tuple[str, int]]) -> bool:
    """Return whether there are several periods of one kind, each of which follows the one before or opens a year."""
    ends_of_year = {("month", 12), ("week", 52), ("week", 53)}
    return len(periods) > 1 and all(
        later == (unit, number + 1) or (later == (unit, 1) and (unit, number) in ends_of_year)
        for (unit, number), later in pairwise(periods)
    )


def _label(unit: str, number: int) -> str:
    """Return the label of the week or the month with this number, which may run on into later years."""
    if unit == "month":
        years, month = divmod(number - 1, 12)
        return f"{_YEAR + years}M{month + 1:02}"
    year, week, _ = (date(_YEAR, 1, 1) + timedelta(weeks=number - 1)).isocalendar()
    return f"{year}-W{week:02}"
