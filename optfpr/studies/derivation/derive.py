"""Runs a described cycle on symbols, and gathers its areas, costs and conditions as tidy formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr

from optfpr.cycle.decisions import Decision
from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS, Stock, cycle_costs, defective_areas, unit_costs
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.studies.derivation.inequalities import sides
from optfpr.studies.derivation.margins import margins_of, range_conditions
from optfpr.studies.derivation.notation import N, Q, T, symbol
from optfpr.studies.derivation.notes import note_on_count, notes_on
from optfpr.studies.derivation.symbolic_product import SymbolicProduct, written_out
from optfpr.studies.derivation.trial import Trial, trial_of

COEFFICIENTS = ("z1", "z2", "z3")


@dataclass(frozen=True)
class Derivation:
    """One product's formulas. They may use the `abbreviations`, which `in_columns` writes out."""

    abbreviations: Mapping[sympy.Symbol, Expr]
    given: Mapping[str, Expr]  # the columns that stand for a number or for another column
    shipment_count: Expr  # n, or the number that it is
    setting: Mapping[str, float]  # the number that each listed decision is
    open_decisions: Mapping[sympy.Symbol, Decision]  # the continuous ones, by their symbols
    lot_size: Expr
    good_units_of_lot: Expr | None  # in Q, if the lot is left as the Q at which they are λT
    phases: list[dict[str, Any]]  # their units and costs are written in the lot Q
    shipments: list[dict[str, Expr]]
    areas: dict[str, Expr]  # under the stock curves, over one cycle
    levels: dict[str, Expr]
    costs: dict[str, dict[str, Expr]]  # by z1, z2 and z3, or all under "cost" if it does not scale; then by kind
    conditions: list[tuple[Expr, Expr]]  # each is (smaller, larger)
    notes: list[str]

    def in_columns(self, expression: Expr) -> Expr:
        """Return an expression without abbreviations."""
        return written_out(expression, self.abbreviations)

    @property
    def scales(self) -> bool:
        """Whether the cost per unit time has the form z1 + z2/T + z3·T."""
        return "cost" not in self.costs

    def total(self, name: str) -> Expr:
        """Return one entry of `costs`, such as "z1", summed over its kinds of cost and without abbreviations."""
        return self.in_columns(sympy.Add(*self.costs[name].values()))

    @property
    def cost(self) -> Expr:
        """The cost per unit time."""
        if not self.scales:
            return self.total("cost")
        return self.total("z1") + self.total("z2") / T + self.total("z3") * T

    @property
    def lot_equation(self) -> Expr | None:
        """What is 0 when Q is the lot, or None if the formulas need no such equation."""
        if self.good_units_of_lot is None:
            return None
        return self.good_units_of_lot - symbol("demand") * T


def derive(problem: Problem, from_table: bool) -> Derivation:
    """Derive the formulas of a problem's cycle, with n as a symbol unless the problem or its policy needs a number.

    The table says which case of each maximum holds and, if `from_table`, which terms are zero.
    """
    if problem.all_machines:
        raise InputError("derive gives the formulas of one machine. In place of --all-machines, give --machine NAME.")
    trial = trial_of(problem, from_table)
    if not isinstance(problem.shipments, str):
        return _derive_for(problem, trial, from_table, trial.shipments, notes=[])
    try:
        return _derive_for(problem, trial, from_table, N, notes=[])
    except (InputError, TypeError):  # the policy counts its shipments one by one
        if problem.description.is_smooth:
            raise
    return _derive_for(problem, trial, from_table, trial.shipments, notes=[note_on_count(trial.shipments)])


