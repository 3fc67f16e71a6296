"""Finds the columns that hold units, by their headers and their cells."""

import re
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from optfpr.domain.working_time import HOURS, WEEKS
from optfpr.reading.cells import parse_cell
from optfpr.reading.choices import LONGEST_HEADER, column_addresses
from optfpr.reading.grid import Grid
from optfpr.reading.headers import Vocabulary
from optfpr.reading.measures import is_sized
from optfpr.reading.unit_cells import UnitCells, counted_unit, known_unit, rows_by_text
from optfpr.reading.words import BREAK, WORDS, joined_words, key_of, word_set, words_of

# "unheaded" is a column without a header. "unknown" is one with any other header, whose cells look like units.
# "unproven" is one whose header speaks of a unit, while none of its cells is a known one.
Role = Literal["sure", "likely", "time", "after_a_name", "currency", "unheaded", "unknown", "unproven"]

_ROLES: dict[str, Role] = {key_of(name): role for role, names in WORDS["unit_columns"].items() for name in names}
_GENERAL_WORDS = word_set("unit_words", "general")
_PIECES_AT_A_TIME = re.compile(r"1[0,.' ]* ?[^\W\d_]+")  # as in "100 kg"
_QUICK_LOOK = 50  # cells


class UnitColumn(NamedTuple):
    """A column of units, before it is known which numbers they are for."""

    position: int
    role: Role
    owner_words: list[str]  # the words of its header that say whose units it holds; none for a bare "Unit"
    cells: UnitCells

    @property
    def holds_measures(self) -> bool:
        """Whether it says what is counted, and nothing of time or money."""
        return all(counted_unit(text) for text in self.cells.texts) and self.role != "currency"

    @property
    def holds_periods(self) -> bool:
        """Whether it holds only days, weeks, months and the like."""
        units = [known_unit(text) for text in self.cells.texts]
        return all(unit and not unit.measure and unit.time in (*WEEKS, "day") for unit in units)


def unit_columns_of(grid: Grid, vocabulary: Vocabulary, skipped: Collection[int]) -> list[UnitColumn]:
    """Return a grid's columns of units, other than those at the positions `skipped`."""
    addresses = column_addresses(grid.headers, grid)
    found = []
    for position, header in enumerate(grid.headers):
        choice = vocabulary.chosen_for(header)
        if choice == "" or position in skipped or grid.columns[position].dtype != object:
            continue
        if (heading := vocabulary.heading(header)) and heading.column == "date":  # "Period" may head "Week 9 2026"
            continue
        role, owner_words = _meaning_of(choice or header)
        if choice and choice.endswith("unit") and choice != "price_unit":
            role = "sure"
        if role == "unknown" and (vocabulary.heading(header) or not _begins_with_units(grid, position)):
            continue
        masks = rows_by_text(grid.columns[position])
        if masks is None:
            continue
        cells = UnitCells(grid.quoted_header(position), addresses[position], masks)
        if _are_units(cells.texts, role, could_be_numbers=vocabulary.is_numeric(header)):
            found.append(UnitColumn(position, role, owner_words, cells))
        elif role in ("likely", "time") and _holds_only_words(cells) and not _has_own_name(header, vocabulary):
            found.append(UnitColumn(position, "unproven", owner_words, cells))
    return found


def _meaning_of(header: str) -> tuple[Role, list[str]]:
    """Return the kind of word for units that a header has, and its other words. The longest such word counts."""
    if not header:
        return "unheaded", []
    # Programs tell repeated headers apart by numbers, as in "Unit.1".
    without_number = re.sub(r"[\W_]*\d+$", "", header[:LONGEST_HEADER])
    words = [word for word in words_of(without_number) if word not in (BREAK, "/")][:12]
    for length in range(len(words), 0, -1):
        for start in reversed(range(len(words) - length + 1)):
            role = _ROLES.get(joined_words(words[start : start + length]))
            others = words[:start] + words[start + length :]
            if _GENERAL_WORDS.issuperset(others):
                others = []
            if role is None or (role == "after_a_name" and not others):
                continue
            if role == "time" and others and words[start] == "time":  # as in "Setup time unit"
                others.append("time")
            return role, others
    return "unknown", []


def _holds_only_words(cells: UnitCells) -> bool:
    return all(text[0].isalpha() and not parse_cell(text).values for text in cells.texts)


def _has_own_name(header: str, vocabulary: Vocabulary) -> bool:
    """Return whether a header names a column that is not a time, as "Unit cost" does. Text in that is a fault."""
    heading = vocabulary.heading(header)
    return heading is not None and vocabulary.kinds[heading.column] != "time"


def _begins_with_units(grid: Grid, position: int) -> bool:
    """Return whether a column's first filled cells are all units. This spares a look at the rest of most columns."""
    first_cells = grid.columns[position][:_QUICK_LOOK].tolist()
    return all(known_unit(cell[:40]) for cell in first_cells if isinstance(cell, str) and cell.strip())


def _are_units(texts: Sequence[str], role: Role, could_be_numbers: bool) -> bool:
    """Return whether a column's different cells are units. The less its header says, the more they have to show."""
    numbers = [text for text in texts if parse_cell(text).values]
    if not all(map(_PIECES_AT_A_TIME.fullmatch, numbers)) or (could_be_numbers and len(numbers) == len(texts)):
        return False
    if role in ("sure", "currency"):
        return True
    units = [known_unit(text[:40]) for text in texts]
    known = [unit for unit in units if unit]
    if role not in ("unheaded", "unknown"):
        has_a_word = any(unit and (len(text) > 1 or text.islower()) for text, unit in zip(texts, units, strict=True))
        return has_a_word or 2 * len(known) >= len(texts)
    if len(known) < len(texts) or all(len(text) == 1 and text.isupper() for text in texts):  # S and L may be sizes
        return False
    if role == "unheaded":
        return True
    # Under any header, bottles and cans are kinds of packaging, and "daily" is how often something happens.
    return max(map(len, texts)) > 1 and any(is_sized(unit.measure) or unit.time in HOURS for unit in known)
