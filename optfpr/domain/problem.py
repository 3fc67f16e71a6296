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
from optfpr.cycle.description import Description
from optfpr.cycle.policies import POLICIES
from optfpr.cycle.process import process as built_in_process
from optfpr.domain.describing import describe, impossible_cycle, possible_choices, require_valid_rates
from optfpr.domain.errors import InputError, Remedy
from optfpr.domain.machine_problems import MachineProblems, table_to_plan
from optfpr.domain.option_rules import bad_pairs, bad_values
from optfpr.domain.products import Products
from optfpr.domain.ruled_out import RuledOut
from optfpr.domain.scale_check import cycle_scales
from optfpr.domain.targets import Targets
from optfpr.domain.user_code import checked_columns, checked_decisions
from optfpr.domain.variant import Variant
from optfpr.domain.wording import flag
from optfpr.domain.working_time import SHIFTS, duration_of

# These flags take no value.
_SWITCHES = {"capacity": "--no-capacity", **{name: flag(name) for name in ("outsource", "vary_lots", "all_machines")}}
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
        service: the share of cycles in which each product's safety stock must keep it from running out.
        fill_rate: the share of each product's demand that its stock must meet at once.
        max_multiple: let products run every 1, 2, 4, ... up to this many cycles.
        vary_lots: let the cycle be any sequence of runs, with lots of different sizes.
        max_runs: the most runs in such a sequence.
        process: a function `process(data, lot)` that returns a list of `Phase`, in place of the built-in one.
        variant: a Python file that defines `process`, `policy` or both, and perhaps `COLUMNS` and `DECISIONS`.
        columns: table columns of your own, each with its default, or with None if it is required.
        machine_cost: what one working hour of setup costs (one time unit, if the hours are unknown).
        decisions: those of your process or policy, each a pair (least, most) or a list of its values. One that a
            variant has too takes the place of the variant's.
        all_machines: plan a whole plant, and choose each product's machine. The other options hold on every machine.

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
    decisions: Mapping[str, Any] | None = None
    fill_rate: float | None = None
    all_machines: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.products, Products):
            raise InputError("Problem takes the result of optfpr.read_products(path or DataFrame).")
        self._set("products", table_to_plan(self.products, self.all_machines))
        if isinstance(self.variant, str | os.PathLike):
            self._set("variant", Variant.load(self.variant))
        if self.columns is not None:
            self._set("columns", checked_columns(self.columns, "Problem"))
        if self.decisions is not None:
            self._set("decisions", checked_decisions(self.decisions, "Problem"))
        for rules in (bad_values, bad_pairs):  # the second presumes the first
            mistakes = list(rules(self, defaults=Problem))
            if mistakes:
                raise InputError("\n".join(mistakes))

        # Keep one spelling, so that `replace(problem, capacity=True)` means what it says.
        self._set("capacity", self.capacity and not self.no_capacity)
        self._set("no_capacity", False)
        hours_per_time_unit = self.products.working_time.count("hour", self.products.time_unit) or 1.0
        self._set("products", self.products.with_machine_cost(self.machine_cost * hours_per_time_unit))
        if self.all_machines:
            _ = self.plant  # it raises if a product has no machine that can make it
        else:
            self._find_possible_cycle()
        _ = self.step  # it raises if a duration cannot be converted

    @cached_property
    def plant(self) -> "MachineProblems[Problem]":
        """With `all_machines`: a problem for each machine, with all that it can make."""
        return MachineProblems.of(self)

    def _find_possible_cycle(self) -> None:
        """Raise unless each product's cycle is possible, and start from choices with which it is."""
        description = self.description
        has_choices = description.process is not built_in_process and (
            description.decisions or not cycle_scales(description, self.products, counts=())
        )
        if not has_choices:
            require_valid_rates(description, self.products, self.most_outsourced, self.formula == "exact")
        if not description.is_built_in:
            choices = possible_choices(description, self.products, self._ruled_out_at_first, self.counts)
            self._set("products", replace(self.products, choices=choices))

    def _ruled_out_at_first(self, products: Products) -> RuledOut:
        return self.ruled_out(products, products["max_outsource"] if self.outsource else 0.0)

    def ruled_out(self, products: Products, outsourced: Any) -> RuledOut:
        """Return what tells for which products and which n the cycle is impossible. Here n is no rung of a ladder."""
        if products.ladder is not None:
            products = products.with_ladder(None)
        return RuledOut(self.description, products, outsourced, self.formula == "exact", may_be_late=not self.vary_lots)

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
        decisions = dict(self.decisions or {})
        if isinstance(self.variant, Variant):
            decisions = {**self.variant.decisions, **decisions}
            process = process or self.variant.process
            policy = self.variant.policy or policy
            columns = {**self.variant.columns, **columns}
        products = self.products.with_columns(columns) if columns else self.products
        trial_n = self.shipments if isinstance(self.shipments, Integral) else min(2, self.max_shipments)
        description, products = describe(products, process, policy, tuple(decisions.values()), int(trial_n))
        self._set("products", products)
        return description

    @cached_property
    def scales(self) -> bool:
        """Whether all of the cycle is in proportion to the lot, so that the cost is z1 + z2/T + z3·T."""
        return cycle_scales(self.description, self.products, self.counts)

    @property
    def has_open_choices(self) -> bool:
        """Whether decisions, or the T of a cycle that does not scale, are still to be searched for."""
        return not self.products.choices.is_settled and (bool(self.description.decisions) or not self.scales)

    @property
    def has_own_n_by_buyer(self) -> bool:
        """Whether some product has several buyers who each get their own n."""
        buyers = self.products.buyers
        return buyers is not None and len(buyers.share) > 1 and self.shipments == "each" and len(self.counts) > 1

    @property
    def targets(self) -> Targets:
        """Each product's service and fill rate, from the table or else from the options."""
        return Targets.of(self.products, self.service, self.fill_rate, self.description.ships)

    @property
    def has_targets(self) -> bool:
        """Whether the plan is to be protected by safety stock."""
        if self.service is not None or self.fill_rate is not None:
            return True
        return (self.products.has_column("service") or self.products.has_column("fill_rate")) and self.targets.any()

    def unprotected(self) -> "Problem":
        """Return the problem without its targets, whether the options or the table give them."""
        if not self.has_targets:
            return self
        targets = [name for name in ("service", "fill_rate") if self.products.has_column(name)]
        given = {name: values for name, values in self.products.given.items() if name not in targets}
        return replace(self, products=replace(self.products, given=given), service=None, fill_rate=None)

    @property
    def target_name(self) -> str:
        """What messages call the targets: their option, or else their column."""
        if self.service is not None or self.fill_rate is not None:
            return "--fill-rate" if self.service is None else "--service"
        return "the column service" if self.targets.service.any() else "the column fill_rate"

    @property
    def has_random_demand(self) -> bool:
        """Whether the plant's stock meets a demand that varies. Shipments are fixed, and leave that to the buyer."""
        return self.products.demand_varies and not self.description.ships

    def with_inputs(self, products: Products) -> "Problem":
        """Return a copy with the table as a method has settled it. The checks are not repeated."""
        settled = copy(self)
        vars(settled).update(products=products, description=self.description, scales=self.scales)
        return settled

    def reopened(self) -> "Problem":
        """Return the problem as its user stated it, without what a method has settled."""
        products = self.products
        if products.ladder is not None:
            products = products.with_ladder(None)
        if products.choices.is_settled:
            products = replace(products, choices=replace(products.choices, is_settled=False))
        return self if products is self.products else self.with_inputs(products)

    @property
    def policy_name(self) -> str:
        """What reports call the policy: its own name, or that of the file which defines it."""
        if isinstance(self.variant, Variant) and self.variant.policy:
            return self.variant.path.name
        return _shown(self.policy)

    @property
    def counts(self) -> range:
        """The values that n may have. A policy without shipments carries a 1 that no cost depends on."""
        if not self.description.ships:
            return range(1, 2)
        if isinstance(self.shipments, str):
            return range(1, int(self.max_shipments) + 1)
        return range(int(self.shipments), int(self.shipments) + 1)

    @property
    def shipment_range(self) -> tuple[int, int]:
        """The least and the greatest n that the solvers choose from: of the `counts`, or of the buyers' rungs."""
        ladder = self.products.ladder
        return (self.counts[0], self.counts[-1]) if ladder is None else (1, len(ladder))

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
        cycle = self.description.unit_cycle(self.products.data(0.0, defects))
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
        del options["columns"], options["decisions"]  # the table and the plan have them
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
            if name not in ("columns", "decisions") and value != getattr(Problem, name):
                flags.append(_SWITCHES.get(name, f"{flag(name)} {_shown(value)}"))
        return " ".join(flags)

    def remedied(self, remedy: Remedy) -> "Problem":
        """Return this problem with one of an `InfeasibleError`'s remedies applied."""
        products = self.products if self.products.ladder is None else self.products.with_ladder(None)
        for column, factor in remedy.scale.items():
            products = products.scaled_on(remedy.machines, column, factor)
        return replace(self, products=products, **remedy.options)

    def require_possible_at_any_rate(self, inputs: Products, outsourced: Any, shipments: np.ndarray) -> None:
        """Raise unless a plan's cycles are possible over the whole range of their defect rates."""
        description = self.description
        require_valid_rates(description, inputs, outsourced, whole_range=True)
        if description.is_built_in:
            return
        counts = inputs.counts_by_buyer(shipments)
        inputs = inputs if inputs.ladder is None else inputs.with_ladder(None)
        checker = RuledOut(description, inputs, outsourced, whole_range=True, may_be_late=True)
        for n in np.unique(counts[counts > 0]).tolist():
            wrong = np.flatnonzero((checker.by_buyer(n) & (counts == n)).any(axis=0))
            if len(wrong):
                raise impossible_cycle(inputs, checker, int(wrong[0]), n)


def _shown(option: Any) -> str:
    """Return an option's value as text. A function goes by its name."""
    return getattr(option, "__name__", "function") if callable(option) else str(option)
