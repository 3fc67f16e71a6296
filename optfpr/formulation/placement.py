"""The part of the MILP that places each product's runs in the cycles of the pattern, so that every cycle holds its own.

A product with the multiple k and the offset o runs in the cycles o, o + k, o + 2k, ... Each run takes the share
S·w + k·u of its cycle, where w = 1/T. For every cycle, then,

    Σ (S·w + k·u) ≤ max_load      over the products that run in it.

To keep this linear, w is split over a product's slots, as milp.py splits it over the options.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optfpr.domain.schedule import Schedule
from optfpr.limits.windows import Limits

ORDERED = 8  # the offsets of this many of the biggest products are put in canonical order
_WITH_OWN_CUT = 32  # this many of the biggest products get a capacity constraint of their own

Slot = tuple[int, int, int]  # a product's position, a multiple and an offset


def add_placement(
    model: pyo.ConcreteModel,
    limits: Limits,
    time_unit: float,
    options: Mapping[tuple[int, ...], list[int]],
    biggest_first: list[int],
) -> None:
    """Give each product an offset, and make every single cycle hold its runs.

    `options` are the model's options by product and multiple. `biggest_first` are the products that may skip cycles.
    """
    slots = [(product, k, offset) for product, k in options for offset in range(k)]
    _add_slots(model, slots, options)
    _add_capacity(model, limits, time_unit, slots, biggest_first[:_WITH_OWN_CUT])
    _add_canonical_offsets(model, slots, biggest_first[:ORDERED])


def _add_slots(model: pyo.ConcreteModel, slots: list[Slot], options: Mapping[tuple[int, ...], list[int]]) -> None:
    """Let a product that picks the multiple k take one of its k offsets, which then carries all of w."""
    low, high = model.cycle.bounds
    model.place = pyo.Var(slots, domain=pyo.Binary)
    model.place_frequency = pyo.Var(slots, bounds=(0, 1 / low))

    model.placement = pyo.ConstraintList()
    for (product, k), numbers in options.items():
        for by_slot, by_option in ((model.place, model.pick), (model.place_frequency, model.frequency_part)):
            over_offsets = sum(by_slot[product, k, offset] for offset in range(k))
            model.placement.add(over_offsets == sum(by_option[j] for j in numbers))
    for slot in slots:
        model.placement.add(model.place_frequency[slot] >= model.place[slot] / high)
        model.placement.add(model.place_frequency[slot] <= model.place[slot] / low)


def _add_capacity(
    model: pyo.ConcreteModel, limits: Limits, time_unit: float, slots: list[Slot], big_products: list[int]
) -> None:
    """Add the capacity of each cycle, and a valid inequality for each of the big products."""
    longest_cycle = model.cycle.ub
    loads = limits.loads.tolist()
    setups = (limits.setup_times / time_unit).tolist()
    model.capacity = pyo.ConstraintList()

    def must_fit(together: list[Slot]) -> None:
        if not together:
            return
        run_share = pyo.quicksum(k * loads[i] * model.place[i, k, offset] for i, k, offset in together)
        setup_share = pyo.quicksum(setups[i] * model.place_frequency[i, k, offset] for i, k, offset in together)
        model.capacity.add(setup_share + run_share <= limits.problem.max_load)
        # The same at the longest T is a pure knapsack, from which the solver can derive cover cuts.
        least_share = pyo.quicksum(setups[i] / longest_cycle * model.place[i, k, offset] for i, k, offset in together)
        model.capacity.add(least_share + run_share <= limits.problem.max_load)

    pattern_length = max(k for _, k, _ in slots)
    for cycle in range(pattern_length):
        must_fit([(i, k, offset) for i, k, offset in slots if cycle % k == offset])
    # Wherever a run goes, it shares its cycle with the products that run in all. This follows from the above in
    # whole numbers, but not in the relaxation, which would spread a big run thinly over the offsets.
    for product in big_products:
        must_fit([(i, k, offset) for i, k, offset in slots if k == 1 or i == product])


def _add_canonical_offsets(model: pyo.ConcreteModel, slots: list[Slot], products: list[int]) -> None:
    """Break the symmetry of the offsets.

    The cycles r mod m fall into two interchangeable halves, r and r + m mod 2m. Of the given products, the first to
    use either half must use the former. So a product may use a latter half only if one before it uses the former.
    """
    model.canonical = pyo.ConstraintList()
    used_earlier: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for product in products:
        uses = _places_by_half(model, slots, product)
        for (modulus, residue), places in uses.items():
            is_latter_half = residue >= modulus // 2
            if is_latter_half:
                former_half = (modulus, residue - modulus // 2)
                model.canonical.add(sum(places) <= sum(used_earlier[former_half]))
        for half, places in uses.items():
            used_earlier[half] += places


def _places_by_half(model: pyo.ConcreteModel, slots: list[Slot], product: int) -> dict[tuple[int, int], list[Any]]:
    """Return, for each (modulus, residue), the product's binaries that put all its runs into those cycles."""
    places = defaultdict(list)
    for i, k, offset in slots:
        if i == product:
            for modulus in _powers_of_two(2, k):
                places[modulus, offset % modulus].append(model.place[i, k, offset])
    return places


def _powers_of_two(least: int, most: int) -> list[int]:
    return [2**power for power in range(least.bit_length() - 1, most.bit_length())]


def _canonical_offsets(schedule: Schedule, products: list[int]) -> np.ndarray:
    """Return the offsets of the same schedule, with halves swapped as `_add_canonical_offsets` demands.

    The bit m of an offset says which half of the cycles (offset mod m) it is in. That bit is flipped wherever it is set
    for the first of the `products` to use those cycles.
    """
    offsets = np.zeros(len(schedule.offsets), int)
    first_bits: dict[tuple[int, int], int] = {}
    for product in products:
        offset = int(schedule.offsets[product])
        for modulus in _powers_of_two(1, int(schedule.multiples[product]) // 2):
            bit = offset & modulus
            first_bit = first_bits.setdefault((modulus, offset % modulus), bit)
            offsets[product] += bit ^ first_bit
    return offsets


def start_placement(model: pyo.ConcreteModel, schedule: Schedule, biggest_first: list[int]) -> None:
    """Set the binaries to a schedule's offsets, in canonical form, if the model has offsets."""
    if not hasattr(model, "place"):
        return
    offsets = _canonical_offsets(schedule, biggest_first)
    for (product, k, offset), variable in model.place.items():
        variable.set_value(int(k == schedule.multiples[product] and offset == offsets[product]))


def read_offsets(model: pyo.ConcreteModel, product_count: int) -> np.ndarray:
    """Return each product's offset in a solved model. They are all 0 if the model has none."""
    offsets = np.zeros(product_count, int)
    if hasattr(model, "place"):
        for (product, _, offset), variable in model.place.items():
            if variable.value > 0.5:
                offsets[product] = offset
    return offsets
