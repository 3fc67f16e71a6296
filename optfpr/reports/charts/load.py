"""Draws how the machine's load varies from cycle to cycle, and how often it exceeds its limit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from optfpr.domain.result import Result
from optfpr.limits.machine.risk import LoadDistribution
from optfpr.limits.windows import Limits
from optfpr.reports.charts.style import BLUE, RED, add_legend, label_axes, plain_ticks
from optfpr.reports.formatting import chance
from optfpr.reports.summary import marked_if_outdated

_DEVIATIONS_DRAWN = 4.5  # on each side of the mean
_FARTHEST_LIMIT = 30  # deviations from the mean; drawing a limit beyond that would squeeze the curve to a line


def load_distribution(axes: Axes, plan: Result) -> None:
    """Draw the distribution of a cycle's load. With multiples, it is of the cycle that is most likely to overrun."""
    limit = plan.problem.max_load
    if plan.demand_risk is None:
        _draw_computed(axes, plan, limit)
    else:
        _draw_simulated(axes, plan.demand_risk.loads, limit, plan.overrun_probability)

    axes.set(yticks=[], ylim=(0, None))
    plain_ticks(axes.xaxis, 4)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    title = "Load of the worst cycle" if plan.schedule.pattern_length > 1 else "Load of a cycle"
    title = marked_if_outdated(plan, "overrun risk", title)
    label_axes(axes, title, "share of the cycle that the work takes", "likelihood")
    add_legend(axes)


def _draw_simulated(axes: Axes, loads: np.ndarray, limit: float, overrun_probability: float) -> None:
    """Draw a histogram of the loads under random demand, with a bar's edge on the limit."""
    low, high = np.quantile(loads, [0.0005, 0.9995])
    width = max(high - low, 1e-3) / 40
    edges = limit + width * np.arange(np.floor((low - limit) / width), np.ceil((high - limit) / width) + 2)
    counts, _ = np.histogram(loads, edges)
    fits = edges[:-1] < limit
    axes.stairs(counts * fits, edges, fill=True, color=BLUE, label="fits")
    axes.stairs(counts * ~fits, edges, fill=True, color=RED, label=f"overruns: {chance(overrun_probability)}")
    axes.axvline(limit, color="black", linestyle="dotted", label="limit")


def _draw_computed(axes: Axes, plan: Result, limit: float) -> None:
    """Draw the load that random defects alone give, and the limit."""
    loads = Limits(plan.problem, plan.schedule.outsourced, plan.inputs).cycle_loads(plan.schedule)
    load = min(loads, key=lambda load: (load.at_most(limit), -load.mean))

    if load.is_random:
        _draw_density(axes, load, limit, plan.overrun_probability)
    else:
        axes.vlines(load.mean, 0, 1, BLUE, linewidth=4, label=f"always {load.mean:.1%}")
        axes.set_xlim(0, 1.1 * max(limit, load.mean))
    if load.is_random and abs(limit - load.mean) > _FARTHEST_LIMIT * load.deviation:
        axes.plot([], [], " ", label=f"the limit is {limit:.0%}")
    else:
        axes.axvline(limit, color="black", linestyle="dotted", label="limit")


def _draw_density(axes: Axes, load: LoadDistribution, limit: float, overrun_probability: float) -> None:
    """Fill the area under the density of a random load: in blue up to the limit, and in red beyond it."""
    low = max(load.least, load.mean - _DEVIATIONS_DRAWN * load.deviation)
    high = min(load.most, load.mean + _DEVIATIONS_DRAWN * load.deviation)
    edges = np.linspace(low, high, 121)
    if low < limit < high:  # move the nearest inner edge onto the limit, so that the two colours meet there
        nearest = 1 + np.abs(edges[1:-1] - limit).argmin()
        edges[nearest] = limit
    density = np.diff([load.at_most(edge) for edge in edges]) / np.diff(edges)
    middles = (edges[1:] + edges[:-1]) / 2
    heights = np.interp(edges, middles, density)

    axes.fill_between(edges, heights, where=(edges <= limit).tolist(), color=BLUE, linewidth=0, label="fits")
    if limit < high:
        label = f"overruns: {chance(overrun_probability)}"
        axes.fill_between(edges, heights, where=(edges >= limit).tolist(), color=RED, linewidth=0, label=label)
