"""Writes a schedule as text for the terminal: the shortages first, and then this week's runs."""

import pandas as pd

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.wording import printable
from optfpr.reports.formatting import as_texts
from optfpr.reports.schedule import summary
from optfpr.reports.terminal import labelled, table_text
from optfpr.reports.text import DESCRIPTION_WIDTH, NAME_WIDTH

MOST_SHORTAGES = 20
MOST_RUNS = 60
MOST_CHANGES = 10
FEWEST_RUNS = 3  # that are listed, even if this week has fewer
_WORDS = ("Product", "Description", "Machine", "State", "Change", "Was on")
_ELSEWHERE = "-o schedule.xlsx or -o schedule.html has them all."


def schedule_text(schedule: DatedSchedule, warnings: bool = True) -> str:
    """Return the whole report. The command leaves the warnings out, as it sends them to standard error."""
    source = printable(schedule.problem.products.source)
    opening = [f"Schedule for {source}, {summary.period(schedule)}: {summary.verdict(schedule)}"]
    blocks = [opening]
    if len(schedule.shortages):
        opening += _table(summary.short_products(schedule), MOST_SHORTAGES)
        blocks.append(labelled([(label, printable(text)) for label, text in summary.about_shortages(schedule)]))
    blocks.append(_this_week(schedule))
    if schedule.changes is not None:
        blocks.append(
            [printable(summary.about_changes(schedule)), *_table(summary.change_list(schedule), MOST_CHANGES)]
        )

    entries = list(summary.facts(schedule))
    for number, check in enumerate(schedule.checks):
        entries.append(("" if number else "Checks", f"{check.name} passed: {check.detail}"))
    if warnings:
        entries += [("Warning", text) for text in schedule.warnings]
    entries += [("Note", text) for text in schedule.notes]
    blocks.append(labelled([(label, printable(text)) for label, text in entries]))
    return "\n\n".join("\n".join(lines) for lines in blocks)


def _this_week(schedule: DatedSchedule) -> list[str]:
    """List the runs of the first seven days, machine by machine. If there are none, list the next few."""
    runs = summary.run_list(schedule)
    if not len(runs):
        return ["Nothing needs to be made in this time."]
    _, is_this_week = next(summary.weeks(schedule))
    heading = "This week"
    shown = runs[is_this_week]
    if not len(shown):
        heading = "Nothing needs to be made this week. Next"
        shown = runs.head(FEWEST_RUNS)
    lines = [heading, *_table(summary.by_machine(schedule, shown), MOST_RUNS)]
    if len(runs) > len(shown):
        lines.append(f"... and {len(runs) - len(shown):,} more in later weeks; {_ELSEWHERE}")
    return lines


def _table(rows: pd.DataFrame, most: int) -> list[str]:
    """Lay out the first rows of a list, and count the rest."""
    if not len(rows):
        return []
    cells = as_texts(rows.head(most))
    for heading, width in (("Product", NAME_WIDTH), ("Description", DESCRIPTION_WIDTH), ("Machine", NAME_WIDTH)):
        if heading in cells:
            cells[heading] = [printable(text, width) for text in cells[heading]]
    lines = [table_text(cells, [position for position, heading in enumerate(cells) if heading in _WORDS])]
    if len(rows) > most:
        lines.append(f"... and {len(rows) - most:,} more; {_ELSEWHERE}")
    return lines
