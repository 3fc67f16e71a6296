"""The Pyomo model of a common cycle: minimise the expected cost per unit time, E[TCU(T)].

docs/extending.md lists its components.
"""

import math

import numpy as np
import pyomo.environ as pyo

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.formulation.changes import remember_origin
from optfpr.formulation.cost import add_cost
from optfpr.formulation.decisions import add_decisions
from optfpr.formulation.geometry import add_geometry
from optfpr.formulation.inputs import add_inputs
from optfpr.formulation.limits import (
    add_capacity,
    add_lot_limits,
    add_validity,
    has_own_conditions,
    stated_lot_limits,
)
from optfpr.formulation.own_decisions import solve_for_lots
from optfpr.formulation.reliability import add_reliability


def build_common_cycle(problem: Problem, extensible: bool = False, held: np.ndarray | None = None) -> pyo.ConcreteModel:
    """Build the model, family by family.

    An `extensible` model also has the parts that matter only once it is changed: the peak stocks, the conditions on the
    rates, and limits for which the table has no numbers. If each product's n is `held`, the model knows no other.
    """
    terms = Terms.of(problem, problem.most_outsourced)
    if problem.scales:
        terms.require_an_optimum()
    if problem.reliability is not None and (problem.has_open_choices or not problem.scales):
        raise InputError(
            "The Pyomo model cannot state --reliability together with a variant's decisions, or with a cycle that does "
            "not scale. Keep a reserve with --max-load, or solve without a model, by --method search."
        )
    cycle_scale, cost_scale = _scales(terms)

    model = pyo.ConcreteModel(name="optfpr")
    add_inputs(model, problem.products)
    add_decisions(model, problem, cycle_scale, held)
    costs, lots = add_geometry(model, problem, with_peaks=extensible)
    add_cost(model, costs)
    solve_for_lots(model)
    if (extensible or problem.outsource) and not has_own_conditions(problem):
        add_validity(model, problem)
    add_lot_limits(model, problem, stated_lot_limits(terms.limits, extensible), lots)
    if problem.capacity:
        add_capacity(model, problem)
    if problem.reliability is not None:
        add_reliability(model, problem)

    remember_origin(model, problem, cycle_scale, cost_scale)
    return model


def _scales(terms: Terms) -> tuple[float, float]:
    """Return a power of two near the best T, and the cost above z1 at that T with the fewest shipments.

    They are the solvers' units of time and of cost. The first is also their starting point, but not their answer.
    """
    limits = terms.limits
    shortest, longest = limits.common_window()
    if shortest == math.inf:  # the machine is overloaded, which an extension may yet mend
        shortest = max(limits.cycle_range[0], float(limits.setup_times.sum()))
    if not longest:  # the limits leave no cycle, which an extension may mend too
        longest = math.inf

    fewest_shipments = terms.problem.shipment_range[0]
    z2, z3 = terms.totals(limits.uniform(fewest_shipments))
    best_cycle = clamped_optimum(z2, z3, shortest, longest) or 1.0
    if not terms.problem.scales and limits.products.choices.is_settled:
        best_cycle = float(np.max(limits.unit_cycle.data.reference_length))
    cycle_scale = 2.0 ** round(math.log2(best_cycle))
    cost_scale = z2 / cycle_scale + z3 * cycle_scale
    return cycle_scale, cost_scale or 1.0
