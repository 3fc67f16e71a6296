"""A product table together with the options that make it a planning problem."""

import math
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from optfpr.cycle.policies import POLICIES
from optfpr.cycle.policies.base import Policy
from optfpr.domain.errors import InputError, Remedy
from optfpr.domain.products import Products
from optfpr.domain.table_rules import LARGEST, SMALLEST, check_rates
from optfpr.domain.wording import flag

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
        policy: "n+1", "n" or "continuous".
        formula: "derived", "exact", or the paper's "printed" and "published".
        capacity: whether the runs and setups must fit into the cycle. `no_capacity=True` is `capacity=False`.
        max_load: the share of each cycle that the machine may work.
        cycle, min_cycle, max_cycle: fix or bound T.
        outsource: let the plan buy in part of the demand.
        reliability: the probability with which a cycle must fit.
        max_multiple: let products run every 1, 2, 4, ... up to this many cycles.
    """

    products: Products
    _: KW_ONLY
    shipments: int | str = "common"
    max_shipments: int = 100
    policy: str = "n+1"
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

    def __post_init__(self) -> None:
        if not isinstance(self.products, Products):
            raise InputError("Problem takes the result of optfpr.read_products(path or DataFrame).")
        for mistakes in (self._bad_values, self._bad_pairs):
            if found := [text for wrong, text in mistakes() if wrong]:
                raise InputError("\n".join(found))
        # Keep one spelling, so that `replace(problem, capacity=True)` means what it says.
        object.__setattr__(self, "capacity", self.capacity and not self.no_capacity)
        object.__setattr__(self, "no_capacity", False)
        self.require_valid_rates(whole_range=self.formula == "exact")

    @property
    def delivery(self) -> Policy:
        return POLICIES[self.policy]

    @property
    def shipment_range(self) -> tuple[int, int]:
        """The least and the greatest n. A policy without shipments carries a 1 that no cost depends on."""
        if not self.delivery.ships:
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
        rates = self.products.rates(0.0, "defect_max" if self.formula == "exact" else "defect_rate")
        strain = np.max([condition.strain(rates) for condition in self.delivery.conditions], axis=0)
        return np.clip(1 - 1 / strain, 0, self.most_outsourced)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that make this problem."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in ("products", "no_capacity")}

    @property
    def flags(self) -> str:
        """The options that are not at their defaults, as typed on the command line."""
        changed = {name: value for name, value in self.options.items() if value != getattr(Problem, name)}
        switches = {"capacity": "--no-capacity", "outsource": "--outsource"}
        return " ".join(switches.get(name, f"{flag(name)} {value}") for name, value in changed.items())

    def remedied(self, remedy: Remedy) -> "Problem":
        """This problem with one of an `InfeasibleError`'s remedies applied."""
        products = self.products
        for column, factor in remedy.scale.items():
            products = products.scaled(column, factor)
        return replace(self, products=products, **remedy.options)

    def require_valid_rates(self, whole_range: bool, outsourced: Any = None, products: Products | None = None) -> None:
        """Raise unless the policy's stock curves hold at the mean defect rate or, if asked, at the highest."""
        products = products or self.products
        faults = products.faults()
        rates = products.rates(
            self.most_outsourced if outsourced is None else outsourced, "defect_max" if whole_range else "defect_rate"
        )
        check_rates(rates, faults, self.delivery.conditions, "at defect_max, " if whole_range else "")
        faults.raise_if_any()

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
            rule("policy", self.policy in tuple(POLICIES), f"one of {', '.join(POLICIES)}"),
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
                not self.delivery.ships and (self.shipments != "common" or self.max_shipments != Problem.max_shipments),
                f"--policy {self.policy} has no shipments. Drop --shipments and --max-shipments.",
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
