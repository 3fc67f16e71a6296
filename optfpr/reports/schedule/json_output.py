"""Writes a schedule as JSON. docs/schedule.md describes the keys."""

from collections.abc import Iterator
from typing import Any

import orjson

from optfpr.domain.dated_schedule import DatedSchedule, MachineUse
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.wording import printable
from optfpr.reports.json_output import check_fields, document, plan_json
from optfpr.reports.plant.json_output import plant_json


def schedule_json(schedule: DatedSchedule) -> Iterator[bytes]:
    """Return the document that `optfpr schedule --json` prints, in pieces."""
    situation = schedule.situation
    start, until = (moment.isoformat() for moment in situation.timeline.dates([0, situation.until]))
    fields = {
        "status": "feasible",
        "shortages": schedule.shortages,
        "lateness": schedule.lateness,
        "unavoidable": schedule.is_unavoidable,
        "remedies": [remedy._asdict() for remedy in schedule.remedies],
        "start": start,
        "until": until,
        "timezone": situation.timeline.timezone,
        "revision": schedule.revision,
        "cost": schedule.cost,
        "costs": dict(schedule.costs),
        "setup_hours": schedule.setup_hours,
        "stopped": schedule.stopped,
        "checks": [check_fields(check) for check in schedule.checks],
        "notes": [printable(text) for text in (*schedule.warnings, *schedule.notes)],
        "calendar": schedule.calendar,
        "shipment_calendar": schedule.shipment_calendar,
        "changes": schedule.changes,
        "below_safety_stock": schedule.below_safety_stock,
        "stock": schedule.stock,
        "machines": [_machine_fields(use) for use in schedule.machines],
        "closed_days": [{"date": day, "holiday": name or None} for day, name in schedule.closed_days.items()],
        "wheel": _wheel(schedule),
    }
    return document(fields)


def schedule_dict(schedule: DatedSchedule) -> dict[str, Any]:
    """Return the content of `schedule_json` as plain Python."""
    return dict(orjson.loads(b"".join(schedule_json(schedule))))


def _machine_fields(use: MachineUse) -> dict[str, Any]:
    windows = use.working_time.itertuples(index=False, name=None)
    return use._asdict() | {"working_time": [{"from": a.isoformat(), "to": b.isoformat()} for a, b in windows]}


def _wheel(schedule: DatedSchedule) -> orjson.Fragment | None:
    wheel = schedule.wheel
    if wheel is None:
        return None
    pieces = plant_json(wheel) if isinstance(wheel, PlantResult) else plan_json(wheel)
    return orjson.Fragment(b"".join(pieces).rstrip())
