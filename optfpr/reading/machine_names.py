"""Tells which machines a cell or an option names: "Line 1", "L1" and "1" are one, and "L1, L2" are two."""

import re
from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

from optfpr.domain.wording import listing
from optfpr.reading.plant import machine_key

WORDS_FOR_EVERY = ("*", "all", "any", "all lines", "all machines", "alle")
_NUMBER_OR_LETTER = re.compile(r"\d+[a-z]?$|\b[a-z]$")


class MachineNames(NamedTuple):
    """The machines of a product table, each as it is first spelt."""

    machines: list[str]
    in_cell: dict[str, list[str]]  # by the cell's text
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, texts: Sequence[str], products: Sequence[Hashable]) -> "MachineNames":
        """Read the cells, each of which is for the product at its place in `products`."""
        distinct = list(dict.fromkeys(texts))
        alone = {machine_key(text) for text in distinct if len(names_in(text)) == 1}
        parts = {text: names_in(text) if _is_list(text, alone) else [text.strip()] for text in distinct}
        for_every = [text for text in distinct if text.strip().casefold() in WORDS_FOR_EVERY]
        if any(names and text not in for_every for text, names in parts.items()):
            parts |= {text: [] for text in for_every}
        keys = {name: machine_key(name) for names in parts.values() for name in names}
        apart = _keys_of_several([parts[text] for text in texts], products, keys)

        first: dict[str, str] = {}
        spelt = {name: first.setdefault(name.casefold() if key in apart else key, name) for name, key in keys.items()}
        machines = list(first.values())
        in_cell = {text: list(dict.fromkeys(spelt[name] for name in names)) for text, names in parts.items()}
        in_cell |= dict.fromkeys(for_every, machines)

        notes = []
        if merged := [f"{name!r} for {one}" for name, one in spelt.items() if name.casefold() != one.casefold()]:
            notes.append(f"Took {listing(merged, 10, 80)}, as another spelling of that machine.")
        if lists := [repr(text.strip()) for text, names in in_cell.items() if len(names) > 1]:
            notes.append(f"Took a row with {listing(lists, 5, 60)} to hold for each of those machines.")
        warnings = []
        if alike := [repr(name) for name in machines if keys[name] in apart]:
            warnings.append(
                f"Took {listing(alike, 10)} to be different machines, since a product has them side by side. If they "
                "are one, spell it alike and give the product one row for it."
            )
        if whole := [repr(name) for name in machines if len(names_in(name)) > 1]:
            warnings.append(
                f"Took {listing(whole, 5, 60)} to be the name of one machine. If it is a list, give the product a row "
                "for each machine."
            )
        return cls(machines, in_cell, notes, warnings)


def names_in(text: str) -> list[str]:
    """Return the parts of a list such as "L1, L2"."""
    return [name.strip() for name in re.split("[,;/&+]", text) if name.strip()]


def machines_called(name: str, machines: Collection[str]) -> list[str]:
    """Return the machine with just this name or, if there is none, those of which it is another spelling."""
    exact = [machine for machine in machines if machine.strip().casefold() == name.strip().casefold()]
    return exact or [machine for machine in machines if machine_key(machine) == machine_key(name)]


def _is_list(text: str, alone: Collection[str]) -> bool:
    """Tell a list from a name such as "Fill & Pack": a part stands `alone` elsewhere, or all are numbered alike."""
    names = names_in(text)
    if len(names) < 2:
        return not text.strip()
    stems = {_NUMBER_OR_LETTER.sub("", name.casefold()).strip() for name in names}
    are_numbered = all(_NUMBER_OR_LETTER.search(name.casefold()) for name in names) and len(stems - {""}) < 2
    return are_numbered or any(machine_key(name) in alone for name in names)


def _keys_of_several(cells: Sequence[list[str]], products: Sequence[Hashable], keys: dict[str, str]) -> set[str]:
    """Return the keys of which one product has two spellings, so that these are not one machine."""
    seen: dict[tuple[Hashable, str], str] = {}
    apart = set()
    for product, names in zip(products, cells, strict=True):
        for name in names:
            if seen.setdefault((product, keys[name]), name.casefold()) != name.casefold():
                apart.add(keys[name])
    return apart
