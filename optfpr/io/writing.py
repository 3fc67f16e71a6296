"""Writes a plan or a sweep in the format that the file's extension names."""

from pathlib import Path

import pandas as pd

from optfpr.domain.plan import Plan
from optfpr.io.files import atomically
from optfpr.io.json_output import plan_json
from optfpr.io.tables import TABLE_KINDS, csv_bytes, write_table

CHART_KINDS = (".png", ".svg", ".pdf")
SWEEP_KINDS = (*TABLE_KINDS, *CHART_KINDS)
PLAN_KINDS = (".html", *SWEEP_KINDS)


def write_sweep(results: pd.DataFrame, path: Path) -> None:
    if path.suffix.lower() in TABLE_KINDS:
        return write_table(results, path, "sweep")
    from optfpr.io.charts.style import save
    from optfpr.io.charts.sweep import sweep_figure

    with atomically(path) as temporary:
        save(sweep_figure(results), temporary)


def write_plan(plan: Plan, path: Path) -> None:
    with atomically(path) as temporary:
        kind = temporary.suffix
        if kind == ".html":
            from optfpr.io.page import plan_page

            temporary.write_text(plan_page(plan), encoding="utf-8")
        elif kind == ".xlsx":
            from optfpr.io.workbook import write_plan_workbook

            write_plan_workbook(plan, temporary)
        elif kind == ".csv":
            temporary.write_bytes(csv_bytes(plan.products.assign(cycle_time=plan.cycle_time)))
        elif kind == ".json":
            with temporary.open("wb") as file:
                file.writelines(plan_json(plan))
        else:
            from optfpr.io.charts.style import save

            save(plan.plot(), temporary)
