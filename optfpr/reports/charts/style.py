"""What all charts share: colours, axes, and saving."""

import io
import re
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import FuncFormatter, MaxNLocator

from optfpr.domain.wording import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000", GREY)
_OTHER_SCRIPTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Nirmala UI",
    "Arial Unicode MS",
)


def new_figure(width: float, height: float) -> Figure:
    """Not registered with pyplot, so it needs no display and no closing."""
    if "ipykernel" in sys.modules:  # a notebook learns to show figures only when pyplot first makes one
        from matplotlib import pyplot

        pyplot.close(pyplot.figure())
    return Figure(figsize=(width, height), layout="constrained")


@cache
def literal() -> dict[str, Any]:
    """Text properties for users' text: no mathematics between dollar signs, and whatever fonts there are."""
    installed = {font.name for font in fontManager.ttflist}
    return {
        "parse_math": False,
        "family": ["DejaVu Sans", *(f for f in _OTHER_SCRIPTS if f in installed), "sans-serif"],
    }


def dress(axes: Axes, title: str, x: str, y: str = "") -> None:
    axes.set_title(printable(title), loc="left", fontsize=10.5, fontweight="bold", **literal())
    axes.set_xlabel(x, fontsize=9, **literal())
    axes.set_ylabel(y, fontsize=9, **literal())
    axes.tick_params(labelsize=8.5)
    axes.spines[["top", "right"]].set_visible(False)


def plain_labels(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))


def plain_numbers(axis: Any, ticks: int = 5, integer: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=integer))
    plain_labels(axis)


def key(axes: Axes, columns: int = 4) -> None:
    """The legend, in a row of its own between the title and the data."""
    rows = -(-len(axes.get_legend_handles_labels()[0]) // columns)
    if not rows:
        return
    layout = {"borderaxespad": 0, "borderpad": 0.2, "columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4}
    legend = axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=8.5, frameon=False, **layout)
    for text in legend.get_texts():
        text.set(**literal())
    axes.set_title(axes.get_title("left"), loc="left", fontsize=10.5, fontweight="bold", pad=7 + 13 * rows, **literal())


def save(figure: Figure, target: Path | io.StringIO, **options: Any) -> None:
    # In SVG text stays text, so the viewer's fonts draw any script.
    with (
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "optfpr", "pdf.fonttype": 42}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(target, dpi=150, **options)


def inline_svg(figure: Figure) -> str:
    """For a page: without the XML prologue, and without the ids that every chart would repeat."""
    buffer = io.StringIO()
    save(figure, buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    opening, rest = svg[svg.index("<svg") :].split(">", 1)
    return re.sub(r' xmlns[^=]*="[^"]*"', "", opening) + ">" + re.sub(r'<g id="[^"]*"', "<g", rest)
