"""The product wheel: the cycle as a ring, with the changeovers between the runs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Wedge

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.charts.style import SERIES, literal
from optfpr.reports.units import Units

LABEL_GAP = 0.115  # between two names on one side, in radii


def wheel(axes: Axes, plan: Result) -> None:
    """It runs clockwise from the top. Products of one family share a colour."""
    runs, families = plan.pattern, plan.inputs.labels.get("family", plan.inputs.names)
    colours = {name: SERIES[i % 6] for i, name in enumerate(dict.fromkeys(families[runs.product]))}
    start, begin, end = (
        90 - 360 * times / runs.length for times in (runs.start, runs.start + runs.setup_time, runs.end)
    )
    axes.add_patch(Wedge((0, 0), 1, 0, 360, width=0.35, facecolor="#EEEEEE"))
    edge: dict[str, Any] = {"width": 0.35, "edgecolor": "white", "linewidth": min(1.0, 30 / len(runs))}
    for k, product in enumerate(runs.product):
        if runs.setup_time[k]:
            axes.add_patch(Wedge((0, 0), 1, begin[k], start[k], width=0.35, facecolor="#222222"))
        axes.add_patch(Wedge((0, 0), 1, end[k], begin[k], facecolor=colours[families[product]], **edge))
    angles, placed = np.radians((begin + end) / 2), list[tuple[bool, float]]()
    for k in np.argsort(end - begin, kind="stable")[:80]:  # the longest first, and others where there is room
        x, y = np.cos(angles[k]), np.sin(angles[k])
        free = (at for at in 1.1 * y + LABEL_GAP * np.array([0, 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2]) if abs(at) < 1.32)
        at = next(
            (at for at in free if all(side != (x > 0) or abs(at - other) >= LABEL_GAP for side, other in placed)), None
        )
        if at is not None:
            placed.append((x > 0, at))
            beside = np.copysign(np.sqrt(max(1.12**2 - at**2, 0)) + 0.08, x)
            line = {"arrowstyle": "-", "color": "#999999", "linewidth": 0.6, "relpos": (int(x < 0), 0.5), "shrinkB": 0}
            name, side = printable(plan.inputs.names[runs.product[k]], 18), "left" if x > 0 else "right"
            axes.annotate(name, (x, y), (beside, at), ha=side, va="center", fontsize=8.5, arrowprops=line, **literal())
    middle = f"{Units.for_times(plan, runs.length).text(runs.length, 3)}\nclockwise" + "\nblack: setups" * bool(
        runs.setup_time.any()
    )
    axes.text(
        0, 0, middle, ha="center", va="center", fontsize=8.5 if axes.get_position().width > 0.5 else 6, **literal()
    )
    axes.set(xlim=(-1.9, 1.9), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_title("The wheel", loc="left", fontsize=10.5, fontweight="bold")
    axes.axis("off")
