"""Reads the columns that give a product's other machine within its row, such as "alt_machine" and "Alt. run rate"."""

import re
from collections.abc import Mapping

from optfpr.reading.cells import Cells
from optfpr.reading.decimal_marks import assumed_decimal_mark, evident_decimal_mark
from optfpr.reading.grid import Grid
from optfpr.reading.headers import Heading, Vocabulary, stored_as
from optfpr.reading.options import ReadingOptions
from optfpr.reading.stated import StatedColumn, stated_column
from optfpr.reading.table import Table
from optfpr.reading.words import word_set

_WITH_ALTERNATIVE = ("machine", "production_rate", "setup_cost", "setup_time")
ALTERNATIVE_COLUMNS = tuple(f"alt_{name}" for name in _WITH_ALTERNATIVE)
_WORDS = "|".join(sorted(word_set("alternatives", "words"), key=len, reverse=True))
_MARK = re.compile(rf"^\s*({_WORDS})[\s._-]+|[\s_(-]+({_WORDS})\.?\)?\s*$", re.IGNORECASE)


def alternative_columns(grid: Grid, vocabulary: Vocabulary, options: ReadingOptions) -> dict[int, Heading]:
    """Return what each column about the other machine gives for it, by position. The first for each thing counts."""
    chosen = Vocabulary("products", vocabulary.kinds, (), options.chosen_among(ALTERNATIVE_COLUMNS))
    found: dict[str, tuple[int, Heading]] = {}
    for position, header in enumerate(grid.headers):
        target = chosen.chosen_for(header)
        if target is None and vocabulary.chosen_for(header) is not None:
            continue
        name, marks = _MARK.subn("", header if target is None else target, count=1)
        if not marks:
            continue
        as_first_machine = Vocabulary("products", vocabulary.kinds, (), {header: name} if target else {})
        heading = as_first_machine.heading(header if target else name)
        if heading and stored_as(heading.column) in _WITH_ALTERNATIVE:
            found.setdefault(stored_as(heading.column), (position, heading))
    return dict(found.values()) if "machine" in found else {}


def warn_of_unused_alternatives(table: Table, alternatives: Mapping[int, Heading]) -> None:
    """Have the warning about these columns, which one machine's plan does not use, say what would use them."""
    for position in alternatives.keys() & table.layout.unknown.keys():
        table.layout.reasons[position] = "is about another machine, so only --all-machines uses it"


def stated_alternatives(table: Table, alternatives: Mapping[int, Heading]) -> dict[str, StatedColumn]:
    """Return the numbers for the other machine. A column that states no units has those of the first machine's."""
    grid = table.grid
    columns = {}
    for position, heading in alternatives.items():
        if heading.column == "machine":
            continue
        cells = Cells(grid.columns[position])
        decimal = table.decimal or evident_decimal_mark([cells]) or assumed_decimal_mark(grid, {heading.column: cells})
        unit_columns = table.unit_columns_of(position)
        first = table.positions.get(stored_as(heading.column))
        if first is not None and not (heading.units or unit_columns or heading.column == "setup_hours"):
            heading = table.layout.headings[first]
            unit_columns = table.unit_columns_of(first)
        kind = table.vocabulary.kinds[heading.column]
        numbers = cells.numbers(heading.column, decimal)
        column = stated_column(grid.headers[position], heading, kind, numbers, unit_columns)
        columns[column.name] = column
    return columns
