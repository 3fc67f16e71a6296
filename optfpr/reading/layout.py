"""Matches a grid's headers to the known columns."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, LATER_COLUMNS
from optfpr.domain.wording import printable
from optfpr.reading.cells import reading_of
from optfpr.reading.grid import NO_STORED_VALUE, Grid, blanks, is_empty
from optfpr.reading.headers import CHOSEN, OTHER_NAME, OWN_NAME, Heading, Vocabulary, description_rank, own_heading
from optfpr.reading.limit_columns import LIMIT_COLUMNS, is_money, unit_mismatch
from optfpr.reading.numbers import is_dash
from optfpr.reading.units import Unit, key_of, unit_of

_SURE_NAMES = 8  # the words for a product up to this place in words.toml mean nothing else
_SAMPLED = 1_000  # cells, to tell a column of numbers from one of text


class Layout(NamedTuple):
    headings: dict[int, Heading]  # by position
    faults: list[str]
    unknown: dict[int, str]  # the other columns, each with its header or its place
    claimed: dict[str, int]  # by built-in name: the position of a column that a variant or an extension has instead
    warnings: list[str]


def _column(heading: Heading) -> str:
    return heading.column.replace("setup_hours", "setup_time")


def layout_of(grid: Grid, words: Vocabulary, own_columns: Collection[str] = ()) -> Layout:
    """`own_columns` are those of variants and extensions, which are not to be taken for any known one."""
    names = [words.chosen_for(text) or text for text in grid.headers]
    own_names = [name for name in own_columns if name not in COLUMNS or name in CLAIMABLE_COLUMNS]
    own = {i for i, text in enumerate(names) for name in own_names if own_heading(text, name)}
    found = {i: heading for i, text in enumerate(grid.headers) if i not in own and (heading := words.heading(text))}
    found = {i: heading for i, heading in found.items() if heading.column not in own_names}
    found = {i: heading for i, heading in found.items() if not _is_something_else(grid, i, words, found)}
    found, warnings = _without_unusable_limits(grid, found)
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
    if "description" in words.kinds and "description" not in places and "description" not in own_names:
        position = _description_position(names, {*own, *places.values()}, words, grid)
        if position is not None:
            places["description"] = position
            found[position] = Heading("description")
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
    claimed = {}
    for i in sorted(own):
        heading = words.heading(grid.headers[i])
        if heading and heading.column in CLAIMABLE_COLUMNS and heading.column not in places:
            claimed[heading.column] = i
    return Layout(headings, faults, {i: names[i] or grid.quoted(i) for i in unknown}, claimed, warnings)


def _description_position(names: list[str], taken: Collection[int], words: Vocabulary, grid: Grid) -> int | None:
    """Return the position of the best header for a description, among those that stand for nothing else."""
    ranks = {}
    for position, name in enumerate(names):
        if position not in taken and words.chosen_for(grid.headers[position]) is None:
            rank = description_rank(name)
            if rank is not None:
                ranks[position] = rank
    return min(ranks, key=ranks.__getitem__, default=None)


def _without_unusable_limits(grid: Grid, found: dict[int, Heading]) -> tuple[dict[int, Heading], list[str]]:
    """Leave out the columns that are named like a limit but whose unit is not a limit's, and return any warnings.

    A planner's word may mean something else, as "Min run (h)" does, and any name may head a value in money. A limit's
    own name in another wrong unit stays, and is refused when it is converted.
    """
    demands = sorted((heading.rank, i) for i, heading in found.items() if heading.column == "demand")
    demand_measure = _unit_in(grid, demands[0][1], found[demands[0][1]]).measure if demands else None
    mismatches = {}
    for position, heading in found.items():
        if heading.column not in LIMIT_COLUMNS or heading.rank == CHOSEN:
            continue
        unit = _unit_in(grid, position, heading)
        mismatch = unit_mismatch(heading.column, unit, demand_measure)
        if mismatch and (heading.rank != OWN_NAME or is_money(unit)):
            mismatches[position] = mismatch
    usable = {i: heading for i, heading in found.items() if i not in mismatches}
    present = {heading.column for heading in usable.values()}
    warnings = [
        f"Column {grid.quoted(i)} {mismatch}. It is left out, so the plan has no {found[i].column}."
        for i, mismatch in mismatches.items()
        if found[i].column not in present
    ]
    return usable, warnings


def _unit_in(grid: Grid, position: int, heading: Heading) -> Unit:
    """Return the unit that a column's header states, or else its first filled cell."""
    kind = COLUMNS[heading.column].kind
    unit = unit_of(heading.units, kind)
    if unit.time or unit.measure or unit.currency or unit.percent:
        return unit
    in_cells = [reading_of(cell).unit for cell in _sample(grid.columns[position])[:1]]
    return unit_of(" | ".join([heading.units, *in_cells]), kind)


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
    if heading.column in LIMIT_COLUMNS and heading.rank != CHOSEN:
        return _is_text(grid.columns[position])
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
