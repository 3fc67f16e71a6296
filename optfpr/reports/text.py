"""Output for the terminal. The layout is plain ASCII, and users' text is never taken as markup."""

import shutil
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich.cells import cell_len

from optfpr.domain.result import Result
from optfpr.domain.wording import figure, printable
from optfpr.reports import summary
from optfpr.reports.lists import cells_of, run_list
from optfpr.reports.product_table import history_cells, legend, product_columns
from optfpr.reports.units import Units, money

if TYPE_CHECKING:
    from optfpr.simulation.monte_carlo import Simulation
    from optfpr.studies.paper import Version

MOST_ROWS, MOST_RUNS = 30, 8
_GLUE = "\x00"  # holds a label and its number on one line


def table_text(columns: Mapping[str, Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Columns are aligned right, except those at the positions `left`."""
    padded = []
    for position, (heading, cells) in enumerate(columns.items()):
        texts = [printable(text) for text in (heading, *cells)]
        width = max(map(cell_len, texts))
        gaps = [" " * (width - cell_len(text)) for text in texts]
        padded.append([text + gap if position in left else gap + text for text, gap in zip(texts, gaps, strict=True)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def frame_text(frame: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        if pd.isna(value):
            return ""
        return (
            (f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}")
            if isinstance(value, float)
            else str(value)
        )

    words = [i for i, name in enumerate(frame) if not pd.api.types.is_numeric_dtype(frame[name])]
    return table_text({name: [cell(value) for value in frame[name]] for name in frame}, words)


def wrapped(text: str, label: str = "") -> str:
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 50), 120)
    indents = {"initial_indent": label, "subsequent_indent": " " * len(label)}
    return textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False, **indents).replace(_GLUE, " ")  # type: ignore[arg-type]


def labelled(lines: Iterable[tuple[str, str]]) -> list[str]:
    lines = list(lines)
    width = max(len(label) for label, _ in lines) + 2
    return [wrapped(text, label.ljust(width)) for label, text in lines]


def _named_table(columns: Mapping[str, Any]) -> str:
    cells = cells_of(columns)
    return table_text(cells | {"Product": [printable(name, 40) for name in cells["Product"]]})


def _runs_text(plan: Result) -> list[str]:
    """The first runs, where the product table cannot tell them."""
    if plan.calendar is None and plan.schedule.sequence is None:
        return []
    runs = run_list(plan)
    shown = min(MOST_ROWS, max(MOST_RUNS, len(plan.pattern)))
    more = [f"... and {len(runs) - shown:,} more runs; -o plan.xlsx or -o plan.html has them all."]
    return [_named_table(runs.head(shown)), *more * (len(runs) > shown), ""]


def plan_text(plan: Result, warnings: bool = True) -> str:
    parts = ", ".join(f"{label} {figure(part)}".replace(" ", _GLUE) for label, part in summary.cost_parts(plan).items())
    decision = [(label, printable(text) + f": {parts}" * (label == "Cost")) for label, text in summary.decision(plan)]
    hidden = len(plan.products) - MOST_ROWS
    checks = [f"{check.name.replace('_', ' ')} {summary.outcome(check)}: {check.detail}" for check in plan.checks]
    return "\n".join(
        [
            f"Plan for {printable(plan.inputs.source)}: {summary.verdict(plan)}",
            *labelled(decision),
            "",
            *_runs_text(plan),
            _named_table(product_columns(plan, MOST_ROWS)),
            *[f"... and {hidden:,} more; -o plan.xlsx or -o plan.csv has them all."] * (hidden > 0),
            wrapped(printable(legend(plan))),
            *(["", table_text(past)] if (past := history_cells(plan, MOST_ROWS)) else []),
            "",
            *labelled(
                [
                    *((label, printable(text)) for label, text in summary.facts(plan)),
                    *(("" if i else "Checks", printable(text)) for i, text in enumerate(checks)),
                    *(("Warning", printable(text)) for text in plan.warnings if warnings),
                    *(("Note", printable(text)) for text in plan.notes),
                ]
            ),
        ]
    )


def paper_text(versions: Sequence["Version"], explanation: Sequence[str]) -> str:
    def cells(version: "Version") -> tuple[str, ...]:
        digits, cents = (4, 0) if version.name == "reported" else (6, 2)
        return (
            version.name,
            f"{version.cycle_time:.{digits}f}".ljust(8),
            f"${version.cost:,.{cents}f}".ljust(13),
            version.description,
        )

    columns = dict(
        zip(("Version", "T (years)", "Cost per year", ""), zip(*map(cells, versions), strict=True), strict=True)
    )
    points = (wrapped(text, f"{number}. ") for number, text in enumerate(explanation, 1))
    return "\n".join(["The paper's example: five products, n = 3", "", table_text(columns, (0, 3)), "", *points])


def simulation_notes(plan: Result, result: "Simulation") -> list[str]:
    outdated = "This simulation is outdated: it runs the cycle as described, not as an extension has redefined it."
    notes = [outdated] * ("simulation" in plan.outdated)
    if plan.mean_delay is None:
        notes.append("The plan leaves no slack to catch up in, so delays grow the longer it runs.")
    elif result.service_half_width > 0.01:
        notes.append(f"The service is known only to {100 * result.service_half_width:.1f} points. Raise --cycles.")
    return [*notes, *plan.problem.products.warnings, *plan.problem.products.notes]


def simulation_text(plan: Result, result: "Simulation", exact_cost: float) -> str:
    units = Units.of(plan)
    inside = "inside" if abs(result.mean_cost - exact_cost) <= result.cost_half_width else "outside (1 seed in 20 is)"
    overruns = f"{result.overrun_share:.1%} of cycles"
    if plan.schedule.pattern_length > 1:
        overruns += f"; {result.worst_cycle_overrun_share:.1%} for the worst cycle of the pattern"
    times = Units.for_times(plan, result.delay_95)
    delays = (
        f"{result.late_share:.1%} of cycles start late because an earlier one overran. Over all cycles the delay "
        f"averages {times.text(result.mean_delay, 3)}; 95% are within {figure(result.delay_95 * times.factor, 3)}, "
        f"and the worst was {figure(result.max_delay * times.factor, 3)}"
    )
    lines = [
        (
            "Plan",
            f"T = {figure(plan.cycle_time)} {units.many}, costing {money(plan.cost)} by formula {plan.problem.formula}",
        ),
        (
            "Mean cost",
            f"{money(result.mean_cost)} +/- {figure(result.cost_half_width, 3)} per {units.one} (95%)",
        ),
        ("Expected", f"{money(exact_cost)} by formula exact, {inside} that interval"),
        ("Overruns", f"{overruns} (computed: {plan.overrun_probability:.1%})"),
        ("Delays", delays if result.late_share else "no cycle starts late"),
    ]
    shares = [
        f"{printable(name, 40)}{_GLUE}{share:.1%}"
        for name, share in zip(plan.inputs.names[:12], result.service, strict=False)
    ]
    lowest = f", and more; the lowest is {min(result.service):.1%}" * (len(result.service) > 12)
    lines.append(("Service", f"shares of cycles on time: {', '.join(shares)}{lowest}"))
    lines += [("Note", printable(text)) for text in simulation_notes(plan, result)]
    heading = f"{result.cycles:,} simulated cycles of {printable(plan.inputs.source)}, seed {result.seed}"
    return "\n".join([heading, *labelled(lines)])
