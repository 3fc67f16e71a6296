"""Works a method's answer out into a plan: lots, times, costs and risk."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from optfpr.capacity.limits import is_open
from optfpr.capacity.risk import cycle_loads
from optfpr.costs.kinds import table_costs
from optfpr.cycle.geometry import cycle_of, unnamed
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.schedule import Schedule
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import Answer, Task


def assemble(task: Task, answer: Answer, method: str) -> Result:
    problem, schedule, readback = task.problem, answer.schedule, answer.readback
    inputs = problem.products if readback is None else readback.inputs
    policy, n = problem.delivery, schedule.shipments
    cycle = cycle_of(inputs.rates(schedule.outsourced), schedule.own_cycles)
    by_product = table_costs(problem, inputs, cycle, n)
    columns = {
        "product": inputs.names,
        "lot_size": cycle.lot_size,
        "shipments": n * policy.ships,
        "multiple": schedule.multiples,
        "offset": schedule.offsets,
        "start": 0.0,
        "setup_time": inputs["setup_time"],
        "production_time": cycle.production_time,
        "rework_time": cycle.rework_time,
        "outsourced_share": schedule.outsourced,
        "peak_stock": policy.stock(cycle, n, unnamed).peak,
        **policy.timetable(cycle, n)._asdict(),
        "cost": sum(by_product.values()),
        **({} if readback is None else readback.columns),
    }
    columns["start"] = schedule.starts(columns["setup_time"] + columns["production_time"] + columns["rework_time"])
    costs = {kind: float(np.sum(part)) for kind, part in by_product.items()} | {"extra": 0.0}
    costs = costs if readback is None else dict(readback.costs)
    cost, loads = sum(costs.values()), cycle_loads(inputs, schedule)

    common_cycle_cost = any_schedule_bound = None
    if problem.max_multiple > 1:
        terms = task.terms
        any_schedule_bound = terms.z1 + terms.any_schedule_bound()
        if is_open(*terms.limits.common_window()):
            common_cycle_cost = max(cost, terms.z1 + terms.above_z1(exact_optimum(terms)))
    return Result(
        problem=problem,
        status=answer.status,
        method=method,
        cycle_time=schedule.cycle_time,
        cost=cost,
        lower_bound=None if answer.lower_bound is None else min(answer.lower_bound, cost),
        costs=costs,
        load=float(np.mean([load.mean for load in loads])),
        peak_load=max(load.mean for load in loads),
        capacity_price=_capacity_price(task, answer),
        overrun_probability=max(1 - load.at_most(problem.max_load) for load in loads),
        products=pd.DataFrame(columns),
        inputs=inputs,
        schedule=schedule,
        variables={} if readback is None else readback.variables,
        duals={} if readback is None else readback.duals,
        common_cycle_cost=common_cycle_cost,
        any_schedule_bound=any_schedule_bound,
        pattern=_runs(schedule, columns | {"setup_cost": inputs["setup_cost"]}),
    )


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
