"""What random demand makes of a checked plan: its order-up-to levels, its risks, and whether it keeps its promise."""

from dataclasses import replace

import numpy as np

from optfpr.domain.errors import CheckError
from optfpr.domain.result import Check, DemandRisk, Result
from optfpr.domain.wording import listing
from optfpr.protection.safety_stock import FILL_RATE_TOLERANCE, SERVICE_TOLERANCE, with_service_reached
from optfpr.simulation.low_points import low_points
from optfpr.simulation.monte_carlo import overruns
from optfpr.simulation.random_demand import MOST_RUNS, run_with_random_demand
from optfpr.simulation.service import Reached, by_product, reached_by

STREAM = 2  # of random numbers, other than those that chose the safety stock
LOTS = 100_000  # in the simulation
FEWEST_REPEATS = 1_000  # of the pattern, for a plan without targets; one with them gets five times as many
BAND = (0.05, 0.95)  # the quantiles of the shortfall that a chart of the stock shows


def with_demand_risk(plan: Result, seed: int) -> Result:
    """Return the plan with the figures that random demand adds or changes. One too large to simulate gets none."""
    if len(plan.pattern) > MOST_RUNS:
        return replace(plan, outdated=tuple(dict.fromkeys([*plan.outdated, "overrun risk"])))
    fewest_repeats = FEWEST_REPEATS * (1 if plan.protection is None else 5)
    sample = run_with_random_demand(plan, max(LOTS // len(plan.pattern), fewest_repeats), (STREAM, seed))
    reached = reached_by(plan, by_product(plan, sample))
    if plan.protection is None:
        plan = with_service_reached(plan, reached)
    else:
        plan = replace(plan, checks=(*plan.checks, _check_of_targets(plan, reached)))

    band = np.hstack([np.quantile(short, BAND, axis=1) for _, short in by_product(plan, sample)])
    shares_outside = {column: _mean_by_product(plan, shares) for column, shares in sample.shares_outside.items()}
    overrun_shares = overruns(plan, sample.work).mean(axis=1)
    loads = sample.work[overrun_shares.argmax()] / plan.cycle_time
    return replace(
        plan,
        products=plan.products.assign(order_up_to=_order_up_to_levels(plan)),
        overrun_probability=float(overrun_shares.max()),
        mean_delay=float(sample.delays.mean()) if plan.load < 1 - 1e-7 else None,
        demand_risk=DemandRisk(band, shares_outside, loads),
    )


def _order_up_to_levels(plan: Result) -> np.ndarray:
    """Return each product's planned stock as a run starts, less any backlog, plus the good units of its mean lot."""
    table = plan.products
    at_start = low_points(plan).opening - table["max_backlog"].to_numpy() + table["safety_stock"].to_numpy()
    return at_start + plan.made_demand * plan.pattern.mean_covers


def _mean_by_product(plan: Result, by_run: np.ndarray) -> np.ndarray:
    return np.bincount(plan.pattern.product, by_run) / np.bincount(plan.pattern.product)


def _check_of_targets(plan: Result, reached: Reached) -> Check:
    """Raise if a product misses a target by more than its tolerance and the simulation's own error together."""
    targets = plan.problem.targets
    service_missed = np.where(targets.service > 0, targets.service - reached.service, 0)
    fill_rate_missed = np.where(targets.fill_rate > 0, targets.fill_rate - reached.fill_rate, 0)
    fails = service_missed > SERVICE_TOLERANCE + 3 * reached.service_half_width
    fails |= fill_rate_missed > FILL_RATE_TOLERANCE + 3 * reached.fill_rate_half_width
    if fails.any():
        raise CheckError(
            f"On other random numbers, the safety stock of {listing(plan.inputs.names[fails].tolist())} misses its "
            "target, so the plan is withheld. Raise --time-limit, or keep a reserve with --max-load."
        )
    most_missed = max(service_missed.max(), fill_rate_missed.max(), 0)
    detail = f"on other random numbers, no target is missed by over {100 * most_missed:.2f} points"
    if service_missed.max() > SERVICE_TOLERANCE or fill_rate_missed.max() > FILL_RATE_TOLERANCE:
        detail += ", which is within that simulation's own error"
    return Check("service", True, detail)
