"""Decides which of a grid's columns stands for which known column, and what is wrong with its headers."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS
from optfpr.domain.ignored_columns import column_option
from optfpr.reading.choices import column_addresses
from optfpr.reading.grid import Grid, are_empty
from optfpr.reading.headers import OWN_NAME, SYNONYM, Heading, Vocabulary, description_rank, own_heading, stored_as
from optfpr.reading.lookalikes import holds_text, without_lookalikes
from optfpr.reading.misspellings import likely_meant
from optfpr.reading.unit_headers import unit_columns_of
from optfpr.reading.unit_owners import RowUnits, row_units_of
from optfpr.reading.words import key_of


class Layout(NamedTuple):
    """What each column of a grid stands for."""

    headings: dict[int, Heading]  # of the known columns, by position
    unknown: dict[int, str]  # the other columns by position, each with its header or its place
    claimed: dict[str, int]  # by built-in name: the position of a column that a variant or an extension has instead
    unexplained: list[int]  # the positions of those others that nothing accounts for: no word, no option, no variant
    faults: list[str]
    reasons: dict[int, str]  # by position: why some of the other columns are left out, where that needs saying
    doubtful: set[int]  # the positions of those that deserve a warning even though they hold no numbers
    units: RowUnits


def layout_of(grid: Grid, vocabulary: Vocabulary, own_columns: Collection[str] = ()) -> Layout:
    """Match a grid's headers to the known columns, and note on the grid what they were taken for.

    `own_columns` are the names that variants and extensions declare. Their columns are not taken for any known one.
    """
    names = [vocabulary.chosen_for(header) or header for header in grid.headers]
    own_names = [name for name in own_columns if name not in COLUMNS or name in CLAIMABLE_COLUMNS]
    own_positions = {i for i, text in enumerate(names) if any(own_heading(text, name) for name in own_names)}
    unit_columns = unit_columns_of(grid, vocabulary, own_positions)
    set_apart = own_positions | {column.position for column in unit_columns}
    candidates = {}
    for position, header in enumerate(grid.headers):
        heading = vocabulary.heading(header)
        if heading and position not in set_apart and heading.column not in own_names:
            candidates[position] = heading
    candidates, reasons = without_lookalikes(grid, candidates, vocabulary)

    headings, faults = _best_for_each_column(grid, candidates, vocabulary)
    if "description" in vocabulary.kinds and "description" not in own_names:
        headings = _with_description(grid, headings, vocabulary, own_positions)
    units = row_units_of(grid, unit_columns, headings, vocabulary)
    in_use = {*headings, *units.in_use}
    unknown = [i for i in range(len(grid.headers)) if i not in in_use and not _is_blank_column(grid, i)]
    lacks_names = "product" in vocabulary.kinds and "product" not in _columns_of(headings)
    if lacks_names and unknown and _holds_unheaded_names(grid, unknown[0]):
        headings[unknown.pop(0)] = Heading("product", "", SYNONYM)
    _note_what_was_taken(grid, headings)

    unexplained = [
        position
        for position in unknown
        if position not in set_apart
        and position not in candidates
        and vocabulary.chosen_for(grid.headers[position]) is None
    ]
    faults += _absent_column_faults(grid, headings, unexplained, vocabulary)
    return Layout(
        headings=headings,
        unknown={position: names[position] or grid.quoted_header(position) for position in unknown},
        claimed=_claimed_positions(grid, headings, vocabulary, own_positions),
        unexplained=unexplained,
        faults=faults + units.faults,
        reasons=reasons | units.doubts,
        doubtful=set(units.doubts),
        units=units,
    )


def _columns_of(headings: Mapping[int, Heading]) -> set[str]:
    return {stored_as(heading.column) for heading in headings.values()}


def _best_for_each_column(
    grid: Grid, candidates: Mapping[int, Heading], vocabulary: Vocabulary
) -> tuple[dict[int, Heading], list[str]]:
    """Return the heading of the best rank for each column, by position; and a fault for each tie that matters."""
    best_positions: dict[str, int] = {}
    faults = []
    for position, heading in sorted(candidates.items(), key=lambda item: item[1].rank):
        column = stored_as(heading.column)
        best = best_positions.setdefault(column, position)
        is_tied = best != position and candidates[best].rank == heading.rank
        tie_matters = vocabulary.kinds[column] != "text" or (column == "product" and heading.rank <= OWN_NAME)
        if is_tied and tie_matters:
            faults.append(
                f"the headers {grid.quoted_header(best)} and {grid.quoted_header(position)} both stand for column "
                f"{column}; delete one, or leave it out with {_column_option(grid, position, '')}"
            )
    return {position: candidates[position] for position in sorted(best_positions.values())}, faults


def _with_description(
    grid: Grid, headings: dict[int, Heading], vocabulary: Vocabulary, own_positions: Collection[int]
) -> dict[int, Heading]:
    """Add the best header for a description, among those that stand for nothing else, such as the products' names."""
    if "description" in _columns_of(headings):
        return headings
    ranks = {}
    for position, header in enumerate(grid.headers):
        is_free = position not in headings and position not in own_positions and vocabulary.chosen_for(header) is None
        if is_free and (rank := description_rank(header)) is not None:
            ranks[position] = rank
    if not ranks:
        return headings
    best = min(ranks, key=ranks.__getitem__)
    return dict(sorted({**headings, best: Heading("description")}.items()))


