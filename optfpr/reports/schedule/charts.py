"""A schedule's charts: the runs on each machine, and each product's stock with its shortages. Time is in days."""

import math
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from optfpr.domain.dated_schedule import DatedSchedule, machines_of
from optfpr.domain.shifts import DAY
from optfpr.domain.wording import printable
from optfpr.reports.charts.figures import new_figure
from optfpr.reports.charts.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    label_axes,
    literal_text,
    plain_ticks,
)

RUN_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, "#8C6D31", "#6B5B95", "#7F9A2B")  # red is kept for shortages
SETUP_COLOUR = "#333333"
OFF_COLOUR = "#EDEDED"
MOST_IN_OVERVIEW = 6  # stock curves
INCHES_PER_LETTER = 0.065


def gantt_height(schedule: DatedSchedule) -> float:
    """Return the inches that the Gantt chart needs."""
    return 1.3 + 0.55 * (len(schedule.machines) + bool(len(schedule.shortages)))


def gantt(axes: Axes, schedule: DatedSchedule, first_day: float, last_day: float, title: str, width: float) -> None:
    """Draw a lane for each machine between two days since the start, with its runs where it works."""
    timeline = schedule.situation.timeline
    calendar = schedule.calendar
    start, run_start, end = (timeline.seconds(calendar[name]) / DAY for name in ("start", "run_start", "end"))
    inches_per_day = 0.88 * width / (last_day - first_day)
    for lane, use in enumerate(schedule.machines):
        shifts = np.column_stack([timeline.seconds(use.working_time[side]) for side in ("from", "to")]) / DAY
        off = np.concatenate([[0], shifts.ravel(), [last_day]]).reshape(-1, 2)
        _bars(axes, lane, _within(off, first_day, last_day), OFF_COLOUR, 0.9)
        for row in np.flatnonzero((machines_of(calendar) == use.machine) & (end > first_day) & (start < last_day)):
            name = calendar["product"].iloc[row]
            colour = RUN_COLOURS[schedule.situation.positions[name] % len(RUN_COLOURS)]
            low = max(run_start[row], first_day)
            high = min(end[row], last_day)
            _bars(axes, lane, np.array([[low, high]]), colour, 0.7, alpha=0.3)
            _bars(
                axes,
                lane,
                _within(shifts, max(start[row], first_day), min(run_start[row], last_day)),
                SETUP_COLOUR,
                0.7,
            )
            _bars(axes, lane, _within(shifts, low, high), colour, 0.7)
            _label_run(axes, lane, (low + high) / 2, printable(name, 14), (high - low) * inches_per_day)

    lanes = [printable(use.machine, 16) or "Machine" for use in schedule.machines]
    handles = [Patch(color=SETUP_COLOUR, label="setup"), Patch(color=OFF_COLOUR, label="no shift")]
    if len(schedule.shortages):
        short = np.column_stack([timeline.seconds(schedule.shortages[side]) for side in ("start", "end")]) / DAY
        _bars(axes, len(lanes), _within(short, first_day, last_day), RED, 0.35, alpha=0.6)
        lanes.append("Short")
    axes.set_yticks(range(len(lanes)), lanes, **literal_text())
    axes.set_ylim(len(lanes) - 0.5, -0.5)
    label_axes(axes, title, "")
    axes.legend(
        handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8.5, frameon=False, borderaxespad=0
    )
    _date_ticks(axes, schedule, first_day, last_day, int(1.4 * width))


def _within(spans: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return the parts of some rows of (from, to) that lie between two times."""
    clipped = np.clip(spans, low, max(low, high))
    return np.asarray(clipped[clipped[:, 1] > clipped[:, 0]])


def _bars(axes: Axes, lane: int, spans: np.ndarray, colour: str, height: float, alpha: float = 1.0) -> None:
    if len(spans):
        bars = [(low, high - low) for low, high in spans.tolist()]
        axes.broken_barh(bars, (lane - height / 2, height), facecolor=colour, linewidth=0, alpha=alpha)


def _label_run(axes: Axes, lane: int, middle: float, name: str, inches: float) -> None:
    """Write a product's name on its run: along it if there is room, upright if the name is short, or else not."""
    fits = inches > INCHES_PER_LETTER * (len(name) + 1)
    if fits or (inches > 0.1 and len(name) <= 6):
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
        style: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "fontsize": 7.5 if fits else 6.5,
            "rotation": 0 if fits else 90,
        }
        axes.text(middle, lane, name, bbox=box, **style, **literal_text())


def _date_ticks(axes: Axes, schedule: DatedSchedule, first_day: float, last_day: float, most: int) -> None:
    """Mark the days, or the starts of some weeks if the days are too many."""
    situation = schedule.situation
    span = last_day - first_day
    step = 1 if span <= most + 1 else 7 * math.ceil(span / 7 / most)
    days = [
        situation.days[0] + timedelta(days=day) for day in range(math.floor(first_day), math.ceil(last_day) + 1, step)
    ]
    labels = [f"{day:%a}\n{day.day} {day:%b}" if step == 1 else f"{day.day} {day:%b}" for day in days]
    axes.set_xticks(situation.timeline.seconds(days) / DAY, labels)
    axes.set_xlim(first_day, last_day)


def stock_chart(axes: Axes, schedule: DatedSchedule, product: int) -> None:
    """Draw one product's stock, with its shortages and its safety stock."""
    situation = schedule.situation
    name = situation.names[product]
    seconds, units = schedule.stock_curves[product]
    days = seconds / DAY
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(days, units, color=BLUE, linewidth=1.2)
    if safety_stock := situation.safety_stock[product]:
        axes.axhspan(0, safety_stock, color=BLUE, alpha=0.12, linewidth=0)
    shortages = schedule.shortages[schedule.shortages["product"] == name]
    title = printable(name, 24)
    if len(shortages):
        axes.fill_between(days, units, 0, where=units < 0, interpolate=True, color=RED, linewidth=0)
        for start, end in zip(
            *(situation.timeline.seconds(shortages[side]) / DAY for side in ("start", "end")), strict=True
        ):
            axes.axvspan(start, end, color=RED, alpha=0.15, linewidth=0.8)
        title += f": up to {math.ceil(shortages['most_units'].max()):,} short"
    label_axes(axes, title, "")
    plain_ticks(axes.yaxis, 4)
    _date_ticks(axes, schedule, 0, situation.until / DAY, 5)


def by_urgency(schedule: DatedSchedule) -> list[int]:
    """Return the products' positions: those that run short first, the latest at the head, and then the others."""
    lateness = schedule.shortages.groupby("product")["lateness"].sum()
    names = schedule.situation.names.tolist()
    return sorted(range(len(names)), key=lambda position: -lateness.get(names[position], -1))


def overview(schedule: DatedSchedule) -> Figure:
    """Return one figure with the Gantt chart of the first weeks, and the first few stocks."""
    products = by_urgency(schedule)[:MOST_IN_OVERVIEW]
    heights = [gantt_height(schedule), *[2.3] * math.ceil(len(products) / 3)]
    with new_figure(11, sum(heights)) as figure:
        grid = figure.add_gridspec(len(heights), 3, height_ratios=heights)
        gantt(figure.add_subplot(grid[0, :]), schedule, 0, min(schedule.situation.until / DAY, 28), "The next runs", 11)
        for number, product in enumerate(products):
            stock_chart(figure.add_subplot(grid[1 + number // 3, number % 3]), schedule, product)
    return figure
