"""Turns a plan's times, which pass only while the plant works, into dates."""

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.working_time import MOST_YEARS, WorkingTime

USUAL_DAYS = 91


class Clock:
    """It knows the shifts from the start date up to a horizon, and tells dates to the second."""

    def __init__(self, working: WorkingTime, second: float, horizon: float) -> None:
        """`second` and `horizon` are in the plan's time unit."""
        self._second = second
        self._timeline = working.timeline
        days = USUAL_DAYS
        while np.diff(shifts := working.windows(days)).sum() <= horizon / second + 1:
            if days > 366 * MOST_YEARS:
                raise InputError(
                    f"The calendar would run for more than {MOST_YEARS} years, which is the limit. Give --until or "
                    "--max-cycle."
                )
            days = min(4 * days, 367 * MOST_YEARS)
        self._shift_starts = shifts[:, 0]
        self._worked_before = np.append(0, np.diff(shifts).cumsum())

    def at(self, times: np.ndarray, ending: bool = False) -> pd.DatetimeIndex:
        """Return the dates of these times. What ends with a shift ends then; what begins then waits for the next."""
        seconds = np.floor(times / self._second + 0.501).astype(int)
        shift = np.maximum(np.searchsorted(self._worked_before, seconds, "left" if ending else "right") - 1, 0)
        since_start = self._shift_starts[shift] + seconds - self._worked_before[shift]
        return self._timeline.dates(since_start)
