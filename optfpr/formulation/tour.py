"""The order of the products, as a travelling salesman's tour.

There are two forms. `build_tour` is a relaxation for optfpr's own search, which adds subtour cuts as it needs them.
The `add_order` functions state the whole tour at once, by a single-commodity flow, in models for other solvers.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from optfpr.domain.changeovers import Changeovers
from optfpr.formulation.decisions import add_steps

Pair = tuple[int, int]  # the positions of a product and of the one that follows it


class Timing(NamedTuple):
    """T's part in the tour model. Its unit of time is the model's."""

    shortest: float
    longest: float
    step: float | None
    room: float  # for setups, in each unit of T
    lines: Sequence[tuple[float, float]]  # (slope, constant): what T adds to the objective is above each of them


def build_tour(
    cost: np.ndarray,
    time: np.ndarray,
    visits: np.ndarray,
    arcs: np.ndarray,
    cuts: np.ndarray,
    timing: Timing,
    whole: bool,
) -> pyo.ConcreteModel:
    """Build an assignment of successors, in which none of some groups of nodes closes a tour of its own.

    A node is a set of products that change over alike, and is visited once for each. x counts the uses of each arc:

        minimise     Σ cost·x + rest
        subject to   Σ x = visits              over the arcs that leave a node, and over those that enter it
                     Σ x ≤ Σ visits − 1        over the arcs and the nodes inside each cut
                     Σ time·x ≤ room·T
                     rest ≥ slope·T + constant     for each of the timing's lines

    Args:
        cost, time: of each changeover, from the nodes in the rows to those in the columns.
        visits: the number of products in each node.
        arcs: a matrix like those, which is True for the changeovers that may be used.
        cuts: a row for each group, which is True for its nodes.
        timing: the range of T, and what T costs.
        whole: whether x and T's steps are whole numbers. If not, the model is the linear relaxation.
    """
    origins, targets = np.nonzero(arcs)
    model = pyo.ConcreteModel(name="optfpr")
    model.changes = pyo.Var(range(len(origins)), domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals)
    changes = np.empty(len(origins), object)  # the same variables, to be selected by masks
    changes[:] = list(model.changes.values())

    nodes = range(len(visits))
    model.leave = pyo.Constraint(nodes, rule=lambda m, i: _weighted_sum(1, changes[origins == i]) == int(visits[i]))
    model.enter = pyo.Constraint(nodes, rule=lambda m, i: _weighted_sum(1, changes[targets == i]) == int(visits[i]))

    def no_subtour(m: pyo.ConcreteModel, cut: int) -> Any:
        is_inside = cuts[cut]
        changes_inside = changes[is_inside[origins] & is_inside[targets]]
        if not len(changes_inside):
            return pyo.Constraint.Skip
        return _weighted_sum(1, changes_inside) <= int(visits[is_inside].sum()) - 1

    model.no_subtour = pyo.Constraint(range(len(cuts)), rule=no_subtour)

    model.cycle = pyo.Var(bounds=(timing.shortest, timing.longest))
    if whole:
        add_steps(model, model.cycle, timing.step)
    if time[arcs].any():
        model.capacity = pyo.Constraint(expr=_weighted_sum(time[arcs], changes) - timing.room * model.cycle <= 0)

    model.rest = pyo.Var()
    model.tangents = pyo.ConstraintList()
    for slope, constant in timing.lines:
        model.tangents.add(model.rest >= slope * model.cycle + constant)
    model.cost = pyo.Objective(expr=_weighted_sum(cost[arcs], changes) + model.rest)
    return model


def _weighted_sum(weights: Any, variables: np.ndarray) -> Any:
    """Return Σ weight·variable as one expression, built at once rather than term by term."""
    coefficients = np.broadcast_to(weights, len(variables)).tolist()
    return LinearExpression(linear_coefs=coefficients, linear_vars=list(variables))


def add_order(model: pyo.ConcreteModel, changeovers: Changeovers) -> list[Pair]:
    """Add a binary `follows[i, j]` for each allowed pair, make them one tour, and return the pairs.

    The first product sends one unit of flow to each of the others, along the chosen pairs alone. No subtour can then be
    cut off from it.
    """
    count = len(changeovers.cost)
    pairs = [(i, j) for i, j in np.argwhere(np.isfinite(changeovers.cost)).tolist()]
    model.follows = pyo.Var(pairs, domain=pyo.Binary, initialize=0)
    model.flow = pyo.Var(pairs, bounds=(0, count - 1), initialize=0)

    model.tour = pyo.ConstraintList()
    for product in range(count):
        leaving = _pairs_from(changeovers, product)
        entering = _pairs_into(changeovers, product)
        model.tour.add(sum(model.follows[pair] for pair in leaving) == 1)
        model.tour.add(sum(model.follows[pair] for pair in entering) == 1)
        if product > 0:
            inflow = sum(model.flow[pair] for pair in entering)
            outflow = sum(model.flow[pair] for pair in leaving)
            model.tour.add(inflow - outflow == 1)
    for pair in pairs:
        model.tour.add(model.flow[pair] <= (count - 1) * model.follows[pair])
    return pairs


def _pairs_from(changeovers: Changeovers, product: int) -> list[Pair]:
    return [(product, j) for j in np.flatnonzero(np.isfinite(changeovers.cost[product])).tolist()]


def _pairs_into(changeovers: Changeovers, product: int) -> list[Pair]:
    return [(i, product) for i in np.flatnonzero(np.isfinite(changeovers.cost[:, product])).tolist()]


def add_order_to_model(model: pyo.ConcreteModel, changeovers: Changeovers) -> None:
    """Add the order to the nonlinear model, and make each product's setup cost and time follow from it."""
    add_order(model, changeovers)
    stated = changeovers.with_machine_cost(0.0)  # the model adds that to each setup_cost by itself
    for position, p in enumerate(model.products):
        entering = _pairs_into(stated, position)
        model.setup_cost[p] = sum(float(stated.cost[pair]) * model.follows[pair] for pair in entering)
        model.setup_time[p] = sum(float(stated.time[pair]) * model.follows[pair] for pair in entering)


