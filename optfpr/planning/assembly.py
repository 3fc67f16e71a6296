"""Works a method's answer out into a plan: lots, times, costs and risk."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from optfpr.capacity.delay import mean_delay
from optfpr.capacity.limits import Limits, is_open
from optfpr.costs.kinds import expected, gathered, lots_of, product_costs
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.parts import Shipment, Value, total
from optfpr.cycle.shipped import Shipped
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.schedule import Schedule
from optfpr.simulation.events import departures
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import Answer, Task

_ONLY_IF_USED = ("scrap", "backorders")


def assemble(task: Task, answer: Answer, method: str) -> Result:
    problem, schedule, plan = task.problem, answer.schedule, drafted(task.problem, answer, method)
    loads = limits_of(task, answer).cycle_loads(schedule)
    delay, figures = mean_delay(loads), dict[str, Any]()
    if problem.max_multiple > 1:
        terms = task.terms
        figures["any_schedule_bound"] = terms.z1 + terms.any_schedule_bound()
        if is_open(*terms.limits.common_window()) and problem.service is None:
            figures["common_cycle_cost"] = max(plan.cost, terms.z1 + terms.above_z1(exact_optimum(terms)))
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


def drafted(problem: Problem, answer: Answer, method: str = "") -> Result:
    """The plan without its risks, which is quick enough for a search."""
    schedule, readback = answer.schedule, answer.readback
    inputs = problem.products if readback is None else readback.inputs
    columns, costs = _columns_and_costs(problem, inputs, schedule)
    if readback is not None:
        costs, columns = dict(readback.costs), columns | dict(readback.columns)
        # What an extension adds belongs to no one product, so they share it as they do the rest.
        own = columns["cost"]
        shared = (sum(costs.values()) - own.sum()) * (own / own.sum() if own.sum() else 1 / len(own))
        columns |= {"cost": own + shared, "shared_cost": shared + 0 * own}
    durations = columns["setup_time"] + columns["production_time"] + columns["rework_time"]
    columns["start"] = schedule.starts(durations)
    costs = {kind: part for kind, part in costs.items() if part or kind not in _ONLY_IF_USED}
    cost, loads = sum(costs.values()), schedule.per_cycle(durations) / schedule.cycle_time
    return Result(
        problem=problem,
        status=answer.status,
        method=method,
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
        pattern=_runs(schedule, columns | {"setup_cost": inputs["setup_cost"]}),
    )


def _columns_and_costs(
    problem: Problem, inputs: Products, schedule: Schedule
) -> tuple[dict[str, Any], dict[str, float]]:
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
        **{name: figures.pop(name) for name in list(figures) if name not in ("scrapped_units", "max_backlog")},
        "cost": sum(by_kind.values()),
        **figures,
        "safety_stock": 0.0,
    }
    if (history := inputs.history) is not None:
        past = {"history_mean": history.mean, "history_deviation": history.deviation}
        columns |= {"history_lots": history.counts} | {k: np.where(history.counts, v, np.nan) for k, v in past.items()}
    return columns, {kind: float(np.sum(part)) for kind, part in by_kind.items()} | {"extra": 0.0}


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


def _runs(schedule: Schedule, columns: Mapping[str, np.ndarray]) -> Runs:
    """Each product's run, once for each cycle of the pattern that it is in."""
    count, length = len(schedule.multiples), schedule.pattern_length
    own = {name: columns[name] for name in ("setup_time", "setup_cost", "production_time", "rework_time", "lot_size")}
    own |= {"covers": schedule.own_cycles, "shipments": schedule.shipments, "start": columns["start"]}
    runs = Runs(schedule.cycle_time, length, np.arange(count), schedule.offsets, **own)
    if length == 1:
        return runs
    order = np.argsort(schedule.multiples, kind="stable")
    members = [order[schedule.runs_in(cycle)[order]] for cycle in range(length)]
    runs, cycles = runs.take(np.concatenate(members)), np.repeat(np.arange(length), list(map(len, members)))
    return replace(runs, cycle=cycles, start=runs.start + cycles * schedule.cycle_time)
