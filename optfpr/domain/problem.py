"""A product table together with the options that make it a planning problem."""

import math
import os
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.policies import POLICIES
from optfpr.domain.describing import describe, require_possible_cycle, require_possible_shipments
from optfpr.domain.errors import InputError, Remedy
from optfpr.domain.option_rules import bad_pairs, bad_values
from optfpr.domain.products import Products
from optfpr.domain.user_code import checked_columns
from optfpr.domain.variant import Variant
from optfpr.domain.wording import flag
from optfpr.domain.working_time import SHIFTS, duration_of

_SWITCHES = {"capacity": "--no-capacity", "outsource": "--outsource", "vary_lots": "--vary-lots"}  # take no value
_STEP_ROUNDING = 1e-11  # a time this close to a whole step, as a share of it, is on that step


@dataclass(frozen=True, eq=False)
class Problem:
    """What to plan. The keyword arguments are the problem options of the command line.

    Args:
        products: from `read_products`.
        shipments: n. A whole number fixes it; "common" optimises one n for all products, "each" one per product.
        max_shipments: the upper bound on n.
        policy: "n+1", "n", "continuous", or a function `policy(data, cycle, n)` that returns a list of `Shipment`.
        formula: "derived", "exact", or the paper's "printed" and "published".
        capacity: whether the runs and setups must fit into the cycle. `no_capacity=True` is `capacity=False`.
        max_load: the share of each cycle that the machine may work.
        cycle, min_cycle, max_cycle: fix or bound T.
        cycle_step: make T a whole multiple of this: a number, or a duration such as "1week".
        outsource: let the plan buy in part of the demand.
        reliability: the probability with which a cycle must fit.
        service: the share of cycles in which each product's safety stock must keep its shipments on time.
        max_multiple: let products run every 1, 2, 4, ... up to this many cycles.
        vary_lots: let the cycle be any sequence of runs, with lots of different sizes.
        max_runs: the most runs in such a sequence.
        process: a function `process(data, lot)` that returns a list of `Phase`, in place of the built-in one.
        variant: a Python file that defines `process`, `policy` or both, and perhaps `COLUMNS`.
        columns: table columns of your own, each with its default, or with None if it is required.
        machine_cost: what one working hour of setup costs (one time unit, if the hours are unknown).

    >>> import optfpr
    >>> Problem(optfpr.generate(3), shipments="each", max_load=0.9).flags
    '--shipments each --max-load 0.9'
    """

    products: Products
    _: KW_ONLY
    shipments: int | str = "common"
    max_shipments: int = 100
    policy: str | Callable[..., Any] = "n+1"
    formula: str = "derived"
    capacity: bool = True
    no_capacity: bool = False
    max_load: float = 1.0
    cycle: float | None = None
    min_cycle: float | None = None
    max_cycle: float | None = None
    outsource: bool = False
    reliability: float | None = None
    max_multiple: int = 1
    process: Callable[..., Any] | None = None
    variant: str | os.PathLike[str] | Variant | None = None
    columns: Mapping[str, float | None] | None = None
    service: float | None = None
    cycle_step: float | str | None = None
    vary_lots: bool = False
    max_runs: int | None = None
    machine_cost: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.products, Products):
            raise InputError("Problem takes the result of optfpr.read_products(path or DataFrame).")
        if isinstance(self.variant, str | os.PathLike):
            self._set("variant", Variant.load(self.variant))
        if self.columns is not None:
            self._set("columns", checked_columns(self.columns, "Problem"))
        for rules in (bad_values, bad_pairs):  # the second presumes the first
            mistakes = list(rules(self, defaults=Problem))
            if mistakes:
                raise InputError("\n".join(mistakes))

        # Keep one spelling, so that `replace(problem, capacity=True)` means what it says.
        self._set("capacity", self.capacity and not self.no_capacity)
        self._set("no_capacity", False)
        hours_per_time_unit = self.products.working_time.count("hour", self.products.time_unit) or 1.0
        self._set("products", self.products.with_machine_cost(self.machine_cost * hours_per_time_unit))
        self.require_valid_rates(whole_range=self.formula == "exact")
        _ = self.step  # it raises if a duration cannot be converted

    def _set(self, name: str, value: Any) -> None:
        """Set a field while the frozen problem is still being made."""
        object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the description out. A variant's functions cannot be pickled, but are found again from its file."""
        return {name: value for name, value in vars(self).items() if name != "description"}

    @cached_property
    def description(self) -> Description:
        """The process and the policy together. Working it out also gives `products` the columns that they read."""
        process = self.process
        policy = self.policy if callable(self.policy) else POLICIES[self.policy]
        columns = dict(self.columns or {})
        if isinstance(self.variant, Variant):
            process = process or self.variant.process
            policy = self.variant.policy or policy
            columns = {**self.variant.columns, **columns}
        products = self.products.with_columns(columns) if columns else self.products
        trial_n = self.shipments if isinstance(self.shipments, Integral) else min(2, self.max_shipments)
        description, products = describe(products, process, policy, int(trial_n))
        self._set("products", products)
        return description

    @property
    def policy_name(self) -> str:
        """What reports call the policy: its own name, or that of the file which defines it."""
        if isinstance(self.variant, Variant) and self.variant.policy:
            return self.variant.path.name
        return _shown(self.policy)

    @property
    def shipment_range(self) -> tuple[int, int]:
        """The least and the greatest n. A policy without shipments carries a 1 that no cost depends on."""
        if not self.description.ships:
            return 1, 1
        if isinstance(self.shipments, str):
            return 1, int(self.max_shipments)
        return int(self.shipments), int(self.shipments)

    @cached_property
    def step(self) -> float | None:
        """The value of `cycle_step` in the plan's time unit."""
        if not isinstance(self.cycle_step, str):
            return self.cycle_step
        number, step_unit = duration_of(self.cycle_step) or (0, None)
        plan_unit = self.products.time_unit
        step_units_per_plan_unit = self.products.working_time.count(step_unit or plan_unit, plan_unit)
        if step_units_per_plan_unit:
            return number / step_units_per_plan_unit
        if plan_unit:
            raise InputError(f"--cycle-step {self.cycle_step} needs the working time, such as {SHIFTS}.")
        raise InputError(f"--cycle-step {self.cycle_step} needs the plan's time unit, such as --time-unit year.")

    def on_steps(self, shortest: float, longest: float) -> tuple[float, float]:
        """Narrow a range of T to the first and the last whole step in it. If it has none, the ends cross over."""
        step = self.step
        if step is None:
            return shortest, longest
        fewest_steps = max(1, np.ceil(shortest / step * (1 - _STEP_ROUNDING)))
        most_steps = np.floor(longest / step * (1 + _STEP_ROUNDING))
        return float(fewest_steps * step), float(most_steps * step)

    def between(self, shortest: float, longest: float, step: float | None = None) -> "Problem":
        """Return a copy with these limits on T, and no others. Searches make many, so the checks are not repeated."""
        narrowed = copy(self)
        vars(narrowed).update(
            cycle=None,
            min_cycle=min(shortest, longest) or None,
            max_cycle=longest if longest < math.inf else None,
            cycle_step=step,
            step=step,
            description=self.description,  # `copy` leaves it out, as pickling does
        )
        return narrowed

    @property
    def has_pattern(self) -> bool:
        """Whether some products may run more often than others."""
        return self.max_multiple > 1 or self.vary_lots

    def on_common_cycle(self) -> "Problem":
        """Return the problem in which every product runs once in each cycle."""
        return replace(self, max_multiple=1, vary_lots=False, max_runs=None) if self.has_pattern else self

    @property
    def chooses_order(self) -> bool:
        """Whether the order of the products is a decision: there are changeovers, and no order is held yet."""
        return self.products.changeovers is not None and self.products.order is None

    def in_order(self, order: np.ndarray) -> "Problem":
        """Return the problem with the products held to this order."""
        return replace(self, products=self.products.in_order(order))

    def with_clearances(self, clearances: Mapping[str, np.ndarray]) -> "Problem":
        """Return the problem whose plans keep clear of these limits by so many units of each product."""
        return replace(self, products=replace(self.products, clearances=clearances))

    @property
    def most_outsourced(self) -> Any:
        """The shares bought in that leave the machine and the trucks the most room."""
        return self.products["max_outsource"] if self.outsource else 0.0

    @property
    def least_outsourced(self) -> Any:
        """The shares that must be bought in for the stock curves to hold: 1 − 1/strain, where the strain exceeds 1."""
        defects = self.products["defect_max" if self.formula == "exact" else "defect_rate"]
        cycle = self.description.cycle(self.products.data(0.0, defects), 1)
        strains = [condition.strain(cycle) for condition in conditions_of(self.description)]
        worst_strain = np.max(np.broadcast_arrays(*strains), axis=0)
        return np.clip(1 - 1 / np.maximum(worst_strain, 1), 0, self.most_outsourced)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that make this problem."""
        names = [option.name for option in fields(self) if option.name not in ("products", "no_capacity")]
        return {name: getattr(self, name) for name in names}

    @property
    def shown_options(self) -> dict[str, Any]:
        """The options as plain text and numbers, for reports and files."""
        options = self.options
        del options["columns"]  # the table has them
        options["policy"] = self.policy_name
        for name in ("process", "variant"):
            if options[name]:
                options[name] = _shown(options[name])
        return options

    @property
    def flags(self) -> str:
        """The options that are not at their defaults, as typed on the command line."""
        flags = []
        for name, value in self.options.items():
            if name != "columns" and value != getattr(Problem, name):
                flags.append(_SWITCHES.get(name, f"{flag(name)} {_shown(value)}"))
        return " ".join(flags)

    def remedied(self, remedy: Remedy) -> "Problem":
        """Return this problem with one of an `InfeasibleError`'s remedies applied."""
        products = self.products
        for column, factor in remedy.scale.items():
            products = products.scaled(column, factor)
        return replace(self, products=products, **remedy.options)

    def require_valid_rates(self, whole_range: bool, outsourced: Any = None, products: Products | None = None) -> None:
        """Raise unless the described cycle is possible at the mean defect rate or, if asked, over the whole range."""
        shares = self.most_outsourced if outsourced is None else outsourced
        require_possible_cycle(self.description, products or self.products, shares, self.shipment_range, whole_range)

    def require_valid_shipments(self, stock: Stock, n: int, products: Products) -> None:
        """Raise unless a user's policy is possible with n shipments, given its stock curves in a cycle of length 1."""
        require_possible_shipments(self.description, stock, n, products)


def _shown(option: Any) -> str:
    """Return an option's value as text. A function goes by its name."""
    return getattr(option, "__name__", "function") if callable(option) else str(option)
