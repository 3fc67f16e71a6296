"""How times and numbers are shown."""

from typing import NamedTuple

import numpy as np

from optfpr.domain.result import Result
from optfpr.domain.wording import figure
from optfpr.domain.working_time import HOURS

_UNNAMED = "time unit"
MOST_HOURS = 100  # a longer time is shown in working days, where those are known


class Units(NamedTuple):
    one: str  # "year"
    many: str  # "years"
    factor: float = 1.0  # how many make one of the plan's

    @property
    def is_named(self) -> bool:
        return self.one != _UNNAMED

    def axis(self, label: str) -> str:
        return f"{label} ({self.many})" if self.is_named else label

    def text(self, time: float, digits: int = 4) -> str:
        return f"{figure(time * self.factor, digits)} {self.many}"

    @classmethod
    def of(cls, plan: Result) -> "Units":
        unit = plan.inputs.time_unit or _UNNAMED
        return cls(unit, unit if unit.endswith("s") else f"{unit}s")

    @classmethod
    def for_times(cls, plan: Result, longest: float) -> "Units":
        """Hours or working days, if the plan's unit is longer and the working time is known."""
        hours, days = (plan.inputs.working_time.count(unit, plan.inputs.time_unit) for unit in ("hour", "day"))
        if not hours or plan.inputs.time_unit in HOURS:
            return cls.of(plan)
        if days and longest * hours > MOST_HOURS:
            return cls("working day", "working days", days)
        return cls("hour", "hours", hours)


def money(value: float) -> str:
    return figure(value, 6)


def chance(probability: float) -> str:
    return "under 0.1%" if 0 < probability < 5e-4 else f"{probability:.1%}"


def aligned(values: np.ndarray) -> list[str]:
    """With one number of decimals: four digits for the largest, and if possible two for the smallest."""
    sizes = np.log10(np.abs(values[values != 0]))
    if len(sizes) and sizes.max() < 15 and np.all(values == np.round(values)):
        return [f"{value:,.0f}" for value in values.tolist()]
    if not len(sizes) or not -7 < sizes.max() < 15:
        return [figure(value) for value in values.tolist()]
    for_largest = 3 - int(np.floor(sizes.max()))
    decimals = max(0, for_largest, min(1 - int(np.floor(sizes.min())), for_largest + 3))
    return [f"{value:,.{decimals}f}" for value in values.tolist()]
