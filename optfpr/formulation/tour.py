"""The order of the products, as a travelling salesman's tour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from optfpr.domain.changeovers import Changeovers
from optfpr.formulation.decisions import add_steps


class Timing(NamedTuple):
    """T's part in the tour model. Its unit of time is the model's."""

    shortest: float
    longest: float
    step: float | None
    room: float  # for setups, in each unit of T
    lines: Sequence[tuple[float, float]]  # (slope, constant): what T adds to the objective is above each of them


def _linear(weights: Any, variables: np.ndarray) -> Any:
    return LinearExpression(linear_coefs=np.broadcast_to(weights, len(variables)).tolist(), linear_vars=list(variables))


def build_tour(
    cost: np.ndarray,
    time: np.ndarray,
    visits: np.ndarray,
    arcs: np.ndarray,
    cuts: np.ndarray,
    timing: Timing,
    whole: bool,
) -> pyo.ConcreteModel:
    """An assignment of successors on the `arcs`, in which no group in `cuts` closes a tour of its own.

    A node is a set of products that change over alike, and is visited once for each.
    """
    model, (origin, target) = pyo.ConcreteModel(name="optfpr"), np.nonzero(arcs)
    model.changes = pyo.Var(range(len(origin)), domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals)
    changes = np.empty(len(origin), object)
    changes[:] = list(model.changes.values())
    model.leave = pyo.Constraint(
        range(len(visits)), rule=lambda m, i: _linear(1, changes[origin == i]) == int(visits[i])
    )
    model.enter = pyo.Constraint(
        range(len(visits)), rule=lambda m, i: _linear(1, changes[target == i]) == int(visits[i])
    )

    def no_subtour(model: Any, cut: int) -> Any:
        inside = changes[cuts[cut, origin] & cuts[cut, target]]
        return _linear(1, inside) <= int(visits[cuts[cut]].sum()) - 1 if len(inside) else pyo.Constraint.Skip

    model.no_subtour = pyo.Constraint(range(len(cuts)), rule=no_subtour)
    model.cycle = pyo.Var(bounds=(timing.shortest, timing.longest))
    add_steps(model, model.cycle, timing.step if whole else None)
    if time[arcs].any():
        model.capacity = pyo.Constraint(expr=_linear(time[arcs], changes) - timing.room * model.cycle <= 0)
    model.rest = pyo.Var()
    model.tangents = pyo.ConstraintList()
    for slope, constant in timing.lines:
        model.tangents.add(model.rest >= slope * model.cycle + constant)
    model.cost = pyo.Objective(expr=_linear(cost[arcs], changes) + model.rest)
    return model


def add_order(model: pyo.ConcreteModel, changeovers: Changeovers) -> list[tuple[int, int]]:
    """The compact and complete form: `follows[i, j]` for each allowed pair, and one unit of flow to each product."""
    count, pairs = len(changeovers.cost), [(i, j) for i, j in np.argwhere(np.isfinite(changeovers.cost)).tolist()]
    model.follows = pyo.Var(pairs, domain=pyo.Binary, initialize=0)
    model.flow = pyo.Var(pairs, bounds=(0, count - 1), initialize=0)
    model.tour = pyo.ConstraintList()
    for p, allowed in enumerate(np.isfinite(changeovers.cost)):
        leaving, entering = [(p, j) for j in np.flatnonzero(allowed).tolist()], entries(changeovers, p)
        model.tour.add(sum(model.follows[pair] for pair in leaving) == 1)
        model.tour.add(sum(model.follows[pair] for pair in entering) == 1)
        if p:
            model.tour.add(sum(model.flow[pair] for pair in entering) - sum(model.flow[pair] for pair in leaving) == 1)
    for pair in pairs:
        model.tour.add(model.flow[pair] <= (count - 1) * model.follows[pair])
    return pairs


def entries(changeovers: Changeovers, product: int) -> list[tuple[int, int]]:
    return [(i, product) for i in np.flatnonzero(np.isfinite(changeovers.cost[:, product])).tolist()]


def add_order_to_model(model: pyo.ConcreteModel, changeovers: Changeovers) -> None:
    """Makes the setups of the nonlinear model follow from the order."""
    add_order(model, changeovers)
    changeovers = changeovers.with_machine_cost(0.0)  # the model adds that to each setup_cost by itself
    for position, p in enumerate(model.products):
        for setup, matrix in ((model.setup_cost, changeovers.cost), (model.setup_time, changeovers.time)):
            setup[p] = sum(float(matrix[pair]) * model.follows[pair] for pair in entries(changeovers, position))


def add_order_to_milp(model: pyo.ConcreteModel, changeovers: Changeovers, unit: float, room: float | None) -> None:
    """For a MILP without setups. A changeover costs per cycle, so 1/T is split over the ways to each product."""
    pairs, most = add_order(model, changeovers), model.frequency.ub
    model.follows_frequency = pyo.Var(pairs, bounds=(0, most))
    for pair in pairs:
        model.tour.add(model.follows_frequency[pair] <= most * model.follows[pair])
    for p in range(len(changeovers.cost)):
        model.tour.add(sum(model.follows_frequency[pair] for pair in entries(changeovers, p)) == model.frequency)
    if room is not None:
        model.tour.add(
            sum(float(changeovers.time[pair]) / unit * model.follows[pair] for pair in pairs) <= room * model.cycle
        )
    model.cost.expr += sum(float(changeovers.cost[pair]) / unit * model.follows_frequency[pair] for pair in pairs)


def read_order(model: pyo.ConcreteModel) -> np.ndarray:
    following, order = {i: j for (i, j), chosen in model.follows.items() if chosen.value > 0.5}, [0]
    while len(order) < len(following):
        order.append(following.get(order[-1], 0))
    return np.array(order)
