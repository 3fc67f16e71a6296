"""Writes a plan, a sweep or an example in the format that the file's extension names.

Each format's library is imported only when that format is asked for.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.files import atomically, check_target
from optfpr.reports.json_output import document, plan_json
from optfpr.reports.tables import TABLE_KINDS, csv_bytes
from optfpr.reports.timetable import flat_products

CHART_KINDS = (".png", ".svg", ".pdf")
SWEEP_KINDS = (*TABLE_KINDS, *CHART_KINDS)
PLAN_KINDS = (".html", ".ics", *SWEEP_KINDS)


def sweep_json(results: pd.DataFrame) -> Iterator[bytes]:
    """Yield a sweep's JSON: its rows, and whether each input is a factor or a value."""
    return document({"sweep": results, "inputs": results.attrs["inputs"]})


def write_sweep(results: pd.DataFrame, path: Path) -> None:
    """Write a sweep's results as a table or as a figure."""
    with atomically(path) as temporary:
        kind = temporary.suffix
        if kind == ".csv":
            temporary.write_bytes(csv_bytes(results))
        elif kind == ".json":
            with temporary.open("wb") as file:
                file.writelines(sweep_json(results))
        elif kind == ".xlsx":
            from optfpr.reports.workbook import workbook

            with workbook(temporary) as book:
                book.add_table("Sweep", results)
                book.add_table("Inputs", pd.DataFrame(results.attrs["inputs"].items(), columns=["input", "given as"]))
        else:
            from optfpr.reports.charts.figures import save
            from optfpr.reports.charts.sweep import sweep_figure

            save(sweep_figure(results), temporary)


def check_plan_target(path: Path, inputs: Iterable[str | Path], has_dates: bool) -> None:
    """Raise unless a plan can be written to `path`. This needs no plan, so the command asks before it solves."""
    check_target(path, PLAN_KINDS, inputs)
    if path.suffix.lower() == ".ics" and not has_dates:
        raise InputError(f'{printable(str(path))} needs dates. Give --start DATE and --shifts "Mon-Fri 06:00-22:00".')


def files_read(products: Products) -> list[str]:
    """Return the names of the files that the products and all that goes with them came from, on any machine.

    The names are those that messages use: "a.csv", "a.xlsx, sheet B", or for changeovers "a.csv and b.csv". A table
    that came from no file has a name that leads to none.
    """
    sources = [products.source]
    for table in (products.history, products.buyers, products.forecast, products.orders):
        if table is not None:
            sources.append(table.source)
    if products.past_sales_source is not None:
        sources.append(products.past_sales_source)
    if products.changeovers is not None:
        sources.append(products.changeovers.source)
        sources += products.changeovers.source.split(" and ")
    workbooks = [source.rpartition(", sheet ")[0] for source in sources if ", sheet " in source]
    of_machines = [file for machine in products.machines for file in files_read(machine.products)]
    return [*sources, *workbooks, *of_machines]


def write_plan(plan: Result, path: Path) -> None:
    """Check the target and write a plan to it, for both `optfpr solve -o` and `Plan.save`."""
    check_plan_target(path, files_read(plan.problem.products), has_dates=plan.calendar is not None)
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
            temporary.write_bytes(csv_bytes(flat_products(plan).assign(cycle_time=plan.cycle_time)))
        elif kind == ".json":
            with temporary.open("wb") as file:
                file.writelines(plan_json(plan))
        else:
            from optfpr.reports.charts.figures import save
            from optfpr.reports.charts.plan import overview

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
