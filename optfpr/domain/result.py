"""The figures of a solved and checked plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS
from optfpr.domain.closed_days import days_closed
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.runs import NO_RUNS, Runs
from optfpr.domain.schedule import Schedule

Status = Literal["optimal", "locally_optimal", "feasible"]
_ABOVE_Z1 = (*FIXED_COSTS, *HOLDING_COSTS, "safety_stock", "extra")


def gap_above_z1(cost: float, lower_bound: float | None, z1: float) -> float | None:
    """Return how far a cost is from its bound, as a share of the cost above z1, or None without a bound."""
    if lower_bound is None:
        return None
    return (cost - lower_bound) / (abs(cost - z1) or 1.0)


@dataclass(frozen=True)
class Check:
    """The outcome of one independent check of a plan."""

    name: str
    passed: bool | None  # None if it does not apply
    detail: str


@dataclass(frozen=True)
class Protection:
    """What a target of service or fill rate has added to a plan."""

    plain_cost: float  # of the plan without it
    plain_cycle_time: float
    levels: tuple[float, ...]  # of service
    stock_costs: tuple[float, ...]  # at each level, with the plan's other decisions held
    half_width: float  # of the widest 95% interval of a product's service


@dataclass(frozen=True)
class DemandRisk:
    """What random demand does to a plan, from a simulation. An array's last axis is the product."""

    shortfalls: np.ndarray  # the 5% and 95% quantiles of how far the stock is below the plan's as a run starts
    shares_outside: Mapping[str, np.ndarray]  # of the lots that are below min_lot, and above max_lot
    loads: np.ndarray  # a sample of the work in the cycle that overruns most often, as shares of T


class _LazySentences:
    """A field of sentences. Advice has to be tried first, so it is kept as a function of the plan until it is read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, plan: "Result", texts: tuple[Any, ...]) -> None:
        vars(plan)[self.name] = texts

    def __get__(self, plan: "Result | None", owner: type) -> tuple[str, ...]:
        if plan is None:  # the dataclass is asking for the default
            return ()
        texts = [text if isinstance(text, str) else text(plan) for text in vars(plan)[self.name]]
        sentences = tuple(text for text in texts if text)  # a function may turn out to have nothing to say
        self.__set__(plan, sentences)
        return sentences


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan and its figures. The fields are those of `optfpr solve --json`, and costs are per unit time."""

    problem: Problem
    status: Status
    method: str
    cycle_time: float
    cost: float
    lower_bound: float | None
    costs: Mapping[str, float]
    load: float
    peak_load: float
    capacity_price: float
    overrun_probability: float
    products: pd.DataFrame
    inputs: Products  # the problem's products, or what an extension made of them
    schedule: Schedule
    binding: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    notes: _LazySentences = _LazySentences()
    warnings: _LazySentences = _LazySentences()
    variables: Mapping[str, float] = field(default_factory=dict)
    duals: Mapping[str, float] = field(default_factory=dict)
    common_cycle_cost: float | None = None
    any_schedule_bound: float | None = None
    pattern: Runs = NO_RUNS
    stopped: str | None = None  # why, if the status is "feasible"
    outdated: tuple[str, ...] = ()  # the parts of a report that do not know of an extension's changes
    mean_delay: float | None = 0.0  # of a cycle's start, in the long run; None if it grows without bound
    protection: Protection | None = None
    table_order_cost: float | None = None  # with changeovers, if the table's own order has a plan
    calendar: pd.DataFrame | None = None  # with a start date: product, start, run_start, end, units, good_units
    shipment_calendar: pd.DataFrame | None = None  # product, time and units; and with buyers, buyer
    buyers: pd.DataFrame | None = None  # product, buyer, shipments, shipment_size, opening_stock and cost
    demand_risk: DemandRisk | None = None

    def revised(self, **changes: Any) -> "Result":
        """Return a copy with some fields changed. `dataclasses.replace` alone would read, and so try, the advice."""
        unread = {name: vars(self)[name] for name in ("notes", "warnings")}
        return replace(self, **(unread | changes))

    @property
    def is_dated(self) -> bool:
        """Whether the runs have, or will get, printed times, before which none may start."""
        return self.inputs.working_time.start is not None

    @property
    def made_demand(self) -> np.ndarray:
        """By product, the demand that is not bought in."""
        return self.inputs.data(self.schedule.outsourced)["demand"]

    @property
    def added_costs(self) -> float:
        """The costs that no lot bears: those of extensions, and of the safety stock that `service` has added."""
        return self.costs["extra"] + float(self.service_stock_costs.sum())

    @property
    def service_stock_costs(self) -> np.ndarray:
        """By product, what it costs to hold the safety stock that `service` needs beyond the table's."""
        added = self.products["safety_stock"].to_numpy() - self.inputs.built_in("safety_stock")
        return self.inputs["holding_cost"] * added

    @property
    def protection_cost(self) -> float | None:
        """What `service` costs in all: the safety stock, and the cycle that is chosen for its sake."""
        return None if self.protection is None else self.cost - self.protection.plain_cost

    @property
    def z1(self) -> float:
        """The cost that no cycle changes: of making, shipping and buying the units, and of the table's safety stock."""
        of_units = sum(cost for kind, cost in self.costs.items() if kind not in _ABOVE_Z1)
        if not self.inputs.has_column("safety_stock"):
            return of_units
        return of_units + float(self.inputs["holding_cost"] @ self.inputs["safety_stock"])

    @property
    def gap(self) -> float | None:
        """How far the cost may be from the optimum, as a share of the cost above z1."""
        return gap_above_z1(self.cost, self.lower_bound, self.z1)

    @property
    def saving(self) -> float | None:
        """What multiples or varying lots save over the best common cycle."""
        return None if self.common_cycle_cost is None else self.common_cycle_cost - self.cost

    @property
    def sequence(self) -> list[str]:
        """The products in the order of their runs."""
        return self.inputs.names[self.pattern.product].tolist()

    @property
    def closed_days(self) -> dict[date, str]:
        """The days that are closed in the first 52 weeks or within the calendar, each with its holiday's name or ""."""
        if self.calendar is None:
            return {}
        return days_closed(self.inputs.working_time.closures(self.last_day))

    @property
    def last_day(self) -> date | None:
        """The day on which the calendar's last run ends or its last shipment leaves; None without dates."""
        if self.calendar is None or self.shipment_calendar is None:
            return None
        moments = pd.concat([self.calendar["end"], self.shipment_calendar["time"]])
        return moments.max().date() if len(moments) else None

    def order_up_to(self, runs: Runs) -> np.ndarray:
        """Return the level of each of these runs, under random demand. A product's own is that of its mean lot."""
        beyond_the_mean = self.made_demand[runs.product] * (runs.covers - self.pattern.mean_covers[runs.product])
        return self.products["order_up_to"].to_numpy()[runs.product] + beyond_the_mean

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Every run of the repeating pattern in order, timed from the pattern's start. The index is the product's."""
        runs = self.pattern
        run_start = runs.start + runs.setup_time
        columns = {
            "product": self.inputs.names[runs.product],
            "cycle": runs.cycle,
            "start": runs.start,
            "run_start": run_start,
            "rework_start": run_start + runs.production_time,
            "end": runs.end,
            "lot_size": runs.lot_size,
            "setup_cost": runs.setup_cost,
        }
        if self.demand_risk is not None:
            columns["order_up_to"] = self.order_up_to(runs)
        return pd.DataFrame(columns, index=runs.product)
