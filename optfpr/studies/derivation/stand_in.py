"""A product to take the cases from when `derive` has no table."""

from typing import Any

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.variant import Variant

# The paper's third product, with some scrap.
_TYPICAL_PRODUCT = {
    "demand": 3400,
    "production_rate": 60_000,
    "rework_rate": 2200,
    "defect_rate": 0.075,
    "scrap_share": 0.2,
    "rework_failure": 0.15,
    "scrap_cost": 30,
    "setup_cost": 4000,
    "holding_cost": 20,
}
# What is tried for a column that a variant requires.
_TYPICAL_RATE = 30_000.0
_TYPICAL_SHARE = 0.1


def stand_in(**options: Any) -> Problem:
    """Return a problem with these options and one typical product.

    The columns that a variant requires are guessed. The first guess with which its cycle is possible is taken.
    """
    required: list[str] = []
    if "variant" in options:
        options["variant"] = Variant.load(options["variant"])
        required = [name for name, default in options["variant"].columns.items() if default is None]

    errors = []
    for guess in _guesses(required):
        try:
            return Problem(_typical_table(guess), **options)
        except InputError as error:
            errors.append(error)
    message = str(errors[0])
    if required:
        message += "\nGive a table with the variant's columns: optfpr derive TABLE --variant ..."
    raise InputError(message)


def _guesses(columns: list[str]) -> list[dict[str, float]]:
    """Return values for a variant's columns: as their names suggest, then all as rates, and then all as shares."""
    by_name = {name: _TYPICAL_RATE if name.endswith(("rate", "speed")) else _TYPICAL_SHARE for name in columns}
    return [by_name, dict.fromkeys(columns, _TYPICAL_RATE), dict.fromkeys(columns, _TYPICAL_SHARE)]


def _typical_table(variant_columns: dict[str, float]) -> Products:
    """Return a table of the typical product, with those of a variant's columns that it does not have already."""
    columns = {name: np.array([float(value)]) for name, value in (variant_columns | _TYPICAL_PRODUCT).items()}
    faults = Faults("a stand-in product", rows=np.ones(1, int))
    claimed = frozenset(variant_columns).intersection(CLAIMABLE_COLUMNS)
    return Products.checked(columns, faults, any_process=True, claimed=claimed)
