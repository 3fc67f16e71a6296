"""The cells of a sweep's table that come from one plan."""

from collections.abc import Collection
from typing import Any

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.result import Result

_FIGURES = ("cycle_time", "cost", "load", "overrun_probability", "capacity_price", "mean_delay")
# Every sweep has these columns, after those of its inputs.
OUTCOMES = ("status", *_FIGURES, "least_n", "most_n", "message")


def plan_cells(plan: Result | PlantResult, inputs: Collection[str]) -> dict[str, Any]:
    """Return a plan's outcomes, and then its variant's decisions and its extension's variables."""
    recipients = plan.products if plan.buyers is None else plan.buyers
    shipments = recipients["shipments"]
    if isinstance(plan, PlantResult):
        cells = _plant_figures(plan)
    else:
        cells = {name: getattr(plan, name) for name in ("status", *_FIGURES)}
    cells |= {"least_n": shipments.min(), "most_n": shipments.max(), "message": ""}
    for kind, values in (("decision", _decisions(plan, inputs)), ("variable", plan.variables)):
        for name, value in values.items():
            is_taken = name in cells or name in inputs
            cells[f"{kind} {name}" if is_taken else name] = value
    return cells


def _plant_figures(plant: PlantResult) -> dict[str, Any]:
    """Return a plant's cost, the figures of its fullest machine, and how many products have moved."""
    fullest = max(plant.machines.values(), key=lambda plan: plan.load)
    cells = {name: getattr(fullest, name) for name in _FIGURES}
    return cells | {"status": plant.status, "cost": plant.cost, "moved": len(plant.moved)}


def _decisions(plan: Result | PlantResult, inputs: Collection[str]) -> dict[str, float]:
    """Return each product's value of each decision that the sweep does not set, by its column's name."""
    if "decisions" not in plan.products:
        return {}
    by_product = dict(zip(plan.products["product"], plan.products["decisions"], strict=True))
    names = dict.fromkeys(name for decisions in by_product.values() for name in decisions if name not in inputs)
    cells = {}
    for name in names:
        for product, decisions in by_product.items():
            cells[name if len(by_product) == 1 else f"{name}[{product}]"] = decisions.get(name)
    return cells
