"""Works a method's answer out into a plan: lots, times, costs and risk."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from optfpr.costs.bound import any_schedule_bound
from optfpr.costs.kinds import expected, gathered, lots_of, product_costs
from optfpr.costs.terms import Terms
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.parts import Shipment, Value, total
from optfpr.cycle.shipped import Shipped
from optfpr.domain.errors import CheckError
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.schedule import Schedule
from optfpr.limits.machine.delay import mean_delay
from optfpr.limits.windows import Limits
from optfpr.simulation.events import departures
from optfpr.simulation.shortfalls import simulated_delay
from optfpr.solvers.task import Answer, Task

_ONLY_IF_USED = ("scrap", "backorders")
_LAST = ("scrapped_units", "max_backlog", "opening_stock")  # the columns of the first release keep their places


def assemble(task: Task, answer: Answer) -> Result:
    """Return the unchecked plan that an answer stands for."""
    problem = task.problem
    schedule = answer.schedule
    if not schedule.is_sound:
        raise CheckError(
            f"The answer from {answer.method} is no plan: T = {schedule.cycle_time}. Try another --method."
        )
    plan = drafted(problem, answer)
    loads = limits_of(task, answer).cycle_loads(schedule)
    delay, figures = mean_delay(loads), dict[str, Any]()
    if delay is not None and len(plan.pattern.stretches()[1]) > plan.pattern.cycles and plan.inputs.varies:
        delay = max(delay, simulated_delay(plan) / schedule.cycle_time)  # idle time helps only what comes before it
    if task.has_closed_form and problem.formula not in PAPER_FORMULAS:
        products, terms = problem.products, task.terms
        if products.changeovers is not None:  # a freer schedule may have another order, too
            free = replace(products, changeovers=replace(products.changeovers, order=None))
            terms = Terms.of(problem, products=free)
        figures["any_schedule_bound"] = min(plan.cost, terms.z1 + any_schedule_bound(terms).cost)
        figures["common_cycle_cost"] = answer.common_cycle_cost and max(plan.cost, answer.common_cycle_cost)
    return replace(
        plan,
        capacity_price=_capacity_price(task, answer),
        overrun_probability=max(1 - load.at_most(problem.max_load) for load in loads),
        mean_delay=None if delay is None else delay * schedule.cycle_time,
        **figures,
    )


def limits_of(task: Task, answer: Answer) -> Limits:
    if task.has_closed_form:
        return task.terms.limits
    return Limits(task.problem, answer.schedule.outsourced, answer.readback.inputs if answer.readback else None)


def drafted(problem: Problem, answer: Answer) -> Result:
    """The plan without its risks, which is quick enough for a search."""
    schedule, readback = answer.schedule, answer.readback
    inputs = problem.products if readback is None else readback.inputs
    if schedule.sequence is None:
        columns, by_kind = _columns_and_costs(problem, inputs, schedule)
    else:
        columns, by_kind, pattern = _varying(problem, inputs, schedule)
    costs = {kind: float(np.sum(part)) for kind, part in by_kind.items()} | {"extra": 0.0}
    if readback is not None:
        costs = costs | {"extra": readback.costs["extra"]} if schedule.sequence is not None else dict(readback.costs)
        columns |= readback.columns
        # What an extension adds belongs to no one product, so they share it as they do the rest.
        own = columns["cost"]
        shared = (sum(costs.values()) - own.sum()) * (own / own.sum() if own.sum() else 1 / len(own))
        columns |= {"cost": own + shared, "shared_cost": shared + 0 * own}
    if schedule.sequence is None:
        durations = columns["setup_time"] + columns["production_time"] + columns["rework_time"]
        columns["start"] = schedule.starts(durations, inputs.order)
        pattern = _runs(schedule, columns | {"setup_cost": inputs["setup_cost"]}, inputs.order)
    first_run = np.full(len(inputs), np.inf)
    np.minimum.at(first_run, pattern.product, pattern.start + pattern.setup_time)
    until_then = inputs.data(schedule.outsourced)["demand"] * first_run
    columns["opening_stock"] = np.maximum(columns["opening_stock"] + until_then, 0) + columns["safety_stock"]
    if "description" in inputs.labels:
        columns["description"] = inputs.labels["description"]
    costs = {kind: part for kind, part in costs.items() if part or kind not in _ONLY_IF_USED}
    cost, loads = sum(costs.values()), np.bincount(pattern.cycle, pattern.busy, pattern.cycles) / schedule.cycle_time
    return Result(
        problem=problem,
        status=answer.status,
        method=answer.method,
        cycle_time=schedule.cycle_time,
        cost=cost,
        lower_bound=None if answer.lower_bound is None else min(answer.lower_bound, cost),
        costs=costs,
        load=float(loads.mean()),
        peak_load=float(loads.max()),
        capacity_price=0.0,
        overrun_probability=0.0,
        products=pd.DataFrame(columns),
        inputs=inputs,
        schedule=schedule,
        variables={} if readback is None else readback.variables,
        duals={} if readback is None else readback.duals,
        pattern=pattern,
    )


def _columns_and_costs(
    problem: Problem, inputs: Products, schedule: Schedule
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    description, count, lots = problem.description, len(inputs), lots_of(problem, inputs, schedule)
    costing = partial(product_costs, problem)
    if problem.formula == "exact":
        by_kind, busy = (expected(problem, inputs, schedule, measure) for measure in (costing, _machine_times))
    else:
        by_kind, busy = (gathered(lots, count, measure) for measure in (costing, _machine_times))
    figures = gathered(lots, count, partial(_figures, description))
    columns = {
        "product": inputs.names,
        "lot_size": figures.pop("lot_size"),
        "shipments": schedule.shipments * description.ships,
        "multiple": schedule.multiples,
        "offset": schedule.offsets,
        "start": 0.0,
        "setup_time": inputs["setup_time"],
        **busy,
        "outsourced_share": schedule.outsourced,
        **{name: figures.pop(name) for name in list(figures) if name not in _LAST},
        "cost": sum(by_kind.values()),
        **figures,
        "safety_stock": inputs.built_in("safety_stock"),
    }
    if (history := inputs.history) is not None:
        past = {"history_mean": history.mean, "history_deviation": history.deviation}
        columns |= {"history_lots": history.counts} | {k: np.where(history.counts, v, np.nan) for k, v in past.items()}
    return columns, by_kind


def _varying(
    problem: Problem, inputs: Products, schedule: Schedule
) -> tuple[dict[str, Any], dict[str, np.ndarray], Runs]:
    """Each run is worked out like a product with a cycle of its own. A product then shows its mean lot."""
    sequence, covers = schedule.sequence, schedule.shares * schedule.cycle_time
    assert sequence is not None and schedule.phases is not None  # noqa: PT018
    table, n, none = inputs.by_run(sequence), schedule.shipments[sequence], np.zeros(len(sequence), int)
    own, by_kind = _columns_and_costs(problem, table, Schedule(1.0, n, covers, none, 0.0 * none))
    runs = pd.DataFrame(own | {"multiple": 1})
    runs["start"] = schedule.phases * schedule.cycle_time + own["setup_time"][0] - own["setup_time"]
    lift = (runs.groupby(sequence)["opening_stock"].transform("max") - runs["opening_stock"]).to_numpy()
    held_at = problem.description.opening_held_at
    by_kind[held_at.removesuffix("_cost")] = by_kind[held_at.removesuffix("_cost")] + lift * table[held_at]
    by_kind = {kind: part * schedule.shares for kind, part in by_kind.items()}
    runs["cost"], runs["peak_stock"] = (
        sum(by_kind.values()),
        runs["peak_stock"] + lift * (not problem.description.ships),
    )
    runs["largest_shipment"] = runs.get("largest_shipment", runs[["shipment_size", "early_shipment_size"]].max(axis=1))
    ways = {name: "mean" if runs[name].dtype == float else "first" for name in runs} | {"start": "first", "cost": "sum"}
    ways |= dict.fromkeys(("peak_stock", "opening_stock", "buyer_opening_stock", "largest_shipment"), "max")
    columns = {name: values.to_numpy() for name, values in runs.groupby(sequence).agg(ways).items()}
    figures = {
        name: runs[name].to_numpy() for name in ("start", "setup_time", "production_time", "rework_time", "lot_size")
    }
    pattern = Runs(
        schedule.cycle_time,
        1,
        sequence,
        none,
        setup_cost=table["setup_cost"],
        covers=covers,
        shipments=n,
        lift=lift,
        **figures,
    )
    return columns | {"product": inputs.names, "run_count": np.bincount(sequence)}, by_kind, pattern


def _machine_times(stock: Stock, n: Value) -> dict[str, Value]:
    later = total(phase.time for phase in stock.cycle.phases[1:] if phase.on_machine)
    return {"production_time": stock.cycle.phases[0].time, "rework_time": later}


def _figures(description: Description, stock: Stock, n: Value) -> dict[str, Value]:
    cycle, nothing = stock.cycle, Shipment(0, 0)
    early, regular = stock.listed[0] if description.ships_early else nothing, (nothing, *stock.listed)[-1]
    if isinstance(stock, Shipped) and not description.is_smooth:
        regular = _as_one_series(stock)
    lost = cycle.lot_size - cycle.good_units
    return {
        "lot_size": cycle.lot_size,
        "peak_stock": stock.peak,
        "early_shipment_time": early.time,
        "early_shipment_size": early.units,
        "first_shipment_time": regular.time,
        "shipment_interval": regular.every,
        "shipment_size": regular.units,
        "buyer_opening_stock": stock.buyer_opening,
        "scrapped_units": np.where(lost > 1e-12 * cycle.lot_size, lost, 0),
        "max_backlog": stock.backlog,
        "opening_stock": stock.opening,  # at the start of the run, so far
    } | ({} if description.is_smooth else {"largest_shipment": stock.largest, "trips": stock.trips})


def _as_one_series(stock: Shipped) -> Shipment:
    """Its size and interval are NaN unless they are the same throughout."""
    time, units, _ = departures(stock.cycle, stock.shipments)
    gaps = np.diff(time, axis=0) if len(time) > 1 else np.array([stock.listed[0].every + 0 * time[0]])
    size, every = (np.where(np.ptp(v, axis=0) <= 1e-9 * v.max(axis=0), v[0], np.nan) for v in (units, gaps))
    return Shipment(time[0], size, every=every)


def _capacity_price(task: Task, answer: Answer) -> float:
    if answer.capacity_price is not None:
        return answer.capacity_price
    return task.terms.capacity_price(answer.schedule) if task.has_closed_form else 0.0


def _runs(schedule: Schedule, columns: Mapping[str, np.ndarray], order: np.ndarray | None) -> Runs:
    """Each product's run, once for each cycle of the pattern that it is in."""
    count, length = len(schedule.multiples), schedule.pattern_length
    own = {name: columns[name] for name in ("setup_time", "setup_cost", "production_time", "rework_time", "lot_size")}
    own |= {
        "covers": schedule.own_cycles,
        "shipments": schedule.shipments,
        "start": columns["start"],
        "lift": np.broadcast_to(0.0, count),
    }
    runs = Runs(schedule.cycle_time, length, np.arange(count), schedule.offsets, **own)
    if length == 1:
        return runs if order is None else runs.take(order)
    order = np.argsort(schedule.multiples, kind="stable")
    members = [order[schedule.runs_in(cycle)[order]] for cycle in range(length)]
    runs, cycles = runs.take(np.concatenate(members)), np.repeat(np.arange(length), list(map(len, members)))
    return replace(runs, cycle=cycles, start=runs.start + cycles * schedule.cycle_time)
