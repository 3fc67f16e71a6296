"""Turns a command's table and options into a problem."""

import gc
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optfpr.cli.console import say

if TYPE_CHECKING:
    from optfpr.domain.problem import Problem

Extend = Callable[[Any], None]  # it changes a Pyomo model in place

# These options go to `read_products`, and all the others to `Problem`.
_FOR_READING = (
    "sheet",
    "decimal",
    "encoding",
    "column",
    "machine",
    "history",
    "changeovers",
    "buyers",
    "demand_history",
    "time_unit",
    "hours_per_unit",
    "shifts",
    "start",
    "until",
    "holidays",
    "closed",
    "timezone",
    "forecast",
    "orders",
)


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that the user has typed. Click passes None or an empty tuple for the others."""
    return {name: value for name, value in options.items() if value not in (None, ())}


def input_files(table: str, options: Mapping[str, Any], extend: Sequence[Path] = ()) -> list[str | Path]:
    """Return every file that a command reads, and so must not write."""
    files: list[str | Path] = [table, *extend]
    for option in options.values():
        values = option if isinstance(option, tuple) else [option]  # an option that may be repeated gives a tuple
        files += [value for value in values if isinstance(value, Path)]
    return files


def load_problem(
    table: str, options: Mapping[str, Any], extend: Sequence[Path] = ()
) -> tuple["Problem", Extend | None]:
    """Read the table, and return the problem and a function that applies all the extension files, if there are any."""
    from optfpr.domain.problem import Problem
    from optfpr.domain.variant import Variant
    from optfpr.reading.extensions import Extension
    from optfpr.reading.formats.opening import reporting_lack_of_memory
    from optfpr.reading.products import read_products

    _freeze_libraries()
    for_problem = given(options)
    for_reading = {name: for_problem.pop(name) for name in _FOR_READING if name in for_problem}
    for_reading["all_machines"] = for_problem.get("all_machines", False)

    extensions = [Extension(file) for file in extend]
    own_columns: dict[str, float | None] = {}
    for extension in extensions:
        own_columns.update(extension.columns)
    if "variant" in for_problem:
        for_problem["variant"] = Variant.load(for_problem["variant"])
        own_columns.update(for_problem["variant"].columns)
    variant = for_problem.get("variant")
    if variant and variant.extend and not any(file.samefile(variant.path) for file in extend):
        extensions.insert(0, Extension(variant.path))
    for extension in extensions:
        if extension.describes_a_cycle and not (variant and extension.path.samefile(variant.path)):
            say(f"Warning: --extend does not use the process or policy in {extension.path}. --variant does.")
    if own_columns or "variant" in for_problem:  # even with no columns, this frees a table from the built-in process
        for_reading["columns"] = own_columns

    def apply_extensions(model: Any) -> None:
        for extension in extensions:
            extension(model)

    with reporting_lack_of_memory(table):
        products = read_products(table, **for_reading)
    problem = Problem(products, **for_problem)
    return problem, (apply_extensions if extensions else None)


def say_how_read(problem: "Problem") -> None:
    """Print the warnings and notes about how the table was read, where no plan's report will show them."""
    warn_about_input(problem)
    for note in problem.products.notes:
        say(f"Note: {note}")


def warn_about_input(problem: "Problem") -> None:
    """Print the warnings about the table and the files that go with it."""
    from optfpr.advice.plant_notes import plant_input_warnings
    from optfpr.domain.unused_by_variant import input_warnings

    for warning in plant_input_warnings(problem) if problem.all_machines else input_warnings(problem):
        say(f"Warning: {warning}")


@cache
def _freeze_libraries() -> None:
    """Exempt the objects so far from garbage collection, which saves a tenth of a second at exit.

    It happens once, before users' files run, so their objects still close.
    """
    gc.freeze()
