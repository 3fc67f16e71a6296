"""Matches a grid's headers to the known columns, and checks that their units agree."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from optfpr.domain.columns import COLUMNS, REQUIRED
from optfpr.domain.products import ignored_note
from optfpr.domain.wording import listing, printable
from optfpr.reading.grid import Grid, is_empty, text_of
from optfpr.reading.headers import PRODUCT_ALIASES, TIME_UNITS, Heading, heading_of, key_of, likely_meant, own_heading
from optfpr.reading.numbers import read_number

_HOURS = {"hour": 1.0, "minute": 1 / 60, "second": 1 / 3600}
_SAMPLED = 1_000  # cells, to tell a column of numbers from one of text


class Layout(NamedTuple):
    names: int | None  # the position of the products' names
    headings: dict[int, Heading]  # the numeric columns, by position
    faults: list[str]
    unknown: dict[int, str]  # the other columns, each with its header or its place


class Timing(NamedTuple):
    unit: str | None
    setup_factor: float  # turns the setup column into the table's time unit


def layout_of(grid: Grid, own_columns: Collection[str] = ()) -> Layout:
    """`own_columns` are those of variants and extensions, which are not to be taken for any known one."""
    own = {
        i
        for i, text in enumerate(grid.headers)
        for name in own_columns
        if name not in COLUMNS and own_heading(text, name)
    }
    found = {i: heading for i, text in enumerate(grid.headers) if i not in own and (heading := heading_of(text))}
    places: dict[str, int] = {}
    faults = []
    for i, heading in list(found.items()):
        column = heading.column.replace("setup_hours", "setup_time")
        if places.setdefault(column, i) != i:
            pair = " and ".join(_quoted(grid, place) for place in (places[column], i))
            faults.append(f"the headers {pair} both stand for column {column}; delete or rename one")
            del found[i]
    names = places.get("product")
    unknown = [
        i
        for i, text in enumerate(grid.headers)
        if (i in own or not heading_of(text)) and (text or _filled(grid.columns[i]))
    ]
    if names is None and (names := _other_names(grid, [i for i in unknown if i not in own])) is not None:
        unknown.remove(names)
        grid.notes.append(f"Took the products' names from {_quoted(grid, names)}.")

    absent = [name for name in COLUMNS if name.replace("setup_hours", "setup_time") not in places]
    absent = [name for name in absent if name != "product" or names is None]
    for i in list(unknown):
        meant = likely_meant(grid.headers[i], absent)
        if meant and i not in own and (meant == "product" or not _is_text(grid.columns[i])):
            faults.append(
                f"column {_quoted(grid, i)} is unknown: did you mean {meant}? Rename it, to something unlike that if "
                "it is to be ignored"
            )
            absent.remove(meant)
    faults += [
        f"column {name} is missing; add it ({COLUMNS[name].meaning.lower()})" for name in REQUIRED if name in absent
    ]
    ignored = {i: grid.headers[i] or _quoted(grid, i) for i in unknown}
    grid.notes += ignored_note(list(ignored.values()))
    headings = {i: heading for i, heading in found.items() if heading.column != "product"}
    return Layout(names, headings, faults + _unit_faults(grid, headings), ignored)


def _quoted(grid: Grid, position: int) -> str:
    return (
        printable(repr(grid.headers[position]), 60) if grid.headers[position] else f"column {position + 1} (no header)"
    )


def _filled(cells: np.ndarray) -> bool:
    return not all(map(is_empty, cells))


def _is_text(cells: np.ndarray) -> bool:
    filled = [text_of(cell) for cell in cells[:_SAMPLED] if not is_empty(cell)]
    return bool(filled) and not any(read_number(text).values for text in filled)


def _other_names(grid: Grid, unknown: list[int]) -> int | None:
    """With no `product` column: one called SKU or the like, or else a first column of text without a header."""
    aliases = {key_of(grid.headers[i]): i for i in reversed(unknown)}
    headless = next((i for i in unknown[:1] if not any(grid.headers[: i + 1]) and _is_text(grid.columns[i])), None)
    return next((aliases[alias] for alias in PRODUCT_ALIASES if alias in aliases), headless)


def _unit_faults(grid: Grid, headings: Mapping[int, Heading]) -> list[str]:
    faults = []
    for i, heading in headings.items():
        kind, place = COLUMNS[heading.column].kind, f"column {_quoted(grid, i)}"
        if heading.scale:
            faults.append(
                f"{place} is scaled ({heading.scale}); multiply its numbers out, and drop that from the header"
            )
        elif heading.percent and kind != "share":
            faults.append(f"{place} is a percentage, but {heading.column} is an amount; enter the amounts")
        elif heading.currency and not heading.column.endswith("cost"):
            faults.append(f"{place} is money, but {heading.column} is not; enter the plain quantities")
        elif len(heading.times) > 1 or (heading.times and kind not in ("rate", "time")):
            wanted = "one plain time unit" if kind in ("rate", "time") else "no time unit"
            faults.append(f"{place} must have {wanted}: it is the {COLUMNS[heading.column].meaning.lower()}")
        elif heading.unread:
            grid.notes.append(f"Read {_quoted(grid, i)} as {heading.column}, taking no account of its remark.")
    measures = {heading.measure: i for i, heading in headings.items() if heading.measure}
    if len(measures) > 1:
        headers = " and ".join(_quoted(grid, i) for i in measures.values())
        faults.append(f"the headers {headers} count different things; convert them to one unit")
    return faults


def timing_of(grid: Grid, layout: Layout, time_unit: str | None, hours_per_unit: float | None) -> Timing:
    """Mixed time units are refused, not converted: only the plant knows how many hours its year has."""
    rates = {i: heading for i, heading in layout.headings.items() if COLUMNS[heading.column].kind == "rate"}
    stated = {heading.times[0]: _quoted(grid, i) for i, heading in rates.items() if heading.times}
    if stated and (bare := [heading.column for heading in rates.values() if not heading.times]):
        grid.notes.append(f"Took {listing(bare, 9)} to be per {next(iter(stated))} too.")
    if time_unit:
        stated.setdefault(TIME_UNITS.get(time_unit.casefold(), time_unit), "--time-unit")
    if len(stated) > 1:
        mix = " but ".join(f"{header} is per {unit}" for unit, header in stated.items())
        layout.faults.append(f"the time units differ: {mix}; convert the rates and holding costs to one time unit")
    unit = next(iter(stated), None)

    position = next((i for i, heading in layout.headings.items() if COLUMNS[heading.column].kind == "time"), None)
    heading = Heading("setup_time") if position is None else layout.headings[position]
    own = heading.times[0] if heading.times else "hour" if heading.column == "setup_hours" else unit
    if hours_per_unit is not None and (own not in _HOURS or own == unit):
        grid.notes.append("--hours-per-unit was not needed: the table has no setup hours to convert.")
    if position is None or own == unit or not _filled(grid.columns[position]):
        return Timing(unit, 1.0)
    if own in _HOURS and (hours := _HOURS.get(unit or "", hours_per_unit)):
        return Timing(unit, _HOURS[own] / hours)
    if own in _HOURS:
        advice = (
            f"give --hours-per-unit, the machine's working hours in one {unit or 'time unit'} (such as 2000 a year)"
        )
    elif unit is None:
        advice = (
            f"if the rates are per {own} too, say so with --time-unit {own}; if not, convert it, or use setup_hours"
        )
    else:
        advice = f"the rates are per {unit}, so convert it to that, or use setup_hours"
    layout.faults.append(f"column {_quoted(grid, position)} is in {own}s; {advice}")
    return Timing(unit, 1.0)
