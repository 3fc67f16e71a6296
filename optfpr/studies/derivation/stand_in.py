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
_COLUMNS = {"demand": 3400, "production_rate": 60_000, "rework_rate": 2200, "defect_rate": 0.075, "scrap_share": 0.2}
_COLUMNS |= {"rework_failure": 0.15, "scrap_cost": 30, "setup_cost": 4000, "holding_cost": 20}
_GUESSES = (30_000.0, 0.1)  # for a required column of a variant: a rate, or else a share


def stand_in(**options: Any) -> Problem:
    required: list[str] = []
    if "variant" in options:
        options["variant"] = Variant.load(options["variant"])
        required = [name for name, default in options["variant"].columns.items() if default is None]
    by_name = {name: _GUESSES[not name.endswith(("rate", "speed"))] for name in required}
    failure = None
    for own in (by_name, *(dict.fromkeys(required, guess) for guess in _GUESSES)):
        columns = {name: np.array([float(value)]) for name, value in (own | _COLUMNS).items()}
        try:
            faults = Faults("a stand-in product", np.ones(1, int))
            claimed = frozenset(required).intersection(CLAIMABLE_COLUMNS)
            return Problem(Products.checked(columns, faults, any_process=True, claimed=claimed), **options)
        except InputError as error:
            failure = failure or error
    raise InputError(
        f"{failure}" + "\nGive a table with the variant's columns: optfpr derive TABLE --variant ..." * bool(required)
    )
