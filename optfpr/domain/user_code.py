"""Runs users' Python files and functions. An error is shown at the last line of their own that it passed through."""

import itertools
import keyword
import logging
import math
import re
import runpy
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from optfpr.cycle.decisions import Decision
from optfpr.domain.errors import InputError
from optfpr.domain.shared_state import output_to_stderr

_RESERVED_COLUMNS = ("product", "short_share", "bought_in")
_IN_FORMULAS = ("T", "n", "Q", "exp", "log", "sqrt", "abs")
# A decision is a component of the Pyomo model under its own name, so it cannot have that of another.
_IN_THE_MODEL = """
    products cycle_time shipments common_shipments shipment_choice one_choice chosen_shipments cycle_step cycle_steps
    whole_steps outsourced_share outsource_limit backlog_share best_backlog setting_choice one_setting chosen_setting
    lot_ratio enough_good_units possible_cycle made_demand lot_size defective_units production_time rework_time
    delivery_time phase_time machine_time early_shipment_size early_shipment_time stock_after_run stock_after_rework
    peak_stock shipment_size busy_time cost_kinds product_cost cost extra_cost total_cost capacity reliability
    load_margin truck_limit early_truck_limit min_lot_limit max_lot_limit max_stock_limit shelf_life_limit valid_rates
"""
_NO_DECISIONS = frozenset([*_RESERVED_COLUMNS, *_IN_FORMULAS, *_IN_THE_MODEL.split(), *keyword.kwlist])
MOST_SETTINGS = 1_000  # combinations of the listed decisions' values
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


def place_of_name(path: Path, name: str) -> str:
    """Name a user's file, with the line that assigns to this name if there is one."""
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    numbers = [number for number, line in enumerate(lines, 1) if re.match(rf"{name}\s*[:=]", line)]
    return f"{path}, line {numbers[-1]}" if numbers else str(path)


def checked_decisions(stated: Any, source: str) -> dict[str, Decision]:
    """Check a user's `DECISIONS`, and return them by name."""
    if not isinstance(stated, Mapping):
        example = '{"growth": (1, 4), "passes": range(1, 5)}'
        raise InputError(f"{source}: DECISIONS must be a dictionary, such as {example}.")
    decisions = {}
    for name, values in stated.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{source}: {name!r} cannot name a decision. Use a word, such as growth.")
        if name in _NO_DECISIONS:
            raise InputError(f"{source}: {name!r} has another meaning already. Call the decision chosen_{name}.")
        decisions[name] = _checked_decision(name, values, source)
    if math.prod(len(decision.values) or 1 for decision in decisions.values()) > MOST_SETTINGS:
        raise InputError(
            f"{source}: the listed decisions have more than {MOST_SETTINGS:,} combinations of values. List fewer, or "
            "make one continuous, as a pair (least, most)."
        )
    return decisions


def _checked_decision(name: str, stated: Any, source: str) -> Decision:
    """Return a continuous decision for a tuple of two numbers, and a listed one for any other collection."""
    if isinstance(stated, Decision):
        return stated
    values = list(itertools.islice(stated, MOST_SETTINGS + 1)) if isinstance(stated, Iterable) else []
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not values or not all(isinstance(value, Real) and math.isfinite(value) for value in values):
        raise InputError(
            f"{source}: decision {name} needs finite numbers: a pair (least, most) for a range, or a list of its "
            f"values. It has {stated!r:.60}."
        )
    is_range = isinstance(stated, tuple) and len(values) == 2
    if is_range and values[0] > values[1]:
        raise InputError(f"{source}: the range of decision {name} runs backwards. Write ({values[1]}, {values[0]}).")
    if is_range and values[0] < values[1]:
        return Decision(name, float(values[0]), float(values[1]))
    return Decision(name, float(min(values)), float(max(values)), tuple(dict.fromkeys(values)))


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
