"""Makes and saves figures under optfpr's own settings, whatever the user has told Matplotlib."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

_OWN_SETTINGS = {
    "svg.fonttype": "none",  # text stays text, so the viewer's fonts draw any script
    "svg.hashsalt": "optfpr",
    "pdf.fonttype": 42,
}
_SETTINGS_OF_THE_SESSION = ("backend", "backend_fallback", "interactive")  # they do not change what is drawn
# Matplotlib's settings belong to the process. Threads that overlapped would restore each other's, and not the user's.
_SETTINGS_LOCK = threading.RLock()


@contextmanager
def _own_settings() -> Iterator[None]:
    """Put Matplotlib's defaults and our own settings in place of the user's, and restore those afterwards."""
    defaults = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key not in _SETTINGS_OF_THE_SESSION}
    settings: Any = defaults | _OWN_SETTINGS
    with _SETTINGS_LOCK, mpl.rc_context(settings):
        yield


class ReportFigure(Figure):
    """A figure that keeps to our settings when it is shown or saved later, which is when its ticks are made."""

    def draw(self, *arguments: Any, **options: Any) -> None:
        with _own_settings():
            super().draw(*arguments, **options)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with _own_settings():
            return super().get_tightbbox(*arguments, **options)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _own_settings():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Return the picture for a notebook, which by itself shows figures only once pyplot has made one."""
        buffer = io.BytesIO()
        save(self, buffer, format="png", dpi=100)
        return buffer.getvalue()


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """Give a figure of this size in inches, to be drawn on within the block.

    It is not registered with pyplot, so needs no display and no closing.
    """
    with _own_settings():
        yield ReportFigure(figsize=(width, height), layout="constrained")


def save(figure: Figure, target: Path | io.StringIO | io.BytesIO, dpi: int = 150, **options: Any) -> None:
    """Save a figure, with no warning about characters that the installed fonts lack."""
    with _SETTINGS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(target, dpi=dpi, **options)


def inline_svg(figure: Figure) -> str:
    """Return a figure as an element of a page: without the XML prologue, or the ids that every chart would repeat."""
    buffer = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    save(figure, buffer, format="svg", metadata=no_metadata)
    svg = buffer.getvalue()
    opening_tag, content = svg[svg.index("<svg") :].split(">", 1)
    opening_tag = re.sub(r' xmlns[^=]*="[^"]*"', "", opening_tag)
    content = re.sub(r'<g id="[^"]*"', "<g", content)
    return f"{opening_tag}>{content}"
