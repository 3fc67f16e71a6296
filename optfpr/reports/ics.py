"""Writes the dated schedule for calendar programs. Times are local to the plant, with no time zone."""

import datetime
import hashlib
from collections.abc import Mapping

import pandas as pd
from icalendar import Calendar, Event

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.formatting import DATE_FORMAT
from optfpr.reports.lists import runs_with_loss
from optfpr.reports.naming import descriptions
from optfpr.version import __version__


def plan_ics(plan: Result) -> bytes:
    """Return an iCalendar file with an event for each run and each shipment. The plan must have dates."""
    return machines_ics({"": plan})


def machines_ics(plans: Mapping[str, Result]) -> bytes:
    """Return one such file for the plans of several machines, by name. A machine is its events' location."""
    calendar = Calendar()
    calendar.add("prodid", f"-//optfpr//optfpr {__version__}//EN")
    calendar.add("version", "2.0")
    for machine, plan in plans.items():
        _add_events(calendar, plan, printable(machine))
    return calendar.to_ical()


def _add_events(calendar: Calendar, plan: Result, machine: str) -> None:
    assert plan.calendar is not None
    assert plan.shipment_calendar is not None
    now = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    described = descriptions(plan)

    def add_event(verb: str, name: str, quantity: str, start: pd.Timestamp) -> Event:
        identity = f"{verb} {name} {start} {len(calendar.subcomponents)}"
        product = f"{name} ({described[name]})" if name in described else name
        event = Event()
        event.add("uid", f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}-optfpr")
        event.add("dtstamp", now)
        place = f" on {machine}" if machine and verb == "Make" else ""
        event.add("summary", f"{verb} {printable(product)}{place}: {quantity}")
        if machine:
            event.add("location", machine)
        event.add("dtstart", start.to_pydatetime())
        calendar.add_component(event)
        return event

    for run, has_loss in zip(plan.calendar.itertuples(), runs_with_loss(plan.calendar), strict=True):
        quantity = f"{run.units:,.12g} units"
        if has_loss:
            quantity += f", {run.good_units:,.12g} good units"
        if "order_up_to" in plan.calendar:
            quantity = f"up to {run.order_up_to:,.12g}, on average {quantity}"
        event = add_event("Make", run.product, quantity, run.start)
        if run.end > run.start:
            event.add("dtend", run.end.to_pydatetime())
        run_start = run.run_start.strftime(DATE_FORMAT)
        event.add("description", f"The run starts {run_start}, after its setup. It pauses outside the shifts.")
    for shipment in plan.shipment_calendar.itertuples():
        quantity = f"{shipment.units:,.12g} units"
        if buyer := getattr(shipment, "buyer", ""):
            quantity += f" to {printable(buyer)}"
        add_event("Ship", shipment.product, quantity, shipment.time)
