"""Replays a plan as it is written, at the mean defect rates."""

from dataclasses import dataclass

import numpy as np

from optfpr.domain.cycle import Rates, cycle_of
from optfpr.domain.plan import Plan
from optfpr.domain.policies.base import Timetable
from optfpr.simulation.events import Lots, lot_costs, traces

MOST_REPLAYED = 5_000


@dataclass(frozen=True)
class Replay:
    """Faults are the worst found, as shares of the lot or of the cycle; 0 is none."""

    products: np.ndarray  # the positions of those replayed
    costs: np.ndarray  # theirs, per unit time
    plant_shortage: float
    buyer_shortage: float
    leftover: float  # stock at the end of a cycle, against its start
    overlap: float  # over all the runs, whether or not the stock was sampled


def planned_lots(plan: Plan, index: np.ndarray) -> Lots:
    """The lots of the products at `index`, taken from the plan's own table."""

    def column(name: str) -> np.ndarray:
        return plan.products[name].to_numpy()[index]

    rates = Rates(*(values[index] for values in plan.inputs.rates(plan.products["outsourced_share"].to_numpy())))
    timetable = Timetable(*map(column, Timetable._fields))
    return Lots(index, column("multiple") * plan.cycle_time, column("lot_size"), column("shipments"), rates, timetable)


def drawn_costs(plan: Plan, lots: Lots, defect_rates: np.ndarray) -> np.ndarray:
    """What the lots cost with other defect rates, the shipments re-timed by the policy's rule."""
    policy, rates = plan.problem.delivery, lots.rates._replace(defect_rate=defect_rates)
    timetable = policy.timetable(cycle_of(rates, lots.length), lots.shipments)
    costs = np.empty(len(defect_rates))
    for index, batch, events in traces(
        Lots(lots.product, lots.length, lots.size, lots.shipments, rates, timetable), policy
    ):
        costs[index] = lot_costs(batch, events, plan.inputs, policy)
    return costs


def replay(plan: Plan) -> Replay:
    """Follow the stock of every product or, in a very large table, of a seeded sample."""
    count, policy = len(plan.products), plan.problem.delivery
    sample = np.random.default_rng(0).choice(count, MOST_REPLAYED, replace=False) if count > MOST_REPLAYED else None
    lots = planned_lots(plan, np.arange(count) if sample is None else np.sort(sample))
    costs, worst = np.empty(len(lots.product)), np.zeros(3)
    for index, batch, events in traces(lots, policy):
        costs[index] = lot_costs(batch, events, plan.inputs, policy) / batch.length
        faults = (
            -events.good.min(axis=0),
            -(events.buyer - events.shipped).min(axis=0),
            np.abs(events.good[-1]) + np.abs(events.defective[-1]) + np.abs(events.buyer[-1] - events.buyer[0]),
        )
        worst = np.maximum(worst, np.max(faults / batch.size, axis=1))
    return Replay(lots.product, costs, float(worst[0]), float(worst[1]), float(worst[2]), _overlap(plan))


def _overlap(plan: Plan) -> float:
    table, inputs = plan.products, plan.inputs
    start, lot, multiple, offset = (table[name].to_numpy() for name in ("start", "lot_size", "multiple", "offset"))
    end = (
        start
        + inputs["setup_time"]
        + lot / inputs["production_rate"]
        + lot * inputs["defect_rate"] / inputs["rework_rate"]
    )
    order, worst = np.argsort(start, kind="stable"), -float(start.min())
    for cycle in range(multiple.max()):
        running = order[(cycle % multiple == offset)[order]]
        worst = np.max(end[running] - np.append(start[running][1:], plan.cycle_time)[: len(running)], initial=worst)
    return float(worst) / plan.cycle_time
