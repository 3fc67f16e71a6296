"""Puts a process and a policy together for a table, and checks that the cycle which they describe is possible."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from optfpr.cycle.decisions import Decision, all_settings, continuous, grid, values_at
from optfpr.cycle.description import Description
from optfpr.cycle.parts import Phase, Shipment, Value
from optfpr.cycle.policies import POLICIES
from optfpr.cycle.policies import continuous as no_shipments
from optfpr.cycle.process import process as built_in_process
from optfpr.domain.choices import Choices
from optfpr.domain.cycle_rules import check_rates, process_faults
from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.ruled_out import RuledOut
from optfpr.domain.scale_check import cycle_scales, has_fixed_yield
from optfpr.domain.trial_tables import trial_table, usual_cycle
from optfpr.domain.users_function import UsersFunction
from optfpr.domain.wording import figure, printable

Checker = Callable[[Products], RuledOut]
_MOST_POINTS = 81  # of the continuous decisions, that are tried for a possible cycle
_CYCLE_FACTORS = np.array([2.0**power for power in sorted(range(-14, 15), key=abs)])  # on the usual T; nearest first
_MOST_ROWS = 500_000  # of a table of trials


def describe(
    products: Products,
    process: Callable[..., Any] | None,
    policy: Callable[..., Any],
    decisions: tuple[Decision, ...],
    trial_n: int,
) -> tuple[Description, Products]:
    """Return the description, and the table with any spare columns that the user's functions turn out to read.

    The user's functions are tried once, with `trial_n` shipments. That also shows whether the policy ships at all.
    """
    description = Description(
        process=UsersFunction(process, Phase) if process else built_in_process,
        policy=policy if policy in POLICIES.values() else UsersFunction(policy, Shipment),
        ships=policy is not no_shipments,
        decisions=decisions,
    )
    if description.is_built_in:
        if decisions:
            raise InputError("Decisions are read by a process or a policy of your own. Give one, or drop them.")
        return description, products
    if products.choices.decisions.keys() != {decision.name for decision in decisions}:
        products = replace(products, choices=_middle_choices(products, decisions))
    while True:
        try:
            ships = _ships(description, products, trial_n)
            return replace(description, ships=ships, has_fixed_yield=has_fixed_yield(description, products)), products
        except InputError as error:
            wanted = str(getattr(error.__cause__, "column", None))
            unread_columns = (*products.spare, *products.claimable.values())
            if not any(column.is_called(wanted) for column in unread_columns):
                raise
            products = products.with_columns({wanted: None})


def _middle_choices(products: Products, decisions: tuple[Decision, ...]) -> Choices:
    """Return the first value of each listed decision, and the middle of each continuous one."""
    values = {}
    for decision in decisions:
        if decision.name in products.cycle_columns:
            raise InputError(
                f"{decision.name} cannot be both a column and a decision. Give the decision another name, such as "
                f"chosen_{decision.name}."
            )
        middle = decision.values[0] if decision.values else (decision.low + decision.high) / 2
        values[decision.name] = np.full(len(products), float(middle))
    return Choices(values)


def _ships(description: Description, products: Products, n: int) -> bool:
    """Run the process and the policy on a trial lot in each setting, and return whether anything is shipped."""
    ships = False
    with np.errstate(all="ignore"):
        for setting in all_settings(description.decisions):
            cycle = description.cycle(products.data().but(**setting), length=1, lot_size=products["demand"])
            ships |= bool(description.policy(cycle.data, cycle, n))
    return ships


def require_valid_rates(description: Description, products: Products, outsourced: Value, whole_range: bool) -> None:
    """Raise unless the rates allow a process that has nothing left to choose, and say what demand they would allow.

    They are checked at the mean defect rates or, if asked, over their `whole_range`.
    """
    faults = products.faults()
    if products.any_process and description.process is built_in_process:
        products.check_rework(faults)
    for column in _defect_columns_to_check(description, whole_range):
        data = products.data(outsourced, products[column])
        with np.errstate(all="ignore"):
            findings = process_faults(description, description.unit_cycle(data))
            if any(np.any(finding.wrong) for finding in findings):  # which says more than the rates would
                return
        when = f"at {column}, " if whole_range else ""
        check_rates(description, data, faults, when + products.rates_caveat)
        faults.raise_if_any()


def _defect_columns_to_check(description: Description, whole_range: bool) -> list[str]:
    """Return the defect rates that matter. More defects only strain a built-in cycle, but a user's may do anything."""
    if not whole_range:
        return ["defect_rate"]
    if description.is_built_in:
        return ["defect_max"]
    return ["defect_max", "defect_min"]


