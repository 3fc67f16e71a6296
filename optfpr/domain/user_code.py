"""Runs users' Python files and functions. An error is shown at the last line of their own that it passed through."""

import logging
import math
import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from numbers import Real
from pathlib import Path
from typing import Any

from optfpr.domain.errors import InputError


@contextmanager
def users_code(file: str) -> Iterator[None]:
    pyomo_log = logging.getLogger("pyomo")
    level, search_path = pyomo_log.level, list(sys.path)
    pyomo_log.setLevel(logging.CRITICAL)  # Pyomo would log the same error first, without the user's line
    sys.path.insert(0, str(Path(file).parent))  # as for a script, so that it can import its neighbours
    try:
        with redirect_stdout(sys.stderr):  # standard output is the plan's
            yield
    except SyntaxError as error:
        place = f"{error.filename}, line {error.lineno}"
        raise InputError(f"{place}: SyntaxError: {error.msg}\n    {(error.text or '').strip()}") from error
    except (Exception, SystemExit) as error:
        raise at_users_line(error, file) from error
    finally:
        pyomo_log.setLevel(level)
        sys.path[:] = search_path


def at_users_line(error: BaseException, file: str, context: str = "") -> InputError:
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place, line = (f"{file}, line {own[-1].lineno}", f"\n    {own[-1].line}") if own else (file, "")
    what = error.args[0] if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{place}{context}: {what}{line}")


def run_file(path: Path, wanted: str) -> dict[str, Any]:
    """What the file defines. `wanted` says what kind of file it should be."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. {wanted}")
    with users_code(str(path)):
        return runpy.run_path(str(path), run_name="optfpr_user_file")


def checked_columns(columns: Any, source: str) -> dict[str, float | None]:
    """A `COLUMNS`: each name with its default, or with None if the table must have it."""
    if not isinstance(columns, Mapping):
        raise InputError(f'{source}: COLUMNS must be a dictionary, such as {{"bench_rate": None, "bench_cost": 0.0}}.')
    for name, default in columns.items():
        if not (isinstance(name, str) and name.isidentifier()) or name in ("product", "short_share", "bought_in"):
            raise InputError(f"{source}: {name!r} cannot name a column. Use letters, digits and _, as in bench_rate.")
        if not (default is None or (isinstance(default, Real) and math.isfinite(default))):
            raise InputError(f"{source}: the default of column {name} must be a number, or None if it is required.")
    return {name: None if default is None else float(default) for name, default in columns.items()}
