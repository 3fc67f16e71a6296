"""What all charts share: their colours, and the look of their axes and legends."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import fontManager
from matplotlib.ticker import FuncFormatter, MaxNLocator

from optfpr.domain.wording import printable

Chart = Callable[[Axes], None]  # it draws itself on the axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#777777"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
SERIES = (*COLOURS, BLACK, GREY)

TITLE_STYLE: dict[str, Any] = {"loc": "left", "fontsize": 10.5, "fontweight": "bold"}
_FONTS_FOR_OTHER_SCRIPTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Nirmala UI",
    "Arial Unicode MS",
)


@cache
def literal_text() -> dict[str, Any]:
    """Return the properties for users' text: no mathematics between dollar signs, and whatever fonts there are."""
    installed = {font.name for font in fontManager.ttflist}
    fallbacks = [font for font in _FONTS_FOR_OTHER_SCRIPTS if font in installed]
    return {"parse_math": False, "family": ["DejaVu Sans", *fallbacks, "sans-serif"]}


def label_axes(axes: Axes, title: str, x_label: str, y_label: str = "") -> None:
    """Give a chart its title and the labels of its axes, and open its frame at the top and the right."""
    axes.set_title(printable(title), **TITLE_STYLE, **literal_text())
    axes.set_xlabel(x_label, fontsize=9, **literal_text())
    axes.set_ylabel(y_label, fontsize=9, **literal_text())
    axes.tick_params(labelsize=8.5)
    axes.spines[["top", "right"]].set_visible(False)


def plain_tick_labels(axis: Axis) -> None:
    """Write an axis's numbers in full, with thousands separators and without a common offset or power of ten."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))


def plain_ticks(axis: Axis, most: int = 5, integer: bool = False) -> None:
    """Divide an axis into at most so many steps of a round size, and write its numbers in full."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=integer))
    plain_tick_labels(axis)


def add_legend(axes: Axes, columns: int = 4) -> None:
    """Put the legend between the title and the data, in rows of its own. Call this after `label_axes`."""
    _, labels = axes.get_legend_handles_labels()
    if not labels:
        return
    layout = {"borderaxespad": 0, "borderpad": 0.2, "columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4}
    legend = axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=8.5, frameon=False, **layout)
    for text in legend.get_texts():
        text.set(**literal_text())
    rows = math.ceil(len(labels) / columns)
    axes.set_title(axes.get_title("left"), pad=7 + 13 * rows, **TITLE_STYLE, **literal_text())
