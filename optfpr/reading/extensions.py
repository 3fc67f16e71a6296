"""Runs a user's `extend(model)` from a file."""

import logging
import runpy
import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path

import pyomo.environ as pyo

from optfpr.domain.errors import InputError


def apply_extension(model: pyo.ConcreteModel, path: Path) -> None:
    """An error is reported at the last line of the user's file that it passed through."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. --extend takes a Python file that defines extend(model).")
    pyomo_log = logging.getLogger("pyomo")
    level, search_path = pyomo_log.level, list(sys.path)
    pyomo_log.setLevel(logging.CRITICAL)  # Pyomo would log the same error first, without the user's line
    sys.path.insert(0, str(path.parent))  # as for a script, so that it can import its neighbours
    try:
        with redirect_stdout(sys.stderr):  # standard output is the plan's
            extend = runpy.run_path(str(path), run_name="optfpr_extension").get("extend")
            if callable(extend):
                returned = extend(model)
    except SyntaxError as error:
        place = f"{error.filename}, line {error.lineno}"
        raise InputError(f"{place}: SyntaxError: {error.msg}\n    {(error.text or '').strip()}") from error
    except (Exception, SystemExit) as error:
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place, line = (f"{path}, line {own[-1].lineno}", f"\n    {own[-1].line}") if own else (str(path), "")
        raise InputError(f"{place}: {type(error).__name__}: {error}{line}") from error
    finally:
        pyomo_log.setLevel(level)
        sys.path[:] = search_path
    if not callable(extend):
        raise InputError(f"{path} defines no function extend(model). Add one that changes the model in place.")
    if isinstance(returned, pyo.ConcreteModel) and returned is not model:
        raise InputError(f"{path}: extend(model) returned another model. Change the one it is given, in place.")
