"""Finds the known columns that a user's process or policy takes no account of."""

from functools import partial

import numpy as np

from optfpr.cycle.data import Data
from optfpr.cycle.decisions import Setting, all_settings
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.cycle.process import process as built_in_process
from optfpr.domain.columns import EMPTY_VALUES, REQUIRED
from optfpr.domain.ignored_columns import SourceColumn, named, options_to_leave_out
from optfpr.domain.problem import Problem
from optfpr.domain.wording import listing

# These columns reach the plan only through the process. It uses one if it asks its data for any of the keys beside it.
_KEYS_BY_COLUMN = {
    "production_rate": {"production_rate"},
    "rework_rate": {"rework_rate"},
    "efficiency": {"production_rate", "rework_rate"},
    "defect_rate": {"defect_rate"},
    "defect_min": {"defect_rate", "defect_min"},
    "defect_mode": {"defect_rate", "defect_mode"},
    "defect_max": {"defect_rate", "defect_max"},
    "scrap_rate": {"scrap_rate", "scrap_share"},
    "scrap_share": {"scrap_share"},
    "rework_failure": {"rework_failure"},
    "scrap_cost": {"scrap_cost"},
    "unit_cost": {"unit_cost"},
    "rework_cost": {"rework_cost"},
    "rework_holding_cost": {"rework_holding_cost"},
}
_FOR_SHIPMENTS = ("shipment_cost", "buyer_holding_cost", "max_shipment")


def input_warnings(problem: Problem) -> list[str]:
    """Return all the warnings about the input: those from reading it, and those on what a variant does not use."""
    warnings = list(problem.products.warnings)
    if unused := _unused_columns(problem):
        warnings.append(_warning_of(problem, unused))
    if _ignores_history(problem):
        assert problem.products.history is not None
        source = problem.products.history.source
        warnings.append(f"{_variant_name(problem)} does not use defect_rate, so the lots in {source} have no effect.")
    if unread := _unread_decisions(problem):
        example = f'data["{unread[0]}"]'
        warnings.append(f"{_variant_name(problem)} never reads its decision {listing(unread)}. Use it as {example}.")
    return warnings


def ignored_count(problem: Problem) -> int:
    """Count the columns of numbers that have no effect on the plan, and that the user has not left out."""
    return len(problem.products.ignored) + len(_unused_columns(problem)) + _ignores_history(problem)


def _unused_columns(problem: Problem) -> dict[str, SourceColumn]:
    """Return the known columns that would matter to the built-in cycle, but not to this one, by name."""
    description = problem.description
    products = problem.products
    if description.is_built_in:
        return {}
    unused = []
    asked = _keys_asked_for(problem)
    if description.process is not built_in_process:
        unused += [name for name, keys in _KEYS_BY_COLUMN.items() if asked.isdisjoint(keys)]
    if not description.ships and hasattr(description.policy, "file"):  # the policy is the user's
        unused += [name for name in _FOR_SHIPMENTS if name not in asked]
    return {
        name: column
        for name, column in products.undeclared.items()
        if name in unused and _has_values(products.given.get(name), name)
    }


def _ignores_history(problem: Problem) -> bool:
    """Return whether there are past lots, and a user's process that takes no account of defects."""
    if problem.products.history is None or problem.description.process is built_in_process:
        return False
    return "defect_rate" not in _keys_asked_for(problem)


def _unread_decisions(problem: Problem) -> list[str]:
    """Return the names of the decisions that neither the process nor the policy looks up."""
    names = [decision.name for decision in problem.description.decisions]
    return sorted(set(names) - _keys_asked_for(problem)) if names else []


def _keys_asked_for(problem: Problem) -> set[str]:
    """Run the process and the policy on a trial lot, and return the keys that they look up in their data."""
    description = problem.description
    table = problem.products.data()
    asked = set()

    def fetch(setting: Setting, key: str) -> Value:
        asked.add(key)
        return setting[key] if key in setting else table[key]

    with np.errstate(all="ignore"):
        for setting in all_settings(description.decisions):
            data = Data(partial(fetch, setting), table)
            cycle = Cycle(description.process, data, 1, problem.products["demand"])
            for n in () if description.is_smooth else problem.counts[:3]:
                description.policy(data, cycle, n)
    return asked


def _has_values(values: np.ndarray | None, name: str) -> bool:
    """Return whether any cell of a column says more than an empty one would."""
    return values is not None and bool(np.any(~np.isnan(values) & (values != EMPTY_VALUES.get(name, 0))))


def _variant_name(problem: Problem) -> str:
    return "The cycle that is described" if problem.variant is None else f"The variant {problem.variant}"


def _warning_of(problem: Problem, unused: dict[str, SourceColumn]) -> str:
    """Return the warning that names the unused columns, and says how to be rid of it."""
    optional = [column for name, column in unused.items() if name not in REQUIRED]
    remedy = "name them in its COLUMNS"
    if len(optional) == len(unused):
        remedy += f", or give {options_to_leave_out(optional)}"
    return (
        f"{_variant_name(problem)} does not use the numbers in {named(list(unused.values()))} of "
        f"{problem.products.source}. To leave them out without this warning, {remedy}."
    )
