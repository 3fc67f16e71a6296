"""Joins a header that is split over two rows: groups above their parts, or names above their units."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from optfpr.reading.grid import MergedBlank, text_of
from optfpr.reading.headers import SYNONYM, Heading, Vocabulary
from optfpr.reading.numbers import parse_number
from optfpr.reading.units import is_only_units, unit_of
from optfpr.reading.words import WORDS, key_of

_HEADERS_OF_UNITS = {"unit", *map(key_of, WORDS["unit_columns"]["sure"])}


def joined_header(
    upper: Sequence[Any], lower: Sequence[Any], vocabulary: Vocabulary, extra_is_above: bool = False
) -> list[str] | None:
    """Return two rows as one header, or None if the extra row adds nothing to the one that is known to be a header."""
    known = [text_of(cell).strip() for cell in (lower if extra_is_above else upper)]
    extra = [text_of(cell).strip() for cell in (upper if extra_is_above else lower)]
    for position, text in enumerate(known[: len(extra)]):
        if extra[position] == text:  # one cell may be merged over both rows
            extra[position] = ""
    has_numbers = any(parse_number(text).values and text != "'000" for text in extra)
    if has_numbers or not any(extra):
        return None

    texts = _joined_cells(upper, lower, vocabulary, extra_is_above)
    names_more = len(vocabulary.columns_named(texts)) > len(vocabulary.columns_named(known))
    is_title = extra_is_above and extra[0] and not any(extra[1:])
    if names_more and not is_title:
        return texts

    pairs = zip(known, extra, strict=False)
    beside_numeric = [added for header, added in pairs if added.strip("-") and vocabulary.is_numeric(header)]
    if beside_numeric and all(map(is_only_units, beside_numeric)):
        pairs = zip(texts, known, strict=False)
        return [joined if vocabulary.is_numeric(header) else header for joined, header in pairs]

    # A title or a product would have something in the table's first column.
    first_column = next(position for position, text in enumerate(known) if text)
    starts_late = not extra[min(first_column, len(extra) - 1)]
    has_units = any(unit_of(text, "flow").is_stated for text in beside_numeric)
    heads_units = any(key_of(text) in _HEADERS_OF_UNITS for text in extra)  # as "Qty" and "UoM" under "Demand" do
    return texts if starts_late and (has_units or heads_units) else None


def _joined_cells(
    upper: Sequence[Any], lower: Sequence[Any], vocabulary: Vocabulary, extra_is_above: bool
) -> list[str]:
    """Return one header for each column. The upper cell is called its group, and the lower one its part."""
    texts = []
    group = ""
    latest_group = ""
    for top, bottom in zip_longest(upper, lower):
        if not isinstance(top, MergedBlank):
            group = text_of(top).strip()
        latest_group = group or latest_group
        part = text_of(bottom).strip()

        text = None
        if _is_in_minutes(group, part, lower, vocabulary):
            text = f"{group} ({part})"
        elif part and not group and _needs_a_group(vocabulary.heading(part)):
            # A text file shows a merged cell as empty ones after it.
            text = _one_name(latest_group, part, vocabulary)
        texts.append(text or _joined_cell(group, part, vocabulary, extra_is_above))
    return texts


def _needs_a_group(heading: Heading | None) -> bool:
    return heading is None or heading.vague


def _is_in_minutes(group: str, part: str, lower: Sequence[Any], vocabulary: Vocabulary) -> bool:
    """Return whether "min" below a header such as "Batch" stands for minutes: it does unless its row has a "max"."""
    if key_of(part) != "min" or any(key_of(text_of(cell)) == "max" for cell in lower):
        return False
    heading = vocabulary.heading(f"min {group}")
    return heading is not None and heading.column == "min_lot"


def _joined_cell(group: str, part: str, vocabulary: Vocabulary, extra_is_above: bool) -> str:
    """Return one column's header: both cells as one name, or else the name with the other cell in brackets."""
    if not group or not part.strip("-") or group == part:
        return group or part
    if name := _one_name(group, part, vocabulary):
        return name
    part_is_the_name = vocabulary.heading(part) and (extra_is_above or not vocabulary.heading(group))
    if not part_is_the_name:
        return f"{group} ({part})"
    return f"{part} ({group})" if vocabulary.is_numeric(part) else part


def _one_name(group: str, part: str, vocabulary: Vocabulary) -> str | None:
    """Return the name that two cells spell only together, as "Defect rate" over "min" or "Costs" over "Setup" do."""
    group_name, bracket, units = group.partition("(")
    halves = [vocabulary.heading(group_name), vocabulary.heading(part)]
    for name in (f"{group_name.strip()} {part}", f"{part} {group_name.strip()}"):
        heading = vocabulary.heading(name)
        if heading and not any(_names_clearly(half, heading.column) for half in halves):
            return f"{name} {bracket}{units}".strip()
    return None


def _names_clearly(heading: Heading | None, column: str) -> bool:
    return heading is not None and heading.column == column and not heading.vague and heading.rank < SYNONYM
