"""Writes the versions of the paper's result side by side, for the terminal."""

from collections.abc import Sequence

from optfpr.reports.terminal import table_text, wrapped
from optfpr.studies.paper import Version


def paper_text(versions: Sequence[Version], explanation: Sequence[str]) -> str:
    """Return a table of the versions, followed by the numbered points of the explanation."""
    cycle_times = []
    costs = []
    for version in versions:
        # The paper reports fewer digits. Padding keeps its decimal points in line with the others.
        is_reported = version.name == "reported"
        time_decimals = 4 if is_reported else 6
        cost_decimals = 0 if is_reported else 2
        cycle_times.append(f"{version.cycle_time:.{time_decimals}f}".ljust(8))
        costs.append(f"${version.cost:,.{cost_decimals}f}".ljust(13))
    columns = {
        "Version": [version.name for version in versions],
        "T (years)": cycle_times,
        "Cost per year": costs,
        "": [version.description for version in versions],
    }
    points = [wrapped(text, f"{number}. ") for number, text in enumerate(explanation, 1)]
    return "\n".join(["The paper's example: five products, n = 3", "", table_text(columns, left=(0, 3)), "", *points])
