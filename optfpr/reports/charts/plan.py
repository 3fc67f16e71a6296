"""Gathers a plan's charts: in one figure, or one by one for the page."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.charts.cost import cost_against_cycle, cost_against_service, cost_against_shipments
from optfpr.reports.charts.figures import new_figure
from optfpr.reports.charts.gantt import gantt, gantt_height
from optfpr.reports.charts.load import load_distribution
from optfpr.reports.charts.stock import stock_curve
from optfpr.reports.charts.style import Chart, literal_text
from optfpr.reports.charts.wheel import wheel
from optfpr.reports.formatting import money
from optfpr.reports.summary import per_time
from optfpr.reports.time_scale import TimeScale

PANEL_WIDTH = 4.0  # inches
PANEL_HEIGHT = 2.8
_PANELS_IN_A_ROW = 3
_MOST_PANELS = 12


def trade_offs(plan: Result) -> list[Chart]:
    """Return the charts of cost and risk that mean something for this plan."""
    description = plan.problem.description
    least, most = plan.problem.shipment_range
    if plan.protection is not None:  # the other cost curves would leave out how the safety stock changes
        charts = [cost_against_service]
    elif description.ships and plan.problem.scales and (description.is_smooth or least < most):
        charts = [cost_against_cycle, cost_against_shipments]
    else:
        charts = [cost_against_cycle]
    charts.append(load_distribution)
    return [partial(chart, plan=plan) for chart in charts]


def stock_curves(plan: Result, most: int) -> list[Chart]:
    """Return a chart of the stock for each of the `most` costliest products, in the table's order."""
    costliest = np.argsort(-plan.products["cost"].to_numpy(), kind="stable")[:most]
    return [partial(stock_curve, plan=plan, position=position) for position in sorted(costliest.tolist())]


def overview(plan: Result) -> Figure:
    """Return one figure: the Gantt chart, above panels with the trade-offs and the stock of the costliest products."""
    panels: list[Chart] = []
    if plan.inputs.changeovers is not None:
        panels.append(partial(wheel, plan=plan))
    panels += trade_offs(plan)
    panels += stock_curves(plan, _MOST_PANELS - len(panels))

    source = printable(plan.inputs.source, 60)
    cycle = TimeScale.of(plan).text(plan.cycle_time)
    title = f"{source}: T = {cycle}, cost {money(plan.cost)} {per_time(plan)}"

    rows = math.ceil(len(panels) / _PANELS_IN_A_ROW)
    heights = [gantt_height(plan), rows * PANEL_HEIGHT]
    with new_figure(_PANELS_IN_A_ROW * PANEL_WIDTH, sum(heights) + 0.4) as figure:
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
        gantt(top.add_subplot(), plan)
        for number, chart in enumerate(panels, 1):
            chart(bottom.add_subplot(rows, _PANELS_IN_A_ROW, number))
        figure.suptitle(title, fontsize=12, **literal_text())
    return figure
