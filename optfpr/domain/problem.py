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
from optfpr.cycle.parts import Phase, Shipment
from optfpr.cycle.policies import POLICIES, continuous
from optfpr.cycle.process import process as built_in_process
from optfpr.domain.cycle_rules import check_rates, first_fault, policy_faults, process_faults
from optfpr.domain.errors import InputError, Remedy
from optfpr.domain.faults import Faults
from optfpr.domain.option_rules import bad_pairs, bad_values
from optfpr.domain.products import Products
from optfpr.domain.user_code import checked_columns
from optfpr.domain.variant import UsersFunction, Variant
from optfpr.domain.wording import flag, printable
from optfpr.domain.working_time import SHIFTS, duration_of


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
            object.__setattr__(self, "variant", Variant.load(self.variant))
        if self.columns is not None:
            object.__setattr__(self, "columns", checked_columns(self.columns, "Problem"))
        for mistakes in (bad_values, bad_pairs):
            if found := [text for wrong, text in mistakes(self, Problem) if wrong]:
                raise InputError("\n".join(found))
        # Keep one spelling, so that `replace(problem, capacity=True)` means what it says.
        object.__setattr__(self, "capacity", self.capacity and not self.no_capacity)
        object.__setattr__(self, "no_capacity", False)
        hours = self.products.working_time.count("hour", self.products.time_unit) or 1.0  # in one time unit
        object.__setattr__(self, "products", self.products.with_machine_cost(self.machine_cost * hours))
        self.require_valid_rates(whole_range=self.formula == "exact")
        _ = self.step

    def __getstate__(self) -> dict[str, Any]:
        """A variant's functions cannot be pickled, but are found again from its file."""
        return {name: value for name, value in vars(self).items() if name != "description"}

    @cached_property
    def description(self) -> Description:
        return self._described()

    @property
    def policy_name(self) -> str:
        if isinstance(self.variant, Variant) and self.variant.policy:
            return self.variant.path.name
        return _shown(self.policy)

    @property
    def shipment_range(self) -> tuple[int, int]:
        """The least and the greatest n. A policy without shipments carries a 1 that no cost depends on."""
        if not self.description.ships:
            return 1, 1
        return (1, int(self.max_shipments)) if isinstance(self.shipments, str) else (int(self.shipments),) * 2

    @cached_property
    def step(self) -> float | None:
        """`cycle_step` in the plan's time unit."""
        if not isinstance(self.cycle_step, str):
            return self.cycle_step
        (number, unit), own = duration_of(self.cycle_step) or (0, None), self.products.time_unit
        if count := self.products.working_time.count(unit or own, own):
            return number / count
        raise InputError(
            f"--cycle-step {self.cycle_step} needs "
            + (f"the working time, such as {SHIFTS}." if own else "the plan's time unit, such as --time-unit year.")
        )

    def on_steps(self, shortest: float, longest: float) -> tuple[float, float]:
        """The first and the last whole step in a range of T."""
        if (step := self.step) is None:
            return shortest, longest
        return float(max(1, np.ceil(shortest / step * (1 - 1e-11))) * step), float(
            np.floor(longest / step * (1 + 1e-11)) * step
        )

    def between(self, shortest: float, longest: float, step: float | None = None) -> "Problem":
        """With these limits on T, and no others. Searches make many, so the checks are not repeated."""
        narrowed = copy(self)
        ends = {"min_cycle": min(shortest, longest) or None, "max_cycle": longest if longest < math.inf else None}
        vars(narrowed).update(ends, cycle=None, cycle_step=step, step=step, description=self.description)
        return narrowed

    @property
    def has_pattern(self) -> bool:
        """Whether some products may run more often than others."""
        return self.max_multiple > 1 or self.vary_lots

    def on_common_cycle(self) -> "Problem":
        return replace(self, max_multiple=1, vary_lots=False, max_runs=None) if self.has_pattern else self

    @property
    def chooses_order(self) -> bool:
        return self.products.changeovers is not None and self.products.order is None

    def in_order(self, order: np.ndarray) -> "Problem":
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
        """The shares that must be bought in for the stock curves to hold."""
        data = self.products.data(0.0, self.products["defect_max" if self.formula == "exact" else "defect_rate"])
        cycle = self.description.cycle(data, 1)
        strain = np.max(np.broadcast_arrays(*(c.strain(cycle) for c in conditions_of(self.description))), axis=0)
        return np.clip(1 - 1 / np.maximum(strain, 1), 0, self.most_outsourced)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that make this problem."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in ("products", "no_capacity")}

    @property
    def shown_options(self) -> dict[str, Any]:
        """`options` as text and numbers."""
        plain = {
            name: _shown(value) if name in ("process", "variant") and value else value
            for name, value in self.options.items()
        }
        del plain["columns"]  # the table has them
        return plain | {"policy": self.policy_name}

    @property
    def flags(self) -> str:
        """The options that are not at their defaults, as typed on the command line."""
        changed = {
            name: value for name, value in self.options.items() if value != getattr(Problem, name) and name != "columns"
        }
        switches = {"capacity": "--no-capacity", "outsource": "--outsource", "vary_lots": "--vary-lots"}
        return " ".join(switches.get(name, f"{flag(name)} {_shown(value)}") for name, value in changed.items())

    def remedied(self, remedy: Remedy) -> "Problem":
        """This problem with one of an `InfeasibleError`'s remedies applied."""
        products = self.products
        for column, factor in remedy.scale.items():
            products = products.scaled(column, factor)
        return replace(self, products=products, **remedy.options)

    def require_valid_rates(self, whole_range: bool, outsourced: Any = None, products: Products | None = None) -> None:
        """Raise unless the described cycle is possible at the mean defect rate or, if asked, over the whole range."""
        products, description = products or self.products, self.description
        shares, faults = self.most_outsourced if outsourced is None else outsourced, products.faults()
        if description.process is built_in_process and products.any_process:
            products.check_rework(faults)
        ends = ["defect_max", *["defect_min"] * (not description.is_built_in)] if whole_range else ["defect_rate"]
        for end in ends:
            data, when = products.data(shares, products[end]), f"at {end}, " * whole_range
            if description.process is not built_in_process:
                first_fault(process_faults(description, data), self._faults(products, description.process), when)
            check_rates(description, data, faults, when)
            faults.raise_if_any()
            least, most = self.shipment_range  # the other n are checked as their costs are worked out
            for n in () if description.is_smooth else sorted({least, min(least + 2, most)}):
                self.require_valid_shipments(description.stock(description.cycle(data, 1), n), n, products, when)

    def require_valid_shipments(self, stock: Stock, n: int, products: Products, when: str = "") -> None:
        findings = policy_faults(self.description, stock, n)
        first_fault(findings, self._faults(products, self.description.policy), when)

    @staticmethod
    def _faults(products: Products, function: Any) -> Faults:
        faults = products.faults()
        faults.heading = f"The cycle of {function.file} does not work for {printable(products.source)}:"
        return faults

    def _described(self) -> Description:
        """Also takes on the spare columns that the user's functions turn out to read."""
        variant = self.variant if isinstance(self.variant, Variant) else None
        process = self.process or (variant and variant.process)
        policy = (variant and variant.policy) or (self.policy if callable(self.policy) else POLICIES[self.policy])
        description = Description(
            UsersFunction(process, Phase) if process else built_in_process,
            policy if policy in POLICIES.values() else UsersFunction(policy, Shipment),
            ships=policy is not continuous,
        )
        if columns := {**(variant.columns if variant else {}), **(self.columns or {})}:
            object.__setattr__(self, "products", self.products.with_columns(columns))
        while not description.is_built_in:
            try:
                with np.errstate(all="ignore"):
                    cycle = description.cycle(self.products.data(), 1, self.products["demand"])
                    n = self.shipments if isinstance(self.shipments, Integral) else min(2, self.max_shipments)
                    return replace(description, ships=bool(description.policy(cycle.data, cycle, int(n))))
            except InputError as error:
                wanted = getattr(error.__cause__, "column", None)
                unread = (*self.products.spare, *self.products.claimable.values())
                if not any(column.is_called(str(wanted)) for column in unread):
                    raise
                object.__setattr__(self, "products", self.products.with_columns({str(wanted): None}))
        return description


def _shown(option: Any) -> str:
    return getattr(option, "__name__", "function") if callable(option) else str(option)
