"""The columns that variants and extensions add to a table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS
from optfpr.domain.faults import Faults
from optfpr.domain.ignored_columns import SourceColumn, ignored_warnings
from optfpr.domain.wording import listing

_IGNORED = "Ignored unknown column"
_DERIVED = ("defect_rate", "rework_holding_cost")  # these follow from other columns


class Spare(Protocol):
    """A column that optfpr does not know. It is kept unread, in case a variant or an extension asks for it."""

    @property
    def header(self) -> str: ...

    def is_called(self, name: str) -> bool: ...

    def numbers(self, name: str, faults: Faults) -> tuple[np.ndarray, list[str]]:
        """Return the numbers in the plan's units, with notes on how they were converted."""


def ignored_note(headers: Sequence[str]) -> tuple[str, ...]:
    """Return the note that names the columns which nothing uses, if there are any."""
    if not headers:
        return ()
    plural = "s" if len(headers) > 1 else ""
    return (f"{_IGNORED}{plural}: {listing(headers, 20)}.",)


def with_own_columns(products: Any, columns: Mapping[str, float | None]) -> Any:
    """Return `Products` that have these columns too: from the table, or else their defaults. None means required."""
    products = _with_claims(products, columns)
    faults = products.faults()
    given = dict(products.given)
    unused = products.spare
    conversions: list[str] = []
    for name, default in columns.items():
        found = [column for column in unused if column.is_called(name)]
        if len(found) > 1:
            faults.add(f"the headers {listing([repr(c.header) for c in found])} both stand for column {name}")
        if found:
            values, notes = found[0].numbers(name, faults)
            conversions += notes
        elif name in given or default is not None:
            values = given.get(name, np.full(len(products), np.nan))
        else:
            if name not in _DERIVED:
                faults.add(f"column {name} is missing; add it")
            continue
        if default is None:
            faults.flag(np.isnan(values), name, "is empty; enter a number")
        given[name] = np.where(np.isnan(values), default or 0.0, values)
        given[name].flags.writeable = False
        unused = tuple(column for column in unused if column not in found)
    faults.raise_if_any()

    kept = [note for note in products.notes if not note.startswith(_IGNORED)]
    notes_on_unused = ignored_note([column.header for column in unused])
    taken = {(products.source, column.header) for column in products.spare if column not in unused}
    still_ignored = [column for column in products.ignored if (column.source, column.header) not in taken]
    return replace(
        with_ignored(products, still_ignored),
        given=given,
        spare=unused,
        notes=(*kept, *conversions, *notes_on_unused),
        undeclared={name: column for name, column in products.undeclared.items() if name not in columns},
    )


def with_ignored(products: Any, ignored: Sequence[SourceColumn]) -> Any:
    """Return `Products` that warn of these ignored columns, in place of the ones that they warned of before."""
    outdated = set(ignored_warnings(products.ignored))
    others = [warning for warning in products.warnings if warning not in outdated]
    return replace(products, ignored=tuple(ignored), warnings=(*others, *ignored_warnings(ignored)))


def _with_claims(products: Any, names: Collection[str]) -> Any:
    """Turn off the built-in meaning of each claimable column that one of these names or its header stands for."""
    claimed = [name for name in names if name in CLAIMABLE_COLUMNS and name not in products.claimed]
    released = {
        built_in: column
        for built_in, column in products.claimable.items()
        if built_in in claimed or any(column.is_called(name) for name in names)
    }
    if not claimed and not released:
        return products
    notes = [
        f"A variant or an extension has the column {name} for its own, so its built-in meaning is off."
        for name in dict.fromkeys([*claimed, *released])
    ]
    # They count as ignored until the claim turns out to be for their very header.
    out_of_use = [products.undeclared[name] for name in released if name in products.undeclared]
    return replace(
        with_ignored(products, [*products.ignored, *out_of_use]),
        undeclared={name: column for name, column in products.undeclared.items() if name not in released},
        given={name: values for name, values in products.given.items() if name not in released},
        labels={name: texts for name, texts in products.labels.items() if name not in released},
        claimable={name: column for name, column in products.claimable.items() if name not in released},
        claimed=products.claimed.union(claimed),
        spare=(*products.spare, *released.values()),
        notes=(*products.notes, *notes),
    )
