"""Finds the header that a `--column` option means.

The option's *address* is what stands before its equals sign. "Cost" means that header in every file, with or without
brackets after it. "history:Cost" means exactly that header, in that kind of file. "column 8" means a column by its
place, if it has no header of its own.
"""

import re
import unicodedata
from collections.abc import Sequence

from optfpr.reading.grid import Grid
from optfpr.reading.words import key_of

LONGEST_HEADER = 200  # characters
_IN_ONE_KIND = re.compile(
    r"(products|history|changeovers|buyers|demand-history|forecast|orders):(.+)", re.IGNORECASE | re.DOTALL
)


def split_brackets(header: str) -> list[str]:
    """Return what stands before a header's brackets, and then what stands in each."""
    return re.split(r"(?<!/)[(\[]", unicodedata.normalize("NFKC", header))


def choice_key(header: str) -> str:
    """Return a header without its case and punctuation. A header without words, such as "#", is its own key."""
    return key_of(header) or header


def keys_of_address(address: str) -> list[str]:
    """Return the keys of the headers that an address means. A header may itself begin as "History:" does."""
    keys = [choice_key(address)]
    if in_one_kind := _IN_ONE_KIND.fullmatch(address):
        keys.append(f"{in_one_kind[1].lower()}:{choice_key(in_one_kind[2].strip())}")
    return keys


def keys_of_header(table_kind: str, header: str) -> list[str]:
    """Return the keys by which an address can mean a header, with the most exact one first."""
    key = choice_key(header)
    return [f"{table_kind}:{key}", key, key_of(split_brackets(header)[0])]


def column_addresses(headers: Sequence[str], grid: Grid) -> list[str]:
    """Return each column's header or, if that would not single it out, its place in the grid's file."""
    keys = [choice_key(header) for header in headers]
    seen: set[str] = set()
    repeated = set()
    for key in keys:
        if key in seen:
            repeated.add(key)
        seen.add(key)

    addresses = []
    for position, (header, key) in enumerate(zip(headers, keys, strict=True)):
        number = grid.column_number(position)
        can_be_typed = 0 < len(header) <= LONGEST_HEADER and " ".join(header.split()).isprintable()
        place_is_a_header = f"column{number}" in seen
        uses_header = (can_be_typed and key not in repeated) or place_is_a_header
        addresses.append(header if uses_header else f"column {number}")
    return addresses
