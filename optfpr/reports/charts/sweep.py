"""A sweep as a figure: curves for one input or a few values of a second, and maps for a full grid."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optfpr.domain.problem import Problem
from optfpr.reports.charts.style import RED, SERIES, dress, key, new_figure, plain_numbers

_PANELS = {"cost": "Cost", "cycle_time": "Cycle time", "overrun_probability": "Overrun probability"}


def sweep_figure(results: pd.DataFrame) -> Figure:
    names = list(results.columns[: results.columns.get_loc("status")])
    figure = new_figure(13, 4)
    as_map = len(names) == 2 and results[names[1]].nunique() > 6
    for axes, (result, title) in zip(figure.subplots(1, len(_PANELS)), _PANELS.items(), strict=True):
        dress(axes, title, _label(names[0]), _label(names[1]) if as_map else "")
        (_map if as_map else _curves)(axes, results, names, result)
    return figure


def _label(name: str) -> str:
    return f"factor on {name}" if name not in Problem.__dataclass_fields__ else name


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _curves(axes: Axes, results: pd.DataFrame, names: list[str], result: str) -> None:
    groups = list(results.groupby(names[1], sort=False)) if names[1:] else [(None, results)]
    numeric = pd.api.types.is_numeric_dtype(results[names[0]])
    for number, (value, rows) in enumerate(groups):
        x, missing = rows[names[0]] if numeric else rows[names[0]].astype(str), rows[result].isna()
        label = f"{names[1]} {_shown(value)}" if names[1:] else "plan"
        axes.plot(x, rows[result], ".-", color=SERIES[number], label=label)
        height = np.full(missing.sum(), 0.03 + 0.04 * number)
        axes.plot(
            x[missing], height, "x", color=SERIES[number] if names[1:] else RED, transform=axes.get_xaxis_transform()
        )
    if results[result].isna().any():
        axes.plot([], [], "x", color="black" if names[1:] else RED, label="no plan")
    plain_numbers(axes.yaxis)
    key(axes, 3)


def _map(axes: Axes, results: pd.DataFrame, names: list[str], result: str) -> None:
    (x, across), (y, up) = (pd.factorize(results[name]) for name in names)
    values = np.full((len(up), len(across)), np.nan)
    values[y, x] = results[result]
    colours = axes.figure.colorbar(axes.imshow(values, origin="lower", aspect="auto"), ax=axes)
    plain_numbers(colours.ax.yaxis)
    for axis, levels in ((axes.xaxis, across), (axes.yaxis, up)):
        step = -(-len(levels) // 6)
        axis.set_ticks(range(0, len(levels), step), [_shown(level) for level in levels[::step]])
    if (missing := results[result].isna().to_numpy()).any():
        axes.plot(x[missing], y[missing], "x", color=RED, markersize=4, label="no plan")
        key(axes)
