"""All of a plan's charts: in one figure, or one by one for the page."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optfpr.domain.result import Result
from optfpr.domain.wording import figure, printable
from optfpr.reports.charts.cost import cost_against_cycle, cost_against_service, cost_against_shipments
from optfpr.reports.charts.machine import gantt, gantt_height, load_distribution
from optfpr.reports.charts.stock import costliest, stock_curve
from optfpr.reports.charts.style import literal, new_figure
from optfpr.reports.charts.wheel import wheel
from optfpr.reports.units import Units, money

Chart = Callable[[Axes], None]
PANEL = 4.0, 2.8  # inches


def trade_offs(plan: Result) -> list[Chart]:
    description, (least, most) = plan.problem.description, plan.problem.shipment_range
    against_n = description.ships and (description.is_smooth or least < most)
    charts = [cost_against_cycle, *[cost_against_shipments] * against_n, load_distribution]
    if plan.protection is not None:  # the other cost curves would leave out how the safety stock changes
        charts = [cost_against_service, load_distribution]
    return [partial(chart, plan=plan) for chart in charts]


def stock_curves(plan: Result, most: int) -> list[Chart]:
    return [partial(stock_curve, plan=plan, position=position) for position in costliest(plan, most)]


def overview(plan: Result) -> Figure:
    """The Gantt chart, the trade-offs, and the stock of the costliest products."""
    panels: list[Chart] = [*[partial(wheel, plan=plan)] * (plan.inputs.changeovers is not None), *trade_offs(plan)]
    panels += stock_curves(plan, 12 - len(panels))
    rows, units = -(-len(panels) // 3), Units.of(plan)
    heights = [gantt_height(plan), rows * PANEL[1]]
    whole = new_figure(3 * PANEL[0], sum(heights) + 0.4)
    top, bottom = whole.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
    gantt(top.add_subplot(), plan)
    for number, chart in enumerate(panels, 1):
        chart(bottom.add_subplot(rows, 3, number))
    title = f"T = {figure(plan.cycle_time)} {units.many}, cost {money(plan.cost)} per {units.one}"
    whole.suptitle(f"{printable(plan.inputs.source, 60)}: {title}", fontsize=12, **literal())
    return whole
