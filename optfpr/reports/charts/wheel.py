"""Draws the product wheel: the cycle as a ring, with the changeovers between the runs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Wedge

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.charts.style import COLOURS, TITLE_STYLE, literal_text
from optfpr.reports.time_scale import TimeScale

# Lengths are in radii of the wheel.
RING_WIDTH = 0.35
LABEL_GAP = 0.115  # between two names on one side
HIGHEST_LABEL = 1.32
MOST_LABELS = 80
_LABEL_SHIFTS = LABEL_GAP * np.array([0, 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2])  # tried in turn


def wheel(axes: Axes, plan: Result) -> None:
    """Draw the runs clockwise from the top. Products of one family share a colour."""
    runs = plan.pattern
    _draw_ring(axes, plan)
    _draw_names(axes, plan)

    lines = [TimeScale.for_times(plan, runs.length).text(runs.length, 3), "clockwise"]
    if runs.setup_time.any():
        lines.append("black: setups")
    is_large = axes.get_position().width > 0.5
    axes.text(0, 0, "\n".join(lines), ha="center", va="center", fontsize=8.5 if is_large else 6, **literal_text())
    axes.set(xlim=(-1.9, 1.9), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_title("The wheel", **TITLE_STYLE)
    axes.axis("off")


def _angles(plan: Result) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return where each setup starts, each run starts and each run ends, in degrees. They fall as time goes on."""
    runs = plan.pattern

    def degrees(times: np.ndarray) -> np.ndarray:
        return 90 - 360 * times / runs.length

    return degrees(runs.start), degrees(runs.start + runs.setup_time), degrees(runs.end)


def _draw_ring(axes: Axes, plan: Result) -> None:
    """Draw a wedge for each setup and each run, on a pale ring that shows where the machine is idle."""
    runs = plan.pattern
    setup_start, run_start, end = _angles(plan)
    families = plan.inputs.labels.get("family", plan.inputs.names)[runs.product]
    colours = {family: COLOURS[number % len(COLOURS)] for number, family in enumerate(dict.fromkeys(families))}
    edge_width = min(1.0, 30 / len(runs))

    axes.add_patch(Wedge((0, 0), 1, 0, 360, width=RING_WIDTH, facecolor="#EEEEEE"))
    for run, family in enumerate(families):
        if runs.setup_time[run]:
            axes.add_patch(Wedge((0, 0), 1, run_start[run], setup_start[run], width=RING_WIDTH, facecolor="#222222"))
        wedge = Wedge((0, 0), 1, end[run], run_start[run], width=RING_WIDTH)
        wedge.set(facecolor=colours[family], edgecolor="white", linewidth=edge_width)
        axes.add_patch(wedge)


def _draw_names(axes: Axes, plan: Result) -> None:
    """Name the runs around the ring: the longest first, and the others where there is room."""
    _, run_start, end = _angles(plan)
    middles = np.radians((run_start + end) / 2)
    longest_first = np.argsort(end - run_start, kind="stable")
    heights_on_left: list[float] = []
    heights_on_right: list[float] = []
    for run in longest_first[:MOST_LABELS]:
        x = np.cos(middles[run])
        y = np.sin(middles[run])
        taken = heights_on_right if x > 0 else heights_on_left
        height = _free_height(1.1 * y, taken)
        if height is not None:
            taken.append(height)
            _draw_name(axes, plan.inputs.names[plan.pattern.product[run]], x, y, height)


def _free_height(wanted: float, taken: list[float]) -> float | None:
    """Return a height near the wanted one that keeps clear of the names so far, if there is one."""
    for height in wanted + _LABEL_SHIFTS:
        if abs(height) < HIGHEST_LABEL and all(abs(height - other) >= LABEL_GAP for other in taken):
            return float(height)
    return None


def _draw_name(axes: Axes, name: str, x: float, y: float, height: float) -> None:
    """Write a name at this height just outside the ring, with a line to the point (x, y) on its rim."""
    distance_from_axis = np.sqrt(max(1.12**2 - height**2, 0)) + 0.08
    nearer_end = (1 if x < 0 else 0, 0.5)
    axes.annotate(
        printable(name, 18),
        (x, y),
        (np.copysign(distance_from_axis, x), height),
        ha="left" if x > 0 else "right",
        va="center",
        fontsize=8.5,
        arrowprops={"arrowstyle": "-", "color": "#999999", "linewidth": 0.6, "relpos": nearer_end, "shrinkB": 0},
        **literal_text(),
    )
