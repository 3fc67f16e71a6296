"""Finds a table's header: below titles, over two rows, or down the first column."""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable
from optfpr.reading.grid import Grid, Spanned, is_empty, text_of
from optfpr.reading.headers import OTHER_NAME, Vocabulary
from optfpr.reading.numbers import read_number
from optfpr.reading.units import SCALES, Unit, is_units, key_of, unit_of, words_of

HEADER_WITHIN = 100  # rows
Rows = Sequence[Sequence[Any]]


class Header(NamedTuple):
    texts: list[str]
    rows_used: int  # the records start after this many
    notes: list[str]


def score(rows: Rows, words: Vocabulary) -> int:
    """The most columns that any row names."""
    return max((len(words.known(row)) for row in rows), default=0)


def is_turned(rows: Rows, words: Vocabulary) -> bool:
    down = score(list(zip_longest(*(row[:3] for row in rows))), words)
    return down >= 3 and down > score(rows, words)


def find_header(source: str, rows: Rows, words: Vocabulary) -> Header:
    """The header is the row that names the most columns, with a row next to it that has units or completes it."""
    filled = [sum(not is_empty(cell) for cell in row) for row in rows]
    if not any(filled):
        if len(rows) >= HEADER_WITHIN:
            raise InputError(
                f"{source} has no header in its first {HEADER_WITHIN} rows, which is the limit. Delete the empty rows "
                "above the table."
            )
        raise InputError(f"{source} is empty. It needs a header and a row for each product; see `optfpr example`.")
    first = last = max(range(len(rows)), key=lambda i: (len(words.known(rows[i])), filled[i]))
    texts = [text_of(cell).strip() for cell in rows[first]]
    if not words.known(texts):
        start = printable(repr(" | ".join(map(text_of, rows[first]))), 80)
        raise InputError(
            f"{source} has no header in its first {HEADER_WITHIN} rows; the longest is {start}. Add a row with "
            f"{listing(list(words.required))}, separated by commas, semicolons or tabs; or name its headers, as in "
            f'--column "HEADER={next(iter(words.required))}".'
        )
    if first and (joined := _joined(rows[first - 1], texts, words, above=True)):
        texts, first = joined, first - 1
    for _ in range(2):  # the second half of the names, and then their units
        if last + 1 < len(rows) and (joined := _joined(rows[last] if first == last else texts, rows[last + 1], words)):
            texts, last = joined, last + 1
    titles = [text_of(cell) for row in rows[:first] for cell in row if not is_empty(cell)]
    notes = [f"Skipped the text above the header, which is in row {first + 1}.{about_scales(titles)}"]
    return Header(texts, last + 1, notes * bool(titles))


def about_scales(skipped: Sequence[str]) -> str:
    """Skipped text may speak of the numbers."""
    found = [t for t in skipped if any(w == "1000" or (w in SCALES and len(w) > 2) for w in words_of(t[:200]))]
    return f" It says {printable(repr(found[0]), 80)}, but only units in the headers are applied." if found else ""


def _joined(upper: Sequence[Any], lower: Sequence[Any], words: Vocabulary, above: bool = False) -> list[str] | None:
    """Two rows as one header, if that says more than the one that is known to be a header."""
    own, extra = ([text_of(cell).strip() for cell in row] for row in ((lower, upper) if above else (upper, lower)))
    extra = ["" if text in own[i : i + 1] else text for i, text in enumerate(extra)]
    if any(read_number(text).values and text != "'000" for text in extra) or not any(extra):
        return None
    texts, group, last = [], "", ""
    for top, bottom in zip_longest(upper, lower):
        group = group if isinstance(top, Spanned) else text_of(top).strip()
        last, part = group or last, text_of(bottom).strip()
        if _is_in_minutes(group, part, lower, words):
            texts.append(f"{group} ({part})")
            continue
        # A text file shows a merged cell as empty ones after it.
        alone = not group and part and (not (found := words.heading(part)) or found.vague)
        texts.append((alone and _completed(last, part, words)) or _both(group, part, words, above))
    if len(words.known(texts)) > len(words.known(own)) and (not above or sum(map(bool, extra)) > 1 or not extra[0]):
        return texts
    beside = [more for text, more in zip(own, extra, strict=False) if more.strip("-") and words.is_numeric(text)]
    if beside and all(map(is_units, beside)):
        return [a if words.is_numeric(b) else b for a, b in zip(texts, own, strict=False)]
    starts_late = not extra[: next(i for i, text in enumerate(own) if text) + 1][-1]  # unlike a title or a product
    says_units = any(unit_of(text, "flow")[:5] != Unit()[:5] for text in beside)
    return texts if starts_late and says_units else None


def _is_in_minutes(group: str, part: str, lower: Sequence[Any], words: Vocabulary) -> bool:
    """Return whether "min" below a header such as "Batch" stands for minutes: it does unless its row has a "max"."""
    if key_of(part) != "min" or any(key_of(text_of(cell)) == "max" for cell in lower):
        return False
    heading = words.heading(f"min {group}")
    return heading is not None and heading.column == "min_lot"


def _completed(group: str, part: str, words: Vocabulary) -> str | None:
    """Such as "Defect rate" over "min", or "Costs" over "Setup"."""
    name, bracket, units = group.partition("(")
    for text in (f"{name.strip()} {part}", f"{part} {name.strip()}"):
        found, before = words.heading(text), [words.heading(half) for half in (name, part)]
        if found and all(
            not half or half.column != found.column or half.vague or half.rank >= OTHER_NAME for half in before
        ):
            return f"{text} {bracket}{units}".strip()
    return None


def _both(group: str, part: str, words: Vocabulary, above: bool) -> str:
    if not (group and part.strip("-")) or group == part:  # one cell may be merged over both rows
        return group or part
    if text := _completed(group, part, words):
        return text
    if words.heading(part) and (above or not words.heading(group)):
        return f"{part} ({group})" if words.is_numeric(part) else part
    return f"{group} ({part})"


def grid_of(source: str, header: Header, body: Rows) -> Grid:
    """From the rows below the header, which may differ in length."""
    width = max(len(header.texts), max(map(len, body), default=0))
    cells = chain.from_iterable(row if len(row) == width else [*row, *[None] * (width - len(row))] for row in body)
    columns = list(np.fromiter(cells, object, width * len(body)).reshape(len(body), width).T)
    headers = header.texts + [""] * (width - len(header.texts))
    return Grid(source, headers, columns, np.arange(len(body)) + header.rows_used + 1, list(header.notes))


def gridded(source: str, rows: Rows, words: Vocabulary) -> Grid:
    """From all of a sheet's rows."""
    turned = is_turned(rows[:HEADER_WITHIN], words)
    if turned:
        rows = list(zip_longest(*(row if sum(not is_empty(cell) for cell in row) > 1 else () for row in rows)))
    header = find_header(source, rows[:HEADER_WITHIN], words)
    grid = grid_of(source, header, rows[header.rows_used :])
    grid.turned = turned
    grid.notes += ["Read the table with its headers down the side."] * turned
    return grid
