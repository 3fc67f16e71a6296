"""Draws a sweep: as curves for one input or a few values of a second, and as heat maps for a full grid."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optfpr.reports.charts.figures import new_figure
from optfpr.reports.charts.style import RED, SERIES, add_legend, label_axes, plain_ticks

_PANELS = {"cost": "Cost", "cycle_time": "Cycle time", "overrun_probability": "Overrun probability"}
MOST_CURVES = 6
MOST_TICKS = 6  # on an axis of a heat map


def sweep_figure(results: pd.DataFrame) -> Figure:
    """Return a figure with a panel each for the cost, the cycle time and the risk of an overrun."""
    varied = list(results.attrs["inputs"])
    labels = [_input_label(results, name) for name in varied]
    as_heat_map = len(varied) == 2 and results[varied[1]].nunique() > MOST_CURVES
    with new_figure(13, 4) as figure:
        for axes, (outcome, title) in zip(figure.subplots(1, len(_PANELS)), _PANELS.items(), strict=True):
            if as_heat_map:
                label_axes(axes, title, labels[0], labels[1])
                _draw_heat_map(axes, results, varied, outcome)
            else:
                label_axes(axes, title, labels[0])
                _draw_curves(axes, results, varied, outcome)
    return figure


def _is_factor(results: pd.DataFrame, name: str) -> bool:
    """Return whether an input's numbers multiply a column, and are not its values themselves."""
    return bool(results.attrs["inputs"][name] == "factor")


def _input_label(results: pd.DataFrame, name: str) -> str:
    return f"factor on {name}" if _is_factor(results, name) else name


def _value_text(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def _draw_curves(axes: Axes, results: pd.DataFrame, varied: list[str], outcome: str) -> None:
    """Draw a curve against the first input for each value of the second. Crosses mark the points without a plan."""
    has_second = len(varied) > 1
    if has_second:
        groups = results.groupby(varied[1], sort=False)
        relation = "×" if _is_factor(results, varied[1]) else "="
        curves = [(f"{varied[1]} {relation} {_value_text(value)}", rows) for value, rows in groups]
    else:
        curves = [("plan", results)]

    for number, (label, rows) in enumerate(curves):
        x = rows[varied[0]]
        if not pd.api.types.is_numeric_dtype(x) or np.isinf(x).any():  # these have no place on a scale
            x = x.map(_value_text)
        axes.plot(x, rows[outcome], ".-", color=SERIES[number], label=label)
        no_plan = rows[outcome].isna()
        heights = np.full(no_plan.sum(), 0.03 + 0.04 * number)  # as shares of the panel's height
        colour = SERIES[number] if has_second else RED
        axes.plot(x[no_plan], heights, "x", color=colour, transform=axes.get_xaxis_transform())

    if results[outcome].isna().any():
        axes.plot([], [], "x", color="black" if has_second else RED, label="no plan")
    plain_ticks(axes.yaxis)
    add_legend(axes, 3)


def _draw_heat_map(axes: Axes, results: pd.DataFrame, varied: list[str], outcome: str) -> None:
    """Colour a cell for each point of the grid. Crosses mark the points without a plan."""
    columns, x_values = pd.factorize(results[varied[0]])
    rows, y_values = pd.factorize(results[varied[1]])
    grid = np.full((len(y_values), len(x_values)), np.nan)
    grid[rows, columns] = results[outcome]
    image = axes.imshow(grid, origin="lower", aspect="auto")
    colour_bar = axes.figure.colorbar(image, ax=axes)
    plain_ticks(colour_bar.ax.yaxis)

    for axis, values in ((axes.xaxis, x_values), (axes.yaxis, y_values)):
        step = math.ceil(len(values) / MOST_TICKS)
        axis.set_ticks(range(0, len(values), step), [_value_text(value) for value in values[::step]])
    no_plan = results[outcome].isna().to_numpy()
    if no_plan.any():
        axes.plot(columns[no_plan], rows[no_plan], "x", color=RED, markersize=4, label="no plan")
        add_legend(axes)
