"""What the other tables have to know of the product table, beyond the products that are planned."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from optfpr.reading.table import Table
from optfpr.reading.words import key_of

_BEFORE_A_LINE_NUMBER = re.compile(r"^(line|linie|ligne|machine|maschine|l)?0*(?=\d+$)|^(line|linie|machine)(?=.)")


class Plant(NamedTuple):
    """The whole product table, of which one machine's products may have been chosen."""

    wanted_machine: str | None
    machines: list[str]  # all that the table names
    elsewhere: set[str]  # the products and families that may belong to other machines
    has_likely_names: bool  # the names' header is unknown, so the other files may still call the products 1, 2, 3
    is_whole: bool = False  # all the machines are planned, each with its own table

    @classmethod
    def of(cls, table: Table, wanted_machine: str | None) -> "Plant":
        """Gather it from a table whose products have been read."""
        named = dict.fromkeys(table.texts.get("machine", np.zeros(0)).tolist())
        machines = [text.strip() for text in named if text.strip()]
        elsewhere: set[str] = set()
        if wanted_machine and machines:
            elsewhere = {*table.texts.get("product", ()), *table.texts.get("family", ())}
        has_likely_names = "product" in table.texts and all(
            heading.column != "product" for heading in table.layout.headings.values()
        )
        return cls(None if wanted_machine is None else str(wanted_machine), machines, elsewhere, has_likely_names)

    def positions_by_name(self, names: np.ndarray) -> dict[str, int]:
        """Return where each planned product stands, by what other files may call it. Spaces around a name are free."""
        positions = {name.strip(): i for i, name in enumerate(names.tolist())}
        positions |= {name: i for i, name in enumerate(names.tolist())}  # an exact match wins
        for name, position in list(positions.items()):
            for spelling in spellings_of(name):
                positions.setdefault(spelling, position)
        if self.has_likely_names:
            for position in range(len(names)):
                positions.setdefault(str(position + 1), position)
        return positions


def spellings_of(name: str) -> set[str]:
    """Return the ways in which systems store a name: an accent may be part of its letter, or follow it."""
    return {unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)}


def machine_key(name: str) -> str:
    """Return a machine's name in one spelling, so that "Line 01", "L1" and "1" are the same."""
    return _BEFORE_A_LINE_NUMBER.sub("", key_of(name)) or name.strip()


def machine_keys(names: Iterable[str]) -> set[str]:
    return {machine_key(name) for name in names}
