"""The chance constraint P(Σ(S + t1 + t2) ≤ max_load·T) ≥ p.

It is the capacity constraint with a margin: the load's p-quantile less its mean. The quantile has no algebraic form,
so the model states it as κ·σ + Σ tilt·(load range), and `calibrate` sets κ and the tilts so that its value and slopes
are those of the real distribution at the current point. With fixed rates and shares that is exact at once. Otherwise
solving and calibrating alternate until they agree, which is at a local optimum of the real problem.
"""

import numpy as np
import pyomo.environ as pyo

from optfpr.cycle.parts import Value
from optfpr.domain.problem import Problem
from optfpr.formulation.inputs import current_inputs, values_of
from optfpr.formulation.limits import unit_cycle
from optfpr.limits.machine.risk import LoadDistribution
from optfpr.limits.windows import Limits

EXACT_SLOPES = 24  # the rest of the products share what is left of the margin in proportion to their variance


def add_reliability(model: pyo.ConcreteModel, problem: Problem) -> None:
    def load_range(position: int) -> Value:
        most, least = (unit_cycle(model, problem, position, end).machine_time for end in ("defect_max", "defect_min"))
        return most - least

    model.load_range = pyo.Expression(
        model.products, initialize={p: load_range(i) for i, p in enumerate(model.products)}
    )
    model.margin_deviations = pyo.Param(mutable=True, initialize=0.0, doc="κ")
    model.margin_tilt = pyo.Param(model.products, mutable=True, initialize=0.0)
    spreads = zip(model.products, _relative_variance(problem).tolist(), strict=True)
    deviation = pyo.sqrt(sum(variance * model.load_range[p] ** 2 for p, variance in spreads if variance))
    tilt = sum(model.margin_tilt[p] * model.load_range[p] for p in model.products)
    model.load_margin = pyo.Expression(expr=model.margin_deviations * deviation + tilt)
    model.reliability = pyo.Constraint(
        expr=model.busy_time + model.load_margin * model.cycle_time <= problem.max_load * model.cycle_time
    )
    calibrate(model, problem)


def _relative_variance(problem: Problem) -> np.ndarray:
    """Of each product's load, over the square of its range."""
    spread = Limits(problem, problem.most_outsourced).spread
    return spread.variance / np.where(spread.high > spread.low, spread.high - spread.low, np.inf) ** 2


def calibrate(model: pyo.ConcreteModel, problem: Problem) -> float:
    """Fit the margin to the real distribution at the model's current values. Returns how far off it was."""
    if problem.reliability is None:
        return 0.0
    probability = problem.reliability
    products, ranges = current_inputs(model, problem.products), values_of(model, "load_range")
    spread = Limits(problem, 1 - values_of(model, "made_demand") / products["demand"], products).spread
    distribution = LoadDistribution(spread, 0.0)
    if not distribution.is_random:
        return 0.0
    margin = distribution.quantile(probability)
    error = abs(margin - pyo.value(model.load_margin))

    # Each product's part in the margin is its load times the slope; the parts add up to it (Euler's theorem).
    variances = _relative_variance(problem) * ranges**2
    normal_parts = margin * variances / variances.sum()
    parts, rest = np.zeros(len(ranges)), variances.copy()
    for i in np.argsort(-variances)[: min(EXACT_SLOPES, np.count_nonzero(variances))]:
        step = 1e-3 * (np.arange(len(ranges)) == i)
        up, down = (LoadDistribution(spread, 0.0, 1 + move).quantile(probability) for move in (step, -step))
        parts[i], rest[i] = (up - down) / 2e-3, 0
    weights = rest if rest.any() else variances
    parts += (margin - parts.sum()) * weights / weights.sum()

    model.margin_deviations = margin / float(np.sqrt(variances.sum()))
    for p, tilt in zip(model.products, (parts - normal_parts) / np.where(ranges, ranges, 1), strict=True):
        model.margin_tilt[p] = float(tilt)
    return error
