"""A problem as one model, for other solvers. The MILP spans every range of T that the bounds cannot rule out."""

from typing import Any

import numpy as np

from optfpr.advice.infeasibility import why_no_plan
from optfpr.costs.terms import Terms
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Menu
from optfpr.formulation.milp import build_milp
from optfpr.formulation.model import composed
from optfpr.formulation.tour import add_order_to_milp, add_order_to_model
from optfpr.planning.modelling import build_model
from optfpr.planning.solve import solve
from optfpr.planning.stages import try_problem
from optfpr.solvers.multiples.branching import Branching
from optfpr.solvers.ordering.costing import Costing
from optfpr.solvers.shipments import cheapest_shipments
from optfpr.solvers.task import NoPlan, Task
from optfpr.wheel.orders import held_order
from optfpr.wheel.solve import may_fit

TANGENT_ERROR = 1e-7


def whole_milp(problem: Problem) -> tuple[Any, Menu]:
    """Its optimum is below the best cost above z1 by at most the share `TANGENT_ERROR`."""
    if problem.outsource:
        raise InputError("The MILP has no --outsource, which makes the loads decisions. Use the nonlinear model.")
    if problem.vary_lots:
        raise InputError(
            "The MILP has no --vary-lots. Use --max-multiple, or the nonlinear model of one sequence's lots."
        )
    if problem.chooses_order:
        return _with_order(problem)
    task = Task(problem)
    if not may_fit(task.terms.limits):
        raise why_no_plan(task, NoPlan(), try_problem)
    task.terms.require_an_optimum()
    search = Branching(task, from_optimum=True)
    menus = [menu for part in search.narrow_down() if (menu := search.screen.menu(part, search.cutoff))]
    if not menus:
        raise why_no_plan(task, NoPlan(), try_problem)
    options = np.unique(np.hstack([[menu.product, menu.multiple, menu.shipments] for menu in menus]), axis=1)
    menu = Menu(min(menu.shortest for menu in menus), max(menu.longest for menu in menus), *options)
    return build_milp(task.terms, menu, 1.0, TANGENT_ERROR), menu


def _with_order(problem: Problem) -> tuple[Any, Menu]:
    """Every allowed pair is in it. The range of T is that between the least and the most setups that beat the plan."""
    plan, changeovers, costing = solve(problem, dates=False), problem.products.changeovers, Costing(Terms.of(problem))
    assert changeovers is not None
    least, window = float(problem.products["setup_cost"].sum()), costing.window(changeovers)
    shortest, longest = costing.narrowed(least, 0, window, (plan.cost - plan.z1) * (1 + 1e-6))
    terms, count = costing.terms_for(0, 0), len(plan.products)
    counts = np.array(
        [cheapest_shipments(terms, np.full(count, cycle)) for cycle in np.geomspace(shortest, longest, 200)]
    )
    counts = np.vstack([counts, plan.schedule.shipments])
    options = [(i, 1, n) for i in range(count) for n in range(counts[:, i].min(), counts[:, i].max() + 1)]
    menu = Menu(shortest, longest, *np.array(options).T)
    model = build_milp(terms, menu, 1.0, TANGENT_ERROR)
    add_order_to_milp(model, changeovers, menu.unit, costing.room if problem.capacity else None)
    return model, menu


def whole_model(problem: Problem) -> Any:
    """The nonlinear model, in which any order is a decision too."""
    if not problem.chooses_order or problem.vary_lots:
        return build_model(problem)
    model, changeovers = composed(held_order(problem), whole=True), problem.products.changeovers
    assert changeovers is not None
    add_order_to_model(model, changeovers)
    return model
