"""Decides whether a user's process and policy scale with the lot, from their expressions; see cycle/scaling.py."""

from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from optfpr.cycle.data import Data
from optfpr.cycle.decisions import all_settings, continuous, grid, values_at
from optfpr.cycle.description import Description
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Phase, Value
from optfpr.cycle.process import process as built_in_process
from optfpr.cycle.scaling import ScaledCycle, proportional, scaled, scales
from optfpr.domain.buyers import BUYER_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.trial_tables import trial_table
from optfpr.domain.users_function import UsersFunction

_POINTS = 9  # at which the continuous decisions are put in


def _data_by_setting(description: Description, products: Products) -> Iterator[Data]:
    """Yield the table's data for each setting of the listed decisions, at several values of the continuous ones."""
    decisions = description.decisions
    if continuous(decisions) and not products.choices.is_settled:
        products, _ = trial_table(products, values_at(decisions, grid(decisions, _POINTS)[:, None]))
    for setting in all_settings(decisions):
        yield products.data().but(**setting)


def _phases_of_any_lot(description: Description, products: Products) -> Iterator[Iterable[Phase]]:
    if description.process is not built_in_process:
        for data in _data_by_setting(description, products):
            yield description.process(data, proportional(data["demand"]))


def has_fixed_yield(description: Description, products: Products) -> bool:
    """Tell whether the good units are in proportion to the lot."""
    with np.errstate(all="ignore"):
        totals = [sum(phase.good for phase in phases) for phases in _phases_of_any_lot(description, products)]
        return not any(np.any(scaled(good_units).departs_from(1)) for good_units in totals)


def cycle_scales(description: Description, products: Products, counts: Iterable[int]) -> bool:
    """Tell whether every time, amount and cost is in proportion to the lot, with each of these n."""
    with np.errstate(all="ignore"):
        if not all(scales(phase) for phases in _phases_of_any_lot(description, products) for phase in phases):
            return False
        if description.is_smooth:
            return True
        cycles = [description.cycle(data, 1) for data in _data_by_setting(description, products)]
        return all(_policy_scales(description, cycle, n) for n in counts for cycle in cycles)


def _policy_scales(description: Description, cycle: Cycle, n: int) -> bool:
    """Ask the policy about a cycle of any length. If it reads a column that buyers have, ask it for each buyer."""
    asked = set()

    def fetch(column: str) -> Value:
        asked.add(column)
        return cycle.data[column]

    any_cycle = cast(Cycle, ScaledCycle(cycle))
    shipments = list(description.policy(Data(fetch, cycle.data), any_cycle, n))
    if not asked.isdisjoint(BUYER_COLUMNS):
        for buyer in cycle.data.buyers:
            shipments += description.policy(cycle.data.but(**buyer.columns), any_cycle, n)
    if any(np.any(scaled(series.count).departs_from(0)) for series in shipments):
        place = cast(UsersFunction, description.policy).place_of(None, cycle.data, cycle, n)
        raise InputError(
            f"{place}: the number of shipments depends on the size of the lot. Let it depend on n, which is chosen "
            "for you, and give the size of a truck as max_shipment."
        )
    return all(map(scales, shipments))
