"""Writes a schedule as one self-contained HTML page, and as tables in a notebook."""

from functools import partial
from typing import Any

import pandas as pd

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.shifts import DAY
from optfpr.reports.formatting import as_texts
from optfpr.reports.page import MOST_ROWS, OPEN_CURVES, OPEN_LIST_ROWS
from optfpr.reports.schedule import summary
from optfpr.reports.templating import chart_html, template

MOST_CURVES = 120  # of stock; those that run short come first
NEAR_DAYS = 7  # that the first Gantt chart shows
WIDE = 10.5  # inches
NARROW = 4.2


def notebook_html(schedule: DatedSchedule) -> str:
    """Return the shortages and this week's runs, without charts."""
    return template("schedule_head.html").render(_head(schedule))


def schedule_page(schedule: DatedSchedule) -> str:
    """Return the whole page, which loads nothing from elsewhere."""
    is_long = len(summary.short_products(schedule)) < len(schedule.shortages)
    has_changes = schedule.changes is not None
    return template("schedule.html").render(
        **_head(schedule),
        **_charts(schedule),
        runs=_listed(summary.run_list(schedule)),
        shipments=_listed(summary.shipment_list(schedule)),
        all_shortages=_listed(summary.shortage_list(schedule, schedule.shortages)) if is_long else None,
        dips=_listed(summary.shortage_list(schedule, schedule.below_safety_stock)),
        about_changes=summary.about_changes(schedule) if has_changes else None,
        changes=_listed(summary.change_list(schedule)) if has_changes else None,
        facts=list(summary.facts(schedule)),
        open_curves=OPEN_CURVES,
    )


def _listed(rows: pd.DataFrame) -> tuple[dict[str, list[str]], int] | None:
    """Return a list's first rows as text, and the count of all; or None if it is empty."""
    return (as_texts(rows.head(MOST_ROWS)), len(rows)) if len(rows) else None


def _head(schedule: DatedSchedule) -> dict[str, Any]:
    """Return the template's values that the page and the notebook have in common."""
    _, is_this_week = next(summary.weeks(schedule))
    return {
        "schedule": schedule,
        "source": schedule.problem.products.source,
        "period": summary.period(schedule),
        "verdict": summary.verdict(schedule),
        "shortages": _listed(summary.short_products(schedule)),
        "about_shortages": list(summary.about_shortages(schedule)),
        "this_week": _listed(summary.by_machine(schedule, summary.run_list(schedule)[is_this_week])),
        "open_rows": OPEN_LIST_ROWS,
    }


def _charts(schedule: DatedSchedule) -> dict[str, Any]:
    from optfpr.reports.schedule.charts import by_urgency, gantt, gantt_height, stock_chart

    days = schedule.situation.until / DAY

    def gantt_html(last_day: float, title: str, width: float) -> str:
        draw = partial(gantt, schedule=schedule, first_day=0, last_day=min(last_day, days), title=title, width=width)
        return chart_html(draw, width, gantt_height(schedule))

    stocks = [partial(stock_chart, schedule=schedule, product=each) for each in by_urgency(schedule)[:MOST_CURVES]]
    return {
        "gantt_near": gantt_html(NEAR_DAYS, "This week", WIDE),
        "gantt_narrow": gantt_html(NEAR_DAYS, "This week", NARROW),
        "gantt_whole": gantt_html(days, "The whole schedule", WIDE) if days > NEAR_DAYS else None,
        "curves": [chart_html(draw, 3.6, 2.1, fixed_margins=True) for draw in stocks],
    }
