"""Reads the last schedule back from its JSON."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.situation import PreviousLine, PreviousSchedule
from optfpr.domain.wording import printable

_REMEDY = "Give a file that `optfpr schedule -o FILE.json` wrote."
# Each table's columns by kind, and the values of those that a record may lack.
_RUNS = {
    "text": ("id", "product", "machine"),
    "date": ("start", "run_start", "end"),
    "number": ("units", "good_units", "hours_done"),
}
_SHIPMENTS = {"text": ("run", "product", "machine"), "date": ("time",), "number": ("units",)}
_STOCK = {"text": ("product",), "date": ("date",), "number": ("units",)}
_DEFAULTS = {"machine": "", "hours_done": 0.0}


class _Unreadable(Exception):
    """A part of the file is not as a schedule has it. The argument says which."""


def read_previous(source: str | os.PathLike[str] | Mapping[str, Any], timezone: str | None) -> PreviousSchedule:
    """Read a schedule's JSON from a file, or as `to_dict` gives it. Its dates become those of the time zone."""
    name = "the previous schedule" if isinstance(source, Mapping) else printable(str(source))
    document = source if isinstance(source, Mapping) else _document(source, name)
    if not isinstance(document, Mapping) or not {"calendar", "stock", "machines"} <= document.keys():
        is_wheel = isinstance(document, Mapping) and "status" in document
        raise InputError(f"--previous: {name} is {'a wheel, and not' if is_wheel else 'not'} a schedule. {_REMEDY}")
    try:
        return _schedule_of(document, name, timezone)
    except _Unreadable as error:
        raise InputError(f"--previous: in {name}, {error}. {_REMEDY}") from None


def _document(source: Any, name: str) -> Any:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"previous takes a schedule, or the path of its JSON, and not a {type(source).__name__}.")
    try:
        return orjson.loads(Path(source).read_bytes().removeprefix(b"\xef\xbb\xbf"))
    except OSError as error:
        raise InputError(f"--previous: {name} cannot be read: {error.strerror or error}. {_REMEDY}") from None
    except ValueError:
        raise InputError(f"--previous: {name} is not JSON. {_REMEDY}") from None


def _schedule_of(document: Mapping[str, Any], name: str, timezone: str | None) -> PreviousSchedule:
    def table(records: Any, key: str, columns: Mapping[str, Sequence[str]]) -> pd.DataFrame:
        return _table(records, key, columns, timezone)

    head = table([document], "the file", {"date": ("start", "until"), "number": ("revision",)}).iloc[0]
    lines = {}
    names = table(document["machines"], "machines", {"text": ("machine",)})["machine"]
    for machine, record in zip(names, document["machines"], strict=True):
        set_up_for = record.get("set_up_for")
        offset = record.get("wheel_offset")
        if not isinstance(set_up_for, str | None) or not isinstance(offset, int | float | None):
            raise _Unreadable("a machine's set_up_for or wheel_offset is not readable")
        hours = table(record.get("working_time"), "working_time", {"date": ("from", "to")})
        lines[machine] = PreviousLine(hours, set_up_for, offset)

    calendar = table(document["calendar"], "calendar", _RUNS)
    shipments = table(document.get("shipment_calendar", []), "shipment_calendar", _SHIPMENTS)
    is_sound = (
        (calendar["good_units"] > 0) & (calendar["units"] >= calendar["good_units"]) & ~calendar["id"].duplicated()
    )
    is_sound &= (calendar["start"] <= calendar["run_start"]) & (calendar["start"] < head["until"])
    if not is_sound.all():
        raise _Unreadable(
            f"record {np.argmin(is_sound) + 1} of calendar repeats an id, or has impossible units or dates"
        )
    stock = table(document["stock"], "stock", _STOCK)
    start, until = (head[key].to_pydatetime() for key in ("start", "until"))
    stock["date"] = stock["date"].dt.tz_localize(None)
    start = start.replace(tzinfo=None)
    return PreviousSchedule(name, start, until, int(head["revision"]), lines, calendar, shipments, stock)


def _table(records: Any, key: str, columns: Mapping[str, Sequence[str]], timezone: str | None) -> pd.DataFrame:
    """Return a list of records as a table with these columns, each of its kind."""
    if not isinstance(records, list) or not all(isinstance(record, Mapping) for record in records):
        raise _Unreadable(f"{key} is not a list of records")
    table = {}
    for kind, names in columns.items():
        for name in names:
            cells = [record.get(name, _DEFAULTS.get(name)) for record in records]
            values = _converted(cells, kind, timezone)
            if (is_bad := pd.isna(values)).any():
                raise _Unreadable(f"record {np.argmax(is_bad) + 1} of {key} has no {kind} under {name}")
            table[name] = values
    return pd.DataFrame(table)


def _converted(cells: list[Any], kind: str, timezone: str | None) -> Any:
    """Return the cells as text, numbers or dates, with a missing value for each that is something else."""
    if kind == "number":
        return np.array([cell if isinstance(cell, int | float) else np.nan for cell in cells], float)
    texts = np.array([cell if isinstance(cell, str) else None for cell in cells], object)
    if kind == "text":
        return texts
    has_offsets = timezone is not None and all(len(text or "") > len("2027-03-01T06:00:00") for text in texts)
    if has_offsets:
        return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).tz_convert(timezone)
    local = [text and text[: len("2027-03-01T06:00:00")] for text in texts]
    return pd.to_datetime(np.array(local, object), format="ISO8601", errors="coerce")
