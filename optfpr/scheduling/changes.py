"""Lists how a schedule differs from the last one, within the time that both cover."""

import numpy as np
import pandas as pd

from optfpr.domain.dated_schedule import machines_of
from optfpr.domain.situation import PreviousSchedule, Situation

LEAST_MOVE = 3600  # seconds; a run that starts nearer to its old time has not moved
LEAST_RESIZING = 0.01  # as a share of the lot


def changes_from(previous: PreviousSchedule, situation: Situation, calendar: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each run that was added, dropped, moved or resized, by its time."""
    timeline = situation.timeline
    columns = ["id", "product", "machine", "start", "units"]
    old = previous.calendar[columns].assign(start=timeline.seconds(previous.calendar["start"]))
    new = calendar.assign(machine=machines_of(calendar), start=timeline.seconds(calendar["start"]))[columns]
    old = old[(old["start"] >= 0) | old["id"].isin(new["id"])]
    runs = new.merge(old, "outer", on=["id", "product"], suffixes=("", "_before"))

    is_added = runs["start_before"].isna() & (runs["start"] < timeline.seconds([previous.until])[0])
    is_dropped = runs["start"].isna() & (runs["start_before"] < situation.until)
    is_in_both = runs["start"].notna() & runs["start_before"].notna()
    is_elsewhere = runs["machine"] != runs["machine_before"]
    is_moved = is_in_both & (((runs["start"] - runs["start_before"]).abs() >= LEAST_MOVE) | is_elsewhere)
    is_resized = (runs["units"] / runs["units_before"] - 1).abs() > LEAST_RESIZING
    kinds = {
        "added": is_added,
        "dropped": is_dropped,
        "moved and resized": is_moved & is_resized,
        "moved": is_moved,
        "resized": is_resized,
    }
    runs["change"] = np.select(list(kinds.values()), list(kinds), "").astype(object)
    runs["time"] = runs[["start", "start_before"]].min(axis=1)
    runs = runs[runs["change"] != ""].sort_values("time", kind="stable", ignore_index=True)

    for name in ("start", "start_before"):
        runs[name] = timeline.dates(runs[name].fillna(0)).where(runs[name].notna().to_numpy())
    shown = ["change", "product", "start", "start_before", "units", "units_before"]
    if "machine" in calendar:
        shown += ["machine", "machine_before"]
    return runs[[*shown, "id"]]
