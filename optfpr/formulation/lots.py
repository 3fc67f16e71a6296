"""The lots of a given sequence of runs: when each run starts, and so how much demand it covers."""

import math

import numpy as np
import pyomo.environ as pyo

from optfpr.costs.terms import Terms
from optfpr.domain.schedule import Schedule, next_runs
from optfpr.formulation.changes import remember_origin
from optfpr.formulation.cost import Tally
from optfpr.formulation.decisions import add_steps
from optfpr.formulation.limits import add_clearances, clearance_of
from optfpr.limits.limit import LotLimit
from optfpr.limits.ranges import allowed_time
from optfpr.limits.registry import LOT_LIMITS


def build_lots(terms: Terms, start: Schedule) -> pyo.ConcreteModel:
    """The sequence and the shipments are those of `start`, and its times are the starting point."""
    problem, products, sequence, n = terms.problem, terms.limits.products, start.sequence, start.shipments
    assert sequence is not None and start.phases is not None  # noqa: PT018
    (shortest, longest), cycle, count = terms.limits.cycle_range, start.cycle_time, len(sequence)
    model, following = pyo.ConcreteModel(name="optfpr"), next_runs(sequence).tolist()

    def by_run(values: np.ndarray) -> dict[int, float]:
        return dict(enumerate(values.tolist()))

    setup_cost, setup_time = products.setups(sequence)
    model.products = pyo.Set(initialize=products.names.tolist())
    model.runs = pyo.RangeSet(0, count - 1)
    model.product = pyo.Param(model.runs, initialize=by_run(products.names[sequence]), within=pyo.Any)
    model.setup_time = pyo.Param(model.runs, initialize=by_run(setup_time))
    model.shipments_of = pyo.Param(model.products, initialize=dict(zip(products.names, n.tolist(), strict=True)))

    model.cycle_time = pyo.Var(
        bounds=(shortest or 1e-6 * cycle, longest if longest < math.inf else None),
        initialize=min(max(cycle, shortest), longest),
    )
    add_steps(model, model.cycle_time, problem.step)
    model.run_start = pyo.Var(model.runs, bounds=(0, None), initialize=by_run(start.phases * cycle))
    model.run_start[0].fix(0)

    def until(k: int, later: int) -> pyo.Expression:
        return model.run_start[later] - model.run_start[k] + (model.cycle_time if later <= k else 0)

    def in_proportion(values: np.ndarray) -> pyo.Expression:
        rates = by_run(np.broadcast_to(values, len(n))[sequence])
        return pyo.Expression(model.runs, rule=lambda m, k: rates[k] * m.covers[k])

    model.covers = pyo.Expression(model.runs, rule=lambda m, k: until(k, following[k]), doc="τ")
    model.lot_size = in_proportion(terms.limits.unit_cycle.lot_size)
    model.machine_time = in_proportion(terms.limits.loads)
    model.idle_time = pyo.Expression(
        model.runs, rule=lambda m, k: until(k, (k + 1) % count) - m.machine_time[k] - m.setup_time[(k + 1) % count]
    )
    model.no_overlap = pyo.Constraint(model.runs, rule=lambda m, k: m.idle_time[k] >= 0)
    if problem.max_load < 1:
        free = problem.max_load - float(terms.limits.loads.sum())
        model.capacity = pyo.Constraint(expr=float(setup_time.sum()) <= free * model.cycle_time)
    add_clearances(model, problem)
    for limit in LOT_LIMITS:
        if limit.in_every_model or limit in terms.limits.lots.limits:
            _add_lot_limit(model, terms, limit, start)

    # Every run of a product opens with the stock that its longest lot needs.
    idle_stock = terms.idle_stock_costs(n)
    lifted = np.flatnonzero(idle_stock > 0)
    model.longest_cover = pyo.Var(
        products.names[lifted].tolist(),
        initialize=dict(zip(products.names[lifted], start.own_cycles[lifted].tolist(), strict=True)),
    )
    model.longest = pyo.Constraint(
        np.flatnonzero(idle_stock[sequence] > 0).tolist(),
        rule=lambda m, k: m.covers[k] <= m.longest_cover[m.product[k]],
    )
    z2, z3, lift = (
        by_run(values)
        for values in (
            (terms.z2(n) - products["setup_cost"])[sequence] + setup_cost,
            terms.z3(n)[sequence],
            idle_stock[sequence],
        )
    )

    def run_cost(m: pyo.ConcreteModel, k: int) -> pyo.Expression:
        idle = lift[k] * (m.longest_cover[m.product[k]] - m.covers[k]) * m.covers[k] if lift[k] > 0 else 0
        return z2[k] + z3[k] * m.covers[k] ** 2 + idle

    model.run_cost = pyo.Expression(model.runs, rule=run_cost)
    model.extra_cost = Tally(expr=0, doc="for extensions to add to, per unit time")
    model.total_cost = pyo.Objective(expr=terms.z1 + sum(model.run_cost.values()) / model.cycle_time + model.extra_cost)
    remember_origin(model, problem, cycle, terms.above_z1(start) or 1.0)
    return model


def _add_lot_limit(model: pyo.ConcreteModel, terms: Terms, limit: LotLimit, start: Schedule) -> None:
    """Keep the time that each run covers within what the limit allows its product."""
    assert start.sequence is not None
    products = terms.limits.products
    applies = limit.holds_for(terms.problem, products)
    rows = pyo.Constraint(np.flatnonzero(applies[start.sequence]).tolist())
    model.add_component(limit.constraint_name, rows)
    for n in np.unique(start.shipments[applies]).tolist():
        stock = terms.problem.description.stock(terms.limits.unit_cycle, n)
        bounds = limit.cover_bounds(stock, products)
        times = np.array([np.broadcast_to(allowed_time(limit, bound), len(products)) for bound in bounds])
        tightest = times.argmax(axis=0) if limit.is_floor else times.argmin(axis=0)
        for k in np.flatnonzero((applies & (start.shipments == n))[start.sequence]).tolist():
            i = start.sequence[k]
            rate, allowed = (float(np.broadcast_to(value, len(products))[i]) for value in bounds[tightest[i]][:2])
            clearance = clearance_of(model, limit, products.names[i])
            if rate > 0 and limit.is_floor:
                rows[k] = model.covers[k] >= (allowed + clearance) / rate
            elif rate > 0:
                rows[k] = model.covers[k] <= (allowed - clearance) / rate


def read_lots(model: pyo.ConcreteModel) -> Schedule:
    place = {name: i for i, name in enumerate(model.products)}
    sequence = np.array([place[model.product[k]] for k in model.runs])
    starts = np.array([model.run_start[k].value or 0.0 for k in model.runs])
    return Schedule.varying(model.cycle_time.value, np.array(list(model.shipments_of.values())), sequence, starts)
