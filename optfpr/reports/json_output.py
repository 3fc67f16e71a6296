"""Results as JSON, at full precision. docs/output.md describes the keys."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from itertools import chain, repeat
from typing import Any

import numpy as np
import orjson
import pandas as pd

from optfpr.domain.errors import InfeasibleError
from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.timetable import first_runs, phases_of, shipments_of

FORMAT_VERSION = 1
MOST_WITH_RUNS = 10_000  # products
_RECORDS_AT_ONCE = 2_000


def document(fields: Mapping[str, Any]) -> Iterator[bytes]:
    """One object, in pieces. A DataFrame becomes a list of records, without ever being held whole as text."""
    yield b'{\n  "format_version": %d' % FORMAT_VERSION
    for key, value in fields.items():
        yield b',\n  "%s": ' % key.encode()
        if isinstance(value, pd.DataFrame):
            yield from _records(value)
        else:
            yield orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    yield b"\n}\n"


def _records(frame: pd.DataFrame) -> Iterator[bytes]:
    """Column by column, which is several times as quick as record by record."""
    keys, columns = [orjson.dumps(key) for key in frame.columns], [frame[key].to_numpy() for key in frame.columns]
    yield b"["
    for first in range(0, len(frame), _RECORDS_AT_ONCE):
        parts: list[Iterable[bytes]] = []
        text, count = b",\n    {", min(_RECORDS_AT_ONCE, len(frame) - first)
        for key, column in zip(keys, columns, strict=True):
            own, text = column[first : first + count], text + key + b":"
            if own.dtype != object and (own == own[0]).all():
                text += _values(own[:1])[0] + b","
            else:
                parts, text = [*parts, repeat(text, count), _values(own)], b","
        rows = zip(*parts, repeat(text[:-1] + b"}", count), strict=True)
        yield b"".join(chain.from_iterable(rows))[0 if first else 1 :]
    yield b"\n  ]"


def _values(column: np.ndarray) -> list[bytes]:
    if column.dtype == object:
        return list(map(orjson.dumps, column.tolist()))
    return orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")


def plan_json(plan: Result) -> Iterator[bytes]:
    scalars = "status method cycle_time cost lower_bound gap z1 load peak_load capacity_price overrun_probability"
    fields = {key: getattr(plan, key) for key in scalars.split()}
    fields |= {
        "mean_delay": plan.mean_delay,
        "protection_cost": plan.protection_cost,
        "costs": dict(plan.costs),
        "stopped": plan.stopped,
        "outdated": plan.outdated,
        "binding": plan.binding,
        "checks": [
            asdict(check) | {"passed": None if check.passed is None else bool(check.passed)} for check in plan.checks
        ],
        "notes": [printable(text) for text in (*plan.warnings, *plan.notes)],
        "variables": dict(plan.variables),
        "duals": dict(plan.duals),
        "time_unit": plan.inputs.time_unit,
        "options": plan.problem.shown_options,
        "products": plan.products,
    }
    if not plan.problem.description.is_built_in:
        runs = first_runs(plan)
        fields |= {"phases": phases_of(plan, runs).drop(columns="number"), "shipment_list": shipments_of(plan, runs)}
    wanted = {
        "any_schedule_bound": True,
        "common_cycle_cost saving": plan.problem.has_pattern,
        "sequence": plan.inputs.changeovers is not None or plan.problem.vary_lots,
        "table_order_cost": plan.inputs.changeovers is not None,
        "runs": plan.problem.has_pattern or len(plan.products) <= MOST_WITH_RUNS,
        "calendar shipment_calendar": plan.calendar is not None,
    }
    fields |= {key: getattr(plan, key) for keys, shown in wanted.items() if shown for key in keys.split()}
    return document(fields)


def infeasible_json(error: InfeasibleError) -> Iterator[bytes]:
    remedies = [asdict(remedy) for remedy in error.remedies]
    return document({"status": "infeasible", "message": str(error), "remedies": remedies})
