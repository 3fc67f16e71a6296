"""Writes a plan, a sweep or an example in the format that the file's extension names.

Each format's library is imported only when that format is asked for.
"""

from pathlib import Path

import pandas as pd

from optfpr.domain.result import Result
from optfpr.reports.files import atomically
from optfpr.reports.json_output import plan_json
from optfpr.reports.tables import TABLE_KINDS, csv_bytes, write_table

CHART_KINDS = (".png", ".svg", ".pdf")
SWEEP_KINDS = (*TABLE_KINDS, *CHART_KINDS)
PLAN_KINDS = (".html", ".ics", *SWEEP_KINDS)


def write_sweep(results: pd.DataFrame, path: Path) -> None:
    """Write a sweep's results as a table or as a figure."""
    if path.suffix.lower() in TABLE_KINDS:
        write_table(results, path, "sweep")
        return
    from optfpr.reports.charts.style import save
    from optfpr.reports.charts.sweep import sweep_figure

    with atomically(path) as temporary:
        save(sweep_figure(results), temporary)


def write_plan(plan: Result, path: Path) -> None:
    """Write a plan in any of the formats `PLAN_KINDS`."""
    with atomically(path) as temporary:
        kind = temporary.suffix
        if kind == ".html":
            from optfpr.reports.page import plan_page

            temporary.write_text(plan_page(plan), encoding="utf-8")
        elif kind == ".xlsx":
            from optfpr.reports.plan_workbook import write_plan_workbook

            write_plan_workbook(plan, temporary)
        elif kind == ".ics":
            from optfpr.reports.ics import plan_ics

            temporary.write_bytes(plan_ics(plan))
        elif kind == ".csv":
            temporary.write_bytes(csv_bytes(plan.products.assign(cycle_time=plan.cycle_time)))
        elif kind == ".json":
            with temporary.open("wb") as file:
                file.writelines(plan_json(plan))
        else:
            from optfpr.reports.charts.plan import overview
            from optfpr.reports.charts.style import save

            save(overview(plan), temporary)


def write_example(source: Path, path: Path) -> None:
    """Copy a bundled table to a CSV file or a workbook. The one without rows becomes a workbook to fill in."""
    with atomically(path) as temporary:
        if temporary.suffix == ".csv":
            temporary.write_bytes(source.read_bytes())
            return
        from optfpr.reports.template_workbook import write_template
        from optfpr.reports.workbook import workbook

        table = pd.read_csv(source)
        if table.empty:
            write_template(temporary, list(table.columns))
        else:
            with workbook(temporary) as book:
                book.add_table("Products", table)
