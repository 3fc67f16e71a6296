"""How the cost changes with T, with n and with the service, while the plan's other decisions are held."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from optfpr.costs.terms import Terms
from optfpr.domain.result import Result
from optfpr.reports.charts.style import BLUE, GREY, RED, dress, key, plain_numbers
from optfpr.reports.summary import titled
from optfpr.reports.units import Units


def _terms(plan: Result) -> tuple[Terms, float]:
    """With the part of the cost that is taken as constant: z1, safety stock, and whatever an extension adds."""
    terms = Terms.of(plan.problem, plan.schedule.outsourced, plan.inputs)
    return terms, plan.cost - terms.above_z1(plan.schedule)


def _shade(axes: Axes, ranges: list[tuple[float, float]]) -> None:
    for number, (low, high) in enumerate(ranges):
        axes.axvspan(low, high, color=GREY, alpha=0.22, linewidth=0, label=None if number else "infeasible")


def _finish(axes: Axes, plan: Result, title: str, x: str) -> None:
    plain_numbers(axes.yaxis)
    dress(axes, titled(plan, "cost curves", title), x, f"cost per {Units.of(plan).one}")
    key(axes)


def cost_against_cycle(axes: Axes, plan: Result) -> None:
    terms, constant = _terms(plan)
    (z2, z3), (shortest, longest) = terms.totals(plan.schedule), terms.limits.window(plan.schedule)
    free = np.clip(np.sqrt(z2 / z3) if z3 > 0 else np.inf, plan.cycle_time / 3, plan.cycle_time * 3)
    cycles = np.linspace(0.4 * min(free, plan.cycle_time), 2 * max(free, plan.cycle_time), 200)
    axes.plot(cycles, constant + z2 / cycles + z3 * cycles, color=BLUE)
    axes.plot(plan.cycle_time, plan.cost, "o", color=RED, label="this plan")
    # A machine filled to a solver's tolerance must not shade the plan itself.
    ends = (cycles[0], min(shortest, plan.cycle_time)), (max(longest, plan.cycle_time), cycles[-1])
    _shade(axes, [(low, high) for low, high in ends if low < high])
    axes.set_xlim(cycles[0], cycles[-1])
    plain_numbers(axes.xaxis)
    _finish(axes, plan, "Cost against the cycle", Units.of(plan).axis("cycle time T"))


def cost_against_shipments(axes: Axes, plan: Result) -> None:
    """Each n is common to all products, and gets its own best T."""
    (terms, constant), chosen = _terms(plan), plan.schedule.shipments
    top = max(8, int(2 * np.median(chosen)) + 2)
    counts = np.unique(np.linspace(max(1, top // 10), top, 30).round().astype(int))
    if not plan.problem.description.is_smooth:  # a user's policy need not work for any other n
        least, most = plan.problem.shipment_range
        counts = np.unique(np.clip(counts, least, most))
    schedules = [terms.timed(replace(plan.schedule, shipments=np.full(len(chosen), n))) for n in counts]
    costs = [np.nan if schedule is None else constant + terms.above_z1(schedule) for schedule in schedules]
    axes.plot(counts, costs, ".-", color=BLUE)
    if np.ptp(chosen):
        axes.axhline(plan.cost, color=RED, label="this plan: an n for each product")
    else:
        axes.plot(chosen[0], plan.cost, "o", color=RED, label="this plan")
    closed = counts[np.isnan(costs)]  # the trucks rule out every n up to some number
    _shade(axes, [(counts[0] - 0.5, closed.max() + 0.5)] if len(closed) else [])
    plain_numbers(axes.xaxis, 8, integer=True)
    _finish(axes, plan, "Cost against shipments", "shipments n, each at its best cycle")


def cost_against_service(axes: Axes, plan: Result) -> None:
    protection = plan.protection
    assert protection is not None
    costs = plan.cost - plan.costs["safety_stock"] + np.array(protection.stock_costs)
    axes.plot(protection.levels, costs, color=BLUE, label="at this T")
    axes.plot(plan.problem.service or 0, plan.cost, "o", color=RED, label="this plan")
    axes.axhline(protection.plain_cost, color=GREY, linestyle="dotted", label="unprotected")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    plain_numbers(axes.yaxis)
    dress(axes, "Cost against service", "share of cycles on time", f"cost per {Units.of(plan).one}")
    key(axes)
