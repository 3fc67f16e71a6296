"""Writes a plan as a workbook: sheets for people first, and then those with the JSON's keys, for programs."""

import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports import summary
from optfpr.reports.input_sheets import add_input_sheets
from optfpr.reports.legend import legend
from optfpr.reports.lists import buyer_list, changeover_list, past_lots, run_list, shipment_list
from optfpr.reports.product_table import product_columns
from optfpr.reports.time_scale import TimeScale
from optfpr.reports.timetable import first_runs, flat_products, pattern_shipments, phases_of
from optfpr.reports.workbook import LINE_HEIGHT, MOST_ROWS, Book, workbook, write_cell

Entries = list[tuple[str, Any]]  # of the summary: a label, and a text or a number; None leaves the row out
PROSE_WIDTH = 80  # characters
_SHARE_LABELS = ("Machine load", "Load of the fullest cycle", "Overrun probability")


def write_plan_workbook(plan: Result, path: Path) -> None:
    """Write all the sheets. The workbook opens at the list of what to make."""
    shipments, shipment_count = pattern_shipments(plan, MOST_ROWS)
    with workbook(path) as book:
        add_summary(book, _summary_sections(plan, shipment_count))
        _add_sheets_for_people(book, plan)
        _add_sheets_for_programs(book, plan, shipments)


def _add_sheets_for_people(book: Book, plan: Result) -> None:
    book.add_table("What to make", run_list(plan)).activate()

    products = pd.DataFrame(product_columns(plan, MOST_ROWS, units_in_headings=True))
    sheet = book.add_table("Lots and stock", products, fold_headings=True)
    legend_row = min(len(products) + 2, MOST_ROWS)
    write_cell(sheet, legend_row, 0, printable(legend(plan)))

    lists = {"Buyers": buyer_list(plan, MOST_ROWS)}
    if "shipments" not in plan.outdated:
        lists["Shipments"], _ = shipment_list(plan, MOST_ROWS)
    lists["Changeovers"] = changeover_list(plan)
    lists["Past lots"] = pd.DataFrame(past_lots(plan, MOST_ROWS))
    for name, rows in lists.items():
        if len(rows):
            book.add_table(name, rows)


def _add_sheets_for_programs(book: Book, plan: Result, shipments: pd.DataFrame) -> None:
    scale = TimeScale.of(plan)
    time_headings = {key: scale.heading(key) for key in ("start", "run_start", "rework_start", "end", "time")}
    book.add_table("Products", flat_products(plan))
    if plan.buyers is not None:
        book.add_table("Buyer figures", plan.buyers)

    sheet = book.add_table("Shipment calendar", shipments, time_headings)
    if not len(shipments):
        sheet.hide()

    runs = plan.runs.assign(cycle=plan.runs["cycle"] + 1)
    book.add_table("Run calendar", runs, time_headings)

    if not plan.problem.description.is_built_in:
        phases = phases_of(plan, first_runs(plan)).drop(columns="number")
        phases = phases.replace({"on_machine": {True: "yes", False: "no"}})
        book.add_table("Phases", phases, time_headings)
    add_input_sheets(book, plan.problem.products)


def _summary_sections(plan: Result, shipment_count: int) -> dict[str, Entries]:
    """Return the content of the first sheet, by the title of each section."""
    costs = [(kind.capitalize(), cost) for kind, cost in summary.cost_parts(plan).items()]
    return {
        "Plan": _main_figures(plan),
        f"Cost {summary.per_time(plan)} by kind": costs,
        "Notes": _notes(plan, shipment_count),
        "Checks passed": [(check.name, check.detail) for check in plan.checks if check.passed],
        "Checks not applicable": [(check.name, check.detail) for check in plan.checks if check.passed is None],
        "Variables of the extensions": list(plan.variables.items()),
        "Duals of the extensions": list(plan.duals.items()),
        "Options": list(summary.options_used(plan).items()),
    }


def _main_figures(plan: Result) -> Entries:
    scale = TimeScale.of(plan)
    per_time = summary.per_time(plan)
    sentences = dict(summary.decision(plan))
    return [
        ("Table", plan.inputs.source),
        ("Cycle", sentences["Cycle"]),
        ("Order", sentences.get("Order")),
        ("Status", summary.verdict(plan)),
        (scale.heading("Cycle time"), plan.cycle_time),
        ("Cycles in the pattern", plan.schedule.pattern_length),
        (f"Cost {per_time}", plan.cost),
        ("Lower bound on the cost", plan.lower_bound),
        ("Saving on the common cycle", plan.saving),
        ("Cost in the table's order", plan.table_order_cost),
        ("Lower bound for any schedule", plan.any_schedule_bound),
        ("Machine load", plan.load),
        ("Load of the fullest cycle", plan.peak_load),
        ("Overrun probability", plan.overrun_probability),
        (scale.heading("Mean delay"), "grows without bound" if plan.mean_delay is None else plan.mean_delay),
        (f"Cost of the service {per_time}", plan.protection_cost),
        ("Saving from 1% more machine time", plan.capacity_price / 100),
        ("Binding", summary.binding_limits(plan)),
    ]


def _notes(plan: Result, shipment_count: int) -> Entries:
    """Return the plan's warnings and notes, followed by those about the workbook itself."""
    notes = [
        *plan.notes,
        "The sheets from Products on are for programs, with the keys of the JSON output. Times that are no dates count "
        "from the start of cycle 1, and one beyond the pattern's end falls in its next repeat.",
    ]
    for name, count in (("shipments", shipment_count), ("runs", len(plan.pattern))):
        if count > MOST_ROWS:
            notes.append(
                f"The plan has {count:,} {name}, more than a sheet holds. The calendar has the first runs' only."
            )
    return [("Warning", text) for text in plan.warnings] + [("Note", text) for text in notes]


def add_summary(book: Book, sections: dict[str, Entries]) -> None:
    """Add a sheet of labels and values, with a heading above each section that has any."""
    sheet = book.add_sheet("Summary")
    sheet.set_column(0, 0, 34)
    sheet.set_column(1, 1, PROSE_WIDTH)
    sheet.fit_to_pages(1, 0)
    row = 0
    for title, entries in sections.items():
        if not entries:
            continue
        sheet.write_string(row, 0, title, book.heading)
        sheet.write_blank(row, 1, None, book.heading)
        for label, value in entries:
            if value is not None:
                row += 1
                _write_entry(book, sheet, row, label, value)
        row += 2


def _write_entry(book: Book, sheet: Any, row: int, label: str, value: str | float) -> None:
    if isinstance(value, str):
        style = book.prose
        if len(value) > PROSE_WIDTH:  # not every program fits a row to its text
            sheet.set_row(row, LINE_HEIGHT * len(textwrap.wrap(value, PROSE_WIDTH)))
    else:
        style = book.number_style(value, is_share=label in _SHARE_LABELS)
    style.set_align("left")
    write_cell(sheet, row, 0, label, book.bold)
    write_cell(sheet, row, 1, value, style)
