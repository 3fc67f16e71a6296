"""Matches a grid's headers to the known columns."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from optfpr.domain.columns import COLUMNS, LATER_COLUMNS
from optfpr.domain.wording import printable
from optfpr.reading.cells import reading_of
from optfpr.reading.grid import NO_STORED_VALUE, Grid, blanks, is_empty
from optfpr.reading.headers import CHOSEN, OTHER_NAME, OWN_NAME, Heading, Vocabulary, own_heading
from optfpr.reading.numbers import is_dash
from optfpr.reading.units import key_of, unit_of

_SURE_NAMES = 8  # the words for a product up to this place in words.toml mean nothing else
_SAMPLED = 1_000  # cells, to tell a column of numbers from one of text


class Layout(NamedTuple):
    headings: dict[int, Heading]  # by position
    faults: list[str]
    unknown: dict[int, str]  # the other columns, each with its header or its place


def _column(heading: Heading) -> str:
    return heading.column.replace("setup_hours", "setup_time")


def layout_of(grid: Grid, words: Vocabulary, own_columns: Collection[str] = ()) -> Layout:
    """`own_columns` are those of variants and extensions, which are not to be taken for any known one."""
    names = [words.chosen_for(text) or text for text in grid.headers]
    own = {i for i, text in enumerate(names) for name in own_columns if name not in COLUMNS and own_heading(text, name)}
    found = {i: heading for i, text in enumerate(grid.headers) if i not in own and (heading := words.heading(text))}
    found = {i: heading for i, heading in found.items() if not _is_something_else(grid, i, words, found)}
    places: dict[str, int] = {}
    faults, rivals = [], set()
    for i in sorted(found, key=lambda i: found[i].rank):
        first = places.setdefault(column := _column(found[i]), i)
        if first != i:
            rivals.add(i)
            if found[first].rank == found[i].rank and (
                words.kinds[column] != "text" or (column == "product" and found[i].rank <= OWN_NAME)
            ):
                faults.append(
                    f"the headers {grid.quoted(first)} and {grid.quoted(i)} both stand for column {column}; delete "
                    f"one, or leave it out with {_option(grid, i, '')}"
                )
    headings = {i: found[i] for i in sorted(places.values())}
    unknown = [
        i for i, text in enumerate(grid.headers) if i not in headings and (text or not blanks(grid.columns[i]).all())
    ]
    headless = [i for i in unknown[:1] if not any(grid.headers[: i + 1]) and _is_text(grid.columns[i])]
    if "product" in words.kinds and "product" not in places and headless:
        places["product"] = unknown.pop(0)
        headings[headless[0]] = Heading("product", "", OTHER_NAME)
    _say_what_was_taken(grid, headings)

    absent = [name for name in words.kinds if _column(Heading(name)) not in places]
    open_headers = [
        i for i in unknown if i not in own and i not in rivals and words.chosen_for(grid.headers[i]) is None
    ]
    for i in open_headers:
        meant = words.likely_meant(grid.headers[i], absent)
        if meant and not words.heading(grid.headers[i]) and (meant == "product" or not _is_text(grid.columns[i])):
            faults.append(
                f"column {grid.quoted(i)} is unknown: did you mean {meant}? Rename it, or give "
                f"{_option(grid, i, meant)}; {_option(grid, i, '')} leaves it out"
            )
            absent.remove(meant)
    for name in (name for name in words.required if name in absent):
        alike = [
            i for i in open_headers if grid.headers[i] and _is_text(grid.columns[i]) == (words.kinds[name] == "text")
        ]
        example = _option(grid, alike[0], name) if alike else f'--column "HEADER={name}"'
        open_headers = [i for i in open_headers if i not in alike[:1]]
        meaning = f" ({COLUMNS[name].meaning.lower()})" if name in COLUMNS else ""
        faults.append(f"column {name} is missing{meaning}; add it, or name its header, as in {example}")
    return Layout(headings, faults, {i: names[i] or grid.quoted(i) for i in unknown})


def _option(grid: Grid, position: int, column: str) -> str:
    header = printable(" ".join(grid.headers[position].split()), 200)
    quote = "'" if "'" not in header and any(sign in header for sign in '"$`!') else '"'
    return f"--column {quote}{header}={column}{quote}"


def _sample(cells: np.ndarray) -> list[object]:
    return [cell for cell in cells[:_SAMPLED] if not (is_empty(cell) or (isinstance(cell, str) and is_dash(cell)))]


def _is_text(cells: np.ndarray) -> bool:
    return bool(filled := _sample(cells)) and not any(
        reading_of(c).values or c == NO_STORED_VALUE or str(c).startswith("#") for c in filled
    )


def _is_something_else(grid: Grid, position: int, words: Vocabulary, found: dict[int, Heading]) -> bool:
    """A header that is only akin to a column must have that column's kind of cells."""
    heading, kind = found[position], words.kinds[found[position].column]
    if heading.rank == CHOSEN or (heading.rank == OWN_NAME and heading.column not in (*LATER_COLUMNS, "price_unit")):
        return False
    exact = {other.column for other in found.values() if other.rank == OWN_NAME}
    is_exact = exact >= set(words.required) and words.name == "products"
    if kind == "text":
        names = _sample(grid.columns[position])  # a column "Material" may say steel for all of them
        repeats = (
            is_exact
            and heading.rank > OTHER_NAME + _SURE_NAMES
            and len(set(map(str, names))) < len(names)
            and not any(o.column == "machine" for o in found.values())
        )
        return heading.column == "product" and (not names or repeats)
    if _is_text(grid.columns[position]):
        return True
    unit = unit_of(heading.units, kind)
    if heading.column == "demand" and unit.currency:  # sales in money
        return True
    # A table that names its required columns exactly needs no other, so a doubtful one is left out, not refused.
    if not is_exact:
        return False
    readings = [reading_of(cell) for cell in _sample(grid.columns[position])]
    bare = not heading.units and not any(reading.unit for reading in readings)
    if heading.column == "pack_size":
        counted = {unit_of(other.units, "flow").measure for other in found.values() if other.column == "demand"}
        return not all(reading.values and not reading.unit for reading in readings) or unit.measure not in (
            None,
            "unit",
            *counted,
        )
    if kind == "share" and heading.rank != OWN_NAME:
        beside_defects = any(name.startswith("defect") for name in exact)
        counts = bare and any(max(reading.values.values(), default=1) >= 1 for reading in readings)
        return beside_defects or counts or bool(unit.currency or unit.measure)
    return heading.vague and bare


def _say_what_was_taken(grid: Grid, headings: dict[int, Heading]) -> None:
    """A table in optfpr's own words needs no such note."""
    renamed = {i: heading for i, heading in headings.items() if key_of(grid.headers[i]) != key_of(heading.column)}
    names = [i for i in renamed if renamed[i].column == "product"]
    grid.notes += [f"Took the products' names from {grid.quoted(i)}." for i in names if renamed[i].rank != OWN_NAME]
    others = {i: heading for i, heading in renamed.items() if i not in names}
    if any(heading.rank != OWN_NAME for heading in others.values()):
        grid.notes.append(f"Took {', '.join(f'{grid.quoted(i)} for {others[i].column}' for i in others)}.")
