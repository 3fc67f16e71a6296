"""Writes a plant's plan as JSON. docs/plant.md describes the keys."""

from collections.abc import Iterator
from typing import Any

import orjson

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.wording import printable
from optfpr.reports.json_output import check_fields, document, nested, plan_fields


def plant_json(plant: PlantResult) -> Iterator[bytes]:
    """Return the document that `optfpr solve --all-machines --json` prints, in pieces."""
    fields = {
        "status": plant.status,
        "cost": plant.cost,
        "lower_bound": plant.lower_bound,
        "gap": plant.gap,
        "z1": plant.z1,
        "costs": plant.costs,
        "assignment": dict(plant.assignment),
        "table_assignment_cost": plant.table_assignment_cost,
        "saving": plant.saving,
        "moved": plant.moved,
        "empty_machines": plant.empty_machines,
        "checks": [check_fields(check) for check in plant.checks],
        "notes": [printable(text) for text in (*plant.warnings, *plant.notes)],
        "variables": dict(plant.variables),
        "time_unit": plant.problem.products.time_unit,
        "options": plant.problem.shown_options,
        "machines": nested({"machine": name} | plan_fields(plan) for name, plan in plant.machines.items()),
    }
    if plant.calendar is not None:
        fields |= {"calendar": plant.calendar, "shipment_calendar": plant.shipment_calendar}
    return document(fields)


def plant_dict(plant: PlantResult) -> dict[str, Any]:
    """Return the content of `plant_json` as plain Python."""
    return dict(orjson.loads(b"".join(plant_json(plant))))
