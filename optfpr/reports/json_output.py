"""Writes results as JSON, at full precision. docs/output.md describes the keys."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from itertools import chain, repeat
from typing import Any

import numpy as np
import orjson
import pandas as pd

from optfpr.domain.errors import InfeasibleError
from optfpr.domain.result import Check, Result
from optfpr.domain.wording import printable
from optfpr.reports.timetable import first_runs, phases_of, shipments_of

FORMAT_VERSION = 1
MOST_WITH_RUNS = 10_000  # products
_RECORDS_AT_ONCE = 2_000


def plan_json(plan: Result) -> Iterator[bytes]:
    """Return the document that `optfpr solve --json` prints, in pieces."""
    return document(plan_fields(plan))


def plan_fields(plan: Result) -> dict[str, Any]:
    """Return a plan's fields, as `document` takes them."""
    return _fields_of_every_plan(plan) | _fields_by_option(plan)


def plan_dict(plan: Result) -> dict[str, Any]:
    """Return the content of `plan_json` as plain Python. It is read back from the JSON, so the two cannot differ."""
    return dict(orjson.loads(b"".join(plan_json(plan))))


def infeasible_json(error: InfeasibleError) -> Iterator[bytes]:
    """Return the document that says why there is no plan and what would give one, in pieces."""
    remedies = [asdict(remedy) for remedy in error.remedies]
    return document({"status": "infeasible", "message": str(error), "remedies": remedies, "proved": error.proved})


def _fields_of_every_plan(plan: Result) -> dict[str, Any]:
    return {
        "status": plan.status,
        "method": plan.method,
        "cycle_time": plan.cycle_time,
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap,
        "z1": plan.z1,
        "load": plan.load,
        "peak_load": plan.peak_load,
        "capacity_price": plan.capacity_price,
        "overrun_probability": plan.overrun_probability,
        "mean_delay": plan.mean_delay,
        "protection_cost": plan.protection_cost,
        "costs": dict(plan.costs),
        "stopped": plan.stopped,
        "outdated": plan.outdated,
        "binding": plan.binding,
        "checks": [check_fields(check) for check in plan.checks],
        "notes": [printable(text) for text in (*plan.warnings, *plan.notes)],
        "variables": dict(plan.variables),
        "duals": dict(plan.duals),
        "time_unit": plan.inputs.time_unit,
        "options": plan.problem.shown_options,
        "products": plan.products,
    }


def check_fields(check: Check) -> dict[str, Any]:
    passed = None if check.passed is None else bool(check.passed)  # it may be one of NumPy's booleans
    return asdict(check) | {"passed": passed}


def _fields_by_option(plan: Result) -> dict[str, Any]:
    """Return the document's last fields, most of which only a plan with some option has."""
    problem = plan.problem
    has_changeovers = plan.inputs.changeovers is not None
    fields: dict[str, Any] = {}
    if not problem.description.is_built_in:
        runs = first_runs(plan)
        fields["phases"] = phases_of(plan, runs).drop(columns="number")
        fields["shipment_list"] = shipments_of(plan, runs)
    if plan.buyers is not None:
        fields["buyers"] = plan.buyers
    fields["any_schedule_bound"] = plan.any_schedule_bound
    if problem.has_pattern:
        fields["common_cycle_cost"] = plan.common_cycle_cost
        fields["saving"] = plan.saving
    if has_changeovers or problem.vary_lots:
        fields["sequence"] = plan.sequence
    if has_changeovers:
        fields["table_order_cost"] = plan.table_order_cost
    if problem.has_pattern or len(plan.products) <= MOST_WITH_RUNS:
        fields["runs"] = plan.runs
    if plan.calendar is not None:
        fields["calendar"] = plan.calendar
        fields["shipment_calendar"] = plan.shipment_calendar
        fields["closed_days"] = [{"date": day, "holiday": name or None} for day, name in plan.closed_days.items()]
    return fields


def document(fields: Mapping[str, Any]) -> Iterator[bytes]:
    """Yield one JSON object, in pieces. A DataFrame becomes a list of records, and is never held whole as text."""
    yield b'{\n  "format_version": %d' % FORMAT_VERSION
    for key, value in fields.items():
        yield b',\n  "%s": ' % key.encode()
        if isinstance(value, pd.DataFrame):
            yield from _records(value)
        else:
            yield orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    yield b"\n}\n"


def nested(objects: Iterable[Mapping[str, Any]]) -> orjson.Fragment:
    """Return a list of objects as a value for `document`. Each is written as a document of its own is."""
    return orjson.Fragment(b"[" + b",".join(b"".join(document(fields)).rstrip() for fields in objects) + b"]")


def _records(frame: pd.DataFrame) -> Iterator[bytes]:
    """Yield a list with a record for each row, some thousands of rows at a time."""
    columns = {orjson.dumps(key): _plain_values(frame[key]) for key in frame.columns}
    yield b"["
    for first in range(0, len(frame), _RECORDS_AT_ONCE):
        count = min(_RECORDS_AT_ONCE, len(frame) - first)
        batch = {key: column[first : first + count] for key, column in columns.items()}
        text = _batch_text(batch, count)
        yield text.removeprefix(b",") if first == 0 else text
    yield b"\n  ]"


def _plain_values(column: pd.Series) -> np.ndarray:
    """Return a column as an array. Dates that have a time zone, or gaps, become ISO text or None."""
    if column.dtype.kind == "M" and (column.dt.tz is not None or column.hasnans):
        return np.array([None if pd.isna(moment) else moment.isoformat() for moment in column], object)
    return np.asarray(column.to_numpy())


def _batch_text(columns: Mapping[bytes, np.ndarray], count: int) -> bytes:
    """Write `count` records, each after a comma and on a line of its own.

    They are encoded column by column, which is several times as quick as record by record. Text that all the records
    share, including the value of a constant column, is built only once.
    """
    pieces: list[Iterable[bytes]] = []  # each has an entry for every record
    shared = b",\n    {"
    for key, values in columns.items():
        shared += key + b":"
        is_constant = values.dtype != object and (values == values[0]).all()
        if is_constant:
            shared += _encoded(values[:1])[0] + b","
        else:
            pieces.append(repeat(shared, count))
            pieces.append(_encoded(values))
            shared = b","
    pieces.append(repeat(shared.removesuffix(b",") + b"}", count))
    records = zip(*pieces, strict=True)
    return b"".join(chain.from_iterable(records))


def _encoded(values: np.ndarray) -> list[bytes]:
    """Return the JSON of each value. Numbers and dates are encoded as one list, which is then split."""
    if values.dtype == object:
        return list(map(orjson.dumps, values.tolist()))
    in_brackets = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return in_brackets[1:-1].split(b",")
