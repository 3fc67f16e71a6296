"""Re-costs and checks a claim. Errors are shares of the reference's cost above z1."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.checking.comparisons import check_replay
from optfpr.checking.feasibility import check_feasibility
from optfpr.domain.problem import Problem
from optfpr.simulation.record import ReplayedRecord
from optfpr.solvers.task import Task
from optfpr.studies.bench.job import Claim, Reference
from optfpr.wheel.assembly import assemble

TOLERANCE = 1e-4  # the usual default gap of MILP solvers
FLAGGED = ("wrong_optimum", "wrong_bound", "wrong_cost", "wrong_infeasible", "infeasible_plan")


class Verdict(NamedTuple):
    verdict: str
    cost: float | None = None
    error: float | None = None
    detail: str = ""


def judge(problem: Problem, claim: Claim, reference: Reference) -> Verdict:
    if claim.status == "infeasible":
        return Verdict("solved" if reference.cost == math.inf else "wrong_infeasible")
    if claim.answer is None:
        return Verdict(claim.status)
    answer, schedule = claim.answer, claim.answer.schedule
    if not schedule.is_sound:
        return Verdict("infeasible_plan", detail="T must be above 0, and each n a whole number from 1")
    if answer.order is not None and (
        len(set(answer.order)) < len(problem.products) or np.isinf(problem.products.setups(answer.order)[0]).any()
    ):
        return Verdict("infeasible_plan", detail="the order must have each product once, and no forbidden pair")
    # The reference may have no plan to compare with, and the claim's own figures are not to be trusted.
    plan = assemble(Task(problem).in_order(answer.order), replace(answer, capacity_price=0.0))
    unit = (reference.cost if reference.cost < math.inf else plan.cost) - reference.z1
    error = (plan.cost - reference.cost) / unit
    checks = check_feasibility(plan, answer, ReplayedRecord(plan)), check_replay(plan, answer)
    if failed := [check for check in checks if not check.passed]:
        return Verdict("infeasible_plan", plan.cost, error, failed[0].detail)
    reached = error <= TOLERANCE
    findings = {
        "wrong_optimum": answer.status == "optimal" and not reached,
        "wrong_cost": not np.abs(answer.cost - plan.cost) <= TOLERANCE * unit,
        "wrong_bound": answer.lower_bound is not None and answer.lower_bound > reference.cost + TOLERANCE * unit,
        "unfinished": answer.status == "feasible",
        "suboptimal": not reached,
    }
    return Verdict(next((name for name, found in findings.items() if found), "solved"), plan.cost, error)
