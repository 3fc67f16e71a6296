"""The machine's charts: what it does when, and how its load varies."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from optfpr.cycle.process import process
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, printable
from optfpr.limits.windows import Limits
from optfpr.reports.charts.style import BLUE, GREY, RED, SERIES, dress, key, literal, plain_numbers
from optfpr.reports.summary import titled
from optfpr.reports.timetable import phases_of
from optfpr.reports.units import Units, chance

MOST_LANES, GROUPED_LANES = 60, 25
MOST_LABELLED = 60  # runs, for each to show its lot


def lanes(plan: Result) -> int:
    return len(plan.products) if len(plan.products) <= MOST_LANES else GROUPED_LANES


def gantt_height(plan: Result) -> float:
    return 1.3 + 0.2 * max(lanes(plan), 4)


def _work(plan: Result) -> tuple[pd.DataFrame, set[tuple[int, str]]]:
    """How long each run's setup and phases take, by (number, name); and which of those are off the machine."""
    runs = plan.pattern
    work, aside = {(-1, "setup"): runs.setup_time}, set()
    if plan.problem.description.process is process or "overrun risk" in plan.outdated:
        return pd.DataFrame(work | {(0, "run"): runs.production_time, (1, "rework"): runs.rework_time}), set()
    for (number, name, on_machine), own in phases_of(plan, runs).groupby(["number", "phase", "on_machine"]):
        work[number, name] = own["time"].to_numpy()
        aside |= set() if on_machine else {(number, name)}
    return pd.DataFrame(work), aside


def gantt(axes: Axes, plan: Result, name_width: int = 24) -> None:
    """One lane for each product. In a large table, products that run one after another share a lane."""
    table, runs, count = plan.products, plan.pattern, lanes(plan)
    order = np.argsort(plan.schedule.multiples, kind="stable") if count < len(table) else np.arange(count)
    order = order if plan.inputs.order is None else plan.inputs.order
    lane = np.empty(len(table), int)
    lane[order] = np.arange(len(table)) * count // len(table)
    work, aside = _work(plan)
    varies, units = plan.schedule.sequence is not None, Units.for_times(plan, runs.length)
    keys = [lane[runs.product], np.arange(len(runs)) if varies else runs.cycle]
    bars = work.groupby(keys).sum() * units.factor
    left = pd.Series(runs.start).groupby(keys).min().to_numpy() * units.factor
    rows, colours, right = bars.index.get_level_values(0), {"setup": GREY}, left
    for column in (column for column in bars if bars[column].any()):
        colour = colours.setdefault(column[1], SERIES[(len(colours) - 1) % len(SERIES)])
        label = None if column[1] in axes.get_legend_handles_labels()[1] else printable(column[1], 24)
        if column not in aside:
            axes.barh(rows, bars[column], 0.7, left, color=colour, label=label)
        elif count == len(table):
            axes.barh(rows, bars[column], 0.3, left, color=colour, label=label and f"{label} (off the machine)")
        left = left + bars[column].to_numpy()
        right = left if column not in aside or count == len(table) else right
    length = runs.cycles
    for run in range(len(runs)) if varies and len(runs) <= MOST_LABELLED and name_width > 15 else ():
        axes.annotate(
            figure(runs.lot_size[run], 3),
            (runs.end[run] * units.factor, lane[runs.product[run]]),
            (2, -2.5),
            textcoords="offset points",
            fontsize=7,
        )
    ends = plan.cycle_time * units.factor * np.arange(1, length + 1)
    axes.vlines(ends, -0.6, count - 0.4, "black", "dotted", linewidth=0.9, label="cycle ends")

    groups = [plan.inputs.names[order[lane[order] == number]] for number in range(count)]
    labels = [
        printable(names[0], name_width)
        if count == len(table)
        else " – ".join(printable(n, name_width // 2 + 2) for n in names[[0, -1]])
        for names in groups
    ]
    axes.set_yticks(range(count), labels, **literal())
    axes.set(ylim=(count - 0.4, -0.6), xlim=(0, 1.01 * max(ends[-1], right.max())))
    plain_numbers(axes.xaxis, 8 if name_width > 15 else 4)
    title = "The machine's cycle" if length == 1 else f"The machine's {length} cycles"
    title += ", with each run's lot" * (varies and len(runs) <= MOST_LABELLED and name_width > 15)
    dress(axes, title, units.axis("time") + "; lanes sum their products" * (count < len(table)))
    key(axes)


def load_distribution(axes: Axes, plan: Result) -> None:
    """With multiples, of the cycle that is most likely to overrun."""
    limit, limits = plan.problem.max_load, Limits(plan.problem, plan.schedule.outsourced, plan.inputs)
    load = min(limits.cycle_loads(plan.schedule), key=lambda load: (load.at_most(limit), -load.mean))
    if load.is_random:
        low, high = max(load.least, load.mean - 4.5 * load.deviation), min(load.most, load.mean + 4.5 * load.deviation)
        edges = np.linspace(low, high, 121)
        if low < limit < high:
            edges[1 + np.abs(edges[1:-1] - limit).argmin()] = limit
        density = np.diff([load.at_most(edge) for edge in edges]) / np.diff(edges)
        heights = np.interp(edges, (edges[1:] + edges[:-1]) / 2, density)
        axes.fill_between(edges, heights, where=(edges <= limit).tolist(), color=BLUE, linewidth=0, label="fits")
        if limit < high:
            label = f"overruns: {chance(plan.overrun_probability)}"
            axes.fill_between(edges, heights, where=(edges >= limit).tolist(), color=RED, linewidth=0, label=label)
    else:
        axes.vlines(load.mean, 0, 1, BLUE, linewidth=4, label=f"always {load.mean:.1%}")
        axes.set_xlim(0, 1.1 * max(limit, load.mean))
    if load.is_random and abs(limit - load.mean) > 30 * load.deviation:  # drawing it would squeeze the curve to a line
        axes.plot([], [], " ", label=f"the limit is {limit:.0%}")
    else:
        axes.axvline(limit, color="black", linestyle="dotted", label="limit")
    axes.set(yticks=[], ylim=(0, None))
    plain_numbers(axes.xaxis, 4)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    worst = plan.schedule.pattern_length > 1
    dress(
        axes,
        titled(plan, "overrun risk", f"Load of {'the worst' if worst else 'a'} cycle"),
        "share of the cycle that the work takes",
        "likelihood",
    )
    key(axes)
