"""A schedule from the stock on hand, with its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.closed_days import days_closed
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Check, Result
from optfpr.domain.situation import Situation


class MachineUse(NamedTuple):
    """One machine in a schedule. The next schedule goes on from the last three."""

    machine: str
    runs: int
    setup_hours: float
    load: float  # the share of its working time in which it is busy
    working_time: pd.DataFrame  # from and to
    set_up_for: str | None  # at the start, if that is known
    wheel_offset: float | None  # the regular working hours from the start to the beginning of a turn of its wheel


class Help(NamedTuple):
    """A change that was tried against the shortages, with the lateness that the search then reached."""

    text: str
    options: Mapping[str, list[str] | str]  # as keyword arguments
    lateness: float


@dataclass(frozen=True, eq=False, repr=False)
class DatedSchedule:
    """The fields are those of `optfpr schedule --json`. Costs are for the whole time from the start to the end."""

    problem: Problem
    situation: Situation
    wheel: Result | PlantResult | None
    calendar: pd.DataFrame
    shipment_calendar: pd.DataFrame
    shortages: pd.DataFrame
    below_safety_stock: pd.DataFrame
    stock: pd.DataFrame
    costs: Mapping[str, float]
    machines: tuple[MachineUse, ...]
    changes: pd.DataFrame | None  # from the last schedule, if there is one
    stock_curves: tuple[tuple[np.ndarray, np.ndarray], ...]  # by product: the seconds and the units of each corner
    is_unavoidable: bool = False  # whether it is proved that every schedule has some shortage
    remedies: tuple[Help, ...] = ()
    checks: tuple[Check, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    stopped: str | None = None  # if the time limit cut the search short
    sources: tuple[str, ...] = ()  # the forecast, the orders and the last schedule, as they are named

    @property
    def lateness(self) -> float:
        """The units that are short times the calendar weeks for which they are, weighted by any `backorder_cost`."""
        return float(self.shortages["lateness"].sum())

    @property
    def cost(self) -> float:
        """What the setups, the holding and the shipments cost."""
        return sum(self.costs.values())

    @property
    def setup_hours(self) -> float:
        """The working hours that all the setups take."""
        return sum(machine.setup_hours for machine in self.machines)

    @property
    def closed_days(self) -> dict[date, str]:
        """The days that are closed in the first 52 weeks or within the schedule, each with its holiday's name or ""."""
        return days_closed(self.situation.lines[0].working.closures())

    @property
    def revision(self) -> int:
        """How many schedules have gone before this one."""
        return 0 if self.situation.previous is None else self.situation.previous.revision + 1


def machines_of(frame: pd.DataFrame) -> np.ndarray:
    """Return the machine of each run or shipment. Where there is only one, its name is empty."""
    return frame["machine"].to_numpy() if "machine" in frame else np.full(len(frame), "", object)
