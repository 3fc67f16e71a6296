"""Lists a plan's phases and shipments one by one, as the description of its cycle gives them."""

import numpy as np
import pandas as pd

from optfpr.cycle.decisions import listed
from optfpr.cycle.process import process
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.simulation.lots import departures_of, lot_batches


def has_built_in_process(plan: Result) -> bool:
    """Whether a lot's phases are the usual run and rework, and not those of a variant."""
    return plan.problem.description.process is process


def has_varying_lots(plan: Result) -> bool:
    """Whether the cycle is a free sequence of runs, in which a product's lots may differ."""
    return plan.schedule.sequence is not None


def flat_products(plan: Result) -> pd.DataFrame:
    """Return `plan.products` for a file of rows and cells, with a column such as decisions.growth for each decision."""
    if "decisions" not in plan.products:
        return plan.products
    decisions = pd.DataFrame(plan.products["decisions"].tolist()).add_prefix("decisions.")
    return plan.products.drop(columns="decisions").join(decisions)


def first_runs(plan: Result) -> Runs:
    """Return the first run of each product, in the table's order."""
    _, firsts = np.unique(plan.pattern.product, return_index=True)
    return plan.pattern.take(firsts)


def phases_of(plan: Result, runs: Runs) -> pd.DataFrame:
    """Return a row for each phase of each run, timed from the run's start. The index is the run's position."""
    frames = []
    for positions, cycle, _ in lot_batches(plan, runs):
        for number, (phase, start) in enumerate(zip(cycle.phases, cycle.starts, strict=False)):
            # Adding 0.0 makes a float of any whole number that a variant gives.
            columns = {
                "product": plan.inputs.names[runs.product[positions]],
                "number": number,
                "phase": phase.name,
                "start": start + 0.0,
                "time": phase.time + 0.0,
                "good": phase.good + 0.0,
                "defective": phase.defective + 0.0,
                "cost": phase.cost + 0.0,
                "on_machine": phase.on_machine,
            }
            frames.append(pd.DataFrame(columns, index=positions))
    phases = pd.concat(frames).sort_index(kind="stable")
    if listed(plan.problem.description.decisions):  # a product gets empty phases where it has fewer than another
        return phases[phases[["time", "good", "defective", "cost"]].any(axis=1)]
    return phases


def shipments_of(plan: Result, runs: Runs) -> pd.DataFrame:
    """Return a row for each shipment of each run, in order of time from the run's start. The index is the run's."""
    run, time, units, place = departures_of(plan, runs)
    columns = {"product": plan.inputs.names[runs.product[run]], "time": time, "units": units}
    if plan.inputs.buyers is not None:
        columns["buyer"] = plan.inputs.buyers.names[place, runs.product[run]]
    return pd.DataFrame(columns, index=run)


def pattern_shipments(plan: Result, most: int) -> tuple[pd.DataFrame, int]:
    """Return the shipments from the pattern's runs in order of time, and how many there are in all.

    The list covers as many whole runs as have at most `most` shipments together.
    """
    early_count = int(plan.problem.description.ships_early)
    table = plan.products
    trips_by_product = table["trips"] if "trips" in table else table["shipments"] + early_count
    trips = trips_by_product.to_numpy(int)[plan.pattern.product]
    runs = plan.pattern.take(np.flatnonzero(np.cumsum(trips) <= most))

    shipments = shipments_of(plan, runs)
    run = shipments.index.to_numpy()
    to_one_buyer = shipments.groupby([run, shipments["buyer"]] if "buyer" in shipments else run)
    numbers = to_one_buyer.cumcount().to_numpy() + 1 - early_count  # 0 is the early one
    totals = to_one_buyer["time"].transform("size").to_numpy() - early_count
    columns = {
        "time": (runs.start + runs.setup_time)[run] + shipments["time"].to_numpy(),
        "product": shipments["product"].to_numpy(),
        "units": shipments["units"].to_numpy(),
        "shipment": [f"{number} of {n}" if number else "early" for number, n in zip(numbers, totals, strict=True)],
        "from_cycle": runs.cycle[run] + 1,
    }
    if "buyer" in shipments:
        columns["buyer"] = shipments["buyer"].to_numpy()
    return pd.DataFrame(columns).sort_values("time", kind="stable"), int(trips.sum())
