"""Reads the answer out of a solved Pyomo model, and writes an answer into the caller's model."""

from collections.abc import Iterable, Set
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optfpr.domain.products import Products
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.formulation.changes import origin_of
from optfpr.formulation.decisions import decisions_of
from optfpr.formulation.evaluation import holds, value_of
from optfpr.formulation.inputs import current_inputs, inputs_of, values_of
from optfpr.formulation.lots import read_lots
from optfpr.formulation.own_decisions import current_choices, solve_for_lots
from optfpr.solvers.nlp.scaled import ScaledModel
from optfpr.solvers.task import Answer, Readback, Task

# These components are also columns of a plan's products.
_COLUMNS = ("lot_size", "production_time", "peak_stock", "shipment_size", "early_shipment_size", "early_shipment_time")
_CAPACITY_COMPONENTS = {"capacity", "busy_time", "no_overlap"}
_TOLERANCE = 1e-6  # by which a solver may break a constraint or a bound, as a share of its size


def read_answer(task: Task, scaled: ScaledModel, status: Status, duals: np.ndarray | None) -> Answer:
    """Return the answer that the model's current values stand for. `duals` are by row of the scaled model."""
    model = scaled.model
    cost = value_of(model.total_cost.expr) if task.changes else _solvers_cost(scaled)
    answer = current_answer(task, model, status, cost)
    task = task.holding(answer)
    if task.has_closed_form and answer.choices is None:
        return replace(answer, schedule=snapped_to_window(task, answer.schedule))

    schedule = _snapped_to_max_outsource(model, answer.schedule)
    capacity_price = None
    if duals is not None:  # raising max_load by δ adds δ·T to the right-hand side of the machine's constraints
        capacity_price = abs(float(duals[scaled.machine_rows].sum())) * schedule.cycle_time
    readback = _read_changes(task, scaled, schedule, cost, duals) if task.changes else None
    return replace(answer, schedule=schedule, capacity_price=capacity_price, readback=readback)


def current_answer(task: Task, model: Any, status: Status, cost: float) -> Answer:
    """Return the decisions in the model of a common cycle, or in that of varying lots."""
    problem = origin_of(model).problem
    if problem.vary_lots:
        inputs = problem.products
        choices = inputs.choices if inputs.choices.is_settled else None
        return Answer(read_lots(model), status, cost, choices=choices, ladder=inputs.ladder)

    shipments = np.round([variable.value for variable in model.shipments.values()])
    ladder = None
    if model.shipments.dim() == 2:
        ladder = ladder_with_rung(task.problem.products, shipments)
        shipments = np.full(len(problem.products), len(ladder))
    schedule = Schedule.common(pyo.value(model.cycle_time), shipments, values_of(model, "outsourced_share"))
    return Answer(schedule, status, cost, choices=current_choices(model, problem), ladder=ladder)


def ladder_with_rung(products: Products, counts: np.ndarray) -> np.ndarray:
    """Return the buyers' ladder with one more rung, which has these n. They are in the order of the buyers' table."""
    assert products.buyers is not None
    rung = np.ones((1, *products.buyers.share.shape), np.int16)
    rung[0][products.buyers.pairs] = counts
    return rung if products.ladder is None else np.concatenate([products.ladder, rung])


def _solvers_cost(scaled: ScaledModel) -> float:
    """Evaluate the objective as the solver sees it, which is quicker than to evaluate Pyomo's."""
    return scaled.cost(scaled.nlp.objective(scaled.start() / scaled.units))


def snapped_to_window(task: Task, schedule: Schedule) -> Schedule:
    """Move T back onto a limit that Ipopt has overstepped by its tolerance. More is left for the checks to catch."""
    allowed = float(np.clip(schedule.cycle_time, *task.terms.limits.window(schedule)))
    if abs(allowed - schedule.cycle_time) < 1e-8 * allowed:
        return replace(schedule, cycle_time=allowed)
    return schedule


def _snapped_to_max_outsource(model: Any, schedule: Schedule) -> Schedule:
    """Put each outsourced share that is within rounding of its limit exactly on it."""
    if schedule.sequence is not None:  # varying lots buy nothing in
        return schedule
    most = values_of(model, "max_outsource")
    is_at_limit = np.abs(schedule.outsourced - most) < 1e-9
    return replace(schedule, outsourced=np.where(is_at_limit, most, schedule.outsourced))


