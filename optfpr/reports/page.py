"""A plan as one self-contained HTML page, and as a table in a notebook."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports import summary
from optfpr.reports.lists import cells_of, changeover_list, run_list, shipment_list
from optfpr.reports.product_table import history_cells, legend, product_columns
from optfpr.reports.units import Units, money
from optfpr.version import __version__

MOST_ROWS, OPEN_ROWS = 5_000, 50
OPEN_LISTED = 20  # runs, and shipments
MOST_CURVES, OPEN_CURVES = 60, 12


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("optfpr.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template(name, globals={"version": __version__, "zip": zip})


def chart_html(draw: Callable[[Any], None], width: float, height: float) -> Markup:
    from optfpr.reports.charts.style import inline_svg, new_figure

    figure = new_figure(width, height)
    draw(figure.add_subplot())
    return Markup(inline_svg(figure))  # Matplotlib has escaped the text in it


def _context(plan: Result, rows: int) -> dict[str, Any]:
    return {
        "plan": plan,
        "verdict": summary.verdict(plan),
        "decision": list(summary.decision(plan)),
        "facts": list(summary.facts(plan)),
        "products": cells_of(product_columns(plan, rows)),
        "legend": legend(plan),
    }


def notebook_html(plan: Result) -> str:
    return template("notebook.html").render(_context(plan, OPEN_ROWS))


def plan_page(plan: Result) -> str:
    from optfpr.reports.charts.machine import gantt, gantt_height
    from optfpr.reports.charts.plan import PANEL, stock_curves, trade_offs
    from optfpr.reports.charts.wheel import wheel

    inputs, parts = (
        plan.problem.products.to_frame().replace("", np.nan).dropna(axis=1, how="all").head(MOST_ROWS),
        summary.cost_parts(plan),
    )
    curves = MOST_CURVES if len(plan.products) <= MOST_CURVES else OPEN_CURVES
    runs, (shipments, shipment_count) = run_list(plan), shipment_list(plan, MOST_ROWS)
    return template("plan.html").render(
        _context(plan, MOST_ROWS),
        units=Units.of(plan),
        gantt_wide=chart_html(partial(gantt, plan=plan), 10.5, gantt_height(plan)),
        gantt_narrow=chart_html(partial(gantt, plan=plan, name_width=10), PANEL[0] + 0.2, gantt_height(plan)),
        trade_offs=[chart_html(chart, *PANEL) for chart in trade_offs(plan)],
        curves=[chart_html(chart, *PANEL) for chart in stock_curves(plan, curves)],
        costs={
            "Kind": [*(label.capitalize() for label in parts), "Total"],
            "Cost": [money(part) if plan.cost < 1e5 else f"{part:,.0f}" for part in (*parts.values(), plan.cost)],
            "Share": [f"{part / (plan.cost or 1):.1%}" for part in (*parts.values(), plan.cost)],
        },
        runs=cells_of(runs.head(MOST_ROWS)) if plan.calendar is not None or len(runs) > len(plan.products) else None,
        run_count=len(runs),
        inputs={
            name.replace("_", " "): [
                cell if isinstance(cell, str) else "" if cell != cell else f"{cell:,.12g}" for cell in inputs[name]
            ]
            for name in inputs
        },
        history=history_cells(plan, MOST_ROWS),
        shipments=cells_of(shipments) if shipment_count and "shipments" not in plan.outdated else None,
        shipment_count=shipment_count,
        changeovers=cells_of(changeover_list(plan).head(MOST_ROWS)),
        wheel=plan.inputs.changeovers and chart_html(partial(wheel, plan=plan), 6, 4.6),
        options=summary.options_used(plan),
        open_rows=OPEN_ROWS,
        open_listed=OPEN_LISTED,
        open_curves=OPEN_CURVES,
    )
