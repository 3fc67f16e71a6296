"""Composes the Pyomo model of the expected cost per unit time, E[TCU(T)]."""

import math

import pyomo.environ as pyo

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.problem import Problem
from optfpr.formulation.changes import remember_origin
from optfpr.formulation.cost import add_cost
from optfpr.formulation.decisions import add_decisions
from optfpr.formulation.geometry import add_geometry
from optfpr.formulation.inputs import add_inputs
from optfpr.formulation.limits import add_capacity, add_lot_limits, add_validity
from optfpr.formulation.reliability import add_reliability
from optfpr.limits.registry import LOT_LIMITS


def composed(problem: Problem, whole: bool = False) -> pyo.ConcreteModel:
    """Unless `whole`, without the parts that matter only once the model is changed."""
    terms = Terms.of(problem, problem.most_outsourced)
    terms.require_an_optimum()
    cycle_scale = _order_of_magnitude(terms)

    model = pyo.ConcreteModel(name="optfpr")
    add_inputs(model, problem.products)
    add_decisions(model, problem, cycle_scale)
    costs, lots = add_geometry(model, problem, peaks=whole)
    add_cost(model, costs)
    if whole or problem.outsource:
        add_validity(model, problem)
    limits = [limit for limit in LOT_LIMITS if limit in terms.limits.lots.limits or (whole and limit.in_every_model)]
    add_lot_limits(model, problem, limits, lots)
    if problem.capacity:
        add_capacity(model, problem)
    if problem.reliability is not None:
        add_reliability(model, problem)

    z2, z3 = terms.totals(terms.limits.uniform(problem.shipment_range[0]))
    remember_origin(model, problem, cycle_scale, z2 / cycle_scale + z3 * cycle_scale or 1.0)
    return model


def _order_of_magnitude(terms: Terms) -> float:
    """A power of two near the best T: the solvers' unit of time and their starting point, but not their answer."""
    shortest, longest = terms.limits.common_window()
    if shortest == math.inf:  # overloaded, which an extension may yet mend
        shortest = max(terms.limits.cycle_range[0], float(terms.limits.setup_times.sum()))
    if not longest:  # likewise, limits that leave no cycle
        longest = math.inf
    totals = terms.totals(terms.limits.uniform(terms.problem.shipment_range[0]))
    return 2.0 ** round(math.log2(clamped_optimum(*totals, shortest, longest) or 1.0))
