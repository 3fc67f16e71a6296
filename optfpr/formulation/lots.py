"""The lots of a given sequence of runs: when each run starts, and so how much demand it covers.

The decisions are T and the start of each run k. Its lot covers τ_k, the time until its product's next run:

    minimise     z1 + Σ_k (z2_k + z3_k·τ_k² + the cost of its idle stock) / T
    subject to   start_k + u_k·τ_k + S_(k+1) ≤ start_(k+1)      no two runs overlap
                 Σ S_k ≤ (max_load − Σu)·T                      the machine keeps its reserve
                 the limits on lots, each as a bound on τ_k
"""

import numpy as np
import pyomo.environ as pyo

from optfpr.costs.terms import Terms
from optfpr.cycle.parts import Value
from optfpr.domain.schedule import Schedule, next_runs
from optfpr.formulation.changes import remember_origin
from optfpr.formulation.cost import add_extra_cost
from optfpr.formulation.decisions import add_cycle_time
from optfpr.formulation.limits import add_clearances, clearance_of, stated_lot_limits
from optfpr.limits.limit import LotLimit
from optfpr.limits.ranges import allowed_time


def build_lots(terms: Terms, start: Schedule) -> pyo.ConcreteModel:
    """Build the model for the sequence and the shipments of `start`. The times of `start` are its starting point."""
    assert start.sequence is not None and start.phases is not None  # noqa: PT018
    problem = terms.problem
    sequence = start.sequence

    model = pyo.ConcreteModel(name="optfpr")
    _add_runs(model, terms, sequence, start.shipments)
    add_cycle_time(model, problem, start.cycle_time)
    model.run_start = pyo.Var(model.runs, bounds=(0, None), initialize=_by_run(start.phases * start.cycle_time))
    model.run_start[0].fix(0)
    _add_lots(model, terms, sequence)
    _add_machine(model, terms, sequence)
    add_clearances(model, problem)
    for limit in stated_lot_limits(terms.limits, extensible=True):
        _add_lot_limit(model, terms, limit, sequence, start.shipments)
    _add_cost(model, terms, sequence, start)

    remember_origin(model, problem, start.cycle_time, terms.above_z1(start) or 1.0)
    return model


def _by_run(values: np.ndarray) -> dict[int, float]:
    """Return an array as plain values by run number, which is how Pyomo takes them."""
    return dict(enumerate(values.tolist()))


def _add_runs(model: pyo.ConcreteModel, terms: Terms, sequence: np.ndarray, shipments: np.ndarray) -> None:
    """Add what is given: the runs, with their products and setups, and each product's n."""
    products = terms.limits.products
    _, setup_times = products.setups(sequence)
    model.products = pyo.Set(initialize=products.names.tolist())
    model.runs = pyo.RangeSet(0, len(sequence) - 1)
    model.product = pyo.Param(model.runs, initialize=_by_run(products.names[sequence]), within=pyo.Any)
    model.setup_time = pyo.Param(model.runs, initialize=_by_run(setup_times))
    shipments_by_name = dict(zip(products.names, shipments.tolist(), strict=True))
    model.shipments_of = pyo.Param(model.products, initialize=shipments_by_name)


def _time_between(model: pyo.ConcreteModel, run: int, later_run: int) -> Value:
    """Return the time from the start of one run to the next start of another, which may be in the next cycle."""
    difference = model.run_start[later_run] - model.run_start[run]
    return difference + model.cycle_time if later_run <= run else difference


def _add_lots(model: pyo.ConcreteModel, terms: Terms, sequence: np.ndarray) -> None:
    """Add τ for each run, and the lot and the machine time, which are in proportion to it."""
    next_run = next_runs(sequence).tolist()
    lot_rates = _by_run(np.broadcast_to(terms.limits.unit_cycle.lot_size, len(terms))[sequence])
    loads = _by_run(terms.limits.loads[sequence])
    model.covers = pyo.Expression(model.runs, rule=lambda m, k: _time_between(m, k, next_run[k]), doc="τ")
    model.lot_size = pyo.Expression(model.runs, rule=lambda m, k: lot_rates[k] * m.covers[k])
    model.machine_time = pyo.Expression(model.runs, rule=lambda m, k: loads[k] * m.covers[k])


