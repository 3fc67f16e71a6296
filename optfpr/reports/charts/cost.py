"""Draws how the cost changes with T, with n and with the service, while the plan's other decisions are held."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from optfpr.costs.terms import Terms
from optfpr.domain.result import Result
from optfpr.limits.registry import cycle_range
from optfpr.reports.charts.style import BLUE, GREY, RED, add_legend, label_axes, plain_ticks
from optfpr.reports.summary import marked_if_outdated, per_time
from optfpr.reports.time_scale import TimeScale

_MEASURED_CYCLES = 120  # at which a cycle that does not scale is costed


def cost_against_cycle(axes: Axes, plan: Result) -> None:
    """Draw the cost around the plan's T and the T that would be best without limits, and shade what is infeasible."""
    terms, constant = _cost_terms(plan)
    z2, z3 = terms.totals(plan.schedule)
    chosen = plan.cycle_time
    unconstrained = np.sqrt(z2 / z3) if z3 > 0 else np.inf
    unconstrained = np.clip(unconstrained, chosen / 3, chosen * 3)
    cycles = np.linspace(0.4 * min(unconstrained, chosen), 2 * max(unconstrained, chosen), 200)
    if plan.problem.scales:
        costs = constant + z2 / cycles + z3 * cycles
        # A machine filled to a solver's tolerance must not shade the plan itself.
        shortest, longest = terms.limits.window(plan.schedule)
        infeasible = [(cycles[0], min(shortest, chosen)), (max(longest, chosen), cycles[-1])]
    else:
        cycles = np.union1d(np.linspace(cycles[0] / 2, cycles[-1], _MEASURED_CYCLES), chosen)
        costs, infeasible = _measured_costs(plan, cycles)
    axes.plot(cycles, costs, color=BLUE)
    axes.plot(chosen, plan.cost, "o", color=RED, label="this plan")
    _shade_infeasible(axes, [(low, high) for low, high in infeasible if low < high])

    axes.set_xlim(cycles[0], cycles[-1])
    plain_ticks(axes.xaxis)
    title = marked_if_outdated(plan, "cost curves", "Cost against the cycle")
    _label_cost_chart(axes, plan, title, TimeScale.of(plan).heading("cycle time T"))


def _measured_costs(plan: Result, cycles: np.ndarray) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """Cost a cycle that does not scale at each T. Return the costs, and the ranges of T that break a limit."""
    costs = np.full(len(cycles), np.nan)  # which it stays where the cycle is impossible
    fits = cycles == plan.cycle_time
    problem = plan.problem.between(*cycle_range(plan.problem))  # whole steps would leave nothing unshaded
    for number, cycle in enumerate(cycles.tolist()):
        with np.errstate(all="ignore"):
            terms = Terms.of(problem, products=plan.inputs.settled(reference_cycle=cycle))
            shortest, longest = terms.limits.window(plan.schedule)
        if longest > 0:
            costs[number] = terms.z1 + terms.above_z1(replace(plan.schedule, cycle_time=cycle)) + plan.added_costs
        fits[number] |= shortest <= cycle <= longest
    edges = np.concatenate([cycles[:1], (cycles[1:] + cycles[:-1]) / 2, cycles[-1:]])
    return costs, _stretches(~fits, edges)


def _stretches(is_marked: np.ndarray, edges: np.ndarray) -> list[tuple[float, float]]:
    """Return the ranges that the marked cells cover, given the edges of all the cells."""
    changes = np.flatnonzero(np.diff(is_marked, prepend=False, append=False))
    return [(edges[first], edges[last]) for first, last in changes.reshape(-1, 2)]


def cost_against_shipments(axes: Axes, plan: Result) -> None:
    """Draw the cost for a range of n. Each n is common to all products, and gets its own best T."""
    terms, constant = _cost_terms(plan)
    if plan.inputs.ladder is not None:
        terms = Terms.of(plan.problem, plan.schedule.outsourced, plan.inputs.with_ladder(None))
    chosen = _counts_in_use(plan)
    counts = _shipment_counts_to_draw(plan)
    costs = []
    for n in counts:
        schedule = terms.timed(replace(plan.schedule, shipments=np.full(len(plan.products), n)))
        costs.append(np.nan if schedule is None else constant + terms.above_z1(schedule))
    axes.plot(counts, costs, ".-", color=BLUE)

    if chosen.min() < chosen.max():
        axes.axhline(
            plan.cost, color=RED, label="this plan: an n for each " + ("product" if plan.buyers is None else "buyer")
        )
    else:
        axes.plot(chosen[0], plan.cost, "o", color=RED, label="this plan")
    edges = np.concatenate([counts[:1] - 0.5, (counts[1:] + counts[:-1]) / 2, counts[-1:] + 0.5])
    _shade_infeasible(axes, _stretches(np.isnan(costs), edges))

    plain_ticks(axes.xaxis, 8, integer=True)
    title = marked_if_outdated(plan, "cost curves", "Cost against shipments")
    _label_cost_chart(axes, plan, title, "shipments n, each at its best cycle")


def cost_against_service(axes: Axes, plan: Result) -> None:
    """Draw the cost with the safety stock that each level of service needs. The plan must have a target."""
    protection = plan.protection
    assert protection is not None
    costs = plan.cost - plan.costs["safety_stock"] + np.array(protection.stock_costs)
    axes.plot(protection.levels, costs, color=BLUE, label="at this T")
    targets = plan.problem.targets
    if targets.fill_rate.any() or np.ptp(targets.service):
        axes.plot(plan.products["service"].mean(), plan.cost, "o", color=RED, label="this plan (mean)")
    else:
        axes.plot(targets.service[0], plan.cost, "o", color=RED, label="this plan")
    axes.axhline(protection.plain_cost, color=GREY, linestyle="dotted", label="unprotected")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _label_cost_chart(axes, plan, "Cost against service", "share of cycles without a shortage")


def _cost_terms(plan: Result) -> tuple[Terms, float]:
    """Return the cost's terms, and the part taken as constant: z1, safety stock, and whatever an extension adds."""
    terms = Terms.of(plan.problem, plan.schedule.outsourced, plan.inputs)
    return terms, plan.cost - terms.above_z1(plan.schedule)


def _counts_in_use(plan: Result) -> np.ndarray:
    """Return the n of each product, or of each buyer."""
    return (plan.products if plan.buyers is None else plan.buyers)["shipments"].to_numpy()


def _shipment_counts_to_draw(plan: Result) -> np.ndarray:
    """Return up to 30 values of n, which reach to about twice the plan's."""
    largest = max(8, int(2 * np.median(_counts_in_use(plan))) + 2)
    counts = np.linspace(max(1, largest // 10), largest, 30).round().astype(int)
    if not plan.problem.description.is_smooth:  # a user's policy need not work for any other n
        least, most = plan.problem.shipment_range
        counts = np.clip(counts, least, most)
    return np.unique(counts)


def _shade_infeasible(axes: Axes, ranges: list[tuple[float, float]]) -> None:
    for number, (low, high) in enumerate(ranges):
        label = "infeasible" if number == 0 else None
        axes.axvspan(low, high, color=GREY, alpha=0.22, linewidth=0, label=label)


def _label_cost_chart(axes: Axes, plan: Result, title: str, x_label: str) -> None:
    plain_ticks(axes.yaxis)
    label_axes(axes, title, x_label, f"cost {per_time(plan)}")
    add_legend(axes)
