"""From a file or a DataFrame to validated products."""

import math
import os
import re
import sys
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.products import Products, too_many_products
from optfpr.domain.user_code import checked_columns
from optfpr.domain.wording import printable
from optfpr.reading.cells import NO_STORED_VALUE, proved_mark, read_numbers
from optfpr.reading.decoding import as_utf8
from optfpr.reading.delimited import read_delimited
from optfpr.reading.grid import Grid, text_of
from optfpr.reading.layout import layout_of, timing_of
from optfpr.reading.records import read_frame, read_json
from optfpr.reading.rows import drop_empty_rows, ends_in_totals
from optfpr.reading.spare import SpareColumn

MOST_BYTES = 2**29
_SURROGATE = re.compile("[\ud800-\udfff]")


def read_products(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    hours_per_unit: float | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, float | None] | None = None,
) -> Products:
    """Read and validate a product table. docs/tables.md describes the columns and the spellings accepted.

    Args:
        source: a CSV, TSV, .xlsx or JSON file, "-" for standard input, or a DataFrame.
        sheet: of a workbook, by name or by number from 1.
        decimal: "." or ",", where the numbers themselves leave it open.
        hours_per_unit: the machine's working hours in one time unit, to convert `setup_hours`.
        time_unit: what the table's time unit is called, such as "year". It labels the output.
        encoding: of a text file that is not UTF-8, UTF-16 or Windows-1252.
        columns: a variant's or an extension's `COLUMNS`. With this argument, even if it is empty, the table need not
            suit the built-in process; it may have defects and no `rework_rate`, say.

    Raises:
        InputError: with the faults by row and column.

    >>> table = pd.DataFrame({"demand": [900], "production_rate": 4000, "setup_cost": "$1,200.00", "holding_cost": 3})
    >>> read_products(table)["setup_cost"].tolist()
    [1200.0]
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be . or , and not {decimal!r}.")
    if hours_per_unit is not None and not (isinstance(hours_per_unit, Real) and 0 < hours_per_unit < math.inf):
        raise InputError(f"--hours-per-unit must be a number above 0, not {hours_per_unit!r}.")
    own = checked_columns({} if columns is None else columns, "read_products")
    grid = _grid(source, sheet, decimal, encoding)
    drop_empty_rows(grid)
    if len(grid.rows) > MAX_PRODUCTS + 1:
        raise too_many_products(grid.source)
    layout = layout_of(grid, own)
    timing = timing_of(grid, layout, time_unit and printable(time_unit.strip(), 30), hours_per_unit)
    decimal = decimal or proved_mark(grid, layout.headings)
    numbers = read_numbers(grid, layout.headings, decimal)
    names = None if layout.names is None else _names(grid.columns[layout.names])

    count = len(grid.rows) - ends_in_totals(grid, "" if names is None or not len(names) else names[-1], numbers)
    faults = Faults(grid.source, grid.rows[:count], None if names is None else names[:count])
    for text in layout.faults:
        faults.add(text)
    if grid.misshapen:
        faults.flag_rows(np.isin(faults.rows, list(grid.misshapen)), lambda i: grid.misshapen[int(faults.rows[i])])
    if names is not None:
        _check_names(names[:count], faults)
    given = {}
    for column, (values, wrong) in numbers.items():
        if wrong:
            faults.flag(np.isin(np.arange(count), list(wrong)), column, wrong.__getitem__)
        is_setup = column in ("setup_time", "setup_hours")
        given["setup_time" if is_setup else column] = values[:count] * (timing.setup_factor if is_setup else 1)
    spare = tuple(
        SpareColumn(
            header,
            Grid(grid.source, [header], [grid.columns[i][:count]], faults.rows, [], grid.usual_decimal),
            decimal,
            timing.unit,
        )
        for i, header in layout.unknown.items()
    )
    described = {
        "notes": tuple(grid.notes),
        "time_unit": timing.unit,
        "spare": spare,
        "any_process": columns is not None,
    }
    products = Products.checked(given, faults, **described)
    return products.with_columns(own) if own else products


def _grid(source: object, sheet: str | None, decimal: str | None, encoding: str | None) -> Grid:
    if isinstance(source, pd.DataFrame):
        if sheet is not None or encoding is not None:
            raise InputError("A DataFrame has no sheet and no encoding. Drop that argument.")
        return read_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"read_products takes a path or a DataFrame, not a {type(source).__name__}.")
    name = "standard input" if source == "-" else printable(str(source))
    data = _bytes(name, None if source == "-" else Path(source))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls workbook, or has a password. Save it as a plain .xlsx or as CSV.")
    if data.startswith(b"PK\x03\x04"):
        from optfpr.reading.workbook import read_workbook

        if encoding is not None:
            raise InputError(f"--encoding is for text files, and {name} is a workbook. Drop it.")
        return read_workbook(name, data, sheet)
    if sheet is not None:
        raise InputError(f"--sheet is for .xlsx workbooks, and {name} is not one. Drop it.")
    data, notes = as_utf8(name, data, encoding)
    opening = b"".join(data[:1000].split())[:2]
    is_json = opening in (b"[{", b'{"', b"[]", b"{}") or name.lower().endswith(".json")
    grid = read_json(name, data) if is_json else read_delimited(name, data, decimal)
    grid.notes[:0] = notes
    return grid


def _bytes(name: str, path: Path | None) -> bytes:
    too_big = InputError(f"{name} is over 512 MiB, which is the limit. Delete the columns that are not needed.")
    try:
        if path is None:
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        elif path.stat().st_size > MOST_BYTES:
            raise too_big
        else:
            with path.open("rb") as file:
                data = file.read(None if path.is_file() else MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path, or get a table from `optfpr example`.") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Give the path of a table file.") from None
    if len(data) > MOST_BYTES:
        raise too_big
    return data


def _names(cells: np.ndarray) -> np.ndarray:
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return cells
    return np.array([text_of(cell) for cell in cells.tolist()], object)


def _check_names(names: np.ndarray, faults: Faults) -> None:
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
        repeated = pd.Series(names, dtype=object).duplicated().to_numpy()
        faults.flag(
            repeated, "product", lambda i: f"duplicates the name in row {first[names[i]]}; rename or merge them"
        )
