"""JSON records and DataFrames, whose headers and cells come ready-made."""

import json
from typing import Any

import numpy as np
import pandas as pd

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.grid import Grid
from optfpr.reading.header_rows import Header, grid_of
from optfpr.reading.headers import Vocabulary

_SHAPE = 'a list of records, as in [{"product": "A", "demand": 3000, ...}]'


def read_json(source: str, data: bytes, words: Vocabulary) -> Grid:
    """A list of records, an object that holds one such list, or one record on each line."""
    if data.count(b"},") > 2 * MAX_PRODUCTS:
        raise too_many_products(source)

    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(f"{source}: a record has the key {max(keys, key=keys.count)!r} twice. Delete one.")
        return found

    decoder, text = json.JSONDecoder(object_pairs_hook=record, parse_constant=str), data.decode()
    try:
        try:
            content = decoder.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or not text.lstrip().startswith("{"):
                raise
            content = decoder.decode("[" + ",\n".join(line for line in text.split("\n") if line.strip()) + "]")
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} cannot be read as JSON. It must be {_SHAPE}.") from None

    if isinstance(content, dict):
        if "format_version" in content and "status" in content:
            raise InputError(f"{source} is a plan, not a product table. Give the table that it was made from.")
        lists = [
            value for value in content.values() if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        content = lists[0] if len(lists) == 1 else [content] if len(words.known(content)) > 2 else None
    if not isinstance(content, list) or not all(isinstance(entry, dict) for entry in content):
        raise InputError(f"{source} must be {_SHAPE}.")
    keys = list(dict.fromkeys(key for entry in content for key in entry))
    grid = grid_of(source, Header(keys, 0, []), [[entry.get(key) for key in keys] for entry in content])
    grid.usual_decimal = "."
    return grid


def read_frame(frame: pd.DataFrame, words: Vocabulary) -> Grid:
    """Rows are counted from 1. An index that has a name, or holds text, is a column like the others."""
    if len(frame) > MAX_PRODUCTS + 1:
        raise too_many_products("the DataFrame")
    if len(words.known(frame.index[:100])) >= 3 > len(words.known(frame.columns[:100])):
        frame = frame.T.infer_objects()
    headers = [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name not in headers and (name is not None or values.inferred_type == "string"):
            headers.insert(0, "" if name is None else str(name))
            columns.insert(0, values.to_series())

    def cells(header: str, column: pd.Series) -> np.ndarray:
        plain = column.dtype.kind == "f" or (column.dtype.kind in "iu" and words.is_numeric(header))
        return np.array(
            column.to_numpy(float, na_value=np.nan) if plain else column.astype(object).where(column.notna(), None)
        )

    return Grid("the DataFrame", headers, list(map(cells, headers, columns)), np.arange(len(frame)) + 1)
