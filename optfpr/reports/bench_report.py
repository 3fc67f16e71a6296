"""A campaign's report, for the terminal and as a page or picture."""

from pathlib import Path

import pandas as pd

from optfpr.reports.files import atomically
from optfpr.reports.text import table_text, wrapped
from optfpr.studies.bench.statistics import SHIFT, summary
from optfpr.studies.bench.verdict import FLAGGED

_METHOD = (
    f"Time is building plus solving: a geometric mean shifted by {SHIFT:g} s, with unsolved runs at the time limit. "
    "It covers the instances that a method supports, so compare methods with equal numbers of runs."
)


def _texts(values: pd.Series, pattern: str) -> list[str]:
    return ["" if pd.isna(value) else format(value, pattern) for value in values]


def _summary_cells(results: pd.DataFrame) -> dict[str, list[str]]:
    table = summary(results)
    patterns = {"method": "", "runs": "d", "solved": "d", "success_rate": ".0%", "shifted_geomean": ".3f"}
    cells = {name: _texts(table[name], patterns.get(name, "d")) for name in table}
    return {name.replace("shifted_geomean", "time (s)").replace("_", " ").capitalize(): cells[name] for name in cells}


def _run_cells(runs: pd.DataFrame) -> dict[str, list[str]]:
    patterns = {
        "instance": "",
        "method": "",
        "verdict": "",
        "error": ".1e",
        "build_seconds": ".3f",
        "solve_seconds": ".3f",
    }
    runs = runs.sort_values(["products", "instance", "method"])
    return {
        name.replace("_seconds", " (s)").capitalize(): _texts(runs[name], pattern) for name, pattern in patterns.items()
    }


def report_text(results: pd.DataFrame) -> str:
    flagged = results[results["verdict"].isin(FLAGGED)]
    wrong = ["", "Flagged: these claims are false.", table_text(_run_cells(flagged), (0, 1, 2))] if len(flagged) else []
    return "\n".join([table_text(_summary_cells(results)), wrapped(_METHOD), *wrong])


def write_report(results: pd.DataFrame, path: Path) -> None:
    from optfpr.reports.charts.bench import campaign_charts
    from optfpr.reports.charts.style import new_figure, save
    from optfpr.reports.page import chart_html, template

    charts = campaign_charts(results)
    with atomically(path) as temporary:
        if temporary.suffix == ".html":
            page = template("bench.html").render(
                summary=_summary_cells(results),
                method=_METHOD,
                charts=[chart_html(chart, 5, 3.8) for chart in charts],
                flagged=_run_cells(results[results["verdict"].isin(FLAGGED)]),
                runs=_run_cells(results),
                machines=results[["cpu", "cores", "memory_gib", "system", "versions"]]
                .drop_duplicates()
                .to_dict("records"),
            )
            temporary.write_text(page, encoding="utf-8")
        else:
            rows = (len(charts) + 1) // 2
            figure = new_figure(10.5, 4 * rows)
            for place, chart in enumerate(charts, 1):
                chart(figure.add_subplot(rows, 2, place))
            save(figure, temporary)
