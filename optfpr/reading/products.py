"""From a file or a DataFrame to validated products."""

import datetime
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, MAX_PRODUCTS, REQUIRED, Kind
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.own_columns import ignored_note
from optfpr.domain.products import DEFECT_COLUMNS, Products, too_many_products
from optfpr.domain.user_code import checked_columns
from optfpr.domain.wording import listing, nearest, printable
from optfpr.domain.working_time import WorkingTime, each_of
from optfpr.reading import changeovers as pairs
from optfpr.reading import history as past
from optfpr.reading.conversion import Basis
from optfpr.reading.extra_columns import SpareColumn
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import NO_STORED_VALUE, Grid, is_empty
from optfpr.reading.headers import Vocabulary, own_heading
from optfpr.reading.limit_columns import LIMIT_COLUMNS, converted_limits
from optfpr.reading.summaries import label_of, summary_rows
from optfpr.reading.table import Options, Table
from optfpr.reading.units import time_unit_of

KINDS: dict[str, Kind] = {**{name: column.kind for name, column in COLUMNS.items()}, "price_unit": "quantity"}
_SURROGATE = re.compile("[\ud800-\udfff]")
Date = str | datetime.date


def read_products(
    source: Source,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    hours_per_unit: float | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, float | None] | None = None,
    column: Mapping[str, str] | Sequence[str] | None = None,
    machine: str | None = None,
    history: Source | None = None,
    changeovers: Source | Sequence[Source] | None = None,
    shifts: str | Sequence[str] | None = None,
    start: Date | None = None,
    until: Date | None = None,
    holidays: str | None = None,
    closed: Date | Sequence[Date] | None = None,
) -> Products:
    """Read and validate a product table. docs/tables.md describes the columns and the spellings accepted.

    Args:
        source: a text file, a workbook or JSON, "-" for standard input, or a DataFrame.
        sheet: of a workbook, by name or by number from 1.
        decimal: "." or ",", where the numbers themselves leave it open.
        hours_per_unit: the machine's working hours in one time unit, if `shifts` are not given.
        time_unit: the plan's, such as "year"; by default the demand's. Columns that state none are in this one.
        encoding: of a text file that is not UTF-8, UTF-16 or Windows-1252.
        columns: a variant's or an extension's `COLUMNS`. With this argument, even if it is empty, the table need not
            suit the built-in process; it may have defects and no `rework_rate`, say.
        column: what headers stand for, as {"Qty": "demand"} or ["Qty=demand (t/year)"]. "" leaves one out.
        machine: keep only the products with this name in the column `machine`.
        history: a table of past lots, whose defect rates replace the defect columns.
        changeovers: one or more lists or matrices of setups that depend on the product before.
        shifts: the working time, such as "Mon-Fri 06:00-22:00", or a list of such.
        start, until: the first and the last day of a dated schedule.
        holidays: a country's or a region's code, such as "US" or "DE-BY", whose public holidays are closed.
        closed: other closed days, such as "2027-08-02..2027-08-13", or a list of such.

    Raises:
        InputError: with the faults by row and column.

    >>> table = pd.DataFrame({"Monthly usage": [75], "Output p.a.": 4000, "K": "$1,200.00", "h ($/unit/year)": 3})
    >>> read_products(table, time_unit="year")["demand"].tolist()
    [900.0]
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be . or , and not {decimal!r}.")
    working_time = WorkingTime.stated(hours_per_unit, shifts, start, until, holidays, closed)
    own = checked_columns({} if columns is None else columns, "read_products")
    options = Options(decimal, encoding, _chosen(column, own))
    files = each_of(changeovers)
    required = [name for name in REQUIRED if not (files and name == "setup_cost")]
    words = Vocabulary("products", KINDS, required, options.chosen)
    table = Table(open_grids(source, words, decimal, encoding, sheet)[0], words, options, own)
    if history is None and not files:  # or else a header may be one of theirs
        options.require_chosen_headers()
    basis = Basis(working_time, time_unit_of(printable(time_unit.strip(), 30)) if time_unit else None)
    products = _products(
        table, basis, machine, any_process=columns is not None or history is not None, required=required
    )
    elsewhere = {name for column in ("product", "family") if machine for name in table.texts.get(column, ())}
    if history is not None:
        products = past.with_history(products, history, options, elsewhere, any_process=columns is not None)
    if files:
        products = pairs.with_changeovers(products, files, options, basis, elsewhere)
    options.require_chosen_headers()
    return products.with_columns(own) if own else products


def _chosen(option: Mapping[str, str] | Sequence[str] | None, own: Mapping[str, object]) -> dict[str, str]:
    texts = (
        [f"{header}={name or ''}" for header, name in option.items()]
        if isinstance(option, Mapping)
        else each_of(option)
    )
    known, chosen = [*KINDS, *past.KINDS, *pairs.KINDS, *own], {}
    for text in map(str, texts):
        header, sign, target = (part.strip() for part in text.rpartition("="))
        if not (sign and header):
            raise InputError(f'--column {printable(text, 60)}: write HEADER=COLUMN, as in --column "Qty=demand".')
        if target and not any(own_heading(target, name) for name in known):
            match = nearest(target, known)
            raise InputError(
                f"--column {printable(text, 60)}: there is no such column. "
                + (f"Did you mean {match}?" if match else f"The columns are {', '.join(known)}.")
            )
        chosen[header] = target
    return chosen


def _products(table: Table, basis: Basis, machine: str | None, any_process: bool, required: list[str]) -> Products:
    grid, names = table.grid, table.texts.get("product")
    given = _converted(table, basis)
    # A total says nothing telling of limits: it may hold their sum, their least, their greatest or nothing.
    kept = _without_summaries(grid, names, {name: given[name] for name in given if name not in LIMIT_COLUMNS})
    if len(kept) > MAX_PRODUCTS:
        raise too_many_products(grid.source)
    kept, warnings = _on_machine(table, kept, machine)
    if len(kept) < len(grid.rows):
        names, given = None if names is None else names[kept], {name: values[kept] for name, values in given.items()}
    faults = table.faults(basis, kept, names)
    if names is not None:
        _check_names(names, faults, ", or plan one machine with --machine" * bool(warnings))
    notes = [*grid.notes, *basis.notes, *_gaps(table, kept, given, names)]
    if len(hidden := faults.rows[np.isin(faults.rows, grid.hidden)]):
        notes.append(f"Hidden rows are planned too: {listing(hidden.tolist(), 10)}. Delete any that should not be.")

    def unread(position: int) -> SpareColumn:
        header = table.layout.unknown.get(position) or table.header_as_chosen(position)
        alone = Grid(grid.source, [header], [grid.columns[position][kept]], faults.rows, [], grid.usual_decimal)
        return SpareColumn(header, alone, table.decimal, basis)

    claimable = {h.column: i for i, h in table.layout.headings.items() if h.column in CLAIMABLE_COLUMNS}
    claimable |= table.layout.claimed
    spare = tuple(unread(i) for i in table.layout.unknown if i not in claimable.values())
    labels = {name: texts[kept] for name, texts in table.texts.items() if name != "product"}
    if "description" in labels:
        labels["description"] = _writable(labels["description"])
    return Products.checked(
        given,
        faults,
        notes=(*notes, *ignored_note([column.header for column in spare])),
        warnings=(*warnings, *table.layout.warnings),
        time_unit=basis.time,
        spare=spare,
        any_process=any_process,
        required=tuple(required),
        labels=labels,
        claimable={name: unread(position) for name, position in claimable.items()},
        working_time=basis.working_time,
        turned=grid.turned,
    )


def _writable(texts: np.ndarray) -> np.ndarray:
    """Return descriptions without what no file can hold. No plan depends on them, so that is no reason to stop."""
    joined = "".join(texts.tolist())
    if NO_STORED_VALUE not in joined and not _SURROGATE.search(joined):
        return texts
    return np.array(["" if text == NO_STORED_VALUE else _SURROGATE.sub("\ufffd", text) for text in texts], object)


def _converted(table: Table, basis: Basis) -> dict[str, np.ndarray]:
    limits = {name: column for name, column in table.stated.items() if name in LIMIT_COLUMNS}
    others = {name: column for name, column in table.stated.items() if name not in LIMIT_COLUMNS}
    basis.settle(others)
    given: dict[str, np.ndarray] = {}
    for name in sorted(others, key=lambda name: (name != "price_unit", name != "unit_cost")):
        given[name] = basis.converted(table.stated[name], given.get("unit_cost"))
        if name == "unit_cost" and "price_unit" in given:
            given[name] = given[name] / np.where(given["price_unit"] > 0, given["price_unit"], 1)
            basis.notes.append(f"Converted {table.stated[name].place}: divided by {table.stated['price_unit'].place}.")
    for position in table.stated["unit_cost"].faults if "unit_cost" in given else ():
        for name in (
            name for name in given if name != "unit_cost" and "unit_cost" in table.stated[name].faults.get(position, "")
        ):
            table.stated[name].faults[position] = ""  # it follows from the price's fault
    given |= converted_limits(limits, basis, given.get("demand"))
    working = basis.working_time
    if working.start is not None and not working.count("hour", basis.time):
        basis.faults.append("--start needs to know what the rates are per; give that, as in --time-unit year")
    return {name: given[name] for name in table.stated if name != "price_unit"}


def _without_summaries(grid: Grid, names: np.ndarray | None, given: Mapping[str, np.ndarray]) -> np.ndarray:
    """The positions of the products."""
    found = sorted(summary_rows(names, given).items())

    def shown(position: int, plain: bool = False) -> str:
        name = "" if names is None else printable(names[position].strip(), 40)
        return grid.place(position) + f" ({name})" * (bool(name) and not (plain and " " not in name and label_of(name)))

    for what in dict.fromkeys(finding.what for _, finding in found):
        if skipped := [shown(i, True) for i, finding in found if finding == (what, True)]:
            grid.notes.append(f"Skipped {listing(skipped, 12, 60)}, {'the ' * what.endswith('s')}{what}.")
        if doubted := [shown(i) for i, finding in found if finding == (what, False)]:
            grid.notes.append(f"Planned {listing(doubted, 5, 60)} as a product. If it holds {what}, delete it.")
    return np.delete(np.arange(len(grid.rows)), [i for i, finding in found if finding.certain])


def _on_machine(table: Table, kept: np.ndarray, wanted: str | None) -> tuple[np.ndarray, tuple[str, ...]]:
    """The positions that remain, and any warning."""
    source = table.grid.source
    if "machine" not in table.texts:
        if wanted is not None:
            raise InputError(f'{source} has no column machine. Drop --machine, or give --column "HEADER=machine".')
        return kept, ()
    own = np.array([text.strip() for text in table.texts["machine"][kept]], object)
    keys, machines = np.array([text.casefold() for text in own], object), [name for name in dict.fromkeys(own) if name]
    if wanted is None:
        if len(set(keys) - {""}) < 2:
            return kept, ()
        return kept, (
            f"The table names {len(machines):,} machines ({listing(machines)}), but all its products are planned on "
            f'one. Plan one at a time, as with --machine "{printable(machines[0], 40)}".',
        )
    if not (chosen := keys == str(wanted).strip().casefold()).any():
        raise InputError(
            f"{source} has no machine {printable(repr(wanted), 40)}. Its machines are {listing(machines, 20)}."
        )
    blank = [table.grid.place(i) for i in kept[keys == ""]]
    table.grid.notes.append(
        f"Planned the {chosen.sum():,} of {len(kept):,} products that are on machine {printable(own[chosen][0], 40)}."
    )
    return kept[chosen], (f"No machine is named in {listing(blank)}, which is therefore left out.",) * bool(blank)


def _gaps(table: Table, kept: np.ndarray, given: Mapping[str, np.ndarray], names: np.ndarray | None) -> list[str]:
    """A lone blank in a filled column may be an oversight."""
    notes = []
    for i, heading in table.layout.headings.items():
        if heading.column in LIMIT_COLUMNS and heading.column != "efficiency":  # few products may have a limit
            continue
        values = given.get(heading.column.replace("setup_hours", "setup_time"))
        empty = np.flatnonzero(False if values is None or len(kept) < 3 else np.isnan(values))
        if len(empty) != 1 or not is_empty(table.grid.columns[i][kept[empty[0]]]):
            continue
        defects = [name for name in (*DEFECT_COLUMNS, "scrap_rate") if name in given and given[name][empty[0]] > 0]
        if not (heading.column == "rework_rate" and not defects) and not (
            heading.column in DEFECT_COLUMNS and "defect_rate" in defects
        ):
            name = "" if names is None else f" ({printable(names[empty[0]], 40)})"
            notes.append(
                f"Only {table.grid.place(kept[empty[0]])}{name} is blank in column {heading.column}, which means "
                f"{COLUMNS[heading.column].when_empty}."
            )
    return notes


def _check_names(names: np.ndarray, faults: Faults, or_else: str) -> None:
    distinct = set(names.tolist())
    if not all(map(str.strip, distinct)):
        faults.flag(np.array([not name.strip() for name in names]), "product", "is empty; give the product a name")
    if NO_STORED_VALUE in distinct:
        faults.flag(
            np.array([name == NO_STORED_VALUE for name in names]), "product", "is a formula with no stored value"
        )
    if _SURROGATE.search("".join(distinct)):  # no file can hold one as text
        broken = np.array([bool(_SURROGATE.search(name)) for name in names])
        faults.flag(broken, "product", "holds half of a character (a lone surrogate); type the name again")
    if len(distinct) < len(names):
        first = dict(zip(names[::-1].tolist(), faults.rows[::-1].tolist(), strict=True))
        repeated, place = pd.Series(names, dtype=object).duplicated().to_numpy(), "column" if faults.turned else "row"
        faults.flag(
            repeated,
            "product",
            lambda i: f"duplicates the name in {place} {first[names[i]]}; rename or merge them{or_else}",
        )