def possible_choices(description: Description, products: Products, checker: Checker, counts: range) -> Choices:
    """Return choices with which each product's cycle is possible for some n. Raise if a product has none."""
    if products.choices.is_settled:
        return products.choices
    decisions = {name: values.copy() for name, values in products.choices.decisions.items()}
    cycles = np.full(len(products), usual_cycle(products))
    may_depend_on_cycle = False
    lacking = np.arange(len(products))
    for n in counts[:1] if description.is_smooth else counts:
        may_depend_on_cycle = may_depend_on_cycle or not cycle_scales(description, products, [n])
        for values, trial_cycles in _trials(description, products, may_depend_on_cycle):
            table, shape = trial_table(products.take(lacking), values, trial_cycles)
            is_possible = ~checker(table)(n).reshape(-1, shape[-1])
            is_found = is_possible.any(axis=0)
            rows = (is_possible.argmax(axis=0) * len(lacking) + np.arange(len(lacking)))[is_found]
            for name, chosen in decisions.items():
                chosen[lacking[is_found]] = table.choices.decisions[name][rows]
            if table.choices.reference_cycle is not None:
                cycles[lacking[is_found]] = table.choices.reference_cycle[rows]
            lacking = lacking[~is_found]
            if not len(lacking):
                return Choices(decisions, cycles if may_depend_on_cycle else None)

    first_guess = replace(products, choices=Choices(decisions, cycles if may_depend_on_cycle else None))
    raise impossible_cycle(first_guess, checker(first_guess), int(lacking[0]), counts[0])


def _trials(
    description: Description, products: Products, with_cycles: bool
) -> Iterator[tuple[dict[str, Value], Value]]:
    """Yield decisions and cycles to try, as `trial_table` takes them: first one guess for each setting, then many."""
    decisions = description.decisions
    usual = usual_cycle(products)
    points = grid(decisions, _MOST_POINTS)
    for setting in all_settings(decisions):
        yield setting | values_at(decisions, points[:1]), usual if with_cycles else None
    if not (with_cycles or continuous(decisions)):
        return
    cycles = usual * _CYCLE_FACTORS[:, None, None] if with_cycles else None
    rows = len(products) * len(points) * (len(_CYCLE_FACTORS) if with_cycles else 1)
    for setting in all_settings(decisions):
        for some in np.array_split(points, min(len(points), 1 + rows // _MOST_ROWS)):
            yield setting | values_at(decisions, some[:, None]), cycles


def impossible_cycle(products: Products, ruled_out: RuledOut, product: int, n: int) -> InputError:
    """Return the error for a product whose cycle is impossible, with its first fault at the table's choices."""
    reason = ruled_out.reason(product, n)
    choices = products.choices
    tried = [f"{name} = {values[product]:g}" for name, values in choices.decisions.items()]
    if choices.reference_cycle is not None:
        tried.append(f"T = {figure(choices.reference_cycle[product])}")
    text = f"at {', '.join(tried)}, {reason.text}" if tried else reason.text
    if tried and not choices.is_settled:
        text += ". No other value that was tried makes the cycle possible"

    faults = products.faults()
    faults.heading = f"The cycle of {reason.place} does not work for {printable(products.source)}:"
    faults.flag(np.arange(len(products)) == product, "", text)
    return faults.error()
