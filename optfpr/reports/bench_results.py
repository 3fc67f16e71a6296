"""Keeps a campaign's results in a CSV file that gains one whole row for each finished run."""

import csv
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.reports.files import write_errors_explained
from optfpr.reports.tables import formula_proof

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
    "instance",
    "options",
    "method",
    "verdict",
    "status",
    *_NUMBERS,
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
]
_HEADER = ",".join(_COLUMNS).encode() + b"\n"


def _whole_lines(path: Path) -> bytes:
    """Return the file's content, without a last line that an interruption cut short. Refuse any other kind of file."""
    data = path.read_bytes() if path.exists() else b""
    beginning = data[: len(_HEADER)].replace(b"\r", b"\n")
    if not _HEADER.startswith(beginning):
        raise InputError(
            f"{printable(str(path))} exists and is not a results file of optfpr bench. Choose another name."
        )
    return data[: data.rfind(b"\n") + 1]


def read_results(path: Path) -> pd.DataFrame:
    """Return a row for each finished run. A file that does not exist yet has none."""
    with write_errors_explained(path):
        data = _whole_lines(path) or _HEADER
    types = {name: float if name in _NUMBERS else str for name in _COLUMNS}
    try:
        return pd.read_csv(io.BytesIO(data), dtype=types, keep_default_na=False, na_values=dict.fromkeys(_NUMBERS, ""))
    except ValueError as error:
        raise InputError(f"{printable(str(path))} is damaged: {str(error).strip()}. Delete that row.") from None


def append_result(path: Path, row: Mapping[str, Any]) -> None:
    """Add one run to the file, and wait until it is on the disk."""
    cells = [row[name] for name in _COLUMNS]
    safe_cells = [formula_proof(printable(cell)) if isinstance(cell, str) else cell for cell in cells]
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(safe_cells)
    with write_errors_explained(path):
        kept = len(_whole_lines(path))
        with path.open("ab") as file:
            file.truncate(kept)
            if not kept:
                file.write(_HEADER)
            file.write(line.getvalue().encode())
            file.flush()
            os.fsync(file.fileno())
