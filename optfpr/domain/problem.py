"""A product table together with the options that make it a planning problem."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from numbers import Integral, Real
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
from optfpr.domain.products import Products
from optfpr.domain.table_rules import LARGEST, SMALLEST
from optfpr.domain.user_code import checked_columns
from optfpr.domain.variant import UsersFunction, Variant
from optfpr.domain.wording import flag, printable

PAPER_FORMULAS = ("printed", "published")
FORMULAS = ("derived", "exact", *PAPER_FORMULAS)
MULTIPLES = (1, 2, 4, 8, 16, 32)
MOST_SHIPMENTS = 10_000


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
        outsource: let the plan buy in part of the demand.
        reliability: the probability with which a cycle must fit.
        max_multiple: let products run every 1, 2, 4, ... up to this many cycles.
        process: a function `process(data, lot)` that returns a list of `Phase`, in place of the built-in one.
        variant: a Python file that defines `process`, `policy` or both, and perhaps `COLUMNS`.
        columns: table columns of your own, each with its default, or with None if it is required.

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

    def __post_init__(self) -> None:
        if not isinstance(self.products, Products):
            raise InputError("Problem takes the result of optfpr.read_products(path or DataFrame).")
        if isinstance(self.variant, str | os.PathLike):
            object.__setattr__(self, "variant", Variant.load(self.variant))
        if self.columns is not None:
            object.__setattr__(self, "columns", checked_columns(self.columns, "Problem"))
        for mistakes in (self._bad_values, self._bad_pairs):
            if found := [text for wrong, text in mistakes() if wrong]:
                raise InputError("\n".join(found))
        # Keep one spelling, so that `replace(problem, capacity=True)` means what it says.
        object.__setattr__(self, "capacity", self.capacity and not self.no_capacity)
        object.__setattr__(self, "no_capacity", False)
        self.require_valid_rates(whole_range=self.formula == "exact")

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

    @property
    def cycle_range(self) -> tuple[float, float]:
        return self.cycle or self.min_cycle or 0.0, self.cycle or self.max_cycle or math.inf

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
        switches = {"capacity": "--no-capacity", "outsource": "--outsource"}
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
                self.require_valid_shipments(description.stock(description.cycle(data, 1), n), n, products, when, True)

    def require_valid_shipments(
        self, stock: Stock, n: int, products: Products, when: str = "", scaling: bool = False
    ) -> None:
        findings = policy_faults(self.description, stock, n, scaling)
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
                if not any(column.is_called(str(wanted)) for column in self.products.spare):
                    raise
                object.__setattr__(self, "products", self.products.with_columns({str(wanted): None}))
        return description

    def _bad_values(self) -> list[tuple[bool, str]]:
        def rule(option: str, holds: bool, wanted: str) -> tuple[bool, str]:
            return not holds, f"{flag(option)} must be {wanted}, not {getattr(self, option)!r}."

        def whole(value: Any, most: int) -> bool:
            return isinstance(value, Integral) and within(value, most)

        def within(value: Any, most: float) -> bool:
            return isinstance(value, Real) and not isinstance(value, bool) and SMALLEST <= float(value) <= most

        counted = self.shipments in ("common", "each") or whole(self.shipments, MOST_SHIPMENTS)
        return [
            rule("shipments", counted, f"a whole number from 1 to {MOST_SHIPMENTS:,}, common or each"),
            rule("max_shipments", whole(self.max_shipments, MOST_SHIPMENTS), f"from 1 to {MOST_SHIPMENTS:,}"),
            rule("policy", callable(self.policy) or self.policy in tuple(POLICIES), f"one of {', '.join(POLICIES)}"),
            (not (self.process is None or callable(self.process)), "process must be a function process(data, lot)."),
            rule("variant", isinstance(self.variant, Variant | None), "the path of a Python file"),
            *(
                (
                    isinstance(self.variant, Variant)
                    and bool(getattr(self.variant, name))
                    and getattr(self, name) != getattr(Problem, name),
                    f"{self.variant} defines its own {name}. Drop {flag(name) if name == 'policy' else name}.",
                )
                for name in ("process", "policy")
            ),
            rule("formula", self.formula in FORMULAS, f"one of {', '.join(FORMULAS)}"),
            rule("max_load", within(self.max_load, 1), "above 0 and at most 1 (write 90% as 0.9)"),
            rule(
                "reliability",
                self.reliability is None or within(self.reliability, 1),
                "above 0 and at most 1 (write 95% as 0.95)",
            ),
            rule(
                "max_multiple",
                whole(self.max_multiple, MULTIPLES[-1]) and self.max_multiple in MULTIPLES,
                f"a power of two, up to {MULTIPLES[-1]}",
            ),
            *(
                rule(option, value is None or within(value, LARGEST), "a finite number above 0")
                for option, value in (
                    ("cycle", self.cycle),
                    ("min_cycle", self.min_cycle),
                    ("max_cycle", self.max_cycle),
                )
            ),
            *(
                rule(option, getattr(self, option) in (True, False), "True or False")
                for option in ("capacity", "no_capacity", "outsource")
            ),
        ]

    def _bad_pairs(self) -> list[tuple[bool, str]]:
        free = self.no_capacity or not self.capacity
        paper, multiples = self.formula in PAPER_FORMULAS, self.max_multiple > 1
        shortest, longest = self.min_cycle or 0.0, self.max_cycle or math.inf
        papers = f"--formula {self.formula} is the paper's Eq. (16), which"
        return [
            (
                not self.description.ships
                and (self.shipments != "common" or self.max_shipments != Problem.max_shipments),
                f"--policy {self.policy_name} has no shipments. Drop --shipments and --max-shipments.",
            ),
            (
                not isinstance(self.shipments, str) and self.shipments > self.max_shipments,
                f"--shipments {self.shipments} is above --max-shipments {self.max_shipments}. Raise --max-shipments.",
            ),
            (shortest > longest, "--min-cycle is above --max-cycle. Swap them, or drop one."),
            (
                self.cycle is not None and not shortest <= self.cycle <= longest,
                "--cycle lies outside --min-cycle and --max-cycle. Either fix the cycle or bound it.",
            ),
            (free and self.max_load != 1, "--no-capacity drops the limit that --max-load sets. Use one of them."),
            (
                free and self.reliability is not None,
                "--no-capacity drops the limit that --reliability tightens. Use one of them.",
            ),
            (paper and self.policy != "n+1", f"{papers} covers --policy n+1 alone. Use --formula derived."),
            (
                paper and bool(self.products["buyer_holding_cost"].any()),
                f"{papers} has no buyer_holding_cost. Use --formula derived, or drop that column.",
            ),
            (
                paper and (self.variant is not None or self.process is not None or self.products.has_scrap),
                f"{papers} has no scrap and no --variant. Use --formula derived.",
            ),
            (
                self.description.ships and self.products.has_backorders,
                f"{self.products.source} has a backorder_cost, but only demand that is drawn from the plant's stock "
                "can wait. Use --policy continuous, or drop that column.",
            ),
            (paper and self.outsource, f"{papers} has no --outsource. Use --formula derived."),
            (paper and multiples, f"{papers} has no --max-multiple. Use --formula derived."),
            (
                self.outsource and not self.products["max_outsource"].any(),
                f"--outsource needs a product that can be bought in. Fill in the columns outsource_cost and "
                f"max_outsource in {self.products.source}.",
            ),
            (
                multiples and self.outsource,
                "--max-multiple cannot be combined with --outsource: the schedule's linear model needs each "
                "product's load to be known. Drop one of them.",
            ),
            (
                multiples and self.reliability is not None,
                "--max-multiple cannot be combined with --reliability: a cycle's load distribution depends on the "
                "products placed in it, which the schedule's linear model cannot state. Keep a reserve with "
                "--max-load instead.",
            ),
        ]


def _shown(option: Any) -> str:
    return getattr(option, "__name__", "function") if callable(option) else str(option)
