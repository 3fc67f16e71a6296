"""A plan as a workbook: sheets for people first, and then those with the JSON's keys, for programs."""

import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports import summary
from optfpr.reports.lists import changeover_list, run_list, shipment_list
from optfpr.reports.product_table import history_cells, legend, product_columns
from optfpr.reports.timetable import first_runs, phases_of, shipment_calendar
from optfpr.reports.units import Units
from optfpr.reports.workbook import MOST_ROWS, Book, workbook

PROSE_WIDTH = 80  # characters
_FULL_HEADINGS = {
    "Opening": "Opening stock",
    "Safety": "Safety stock",
    "Every": "Every so many cycles",
    "From": "From cycle",
    "Early": "Early shipment",
    "Bought": "Bought in",
}


def write_plan_workbook(plan: Result, path: Path) -> None:
    units = Units.of(plan)
    calendar, shipments = shipment_calendar(plan, MOST_ROWS)
    runs = plan.runs.assign(cycle=plan.runs["cycle"] + 1)
    notes = [
        "The sheets from Products on are for programs, with the keys of the JSON output. Times that are no dates count "
        "from the start of cycle 1, and one beyond the pattern's end falls in its next repeat."
    ]
    for name, count in (("shipments", shipments), ("runs", len(runs))):
        if count > MOST_ROWS:
            notes.append(
                f"The plan has {count:,} {name}, more than a sheet holds. The calendar has the first runs' only."
            )
    timed = {key: units.axis(key) for key in ("start", "run_start", "rework_start", "end", "time")}
    with workbook(path) as book:
        _add_summary(book, plan, notes)
        book.add_table("What to make", run_list(plan)).activate()
        lots = book.add_table(
            "Lots and stock", pd.DataFrame(product_columns(plan, MOST_ROWS, units=True)), _FULL_HEADINGS
        )
        book.put(lots, min(len(plan.products) + 2, MOST_ROWS), 0, printable(legend(plan)))
        shipped = shipment_list(plan, MOST_ROWS)[0] if "shipments" not in plan.outdated else pd.DataFrame()
        past = pd.DataFrame(history_cells(plan, MOST_ROWS))
        for name, listed in (("Shipments", shipped), ("Changeovers", changeover_list(plan)), ("Past lots", past)):
            if len(listed):
                book.add_table(name, listed)
        book.add_table("Products", plan.products)
        book.add_table("Shipment calendar", calendar, timed).hidden = int(not len(calendar))
        book.add_table("Run calendar", runs, timed)
        if not plan.problem.description.is_built_in:
            book.add_table(
                "Phases",
                phases_of(plan, first_runs(plan))
                .drop(columns="number")
                .replace({"on_machine": {True: "yes", False: "no"}}),
                timed,
            )
        book.add_table("Inputs", plan.problem.products.to_frame())


def _add_summary(book: Book, plan: Result, notes: list[str]) -> None:
    units, facts = Units.of(plan), dict(summary.facts(plan))
    per = f"per {units.one}"
    shares = {
        "Machine load": plan.load,
        "Load of the fullest cycle": plan.peak_load,
        "Overrun probability": plan.overrun_probability,
    }
    sections: dict[str, list[tuple[str, Any]]] = {
        "Plan": [
            ("Table", plan.inputs.source),
            *((label, text) for label, text in summary.decision(plan) if label in ("Cycle", "Order")),
            ("Status", summary.verdict(plan)),
            (units.axis("Cycle time"), plan.cycle_time),
            ("Cycles in the pattern", plan.schedule.pattern_length),
            (f"Cost {per}", plan.cost),
            ("Lower bound on the cost", plan.lower_bound),
            ("Saving on the common cycle", plan.saving),
            ("Cost in the table's order", plan.table_order_cost),
            ("Lower bound for any schedule", plan.any_schedule_bound),
            *shares.items(),
            (units.axis("Mean delay"), "grows without bound" if plan.mean_delay is None else plan.mean_delay),
            (f"Cost of the service {per}", plan.protection_cost),
            ("Saving from 1% more machine time", plan.capacity_price / 100),
            ("Binding", facts["Binding"]),
        ],
        f"Cost {per} by kind": [(label.capitalize(), part) for label, part in summary.cost_parts(plan).items()],
        "Notes": [*(("Warning", text) for text in plan.warnings), *(("Note", text) for text in (*plan.notes, *notes))],
        "Checks passed": [(check.name, check.detail) for check in plan.checks if check.passed],
        "Checks not applicable": [(check.name, check.detail) for check in plan.checks if check.passed is None],
        "Variables of the extensions": list(plan.variables.items()),
        "Duals of the extensions": list(plan.duals.items()),
        "Options": list(summary.options_used(plan).items()),
    }
    sheet, row = book.book.add_worksheet("Summary"), 0
    sheet.set_column(0, 0, 34)
    sheet.set_column(1, 1, PROSE_WIDTH)
    sheet.fit_to_pages(1, 0)
    for title, entries in filter(lambda section: section[1], sections.items()):
        sheet.write_string(row, 0, title, book.heading)
        sheet.write_blank(row, 1, None, book.heading)
        for label, value in filter(lambda entry: entry[1] is not None, entries):
            row += 1
            style = book.prose if isinstance(value, str) else book.number_format(value, label in shares)
            style.set_align("left")
            if isinstance(value, str) and len(value) > PROSE_WIDTH:  # not every program fits a row to its text
                sheet.set_row(row, 15 * len(textwrap.wrap(value, PROSE_WIDTH)))
            book.put(sheet, row, 0, label, book.bold)
            book.put(sheet, row, 1, value, style)
        row += 2