def _read_changes(
    task: Task, scaled: ScaledModel, schedule: Schedule, cost: float, duals: np.ndarray | None
) -> Readback:
    """Read what a changed model has to say beyond its schedule."""
    model = scaled.model
    inputs = task.problem.products
    built_in = origin_of(model).snapshots
    altered = task.changes & built_in.keys()
    # A plan can take on changes to these. Any other Expression that is changed departs from the described cycle.
    open_to_change = {*inputs_of(inputs), "extra_cost", "busy_time"}
    redefined = {name for name in altered if built_in[name].is_expression} - open_to_change

    if schedule.sequence is None:
        inputs = current_inputs(model, inputs)
        costs = _costs_by_kind(task, model, cost)
        columns = _product_columns(model, redefined)
    else:  # all but the extra cost follows from the runs
        extra = cost - task.terms.z1 - task.terms.above_z1(schedule)
        is_rounding = abs(extra) <= 1e-8 * scaled.cost_unit
        costs = {"extra": 0.0 if is_rounding else extra}
        columns = {}

    beyond_the_description = redefined - {"peak_stock"}  # no time or cost is made of the peak
    if "valid_rates" in altered:
        beyond_the_description.add("valid_rates")
    added_busy_time = 0.0
    if "busy_time" in altered:
        beyond_the_description.add("busy_time")
        of_the_runs = values_of(model, "setup_time").sum() + values_of(model, "machine_time").sum()
        added_busy_time = value_of(model.busy_time) - float(of_the_runs)
    users_variables = _users_entries(model, pyo.Var)
    return Readback(
        inputs=inputs,
        costs=costs,
        columns=columns,
        variables={variable.name: variable.value for variable in users_variables if variable.value is not None},
        duals=_users_duals(scaled, duals),
        values=[variable.value for variable in model.component_data_objects(pyo.Var)],
        violated=violations(scaled),
        keeps_capacity=task.problem.capacity and not altered & _CAPACITY_COMPONENTS,
        added_busy_time=added_busy_time,
        redefined=tuple(sorted(beyond_the_description)),
    )


def _users_entries(model: Any, component_type: Any) -> list[Any]:
    """Return the active variables or constraints that the user has added to the model."""
    built_in = origin_of(model).snapshots
    entries = model.component_data_objects(component_type, active=True)
    return [entry for entry in entries if entry.parent_component().name not in built_in]


def _users_duals(scaled: ScaledModel, duals: np.ndarray | None) -> dict[str, float]:
    """Return the duals of the user's constraints by name. One that the solver never saw has the dual 0."""
    if duals is None:
        return {}
    by_row = dict(zip(map(id, scaled.program.rows), duals.tolist(), strict=True))
    return {row.name: by_row.get(id(row), 0.0) for row in _users_entries(scaled.model, pyo.Constraint)}


def _costs_by_kind(task: Task, model: Any, total_cost: float) -> dict[str, float]:
    """Return the model's costs. If the objective itself was changed, `extra` is whatever the kinds leave of it."""
    costs = {kind: value_of(model.cost[kind]) for kind in model.cost_kinds}
    if "total_cost" in task.changes:
        costs["extra"] = total_cost - sum(costs.values())
    else:
        costs["extra"] = value_of(model.extra_cost)
    return costs


def _product_columns(model: Any, redefined: Set[str]) -> dict[str, np.ndarray]:
    """Return each product's cost; and its lot, times and stock too, if those may differ from the description's."""
    costs = [sum(value_of(model.product_cost[p, kind]) for kind in model.cost_kinds) for p in model.products]
    columns = {"cost": np.array(costs)}
    if redefined:
        columns |= {name: values_of(model, name) for name in _COLUMNS if hasattr(model, name)}
        columns["rework_time"] = values_of(model, "machine_time") - columns["production_time"]
    return columns


def violations(scaled: ScaledModel) -> tuple[str, ...]:
    """Name the constraints and the bounds that the model's current values break."""
    return (*_broken_constraints(scaled), *_broken_bounds(scaled))


def _broken_constraints(scaled: ScaledModel) -> list[str]:
    """Name the broken constraints. Pyomo evaluates them, so this does not rest on the translation for the solver."""
    row_units = dict(zip(map(id, scaled.program.rows), scaled.row_units.tolist(), strict=True))
    names = []
    for row in scaled.model.component_data_objects(pyo.Constraint, active=True):
        body = value_of(row.body)
        if id(row) in row_units:
            tolerance = _TOLERANCE * max(row_units[id(row)], abs(body))
            keeps_lower = not row.has_lb() or body >= row.lb - tolerance
            keeps_upper = not row.has_ub() or body <= row.ub + tolerance
            is_met = keeps_lower and keeps_upper
        else:  # it has no free variable, so the solver never saw it
            is_met = holds(row, body)
        if not is_met:
            names.append(row.name)
    return names


def _broken_bounds(scaled: ScaledModel) -> list[str]:
    """Name the variables that lie outside their bounds."""
    program = scaled.program
    values = np.array([variable.value for variable in program.variables], float)
    distances = np.abs(values - np.clip(values, program.lower, program.upper))
    is_outside = distances > _TOLERANCE * scaled.units
    return [variable.name for variable, outside in zip(program.variables, is_outside, strict=True) if outside]


def write_answer(model: Any, answer: Answer) -> None:
    """Leave the answer in the caller's model, whichever method found it and in whichever process."""
    assignments: Iterable[tuple[Any, float | None]]
    if answer.readback is not None:
        assignments = list(zip(model.component_data_objects(pyo.Var), answer.readback.values, strict=True))
    else:
        assignments = decisions_of(model, answer.schedule, answer.applied_to(origin_of(model).problem.products))
    for variable, value in assignments:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    if answer.readback is None:
        solve_for_lots(model)
