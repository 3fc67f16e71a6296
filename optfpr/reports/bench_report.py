"""Reports on a benchmark campaign: for the terminal, and as a page or a picture."""

import math
from pathlib import Path

import pandas as pd

from optfpr.reports.files import atomically
from optfpr.reports.terminal import table_text, wrapped
from optfpr.studies.bench.statistics import SHIFT, summary
from optfpr.studies.bench.verdict import FLAGGED

_HOW_TIME_IS_MEASURED = (
    f"Time is building plus solving: a geometric mean shifted by {SHIFT:g} s, with unsolved runs at the time limit. "
    "It covers the instances that a method supports, so compare methods with equal numbers of runs."
)
_SUMMARY_FORMATS = {"method": "", "success_rate": ".0%", "shifted_geomean": ".3f"}  # the other columns are counts


def report_text(results: pd.DataFrame) -> str:
    """Return each method's summary, and any runs that claimed something false."""
    lines = [table_text(_summary_table(results)), wrapped(_HOW_TIME_IS_MEASURED)]
    flagged = _flagged(results)
    if len(flagged):
        lines += ["", "Flagged: these claims are false.", table_text(_run_table(flagged), left=(0, 1, 2))]
    return "\n".join(lines)


def write_report(results: pd.DataFrame, path: Path) -> None:
    """Write the whole report as a page, or its charts alone as a picture."""
    with atomically(path) as temporary:
        if temporary.suffix == ".html":
            temporary.write_text(_page(results), encoding="utf-8")
        else:
            _write_picture(results, temporary)


def _page(results: pd.DataFrame) -> str:
    from optfpr.reports.charts.bench import campaign_charts
    from optfpr.reports.templating import chart_html, template

    machines = results[["cpu", "cores", "memory_gib", "system", "versions"]].drop_duplicates()
    return template("bench.html").render(
        summary=_summary_table(results),
        method=_HOW_TIME_IS_MEASURED,
        charts=[chart_html(chart, 5, 3.8) for chart in campaign_charts(results)],
        flagged=_run_table(_flagged(results)),
        runs=_run_table(results),
        machines=machines.to_dict("records"),
    )


def _write_picture(results: pd.DataFrame, path: Path) -> None:
    """Draw the charts two to a row."""
    from optfpr.reports.charts.bench import campaign_charts
    from optfpr.reports.charts.figures import new_figure, save

    charts = campaign_charts(results)
    rows = math.ceil(len(charts) / 2)
    with new_figure(10.5, 4 * rows) as figure:
        for place, chart in enumerate(charts, 1):
            chart(figure.add_subplot(rows, 2, place))
    save(figure, path)


def _flagged(results: pd.DataFrame) -> pd.DataFrame:
    return results[results["verdict"].isin(FLAGGED)]


def _summary_table(results: pd.DataFrame) -> dict[str, list[str]]:
    """Return a row for each method, as text."""
    columns = {}
    for name, values in summary(results).items():
        heading = "Time (s)" if name == "shifted_geomean" else name.replace("_", " ").capitalize()
        columns[heading] = _texts(values, _SUMMARY_FORMATS.get(name, "d"))
    return columns


def _run_table(runs: pd.DataFrame) -> dict[str, list[str]]:
    """Return a row for each run, as text, with the smallest instances first."""
    runs = runs.sort_values(["products", "instance", "method"])
    return {
        "Instance": _texts(runs["instance"]),
        "Method": _texts(runs["method"]),
        "Verdict": _texts(runs["verdict"]),
        "Error": _texts(runs["error"], ".1e"),
        "Build (s)": _texts(runs["build_seconds"], ".3f"),
        "Solve (s)": _texts(runs["solve_seconds"], ".3f"),
    }


def _texts(values: pd.Series, number_format: str = "") -> list[str]:
    return ["" if pd.isna(value) else format(value, number_format) for value in values]
