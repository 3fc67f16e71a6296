"""The lists that a planner works from: the runs and the shipments, by date if the plan has dates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optfpr.cycle.process import process
from optfpr.domain.result import Result
from optfpr.reports.timetable import shipment_calendar
from optfpr.reports.units import Units, aligned


def _to_the_minute(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(**{name: frame[name].dt.round("min") for name in frame if frame[name].dtype.kind == "M"})


def run_list(plan: Result) -> pd.DataFrame:
    if (dates := plan.calendar) is not None:
        headings = {
            "product": "Product",
            "units": "Units",
            "start": "Setup starts",
            "run_start": "Run starts",
            "end": "Ends",
        }
        listed = _to_the_minute(dates[list(headings)]).rename(columns=headings)
        return listed if plan.pattern.setup_time.any() else listed.drop(columns="Setup starts")
    runs, units = plan.runs, Units.for_times(plan, plan.pattern.length)
    columns = {"Product": runs["product"], "Units": runs["lot_size"]}
    if plan.pattern.cycles > 1:
        columns["Cycle"] = runs["cycle"] + 1
    moments = {
        "Setup starts": "start" if plan.pattern.setup_time.any() else None,
        "Run starts": "run_start",
        "Rework starts": "rework_start"
        if plan.problem.description.process is process and plan.pattern.rework_time.any()
        else None,
        "Ends": "end",
    }
    return pd.DataFrame(
        {heading: own.to_numpy() for heading, own in columns.items()}
        | {units.axis(heading): runs[name].to_numpy() * units.factor for heading, name in moments.items() if name}
    )


def shipment_list(plan: Result, most: int) -> tuple[pd.DataFrame, int]:
    """Up to `most`, and how many there are in all."""
    if (dates := plan.shipment_calendar) is not None:
        return pd.DataFrame(
            {"Product": dates["product"], "Units": dates["units"], "Leaves": _to_the_minute(dates)["time"]}
        ).head(most), len(dates)
    (listed, count), units = shipment_calendar(plan, most), Units.for_times(plan, plan.pattern.length)
    columns = {
        "Product": listed["product"],
        "Units": listed["units"],
        units.axis("Leaves"): listed["time"] * units.factor,
    }
    return pd.DataFrame(columns | {"Shipment": listed["shipment"]}), count


def changeover_list(plan: Result) -> pd.DataFrame:
    """Empty unless setups depend on the product before."""
    if plan.inputs.changeovers is None:
        return pd.DataFrame()
    runs, names = plan.pattern, plan.inputs.names[plan.pattern.product]
    units = Units.for_times(plan, float(runs.setup_time.max()))
    times = {units.axis("Time"): runs.setup_time * units.factor} if runs.setup_time.any() else {}
    return pd.DataFrame({"From": np.roll(names, 1), "To": names, "Cost": runs.setup_cost, **times})


def cells_of(columns: Mapping[str, Any] | pd.DataFrame) -> dict[str, list[str]]:
    """As text."""

    def texts(values: Any) -> list[str]:
        kind = getattr(getattr(values, "dtype", None), "kind", "O")
        if kind == "M":
            return list(pd.Series(values).dt.strftime("%a %Y-%m-%d %H:%M"))
        return aligned(np.asarray(values, float)) if kind in "fiu" else list(values)

    return {heading: texts(values) for heading, values in columns.items()}
