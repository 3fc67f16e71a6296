"""Writes a schedule as a workbook: a sheet for the shop floor that prints a page a week, and the lists behind it."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.wording import printable
from optfpr.reports.plan_workbook import Entries, add_summary
from optfpr.reports.schedule import summary
from optfpr.reports.workbook import Book, workbook, write_cell

# What fits on a landscape page of A4 or Letter at full size, within the margins.
ROWS_ON_A_PAGE = 31
CHARACTERS_ON_A_PAGE = 98
_WIDTHS = {"Units": 11, "Good units": 11, "Setup starts": 23, "Run starts": 23, "Ends": 23}


def write_schedule_workbook(schedule: DatedSchedule, path: Path) -> None:
    """Write all the sheets. The workbook opens at the shortages, or at the weeks if there are none."""
    with workbook(path) as book:
        add_summary(book, _summary_sections(schedule))
        if len(schedule.shortages):
            book.add_table("Shortages", summary.shortage_list(schedule, schedule.shortages)).activate()
        weeks = _add_weeks(book, schedule)
        if not len(schedule.shortages):
            weeks.activate()
        _add_stock(book, schedule)
        book.add_table("Runs", summary.run_list(schedule).assign(Id=schedule.calendar["id"]))
        lists = {
            "Shipments": summary.shipment_list(schedule),
            "Changes": pd.DataFrame() if schedule.changes is None else summary.change_list(schedule),
            "Below safety stock": summary.shortage_list(schedule, schedule.below_safety_stock),
        }
        for name, rows in lists.items():
            if len(rows):
                book.add_table(name, rows)


def _summary_sections(schedule: DatedSchedule) -> dict[str, Entries]:
    opening: Entries = [
        ("Table", schedule.problem.products.source),
        ("Time", summary.period(schedule)),
        ("Shortages", summary.verdict(schedule)),
        *summary.about_shortages(schedule),
        *summary.facts(schedule),
    ]
    if schedule.changes is not None:
        opening.append(("Changes", summary.about_changes(schedule)))
    sections: dict[str, Entries] = {
        "Schedule": opening,
        "Warnings": [("Warning", text) for text in schedule.warnings],
        "Checks passed": [(check.name.capitalize(), check.detail) for check in schedule.checks],
        "Notes": [("Note", text) for text in schedule.notes],
    }
    return {title: [(label, printable(text)) for label, text in entries] for title, entries in sections.items()}


def _add_weeks(book: Book, schedule: DatedSchedule) -> Any:
    """Add the sheet with each week's runs, machine by machine, and a page break after each week."""
    sheet = book.add_sheet("Week by week")
    runs = summary.run_list(schedule)
    widths = [_WIDTHS.get(name) or min(max([10, *map(len, runs[name])]) + 3, 40) for name in runs]
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    title = book.add_style({"bold": True, "font_size": 13})
    alarm = book.add_style({"bold": True, "font_color": "#B03A00"})
    numbers = book.number_style(runs["Units"])
    styles = [numbers if "nits" in name else book.date if runs[name].dtype.kind == "M" else book.label for name in runs]

    row = 0
    breaks = []
    for first_day, is_in_week in summary.weeks(schedule):
        last_day = min(first_day + timedelta(days=6), schedule.situation.days[-1])
        write_cell(sheet, row, 0, f"{first_day:{summary.DAY_FORMAT}} to {last_day:{summary.DAY_FORMAT}}", title)
        row += 1
        if short := _short_between(schedule, first_day, last_day):
            write_cell(sheet, row, 0, printable(f"Short this week: {', '.join(short)}", sum(widths)), alarm)
            row += 1
        for column, heading in enumerate(runs):
            write_cell(sheet, row, column, heading, book.centred_heading if "nits" in heading else book.heading)
        in_week = summary.by_machine(schedule, runs[is_in_week])
        for cells in in_week.itertuples(index=False, name=None):
            row += 1
            for column, cell in enumerate(cells):
                write_cell(sheet, row, column, cell, styles[column])
        if not len(in_week):
            row += 1
            write_cell(sheet, row, 0, "Nothing to make", book.label)
        row += 2
        breaks.append(row)

    sheet.set_landscape()
    sheet.set_margins(0.4, 0.4, 0.5, 0.5)
    most_rows = np.diff(breaks, prepend=0).max()
    if most_rows <= ROWS_ON_A_PAGE:
        sheet.fit_to_pages(1, 0)
    else:  # a sheet that is fitted to a number of pages down loses its page breaks
        scale = min(ROWS_ON_A_PAGE / most_rows, CHARACTERS_ON_A_PAGE / sum(widths))
        sheet.set_print_scale(max(int(100 * scale), 10))
    sheet.set_h_pagebreaks(breaks[:-1])
    sheet.hide_gridlines(0)
    return sheet


def _short_between(schedule: DatedSchedule, first_day: pd.Timestamp, last_day: pd.Timestamp) -> list[str]:
    """Return the products that are short at some time on these days."""
    timeline = schedule.situation.timeline
    shortages = schedule.shortages
    opens, closes = timeline.seconds([first_day, last_day + timedelta(days=1)])
    is_then = (timeline.seconds(shortages["start"]) <= closes) & (timeline.seconds(shortages["end"]) > opens)
    return list(shortages["product"][is_then].unique())


def _add_stock(book: Book, schedule: DatedSchedule) -> None:
    """Add each product's stock at the end of each day, with a row for each product. A backlog is marked."""
    situation = schedule.situation
    sheet = book.add_sheet("Stock by day")
    by_product = schedule.stock["units"].to_numpy().reshape(len(situation.names), -1)
    day_style = book.add_style(
        {"bold": True, "bg_color": "#DDE6F0", "bottom": 1, "num_format": "ddd d mmm", "align": "right"}
    )
    numbers = book.add_style({"num_format": "#,##0" if np.abs(by_product).max() >= 100 else "#,##0.00"})
    short = book.add_style({"bg_color": "#FBD9C4", "font_color": "#8A2E00"})
    sheet.set_column(0, 0, min(max(10, *map(len, situation.names)) + 3, 40))
    sheet.set_column(1, len(situation.days) + 1, 11.5)
    write_cell(sheet, 0, 0, "Product", book.heading)
    write_cell(sheet, 0, 1, "On hand", book.centred_heading)
    for column, day in enumerate(situation.days, 2):
        write_cell(sheet, 0, column, day, day_style)
    for row, (name, on_hand, units) in enumerate(zip(situation.names, situation.on_hand, by_product, strict=True), 1):
        write_cell(sheet, row, 0, name)
        sheet.write_row(row, 1, [float(on_hand), *units.tolist()], numbers)
    rule = {"type": "cell", "criteria": "<", "value": -float(situation.negligible.min()), "format": short}
    sheet.conditional_format(1, 1, len(situation.names), len(situation.days) + 1, rule)
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
