"""Writes a plan as text for the terminal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from optfpr.domain.result import Result
from optfpr.domain.wording import figure, printable
from optfpr.reports import summary
from optfpr.reports.formatting import as_texts
from optfpr.reports.legend import legend
from optfpr.reports.lists import buyer_list, past_lots, run_list
from optfpr.reports.product_table import product_columns
from optfpr.reports.terminal import NO_BREAK, labelled, table_text, wrapped
from optfpr.reports.timetable import has_varying_lots

MOST_ROWS = 30  # of any table
FEWEST_RUNS = 8  # that are listed, even if the pattern has fewer
NAME_WIDTH = 40  # characters
DESCRIPTION_WIDTH = 20


def plan_text(plan: Result, warnings: bool = True) -> str:
    """Return the whole report. The command leaves the warnings out, as it sends them to standard error."""
    blocks = [_heading(plan), *table_blocks(plan), _findings(plan, warnings)]
    return "\n\n".join("\n".join(lines) for lines in blocks)


def table_blocks(plan: Result, with_legend: bool = True) -> list[list[str]]:
    """Return the lines of each of a plan's tables."""
    blocks = []
    if plan.calendar is not None or has_varying_lots(plan):  # the product table cannot tell these runs
        blocks.append(_runs(plan))
    blocks.append(_products(plan))
    if with_legend:
        blocks[-1].append(wrapped(printable(legend(plan))))
    if len(buyers := buyer_list(plan, MOST_ROWS)):
        blocks.append(_buyers(plan, buyers))
    if history := past_lots(plan, MOST_ROWS):
        blocks.append([table_text(history)])
    return blocks


def _heading(plan: Result) -> list[str]:
    """Say what the plan is and what it costs, with the cost split by kind."""
    cost_parts = [f"{kind} {figure(cost)}".replace(" ", NO_BREAK) for kind, cost in summary.cost_parts(plan).items()]
    entries = []
    for label, sentence in summary.decision(plan):
        text = printable(sentence)
        if label == "Cost":
            text += ": " + ", ".join(cost_parts)
        entries.append((label, text))
    return [f"Plan for {printable(plan.inputs.source)}: {summary.verdict(plan)}", *labelled(entries)]


def _runs(plan: Result) -> list[str]:
    """List the first runs: one whole pattern, if it is not too long."""
    runs = run_list(plan)
    shown = min(MOST_ROWS, max(FEWEST_RUNS, len(plan.pattern)))
    lines = [_table_by_product(runs.head(shown))]
    if len(runs) > shown:
        lines.append(f"... and {len(runs) - shown:,} more runs; -o plan.xlsx or -o plan.html has them all.")
    return lines


def _products(plan: Result) -> list[str]:
    """Show the first rows of the product table."""
    lines = [_table_by_product(product_columns(plan, MOST_ROWS))]
    if len(plan.products) > MOST_ROWS:
        lines.append(f"... and {len(plan.products) - MOST_ROWS:,} more; -o plan.xlsx or -o plan.csv has them all.")
    return lines


def _buyers(plan: Result, shown: pd.DataFrame) -> list[str]:
    """Show the first rows of the table of buyers."""
    assert plan.buyers is not None
    lines = [_table_by_product(shown)]
    if len(plan.buyers) > len(shown):
        lines.append(f"... and {len(plan.buyers) - len(shown):,} more; -o plan.xlsx or --json has them all.")
    return lines


def _findings(plan: Result, warnings: bool) -> list[str]:
    """List what follows from the plan, its checks, and the warnings and notes."""
    entries = list(summary.facts(plan))
    for number, check in enumerate(plan.checks):
        label = "Checks" if number == 0 else ""
        outcome = "not applicable" if check.passed is None else "passed"
        entries.append((label, f"{check.name.replace('_', ' ')} {outcome}: {check.detail}"))
    if warnings:
        entries += [("Warning", text) for text in plan.warnings]
    entries += [("Note", text) for text in plan.notes]
    return labelled([(label, printable(text)) for label, text in entries])


def _table_by_product(columns: Mapping[str, Any] | pd.DataFrame) -> str:
    """Lay out a table whose rows begin with a product's name and any description, which are cut short if long."""
    cells = as_texts(columns)
    cells["Product"] = [printable(name, NAME_WIDTH) for name in cells["Product"]]
    left = [0]
    if "Description" in cells:
        cells["Description"] = [printable(text, DESCRIPTION_WIDTH) for text in cells["Description"]]
        left.append(1)
    if "Buyer" in cells:
        cells["Buyer"] = [printable(name, NAME_WIDTH) for name in cells["Buyer"]]
        left.append(len(left))
    return table_text(cells, left, fold_headings=True)