def _add_machine(model: pyo.ConcreteModel, terms: Terms, sequence: np.ndarray) -> None:
    """Let each run end before the next setup begins, and keep any reserve that `max_load` asks for."""

    def idle_time(m: pyo.ConcreteModel, k: int) -> Value:
        following = (k + 1) % len(sequence)
        return _time_between(m, k, following) - m.machine_time[k] - m.setup_time[following]

    model.idle_time = pyo.Expression(model.runs, rule=idle_time)
    model.no_overlap = pyo.Constraint(model.runs, rule=lambda m, k: m.idle_time[k] >= 0)
    if terms.problem.max_load < 1:
        _, setup_times = terms.limits.products.setups(sequence)
        room = terms.problem.max_load - float(terms.limits.loads.sum())
        model.capacity = pyo.Constraint(expr=float(setup_times.sum()) <= room * model.cycle_time)


def _add_lot_limit(
    model: pyo.ConcreteModel, terms: Terms, limit: LotLimit, sequence: np.ndarray, shipments: np.ndarray
) -> None:
    """Keep the time that each run covers within what the limit allows its product.

    A limit may bound several amounts. All are in proportion to τ, so only each product's tightest bound is stated.
    """
    products = terms.limits.products
    applies = limit.holds_for(terms.problem, products)
    rows = pyo.Constraint(np.flatnonzero(applies[sequence]).tolist())
    model.add_component(limit.constraint_name, rows)

    for n in np.unique(shipments[applies]).tolist():
        stock = terms.problem.description.stock(terms.limits.unit_cycle, n)
        bounds = limit.cover_bounds(stock, products)
        allowed_times = np.array([np.broadcast_to(allowed_time(limit, bound), len(products)) for bound in bounds])
        tightest = allowed_times.argmax(axis=0) if limit.is_floor else allowed_times.argmin(axis=0)

        has_this_n = applies & (shipments == n)
        for k in np.flatnonzero(has_this_n[sequence]).tolist():
            position = sequence[k]
            bound = bounds[tightest[position]]
            rate = float(np.broadcast_to(bound.amount, len(products))[position])  # the amount when τ = 1
            allowed = float(np.broadcast_to(bound.allowed, len(products))[position])
            clearance = clearance_of(model, limit, products.names[position])
            if rate > 0 and limit.is_floor:
                rows[k] = model.covers[k] >= (allowed + clearance) / rate
            elif rate > 0:
                rows[k] = model.covers[k] <= (allowed - clearance) / rate


def _add_cost(model: pyo.ConcreteModel, terms: Terms, sequence: np.ndarray, start: Schedule) -> None:
    """Add each run's cost, and the objective.

    Every run of a product opens with the stock that its longest lot needs. A shorter lot leaves some of that idle, in
    proportion to (longest τ − its own τ), and holds it for τ.
    """
    n = start.shipments
    idle_stock_costs = terms.idle_stock_costs(n)
    _add_longest_covers(model, terms, sequence, idle_stock_costs > 0, start)
    z2 = _by_run(terms.z2_by_run(n, sequence))
    z3 = _by_run(terms.z3(n)[sequence])
    idle_stock_cost = _by_run(idle_stock_costs[sequence])

    def run_cost(m: pyo.ConcreteModel, k: int) -> Value:
        cost = z2[k] + z3[k] * m.covers[k] ** 2
        if idle_stock_cost[k] > 0:
            short_of_longest = m.longest_cover[m.product[k]] - m.covers[k]
            cost = cost + idle_stock_cost[k] * short_of_longest * m.covers[k]
        return cost

    model.run_cost = pyo.Expression(model.runs, rule=run_cost)
    add_extra_cost(model)
    model.total_cost = pyo.Objective(expr=terms.z1 + sum(model.run_cost.values()) / model.cycle_time + model.extra_cost)


def _add_longest_covers(
    model: pyo.ConcreteModel, terms: Terms, sequence: np.ndarray, needs_one: np.ndarray, start: Schedule
) -> None:
    """Add a variable above every τ of each product that `needs_one`. The cost presses it down onto the longest."""
    names = terms.limits.products.names[needs_one].tolist()
    starting_values = dict(zip(names, start.own_cycles[needs_one].tolist(), strict=True))
    model.longest_cover = pyo.Var(names, initialize=starting_values)
    runs = np.flatnonzero(needs_one[sequence]).tolist()
    model.longest = pyo.Constraint(runs, rule=lambda m, k: m.covers[k] <= m.longest_cover[m.product[k]])


def read_lots(model: pyo.ConcreteModel) -> Schedule:
    """Return the schedule that the model's variables stand for."""
    positions = {name: position for position, name in enumerate(model.products)}
    sequence = np.array([positions[model.product[k]] for k in model.runs])
    starts = np.array([model.run_start[k].value or 0.0 for k in model.runs])
    shipments = np.array(list(model.shipments_of.values()))
    return Schedule.varying(model.cycle_time.value, shipments, sequence, starts)
