"""Chooses the unit in which a report shows a plan's times."""

from typing import NamedTuple

from optfpr.domain.result import Result
from optfpr.domain.wording import figure
from optfpr.domain.working_time import HOURS

_UNNAMED = "time unit"
MOST_HOURS = 100  # a longer time is shown in working days, where those are known


class TimeScale(NamedTuple):
    """A unit of time for display, with the factor that converts the plan's times to it."""

    singular: str  # "year"
    plural: str  # "years"
    factor: float = 1.0  # how many of this unit make one time unit of the plan

    @property
    def is_named(self) -> bool:
        """Whether the unit is known, as it is not for a table that states none."""
        return self.singular != _UNNAMED

    def heading(self, label: str) -> str:
        """Return the label of a column or an axis, with the unit in brackets if it is known."""
        return f"{label} ({self.plural})" if self.is_named else label

    def text(self, time: float, digits: int = 4) -> str:
        """Convert a time of the plan and write it with its unit, as in "15.00 working days"."""
        return f"{figure(time * self.factor, digits)} {self.plural}"

    @classmethod
    def of(cls, plan: Result) -> "TimeScale":
        """Return the plan's own time unit, to which its rates and costs refer."""
        unit = plan.inputs.time_unit or _UNNAMED
        plural = unit if unit.endswith("s") else f"{unit}s"
        return cls(unit, plural)

    @classmethod
    def for_times(cls, plan: Result, longest: float) -> "TimeScale":
        """Return the scale that suits times up to `longest`.

        It is hours or working days if the plan's unit is longer and the working time is known, and else the plan's own.
        """
        unit = plan.inputs.time_unit
        hours = plan.inputs.working_time.count("hour", unit)
        days = plan.inputs.working_time.count("day", unit)
        if not hours or unit in HOURS:
            return cls.of(plan)
        if days and longest * hours > MOST_HOURS:
            return cls("working day", "working days", days)
        return cls("hour", "hours", hours)
