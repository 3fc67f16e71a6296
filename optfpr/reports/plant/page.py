"""Writes a plant's plan as one self-contained HTML page, and as tables in a notebook."""

from functools import partial
from typing import Any

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.result import Result
from optfpr.reports import page
from optfpr.reports.formatting import as_texts
from optfpr.reports.plant import summary
from optfpr.reports.summary import options_used, per_time
from optfpr.reports.templating import chart_html, template


def notebook_html(plant: PlantResult) -> str:
    """Return the summary and the table of machines, without charts."""
    return template("plant_notebook.html").render(_summary_values(plant))


def plant_page(plant: PlantResult) -> str:
    """Return the whole page, which loads nothing from elsewhere."""
    from optfpr.reports.plant.chart import WIDTH, lanes, lanes_height

    inputs = page.input_table(plant)
    return template("plant.html").render(
        **_summary_values(plant),
        chart=chart_html(partial(lanes, plant=plant), WIDTH, lanes_height(plant)),
        assignment=as_texts(summary.assignment_table(plant).head(page.MOST_ROWS)),
        wheels={name: _machine_values(plan) for name, plan in plant.machines.items()},
        per_time=per_time(summary.any_plan(plant)),
        costs=page.cost_table(plant),
        checks=list(summary.checks(plant)),
        inputs=inputs,
        input_count=sum(len(machine.products) for machine in plant.problem.products.machines),
        options=options_used(plant),
        open_products=page.OPEN_PRODUCTS,
        open_list_rows=page.OPEN_LIST_ROWS,
    )


def _summary_values(plant: PlantResult) -> dict[str, Any]:
    return {
        "plant": plant,
        "source": plant.problem.products.source,
        "verdict": summary.verdict(plant),
        "decision": [*summary.decision(plant), *summary.facts(plant)],
        "machines": as_texts(summary.in_per_cent(summary.machine_table(plant))),
    }


def _machine_values(plan: Result) -> dict[str, Any]:
    return page.summary_values(plan, page.MOST_ROWS) | page.list_values(plan) | {"facts": summary.machine_facts(plan)}
