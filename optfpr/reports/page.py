"""Writes a plan as one self-contained HTML page, and as a table in a notebook."""

from functools import partial
from typing import Any

import numpy as np

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.result import Result
from optfpr.reports import summary
from optfpr.reports.formatting import as_texts, money
from optfpr.reports.legend import legend
from optfpr.reports.lists import buyer_list, changeover_list, past_lots, run_list, shipment_list
from optfpr.reports.product_table import product_columns
from optfpr.reports.templating import chart_html, template

MOST_ROWS = 5_000  # of any table
MOST_CURVES = 60  # of stock; a plan with more products draws only the costliest, and folds none away
# So many are shown at first, and the rest are folded away.
OPEN_PRODUCTS = 50
OPEN_LIST_ROWS = 20  # of runs, shipments and changeovers
OPEN_CURVES = 12


def notebook_html(plan: Result) -> str:
    """Return the summary and the product table, without charts."""
    return template("notebook.html").render(summary_values(plan, OPEN_PRODUCTS))


def plan_page(plan: Result) -> str:
    """Return the whole page, which loads nothing from elsewhere."""
    return template("plan.html").render(
        **summary_values(plan, MOST_ROWS),
        **list_values(plan),
        **_charts(plan),
        per_time=summary.per_time(plan),
        costs=cost_table(plan),
        history=past_lots(plan, MOST_ROWS),
        inputs=input_table(plan),
        options=summary.options_used(plan),
        open_products=OPEN_PRODUCTS,
        open_list_rows=OPEN_LIST_ROWS,
        open_curves=OPEN_CURVES,
    )


def summary_values(plan: Result, most_products: int) -> dict[str, Any]:
    """Return the template's values that the page and the notebook have in common."""
    return {
        "plan": plan,
        "verdict": summary.verdict(plan),
        "decision": list(summary.decision(plan)),
        "facts": list(summary.facts(plan)),
        "products": as_texts(product_columns(plan, most_products, units_in_headings=True)),
        "legend": legend(plan),
        "buyers": as_texts(buyer_list(plan, most_products)),
    }


def list_values(plan: Result) -> dict[str, Any]:
    """Return the template's lists of runs, shipments and changeovers. It leaves out those that are empty or None."""
    runs = run_list(plan)
    shipments, shipment_count = shipment_list(plan, MOST_ROWS)
    shows_runs = plan.calendar is not None or len(runs) > len(plan.products)  # or the product table tells them
    shows_shipments = shipment_count > 0 and "shipments" not in plan.outdated
    return {
        "runs": as_texts(runs.head(MOST_ROWS)) if shows_runs else None,
        "run_count": len(runs),
        "shipments": as_texts(shipments) if shows_shipments else None,
        "shipment_count": shipment_count,
        "changeovers": as_texts(changeover_list(plan).head(MOST_ROWS)),
    }


def _charts(plan: Result) -> dict[str, Any]:
    """Return the template's charts. The Gantt chart is drawn twice: for a wide screen and for a phone."""
    from optfpr.reports.charts.gantt import gantt, gantt_height
    from optfpr.reports.charts.plan import PANEL_HEIGHT, PANEL_WIDTH, stock_curves, trade_offs
    from optfpr.reports.charts.wheel import wheel

    curve_count = MOST_CURVES if len(plan.products) <= MOST_CURVES else OPEN_CURVES
    charts: dict[str, Any] = {
        "gantt_wide": chart_html(partial(gantt, plan=plan), 10.5, gantt_height(plan)),
        "gantt_narrow": chart_html(partial(gantt, plan=plan, narrow=True), PANEL_WIDTH + 0.2, gantt_height(plan)),
        "trade_offs": [chart_html(chart, PANEL_WIDTH, PANEL_HEIGHT) for chart in trade_offs(plan)],
        "curves": [chart_html(chart, PANEL_WIDTH, PANEL_HEIGHT) for chart in stock_curves(plan, curve_count)],
    }
    if plan.inputs.changeovers is not None:
        charts["wheel"] = chart_html(partial(wheel, plan=plan), 6, 4.6)
    return charts


def cost_table(plan: Result | PlantResult) -> dict[str, list[str]]:
    """Return the cost by kind and in all, with each kind's share."""
    costs = {kind.capitalize(): cost for kind, cost in summary.cost_parts(plan).items()}
    costs["Total"] = plan.cost
    return {
        "Kind": list(costs),
        "Cost": [money(cost) if plan.cost < 1e5 else f"{cost:,.0f}" for cost in costs.values()],
        "Share": [f"{cost / (plan.cost or 1):.1%}" for cost in costs.values()],
    }


def input_table(plan: Result | PlantResult) -> dict[str, list[str]]:
    """Return the product table as it was read, without its empty columns."""
    table = plan.problem.products.to_frame()
    table = table.replace("", np.nan).dropna(axis=1, how="all").head(MOST_ROWS)
    return {name.replace("_", " "): [_input_text(cell) for cell in table[name]] for name in table}


def _input_text(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    return "" if np.isnan(cell) else f"{cell:,.12g}"