def _derive_for(problem: Problem, trial: Trial, from_table: bool, n: Value, notes: list[str]) -> Derivation:
    """Derive the formulas for n shipments, where n is a number or the symbol."""
    description = problem.description
    product = SymbolicProduct(description, trial, from_table)
    cycle = product.cycle()
    stock = product.stock(cycle, n)
    costs = _tidy_costs(product, stock, problem.scales)
    areas = _tidy_nonzero(product, _areas(stock))
    levels = _tidy_nonzero(product, _levels(stock, may_be_late=not description.is_smooth))
    lot_size = product.exact(cycle.lot_size)
    phases = _tidy_phases(product, cycle, lot_size)
    shipments = [{name: product.tidied(value) for name, value in vars(series).items()} for series in stock.listed]

    # Each step above may have assumed a case, so the conditions come last.
    margins = margins_of(product, description, stock, scales="cost" not in costs)
    conditions = [sides(product.shortest(margin, sympy.expand)) for margin in margins]
    return Derivation(
        abbreviations=dict(product.abbreviations),
        given=product.given,
        shipment_count=sympy.sympify(n),
        setting=product.setting,
        open_decisions=product.open_decisions,
        lot_size=lot_size,
        good_units_of_lot=product.good_units_of_lot,
        phases=phases,
        shipments=shipments,
        areas=areas,
        levels=levels,
        costs=costs,
        conditions=[*conditions, *range_conditions(product)],
        notes=[*notes, *notes_on(problem, trial, product, margins)],
    )


def _tidy_costs(product: SymbolicProduct, stock: Stock, table_scales: bool) -> dict[str, dict[str, Expr]]:
    """Return the kinds of cost per unit time: by their coefficient in z1 + z2/T + z3·T, or else all under "cost".

    A cycle may scale with the table's numbers and not with symbols, as when a discount happens to be 0.
    """
    of_units = unit_costs(stock.cycle) | {"safety_stock": product.safety_stock_cost()}
    of_cycle = cycle_costs(stock)
    if table_scales:
        by_coefficient = {
            "z1": _tidy_nonzero(product, of_units),
            "z2": _tidy_nonzero(product, {kind: of_cycle[kind] * T for kind in FIXED_COSTS}),
            "z3": _tidy_nonzero(product, {kind: of_cycle.get(kind, 0) / T for kind in HOLDING_COSTS}),
        }
        terms = [term for kinds in by_coefficient.values() for term in kinds.values()]
        if not any(product.in_columns(term).has(T, Q) for term in terms):
            return by_coefficient
    by_kind = {kind: of_units.get(kind, 0) + of_cycle.get(kind, 0) for kind in of_units | of_cycle}
    return {"cost": _tidy_nonzero(product, by_kind)}


def _levels(stock: Stock, may_be_late: bool) -> dict[str, Value]:
    """Return the stock levels by their labels. The opening stock is the same whether or not a shipment is late."""
    if may_be_late and stock.listed:
        return {"the opening stock, at the buyer or waiting for a late shipment": stock.opening}
    return {"the buyer's opening stock": stock.buyer_opening, "the largest backlog": stock.backlog}


def _areas(stock: Stock) -> dict[str, Value]:
    """Return the area under each stock curve, by its label. Phases of one name share an area of defective stock."""
    areas = {
        "good stock at the plant": stock.plant_area,
        "backlog": stock.short_area,
        "the buyer's stock": stock.buyer_area,
    }
    for phase, area in zip(stock.cycle.phases, defective_areas(stock.cycle), strict=True):
        label = f"defective stock in {phase.name}"
        areas[label] = areas.get(label, 0) + area
    return areas


def _tidy_nonzero(product: SymbolicProduct, values: Mapping[str, Value]) -> dict[str, Expr]:
    """Tidy each value, and drop those that come to 0."""
    tidied = {label: product.tidied(value) for label, value in values.items()}
    return {label: formula for label, formula in tidied.items() if formula != 0}


def _tidy_phases(product: SymbolicProduct, cycle: Cycle, lot_size: Expr) -> list[dict[str, Any]]:
    """Describe each phase in which anything happens, with its units and its cost written in the lot Q."""
    length_from_lot = {} if lot_size == Q else {T: Q * T / lot_size}
    phases = []
    for phase in cycle.phases:
        time = product.tidied(phase.time)
        amounts = {}
        for name in ("good", "defective", "cost"):
            amount = product.exact(getattr(phase, name)).xreplace(length_from_lot)
            per_unit_of_lot = product.tidied(amount / Q)
            amounts[name] = product.tidied(amount) if per_unit_of_lot.has(Q) else per_unit_of_lot * Q
        if time != 0 or any(amount != 0 for amount in amounts.values()):
            phases.append({"name": phase.name, "time": time, "on_machine": phase.on_machine, **amounts})
    return phases
