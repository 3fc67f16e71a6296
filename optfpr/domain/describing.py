"""Puts a process and a policy together for a table, and checks that the cycle which they describe is possible."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from optfpr.cycle.data import Data
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.parts import Phase, Shipment, Value
from optfpr.cycle.policies import POLICIES, continuous
from optfpr.cycle.process import process as built_in_process
from optfpr.domain.cycle_rules import check_rates, first_fault, policy_faults, process_faults
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.products import Products
from optfpr.domain.variant import UsersFunction
from optfpr.domain.wording import printable


def describe(
    products: Products, process: Callable[..., Any] | None, policy: Callable[..., Any], trial_n: int
) -> tuple[Description, Products]:
    """Return the description, and the table with any spare columns that the user's functions turn out to read.

    The user's functions are tried once, with `trial_n` shipments. That also shows whether the policy ships at all.
    """
    description = Description(
        process=UsersFunction(process, Phase) if process else built_in_process,
        policy=policy if policy in POLICIES.values() else UsersFunction(policy, Shipment),
        ships=policy is not continuous,
    )
    if description.is_built_in:
        return description, products
    while True:
        try:
            return replace(description, ships=_ships(description, products, trial_n)), products
        except InputError as error:
            wanted = str(getattr(error.__cause__, "column", None))
            unread_columns = (*products.spare, *products.claimable.values())
            if not any(column.is_called(wanted) for column in unread_columns):
                raise
            products = products.with_columns({wanted: None})


def _ships(description: Description, products: Products, n: int) -> bool:
    """Run the process and the policy on a trial lot, and return whether anything is shipped."""
    with np.errstate(all="ignore"):
        cycle = description.cycle(products.data(), length=1, lot_size=products["demand"])
        return bool(description.policy(cycle.data, cycle, n))


def require_possible_cycle(
    description: Description, products: Products, outsourced: Value, shipment_range: tuple[int, int], whole_range: bool
) -> None:
    """Raise unless the cycle is possible at the mean defect rates or, if asked, over their `whole_range`."""
    faults = products.faults()
    has_users_process = description.process is not built_in_process
    if products.any_process and not has_users_process:
        products.check_rework(faults)

    for column in _defect_columns_to_check(description, whole_range):
        data = products.data(outsourced, products[column])
        when = f"at {column}, " if whole_range else ""
        if has_users_process:
            first_fault(process_faults(description, data), _faults_of(description.process, products), when)
        check_rates(description, data, faults, when + products.rates_caveat)
        faults.raise_if_any()
        if not description.is_smooth:
            _require_valid_policy(description, data, products, shipment_range, when)


def _defect_columns_to_check(description: Description, whole_range: bool) -> list[str]:
    """Return the defect rates that matter. More defects only strain a built-in cycle, but a user's may do anything."""
    if not whole_range:
        return ["defect_rate"]
    if description.is_built_in:
        return ["defect_max"]
    return ["defect_max", "defect_min"]


def _require_valid_policy(
    description: Description, data: Data, products: Products, shipment_range: tuple[int, int], when: str
) -> None:
    """Check a user's policy in full for two values of n. The others are checked as their costs are worked out."""
    least, most = shipment_range
    for n in sorted({least, min(least + 2, most)}):
        stock = description.stock(description.cycle(data, 1), n)
        require_possible_shipments(description, stock, n, products, when)


def require_possible_shipments(
    description: Description, stock: Stock, n: int, products: Products, when: str = ""
) -> None:
    """Raise for the first rule that a user's policy breaks with n shipments, in a cycle of length 1."""
    findings = policy_faults(description, stock, n)
    first_fault(findings, _faults_of(description.policy, products), when)


def _faults_of(function: Any, products: Products) -> Faults:
    """Return an empty list of faults, under a heading that names the file of a user's function."""
    faults = products.faults()
    faults.heading = f"The cycle of {function.file} does not work for {printable(products.source)}:"
    return faults
