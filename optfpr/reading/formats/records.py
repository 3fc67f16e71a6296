"""Reads JSON records and DataFrames, whose headers and cells come ready-made."""

import json
from typing import Any

import numpy as np
import pandas as pd

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.grid import Grid
from optfpr.reading.header_rows import HEADER_WITHIN, HeaderRows, grid_below
from optfpr.reading.headers import Vocabulary

_EXPECTED_JSON = 'a list of records, as in [{"product": "A", "demand": 3000, ...}]'


def read_json(source: str, data: bytes, vocabulary: Vocabulary) -> Grid:
    """Return the grid of a list of records, of an object that holds one such list, or of one record on each line."""
    if data.count(b"},") > 2 * MAX_PRODUCTS:
        raise too_many_products(source)
    records = _parsed_json(source, data.decode())
    if isinstance(records, dict):
        records = _records_in_object(source, records, vocabulary)
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{source} must be {_EXPECTED_JSON}.")

    keys = list(dict.fromkeys(key for record in records for key in record))
    rows = [[record.get(key) for key in keys] for record in records]
    grid = grid_below(source, HeaderRows(keys, rows_used=0, notes=[]), rows)
    grid.usual_decimal = "."
    return grid


def _parsed_json(source: str, text: str) -> Any:
    """Return the content of a JSON text. NaN and Infinity stay text, and an object must not have a key twice."""

    def record_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(f"{source}: a record has the key {max(keys, key=keys.count)!r} twice. Delete one.")
        return record

    try:
        return _whole_or_by_line(json.JSONDecoder(object_pairs_hook=record_of, parse_constant=str), text)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} cannot be read as JSON. It must be {_EXPECTED_JSON}.") from None


def _whole_or_by_line(decoder: json.JSONDecoder, text: str) -> Any:
    """Decode a text as one value; or, if more follows its first object, as a list with one object on each line."""
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or not text.lstrip().startswith("{"):
            raise
    lines = [line for line in text.split("\n") if line.strip()]
    return decoder.decode("[" + ",\n".join(lines) + "]")


def _records_in_object(source: str, content: dict[str, Any], vocabulary: Vocabulary) -> list[Any] | None:
    """Return the one list of records in an object, or the object itself as the only record; or else None."""
    if "format_version" in content and "status" in content:
        raise InputError(f"{source} is a plan, not a product table. Give the table that it was made from.")
    lists = [value for value in content.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(lists) == 1:
        return lists[0]
    if len(vocabulary.columns_named(content)) > 2:
        return [content]
    return None


def read_frame(frame: pd.DataFrame, vocabulary: Vocabulary) -> Grid:
    """Return a DataFrame's grid, with rows numbered from 1. An index that has a name, or holds text, is a column."""
    if len(frame) > MAX_PRODUCTS + 1:
        raise too_many_products("the DataFrame")
    named_by_index = len(vocabulary.columns_named(frame.index[:HEADER_WITHIN]))
    if named_by_index >= 3 and len(vocabulary.columns_named(frame.columns[:HEADER_WITHIN])) < 3:
        frame = frame.T.infer_objects()

    headers = [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns]
    series = [frame.iloc[:, position] for position in range(frame.shape[1])]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name not in headers and (name is not None or values.inferred_type == "string"):
            headers.insert(0, "" if name is None else str(name))
            series.insert(0, values.to_series())

    columns = [_cells_of(column, header, vocabulary) for column, header in zip(series, headers, strict=True)]
    return Grid("the DataFrame", headers, columns, np.arange(len(frame)) + 1)


def _cells_of(column: pd.Series, header: str, vocabulary: Vocabulary) -> np.ndarray:
    """Return a copy of a column as floats or as objects. Integers that may be names stay exactly as they are."""
    if column.dtype.kind == "f" or (column.dtype.kind in "iu" and vocabulary.is_numeric(header)):
        return np.array(column.to_numpy(float, na_value=np.nan))
    return np.array(column.astype(object).where(column.notna(), None))
