"""Draws the speed of the methods in a benchmark campaign."""

from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import NullFormatter, PercentFormatter

from optfpr.domain.wording import printable
from optfpr.reports.charts.style import SERIES, Chart, add_legend, label_axes, plain_tick_labels
from optfpr.studies.bench.statistics import FINEST, attempted, performance_ratios

MOST_KINDS = 7  # of problem, each with a chart of its own


def campaign_charts(results: pd.DataFrame) -> list[Chart]:
    """Return the performance profile, and time against size for each of the commonest kinds of problem."""
    results = results.fillna({"options": ""})
    commonest = attempted(results)["options"].value_counts().index[:MOST_KINDS]
    by_size = [partial(time_against_size, results=results, options=options) for options in commonest]
    return [partial(performance_profile, results=results), *by_size]


def performance_profile(axes: Axes, results: pd.DataFrame) -> None:
    """Draw Dolan and Moré's profile: the share of instances that a method solves within a multiple of the best time."""
    colours = _method_colours(results)
    ratios = performance_ratios(results)
    all_ratios = ratios.to_numpy(float)
    largest_ratio = np.max(all_ratios, where=np.isfinite(all_ratios), initial=1)
    right_edge = max(10.0, 2 * largest_ratio)
    for method, its_ratios in ratios.items():
        solved = np.sort(its_ratios[np.isfinite(its_ratios)])
        steps = np.concatenate([[1], solved, [right_edge]])
        shares = [(its_ratios <= step).mean() for step in steps]
        axes.step(steps, shares, where="post", color=colours[method], label=method)

    axes.set(xscale="log", xlim=(1, right_edge), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _plain_logarithmic_labels(axes.xaxis)
    label_axes(axes, "Performance profile", "time as a multiple of the fastest method's", "instances solved")
    add_legend(axes, 3)


def time_against_size(axes: Axes, results: pd.DataFrame, options: str) -> None:
    """Draw the times of the runs with these problem options, and join each method's medians.

    An unsolved run counts at its time limit, or a line would fall as runs fail.
    """
    colours = _method_colours(results)
    runs = attempted(results[results["options"] == options])
    for method, its_runs in runs.groupby("method"):
        colour = colours[method]
        unsolved = its_runs[its_runs["seconds"].isna()]
        seconds = its_runs["seconds"].fillna(its_runs["time_limit"])
        medians = seconds.groupby(its_runs["products"]).median()
        axes.plot(its_runs["products"], its_runs["seconds"], "o", markersize=3.5, color=colour, label=method)
        axes.plot(medians.index, medians, linewidth=0.8, color=colour)
        axes.plot(unsolved["products"], unsolved["time_limit"], "x", color=colour)
    if runs["seconds"].isna().any():
        axes.plot([], [], "x", color="black", label="not solved")

    axes.set(xscale="log", yscale="log", xlim=(1, max(10, 1.3 * runs["products"].max())))
    axes.set_ylim(FINEST / 2, 2 * max(runs["time_limit"].max(), runs["seconds"].max()))
    _plain_logarithmic_labels(axes.xaxis)
    _plain_logarithmic_labels(axes.yaxis)
    label_axes(axes, "Time against size", f"products ({printable(options, 55) or 'default options'})", "seconds")
    add_legend(axes, 3)


def _method_colours(results: pd.DataFrame) -> dict[str, Any]:
    """Give each method a colour that it keeps in all the charts."""
    palette = cycle([*SERIES, *colormaps["Dark2"](range(8))])
    return dict(zip(sorted(set(results["method"])), palette, strict=False))


def _plain_logarithmic_labels(axis: Axis) -> None:
    plain_tick_labels(axis)
    axis.set_minor_formatter(NullFormatter())
