"""Chooses the rows of a product table that are planned, and checks their names and their gaps."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, DEVIATION_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.products import DEFECT_COLUMNS
from optfpr.domain.wording import listing, printable
from optfpr.reading.grid import NO_STORED_VALUE, Grid, is_empty
from optfpr.reading.headers import stored_as
from optfpr.reading.machine_names import MachineNames, machines_called
from optfpr.reading.summaries.candidates import Finding
from optfpr.reading.summaries.names import summary_kind_of
from optfpr.reading.summaries.search import summary_rows
from optfpr.reading.table import Table

_SURROGATE = re.compile("[\ud800-\udfff]")  # half of a character, which no file can hold as text


def rows_without_summaries(grid: Grid, names: np.ndarray | None, given: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the positions of the rows that are products, and note on the grid which are skipped or in doubt."""
    # A total says nothing telling of limits: it may hold their sum, their least, their greatest or nothing.
    evidence = {name: values for name, values in given.items() if name not in CLAIMABLE_COLUMNS}
    findings = dict(sorted(summary_rows(names, evidence).items()))

    def shown(position: int) -> str:
        """Return how a note names a row: by its number, and by its name where that adds something."""
        name = "" if names is None else printable(names[position].strip(), 40)
        says_no_more = findings[position].certain and " " not in name and summary_kind_of(name)  # such as "Total"
        if not name or says_no_more:
            return grid.place(position)
        return f"{grid.place(position)} ({name})"

    for what in dict.fromkeys(finding.what for finding in findings.values()):
        skipped = [shown(i) for i, finding in findings.items() if finding == Finding(what, certain=True)]
        doubtful = [shown(i) for i, finding in findings.items() if finding == Finding(what, certain=False)]
        if skipped:
            with_article = what if what.startswith("a ") else f"the {what}"
            grid.notes.append(f"Skipped {listing(skipped, 12, 60)}, {with_article}.")
        if doubtful:
            grid.notes.append(f"Planned {listing(doubtful, 5, 60)} as a product. If it holds {what}, delete it.")
    return np.delete(np.arange(grid.row_count), [i for i, finding in findings.items() if finding.certain])


def rows_on_machine(table: Table, kept: np.ndarray, wanted: str | None) -> tuple[np.ndarray, list[str]]:
    """Return those of the positions `kept` that are on the wanted machine, or all if none is; and any warning."""
    grid = table.grid
    if "machine" not in table.texts:
        if wanted is not None:
            raise InputError(f'{grid.source} has no column machine. Drop --machine, or give --column "HEADER=machine".')
        return kept, []
    machine_by_row = np.array([text.strip() for text in table.texts["machine"][kept]], object)
    keys = np.array([text.casefold() for text in machine_by_row], object)
    machines = [name for name in dict.fromkeys(machine_by_row) if name]

    if wanted is None:
        if len(set(keys) - {""}) < 2:
            return kept, []
        warning = (
            f"The table names {len(machines):,} machines ({listing(machines)}), but all its products are planned on "
            "one. Plan them all with --all-machines, or one at a time, as with --machine "
            f'"{printable(machines[0], 40)}".'
        )
        return kept, [warning]

    products = table.texts["product"][kept] if "product" in table.texts else kept
    names = MachineNames.of(machine_by_row.tolist(), products.tolist())
    called = machines_called(str(wanted), names.machines)
    if len(called) != 1:
        raise InputError(
            f"{grid.source} has no machine {printable(repr(wanted), 40)}. "
            f"Its machines are {listing(names.machines, 20)}."
        )
    is_wanted = np.array([called[0] in names.in_cell[text] for text in machine_by_row.tolist()], bool)
    table.texts["machine"] = table.texts["machine"].copy()
    table.texts["machine"][kept[is_wanted]] = called[0]  # by which the other files' rows are chosen
    grid.notes += names.notes
    machine = printable(called[0], 40)
    grid.notes.append(f"Planned the {is_wanted.sum():,} of {len(kept):,} products that are on machine {machine}.")
    warnings = names.warnings
    if without_machine := [grid.place(position) for position in kept[keys == ""]]:
        warnings.append(f"No machine is named in {listing(without_machine)}, which is therefore left out.")
    return kept[is_wanted], warnings


