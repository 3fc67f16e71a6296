"""Which limits a plan keeps, and which it is up against. It reads the plan's runs, and not the solvers' ranges."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from optfpr.cycle.decisions import Decision, continuous
from optfpr.domain.result import Check, Result
from optfpr.domain.run_record import RunRecord
from optfpr.domain.unused_by_variant import ignored_count
from optfpr.domain.wording import listing
from optfpr.limits.limit import TOLERANCE, LotLimit, for_products
from optfpr.limits.registry import CYCLE_LIMITS, lot_limits
from optfpr.simulation.record import ReplayedRecord
from optfpr.solvers.task import Answer


def check_feasibility(plan: Result, answer: Answer, record: RunRecord) -> Check:
    """Check a plan against the table and the options or, if the model was changed, against its constraints."""
    if answer.readback is not None:
        violated = list(answer.readback.violated)
        detail = f"breaks {listing(violated)}" if violated else "meets all of the model's constraints"
        return Check("feasibility", not violated, detail)
    broken = [name for limit in CYCLE_LIMITS for name in limit.broken(plan.problem, plan.cycle_time)]
    broken += [name for name, is_kept in _own_conditions(plan).items() if not is_kept]
    broken += [limit.column for limit in lot_limits(plan.problem) if limit.breakers(record).any()]
    if broken:
        return Check("feasibility", False, f"breaks {', '.join(broken)}")
    if ignored_count(plan.problem):
        return Check("feasibility", True, "meets the limits that were read; some columns of numbers are not used")
    return Check("feasibility", True, "meets every limit of the input")


def _own_conditions(plan: Result) -> dict[str, bool | np.bool_]:
    """Tell whether the plan fits the machine, and whether each decision is within its own range."""
    problem = plan.problem
    schedule = plan.schedule
    slack = 1 + TOLERANCE
    by_buyer = plan.inputs.counts_by_buyer(schedule.shipments)
    n = by_buyer[by_buyer > 0]
    k = schedule.multiples
    shares = schedule.outsourced
    n_is_alike_if_asked = problem.shipments == "each" or not np.ptp(n)
    is_power_of_two = k & (k - 1) == 0
    has_valid_offset = schedule.offsets % k == schedule.offsets
    return {
        "the machine's capacity": not problem.capacity or plan.peak_load <= problem.max_load * slack,
        "the reliability": plan.overrun_probability <= 1 - (problem.reliability or 0) + 1e-5,
        "the limits on shipments": n.min() in problem.counts and n.max() in problem.counts and n_is_alike_if_asked,
        "the range of a decision": all(map(partial(_is_in_range, plan), problem.description.decisions)),
        "max_outsource": np.all((shares >= 0) & (shares <= problem.most_outsourced * slack)),
        "--max-runs": schedule.run_count <= (problem.max_runs or math.inf),
        "the multiples allowed": np.all((k <= problem.max_multiple) & is_power_of_two & has_valid_offset),
    }


def _is_in_range(plan: Result, decision: Decision) -> bool:
    values = plan.inputs.choices.decisions[decision.name]
    if decision.values:
        return bool(np.isin(values, decision.values).all())
    slack = TOLERANCE * (decision.high - decision.low)
    return bool(np.all((values >= decision.low - slack) & (values <= decision.high + slack)))


def broken_by_rounding(undated: Result, dated: RunRecord) -> list[LotLimit]:
    """Return the limits that a dated plan breaks where its wheel keeps them. An extension may have lifted others."""
    planned = ReplayedRecord(undated)
    limits = lot_limits(undated.problem, undated.inputs)
    return [limit for limit in limits if np.any(limit.breakers(dated) & ~limit.breakers(planned))]


def binding_limits(plan: Result, record: RunRecord) -> Iterator[str]:
    """Name the limits that the plan is up against."""
    problem = plan.problem
    if problem.capacity and math.isclose(plan.peak_load, problem.max_load, rel_tol=TOLERANCE):
        yield "the machine's capacity"
    elif problem.reliability is not None and plan.capacity_price > 0:
        yield f"the machine's capacity at --reliability {problem.reliability:g}"
    for cycle_limit in CYCLE_LIMITS:
        yield from cycle_limit.binding(problem, plan.cycle_time)
    for lot_limit in lot_limits(problem, plan.inputs):
        yield from lot_limit.binding(record)

    n_is_optimised = isinstance(problem.shipments, str) and problem.description.ships
    at_most_shipments = plan.products["shipments"].to_numpy() == problem.max_shipments
    if n_is_optimised and at_most_shipments.any():
        yield for_products(f"--max-shipments {problem.max_shipments}", at_most_shipments, plan.inputs)
    for decision in continuous(problem.description.decisions):
        values = plan.inputs.choices.decisions[decision.name]
        for side, end in (("least", decision.low), ("most", decision.high)):
            is_at_end = np.abs(values - end) <= TOLERANCE * (decision.high - decision.low)
            if is_at_end.any():
                yield for_products(f"the {side} {decision.name} ({end:g})", is_at_end, plan.inputs)
    shares = plan.schedule.outsourced
    at_most_bought = (shares > 0) & (shares >= plan.inputs["max_outsource"])
    if at_most_bought.any():
        yield for_products("max_outsource", at_most_bought, plan.inputs)
    if constraints := [name for name, dual in plan.duals.items() if dual]:
        yield listing(constraints, 3)
