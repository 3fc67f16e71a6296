"""Shipments and multiples as one mixed-integer linear model, for T in a given range.

Each product picks one option: a multiple k and a number of shipments n. The cost is linear in T and w = 1/T, so both
are split over a product's options, and only the chosen option's part is not zero. `w ≥ 1/T` is relaxed to tangents of
that curve, which makes the optimum a lower bound; it is exact where a tangent touches.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optfpr.costs.terms import Terms
from optfpr.domain.schedule import Menu, Schedule
from optfpr.formulation.decisions import add_steps

ORDERED = 8  # the offsets of this many of the biggest products are put in canonical order


def build_milp(terms: Terms, menu: Menu, cost_unit: float, tangent_error: float) -> pyo.ConcreteModel:
    """The objective is the cost above z1, in `cost_unit`. The tangents fall short of 1/T by at most `tangent_error`."""
    model = pyo.ConcreteModel(name="optfpr")
    low, high = menu.shortest / menu.unit, menu.longest / menu.unit
    model.cycle = pyo.Var(bounds=(low, high))  # T
    model.frequency = pyo.Var(bounds=(1 / high, 1 / low))  # w
    add_steps(model, model.cycle, terms.problem.step and terms.problem.step / menu.unit)
    model.tangents = pyo.ConstraintList()
    for point in np.geomspace(low, high, 2 + int(math.log(high / low) / (2 * math.sqrt(tangent_error)))).tolist():
        add_tangent(model, point)

    _add_options(model, terms, menu)
    if terms.problem.shipments == "common" and len(set(menu.shipments.tolist())) > 1:
        _add_common_shipments(model, menu)
    if terms.problem.max_multiple > 1 and terms.problem.capacity:
        _add_placement(model, terms, menu)  # with one common cycle the range of T says it all
    if menu.multiple.max() > 1 and 2 * menu.longest <= terms.limits.cycle_range[1]:
        # If nothing ran in every cycle, pairs of cycles could merge: the same plan, found at 2T.
        every_cycle = np.flatnonzero(menu.multiple == 1).tolist()
        model.one_runs_always = pyo.Constraint(expr=sum(model.pick[j] for j in every_cycle) >= 1)

    i, k, n = menu.product, menu.multiple, menu.shipments
    z2 = (terms.z2(n, i) / (k * menu.unit * cost_unit)).tolist()
    z3 = (terms.z3(n, i) * k * menu.unit / cost_unit).tolist()
    cost = pyo.quicksum(z2[j] * model.frequency_part[j] + z3[j] * model.cycle_part[j] for j in model.options)
    model.cost = pyo.Objective(expr=cost)
    return model


def add_tangent(model: pyo.ConcreteModel, point: float) -> None:
    model.tangents.add(model.frequency + model.cycle / point**2 >= 2 / point)


def _grouped(*keys: np.ndarray) -> dict[tuple[int, ...], list[int]]:
    groups = defaultdict(list)
    for j, key in enumerate(zip(*(key.tolist() for key in keys), strict=True)):
        groups[key].append(j)
    return groups


def _add_options(model: pyo.ConcreteModel, terms: Terms, menu: Menu) -> None:
    low, high = model.cycle.bounds
    model.options = pyo.RangeSet(0, len(menu.product) - 1)
    model.pick = pyo.Var(model.options, domain=pyo.Binary)
    model.cycle_part = pyo.Var(model.options, bounds=(0, high))
    model.frequency_part = pyo.Var(model.options, bounds=(0, 1 / low))

    model.choice = pyo.ConstraintList()
    for options in _grouped(menu.product).values():
        model.choice.add(sum(model.pick[j] for j in options) == 1)
        model.choice.add(sum(model.cycle_part[j] for j in options) == model.cycle)
        model.choice.add(sum(model.frequency_part[j] for j in options) == model.frequency)

    # The limits on a lot narrow the range of T for its option.
    lots = terms.limits.lots
    cover_of_unit_cycle = menu.multiple * menu.unit
    floors = np.maximum(lots.floors(menu.shipments, menu.product) / cover_of_unit_cycle, low).tolist()
    ceilings = np.minimum(lots.ceilings(menu.shipments, menu.product) / cover_of_unit_cycle, high).tolist()
    model.envelope = pyo.ConstraintList()
    for j in model.options:
        pick, cycle, frequency = model.pick[j], model.cycle_part[j], model.frequency_part[j]
        model.envelope.add(cycle >= floors[j] * pick)
        model.envelope.add(cycle <= ceilings[j] * pick)
        model.envelope.add(cycle + frequency >= 2 * pick)  # the tangent in the middle of the range
        model.envelope.add(cycle + frequency <= (low + high) * pick)  # the chord across it


def _add_common_shipments(model: pyo.ConcreteModel, menu: Menu) -> None:
    counts = sorted(set(menu.shipments.tolist()))
    model.common = pyo.Var(counts, domain=pyo.Binary)
    model.one_count = pyo.Constraint(expr=sum(model.common.values()) == 1)
    model.same_count = pyo.ConstraintList()
    for (_, n), options in _grouped(menu.product, menu.shipments).items():
        model.same_count.add(sum(model.pick[j] for j in options) == model.common[n])


def _add_placement(model: pyo.ConcreteModel, terms: Terms, menu: Menu) -> None:
    """Give each product an offset, and make every single cycle hold its runs: Σ(S·w + k·u) ≤ max_load."""
    low, high = model.cycle.bounds
    loads, setups = terms.limits.loads.tolist(), (terms.limits.setup_times / menu.unit).tolist()
    groups = _grouped(menu.product, menu.multiple)
    slots = [(i, k, offset) for i, k in groups for offset in range(k)]
    model.place = pyo.Var(slots, domain=pyo.Binary)
    model.place_frequency = pyo.Var(slots, bounds=(0, 1 / low))

    model.placement = pyo.ConstraintList()
    for (i, k), options in groups.items():
        for whole, part in ((model.pick, model.place), (model.frequency_part, model.place_frequency)):
            model.placement.add(sum(part[i, k, offset] for offset in range(k)) == sum(whole[j] for j in options))
    for slot in slots:
        model.placement.add(model.place_frequency[slot] >= model.place[slot] / high)
        model.placement.add(model.place_frequency[slot] <= model.place[slot] / low)

    def must_fit(together: list[tuple[int, int, int]]) -> None:
        if not together:
            return
        runs = pyo.quicksum(slot[1] * loads[slot[0]] * model.place[slot] for slot in together)
        exact = pyo.quicksum(setups[slot[0]] * model.place_frequency[slot] for slot in together)
        # The same at the longest T is a pure knapsack, from which the solver can derive cover cuts.
        least = pyo.quicksum(setups[slot[0]] / high * model.place[slot] for slot in together)
        for setup_share in (exact, least):
            model.capacity.add(setup_share + runs <= terms.problem.max_load)

    model.capacity = pyo.ConstraintList()
    for cycle in range(int(menu.multiple.max())):
        must_fit([(i, k, offset) for i, k, offset in slots if cycle % k == offset])
    # Wherever a run goes, it shares its cycle with the products that run in all. This follows from the above in
    # whole numbers, but not in the relaxation, which would spread a big run thinly over the offsets.
    biggest = _biggest_first(terms, menu)
    for product in biggest[: 4 * ORDERED]:
        must_fit([(i, k, offset) for i, k, offset in slots if k == 1 or i == product])
    _add_canonical_offsets(model, slots, biggest[:ORDERED])


def _biggest_first(terms: Terms, menu: Menu) -> list[int]:
    """The products that may skip cycles, by the size of their runs."""
    longest = np.zeros(len(terms))
    np.maximum.at(longest, menu.product, menu.multiple)
    sizes = terms.limits.setup_times / menu.unit + longest * terms.limits.loads
    return [i for i in np.argsort(-sizes).tolist() if longest[i] > 1]


def _add_canonical_offsets(model: pyo.ConcreteModel, slots: list[tuple[int, int, int]], products: list[int]) -> None:
    """Break the symmetry of the offsets.

    The cycles o mod k fall into two interchangeable halves, o and o + k mod 2k. Of the given products, the first to
    use either half must use the former.
    """
    model.canonical = pyo.ConstraintList()
    earlier: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for product in products:
        uses = defaultdict(list)
        for i, k, offset in slots:
            for level in range(1, k.bit_length() * (i == product)):
                uses[2**level, offset % 2**level].append(model.place[i, k, offset])
        for (k, offset), variables in uses.items():
            if offset >= k // 2:
                model.canonical.add(sum(variables) <= sum(earlier[k, offset - k // 2]))
        for half, variables in uses.items():
            earlier[half] += variables


def _canonical(schedule: Schedule, order: list[int]) -> np.ndarray:
    """The same schedule with halves swapped to satisfy `_add_canonical_offsets`."""
    offsets = np.zeros(len(schedule.offsets), int)
    first_used: dict[tuple[int, int], int] = {}
    for i in order:
        offset = int(schedule.offsets[i])
        for k in (2**level for level in range(int(schedule.multiples[i]).bit_length() - 1)):
            offsets[i] += (offset & k) ^ first_used.setdefault((k, offset % k), offset & k)
    return offsets


def set_start(model: pyo.ConcreteModel, terms: Terms, menu: Menu, schedule: Schedule) -> bool:
    """Make `schedule` the solver's start, if it is on the menu. The solver fills in the rest."""
    i = menu.product
    picked = (menu.multiple == schedule.multiples[i]) & (menu.shipments == schedule.shipments[i])
    if picked.sum() < len(schedule.multiples) or not menu.shortest <= schedule.cycle_time <= menu.longest:
        return False
    model.pick.set_values(dict(enumerate(picked.astype(int).tolist())))
    offsets = _canonical(schedule, _biggest_first(terms, menu))
    for (p, k, offset), variable in getattr(model, "place", {}).items():
        variable.set_value(int(k == schedule.multiples[p] and offset == offsets[p]))
    return True


def read_schedule(model: pyo.ConcreteModel, menu: Menu) -> Schedule:
    picked = np.array([variable.value > 0.5 for variable in model.pick.values()])
    order = np.argsort(menu.product[picked])
    offsets = np.zeros(len(order), int)
    for (p, _, offset), variable in getattr(model, "place", {}).items():
        if variable.value > 0.5:
            offsets[p] = offset
    shipments, multiples = menu.shipments[picked][order], menu.multiple[picked][order]
    return Schedule(model.cycle.value * menu.unit, shipments, multiples, offsets, np.zeros(len(order)))
