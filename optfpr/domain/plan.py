"""A solved and checked plan.

`plot` and the display methods import from `optfpr.io` when they are called: the one exception to the rule that
imports point toward the domain.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["optimal", "locally_optimal", "feasible"]
UNIT_COSTS = ("production", "rework", "shipping", "outsourcing")  # z1: the kinds that do not depend on T or n


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `solve` returns. The fields are those of `optfpr solve --json`; costs are per unit time."""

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
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    variables: Mapping[str, float] = field(default_factory=dict)
    duals: Mapping[str, float] = field(default_factory=dict)
    common_cycle_cost: float | None = None
    any_schedule_bound: float | None = None

    @property
    def z1(self) -> float:
        """The cost of making, reworking, shipping and buying the units, whatever the cycle."""
        return sum(self.costs[kind] for kind in UNIT_COSTS)

    @property
    def gap(self) -> float | None:
        """How far the cost may be from the optimum, as a share of the cost above z1."""
        if self.lower_bound is None:
            return None
        return (self.cost - self.lower_bound) / (abs(self.cost - self.z1) or 1.0)

    @property
    def saving(self) -> float | None:
        """What multiples save over the best common cycle."""
        return None if self.common_cycle_cost is None else self.common_cycle_cost - self.cost

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Every run of the repeating pattern in order, timed from the pattern's start. The index is the product's."""
        schedule = self.schedule
        members = [np.flatnonzero(schedule.runs_in(cycle)) for cycle in range(schedule.pattern_length)]
        cycles = np.repeat(np.arange(len(members)), [len(running) for running in members])
        rows = self.products.take(np.concatenate(members))
        start = cycles * self.cycle_time + rows["start"]
        run_start = start + rows["setup_time"]
        rework_start = run_start + rows["production_time"]
        times = {"start": start, "run_start": run_start, "rework_start": rework_start}
        frame = pd.DataFrame({"product": rows["product"], "cycle": cycles, **times})
        return frame.assign(end=rework_start + rows["rework_time"]).sort_values("start", kind="stable")

    def plot(self) -> "Figure":
        """The plan's charts, as one Matplotlib figure."""
        from optfpr.io.charts.plan import overview

        return overview(self)

    def __repr__(self) -> str:
        from optfpr.io.text import plan_text

        return plan_text(self)

    def _repr_html_(self) -> str:
        from optfpr.io.page import notebook_html

        return notebook_html(self)
