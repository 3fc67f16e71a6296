"""The MINLP of a whole plant. docs/plant.md lists its components.

Each machine is a block with the model of a common cycle, for all the products that it can make. A binary
`assigned[p, m]` then switches on what a product costs there, the time that it takes, and the limits on its lots.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression

from optfpr.costs.terms import Terms
from optfpr.domain.columns import MACHINE_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.formulation.changes import origin_of, remember_origin
from optfpr.formulation.cost import add_extra_cost
from optfpr.formulation.inputs import inputs_of
from optfpr.formulation.model import build_common_cycle

FARTHEST = 500  # T is within this factor of a rough best cycle, unless the options bound it. Global solvers need that


def build_plant(problem: Problem) -> pyo.ConcreteModel:
    """Build the model of a problem with `all_machines`. It starts from the table's own assignment."""
    _require_common_cycles(problem)
    plant = problem.plant
    names = problem.products.names
    model = pyo.ConcreteModel(name="optfpr")
    model.products = pyo.Set(initialize=names.tolist())
    model.machines = pyo.Set(initialize=plant.names)
    machines_of: dict[str, list[str]] = {p: [] for p in model.products}
    for m, positions in zip(plant.names, plant.positions, strict=True):
        for p in names[positions]:
            machines_of[p].append(m)
    model.machines_of = pyo.Set(model.products, initialize=machines_of)
    model.pairs = pyo.Set(dimen=2, initialize=[(p, m) for p in model.products for m in machines_of[p]])
    first = dict(zip(names.tolist(), problem.products.labels["machine"].tolist(), strict=True))
    model.assigned = pyo.Var(model.pairs, domain=pyo.Binary, initialize=lambda _, p, m: int(first[p] == m))
    model.one_machine = pyo.Constraint(
        model.products, rule=lambda _, p: sum(model.assigned[p, m] for m in machines_of[p]) == 1
    )

    model.machine = pyo.Block(model.machines)
    for m, own in zip(plant.names, plant.problems, strict=True):
        model.machine[m].transfer_attributes_from(build_common_cycle(own, extensible=True))
        _switch_by_assignment(model, m, own)
    model.cycle_time = pyo.Reference({m: model.machine[m].cycle_time for m in model.machines})
    _add_product_quantities(model, problem)

    model.machine_cost = pyo.Expression(model.machines, rule=lambda _, m: sum(model.machine[m].cost.values()))
    add_extra_cost(model)
    model.total_cost = pyo.Objective(expr=sum(model.machine_cost.values()) + model.extra_cost)
    origins = [origin_of(block) for block in model.machine.values()]
    cost_scale = sum(origin.cost_scale for origin in origins) * len(names) / len(model.pairs)
    remember_origin(model, problem, origins[0].cycle_scale, cost_scale)
    return model


def least_z1(problem: Problem) -> float:
    """Return the z1 of a plant in which each product is where its units cost the least."""
    least = np.full(len(problem.products), np.inf)
    for own, positions in zip(problem.plant.problems, problem.plant.positions, strict=True):
        np.minimum.at(least, positions, Terms.of(own, own.most_outsourced).unit_costs)
    return float(least.sum())


def _require_common_cycles(problem: Problem) -> None:
    """Refuse what has no algebraic form while it is open which products a machine has."""
    lacking = {
        "--changeovers": problem.plant.problems[0].chooses_order,
        "--max-multiple": problem.max_multiple > 1,
        "--vary-lots": problem.vary_lots,
        "--reliability": problem.reliability is not None,
    }
    for option, is_used in lacking.items():
        if is_used:
            raise InputError(
                f"The model of a whole plant has no {option}. Drop that; or solve the plant without a model, and then "
                "take one machine's model, with --machine or from plan.machines[name].problem."
            )


def _switch_by_assignment(model: pyo.ConcreteModel, m: str, problem: Problem) -> None:
    """Make a machine's costs, its busy time and its limits count only for the products that it is assigned."""
    block = model.machine[m]
    assigned = {p: model.assigned[p, m] for p in block.products}
    block.del_component("total_cost")
    block.del_component("extra_cost")
    for kind in block.cost_kinds:
        block.cost[kind] = sum(assigned[p] * block.product_cost[p, kind] for p in block.products)
    if problem.capacity:
        block.busy_time.set_value(sum(assigned[p] * (block.setup_time[p] + block.machine_time[p]) for p in assigned))
    for rows in block.component_objects(pyo.Constraint):
        for index, row in rows.items():
            p = index[0] if isinstance(index, tuple) else index
            if p in assigned and not row.equality:
                row.set_value(_only_if(assigned[p], row))

    scale = origin_of(block).cycle_scale
    cycle = block.cycle_time
    if not (problem.cycle or problem.max_cycle):
        cycle.setub(FARTHEST * max(scale, problem.step or 0))
    if not (problem.cycle or problem.min_cycle):
        cycle.setlb(min(scale, cycle.ub) / FARTHEST)


def _only_if(binary: Any, row: Any) -> Any:
    """Return an inequality that holds like this one if a binary is 1, and always if it is 0."""
    if row.ub is None:
        return binary * (row.body - row.lower) >= 0
    if isinstance(row.body, DivisionExpression) and row.ub == 1:  # a ceiling, which may allow an infinite amount
        amount, allowed = row.body.args
        return binary * amount / allowed <= 1
    return binary * (row.body - row.upper) <= 0


def _add_product_quantities(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add what the model of one machine has by product, so that an extension for that can read it here too.

    An input that belongs to the product is stated here, and the blocks refer to it. Anything else is that of the
    machine which the product is on.
    """
    blocks = model.machine
    for name in dict.fromkeys(c.local_name for block in blocks.values() for c in block.component_objects()):
        entries = {(p, m): _entry(blocks[m], name, p) for p, m in model.pairs}
        if hasattr(model, name) or any(entry is None for entry in entries.values()):
            continue
        component = pyo.Expression(model.products)
        model.add_component(name, component)
        is_products = name in shared_inputs(problem)
        for p in model.products:
            own = {m: entries[p, m] for m in model.machines_of[p]}
            if not is_products:
                component[p] = sum(model.assigned[p, m] * entry for m, entry in own.items())
                continue
            component[p] = pyo.value(next(iter(own.values())))
            for entry in own.values():
                entry.set_value(component[p])


def _entry(block: Any, name: str, p: str) -> Any:
    """Return a product's entry of an Expression or a variable in a machine's block, or None if it has none."""
    component = block.component(name)
    is_by_product = component is not None and component.ctype in (pyo.Expression, pyo.Var) and component.is_indexed()
    return component[p] if is_by_product and name != "cost" and p in component else None


def shared_inputs(problem: Problem) -> set[str]:
    """Return the inputs that belong to the product, and are the same on all of its machines."""
    plant = problem.plant
    names = set(inputs_of(problem.products)) - {*MACHINE_COLUMNS, "rework_holding_cost"}
    for own, positions in zip(plant.problems, plant.positions, strict=True):
        in_model = names & set(inputs_of(own.products))
        names = {name for name in in_model if np.array_equal(own.products[name], problem.products[name][positions])}
    return names
