"""Replays a plan as it is written, at the mean defect rates."""

from dataclasses import dataclass, replace

import numpy as np

from optfpr.cycle.geometry import Rates, cycle_of
from optfpr.cycle.policies.base import Timetable
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.simulation.events import Lots, lot_costs, traces

MOST_REPLAYED = 5_000


@dataclass(frozen=True)
class Replay:
    """Faults are the worst found, as shares of the lot or of the cycle; 0 is none."""

    runs: Runs  # those replayed: all the runs of some products
    costs: np.ndarray  # what each adds to the cost per unit time
    plant_shortage: float
    buyer_shortage: float
    leftover: float  # stock at the end of a cycle, against its start
    overlap: float  # over all the runs, whether or not the stock was sampled


def planned_lots(plan: Result, runs: Runs) -> Lots:
    index = runs.product
    rates = Rates(*(values[index] for values in plan.inputs.rates(plan.schedule.outsourced)))
    timetable = Timetable(*(plan.products[name].to_numpy()[index] for name in Timetable._fields))
    shipments = runs.shipments * plan.problem.delivery.ships
    return Lots(index, runs.covers, runs.lot_size, shipments, runs.setup_cost, rates, timetable)


def drawn_costs(plan: Result, lots: Lots, defect_rates: np.ndarray) -> np.ndarray:
    """What the lots cost with other defect rates, the shipments re-timed by the policy's rule."""
    policy, rates = plan.problem.delivery, lots.rates._replace(defect_rate=defect_rates)
    timetable = policy.timetable(cycle_of(rates, lots.length), lots.shipments)
    costs = np.empty(len(defect_rates))
    for index, batch, events in traces(replace(lots, rates=rates, timetable=timetable), policy):
        costs[index] = lot_costs(batch, events, plan.inputs, policy)
    return costs


def replay(plan: Result) -> Replay:
    """Follow the stock of every product or, in a very large table, of a seeded sample."""
    count, policy = len(plan.products), plan.problem.delivery
    sample = np.random.default_rng(0).choice(count, MOST_REPLAYED, replace=False) if count > MOST_REPLAYED else None
    runs = plan.pattern if sample is None else plan.pattern.take(np.flatnonzero(np.isin(plan.pattern.product, sample)))
    lots = planned_lots(plan, runs)
    costs, worst = np.empty(len(lots.product)), np.zeros(3)
    for index, batch, events in traces(lots, policy):
        costs[index] = lot_costs(batch, events, plan.inputs, policy) / runs.length
        faults = (
            -events.good.min(axis=0),
            -(events.buyer - events.shipped).min(axis=0),
            np.abs(events.good[-1]) + np.abs(events.defective[-1]) + np.abs(events.buyer[-1] - events.buyer[0]),
        )
        worst = np.maximum(worst, np.max(faults / batch.size, axis=1))
    return Replay(runs, costs, float(worst[0]), float(worst[1]), float(worst[2]), _overlap(plan.pattern, plan.inputs))


def _overlap(runs: Runs, inputs: Products) -> float:
    """By how much a run reaches into the next one, or out of its cycle."""
    defects, making, reworking = (
        inputs[name][runs.product] for name in ("defect_rate", "production_rate", "rework_rate")
    )
    end = runs.start + runs.setup_time + runs.lot_size * (1 / making + defects / reworking)
    free_until = np.minimum(np.append(runs.start[1:], np.inf), (runs.cycle + 1) * runs.cycle_time)
    return float(np.max([end - free_until, runs.cycle * runs.cycle_time - runs.start], initial=0)) / runs.cycle_time
