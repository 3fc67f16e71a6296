"""A plan in a planner's words. The terminal, the page and the workbook all say it this way."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optfpr.cycle.process import process
from optfpr.domain.result import Check, Result
from optfpr.domain.wording import figure, flag, gap_text, listing
from optfpr.reports.timetable import first_runs, phases_of, shipments_of

COST_LABELS = {
    "outsourcing": "bought in",
    "setup": "setups",
    "rework_holding": "holding in rework",
    "buyer_holding": "buyer's holding",
    "safety_stock": "safety stock",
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
    if plan.status == "locally_optimal" and plan.protection is not None:
        status = "the best found (not proved)"
    drifts = plan.mean_delay is None and "overrun risk" not in plan.outdated
    return (
        f"{status}, by {plan.method}, under policy {plan.problem.policy_name}"
        + "; but it falls ever further behind" * drifts
    )


def facts(plan: Result) -> Iterator[tuple[str, str]]:
    """The decision and what follows from it, as (label, sentence)."""
    units, schedule = Units.of(plan), plan.schedule
    length, per = schedule.pattern_length, f"per {units.one}"
    rhythm = "each product is made once in every cycle" if length == 1 else f"the pattern repeats after {length} cycles"
    yield "Cycle", f"T = {figure(plan.cycle_time)} {units.many}; {rhythm}"
    yield "Cost", f"{money(plan.cost)} {per}"
    if (protection := plan.protection) is not None:
        yield (
            "Service",
            f"each product is on time in at least {100 * (plan.problem.service or 0):g}% of cycles. That costs "
            f"{figure(max(plan.protection_cost or 0, 0))} {per} more than the unprotected plan, whose T is "
            f"{figure(protection.plain_cycle_time)}",
        )
    elif plan.lower_bound is not None and (plan.status != "optimal" or plan.problem.max_multiple > 1):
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
    elif plan.problem.max_multiple > 1 and protection is None:
        yield "Saving", "no common cycle fits at all"
    fullest = f" on average, {plan.peak_load:.1%} in the fullest cycle" if length > 1 else " of the cycle"
    risk = f"{chance(plan.overrun_probability)} of cycles overrun"
    if length > 1:
        risk = f"the worst cycle overruns {chance(plan.overrun_probability)} of the time"
    if "overrun risk" in plan.outdated:
        risk = "the risk of an overrun is not known (see the note)"
    yield "Machine", f"busy {plan.load:.1%}{fullest}; {risk}"
    if plan.mean_delay != 0 and "overrun risk" not in plan.outdated:
        late = f"a cycle starts {figure(plan.mean_delay or 0, 2)} {units.many} late on average"
        yield "Delay", "grows without bound (see the warning)" if plan.mean_delay is None else late
    price = f". At the margin, 1% more machine time saves {figure(plan.capacity_price / 100)} {per}"
    yield "Binding", ("; ".join(plan.binding) or "no limit binds") + price * (plan.capacity_price > 0)
    if plan.variables:
        yield "Variables", listing([f"{name} = {figure(value)}" for name, value in plan.variables.items()], 12, 80)
    if active := [f"{name} = {figure(dual)}" for name, dual in plan.duals.items() if dual]:
        yield "Duals", listing(active, 12, 80)


def titled(plan: Result, part: str, title: str) -> str:
    return f"{title} (outdated)" if part in plan.outdated else title


def outcome(check: Check) -> str:
    return "not applicable" if check.passed is None else "passed"


def cost_parts(plan: Result) -> dict[str, float]:
    return {COST_LABELS.get(kind, kind): part for kind, part in plan.costs.items() if part}


def product_cells(plan: Result, most: int) -> dict[str, list[str]]:
    """The first `most` products by column heading, without the columns that this plan has no use for."""
    table, description = plan.products.head(most), plan.problem.description

    def column(name: str) -> list[str]:
        return aligned(table[name].to_numpy())

    def used(name: str) -> bool:
        return bool(plan.products[name].any())

    cells = {"Product": table["product"].tolist(), "Lot": column("lot_size")}
    if plan.problem.max_multiple > 1:
        cells |= {"Every": [str(k) for k in table["multiple"]], "From": [str(offset + 1) for offset in table["offset"]]}
    if used("outsourced_share"):
        cells["Bought"] = [f"{share:.1%}" for share in table["outsourced_share"]]
    if plan.protection is not None:
        cells["Safety"] = column("safety_stock")
    if used("scrapped_units") and "stock curves" not in plan.outdated:
        cells["Scrap"] = column("scrapped_units")
    cells |= {"Start": column("start")} | ({"Setup": column("setup_time")} if used("setup_time") else {})
    if description.process is process or "overrun risk" in plan.outdated:
        times = {"Run": "production_time", "Rework": "rework_time"}
        cells |= {heading: column(name) for heading, name in times.items() if used(name)}
    else:
        for (_, name, on_machine), own in phases_of(plan, first_runs(plan, most)).groupby(
            ["number", "phase", "on_machine"]
        ):
            heading = name[:1].upper() + name[1:] + "*" * (not on_machine)
            while heading in cells or heading in ("Backlog", "Early", "Shipments", "Apart"):
                heading += "'"
            if own["time"].any():
                cells[heading] = aligned(own["time"].to_numpy())
    if used("max_backlog"):
        cells["Backlog"] = column("max_backlog")
    if not description.ships:
        return cells
    if "shipments" in plan.outdated:
        return cells | {"n": [str(n) for n in table["shipments"]]}
    if not description.is_smooth:
        sizes = shipments_of(plan, first_runs(plan, most))["units"]
        return cells | {"Shipments": [_sizes(own.to_numpy()) for _, own in sizes.groupby(level=0)]}
    if description.ships_early:
        cells["Early"] = column("early_shipment_size")
    cells["Shipments"] = [f"{n} x {size}" for n, size in zip(table["shipments"], column("shipment_size"), strict=True)]
    return cells | ({"Apart": column("shipment_interval")} if plan.products["shipments"].max() > 1 else {})


def history_cells(plan: Result, most: int) -> dict[str, list[str]]:
    """The defect rates of each product's past lots; nothing without a history."""
    if plan.inputs.history is None:
        return {}
    table = plan.products.head(most)
    cells = {"Product": table["product"].tolist(), "Past lots": [f"{count:,}" for count in table["history_lots"]]}
    for heading, name in (("Mean defect rate", "history_mean"), ("Standard deviation", "history_deviation")):
        cells[heading] = ["from the table" if np.isnan(share) else f"{share:.2%}" for share in table[name]]
    return cells


