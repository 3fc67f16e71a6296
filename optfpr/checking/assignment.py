"""Checks that a plant's plans make each product once, on a machine that can make it. It reads only the tables."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from optfpr.domain.errors import CheckError
from optfpr.domain.products import Products
from optfpr.domain.result import Check, Result
from optfpr.domain.wording import listing, printable


def assignment_check(plant: Products, plans: Mapping[str, Result]) -> Check:
    """Return the check as passed, or raise. A plan must also have its own machine's rates and hours."""
    tables = {machine.name: machine.products for machine in plant.machines}
    made: Counter[str] = Counter()
    for name, plan in plans.items():
        made.update(set(plan.sequence))
        planned = plan.problem.products
        rows = {product: row for row, product in enumerate(tables[name].names.tolist())}
        if strangers := [product for product in plan.sequence if product not in rows]:
            raise _withheld(f"{printable(name, 40)} cannot make {listing(strangers)}")
        own_rates = tables[name]["production_rate"][[rows[product] for product in planned.names.tolist()]]
        has_own_hours = planned.working_time == tables[name].working_time
        if not (np.array_equal(planned["production_rate"], own_rates) and has_own_hours):
            raise _withheld(f"the plan for {printable(name, 40)} does not have that machine's rates and hours")
    if wrong := [product for product in plant.names.tolist() if made[product] != 1]:
        raise _withheld(f"{listing(wrong)} is not made on exactly one machine")
    return Check("assignment", True, f"each of the {len(plant):,} products is made on one machine that can make it")


def _withheld(reason: str) -> CheckError:
    return CheckError(f"The plan is withheld, since it fails the check of the assignment: {reason}.")
