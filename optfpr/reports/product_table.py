"""The table of products that a planner reads: what to make, how much and when, and the stock to start with."""

from typing import Any

import numpy as np

from optfpr.cycle.process import process
from optfpr.domain.result import Result
from optfpr.domain.wording import figure
from optfpr.reports.timetable import first_runs, phases_of, shipments_of
from optfpr.reports.units import Units, aligned

_TAKEN = ("Backlog", "Early", "Shipments", "Apart")


def _scales(plan: Result) -> tuple[Units, Units]:
    """For moments in the cycle, and for how long things take."""
    return Units.for_times(plan, plan.cycle_time), Units.for_times(plan, float(np.median(plan.pattern.busy)))


def product_columns(plan: Result, most: int, units: bool = False) -> dict[str, Any]:
    """The first `most` products to run, by heading, without the columns that this plan has no use for."""
    description, varies = plan.problem.description, plan.schedule.sequence is not None
    rows = np.arange(len(plan.products))[:most] if plan.inputs.order is None else plan.inputs.order[:most]
    table, (moments, durations) = plan.products.iloc[rows], _scales(plan)
    columns: dict[str, Any] = {"Product": table["product"].tolist()}

    def add(heading: str, name: str, scale: Units | None = None, always: bool = False) -> None:
        if always or plan.products[name].any():
            columns[scale.axis(heading) if scale and units else heading] = table[name].to_numpy() * (
                scale.factor if scale else 1
            )

    add("Mean lot" if varies else "Lot", "lot_size")
    if varies:
        add("Runs", "run_count")
    elif plan.problem.max_multiple > 1:
        columns |= {"Every": table["multiple"].to_numpy(), "From": table["offset"].to_numpy() + 1}
    add("Start", "start", moments, always=True)
    add("Opening", "opening_stock")
    if plan.calendar is not None:
        columns["Opening"] = np.ceil(columns["Opening"])
    add("Safety", "safety_stock", always=plan.protection is not None)
    if plan.products["outsourced_share"].any():
        columns["Bought"] = [f"{share:.1%}" for share in table["outsourced_share"]]
    if "stock curves" not in plan.outdated:
        add("Scrap", "scrapped_units")
    if plan.inputs.order is not None:
        columns["Setup cost"] = plan.inputs["setup_cost"][rows]
    add("Setup", "setup_time", durations)
    if description.process is process or "overrun risk" in plan.outdated or varies:
        add("Run", "production_time", durations)
        add("Rework" if description.process is process else "Later phases", "rework_time", durations)
    else:
        for (_, name, on_machine), own in phases_of(plan, first_runs(plan).take(rows)).groupby(
            ["number", "phase", "on_machine"]
        ):
            heading = name[:1].upper() + name[1:] + "*" * (not on_machine)
            while heading in columns or heading in _TAKEN:
                heading += "'"
            if own["time"].any():
                columns[durations.axis(heading) if units else heading] = own["time"].to_numpy() * durations.factor
    add("Backlog", "max_backlog")
    if not description.ships:
        return columns
    if "shipments" in plan.outdated or varies:
        return columns | {"n": table["shipments"].to_numpy()}
    if not description.is_smooth:
        sizes = shipments_of(plan, first_runs(plan).take(rows))["units"]
        return columns | {"Shipments": [_sizes(own.to_numpy()) for _, own in sizes.groupby(level=0)]}
    add("Early", "early_shipment_size")
    columns["Shipments"] = [
        f"{n} x {size}" for n, size in zip(table["shipments"], aligned(table["shipment_size"].to_numpy()), strict=True)
    ]
    if plan.products["shipments"].max() > 1:
        add("Apart", "shipment_interval", moments)
    return columns


def _sizes(units: np.ndarray) -> str:
    if np.ptp(units) <= 1e-9 * units.max():
        return f"{len(units)} x {figure(units[0])}"
    sizes = [figure(size, 3) for size in units.tolist()]
    return " + ".join(sizes if len(sizes) <= 5 else [*sizes[:2], f"({len(sizes) - 3} more)", sizes[-1]])


def history_cells(plan: Result, most: int) -> dict[str, list[str]]:
    """The defect rates of each product's past lots; nothing without a history."""
    if plan.inputs.history is None:
        return {}
    table = plan.products.head(most)
    cells = {"Product": table["product"].tolist(), "Past lots": [f"{count:,}" for count in table["history_lots"]]}
    for heading, name in (("Mean defect rate", "history_mean"), ("Standard deviation", "history_deviation")):
        cells[heading] = ["from the table" if np.isnan(share) else f"{share:.2%}" for share in table[name]]
    return cells


def legend(plan: Result) -> str:
    """How to read the product table."""
    description, (moments, durations), varies = (
        plan.problem.description,
        _scales(plan),
        plan.schedule.sequence is not None,
    )
    own = f", in {moments.many}" * (moments != durations)
    parts = [f"Start is when the {'first ' * varies}setup begins in its cycle{own}."]
    if durations.is_named:
        parts.append(f"{'Setups and runs' if own else 'Times'} are in {durations.many}{', for the mean lot' * varies}.")
    if plan.products["opening_stock"].any():
        parts.append(f"Opening is the stock to have at the start{', at plant and buyer together' * description.ships}.")
    if plan.problem.max_multiple > 1 and not varies:
        parts.append("A product runs in cycle From, and again after Every cycles.")
    phases = description.cycle(plan.inputs.data(index=np.zeros(1, int)), 1).phases
    if not phases[-1].on_machine and not varies:
        parts.append("A phase with * leaves the machine free.")
    if plan.protection is not None:
        parts.append("Safety is the part of that to keep at the plant.")
    if plan.inputs.has_backorders:
        parts.append("Backlog is the most units that demand waits for.")
    if "shipments" in plan.outdated or not description.ships:
        return " ".join(parts)
    last = "rework" if description.process is process else phases[-1].name
    if varies or not description.is_smooth:
        parts.append("The page and the workbook list the shipments with their times.")
    elif description.ships_early:
        when = "during the run" if description.process is process else "as soon as they are made"
        parts.append(f"Early units ship {when}, the other shipments from the end of {last}.")
    else:
        parts.append(f"Shipments leave from the end of {last}.")
    if moments != durations and not varies and description.is_smooth and plan.products["shipments"].max() > 1:
        parts.append(f"Apart is in {moments.many}.")
    return " ".join(parts)
