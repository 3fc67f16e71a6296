"""What the plan's page and the benchmark's page share: their templates, and charts as inline SVG."""

from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup

from optfpr.domain.wording import printable
from optfpr.version import __version__

if TYPE_CHECKING:
    from optfpr.reports.charts.style import Chart


@cache
def template(name: str) -> jinja2.Template:
    """Load a template that escapes every value, so that users' text is never taken as markup."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("optfpr.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_without_control_characters,
    )
    environment.globals.update(version=__version__, zip=zip)
    return environment.get_template(name)


def _without_control_characters(value: Any) -> Any:
    """Spell out the control characters of plain text. `Markup` is a subclass of str, and is left as it is."""
    return printable(value) if type(value) is str else value


def chart_html(draw: "Chart", width: float, height: float, fixed_margins: bool = False) -> Markup:
    """Draw a chart of this size in inches, and return it as an SVG element. Fixed margins take half the time."""
    from optfpr.reports.charts.figures import inline_svg, new_figure

    with new_figure(width, height) as figure:
        if fixed_margins:
            figure.set_layout_engine(None)
            figure.subplots_adjust(0.7 / width, 0.3 / height, 1 - 0.25 / width, 1 - 0.3 / height)
        draw(figure.add_subplot())
    return Markup(inline_svg(figure))  # Matplotlib has escaped the text in it
