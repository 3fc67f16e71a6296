"""Writes a plant's plan as text for the terminal."""

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, printable
from optfpr.reports.formatting import as_texts
from optfpr.reports.legend import legend
from optfpr.reports.plant import summary
from optfpr.reports.summary import cost_parts
from optfpr.reports.terminal import NO_BREAK, labelled, table_text, wrapped
from optfpr.reports.text import table_blocks

MOST_PRODUCTS = 120  # in a plant, for each machine's own tables to be shown


def plant_text(plant: PlantResult, warnings: bool = True) -> str:
    """Return the whole report. The command leaves the warnings out, as it sends them to standard error."""
    machines = as_texts(summary.in_per_cent(summary.machine_table(plant)))
    blocks = [_heading(plant), [table_text(machines, fold_headings=True)]]
    if len(plant.assignment) > MOST_PRODUCTS:
        blocks.append(["-o plan.xlsx or -o plan.html has each product's machine, and each machine's lots and runs."])
    else:
        legends = [legend(plan) for plan in plant.machines.values()]
        has_one_legend = len(set(legends)) == 1
        for name, plan in plant.machines.items():
            blocks += _machine(name, plan, with_legend=not has_one_legend)
        if has_one_legend:
            blocks.append([wrapped(printable(legends[0]))])
    blocks.append(_findings(plant, warnings))
    return "\n\n".join("\n".join(lines) for lines in blocks)


def _heading(plant: PlantResult) -> list[str]:
    """Say what the plan costs, with the cost split by kind, and which products have moved."""
    parts = [f"{kind} {figure(cost)}".replace(" ", NO_BREAK) for kind, cost in cost_parts(plant).items()]
    entries = [
        (label, f"{text}: {', '.join(parts)}" if label == "Cost" else text) for label, text in summary.decision(plant)
    ]
    return [f"Plan for {printable(plant.problem.products.source)}: {summary.verdict(plant)}", *labelled(entries)]


def _machine(name: str, plan: Result, with_legend: bool) -> list[list[str]]:
    """Return the blocks of one machine. Its cost and its load are in the table of machines."""
    facts = [
        (label, printable(text)) for label, text in summary.machine_facts(plan) if label not in ("Cost", "Machine")
    ]
    first, *others = table_blocks(plan, with_legend)
    return [[f"Machine {printable(name)}", *labelled(facts), *first], *others]


def _findings(plant: PlantResult, warnings: bool) -> list[str]:
    entries = list(summary.facts(plant))
    for number, (name, detail) in enumerate(summary.checks(plant)):
        entries.append(("Checks" if number == 0 else "", f"{name} passed: {detail}"))
    if warnings:
        entries += [("Warning", text) for text in plant.warnings]
    entries += [("Note", text) for text in plant.notes]
    return labelled([(label, printable(text)) for label, text in entries])
