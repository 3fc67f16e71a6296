"""Draws what the machine does and when, as a Gantt chart."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from optfpr.domain.result import Result
from optfpr.domain.wording import figure, printable
from optfpr.reports.charts.style import GREY, SERIES, add_legend, label_axes, literal_text, plain_ticks
from optfpr.reports.time_scale import TimeScale
from optfpr.reports.timetable import has_built_in_process, has_varying_lots, phases_of

MOST_LANES = 60  # with more products than this, they share lanes
SHARED_LANES = 25
MOST_LABELLED = 60  # runs, for each to show its lot


class _Step(NamedTuple):
    """A setup or a phase, with the time that it takes in each run of the pattern."""

    name: str
    times: np.ndarray
    on_machine: bool = True


def gantt_height(plan: Result) -> float:
    """Return the height in inches that the chart needs for its lanes."""
    return 1.3 + 0.2 * max(_lane_count(plan), 4)


def gantt(axes: Axes, plan: Result, narrow: bool = False) -> None:
    """Draw one lane for each product. In a large table, products that run one after another share a lane.

    A narrow chart, for a phone, has shorter names and fewer numbers.
    """
    runs = plan.pattern
    scale = TimeScale.for_times(plan, runs.length)
    lane_count = _lane_count(plan)
    order = _products_from_the_top(plan)
    lane_of_product = np.empty(len(order), int)
    lane_of_product[order] = np.arange(len(order)) * lane_count // len(order)
    lane_of_run = lane_of_product[runs.product]

    work_end = _draw_bars(axes, plan, lane_of_run, scale)
    shows_lots = has_varying_lots(plan) and len(runs) <= MOST_LABELLED and not narrow
    if shows_lots:
        for lot, end, lane in zip(runs.lot_size, runs.end * scale.factor, lane_of_run, strict=True):
            axes.annotate(figure(lot, 3), (end, lane), (2, -2.5), textcoords="offset points", fontsize=7)
    top = -0.6
    bottom = lane_count - 0.4
    cycle_ends = plan.cycle_time * scale.factor * np.arange(1, runs.cycles + 1)
    axes.vlines(cycle_ends, top, bottom, "black", "dotted", linewidth=0.9, label="cycle ends")

    products_by_lane = [order[lane_of_product[order] == lane] for lane in range(lane_count)]
    labels = [_lane_label(plan, products, narrow) for products in products_by_lane]
    axes.set_yticks(range(lane_count), labels, **literal_text())
    axes.set(ylim=(bottom, top), xlim=(0, 1.01 * max(cycle_ends[-1], work_end)))
    plain_ticks(axes.xaxis, 4 if narrow else 8)

    title = "The machine's cycle" if runs.cycles == 1 else f"The machine's {runs.cycles} cycles"
    if shows_lots:
        title += ", with each run's lot"
    x_label = scale.heading("time")
    if _shares_lanes(plan):
        x_label += "; lanes sum their products"
    label_axes(axes, title, x_label)
    add_legend(axes)


def _shares_lanes(plan: Result) -> bool:
    return len(plan.products) > MOST_LANES


def _lane_count(plan: Result) -> int:
    return SHARED_LANES if _shares_lanes(plan) else len(plan.products)


def _products_from_the_top(plan: Result) -> np.ndarray:
    """Return the products' positions in the order of their lanes. Those that share a lane must run in turn."""
    if plan.inputs.order is not None:
        return plan.inputs.order
    if _shares_lanes(plan):
        return np.argsort(plan.schedule.multiples, kind="stable")
    return np.arange(len(plan.products))


def _lane_label(plan: Result, products: np.ndarray, narrow: bool) -> str:
    """Name a lane's product, or the first and the last of those that share it."""
    names = plan.inputs.names[products]
    width = 10 if narrow else 24
    if not _shares_lanes(plan):
        return printable(names[0], width)
    width = width // 2 + 2
    return f"{printable(names[0], width)} – {printable(names[-1], width)}"


def _steps(plan: Result) -> list[_Step]:
    """Return the setup and the phases of a lot, in order."""
    runs = plan.pattern
    steps = [_Step("setup", runs.setup_time)]
    if has_built_in_process(plan) or "overrun risk" in plan.outdated:
        return [*steps, _Step("run", runs.production_time), _Step("rework", runs.rework_time)]
    for (_, name, on_machine), phase in phases_of(plan, runs).groupby(["number", "phase", "on_machine"]):
        times = phase["time"].reindex(range(len(runs)), fill_value=0.0)  # a decision may leave a product without it
        steps.append(_Step(name, times.to_numpy(), on_machine))
    return steps


def _draw_bars(axes: Axes, plan: Result, lane_of_run: np.ndarray, scale: TimeScale) -> float:
    """Draw the steps end to end, and return the time at which the last one drawn ends.

    The runs of one lane and one cycle make one bar, but varying lots have a bar each. A phase off the machine is
    drawn thinner, and not at all in shared lanes.
    """
    runs = plan.pattern
    bar_of_run = [lane_of_run, np.arange(len(runs)) if has_varying_lots(plan) else runs.cycle]
    starts = pd.Series(runs.start).groupby(bar_of_run).min()
    lanes = starts.index.get_level_values(0)
    left = starts.to_numpy() * scale.factor
    work_end = left.max()
    colours = {"setup": GREY}

    for step in _steps(plan):
        widths = pd.Series(step.times).groupby(bar_of_run).sum().to_numpy() * scale.factor
        if not widths.any():
            continue
        if step.name not in colours:
            colours[step.name] = SERIES[(len(colours) - 1) % len(SERIES)]
        if step.on_machine or not _shares_lanes(plan):
            thickness = 0.7 if step.on_machine else 0.3
            axes.barh(lanes, widths, thickness, left, color=colours[step.name], label=_legend_entry(axes, step))
            work_end = (left + widths).max()
        left = left + widths
    return float(work_end)


def _legend_entry(axes: Axes, step: _Step) -> str | None:
    """Return a step's label, or None if the legend has its name already."""
    _, labels = axes.get_legend_handles_labels()
    if step.name in labels:
        return None
    name = printable(step.name, 24)
    return name if step.on_machine else f"{name} (off the machine)"
