"""Solves the model of a whole plant, changed or not, and checks each machine's plan like any other."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optfpr.advice.explaining import explained
from optfpr.checking.checks import checked, with_calendar_checked
from optfpr.dating.calendar import dated
from optfpr.dating.clearances import wider_clearances
from optfpr.domain.errors import CheckError, InfeasibleError, InputError, OptfprError, SolverError
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Check, Result
from optfpr.domain.wording import listing, printable
from optfpr.formulation.changes import changed_components, origin_of
from optfpr.formulation.decisions import shipment_values
from optfpr.formulation.evaluation import value_of
from optfpr.formulation.inputs import current_inputs, inputs_of
from optfpr.formulation.own_decisions import own_decision_values, solve_for_lots
from optfpr.formulation.plant import shared_inputs
from optfpr.planning.plant import NoAssignment, plant_plan, plant_result, with_bound
from optfpr.planning.stages import try_problem
from optfpr.solvers.on_plant_model import SOLVERS, plant_solver, solve_plant_model
from optfpr.solvers.plant_answer import PlantAnswer
from optfpr.solvers.readback import snapped_to_window
from optfpr.solvers.task import Answer, Budget, OutOfTime, Task
from optfpr.wheel.assembly import assemble
from optfpr.wheel.solve import solve_wheel

_START_SHARE = 0.2  # of the time, for the plan without the changes


def needs_a_solver(model: Any, method: str) -> bool:
    """Tell whether a plant's model has been changed, or is to be given to a general solver all the same."""
    return method in SOLVERS or bool(changed_components(model))


def plan_of_model(model: Any, budget: Budget, method: str, dates: bool) -> PlantResult:
    """Solve the MINLP. A changed one starts from the best plan without the changes."""
    problem = origin_of(model).problem
    changes = frozenset(changed_components(model))
    _require_plannable(model, problem, changes)
    solver = plant_solver(method, from_start=bool(changes))
    if changes:
        with suppress(NoAssignment, OptfprError):
            write_plan(model, plant_plan(problem, budget.share(_START_SHARE), dates=False))
    try:
        task = Task(problem, model, changes or frozenset({"assigned"})).within(budget, solve_wheel)
        answer = solve_plant_model(solver, task)
    except OutOfTime:
        raise SolverError(f"{solver.name} found no plan within {budget.seconds:g} s. Raise --time-limit.") from None
    except InfeasibleError as error:
        if changes:
            raise
        text = f"{solver.name} found no plan. Solve the problem itself, to see if there is one or what would give one."
        raise InfeasibleError(text, proved=error.proved) from None

    check = _model_check(answer, solver.name)
    plans = {}
    for machine, wheel in answer.wheels.items():
        name = problem.plant.names[machine]
        stated = problem.plant.on_machine(machine, answer.assignment)
        assert stated is not None
        members = np.flatnonzero(answer.assignment[problem.plant.positions[machine]] == machine)
        inputs = current_inputs(model.machine[name], problem.plant.problems[machine].products).only(members)
        plan = _checked_plan(stated.with_inputs(inputs), replace(wheel, method=solver.name), budget, dates)
        plans[name] = plan.revised(problem=stated)
    result = plant_result(problem, answer.assignment, plans, None)
    built_in = origin_of(model).snapshots
    variables = [v for v in model.component_data_objects(pyo.Var) if v.parent_component().name not in built_in]
    result = replace(
        result,
        checks=(*result.checks, check),
        variables={variable.name: variable.value for variable in variables if variable.value is not None},
        extra_cost=value_of(model.extra_cost),
        is_extended=True,
    )
    result = with_bound(result, answer.lower_bound)
    return replace(result, status="feasible") if answer.status == "feasible" else result


