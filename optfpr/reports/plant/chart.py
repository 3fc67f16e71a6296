"""Draws a plant's wheels in one chart, with a lane for each machine."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, printable
from optfpr.reports.charts.figures import new_figure
from optfpr.reports.charts.style import BLUE, GREY, ORANGE, add_legend, label_axes, literal_text, plain_ticks
from optfpr.reports.formatting import money
from optfpr.reports.plant.summary import any_plan, cycle_scale
from optfpr.reports.summary import per_time

WIDTH = 10.5  # inches
MOST_BARS = 400  # in one lane
_CHARACTERS_ACROSS = 150  # of a name's size, that fit along a lane
_THICKNESS = 0.66


def lanes_height(plant: PlantResult) -> float:
    """Return the height in inches that the chart needs."""
    return 1.3 + 0.55 * len(plant.problem.products.machines)


def plant_figure(plant: PlantResult) -> Figure:
    """Return a figure that holds the chart."""
    with new_figure(WIDTH, lanes_height(plant)) as whole:
        lanes(whole.add_subplot(), plant)
    return whole


def lanes(axes: Axes, plant: PlantResult) -> None:
    """Draw every machine's runs over the longest of their patterns. Shorter ones repeat, in paler colours."""
    scale = cycle_scale(plant)
    span = scale.factor * max(plan.pattern.length for plan in plant.machines.values())
    moved = set(plant.moved["product"])
    labels = []
    for lane, machine in enumerate(plant.problem.products.machines):
        plan = plant.machines.get(machine.name)
        name = printable(machine.name, 20)
        if plan is None:
            labels.append(f"{name}\nempty")
            continue
        labels.append(f"{name}\n{plan.load:.1%}, T = {figure(plan.cycle_time * scale.factor, 3)}")
        _draw_lane(axes, plan, lane, scale.factor, span, moved)

    for colour, label in ((GREY, "setup"), (BLUE, "run"), (ORANGE, "run of a product that has moved")):
        if colour != ORANGE or moved:
            axes.fill_between([], [], [], color=colour, linewidth=0, label=label)
    axes.plot([], [], color="black", linestyle="dotted", linewidth=0.9, label="cycle ends")
    axes.set_yticks(range(len(labels)), labels, **literal_text())
    axes.set(ylim=(len(labels) - 0.4, -0.6), xlim=(0, 1.005 * span))
    plain_ticks(axes.xaxis, 8)
    title = f"What runs where: {money(plant.cost)} {per_time(any_plan(plant))}"
    label_axes(axes, title, scale.heading("time") + "; a wheel is paler where it repeats")
    add_legend(axes)


def _draw_lane(axes: Axes, plan: Result, lane: int, factor: float, span: float, moved: set[str]) -> None:
    runs = plan.pattern
    names = plan.inputs.names[runs.product]
    colours = [ORANGE if name in moved else BLUE for name in names]
    starts = runs.start * factor
    setup_times = runs.setup_time * factor
    length = runs.length * factor
    run_starts = starts + setup_times
    run_times = runs.end * factor - run_starts
    repeats = min(math.ceil(span / length - 1e-9), max(1, MOST_BARS // len(runs)))
    for repeat in range(repeats):
        offset = repeat * length
        bars = partial(axes.broken_barh, yrange=(lane - _THICKNESS / 2, _THICKNESS), alpha=0.35 if repeat else 1)
        bars(np.column_stack([starts + offset, setup_times]).tolist(), facecolors=GREY)
        bars(np.column_stack([run_starts + offset, run_times]).tolist(), facecolors=colours, edgecolors="white", lw=0.3)
    cycle_ends = plan.cycle_time * factor * np.arange(1, repeats * runs.cycles + 1)
    axes.vlines(cycle_ends, lane - 0.45, lane + 0.45, "black", "dotted", linewidth=0.9)

    for name, start, time, colour in zip(names, run_starts, run_times, colours, strict=True):
        room = time / span * _CHARACTERS_ACROSS
        is_upright = len(name) + 0.5 > room
        if room >= 1.5:
            text = printable(name, 6 if is_upright else None)
            ink = "white" if colour == BLUE else "black"
            style = {"ha": "center", "va": "center", "fontsize": 7, "rotation": 90 * is_upright, "color": ink}
            axes.text(start + time / 2, lane, text, clip_on=True, **style, **literal_text())