def lone_blank_notes(
    table: Table, kept: np.ndarray, given: Mapping[str, np.ndarray], names: np.ndarray | None
) -> list[str]:
    """Return a note for each column that is filled but for one cell, which may be an oversight.

    `given` and `names` hold only the rows at the positions `kept`.
    """
    if len(kept) < 3:
        return []
    notes = []
    for position, heading in table.layout.headings.items():
        values = given.get(stored_as(heading.column))
        if values is None:
            continue
        without_number = np.flatnonzero(np.isnan(values))
        if len(without_number) != 1:
            continue
        product = without_number[0]
        cell = table.grid.columns[position][kept[product]]
        if is_empty(cell) and not _blank_is_expected(heading.column, product, given):
            name = "" if names is None else f" ({printable(names[product], 40)})"
            notes.append(
                f"Only {table.grid.place(kept[product])}{name} is blank in column {heading.column}, which means "
                f"{COLUMNS[heading.column].when_empty}."
            )
    return notes


def _blank_is_expected(column: str, product: int, given: Mapping[str, np.ndarray]) -> bool:
    """Return whether a product may well leave a column blank that all the others fill."""
    if column == "demand":
        return True  # the buyers give it, or else it is a fault
    if column in DEVIATION_COLUMNS:
        return all(name in given for name in DEVIATION_COLUMNS)  # each product has one or the other
    if column in CLAIMABLE_COLUMNS:
        return column != "efficiency"  # any product may be without a limit or a target
    defects = [name for name in (*DEFECT_COLUMNS, "scrap_rate") if name in given and given[name][product] > 0]
    if column == "rework_rate":
        return not defects
    return column in DEFECT_COLUMNS and "defect_rate" in defects  # a fixed rate takes the place of a range


def check_names(names: np.ndarray, faults: Faults, suggest_machine: bool) -> None:
    """Flag the products' names that are empty, cannot be written to a file, or come twice."""
    check_spelling(names, "product", faults)
    if len(set(names.tolist())) < len(names):
        _flag_duplicates(names, faults, suggest_machine)


def check_spelling(names: np.ndarray, column: str, faults: Faults) -> None:
    """Flag the names of products or of buyers that are empty or cannot be written to a file."""
    distinct = set(names.tolist())
    if not all(map(str.strip, distinct)):
        is_blank = np.array([not name.strip() for name in names])
        faults.flag(is_blank, column, f"is empty; give the {column} a name")
    if NO_STORED_VALUE in distinct:
        is_uncalculated = np.array([name == NO_STORED_VALUE for name in names])
        faults.flag(is_uncalculated, column, "is a formula with no stored value")
    if _SURROGATE.search("".join(distinct)):
        is_broken = np.array([bool(_SURROGATE.search(name)) for name in names])
        faults.flag(is_broken, column, "holds half of a character (a lone surrogate); type the name again")


def _flag_duplicates(names: np.ndarray, faults: Faults, suggest_machine: bool) -> None:
    """Flag each name that an earlier product has, and say where that one stands."""
    # Going up from the last row leaves each name with its first.
    first_rows = dict(zip(reversed(names.tolist()), reversed(faults.rows.tolist()), strict=True))
    line = "column" if faults.turned else "row"
    remedy = "rename or merge them"
    if suggest_machine:
        remedy += ", or plan the whole plant with --all-machines, or one machine with --machine"
    is_repeated = pd.Series(names, dtype=object).duplicated().to_numpy()
    faults.flag(is_repeated, "product", lambda i: f"duplicates the name in {line} {first_rows[names[i]]}; {remedy}")


def writable_descriptions(texts: np.ndarray) -> np.ndarray:
    """Return descriptions without what no file can hold. No plan depends on them, so that is no reason to stop."""
    joined = "".join(texts.tolist())
    if NO_STORED_VALUE not in joined and not _SURROGATE.search(joined):
        return texts
    return np.array(["" if text == NO_STORED_VALUE else _SURROGATE.sub("\ufffd", text) for text in texts], object)
