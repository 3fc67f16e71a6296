"""A problem as one model, for other solvers. The MILP spans every range of T that the bounds cannot rule out."""

from typing import Any

import numpy as np

from optfpr.advice.infeasibility import why_no_plan
from optfpr.costs.terms import Terms
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import CandidateOptions
from optfpr.formulation.milp import build_milp
from optfpr.formulation.model import build_common_cycle
from optfpr.formulation.tour import add_order_to_milp, add_order_to_model
from optfpr.planning.modelling import build_model
from optfpr.planning.solve import solve
from optfpr.planning.stages import try_problem
from optfpr.solvers.multiples.bounds import candidate_options
from optfpr.solvers.multiples.branching import MultiplesSearch
from optfpr.solvers.ordering.costing import Costing
from optfpr.solvers.shipments import cheapest_shipments
from optfpr.solvers.task import NoPlan, Task
from optfpr.wheel.orders import held_order
from optfpr.wheel.solve import may_fit

TANGENT_ERROR = 1e-7
_CYCLES_SAMPLED = 200  # to find the values of n that a range of T may call for


def whole_milp(problem: Problem) -> tuple[Any, CandidateOptions]:
    """Return one MILP for the whole problem, and the options that its binaries stand for.

    Its optimum is below the best cost above z1 by at most the share `TANGENT_ERROR`.
    """
    if problem.all_machines:
        require_a_milp(problem)
    if problem.outsource:
        raise InputError("The MILP has no --outsource, which makes the loads decisions. Use the nonlinear model.")
    if problem.vary_lots:
        raise InputError(
            "The MILP has no --vary-lots. Use --max-multiple, or the nonlinear model of one sequence's lots."
        )
    require_a_milp(problem)
    if problem.chooses_order:
        return _milp_with_order(problem)
    task = Task(problem)
    if not may_fit(task.terms.limits):
        raise why_no_plan(task, NoPlan(), try_problem)
    task.terms.require_an_optimum()
    search = MultiplesSearch(task, from_best_common_cycle=True)
    screened = [candidate_options(search.options, node, search.cutoff) for node in search.narrow_down()]
    by_range = [candidates for candidates in screened if candidates]
    if not by_range:
        raise why_no_plan(task, NoPlan(), try_problem)
    candidates = _union(by_range)
    return build_milp(task.terms, candidates, cost_unit=1.0, tangent_error=TANGENT_ERROR), candidates


def require_a_milp(problem: Problem) -> None:
    """Raise if a problem has variables that only the nonlinear model states."""
    if problem.all_machines:
        raise InputError("A plant has no MILP. Use the nonlinear model (.nl or .gms), or choose one --machine.")
    if problem.has_open_choices:
        lacking = "a variant's decisions, or a cycle that does not scale"
    elif problem.has_own_n_by_buyer:
        lacking = "an n for each buyer"
    else:
        return
    condition = ", without --max-multiple" if problem.max_multiple > 1 else ""
    raise InputError(f"The MILP cannot state {lacking}. Use the nonlinear model (.nl or .gms){condition}.")


def _union(by_range: list[CandidateOptions]) -> CandidateOptions:
    """Return every option that any of several ranges of T has, over one range that spans them all."""
    # This has a column for each option.
    options = np.hstack([[candidates.product, candidates.multiple, candidates.shipments] for candidates in by_range])
    shortest = min(candidates.shortest for candidates in by_range)
    longest = max(candidates.longest for candidates in by_range)
    return CandidateOptions(shortest, longest, *np.unique(options, axis=1))


def _milp_with_order(problem: Problem) -> tuple[Any, CandidateOptions]:
    """Return the MILP of a common cycle whose order is a decision, with every allowed pair of products.

    The problem is solved first. T is then confined to where even the least setups could match that plan's cost.
    """
    changeovers = problem.products.changeovers
    assert changeovers is not None
    plan = solve(problem, dates=False)
    costing = Costing(Terms.of(problem))
    least_setup_cost = float(problem.products["setup_cost"].sum())
    cutoff = (plan.cost - plan.z1) * (1 + 1e-6)
    shortest, longest = costing.narrowed(least_setup_cost, 0, costing.window(changeovers), cutoff)

    without_setups = costing.terms_for(0, 0)
    options = _shipment_options(without_setups, shortest, longest, plan.schedule.shipments)
    candidates = CandidateOptions(shortest, longest, *options.T)
    model = build_milp(without_setups, candidates, cost_unit=1.0, tangent_error=TANGENT_ERROR)
    add_order_to_milp(model, changeovers, candidates.unit, costing.room if problem.capacity else None)
    return model, candidates


def _shipment_options(terms: Terms, shortest: float, longest: float, planned: np.ndarray) -> np.ndarray:
    """Return rows (product, multiple 1, n) that span each product's best n over a range of T, and its `planned` n."""
    cycles = np.geomspace(shortest, longest, _CYCLES_SAMPLED)
    best_by_cycle = [cheapest_shipments(terms, np.full(len(terms), cycle)) for cycle in cycles]
    counts = np.vstack([*best_by_cycle, planned])
    options = []
    for product, (least, most) in enumerate(zip(counts.min(axis=0), counts.max(axis=0), strict=True)):
        options += [(product, 1, n) for n in range(least, most + 1)]
    return np.array(options)


def whole_model(problem: Problem) -> Any:
    """Return the nonlinear model of the whole problem. With changeovers on a common cycle, the order is a decision."""
    if not problem.chooses_order or problem.vary_lots or problem.all_machines:
        return build_model(problem)
    changeovers = problem.products.changeovers
    assert changeovers is not None
    model = build_common_cycle(held_order(problem), extensible=True)
    add_order_to_model(model, changeovers)
    return model