def add_order_to_milp(model: pyo.ConcreteModel, changeovers: Changeovers, unit: float, room: float | None) -> None:
    """Add the order to a MILP that was built without setups, and whose unit of time is `unit`.

    A changeover costs per cycle, so w = 1/T is split over the pairs that lead to each product. The changeovers may take
    the share `room` of the cycle; None is no limit.
    """
    pairs = add_order(model, changeovers)
    highest_frequency = model.frequency.ub
    model.follows_frequency = pyo.Var(pairs, bounds=(0, highest_frequency))
    for pair in pairs:
        model.tour.add(model.follows_frequency[pair] <= highest_frequency * model.follows[pair])
    for product in range(len(changeovers.cost)):
        entering = _pairs_into(changeovers, product)
        model.tour.add(sum(model.follows_frequency[pair] for pair in entering) == model.frequency)
    if room is not None:
        setup_time = sum(float(changeovers.time[pair]) / unit * model.follows[pair] for pair in pairs)
        model.tour.add(setup_time <= room * model.cycle)
    model.cost.expr += sum(float(changeovers.cost[pair]) / unit * model.follows_frequency[pair] for pair in pairs)


def read_order(model: pyo.ConcreteModel) -> np.ndarray:
    """Return the products' positions in the order of a solved tour, from the first product on.

    If the solver's answer is not one tour, some products come twice, for the checks to find.
    """
    successors = {i: j for (i, j), chosen in model.follows.items() if chosen.value > 0.5}
    order = [0]
    while len(order) < len(successors):
        order.append(successors.get(order[-1], 0))
    return np.array(order)