def _sizes(units: np.ndarray) -> str:
    if np.ptp(units) <= 1e-9 * units.max():
        return f"{len(units)} x {figure(units[0])}"
    sizes = [figure(size, 3) for size in units.tolist()]
    return " + ".join(sizes if len(sizes) <= 5 else [*sizes[:2], f"({len(sizes) - 3} more)", sizes[-1]])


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
    description = plan.problem.description
    parts = [f"Times are in {Units.of(plan).many}."] if plan.inputs.time_unit else []
    parts.append("Start is when the setup begins in its cycle.")
    if plan.problem.max_multiple > 1:
        parts.append("A product runs in cycle From, and again after Every cycles.")
    phases = description.cycle(plan.inputs.data(index=np.zeros(1, int)), 1).phases
    if not phases[-1].on_machine:
        parts.append("A phase with * leaves the machine free.")
    if plan.protection is not None:
        parts.append("Safety is the stock to keep at the plant.")
    if plan.inputs.has_backorders:
        parts.append("Backlog is the most units that demand waits for.")
    if "shipments" in plan.outdated or not description.ships:
        return " ".join(parts)
    last = "rework" if description.process is process else phases[-1].name
    if description.ships_early:
        when = "during the run" if description.process is process else "as soon as they are made"
        parts.append(f"Early units ship {when}, the other shipments from the end of {last}.")
    elif description.is_smooth:
        parts.append(f"Shipments leave from the end of {last}.")
    else:
        parts.append("Shipments are in the order in which they leave; the page, workbook and JSON have their times.")
    return " ".join(parts)


def options_used(plan: Result) -> dict[str, str | float]:
    unused = () if plan.problem.description.ships else ("shipments", "max_shipments")
    options = {
        name: value
        for name, value in plan.problem.shown_options.items()
        if name not in unused and (value or name not in ("process", "variant"))
    }
    words = {None: "not set", True: "on", False: "off"}
    return {
        "capacity" if name == "capacity" else flag(name): words[value]
        if value is None or isinstance(value, bool)
        else value
        for name, value in options.items()
    }
