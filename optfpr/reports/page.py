"""A plan as one self-contained HTML page, and as a table in a notebook."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jinja2
from markupsafe import Markup

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports import summary
from optfpr.reports.timetable import shipment_calendar
from optfpr.version import __version__

MOST_ROWS, OPEN_ROWS = 5_000, 50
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
        "facts": list(summary.facts(plan)),
        "products": summary.product_cells(plan, rows),
        "legend": summary.legend(plan),
    }


def notebook_html(plan: Result) -> str:
    return template("notebook.html").render(_context(plan, OPEN_ROWS))


def _shipments(plan: Result) -> dict[str, Any]:
    """Listed one by one where the product table cannot say when they leave."""
    if plan.problem.description.is_smooth or "shipments" in plan.outdated:
        return {"shipments": None}
    calendar, count = shipment_calendar(plan, MOST_ROWS)
    cells = {"Product": calendar["product"].tolist(), "Shipment": calendar["shipment"].tolist()}
    cells |= {name.capitalize(): summary.aligned(calendar[name].to_numpy()) for name in ("time", "units")}
    return {"shipments": cells, "shipment_count": count}


def plan_page(plan: Result) -> str:
    from optfpr.reports.charts.machine import gantt, gantt_height
    from optfpr.reports.charts.plan import PANEL, stock_curves, trade_offs

    inputs, parts = plan.problem.products.to_frame().head(MOST_ROWS), summary.cost_parts(plan)
    curves = MOST_CURVES if len(plan.products) <= MOST_CURVES else OPEN_CURVES
    runs = plan.runs.head(MOST_ROWS)
    run_times = {"Setup": "start", "Run": "run_start", "Rework": "rework_start", "End": "end"}
    if not plan.problem.description.is_built_in:
        del run_times["Rework"]
    return template("plan.html").render(
        _context(plan, MOST_ROWS),
        units=summary.Units.of(plan),
        gantt_wide=chart_html(partial(gantt, plan=plan), 10.5, gantt_height(plan)),
        gantt_narrow=chart_html(partial(gantt, plan=plan, name_width=10), PANEL[0] + 0.2, gantt_height(plan)),
        trade_offs=[chart_html(chart, *PANEL) for chart in trade_offs(plan)],
        curves=[chart_html(chart, *PANEL) for chart in stock_curves(plan, curves)],
        costs={
            "Kind": [*(label.capitalize() for label in parts), "Total"],
            "Cost": [
                summary.money(part) if plan.cost < 1e5 else f"{part:,.0f}" for part in (*parts.values(), plan.cost)
            ],
            "Share": [f"{part / (plan.cost or 1):.1%}" for part in (*parts.values(), plan.cost)],
        },
        runs={
            "Product": runs["product"].tolist(),
            "Cycle": [str(cycle + 1) for cycle in runs["cycle"]],
            **{heading: summary.aligned(runs[name].to_numpy()) for heading, name in run_times.items()},
        },
        inputs={
            name.replace("_", " "): [
                cell if isinstance(cell, str) else "" if cell != cell else f"{cell:,.12g}" for cell in inputs[name]
            ]
            for name in inputs
        },
        history=summary.history_cells(plan, MOST_ROWS),
        **_shipments(plan),
        options=summary.options_used(plan),
        open_rows=OPEN_ROWS,
        open_curves=OPEN_CURVES,
    )
