"""The columns that variants and extensions add to a table."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from optfpr.domain.faults import Faults
from optfpr.domain.wording import listing

_IGNORED = "Ignored unknown column"
_DERIVED = ("defect_rate", "rework_holding_cost")  # these follow from other columns


class Spare(Protocol):
    """A column that optfpr does not know. It is kept unread, in case a variant or an extension asks for it."""

    @property
    def header(self) -> str: ...

    def is_called(self, name: str) -> bool: ...

    def numbers(self, name: str, faults: Faults) -> tuple[np.ndarray, list[str]]:
        """With notes on how they were converted."""


def ignored_note(headers: Sequence[str]) -> tuple[str, ...]:
    return (f"{_IGNORED}{'s' * (len(headers) > 1)}: {listing(headers, 20)}.",) * bool(headers)


def taken(
    columns: Mapping[str, float | None],
    given: Mapping[str, np.ndarray],
    spare: tuple[Spare, ...],
    notes: tuple[str, ...],
    faults: Faults,
) -> tuple[dict[str, np.ndarray], tuple[Spare, ...], tuple[str, ...]]:
    """A table's columns, its spare ones and its notes, once it has these `columns` too."""
    given, left, said = dict(given), spare, list[str]()
    for name, default in columns.items():
        found = [column for column in left if column.is_called(name)]
        if len(found) > 1:
            faults.add(f"the headers {listing([repr(c.header) for c in found])} both stand for column {name}")
        if not found and name not in given and default is None:
            if name not in _DERIVED:
                faults.add(f"column {name} is missing; add it")
            continue
        values, converted = (
            found[0].numbers(name, faults) if found else (given.get(name, np.full(len(faults.rows), np.nan)), [])
        )
        faults.flag(np.isnan(values) & (default is None), name, "is empty; enter a number")
        given[name] = np.where(np.isnan(values), default or 0.0, values)
        left, said = tuple(column for column in left if column not in found), said + converted
    faults.raise_if_any()
    if len(left) < len(spare):
        kept = (note for note in notes if not note.startswith(_IGNORED))
        notes = (*kept, *said, *ignored_note([column.header for column in left]))
    return given, left, notes
