"""Shipments and multiples as one mixed-integer linear model, for T in a given range.

Each product picks one option j: a multiple k and a number of shipments n. The cost is linear in T and w = 1/T, so both
are split over a product's options, and only the chosen option's part is not zero:

    minimise     Σ_j (z2_j/k_j)·w_j + (z3_j·k_j)·T_j
    subject to   Σ pick_j = 1,   Σ T_j = T,   Σ w_j = w      over each product's options
                 T_j = w_j = 0 unless pick_j = 1
                 w ≥ 1/T

`w ≥ 1/T` is relaxed to tangents of that curve, which makes the optimum a lower bound; it is exact where a tangent
touches. placement.py adds the capacity of each single cycle. Time is measured in a unit that keeps T and w near 1.
"""

import math
from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from optfpr.costs.terms import Terms
from optfpr.domain.schedule import CandidateOptions, Schedule
from optfpr.formulation.decisions import add_steps
from optfpr.formulation.placement import add_placement, read_offsets, start_placement


def build_milp(terms: Terms, candidates: CandidateOptions, cost_unit: float, tangent_error: float) -> pyo.ConcreteModel:
    """Build the model. Its objective is the cost above z1, in multiples of `cost_unit`.

    The tangents fall short of 1/T by at most the share `tangent_error`.
    """
    problem = terms.problem
    model = pyo.ConcreteModel(name="optfpr")
    _add_cycle(model, candidates, problem.step, tangent_error)
    _add_options(model, candidates)
    _add_envelopes(model, terms, candidates)
    if problem.shipments == "common" and len(set(candidates.shipments.tolist())) > 1:
        _add_common_shipments(model, candidates)
    if problem.max_multiple > 1 and problem.capacity:  # with one common cycle, the range of T says it all
        options = _options_by(candidates.product, candidates.multiple)
        add_placement(model, terms.limits, candidates.unit, options, _biggest_first(terms, candidates))
    if candidates.multiple.max() > 1 and 2 * candidates.longest <= terms.limits.cycle_range[1]:
        # If nothing ran in every cycle, pairs of cycles could merge: the same plan, found at 2T.
        in_every_cycle = np.flatnonzero(candidates.multiple == 1).tolist()
        model.one_runs_always = pyo.Constraint(expr=sum(model.pick[j] for j in in_every_cycle) >= 1)
    _add_cost(model, terms, candidates, cost_unit)
    return model


def _add_cycle(
    model: pyo.ConcreteModel, candidates: CandidateOptions, step: float | None, tangent_error: float
) -> None:
    """Add T and w, with tangents at points that are a constant ratio r apart. The error is then about (ln r)²/4."""
    low = candidates.shortest / candidates.unit
    high = candidates.longest / candidates.unit
    model.cycle = pyo.Var(bounds=(low, high))  # T
    model.frequency = pyo.Var(bounds=(1 / high, 1 / low))  # w
    if step is not None:
        add_steps(model, model.cycle, step / candidates.unit)

    model.tangents = pyo.ConstraintList()
    tangent_count = 2 + int(math.log(high / low) / (2 * math.sqrt(tangent_error)))
    for point in np.geomspace(low, high, tangent_count).tolist():
        add_tangent(model, point)


def add_tangent(model: pyo.ConcreteModel, point: float) -> None:
    """Keep w above the tangent of 1/T at T = point, which is 2/point − T/point²."""
    model.tangents.add(model.frequency + model.cycle / point**2 >= 2 / point)


def _options_by(*attributes: np.ndarray) -> dict[tuple[int, ...], list[int]]:
    """Group the options' numbers by their values in these arrays."""
    groups = defaultdict(list)
    for j, values in enumerate(zip(*(attribute.tolist() for attribute in attributes), strict=True)):
        groups[values].append(j)
    return groups


def _add_options(model: pyo.ConcreteModel, candidates: CandidateOptions) -> None:
    """Let each product pick one option, and split T and w over its options."""
    low, high = model.cycle.bounds
    model.options = pyo.RangeSet(0, len(candidates.product) - 1)
    model.pick = pyo.Var(model.options, domain=pyo.Binary)
    model.cycle_part = pyo.Var(model.options, bounds=(0, high))  # T_j
    model.frequency_part = pyo.Var(model.options, bounds=(0, 1 / low))  # w_j

    model.choice = pyo.ConstraintList()
    for options in _options_by(candidates.product).values():
        model.choice.add(sum(model.pick[j] for j in options) == 1)
        model.choice.add(sum(model.cycle_part[j] for j in options) == model.cycle)
        model.choice.add(sum(model.frequency_part[j] for j in options) == model.frequency)


