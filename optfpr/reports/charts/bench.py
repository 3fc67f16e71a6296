"""A campaign's charts."""

from collections.abc import Callable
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
from optfpr.reports.charts.style import SERIES, dress, key, plain_labels
from optfpr.studies.bench.statistics import FINEST, attempted, performance_ratios

MOST_KINDS = 7


def _colours(results: pd.DataFrame) -> dict[str, Any]:
    palette = cycle([*SERIES, *colormaps["Dark2"](range(8))])
    return dict(zip(sorted(set(results["method"])), palette, strict=False))


def _plain_log(*axis_list: Axis) -> None:
    for axis in axis_list:
        plain_labels(axis)
        axis.set_minor_formatter(NullFormatter())


def performance_profile(axes: Axes, results: pd.DataFrame) -> None:
    ratios, colours = performance_ratios(results), _colours(results)
    widest = max(10.0, 2 * np.max(ratios.to_numpy(float), where=np.isfinite(ratios.to_numpy(float)), initial=1))
    for method in ratios:
        steps = np.concatenate([[1], np.sort(ratios[method][np.isfinite(ratios[method])]), [widest]])
        shares = [(ratios[method] <= step).mean() for step in steps]
        axes.step(steps, shares, where="post", color=colours[method], label=method)
    axes.set(xscale="log", xlim=(1, widest), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _plain_log(axes.xaxis)
    dress(axes, "Performance profile", "time as a multiple of the fastest method's", "instances solved")
    key(axes, 3)


def time_against_size(axes: Axes, results: pd.DataFrame, options: str) -> None:
    """The runs with these problem options. An unsolved one counts at its limit, or a line would fall as runs fail."""
    colours, runs = _colours(results), attempted(results[results["options"] == options])
    for method, own in runs.groupby("method"):
        unsolved = own[own["seconds"].isna()]
        medians = own["seconds"].fillna(own["time_limit"]).groupby(own["products"]).median()
        axes.plot(own["products"], own["seconds"], "o", markersize=3.5, color=colours[method], label=method)
        axes.plot(medians.index, medians, linewidth=0.8, color=colours[method])
        axes.plot(unsolved["products"], unsolved["time_limit"], "x", color=colours[method])
    if runs["seconds"].isna().any():
        axes.plot([], [], "x", color="black", label="not solved")
    axes.set(xscale="log", yscale="log", xlim=(1, max(10, 1.3 * runs["products"].max())))
    axes.set_ylim(FINEST / 2, 2 * max(runs["time_limit"].max(), runs["seconds"].max()))
    _plain_log(axes.xaxis, axes.yaxis)
    dress(axes, "Time against size", f"products ({printable(options, 55) or 'default options'})", "seconds")
    key(axes, 3)


def campaign_charts(results: pd.DataFrame) -> list[Callable[[Axes], None]]:
    """The profile, and time against size for each of the commonest kinds of problem."""
    results = results.fillna({"options": ""})
    kinds = attempted(results)["options"].value_counts().index[:MOST_KINDS]
    sizes = [partial(time_against_size, results=results, options=options) for options in kinds]
    return [partial(performance_profile, results=results), *sizes]
