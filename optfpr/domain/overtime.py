"""Reads overtime as it is typed: hours that a machine works beside its shifts, while demand keeps its own hours."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.shifts import weekly_shifts
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import parse_moment

_ON_A_DATE = re.compile(r"\s*(\d{4}-\d\d-\d\d)\s+(.*)")


class Overtime(NamedTuple):
    """One value of `--overtime`: hours in every week, or on one date."""

    machine: str | None  # None is every machine
    weekly: tuple[tuple[int, int], ...] = ()  # as `WorkingTime.shifts`
    day: date | None = None  # if it is given, `weekly` has one shift, which counts from that day's midnight

    def on_its_day(self, start: datetime) -> tuple[int, int]:
        """Return when dated overtime begins and ends, in seconds on the clock since `start`."""
        assert self.day is not None
        ((begins, length),) = self.weekly
        midnight = int((datetime.combine(self.day, time()) - start).total_seconds())
        return midnight + begins, midnight + begins + length


def stated_overtime(text: str, machines: Sequence[str]) -> Overtime:
    """Read a value such as "Sat 06:00-14:00", "2027-03-06 06:00-14:00" or "L2=Sat 06:00-14:00"."""
    machine, has_machine, hours = (part.strip() for part in text.rpartition("="))
    if has_machine and machine not in machines:
        known = (
            f"The machines are {listing(machines, 20)}." if any(machines) else "There is one machine; drop its name."
        )
        raise InputError(f"--overtime {printable(text, 60)}: there is no machine {printable(machine, 40)}. {known}")
    day = None
    if dated := _ON_A_DATE.fullmatch(hours):
        day = parse_moment("--overtime", dated[1]).date()
        hours = f"Mon {dated[2]}"
    try:
        return Overtime(machine or None, hours_of("--overtime", [hours]), day)
    except InputError as error:
        message = str(error).replace(hours, dated[0], 1) if dated else str(error)
        raise InputError(f'{message} For one day, give its date, as in --overtime "2027-03-06 06:00-14:00".') from None


def hours_of(option: str, texts: Sequence[str]) -> tuple[tuple[int, int], ...]:
    """Read weekly hours that are written like shifts, for another option than `--shifts`."""
    try:
        return weekly_shifts(map(str, texts))[0]
    except InputError as error:
        raise InputError(str(error).replace("--shifts", option)) from None
