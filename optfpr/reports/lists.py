"""The lists that a planner works from: runs, shipments, changeovers and past lots. A plan with dates lists by date."""

from typing import Any

import numpy as np
import pandas as pd

from optfpr.domain.result import Result
from optfpr.reports.naming import name_columns
from optfpr.reports.time_scale import TimeScale
from optfpr.reports.timetable import has_built_in_process, pattern_shipments


def run_list(plan: Result) -> pd.DataFrame:
    """Return a row for each run: of the calendar if the plan has dates, and otherwise of the repeating pattern."""
    if plan.calendar is not None:
        return _dated_runs(plan, plan.calendar)
    return _pattern_runs(plan)


def _dated_runs(plan: Result, calendar: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, Any] = name_columns(plan, calendar["product"])
    columns["Units"] = calendar["units"].to_numpy()
    if runs_with_loss(calendar).any():
        columns["Good units"] = calendar["good_units"].to_numpy()
    if "order_up_to" in calendar:
        columns["Order up to"] = calendar["order_up_to"].to_numpy()
    if plan.pattern.setup_time.any():
        columns["Setup starts"] = _to_the_minute(calendar["start"])
    columns["Run starts"] = _to_the_minute(calendar["run_start"])
    columns["Ends"] = _to_the_minute(calendar["end"])
    return pd.DataFrame(columns)


def runs_with_loss(calendar: pd.DataFrame) -> np.ndarray:
    """Tell for each dated run whether its good units differ from the units that it starts, beyond rounding."""
    if "good_units" not in calendar:
        return np.zeros(len(calendar), bool)
    return ~np.isclose(calendar["good_units"], calendar["units"], rtol=1e-11, atol=0)


def _pattern_runs(plan: Result) -> pd.DataFrame:
    runs = plan.runs
    columns: dict[str, Any] = name_columns(plan, runs["product"])
    columns["Units"] = runs["lot_size"].to_numpy()
    if "order_up_to" in runs:
        columns["Order up to"] = runs["order_up_to"].to_numpy()
    if plan.pattern.cycles > 1:
        columns["Cycle"] = runs["cycle"].to_numpy() + 1

    moments = {}
    if plan.pattern.setup_time.any():
        moments["Setup starts"] = runs["start"]
    moments["Run starts"] = runs["run_start"]
    if has_built_in_process(plan) and plan.pattern.rework_time.any():
        moments["Rework starts"] = runs["rework_start"]
    moments["Ends"] = runs["end"]

    scale = TimeScale.for_times(plan, plan.pattern.length)
    for heading, times in moments.items():
        columns[scale.heading(heading)] = times.to_numpy() * scale.factor
    return pd.DataFrame(columns)


def shipment_list(plan: Result, most: int) -> tuple[pd.DataFrame, int]:
    """Return up to `most` shipments in order of time, and how many there are in all."""
    if plan.shipment_calendar is not None:
        shipments = plan.shipment_calendar.head(most)
        count = len(plan.shipment_calendar)
        timing: dict[str, Any] = {"Leaves": _to_the_minute(shipments["time"])}
    else:
        shipments, count = pattern_shipments(plan, most)
        scale = TimeScale.for_times(plan, plan.pattern.length)
        timing = {
            scale.heading("Leaves"): shipments["time"].to_numpy() * scale.factor,
            "Shipment": shipments["shipment"].to_numpy(),
        }
    columns: dict[str, Any] = name_columns(plan, shipments["product"])
    if "buyer" in shipments:
        columns["Buyer"] = shipments["buyer"].to_numpy()
    return pd.DataFrame(columns | {"Units": shipments["units"].to_numpy(), **timing}), count


def buyer_list(plan: Result, most: int) -> pd.DataFrame:
    """Return a row for each of the first `most` pairs of a product and a buyer, if the lots are shipped to any."""
    if plan.buyers is None or not plan.problem.description.ships:
        return pd.DataFrame()
    shown = plan.buyers.head(most)
    size_heading = "Shipment size" if plan.problem.description.is_smooth else "Largest shipment"
    headings = {
        "buyer": "Buyer",
        "shipments": "Shipments (n)",
        "shipment_size": size_heading,
        "opening_stock": "Stock as the run starts",
        "cost": "Cost of shipping and its stock",
    }
    figures = {heading: shown[key].to_numpy() for key, heading in headings.items()}
    return pd.DataFrame(name_columns(plan, shown["product"]) | figures)


def changeover_list(plan: Result) -> pd.DataFrame:
    """Return a row for the changeover before each run. There are none unless setups depend on the product before."""
    if plan.inputs.changeovers is None:
        return pd.DataFrame()
    runs = plan.pattern
    names = plan.inputs.names[runs.product]
    columns = {"From": np.roll(names, 1), "To": names, "Cost": runs.setup_cost}
    if runs.setup_time.any():
        scale = TimeScale.for_times(plan, float(runs.setup_time.max()))
        columns[scale.heading("Time")] = runs.setup_time * scale.factor
    return pd.DataFrame(columns)


def past_lots(plan: Result, most: int) -> dict[str, list[str]]:
    """Return the defect rates of the first `most` products' past lots, as text. Without a history there are none."""
    if plan.inputs.history is None:
        return {}
    table = plan.products.head(most)
    return {
        "Product": table["product"].tolist(),
        "Past lots": [f"{count:,}" for count in table["history_lots"]],
        "Mean defect rate": [_past_rate(rate) for rate in table["history_mean"]],
        "Standard deviation": [_past_rate(rate) for rate in table["history_deviation"]],
    }


def _past_rate(rate: float) -> str:
    return "from the table" if np.isnan(rate) else f"{rate:.2%}"


def _to_the_minute(dates: pd.Series) -> np.ndarray:
    return dates.dt.round("min").to_numpy()
