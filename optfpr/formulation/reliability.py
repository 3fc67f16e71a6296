"""The chance constraint P(Σ(S + t1 + t2) ≤ max_load·T) ≥ p.

It is the capacity constraint with a margin: the load's p-quantile less its mean. The quantile has no algebraic form,
so the model states it as κ·σ + Σ tilt·(load range), and `calibrate` sets κ and the tilts so that its value and slopes
are those of the real distribution at the current point. With fixed rates and shares that is exact at once. Otherwise
solving and calibrating alternate until they agree, which is at a local optimum of the real problem.

Here σ is the standard deviation of the whole load, and a product's load range is its load at its highest defect rate
less that at its lowest.
"""

import numpy as np
import pyomo.environ as pyo

from optfpr.cycle.parts import Value
from optfpr.domain.problem import Problem
from optfpr.formulation.inputs import current_inputs, values_of
from optfpr.formulation.limits import unit_cycle
from optfpr.limits.machine.risk import LoadDistribution
from optfpr.limits.machine.spread import LoadSpread
from optfpr.limits.windows import Limits

EXACT_SLOPES = 24  # the rest of the products share what is left of the margin in proportion to their variance
_DIFFERENCE_STEP = 1e-3  # as a share of a product's load


def add_reliability(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add busy_time + load_margin·T ≤ max_load·T, with the margin fitted at the model's starting point."""
    load_ranges = {p: _load_range(model, problem, position) for position, p in enumerate(model.products)}
    model.load_range = pyo.Expression(model.products, initialize=load_ranges)
    model.margin_deviations = pyo.Param(mutable=True, initialize=0.0, doc="κ")
    model.margin_tilt = pyo.Param(model.products, mutable=True, initialize=0.0)

    relative_variances = zip(model.products, _relative_variances(problem).tolist(), strict=True)
    variance = sum(relative * model.load_range[p] ** 2 for p, relative in relative_variances if relative)
    tilt = sum(model.margin_tilt[p] * model.load_range[p] for p in model.products)
    model.load_margin = pyo.Expression(expr=model.margin_deviations * pyo.sqrt(variance) + tilt)
    model.reliability = pyo.Constraint(
        expr=model.busy_time + model.load_margin * model.cycle_time <= problem.max_load * model.cycle_time
    )
    calibrate(model, problem)


def _load_range(model: pyo.ConcreteModel, problem: Problem, position: int) -> Value:
    """Return a product's load at its highest defect rate less that at its lowest."""
    highest = unit_cycle(model, problem, position, "defect_max").machine_time
    lowest = unit_cycle(model, problem, position, "defect_min").machine_time
    return highest - lowest


def _relative_variances(problem: Problem) -> np.ndarray:
    """Return the variance of each product's load over the square of its range, or 0 where the load is fixed."""
    spread = Limits(problem, problem.most_outsourced).spread
    load_ranges = np.where(spread.high > spread.low, spread.high - spread.low, np.inf)
    return spread.variance / load_ranges**2


def calibrate(model: pyo.ConcreteModel, problem: Problem) -> float:
    """Fit the margin to the real distribution at the model's current values, and return how far off it was."""
    if problem.reliability is None:
        return 0.0
    products = current_inputs(model, problem.products)
    load_ranges = values_of(model, "load_range")
    outsourced = 1 - values_of(model, "made_demand") / products["demand"]
    spread = Limits(problem, outsourced, products).spread
    distribution = LoadDistribution(spread, 0.0)
    if not distribution.is_random:
        return 0.0
    margin = distribution.quantile(problem.reliability)
    error = abs(margin - pyo.value(model.load_margin))

    # κ·σ alone has the right value, and shares it out by variance, as a normal distribution would. Each tilt makes up
    # the difference to the product's real contribution. The tilts' terms then add up to 0.
    variances = _relative_variances(problem) * load_ranges**2
    normal_contributions = margin * variances / variances.sum()
    contributions = _margin_contributions(spread, problem.reliability, margin, variances)
    tilts = (contributions - normal_contributions) / np.where(load_ranges, load_ranges, 1)

    model.margin_deviations = margin / float(np.sqrt(variances.sum()))
    for p, tilt in zip(model.products, tilts, strict=True):
        model.margin_tilt[p] = float(tilt)
    return error


def _margin_contributions(spread: LoadSpread, probability: float, margin: float, variances: np.ndarray) -> np.ndarray:
    """Return each product's part in the margin: its load times the margin's slope in that load.

    The parts add up to the margin, by Euler's theorem. Those of the products that vary most are found by central
    differences.
    """
    contributions = np.zeros(len(variances))
    other_variances = variances.copy()
    exact_count = min(EXACT_SLOPES, np.count_nonzero(variances))
    for position in np.argsort(-variances)[:exact_count]:
        step = np.zeros(len(variances))
        step[position] = _DIFFERENCE_STEP
        with_more = LoadDistribution(spread, 0.0, 1 + step).quantile(probability)
        with_less = LoadDistribution(spread, 0.0, 1 - step).quantile(probability)
        contributions[position] = (with_more - with_less) / (2 * _DIFFERENCE_STEP)
        other_variances[position] = 0

    # If no other product varies, what is left is the error of the differences, and all the products share that.
    weights = other_variances if other_variances.any() else variances
    return contributions + (margin - contributions.sum()) * weights / weights.sum()
