"""Warns of the columns that hold numbers which no part of the plan uses."""

import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from optfpr.domain.wording import listing, printable

_MOST_NAMED = 30  # columns of one file


class SourceColumn(NamedTuple):
    """A column as it stands in a user's file."""

    source: str
    header: str
    address: str  # what `--column` calls it, so that no column in use is meant too
    reason: str = ""  # why it is ignored, as the rest of a sentence about it; none if its header is merely unknown


def column_option(address: str, column: str = "") -> str:
    """Return the `--column` option that maps a header to a column, quoted so that a shell takes it as it is."""
    text = f"{printable(' '.join(address.split()), 220)}={column}"
    if any(sign in text for sign in '"$`!') or "\\\\" in text:
        return f"--column {shlex.quote(text)}"
    return f'--column "{text}"'


def options_to_leave_out(columns: Sequence[SourceColumn]) -> str:
    """Return the options that leave these columns out."""
    options = dict.fromkeys(column_option(column.address) for column in columns[:_MOST_NAMED])
    return " ".join(options)


def named(columns: Sequence[SourceColumn]) -> str:
    """Return how a sentence names these columns, as in "the columns 'Cost', 'Weight'"."""
    noun = "the columns" if len(columns) > 1 else "the column"
    return f"{noun} {listing([repr(column.header) for column in columns], _MOST_NAMED, 62)}"


def ignored_warnings(columns: Sequence[SourceColumn]) -> Iterator[str]:
    """Yield a warning for each file's unknown columns, and one for each column that is ignored for a reason."""
    unknown_by_source: dict[str, list[SourceColumn]] = {}
    for column in columns:
        if column.reason:
            remedy = f"To accept that, give {column_option(column.address)}."
            yield f"{column.source}: {named([column])} {column.reason}. {remedy}"
        else:
            unknown_by_source.setdefault(column.source, []).append(column)
    for source, unknown in unknown_by_source.items():
        yield (
            f"{source}: the plan does not use the numbers in {named(unknown)}. To use a column, say what it holds, as "
            f"in {column_option(unknown[0].address, 'COLUMN')}. To leave it out without this warning, give "
            f"{options_to_leave_out(unknown)}."
        )
