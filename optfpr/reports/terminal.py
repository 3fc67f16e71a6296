"""Lays out tables and paragraphs for the terminal. The layout is plain ASCII, and users' text is never markup."""

import math
import shutil
import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd
from rich.cells import cell_len

from optfpr.domain.wording import printable

NO_BREAK = "\x00"  # `wrapped` shows this as a space, but never ends a line at it


def table_text(columns: Mapping[str, Sequence[str]], left: Sequence[int] = (0,), fold_headings: bool = False) -> str:
    """Lay out columns below their headings. They are aligned right, except those at the positions `left`.

    With `fold_headings`, a heading that is wider than its column's cells takes two lines.
    """
    padded = []
    for position, (heading, cells) in enumerate(columns.items()):
        texts = [printable(text) for text in cells]
        room = max(map(cell_len, texts), default=0) if fold_headings else math.inf
        upper, lower = _heading_lines(printable(heading), room)
        padded.append(_padded([upper, lower, *texts], align_left=position in left))
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    has_upper_line = bool(lines[0])
    return "\n".join(lines if has_upper_line else lines[1:])


def _heading_lines(heading: str, room: float) -> tuple[str, str]:
    """Return a heading's upper and lower line. One that fits the room, or is a single word, has only a lower line.

    Any other breaks before its brackets, or else where that makes it narrowest.
    """
    words = heading.split(" ")
    if cell_len(heading) <= room or len(words) == 1:
        return "", heading
    label, bracket, unit = heading.partition(" (")
    if bracket:
        return label, f"({unit}"
    breaks = [(" ".join(words[:count]), " ".join(words[count:])) for count in range(1, len(words))]
    return min(breaks, key=lambda lines: max(map(cell_len, lines)))


def _padded(texts: list[str], align_left: bool) -> list[str]:
    """Bring texts to one width on the screen, where some characters take two cells."""
    width = max(map(cell_len, texts))
    padded = []
    for text in texts:
        gap = " " * (width - cell_len(text))
        padded.append(text + gap if align_left else gap + text)
    return padded


def frame_text(frame: pd.DataFrame) -> str:
    """Lay out a DataFrame, with its words aligned left and its numbers right."""
    cells = {name: [_cell_text(value) for value in frame[name]] for name in frame}
    of_words = [position for position, name in enumerate(frame) if not pd.api.types.is_numeric_dtype(frame[name])]
    return table_text(cells, left=of_words)


def _cell_text(value: object) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if 1e5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.6g}"


def wrapped(text: str, label: str = "") -> str:
    """Break a paragraph to the terminal's width, and indent it behind its label."""
    terminal_width = shutil.get_terminal_size((100, 24)).columns
    paragraph = textwrap.fill(
        text,
        width=min(max(terminal_width, 50), 120),
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_on_hyphens=False,
        break_long_words=False,
    )
    return paragraph.replace(NO_BREAK, " ")


def labelled(entries: Sequence[tuple[str, str]]) -> list[str]:
    """Lay out pairs of a label and a paragraph, so that all the paragraphs begin in one column."""
    width = max(len(label) for label, _ in entries) + 2
    return [wrapped(text, label.ljust(width)) for label, text in entries]
