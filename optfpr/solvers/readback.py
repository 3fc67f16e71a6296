"""Reads the answer out of a solved Pyomo model."""

from collections.abc import Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.formulation.changes import origin_of
from optfpr.formulation.decisions import decisions_of
from optfpr.formulation.evaluation import holds, value_of
from optfpr.formulation.inputs import current_inputs, inputs_of, values_of
from optfpr.formulation.lots import read_lots
from optfpr.solvers.nlp.scaled import ScaledModel
from optfpr.solvers.task import Answer, Readback, Task

_COLUMNS = ("lot_size", "production_time", "peak_stock", "shipment_size", "early_shipment_size", "early_shipment_time")


def read_schedule(model: Any) -> Schedule:
    if origin_of(model).problem.vary_lots:
        return read_lots(model)
    shipments = np.round(values_of(model, "shipments"))
    return Schedule.common(pyo.value(model.cycle_time), shipments, values_of(model, "outsourced_share"))


def read_answer(task: Task, scaled: ScaledModel, status: Status, duals: np.ndarray | None) -> Answer:
    model, schedule = scaled.model, read_schedule(scaled.model)
    cost = value_of(model.total_cost.expr) if task.changes else _cost(scaled)
    if task.has_closed_form:
        # Ipopt may overstep a limit by its tolerance. Anything more is left for the checks to catch.
        within = float(np.clip(schedule.cycle_time, *task.terms.limits.window(schedule)))
        close = abs(within - schedule.cycle_time) < 1e-8 * within
        return Answer(replace(schedule, cycle_time=within) if close else schedule, status, cost)

    most = values_of(model, "max_outsource") if schedule.sequence is None else 0 * schedule.outsourced
    schedule = replace(
        schedule, outsourced=np.where(np.abs(schedule.outsourced - most) < 1e-9, most, schedule.outsourced)
    )
    # Raising max_load by δ adds δ·T to the right-hand side of the machine's constraints.
    price = None if duals is None else abs(float(duals[scaled.machine_rows].sum())) * schedule.cycle_time
    readback = _readback(task, scaled, schedule, cost, duals) if task.changes else None
    return Answer(schedule, status, cost, capacity_price=price, readback=readback)


def _cost(scaled: ScaledModel) -> float:
    """The objective as the solver sees it, which is quicker to evaluate than Pyomo's."""
    return scaled.cost(scaled.nlp.objective(scaled.start() / scaled.units))


def _readback(task: Task, scaled: ScaledModel, schedule: Schedule, cost: float, duals: np.ndarray | None) -> Readback:
    model, ours = scaled.model, origin_of(scaled.model).state

    def own(kind: Any) -> list[Any]:
        entries = model.component_data_objects(kind, active=True)
        return [entry for entry in entries if entry.parent_component().name not in ours]

    prices = {} if duals is None else dict(zip(map(id, scaled.program.rows), duals.tolist(), strict=True))
    altered = task.changes & ours.keys()
    formulas = {name for name in altered if ours[name][0] is not None and ours[name][0].ctype is pyo.Expression}
    redefined = formulas - {*inputs_of(task.problem.products), "extra_cost", "busy_time"}
    if schedule.sequence is None:
        kinds, inputs = model.cost_kinds, current_inputs(model, task.problem.products)
        costs = {kind: value_of(model.cost[kind]) for kind in kinds}
        costs["extra"] = cost - sum(costs.values()) if "total_cost" in task.changes else value_of(model.extra_cost)
        by_product = np.array([sum(value_of(model.product_cost[p, kind]) for kind in kinds) for p in model.products])
        columns = {"cost": by_product} | _columns(model, redefined)
    else:  # the rest follows from the runs
        extra = cost - task.terms.z1 - task.terms.above_z1(schedule)
        inputs, columns, costs = task.problem.products, {}, {"extra": extra * (abs(extra) > 1e-8 * scaled.cost_unit)}
    return Readback(
        inputs=inputs,
        costs=costs,
        columns=columns,
        variables={variable.name: variable.value for variable in own(pyo.Var) if variable.value is not None},
        duals={} if duals is None else {row.name: prices.get(id(row), 0.0) for row in own(pyo.Constraint)},
        values=[variable.value for variable in model.component_data_objects(pyo.Var)],
        violated=tuple(_violated(scaled)),
        keeps_capacity=task.problem.capacity and not altered & {"capacity", "busy_time", "no_overlap"},
        redefined=tuple(sorted(redefined - {"peak_stock"} | altered & {"valid_rates"})),
    )


def _columns(model: Any, redefined: Set[str]) -> dict[str, np.ndarray]:
    """What the model says of the lots, where that may differ from what the description says."""
    if not redefined:
        return {}
    columns = {name: values_of(model, name) for name in _COLUMNS if hasattr(model, name)}
    return columns | {"rework_time": values_of(model, "machine_time") - columns["production_time"]}


def _violated(scaled: ScaledModel) -> list[str]:
    """Pyomo evaluates the constraints itself, so this does not rest on the translation that the solver saw."""
    program, names = scaled.program, []
    units = dict(zip(map(id, program.rows), scaled.row_units.tolist(), strict=True))
    for row in scaled.model.component_data_objects(pyo.Constraint, active=True):
        body = value_of(row.body)
        tolerance = 1e-6 * max(units.get(id(row), 0.0), abs(body))
        if id(row) not in units:  # it has no free variable
            broken = not holds(row, body)
        else:
            broken = (row.has_lb() and not body >= row.lb - tolerance) or (
                row.has_ub() and not body <= row.ub + tolerance
            )
        if broken:
            names.append(row.name)
    values = np.array([variable.value for variable in program.variables], float)
    outside = np.abs(values - np.clip(values, program.lower, program.upper)) > 1e-6 * scaled.units
    return names + [variable.name for variable, wrong in zip(program.variables, outside, strict=True) if wrong]


def write_answer(model: Any, answer: Answer) -> None:
    """Leave the answer in the caller's model, whichever method found it and in whichever process."""
    pairs: Sequence[tuple[Any, float | None]]
    if answer.readback is not None:
        pairs = list(zip(model.component_data_objects(pyo.Var), answer.readback.values, strict=True))
    else:
        pairs = decisions_of(model, answer.schedule)
    for variable, value in pairs:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
