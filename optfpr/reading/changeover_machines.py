"""Tells which machine each changeover is for, by a column such as "Line", by a title or by the name of its sheet."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.wording import listing, printable
from optfpr.reading.grid import Grid, text_of
from optfpr.reading.lookalikes import distinct_cells
from optfpr.reading.machine_names import WORDS_FOR_EVERY, names_in
from optfpr.reading.plant import Plant, machine_key, machine_keys
from optfpr.reading.sheet_titles import sheet_of
from optfpr.reading.words import word_set, words_of

EVERY_MACHINE = "*"
_NUMBERED = word_set("other", "numbered")
_SITE_WORDS = word_set("sites", "words")
_NAME_OF_A_LINE = re.compile(r"(line|linie|machine|l) ?\d+|(line|machine) [a-z]", re.IGNORECASE)
_MOST_WORDS_IN_A_NAME = 4


def header_over_machines(grid: Grid, positions: Collection[int], plant: Plant) -> str | None:
    """Return the header of a column, among those at `positions`, that holds only machines of the product table."""
    machines = {machine.casefold() for machine in plant.machines}
    for position in positions:
        texts = {text_of(cell).strip().casefold() for cell in distinct_cells(grid.columns[position])}
        names = texts - {"", *WORDS_FOR_EVERY}
        if grid.headers[position] and names and names <= machines and not all(map(str.isdigit, names)):
            return grid.headers[position]
    return None


def may_name_machines(header: str, cells: np.ndarray) -> bool:
    """Return whether an unknown column divides the rows as if by machine: it is headed "Plant", or has "Line 2"."""
    texts = {text_of(cell).strip() for cell in distinct_cells(cells)} - {""}
    is_named_so = not _SITE_WORDS.isdisjoint(words_of(header)) or all(map(_NAME_OF_A_LINE.fullmatch, texts))
    return len(texts) > 1 and is_named_so


def machine_of_table(grid: Grid, plant: Plant, is_one_of_several: bool) -> str:
    """Return the machine that a whole table is for, if its sheet's name or its title names just one."""
    sheet = sheet_of(grid.source)
    named = {machine for text in (sheet, *grid.titles) for machine in _machines_in(text, plant.machines)}
    if len(named) == 1:
        return named.pop()
    if not named and is_one_of_several and _NAME_OF_A_LINE.fullmatch(sheet.strip()):
        return sheet.strip()
    return EVERY_MACHINE


def _machines_in(text: str, machines: Sequence[str]) -> list[str]:
    """Return the machines that a title names. A bare number or letter has to follow a word such as "line"."""
    words = words_of(text[:300])
    keys = set()
    for start, first in enumerate(words):
        for end in range(start + 1, min(start + _MOST_WORDS_IN_A_NAME, len(words)) + 1):
            is_bare = end == start + 1 and (first.isdigit() or len(first) == 1)
            if not is_bare or len(words) == 1 or (start and words[start - 1] in _NUMBERED):
                keys.add(machine_key(" ".join(words[start:end])))
    return [machine for machine in machines if machine_key(machine) in keys]


def as_machines(texts: np.ndarray) -> np.ndarray:
    """Return a column's cells without their spaces, and with one word for every machine."""
    stripped = (text.strip() for text in texts.tolist())
    return np.array([EVERY_MACHINE if text.casefold() in WORDS_FOR_EVERY else text for text in stripped], object)


class MachineChoice:
    """Says which of the planned products are on the machines that changeovers name."""

    def __init__(self, products: Products, plant: Plant, named: Sequence[str], source: str) -> None:
        """`named` has what the changeovers in `source` give as their machines. Raise if that leaves the choice open."""
        self._plant = plant
        self._source = source
        self._named = [text for text in dict.fromkeys(named) if text not in ("", EVERY_MACHINE)]
        self._has_general_rules = EVERY_MACHINE in named
        if plant.machines:
            self._planned = [text.strip() for text in products.labels["machine"].tolist()]
        else:
            self._planned = [self._only_machine(products)] * len(products)
        self._keys = np.array([machine_key(machine) for machine in self._planned], object)

    def _only_machine(self, products: Products) -> str:
        """Return the machine of a product table that names none: the one that is asked for, or the changeovers' one."""
        wanted = self._plant.wanted_machine
        if wanted is not None and not self._named:
            raise InputError(
                f'{products.source} has no column machine. Drop --machine, or give --column "HEADER=machine".'
            )
        if wanted is None and len(machine_keys(self._named)) > 1:
            example = printable(self._named[0], 40)
            raise InputError(
                f"{self._source} has changeovers for the machines {listing(self._named, 20)}, but {products.source} "
                f'does not say which its products are on. Choose one, as with --machine "{example}".'
            )
        return wanted or next(iter(self._named), "")

    def products_on(self, text: str) -> np.ndarray:
        """Return a mask of the products on the machine in a cell, or on any in a cell such as "L1, L2"."""
        if text == EVERY_MACHINE:
            return np.ones(len(self._keys), bool)
        is_one_name = machine_key(text) in machine_keys([*self._plant.machines, *set(self._planned)])
        names = [text] if is_one_name else names_in(text)
        return np.isin(self._keys, list(machine_keys(names)))

    def remarks(self) -> tuple[list[str], list[str]]:
        """Return the notes and the warnings on the choice, or raise if the machines seem to go by other names."""
        if not self._named:
            return [], []
        masks = {text: self.products_on(text) for text in self._named}
        passed_over = [text for text, mask in masks.items() if not mask.any()]
        is_served = np.any(list(masks.values()), axis=0)
        without = list(dict.fromkeys(name for name, served in zip(self._planned, is_served, strict=True) if not served))
        without = [name for name in without if name]
        strangers = [text for text in passed_over if machine_key(text) not in machine_keys(self._plant.machines)]
        lack = f"{self._source} has no changeovers for {listing(without)}, only for {listing(self._named, 20)}."
        if strangers and not is_served.any() and not self._has_general_rules:
            raise InputError(
                f"{lack} Give the machine one name in both tables and in --machine, or drop --changeovers."
            )

        notes = []
        if unplanned := (strangers if self._plant.is_whole else passed_over):
            notes.append(f"{self._source}: Passed over the changeovers for {listing(unplanned, 20)}.")
        if sum(mask.any() for mask in masks.values()) > 1 and len(set(self._keys)) > 1:
            notes.append(f"{self._source}: Each machine's changeovers hold only between its own products.")
        if without and (strangers or not self._has_general_rules):
            return notes, [f"{lack} Check the machines' names."]
        return notes, []
