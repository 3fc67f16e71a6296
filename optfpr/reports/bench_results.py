"""A campaign's results file: a CSV that gains one whole row for each finished run."""

import csv
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.reports.files import explained
from optfpr.reports.tables import as_text

_NUMBERS = [
    "products",
    "time_limit",
    "claimed_cost",
    "lower_bound",
    "cost",
    "reference_cost",
    "error",
    "build_seconds",
    "solve_seconds",
    "wall_seconds",
]
_COLUMNS = [
    *("instance", "options", "method", "verdict", "status"),
    *_NUMBERS,
    *(
        "reference_proved",
        "message",
        "solver_version",
        "versions",
        "system",
        "cpu",
        "cores",
        "memory_gib",
        "finished",
        "key",
    ),
]
_HEADER = ",".join(_COLUMNS).encode() + b"\n"


def _whole_lines(path: Path) -> bytes:
    """Without a last line that an interruption cut short."""
    data = path.read_bytes() if path.exists() else b""
    if not _HEADER.startswith(data[: len(_HEADER)].replace(b"\r", b"\n")):
        raise InputError(
            f"{printable(str(path))} exists and is not a results file of optfpr bench. Choose another name."
        )
    return data[: data.rfind(b"\n") + 1]


def read_results(path: Path) -> pd.DataFrame:
    with explained(path):
        data = _whole_lines(path) or _HEADER
    try:
        types = {name: float if name in _NUMBERS else str for name in _COLUMNS}
        return pd.read_csv(io.BytesIO(data), dtype=types, keep_default_na=False, na_values=dict.fromkeys(_NUMBERS, ""))
    except ValueError as error:
        raise InputError(f"{printable(str(path))} is damaged: {str(error).strip()}. Delete that row.") from None


def append_result(path: Path, row: Mapping[str, Any]) -> None:
    line = io.StringIO()
    cells = (printable(cell) if isinstance(cell, str) else cell for cell in map(row.__getitem__, _COLUMNS))
    csv.writer(line, lineterminator="\n").writerow(map(as_text, cells))
    with explained(path):
        kept = len(_whole_lines(path))
        with path.open("ab") as file:
            file.truncate(kept)
            file.write(_HEADER * (not kept) + line.getvalue().encode())
            file.flush()
            os.fsync(file.fileno())
