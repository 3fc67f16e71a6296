"""Replays a plan as it is written, at the mean defect rates; under formula `exact`, its cost at every rate."""

from dataclasses import dataclass

import numpy as np

from optfpr.domain.defects import quadrature
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.schedule import next_runs
from optfpr.simulation.events import Trace, lot_costs, trace
from optfpr.simulation.lots import lot_batches

MOST_REPLAYED = 5_000  # products


@dataclass(frozen=True)
class Replay:
    """What a replay has found. Each fault is the worst of its kind, as a share of the lot or the cycle; 0 is none."""

    runs: Runs  # those replayed: all the runs of some products
    costs: np.ndarray  # what each adds to the cost per unit time
    plant_shortage: float
    buyer_shortage: float
    leftover: float  # stock at the end of a cycle, against its start
    overlap: float  # over all the runs, whether or not the stock was sampled


def replay(plan: Result) -> Replay:
    """Follow the stock of every product or, in a very large table, of a seeded sample."""
    runs = _sampled_runs(plan)
    planned_opening = plan.products["buyer_opening_stock"].to_numpy()[runs.product]
    planned_by_buyer = opening_stocks_by_buyer(plan)
    planned_backlog = plan.products["max_backlog"].to_numpy()[runs.product]
    fixed_costs = _setup_and_idle_stock_costs(plan, runs)

    # Each of these has an entry for each run. The last three are in units.
    costs, machine_times, opening_stocks = np.empty((3, len(runs)))
    plant_shortages, buyer_shortages, leftovers = np.empty((3, len(runs)))
    for positions, cycle, shipments in lot_batches(plan, runs):
        events = trace(cycle, shipments)
        costs[positions] = lot_costs(events, fixed_costs[positions])
        machine_times[positions] = cycle.machine_time
        opening_stocks[positions] = events.good.before[0] + events.buyer.before[0] + runs.lift[positions]
        plant_shortages[positions] = -events.good.lowest - planned_backlog[positions]
        buyer_shortages[positions] = events.buyer.before[0] - planned_opening[positions]
        for place, buyer in enumerate(events.by_buyer):
            own_shortages = buyer.stock.before[0] - planned_by_buyer[place, runs.product[positions]]
            buyer_shortages[positions] = np.maximum(buyer_shortages[positions], own_shortages)
        leftovers[positions] = _change_over_the_cycle(events)
    if not plan.problem.description.ships:
        plant_shortages = np.maximum(plant_shortages, _missing_at_the_start(plan, runs, opening_stocks))
    if plan.problem.formula == "exact":
        costs, machine_times = _expected_costs_and_machine_times(plan, runs)

    def worst(units: np.ndarray) -> float:
        return float(np.max(units / runs.lot_size, initial=0))

    beyond_planned_time = np.max(machine_times - runs.production_time - runs.rework_time) / runs.cycle_time
    return Replay(
        runs=runs,
        costs=costs / runs.length,
        plant_shortage=worst(plant_shortages),
        buyer_shortage=worst(buyer_shortages),
        leftover=max(worst(leftovers), _mismatch_with_next_runs(runs, opening_stocks)),
        overlap=max(_overlap(plan.pattern), beyond_planned_time),
    )


def opening_stocks_by_buyer(plan: Result) -> np.ndarray:
    """Return the stock that the plan gives each buyer as its product's run starts, by place and product."""
    if plan.buyers is None or plan.inputs.buyers is None:
        return plan.products["buyer_opening_stock"].to_numpy()[None]
    stocks = np.zeros(plan.inputs.buyers.share.shape)
    stocks[plan.inputs.buyers.pairs] = plan.buyers["opening_stock"].to_numpy()
    return stocks


def _sampled_runs(plan: Result) -> Runs:
    """Return all the runs of at most `MOST_REPLAYED` products."""
    product_count = len(plan.products)
    if product_count <= MOST_REPLAYED:
        return plan.pattern
    is_sampled = np.zeros(product_count, bool)
    is_sampled[np.random.default_rng(0).choice(product_count, MOST_REPLAYED, replace=False)] = True
    return plan.pattern.take(np.flatnonzero(is_sampled[plan.pattern.product]))


