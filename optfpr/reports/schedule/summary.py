"""The sentences and the lists that a schedule's text, page and workbook share."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd

from optfpr.domain.dated_schedule import DatedSchedule, Help
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.situation import WEEK
from optfpr.domain.wording import figure, listing, printable
from optfpr.reports.naming import descriptions_in

Entry = tuple[str, str]  # a label and a sentence
COST_NAMES = {"setup": "setups", "holding": "holding", "shipments": "shipments", "dearer_machines": "dearer machines"}
FEW_SHORTAGES = 8
DAY_FORMAT = "%a %Y-%m-%d"


def period(schedule: DatedSchedule) -> str:
    """Return the first and the last day, in words."""
    days = schedule.situation.days
    return f"{days[0]:{DAY_FORMAT}} to {days[-1]:{DAY_FORMAT}}"


def verdict(schedule: DatedSchedule) -> str:
    """Say whether anything runs short."""
    short = schedule.shortages["product"].unique()
    if not len(short):
        return "no shortage"
    if len(short) == 1:
        return f"{printable(short[0], 40)} runs short"
    return f"{len(short):,} of {len(schedule.situation.names):,} products run short"


def lateness_unit(schedule: DatedSchedule) -> str:
    return "in backorder costs" if schedule.problem.products.has_backorders else "unit-weeks"


def about_shortages(schedule: DatedSchedule) -> Iterator[Entry]:
    """Yield how late the schedule is, whether that could be avoided, and what would help."""
    if not len(schedule.shortages):
        return
    text = f"{figure(schedule.lateness)} {lateness_unit(schedule)}, the least that the search found."
    proved = schedule.shortages["product"][schedule.shortages["unavoidable"]].unique().tolist()
    if proved:
        text += f" Even with nothing else made, {listing(proved, 8)} would run short (proved)."
    elif schedule.is_unavoidable:
        text += " Some shortage is unavoidable, as the machine lacks the hours (proved)."
    yield "Lateness", text
    for number, remedy in enumerate(schedule.remedies):
        yield "" if number else "Would help", _remedy_text(remedy)
    deepest = schedule.shortages.groupby("product", sort=False)["most_units"].max()
    amounts = [f"{np.ceil(units):,.0f} of {name}" for name, units in deepest.items()]
    yield "" if schedule.remedies else "Would help", f"Get stock from elsewhere in time: {listing(amounts, 8, 60)}."


def _remedy_text(remedy: Help) -> str:
    flags = [
        f'--{name} "{value}"' if " " in value else f"--{name} {value}"
        for name, values in remedy.options.items()
        for value in ([values] if isinstance(values, str) else values)
    ]
    outcome = f"lateness {figure(remedy.lateness)}" if remedy.lateness else "no shortage"
    return f"{remedy.text} (tried: {outcome}): {' '.join(flags)}"


def facts(schedule: DatedSchedule) -> Iterator[Entry]:
    """Yield what the schedule costs and takes, and how it stands to the wheel and the safety stock."""
    weeks = schedule.situation.until / WEEK
    parts = [f"{COST_NAMES[kind]} {figure(cost)}" for kind, cost in schedule.costs.items() if cost]
    in_parts = f": {', '.join(parts)}" if parts else ""
    yield (
        "Cost",
        f"{figure(schedule.cost, 5)} in {weeks:.3g} weeks, or {figure(schedule.cost / weeks)} a week{in_parts}",
    )
    loads = [f"{use.machine} {use.load:.0%}".strip() for use in schedule.machines]
    runs = f"{len(schedule.calendar):,} run{'' if len(schedule.calendar) == 1 else 's'}"
    yield "Load", f"{runs}, with {schedule.setup_hours:,.1f} hours of setups; busy {listing(loads, 12)}"
    if (wheel := schedule.wheel) is not None:
        weeks_per_unit = schedule.situation.lines[0].weeks_per_unit
        plans = wheel.machines if isinstance(wheel, PlantResult) else {"": wheel}
        cycles = [f"{name} {plan.cycle_time * weeks_per_unit:.3g}".strip() for name, plan in plans.items()]
        per_week = (wheel.cost - wheel.z1 + _table_safety_stock_cost(schedule)) / weeks_per_unit
        yield "Wheel", f"T = {listing(cycles, 12)} weeks; it costs {figure(per_week)} a week under steady demand"
    if len(dips := schedule.below_safety_stock):
        last = dips["end"].max()
        names = listing(dips["product"].unique().tolist(), 8)
        yield "Safety stock", f"is drawn on for {names}, at times up to {last:{DAY_FORMAT}}"


def _table_safety_stock_cost(schedule: DatedSchedule) -> float:
    """Return the cost of holding the table's safety stock, which a wheel counts in z1 and a schedule as holding."""
    products = schedule.problem.products
    return float(products["holding_cost"] @ products.built_in("safety_stock"))