def _add_envelopes(model: pyo.ConcreteModel, terms: Terms, candidates: CandidateOptions) -> None:
    """Hold each option's (T_j, w_j) near the curve w = 1/T if it is picked, and at (0, 0) if it is not.

    The limits on a lot narrow the range of T for its option. As low·high = 1, the tangent in the middle of the range is
    T + w = 2, and the chord across it is T + w = low + high.
    """
    low, high = model.cycle.bounds
    lots = terms.limits.lots
    cover_of_unit_cycle = candidates.multiple * candidates.unit
    floors = np.maximum(lots.floors(candidates.shipments, candidates.product) / cover_of_unit_cycle, low).tolist()
    ceilings = np.minimum(lots.ceilings(candidates.shipments, candidates.product) / cover_of_unit_cycle, high).tolist()

    model.envelope = pyo.ConstraintList()
    for j in model.options:
        pick = model.pick[j]
        cycle = model.cycle_part[j]
        frequency = model.frequency_part[j]
        model.envelope.add(cycle >= floors[j] * pick)
        model.envelope.add(cycle <= ceilings[j] * pick)
        model.envelope.add(cycle + frequency >= 2 * pick)  # the tangent
        model.envelope.add(cycle + frequency <= (low + high) * pick)  # the chord


def _add_common_shipments(model: pyo.ConcreteModel, candidates: CandidateOptions) -> None:
    """Choose one n, and let every product pick only among its options with that n."""
    counts = sorted(set(candidates.shipments.tolist()))
    model.common = pyo.Var(counts, domain=pyo.Binary)
    model.one_count = pyo.Constraint(expr=sum(model.common.values()) == 1)
    model.same_count = pyo.ConstraintList()
    for (_, n), options in _options_by(candidates.product, candidates.shipments).items():
        model.same_count.add(sum(model.pick[j] for j in options) == model.common[n])


def _add_cost(model: pyo.ConcreteModel, terms: Terms, candidates: CandidateOptions, cost_unit: float) -> None:
    """Add the objective. A product that runs every k cycles costs z2/(kT) + z3·kT."""
    z2 = terms.z2(candidates.shipments, candidates.product)
    z3 = terms.z3(candidates.shipments, candidates.product)
    frequency_costs = (z2 / (candidates.multiple * candidates.unit * cost_unit)).tolist()
    cycle_costs = (z3 * candidates.multiple * candidates.unit / cost_unit).tolist()
    cost = pyo.quicksum(
        frequency_costs[j] * model.frequency_part[j] + cycle_costs[j] * model.cycle_part[j] for j in model.options
    )
    model.cost = pyo.Objective(expr=cost)


def _biggest_first(terms: Terms, candidates: CandidateOptions) -> list[int]:
    """Return the products that may skip cycles, in falling order of the most that one run may take of a cycle."""
    largest_multiples = np.zeros(len(terms))
    np.maximum.at(largest_multiples, candidates.product, candidates.multiple)
    sizes = terms.limits.setup_times / candidates.unit + largest_multiples * terms.limits.loads
    return [product for product in np.argsort(-sizes).tolist() if largest_multiples[product] > 1]


def set_start(model: pyo.ConcreteModel, terms: Terms, candidates: CandidateOptions, schedule: Schedule) -> bool:
    """Make a schedule the solver's start, and return whether the model has its options and its T.

    Only the picks and the offsets are set. The solver fills in the rest.
    """
    has_multiple = candidates.multiple == schedule.multiples[candidates.product]
    has_shipments = candidates.shipments == schedule.shipments[candidates.product]
    picked = has_multiple & has_shipments
    if picked.sum() < len(schedule.multiples) or not candidates.shortest <= schedule.cycle_time <= candidates.longest:
        return False
    model.pick.set_values(dict(enumerate(picked.astype(int).tolist())))
    start_placement(model, schedule, _biggest_first(terms, candidates))
    return True


def read_schedule(model: pyo.ConcreteModel, candidates: CandidateOptions) -> Schedule:
    """Return the schedule that a solved model stands for."""
    picked = np.flatnonzero([variable.value > 0.5 for variable in model.pick.values()])
    by_product = picked[np.argsort(candidates.product[picked])]
    return Schedule(
        cycle_time=model.cycle.value * candidates.unit,
        shipments=candidates.shipments[by_product],
        multiples=candidates.multiple[by_product],
        offsets=read_offsets(model, len(picked)),
        outsourced=np.zeros(len(picked)),
    )
