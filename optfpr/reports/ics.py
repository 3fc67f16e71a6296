"""The dated schedule for calendar programs. Times are local to the plant, with no time zone."""

import datetime
import hashlib

import pandas as pd
from icalendar import Calendar, Event

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.version import __version__


def plan_ics(plan: Result) -> bytes:
    assert plan.calendar is not None and plan.shipment_calendar is not None  # noqa: PT018
    calendar, now = Calendar(), datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    calendar.add("prodid", f"-//optfpr//optfpr {__version__}//EN")
    calendar.add("version", "2.0")

    def add(verb: str, name: str, units: float, start: pd.Timestamp) -> Event:
        event, key = Event(), f"{verb} {name} {start} {len(calendar.subcomponents)}"
        event.add("uid", f"{hashlib.sha256(key.encode()).hexdigest()[:32]}-optfpr")
        event.add("dtstamp", now)
        event.add("summary", f"{verb} {printable(name)}: {units:,.12g} units")
        event.add("dtstart", start.to_pydatetime())
        calendar.add_component(event)
        return event

    for name, start, run_start, end, units in plan.calendar.itertuples(index=False):
        event = add("Make", name, units, start)
        if end > start:
            event.add("dtend", end.to_pydatetime())
        event.add(
            "description",
            f"The run starts {run_start:%a %Y-%m-%d %H:%M}, after its setup. It pauses outside the shifts.",
        )
    for name, time, units in plan.shipment_calendar.itertuples(index=False):
        add("Ship", name, units, time)
    return calendar.to_ical()