def _is_blank_column(grid: Grid, position: int) -> bool:
    return not grid.headers[position] and bool(are_empty(grid.columns[position]).all())


def _holds_unheaded_names(grid: Grid, position: int) -> bool:
    """Return whether a column holds text and stands to the left of every header, as a written-out index does."""
    return not any(grid.headers[: position + 1]) and holds_text(grid.columns[position])


def _claimed_positions(
    grid: Grid, headings: Mapping[int, Heading], vocabulary: Vocabulary, own_positions: Collection[int]
) -> dict[str, int]:
    """Return the own columns that would otherwise have had a built-in meaning, by the name of that meaning."""
    present = _columns_of(headings)
    claimed = {}
    for position in sorted(own_positions):
        heading = vocabulary.heading(grid.headers[position])
        if heading and heading.column in CLAIMABLE_COLUMNS and heading.column not in present:
            claimed[heading.column] = position
    return claimed


def _absent_column_faults(
    grid: Grid, headings: Mapping[int, Heading], unexplained: list[int], vocabulary: Vocabulary
) -> list[str]:
    """Return a fault for each unexplained header that misspells an absent column, and each other one that is needed."""
    present = _columns_of(headings)
    absent = [name for name in vocabulary.kinds if stored_as(name) not in present]
    faults = []
    for position in unexplained:
        header = grid.headers[position]
        meant = likely_meant(header, vocabulary.kinds, absent)
        if meant is None or vocabulary.heading(header):
            continue
        if meant == "product" or not holds_text(grid.columns[position]):
            faults.append(
                f"column {grid.quoted_header(position)} is unknown: did you mean {meant}? Rename it, or give "
                f"{_column_option(grid, position, meant)}; {_column_option(grid, position, '')} leaves it out"
            )
            absent.remove(meant)
    missing = [name for name in vocabulary.required if name in absent]
    return faults + _missing_column_faults(grid, missing, unexplained, vocabulary)


def _missing_column_faults(grid: Grid, missing: list[str], unexplained: list[int], vocabulary: Vocabulary) -> list[str]:
    """Return a fault for each missing column. Its example takes the next unexplained header over the right cells."""
    unused = [position for position in unexplained if grid.headers[position]]
    faults = []
    for name in missing:
        is_text = vocabulary.kinds[name] == "text"
        position = next((i for i in unused if holds_text(grid.columns[i]) == is_text), None)
        if position is None:
            example = f'--column "HEADER={name}"'
        else:
            example = _column_option(grid, position, name)
            unused.remove(position)
        meaning = f" ({COLUMNS[name].meaning.lower()})" if name in COLUMNS else ""
        faults.append(f"column {name} is missing{meaning}; add it, or name its header, as in {example}")
    return faults


def _column_option(grid: Grid, position: int, column: str) -> str:
    return column_option(column_addresses(grid.headers, grid)[position], column)


def _note_what_was_taken(grid: Grid, headings: Mapping[int, Heading]) -> None:
    """Note what the headers were taken for. A table in optfpr's own words needs no such note."""
    renamed = {}
    for position, heading in headings.items():
        if key_of(grid.headers[position]) == key_of(heading.column):
            continue
        if heading.column != "product":
            renamed[position] = heading
        elif heading.rank != OWN_NAME:
            grid.notes.append(f"Took the products' names from {grid.quoted_header(position)}.")
    if any(heading.rank != OWN_NAME for heading in renamed.values()):
        taken = [f"{grid.quoted_header(position)} for {heading.column}" for position, heading in renamed.items()]
        grid.notes.append(f"Took {', '.join(taken)}.")
