"""Joins what a user's function gives for different groups of products into one list that serves them all.

Such a function takes one n, and one value of each listed decision, at a time. So it is called for each group, and
every product then takes its own group's result. Where a group has fewer phases or shipments, it gets empty ones.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optfpr.cycle.parts import Phase, Shipment, Value

_PhaseKind = tuple[str, bool, bool]  # its name, whether it is on the machine, and whether it has its own holding cost


def merged_phases(groups: Sequence[tuple[Value, Sequence[Phase]]]) -> Sequence[Phase]:
    """Merge each group's phases, given after its mask. Phases of one kind share a place wherever their order allows."""
    if len(groups) == 1:
        return groups[0][1]
    kinds: list[_PhaseKind] = []
    for _, phases in sorted(groups, key=lambda group: -len(group[1])):
        _places_among(kinds, phases)
    by_place = [dict(zip(_places_among(kinds, phases), phases, strict=True)) for _, phases in groups]

    masks = [mask for mask, _ in groups]
    merged = []
    for place, (name, on_machine, has_holding) in enumerate(kinds):
        rivals = [phases.get(place, Phase(name, 0, holding=0)) for phases in by_place]
        amounts = {field: _by_group(masks, rivals, field) for field in ("time", "good", "defective", "cost")}
        holding = _by_group(masks, rivals, "holding") if has_holding else None
        merged.append(Phase(name, **amounts, holding=holding, on_machine=on_machine))
    return merged


def _places_among(kinds: list[_PhaseKind], phases: Sequence[Phase]) -> list[int]:
    """Return the place of each phase among `kinds`, in order. A kind that is lacking is inserted."""
    places = []
    place = 0
    for phase in phases:
        kind = phase.name, phase.on_machine, phase.holding is not None
        if not phase.on_machine:  # it comes after every group's phases on the machine
            place = max(place, sum(on_machine for _, on_machine, _ in kinds))
        if kind not in kinds[place:]:
            kinds.insert(place, kind)
        place = kinds.index(kind, place)
        places.append(place)
        place += 1
    return places


def merged_shipments(groups: Sequence[tuple[Value, Sequence[Shipment]]]) -> Sequence[Shipment]:
    """Merge each group's series of shipments, given after its mask. The counts may then differ by product."""
    if len(groups) == 1:
        return groups[0][1]
    masks = [mask for mask, _ in groups]
    merged = []
    for place in range(max(len(shipments) for _, shipments in groups)):
        rivals = [shipments[place] if place < len(shipments) else _empty_after(shipments) for _, shipments in groups]
        fields = {field: _by_group(masks, rivals, field) for field in ("time", "units", "count", "every", "cost")}
        merged.append(Shipment(**fields))
    return merged


def _empty_after(shipments: Sequence[Shipment]) -> Shipment:
    """Return a series of no shipments, at a time that leaves the others in order."""
    return Shipment(shipments[-1].last_time if shipments else 0, units=0, count=0)


def _by_group(masks: Sequence[Value], parts: Sequence[Any], field: str) -> Value:
    """Return, for each product, this field of its own group's part. A plain number that all share stays plain."""
    values = [getattr(part, field) for part in parts]
    if all(np.ndim(value) == 0 and value == values[0] for value in values):
        return values[0]
    return np.select(masks, values)