def write_plan(model: Any, result: PlantResult) -> None:
    """Put a plan's assignment, cycles, shipments and other decisions into the model's free variables."""
    values = [(binary, float(result.assignment[p] == m)) for (p, m), binary in model.assigned.items()]
    for m, plan in result.machines.items():
        block = model.machine[m]
        own = origin_of(block).problem
        index = [block.products.ord(p) - 1 for p in plan.inputs.names]
        values.append((block.cycle_time, plan.cycle_time))
        if own.step:
            values.append((block.cycle_steps, round(plan.cycle_time / own.step)))
        values += zip((block.outsourced_share[p] for p in plan.inputs.names), plan.schedule.outsourced, strict=True)
        if plan.buyers is not None and block.shipments.dim() == 2:
            pairs = plan.buyers[["product", "buyer", "shipments"]].itertuples(index=False)
            values += [(block.shipments[p, buyer], n) for p, buyer, n in pairs]
        else:
            counts = np.full(len(block.products), plan.schedule.shipments[0])
            counts[index] = plan.schedule.shipments
            values += shipment_values(block, counts.tolist())
        decisions = {name: first.copy() for name, first in own.products.choices.decisions.items()}
        for name, chosen in decisions.items():
            chosen[index] = plan.inputs.choices.decisions[name]
        values += own_decision_values(block, own, replace(own.products.choices, decisions=decisions))
    for variable, value in values:
        if not variable.fixed:
            variable.set_value(float(value), skip_validation=True)
    for block in model.machine.values():
        solve_for_lots(block)


def _require_plannable(model: Any, problem: Problem, changes: frozenset[str]) -> None:
    """Refuse a change to a quantity that no plan could follow, and targets, which no model states."""
    if problem.has_targets:
        raise InputError(
            f"The model of a whole plant cannot meet {problem.target_name}. Solve the plant without the extension, or "
            "extend one machine at a time, with --machine."
        )
    open_to_change = {"extra_cost", *shared_inputs(problem)}
    for block, own in zip(model.machine.values(), problem.plant.problems, strict=True):
        open_to_change |= {block.component(name).name for name in inputs_of(own.products)}
    built_in = origin_of(model).snapshots
    for name in sorted(changes & built_in.keys() - open_to_change):
        if name in inputs_of(problem.products):
            raise InputError(
                f"In a plant, model.{name}[p] only reads the value on the product's machine. To change it, assign to "
                f"model.machine[m].{name}[p], for each p, m in model.pairs."
            )
        if built_in[name].is_expression:
            raise InputError(
                f"A plant's model takes new variables, constraints and costs, and changed inputs, but model.{name} is "
                "none of those. Describe another cycle with --variant, or extend one machine at a time, with --machine."
            )


def _model_check(answer: PlantAnswer, solver: str) -> Check:
    """Return the check that the answer meets every constraint, the user's too, or raise."""
    if answer.violated or answer.assignment.min() < 0:
        broken = listing(answer.violated or ["the rule that each product is on one machine"], width=60)
        raise CheckError(f"The answer from {solver} is withheld, since it breaks {broken}.")
    return Check("model", True, "it meets every constraint of the model")


def _checked_plan(problem: Problem, wheel: Answer, budget: Budget, dates: bool) -> Result:
    """Work a machine's wheel out into a plan. It counts as changed, since it need not be that machine's own best."""
    task = Task(problem).holding(wheel)
    wheel = replace(wheel, schedule=snapped_to_window(task, wheel.schedule), capacity_price=0.0)
    task = replace(task, changes=frozenset({"assigned"}))
    plan = checked(task, wheel, assemble(task, wheel))
    if dates and problem.products.working_time.start is not None:
        with_dates = dated(plan)
        if wider_clearances(plan, with_dates, 0) is not None:
            machine = printable(problem.products.labels["machine"][0], 40)
            raise InputError(
                f"In whole packs, the lots of the changed model break a limit on {machine}. Drop --start, or keep "
                "further from that limit in the extension."
            )
        plan = with_calendar_checked(with_dates, plan)
    return explained(task, budget, wheel, plan.revised(problem=plan.problem.reopened()), try_problem, suggests=False)
