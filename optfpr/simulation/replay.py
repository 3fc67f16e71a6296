"""Replays a plan as it is written, at the mean defect rates; under formula `exact`, its cost at every rate."""

from dataclasses import dataclass

import numpy as np

from optfpr.domain.defects import quadrature
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.schedule import next_runs
from optfpr.simulation.events import lot_costs, lots, trace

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


def drawn(plan: Result, runs: Runs, defects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the runs cost with these defect rates, and how long they hold the machine after their setups."""
    (costs, work), fixed = np.empty((2, len(runs))), _fixed_costs(plan, runs)
    for index, cycle, shipments in lots(plan, runs, defects):
        costs[index], work[index] = lot_costs(trace(cycle, shipments), fixed[index]), cycle.machine_time
    return costs, work


def _fixed_costs(plan: Result, runs: Runs) -> np.ndarray:
    return (
        runs.setup_cost + runs.lift * runs.covers * plan.inputs[plan.problem.description.opening_held_at][runs.product]
    )


def wrong_setups(plan: Result) -> bool:
    """Whether any setup is not the one that follows the product before it."""
    runs, changeovers = plan.pattern, plan.inputs.changeovers
    return changeovers is not None and any(
        (changeovers.cost[before, product], changeovers.time[before, product]) != (cost, time)
        for before, product, cost, time in zip(
            np.roll(runs.product, 1), runs.product, runs.setup_cost, runs.setup_time, strict=True
        )
    )


def replay(plan: Result) -> Replay:
    """Follow the stock of every product or, in a very large table, of a seeded sample."""
    count, runs = len(plan.products), plan.pattern
    if count > MOST_REPLAYED:
        sample = np.zeros(count, bool)
        sample[np.random.default_rng(0).choice(count, MOST_REPLAYED, replace=False)] = True
        runs = runs.take(np.flatnonzero(sample[runs.product]))
    opening, backlog = (plan.products[name].to_numpy()[runs.product] for name in ("buyer_opening_stock", "max_backlog"))
    (costs, work, level), worst, fixed = np.empty((3, len(runs))), np.zeros(3), _fixed_costs(plan, runs)
    for index, cycle, shipments in lots(plan, runs):
        events = trace(cycle, shipments)
        costs[index], work[index] = lot_costs(events, fixed[index]), cycle.machine_time
        level[index] = events.good.before[0] + events.buyer.before[0] + runs.lift[index]
        faults = (
            -events.good.lowest - backlog[index],
            events.buyer.before[0] - opening[index],
            sum(np.abs(stock.after[-1] - stock.before[0]) for stock in (events.good, events.defective, events.buyer)),
        )
        worst = np.maximum(worst, np.max(faults / runs.lot_size[index], axis=1))
    if plan.problem.formula == "exact":  # an expectation, so replay each outcome of the defect rate
        outcomes = (
            weight[runs.product] * drawn(plan, runs, rate[runs.product]) for rate, weight in quadrature(plan.inputs)
        )
        costs, work = np.sum(list(outcomes), axis=0)
    too_long = np.max(work - runs.production_time - runs.rework_time) / runs.cycle_time
    following, begins = next_runs(runs.product), runs.start + runs.setup_time
    until_next = begins[following] - begins + runs.length * (following <= np.arange(len(runs)))
    mismatches = until_next / runs.covers - 1, (level[following] - level) / runs.lot_size
    leftover = float(max(worst[2], np.abs(mismatches).max()))
    return Replay(
        runs, costs / runs.length, float(worst[0]), float(worst[1]), leftover, max(_overlap(plan.pattern), too_long)
    )


def _overlap(runs: Runs) -> float:
    """By how much a run reaches into the next one, or out of its cycle."""
    free_until = np.minimum(np.append(runs.start[1:], np.inf), (runs.cycle + 1) * runs.cycle_time)
    late, early = np.max(runs.end - free_until), np.max(runs.cycle * runs.cycle_time - runs.start)
    return float(max(late, early, 0)) / runs.cycle_time
