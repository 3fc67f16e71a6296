"""Writes a plant's plan as a workbook. Each list covers all the machines, and has a column to filter them by."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from optfpr.domain.plant_result import PlantResult, by_machine
from optfpr.domain.result import Result
from optfpr.reports.input_sheets import add_input_sheets
from optfpr.reports.lists import buyer_list, changeover_list, past_lots, run_list, shipment_list
from optfpr.reports.plan_workbook import Entries, add_summary
from optfpr.reports.plant import summary
from optfpr.reports.product_table import product_columns
from optfpr.reports.summary import cost_parts, options_used, per_time
from optfpr.reports.timetable import flat_products
from optfpr.reports.workbook import MOST_ROWS, workbook

_FOR_PEOPLE: dict[str, Callable[[Result], pd.DataFrame]] = {
    "What to make": run_list,
    "Lots and stock": lambda plan: pd.DataFrame(product_columns(plan, MOST_ROWS, units_in_headings=True)),
    "Buyers": lambda plan: buyer_list(plan, MOST_ROWS),
    "Shipments": lambda plan: shipment_list(plan, MOST_ROWS)[0],
    "Changeovers": changeover_list,
    "Past lots": lambda plan: pd.DataFrame(past_lots(plan, MOST_ROWS)),
}
_FOR_PROGRAMS: dict[str, Callable[[Result], pd.DataFrame]] = {
    "Products": flat_products,
    "Run calendar": lambda plan: plan.runs.assign(cycle=plan.runs["cycle"] + 1),
}


def write_plant_workbook(plant: PlantResult, path: Path) -> None:
    """Write all the sheets. The workbook opens at the list of what runs where."""
    with workbook(path) as book:
        add_summary(book, _summary_sections(plant))
        book.add_table("Machines", summary.machine_table(plant))
        book.add_table("What runs where", summary.assignment_table(plant)).activate()
        for sheets, heading in ((_FOR_PEOPLE, "Machine"), (_FOR_PROGRAMS, "machine")):
            for title, rows_of in sheets.items():
                rows = by_machine({name: rows_of(plan) for name, plan in plant.machines.items()}, heading)
                if len(rows):
                    book.add_table(title, rows, fold_headings=title == "Lots and stock")
        add_input_sheets(book, plant.problem.products)


def _summary_sections(plant: PlantResult) -> dict[str, Entries]:
    """Return the content of the first sheet, by the title of each section."""
    per = per_time(summary.any_plan(plant))
    figures: Entries = [
        ("Table", plant.problem.products.source),
        ("Status", summary.verdict(plant)),
        (f"Cost {per}", plant.cost),
        ("Lower bound on the cost", plant.lower_bound),
        ("Cost on the first machines", plant.table_assignment_cost),
        *(entry for entry in summary.decision(plant) if entry[0] != "Cost"),
    ]
    notes = [*plant.notes, "The sheets from Products on are for programs, with the keys of the JSON output."]
    return {
        "Plan": figures,
        f"Cost {per} by kind": [(kind.capitalize(), cost) for kind, cost in cost_parts(plant).items()],
        **{f"Machine {name}": list(summary.machine_facts(plan)) for name, plan in plant.machines.items()},
        "Notes": [("Warning", text) for text in plant.warnings] + [("Note", text) for text in notes],
        "Checks passed": list(summary.checks(plant)),
        "Variables of the extensions": list(plant.variables.items()),
        "Options": list(options_used(plant).items()),
    }
