"""A plan in a planner's words. The terminal, the page and the workbook all say it this way."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.result import Result
from optfpr.domain.wording import figure, flag, gap_text, listing

COST_LABELS = {
    "production": "production",
    "rework": "rework",
    "shipping": "shipping",
    "outsourcing": "bought in",
    "setup": "setups",
    "shipments": "shipments",
    "holding": "holding",
    "rework_holding": "holding in rework",
    "buyer_holding": "buyer's holding",
    "extra": "extensions",
}
_UNNAMED = "time unit"
_STATUS = {
    "optimal": "optimal (proved)",
    "locally_optimal": "locally optimal (a better plan may exist)",
    "feasible": "feasible (stopped early)",
}


class Units(NamedTuple):
    one: str  # "year"
    many: str  # "years"

    def axis(self, label: str) -> str:
        return label if self.one == _UNNAMED else f"{label} ({self.many})"

    @classmethod
    def of(cls, plan: Result) -> "Units":
        unit = plan.inputs.time_unit or _UNNAMED
        return cls(unit, unit if unit.endswith("s") else f"{unit}s")


def money(value: float) -> str:
    return figure(value, 6)


def chance(probability: float) -> str:
    return "under 0.1%" if 0 < probability < 5e-4 else f"{probability:.1%}"


def verdict(plan: Result) -> str:
    status = _STATUS[plan.status]
    if plan.status == "optimal" and plan.problem.max_multiple > 1:
        status = "optimal among power-of-two schedules (proved)"
    return f"{status}, by {plan.method}"


def facts(plan: Result) -> Iterator[tuple[str, str]]:
    """The decision and what follows from it, as (label, sentence)."""
    units, schedule = Units.of(plan), plan.schedule
    length, per = schedule.pattern_length, f"per {units.one}"
    rhythm = "each product is made once in every cycle" if length == 1 else f"the pattern repeats after {length} cycles"
    yield "Cycle", f"T = {figure(plan.cycle_time)} {units.many}; {rhythm}"
    yield "Cost", f"{money(plan.cost)} {per}"
    if plan.lower_bound is not None and (plan.status != "optimal" or plan.problem.max_multiple > 1):
        yield (
            "Bound",
            f"{money(plan.lower_bound)}, a gap of {gap_text(plan.gap or 0)} of the cost that the cycle affects",
        )
    if plan.saving is not None and plan.common_cycle_cost is not None:
        share = plan.saving / plan.common_cycle_cost
        yield (
            "Saving",
            f"{figure(plan.saving)} {per} ({share:.1%}) on the common cycle's {money(plan.common_cycle_cost)}",
        )
    elif plan.problem.max_multiple > 1:
        yield "Saving", "no common cycle fits at all"
    fullest = f" on average, {plan.peak_load:.1%} in the fullest cycle" if length > 1 else " of the cycle"
    risk = f"{chance(plan.overrun_probability)} of cycles overrun"
    if length > 1:
        risk = f"the worst cycle overruns {chance(plan.overrun_probability)} of the time"
    yield "Machine", f"busy {plan.load:.1%}{fullest}; {risk}{' (see the warning)' * bool(plan.warnings)}"
    price = f". At the margin, 1% more machine time saves {figure(plan.capacity_price / 100)} {per}"
    yield "Binding", ("; ".join(plan.binding) or "no limit binds") + price * (plan.capacity_price > 0)
    if plan.variables:
        yield "Variables", listing([f"{name} = {figure(value)}" for name, value in plan.variables.items()], 12, 80)
    if active := [f"{name} = {figure(dual)}" for name, dual in plan.duals.items() if dual]:
        yield "Duals", listing(active, 12, 80)


def cost_parts(plan: Result) -> dict[str, float]:
    return {COST_LABELS[kind]: part for kind, part in plan.costs.items() if part}


def product_cells(plan: Result, most: int) -> dict[str, list[str]]:
    """The first `most` products by column heading, without the columns that this plan has no use for."""
    table, policy = plan.products.head(most), plan.problem.delivery

    def column(name: str) -> list[str]:
        return aligned(table[name].to_numpy())

    def used(name: str) -> bool:
        return bool(plan.products[name].any())

    cells = {"Product": table["product"].tolist(), "Lot": column("lot_size")}
    if plan.problem.max_multiple > 1:
        cells |= {"Every": [str(k) for k in table["multiple"]], "From": [str(offset + 1) for offset in table["offset"]]}
    if used("outsourced_share"):
        cells["Bought"] = [f"{share:.1%}" for share in table["outsourced_share"]]
    times = {"Start": "start", "Setup": "setup_time", "Run": "production_time", "Rework": "rework_time"}
    cells |= {heading: column(name) for heading, name in times.items() if name == "start" or used(name)}
    if policy.early_shipments:
        cells["Early"] = column("early_shipment_size")
    if policy.ships:
        cells["Shipments"] = [
            f"{n} x {size}" for n, size in zip(table["shipments"], column("shipment_size"), strict=True)
        ]
        if plan.products["shipments"].max() > 1:
            cells["Apart"] = column("shipment_interval")
    return cells


def aligned(values: np.ndarray) -> list[str]:
    """With one number of decimals: four digits for the largest, and if possible two for the smallest."""
    sizes = np.log10(np.abs(values[values != 0]))
    if not len(sizes) or not -7 < sizes.max() < 15:
        return [figure(value) for value in values.tolist()]
    for_largest = 3 - int(np.floor(sizes.max()))
    decimals = max(0, for_largest, min(1 - int(np.floor(sizes.min())), for_largest + 3))
    return [f"{value:,.{decimals}f}" for value in values.tolist()]


def legend(plan: Result) -> str:
    """How to read the product table."""
    policy = plan.problem.delivery
    parts = [f"Times are in {Units.of(plan).many}."] if plan.inputs.time_unit else []
    parts.append("Start is when the setup begins in its cycle.")
    if plan.problem.max_multiple > 1:
        parts.append("A product runs in cycle From, and again after Every cycles.")
    if policy.early_shipments:
        parts.append("Early units ship during the run, the other shipments from the end of rework.")
    elif policy.ships:
        parts.append("Shipments leave from the end of rework.")
    return " ".join(parts)


def options_used(plan: Result) -> dict[str, str | float]:
    unused = () if plan.problem.delivery.ships else ("shipments", "max_shipments")
    options = {name: value for name, value in plan.problem.options.items() if name not in unused}
    words = {None: "not set", True: "on", False: "off"}
    return {
        "capacity" if name == "capacity" else flag(name): words[value]
        if value is None or isinstance(value, bool)
        else value
        for name, value in options.items()
    }


def shipment_calendar(plan: Result, most: int) -> tuple[pd.DataFrame, int]:
    """The shipments from the pattern's runs in order of time, up to `most`; and how many there are in all."""
    runs, early = plan.runs, plan.problem.delivery.early_shipments
    counts = plan.products["shipments"].to_numpy()[runs.index] + early
    total = int(counts.sum())
    counts = counts[np.cumsum(counts) <= most]
    run = np.repeat(np.arange(len(counts)), counts)
    number = np.arange(len(run)) - np.repeat(np.cumsum(counts) - counts, counts) - early  # −1 is the early one
    lots, runs = plan.products.take(runs.index[run]), runs.take(run)
    regular = lots["first_shipment_time"] + number * lots["shipment_interval"]
    calendar = pd.DataFrame(
        {
            "time": runs["run_start"].to_numpy() + np.where(number < 0, lots["early_shipment_time"], regular),
            "product": lots["product"].to_numpy(),
            "units": np.where(number < 0, lots["early_shipment_size"], lots["shipment_size"]),
            "shipment": [
                f"{i + 1} of {n}" if i >= 0 else "early" for i, n in zip(number, lots["shipments"], strict=True)
            ],
            "from_cycle": runs["cycle"].to_numpy() + 1,
        }
    )
    return calendar.sort_values("time", kind="stable"), total
