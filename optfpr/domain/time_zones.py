"""Converts between dates and the seconds that have really passed, which differ when the clocks change."""

from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.wording import nearest, printable

_SECOND = np.timedelta64(1, "s")


class Timeline(NamedTuple):
    """Time from a start, in a time zone or in none.

    A local time that the clocks skip counts as the moment at which they jump. One that comes twice is the first.
    """

    start: datetime  # local
    timezone: str | None

    def passed(self, on_the_clock: np.ndarray) -> np.ndarray:
        """Return the seconds that have passed, when the clock on the wall has moved on by so many."""
        if self.timezone is None:
            return on_the_clock
        local = np.datetime64(self.start, "s") + np.ravel(on_the_clock).astype("timedelta64[s]")
        return self.seconds(local).astype(int).reshape(np.shape(on_the_clock))

    def seconds(self, dates: Any) -> np.ndarray:
        """Return the seconds from the start to each date. Dates without a zone are local."""
        moments = self._in_zone(pd.DatetimeIndex(dates))
        return np.asarray((moments - self._in_zone(pd.DatetimeIndex([self.start]))[0]) / _SECOND, float)

    def dates(self, seconds: Any) -> pd.DatetimeIndex:
        """Return the date after each number of seconds, to the second. With a time zone, the dates carry it."""
        since_start = pd.to_timedelta(np.round(np.asarray(seconds, float)).astype("timedelta64[s]"))
        return (self._in_zone(pd.DatetimeIndex([self.start]))[0] + since_start).as_unit("s")

    def _in_zone(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        if self.timezone is None:
            return dates.tz_localize(None)
        if dates.tz is not None:
            return dates.tz_convert(self.timezone)
        is_summer_time = np.ones(len(dates), bool)
        return dates.tz_localize(self.timezone, ambiguous=is_summer_time, nonexistent="shift_forward")


def checked_timezone(name: Any) -> str | None:
    """Return the name of a time zone as the system knows it, or raise with the nearest name."""
    if name is None:
        return None
    text = str(name).strip()
    try:
        return ZoneInfo(text).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zones = sorted(available_timezones())
        by_city = {zone.rpartition("/")[2]: zone for zone in zones}
        city = nearest(text.rpartition("/")[2], by_city)
        hint = f"Did you mean {by_city[city]}?" if city else "Give a name such as Europe/Berlin or America/Chicago."
        raise InputError(f"--timezone {printable(text, 60)} is unknown. {hint}") from None