def about_changes(schedule: DatedSchedule) -> str:
    """Count the changes from the last schedule, by their kind."""
    assert schedule.changes is not None
    assert schedule.situation.previous is not None
    source = schedule.situation.previous.source
    counts = [f"{count:,} {kind}" for kind, count in schedule.changes["change"].value_counts().items()]
    return f"Changes from {source}: {', '.join(counts) or 'none'}"


def _named(schedule: DatedSchedule, frame: pd.DataFrame) -> dict[str, object]:
    """Return the first columns of a list: the product, any description, and the machine where there are several."""
    columns: dict[str, object] = {"Product": frame["product"]}
    if described := descriptions_in(schedule.problem.products):
        columns["Description"] = frame["product"].map(lambda name: described.get(name, ""))
    if "machine" in frame:
        columns["Machine"] = frame["machine"].fillna("")
    return columns


def shortage_list(schedule: DatedSchedule, shortages: pd.DataFrame) -> pd.DataFrame:
    """Return some shortages, or times below the safety stock, as people read them."""
    columns = {"From": shortages["start"], "To": shortages["end"], "Most units": np.ceil(shortages["most_units"])}
    return pd.DataFrame(_named(schedule, shortages) | columns)


def short_products(schedule: DatedSchedule) -> pd.DataFrame:
    """Return the shortages. If they are many, a row stands for all of one product's, from the first to the last."""
    shortages = schedule.shortages
    if len(shortages) <= FEW_SHORTAGES or shortages["product"].is_unique:
        return shortage_list(schedule, shortages)
    figures = {"start": ("start", "min"), "end": ("end", "max"), "most_units": ("most_units", "max")}
    by_product = shortages.groupby("product", sort=False).agg(**figures, count=("end", "size")).reset_index()
    rows = shortage_list(schedule, by_product).rename(columns={"From": "First from", "To": "Last to"})
    return rows.assign(Times=by_product["count"])


def by_machine(schedule: DatedSchedule, runs: pd.DataFrame) -> pd.DataFrame:
    """Return some rows of `run_list` machine by machine."""
    if "Machine" not in runs:
        return runs
    order = [use.machine for use in schedule.machines]
    return runs.sort_values("Machine", key=lambda names: names.map(order.index), kind="stable")


def run_list(schedule: DatedSchedule) -> pd.DataFrame:
    """Return the runs as people read them."""
    runs = schedule.calendar
    columns = _named(schedule, runs) | {"Units": runs["units"]}
    if (runs["units"] != runs["good_units"]).any():
        columns["Good units"] = runs["good_units"]
    columns |= {"Setup starts": runs["start"], "Run starts": runs["run_start"], "Ends": runs["end"]}
    if "is_fixed" in runs and runs["is_fixed"].any():
        has_begun = schedule.situation.timeline.seconds(runs["start"]) < 0
        under_way = (runs["good_units"] - runs["made_before"]).map("under way, {:,.0f} to go".format)
        columns["State"] = under_way.where(has_begun, np.where(runs["is_fixed"], "frozen", ""))
    return pd.DataFrame(columns)


def shipment_list(schedule: DatedSchedule) -> pd.DataFrame:
    shipments = schedule.shipment_calendar
    return pd.DataFrame(_named(schedule, shipments) | {"Units": shipments["units"], "Leaves": shipments["time"]})


def change_list(schedule: DatedSchedule) -> pd.DataFrame:
    """Return the changes from the last schedule as people read them."""
    changes = schedule.changes
    assert changes is not None
    columns = _named(schedule, changes) | {"Change": changes["change"]}
    if "machine" in changes:
        columns["Was on"] = changes["machine_before"].where(changes["machine_before"] != changes["machine"]).fillna("")
    columns |= {"Setup starts": changes["start"], "Was": changes["start_before"]}
    return pd.DataFrame(columns | {"Units": changes["units"], "Were": changes["units_before"]})


def weeks(schedule: DatedSchedule) -> Iterator[tuple[pd.Timestamp, np.ndarray]]:
    """Yield the first day of each week from the start on, and a mask of the runs that hold a machine in it."""
    situation = schedule.situation
    starts, ends = (situation.timeline.seconds(schedule.calendar[name]) for name in ("start", "end"))
    for first_day in situation.days[::7]:
        opens, closes = situation.timeline.seconds([first_day, first_day + timedelta(days=7)])
        yield first_day, (starts < closes) & ((ends > opens) | (starts >= opens))
