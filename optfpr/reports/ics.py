"""Writes dated runs and shipments for calendar programs. Times are local to the plant, or in UTC if its zone is known.

An entry's UID follows from the id of its run, and not from its time, its lot or its place in the file. So importing a
later file updates the entries that are there.
"""

import datetime
import hashlib
from collections.abc import Mapping

import pandas as pd
from icalendar import Calendar, Event

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.formatting import DATE_FORMAT
from optfpr.reports.lists import runs_with_loss
from optfpr.reports.naming import descriptions_in
from optfpr.version import __version__


def plan_ics(plan: Result) -> bytes:
    """Return an iCalendar file with an event for each run and each shipment. The plan must have dates."""
    return machines_ics({"": plan})


def machines_ics(plans: Mapping[str, Result]) -> bytes:
    """Return one such file for the plans of several machines, by name. A machine is its events' location.

    In a dated wheel, a run or a shipment is known by the start date, its product and its number among the product's.
    """
    events = _Events()
    for machine, plan in plans.items():
        assert plan.calendar is not None
        assert plan.shipment_calendar is not None
        events.descriptions = descriptions_in(plan.inputs)
        wheel = f"wheel {plan.inputs.working_time.start}"
        events.add_runs(plan.calendar.assign(machine=machine, id=_numbered(plan.calendar, wheel)))
        events.add_shipments(
            plan.shipment_calendar.assign(machine=machine, id=_numbered(plan.shipment_calendar, wheel))
        )
    return events.calendar.to_ical()


def schedule_ics(schedule: DatedSchedule) -> bytes:
    """Return such a file for a schedule from stock. The last schedule's entries that are dropped are cancelled."""
    events = _Events(schedule.revision)
    events.descriptions = descriptions_in(schedule.problem.products)
    shipments = _with_ids(schedule.shipment_calendar)
    events.add_runs(schedule.calendar)
    events.add_shipments(shipments)
    if (previous := schedule.situation.previous) is not None:
        timeline = schedule.situation.timeline

        def dropped(old: pd.DataFrame, time: str, new: pd.DataFrame) -> pd.DataFrame:
            seconds = timeline.seconds(old[time])
            return old[(seconds > 0) & (seconds < schedule.situation.until) & ~old["id"].isin(new["id"])]

        events.are_cancelled = True
        events.add_runs(dropped(previous.calendar, "start", schedule.calendar))
        events.add_shipments(dropped(_with_ids(previous.shipment_calendar), "time", shipments))
    return events.calendar.to_ical()


def _numbered(rows: pd.DataFrame, prefix: str) -> list[str]:
    """Return an id for each row, from its product, any buyer, and its number among the rows that have those."""
    owners = (rows["product"] + " " + rows.get("buyer", "")).reset_index(drop=True)
    numbers = owners.groupby(owners).cumcount()
    return [f"{prefix} {owner} {number}" for owner, number in zip(owners, numbers, strict=True)]


def _with_ids(shipments: pd.DataFrame) -> pd.DataFrame:
    """Number each run's shipments from the last one back, since the first ones may have left by next week."""
    numbers = shipments.groupby("run").cumcount(ascending=False)
    return shipments.assign(id=[f"{run} {number}" for run, number in zip(shipments["run"], numbers, strict=True)])


class _Events:
    """A calendar that is being filled. A later `revision` of an event replaces an earlier one."""

    def __init__(self, revision: int = 0) -> None:
        self.calendar = Calendar()
        self.calendar.add("prodid", f"-//optfpr//optfpr {__version__}//EN")
        self.calendar.add("version", "2.0")
        self.descriptions: Mapping[str, str] = {}
        self.are_cancelled = False
        self._revision = revision
        self._now = datetime.datetime.now(datetime.UTC).replace(microsecond=0)

    def add_runs(self, runs: pd.DataFrame) -> None:
        for run, has_loss in zip(runs.itertuples(), runs_with_loss(runs), strict=True):
            quantity = f"{run.units:,.12g} units"
            if has_loss:
                quantity += f", {run.good_units:,.12g} good units"
            if "order_up_to" in runs:
                quantity = f"up to {run.order_up_to:,.12g}, on average {quantity}"
            event = self._add("Make", run.id, run.product, getattr(run, "machine", ""), quantity)
            event.add("dtstart", _moment(run.start))
            if run.end > run.start:
                event.add("dtend", _moment(run.end))
            run_start = run.run_start.strftime(DATE_FORMAT)
            event.add("description", f"The run starts {run_start}, after its setup. It pauses outside the shifts.")

    def add_shipments(self, shipments: pd.DataFrame) -> None:
        for shipment in shipments.itertuples():
            quantity = f"{shipment.units:,.12g} units"
            if buyer := getattr(shipment, "buyer", ""):
                quantity += f" to {printable(buyer)}"
            event = self._add("Ship", shipment.id, shipment.product, getattr(shipment, "machine", ""), quantity)
            event.add("dtstart", _moment(shipment.time))

    def _add(self, verb: str, identity: str, name: str, machine: str, quantity: str) -> Event:
        product = f"{name} ({self.descriptions[name]})" if name in self.descriptions else name
        place = f" on {machine}" if machine and verb == "Make" else ""
        digest = hashlib.sha256(f"{verb} {identity}".encode(errors="replace")).hexdigest()
        event = Event()
        event.add("uid", f"{digest[:32]}-optfpr")
        event.add("dtstamp", self._now)
        event.add("summary", printable(f"{verb} {product}{place}: {quantity}"))
        if machine:
            event.add("location", printable(machine))
        if self._revision:
            event.add("sequence", self._revision)
        if self.are_cancelled:
            event.add("status", "CANCELLED")
        self.calendar.add_component(event)
        return event


def _moment(time: pd.Timestamp) -> datetime.datetime:
    """Return a time that has a zone in UTC, which every calendar program shows right."""
    moment: datetime.datetime = (time if time.tzinfo is None else time.tz_convert("UTC")).to_pydatetime()
    return moment