def costs_and_machine_times(plan: Result, runs: Runs, defects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return what the runs cost with these defect rates, and how long they hold the machine after their setups."""
    costs = np.empty(len(runs))
    machine_times = np.empty(len(runs))
    fixed_costs = _setup_and_idle_stock_costs(plan, runs)
    for positions, cycle, shipments in lot_batches(plan, runs, defects):
        costs[positions] = lot_costs(trace(cycle, shipments), fixed_costs[positions])
        machine_times[positions] = cycle.machine_time
    return costs, machine_times


def _expected_costs_and_machine_times(plan: Result, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
    """Replay the runs at each quadrature node of the defect rate, and return the weighted means."""
    mean_costs = np.zeros(len(runs))
    mean_machine_times = np.zeros(len(runs))
    for rates, weights in quadrature(plan.inputs):
        costs, machine_times = costs_and_machine_times(plan, runs, rates[runs.product])
        mean_costs += weights[runs.product] * costs
        mean_machine_times += weights[runs.product] * machine_times
    return mean_costs, mean_machine_times


def _setup_and_idle_stock_costs(plan: Result, runs: Runs) -> np.ndarray:
    """Return the costs of each run that its events do not show."""
    holding_costs = plan.inputs.mean_by_share(plan.problem.description.opening_held_at)[runs.product]
    return runs.setup_cost + runs.lift * runs.covers * holding_costs


def _missing_at_the_start(plan: Result, runs: Runs, opening_stocks: np.ndarray) -> np.ndarray:
    """Return by how much the plan's stock at time 0 falls short of what each product's first run is to open with."""
    stated = (plan.products["opening_stock"] - plan.products["safety_stock"]).to_numpy()[runs.product]
    demand = plan.made_demand[runs.product]
    left_at_run = stated - demand * (runs.start + runs.setup_time)
    _, first_runs = np.unique(runs.product, return_index=True)
    missing = np.zeros(len(runs))
    missing[first_runs] = (opening_stocks - left_at_run)[first_runs]
    return missing


def _change_over_the_cycle(events: Trace) -> np.ndarray:
    """Return by how many units each lot's stocks end its cycle away from where they began."""
    stocks = events.good, events.defective, events.buyer, *(buyer.stock for buyer in events.by_buyer)
    changes = [np.abs(stock.after[-1] - stock.before[0]) for stock in stocks]
    return np.sum(changes, axis=0)


def _mismatch_with_next_runs(runs: Runs, opening_stocks: np.ndarray) -> float:
    """Return how far a lot is from lasting just until its product's next run, and leaving that run's opening stock."""
    following = next_runs(runs.product)
    run_starts = runs.start + runs.setup_time
    until_next = run_starts[following] - run_starts
    until_next[following <= np.arange(len(runs))] += runs.length  # there the next run is in the next repeat
    in_time = until_next / runs.covers - 1
    in_stock = (opening_stocks[following] - opening_stocks) / runs.lot_size
    return float(np.abs([in_time, in_stock]).max())


def _overlap(runs: Runs) -> float:
    """Return by how much a run reaches into the next one or out of its cycle, at worst and as a share of T."""
    next_starts = np.append(runs.start[1:], np.inf)
    cycle_starts = runs.cycle * runs.cycle_time
    cycle_ends = (runs.cycle + 1) * runs.cycle_time
    too_late = np.max(runs.end - np.minimum(next_starts, cycle_ends))
    too_early = np.max(cycle_starts - runs.start)
    return float(max(too_late, too_early, 0)) / runs.cycle_time


def wrong_setups(plan: Result) -> bool:
    """Return whether any run's setup differs from the changeover from the product before it."""
    changeovers = plan.inputs.changeovers
    if changeovers is None:
        return False
    runs = plan.pattern
    pairs = np.roll(runs.product, 1), runs.product
    costs_agree = np.array_equal(changeovers.cost[pairs], runs.setup_cost)
    times_agree = np.array_equal(changeovers.time[pairs], runs.setup_time)
    return not (costs_agree and times_agree)
