"""A plan's phases and shipments, one by one, as its description gives them."""

import numpy as np
import pandas as pd

from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.simulation.events import departures_of, lots


def first_runs(plan: Result) -> Runs:
    """One run of each product, in the table's order."""
    return plan.pattern.take(np.unique(plan.pattern.product, return_index=True)[1])


def phases_of(plan: Result, runs: Runs) -> pd.DataFrame:
    """A row for each phase of each run, timed from the run's start. The index is the run's position."""
    frames = [
        pd.DataFrame(
            {
                "product": plan.inputs.names[runs.product[index]],
                "number": number,
                "phase": phase.name,
                "start": start + 0.0,
            }
            | {name: getattr(phase, name) + 0.0 for name in ("time", "good", "defective", "cost")}
            | {"on_machine": phase.on_machine},
            index=index,
        )
        for index, cycle, _ in lots(plan, runs)
        for number, (phase, start) in enumerate(zip(cycle.phases, cycle.starts, strict=False))
    ]
    return pd.concat(frames).sort_index(kind="stable")


def shipments_of(plan: Result, runs: Runs) -> pd.DataFrame:
    """A row for each shipment of each run, likewise, and in order of time within the run."""
    run, time, units = departures_of(plan, runs)
    return pd.DataFrame({"product": plan.inputs.names[runs.product[run]], "time": time, "units": units}, index=run)


def shipment_calendar(plan: Result, most: int) -> tuple[pd.DataFrame, int]:
    """The shipments from the pattern's runs in order of time, up to `most`; and how many there are in all."""
    early, table = plan.problem.description.ships_early, plan.products
    counts = (table["trips"] if "trips" in table else table["shipments"] + early).to_numpy(int)[plan.pattern.product]
    runs = plan.pattern.take(np.flatnonzero(np.cumsum(counts) <= most))
    shipments = shipments_of(plan, runs)
    run = shipments.index.to_numpy()
    numbers = shipments.groupby(level=0).cumcount().to_numpy() + 1 - early  # 0 is the early one
    calendar = pd.DataFrame(
        {
            "time": (runs.start + runs.setup_time)[run] + shipments["time"].to_numpy(),
            "product": shipments["product"].to_numpy(),
            "units": shipments["units"].to_numpy(),
            "shipment": [f"{i} of {n}" if i else "early" for i, n in zip(numbers, counts[run] - early, strict=True)],
            "from_cycle": runs.cycle[run] + 1,
        }
    )
    return calendar.sort_values("time", kind="stable"), int(counts.sum())
