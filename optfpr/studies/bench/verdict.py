"""Re-costs and checks a claim. Errors are shares of the reference's cost above z1."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.checking.comparisons import check_replay
from optfpr.checking.feasibility import check_feasibility
from optfpr.domain.problem import Problem
from optfpr.simulation.record import ReplayedRecord
from optfpr.solvers.plant_answer import PlantAnswer
from optfpr.solvers.task import Answer, Task
from optfpr.studies.bench.job import Claim, Reference
from optfpr.wheel.assembly import assemble

TOLERANCE = 1e-4  # the usual default gap of MILP solvers
FLAGGED = ("wrong_optimum", "wrong_bound", "wrong_cost", "wrong_infeasible", "infeasible_plan")


class Verdict(NamedTuple):
    """How one run of a benchmark came out. docs/benchmarking.md explains each verdict."""

    verdict: str
    cost: float | None = None  # of the claimed plan, as optfpr costs it
    error: float | None = None  # its excess over the reference
    detail: str = ""


def judge(problem: Problem, claim: Claim, reference: Reference) -> Verdict:
    """Cost and check a claimed plan as optfpr would its own, and compare it with the reference."""
    if claim.status == "infeasible":
        return Verdict("solved" if reference.cost == math.inf else "wrong_infeasible")
    answer = claim.answer
    if answer is None:
        return Verdict(claim.status)
    wheels = answer.wheels_of(problem) if isinstance(answer, PlantAnswer) else [(problem, answer)]
    if not wheels:
        return Verdict("infeasible_plan", detail="each product must be on exactly one machine")
    for own, wheel in wheels:
        if not wheel.schedule.is_sound:
            return Verdict("infeasible_plan", detail="T must be above 0, and each n a whole number from 1")
        if wheel.order is not None and not _is_allowed_order(own, wheel.order):
            return Verdict("infeasible_plan", detail="the order must have each product once, and no forbidden pair")

    # The claim's own figures are not to be trusted, and the reference may have no plan to compare with.
    plans = [assemble(Task(own).holding(wheel), replace(wheel, capacity_price=0.0)) for own, wheel in wheels]
    cost = sum(plan.cost for plan in plans)
    cost_for_scale = reference.cost if reference.cost < math.inf else cost
    above_z1 = cost_for_scale - reference.z1
    error = (cost - reference.cost) / above_z1

    for plan, (_, wheel) in zip(plans, wheels, strict=True):
        for check in (check_feasibility(plan, wheel, ReplayedRecord(plan)), check_replay(plan, wheel)):
            if not check.passed:
                return Verdict("infeasible_plan", cost, error, check.detail)
    verdict = _verdict_on_feasible_plan(answer, cost, reference, error <= TOLERANCE, TOLERANCE * above_z1)
    return Verdict(verdict, cost, error)


def _is_allowed_order(problem: Problem, order: np.ndarray) -> bool:
    """Return whether an order has every product, and no forbidden pair."""
    if len(set(order)) < len(problem.products):
        return False
    setup_costs, _ = problem.products.setups(order)
    return not np.isinf(setup_costs).any()


def _verdict_on_feasible_plan(
    answer: Answer | PlantAnswer, true_cost: float, reference: Reference, reached_reference: bool, cost_tolerance: float
) -> str:
    """Return the first false claim of an answer, or else how far it got."""
    if answer.status == "optimal" and not reached_reference:
        return "wrong_optimum"
    if not abs(answer.cost - true_cost) <= cost_tolerance:  # put this way, a NaN is wrong too
        return "wrong_cost"
    if answer.lower_bound is not None and answer.lower_bound > reference.cost + cost_tolerance:
        return "wrong_bound"
    if answer.status == "feasible":
        return "unfinished"
    return "solved" if reached_reference else "suboptimal"
