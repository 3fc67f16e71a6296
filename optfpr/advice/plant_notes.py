"""Gathers a plant's warnings and notes. What several machines have to say alike is said once."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.unused_by_variant import input_warnings
from optfpr.domain.wording import listing


def with_remarks(result: PlantResult) -> PlantResult:
    """Return the result with the warnings and notes about its input, and with those of its machines."""
    problem = result.problem
    plans = result.machines
    warnings = plant_input_warnings(problem)
    of_machines = {name: [text for text in plan.warnings if text not in warnings] for name, plan in plans.items()}
    warnings += _by_machine(of_machines)
    notes = [*problem.products.notes, *_by_machine({name: plan.notes for name, plan in plans.items()})]
    if not _has_choice(problem):
        notes.append(
            "No product has a choice of machine. To give it one, add a row for each machine that it can run on, or the "
            "columns alt_machine and alt_production_rate."
        )
    return replace(result, warnings=tuple(warnings), notes=tuple(notes))


def plant_input_warnings(problem: Problem) -> list[str]:
    """Return the warnings about a plant's table and the files that go with it."""
    of_machines = [text for own in problem.plant.problems for text in input_warnings(own)]
    return list(dict.fromkeys([*problem.products.warnings, *problem.plant.warnings, *of_machines]))


def _has_choice(problem: Problem) -> bool:
    return sum(len(machine.products) for machine in problem.products.machines) > len(problem.products)


def _by_machine(remarks: Mapping[str, Iterable[str]]) -> list[str]:
    """Return each remark once, after the names of its machines unless it is about them all."""
    machines_by_text: dict[str, list[str]] = {}
    for machine, texts in remarks.items():
        for text in texts:
            machines_by_text.setdefault(text, []).append(machine)
    return [
        text if len(machines) == len(remarks) else f"{listing(machines, 10)}: {text}"
        for text, machines in machines_by_text.items()
    ]
