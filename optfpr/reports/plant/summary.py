"""Sums up a plant's plan in a planner's words. The terminal, the page and the workbook all say it this way."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, gap_text, listing, printable
from optfpr.domain.working_time import WEEKS
from optfpr.reports import summary
from optfpr.reports.formatting import money
from optfpr.reports.time_scale import TimeScale

_MOST_MOVES = 12  # that a sentence names


def any_plan(plant: PlantResult) -> Result:
    """Return one machine's plan, for what all have in common, such as the time unit."""
    return next(iter(plant.machines.values()))


def cycle_scale(plant: PlantResult) -> TimeScale:
    """Return a unit that is as long on every machine, as a working day is not: weeks, unless the plan's is shorter."""
    plan = any_plan(plant)
    if plan.inputs.time_unit in WEEKS:
        return TimeScale("week", "weeks", WEEKS[plan.inputs.time_unit])
    return TimeScale.of(plan)


def verdict(plant: PlantResult) -> str:
    """Say how good the plan is known to be."""
    if plant.status == "optimal":
        status = "optimal over all assignments (proved)"
    elif plant.gap is None:
        status = "the best found (not proved)"
    else:
        status = f"the best found, within {gap_text(plant.gap)} of the bound"
    return f"{status}, under policy {plant.problem.policy_name}"


def decision(plant: PlantResult) -> Iterator[tuple[str, str]]:
    """Say what the plan costs and what it changes, in pairs of a label and a sentence."""
    per_time = summary.per_time(any_plan(plant))
    yield "Cost", f"{money(plant.cost)} {per_time}"
    moves = [
        f"{printable(name, 40)} ({printable(old, 20)} to {printable(new, 20)})" for name, old, new in plant.moved.values
    ]
    if moves:
        yield "Moved", f"{len(moves):,} of {len(plant.assignment):,} products: {listing(moves, _MOST_MOVES, 90)}"
    else:
        yield "Moved", "none: each product is on the first machine that the table gives it"
    if plant.table_assignment_cost is None and not plant.is_extended:
        yield "Saving", "with each product on its first machine, no plan was found"
    elif moves and plant.table_assignment_cost and plant.saving is not None:
        share = plant.saving / plant.table_assignment_cost
        before = f"with each product on its first machine, the plant costs {money(plant.table_assignment_cost)}"
        yield "Saving", f"{figure(plant.saving)} {per_time} ({gap_text(share)}): {before}"
    if plant.empty_machines:
        yield "Empty", listing(plant.empty_machines, 20)


def facts(plant: PlantResult) -> Iterator[tuple[str, str]]:
    """Say what is proved about the plan, and what an extension has chosen."""
    if plant.lower_bound is not None and plant.status != "optimal":
        bound = f"no assignment costs less than {money(plant.lower_bound)}"
        if plant.problem.has_targets:
            bound += ", before any safety stock for the targets"
        yield "Bound", f"{bound}; a gap of {gap_text(plant.gap or 0)} of the cost that the cycles affect"
    if plant.variables:
        yield "Variables", listing([f"{name} = {figure(value)}" for name, value in plant.variables.items()], 12, 80)


def checks(plant: PlantResult) -> Iterator[tuple[str, str]]:
    """Yield the name and the outcome of the plant's own checks, and then of those that the wheels have passed."""
    for check in plant.checks:
        yield check.name, check.detail
    machines_by_check: dict[str, list[str]] = {}
    for machine, plan in plant.machines.items():
        for check in plan.checks:
            if check.passed:
                machines_by_check.setdefault(check.name.replace("_", " "), []).append(machine)
    for name, machines in machines_by_check.items():
        yield name, "on every machine" if len(machines) == len(plant.machines) else f"on {listing(machines, 20)}"


def machine_table(plant: PlantResult) -> pd.DataFrame:
    """Return a row for each machine that makes anything, with its load, its cycle and its cost."""
    plans = list(plant.machines.values())
    scale = cycle_scale(plant)
    columns: dict[str, Any] = {
        "Machine": list(plant.machines),
        "Products": [len(plan.products) for plan in plans],
        "Load": [plan.load for plan in plans],
        scale.heading("Cycle"): [plan.cycle_time * scale.factor for plan in plans],
        f"Cost {summary.per_time(plans[0])}": [plan.cost for plan in plans],
    }
    hours = [plan.inputs.working_time.count("hour", "week") for plan in plans]
    if all(hours) and len(set(hours)) > 1:
        columns["Hours a week"] = hours
    if any(plan.overrun_probability for plan in plans):
        columns["Overrun probability"] = [plan.overrun_probability for plan in plans]
    if any(plan.capacity_price for plan in plans):
        columns["1% more time saves"] = [plan.capacity_price / 100 for plan in plans]
    return pd.DataFrame(columns)


def in_per_cent(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table of machines with its shares as text."""
    shares = [name for name in ("Load", "Overrun probability") if name in table]
    return table.assign(**{name: table[name].map("{:.1%}".format) for name in shares})


def assignment_table(plant: PlantResult) -> pd.DataFrame:
    """Return a row for each product, with its machine, the one that it has moved from, and the others that it has."""
    table = plant.problem.products
    chosen = np.array(list(plant.assignment.values()), object)
    others: list[list[str]] = [[] for _ in chosen]
    for machine in table.machines:
        for position in machine.positions[chosen[machine.positions] != machine.name].tolist():
            others[position].append(machine.name)
    columns = {"Product": table.names}
    if "description" in table.labels:
        columns["Description"] = table.labels["description"]
    first = table.labels["machine"]
    columns |= {"Machine": chosen, "Moved from": np.where(first != chosen, first, "")}
    return pd.DataFrame(columns | {"Can also run on": [", ".join(names) for names in others]})


def machine_facts(plan: Result) -> list[tuple[str, str]]:
    """Say what one machine's wheel is, and which of its limits bind."""
    entries = [*summary.decision(plan), *summary.facts(plan)]
    return [(label, text) for label, text in entries if label not in ("Bound", "Upside")]
