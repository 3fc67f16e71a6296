"""Runs users' Python files and functions. An error is shown at the last line of their own that it passed through."""

import logging
import math
import runpy
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from optfpr.domain.errors import InputError
from optfpr.domain.shared_state import output_to_stderr

_RESERVED_COLUMNS = ("product", "short_share", "bought_in")
# While a file runs, the search path, the logger of Pyomo, sys.argv and sys.modules are changed for every thread.
_ONE_FILE_AT_A_TIME = threading.RLock()


@contextmanager
def _silent_pyomo() -> Iterator[None]:
    """Pyomo would log an error before it raises it, and without the user's line."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


@contextmanager
def _beside(file: str) -> Iterator[None]:
    """Let a user's file import its neighbours, as a script can. What it adds to the search path is undone too."""
    search_path = list(sys.path)
    sys.path.insert(0, str(Path(file).parent))
    try:
        yield
    finally:
        sys.path[:] = search_path


@contextmanager
def users_code(file: str) -> Iterator[None]:
    """Run a block that calls into a user's file, and turn whatever it raises into an `InputError` at their line."""
    try:
        with _ONE_FILE_AT_A_TIME, _beside(file), _silent_pyomo(), output_to_stderr():  # standard output is the plan's
            yield
    except SyntaxError as error:
        place = f"{error.filename}, line {error.lineno}"
        source_line = (error.text or "").strip()
        raise InputError(f"{place}: SyntaxError: {error.msg}\n    {source_line}") from error
    except (Exception, SystemExit) as error:
        raise at_users_line(error, file) from error


def at_users_line(error: BaseException, file: str, context: str = "") -> InputError:
    """Restate an error with the last line of `file` that it passed through. `context` follows the line's number."""
    message = error.args[0] if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    users_frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    if not users_frames:
        return InputError(f"{file}{context}: {message}")
    last = users_frames[-1]
    return InputError(f"{file}, line {last.lineno}{context}: {message}\n    {last.line}")


def run_file(path: Path, wanted: str) -> dict[str, Any]:
    """Run a user's file, and return the names that it defines. If it is missing, `wanted` says what it should be."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. {wanted}")
    with users_code(str(path)):
        return runpy.run_path(str(path), run_name="optfpr_user_file")


def checked_columns(columns: Any, source: str) -> dict[str, float | None]:
    """Check a user's `COLUMNS`, and return each name with its default, or with None if the table must have it."""
    if not isinstance(columns, Mapping):
        raise InputError(f'{source}: COLUMNS must be a dictionary, such as {{"bench_rate": None, "bench_cost": 0.0}}.')
    defaults: dict[str, float | None] = {}
    for name, default in columns.items():
        is_identifier = isinstance(name, str) and name.isidentifier()
        if not is_identifier or name in _RESERVED_COLUMNS:
            raise InputError(f"{source}: {name!r} cannot name a column. Use letters, digits and _, as in bench_rate.")
        if default is None:
            defaults[name] = None
        elif isinstance(default, Real) and math.isfinite(default):
            defaults[name] = float(default)
        else:
            raise InputError(f"{source}: the default of column {name} must be a number, or None if it is required.")
    return defaults
