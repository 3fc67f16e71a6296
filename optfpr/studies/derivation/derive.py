"""Runs a described cycle on symbols, and gathers its areas, costs and conditions as tidy formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.description import (
    FIXED_COSTS,
    HOLDING_COSTS,
    Description,
    Stock,
    cycle_costs,
    defective_areas,
    unit_costs,
)
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.cycle.shipped import Shipped
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.wording import listing, printable
from optfpr.studies.derivation.inequalities import essential_margins, sides
from optfpr.studies.derivation.notation import N, T, symbol
from optfpr.studies.derivation.symbolic_product import SymbolicProduct, written_out

USUAL_SHIPMENTS = 3  # for a policy that needs n to be a number, and for telling its cases apart


@dataclass(frozen=True)
class Derivation:
    """One product's formulas. They may use the `abbreviations`, which `in_columns` writes out."""

    abbreviations: Mapping[sympy.Symbol, Expr]
    given: Mapping[str, Expr]  # the columns that stand for a number or for another column
    shipment_count: Expr  # n, or the number that it is
    lot_size: Expr
    phases: list[dict[str, Any]]  # their units and costs are multiples of the lot Q
    shipments: list[dict[str, Expr]]
    areas: dict[str, Expr]  # under the stock curves, over one cycle
    levels: dict[str, Expr]
    costs: dict[str, dict[str, Expr]]  # by z1, z2 and z3, and then by kind
    conditions: list[tuple[Expr, Expr]]  # each is (smaller, larger)
    notes: list[str]

    def in_columns(self, expression: Expr) -> Expr:
        """Return an expression without abbreviations."""
        return written_out(expression, self.abbreviations)

    def z(self, name: str) -> Expr:
        """Return the coefficient "z1", "z2" or "z3", summed over its kinds of cost and without abbreviations."""
        return self.in_columns(sympy.Add(*self.costs[name].values()))

    @property
    def cost(self) -> Expr:
        """The cost per unit time, z1 + z2/T + z3·T."""
        return self.z("z1") + self.z("z2") / T + self.z("z3") * T


def derive(problem: Problem, from_table: bool) -> Derivation:
    """Derive the formulas of a problem's cycle, with n as a symbol unless the problem or its policy needs a number.

    The table says which case of each maximum holds and, if `from_table`, which terms are zero.
    """
    if not isinstance(problem.shipments, str):
        return _derive_for(problem, from_table, int(problem.shipments), notes=[])
    try:
        return _derive_for(problem, from_table, N, notes=[])
    except (InputError, TypeError):  # the policy counts its shipments one by one
        if problem.description.is_smooth:
            raise
    note = f"This policy needs n to be a number, so these formulas are for n = {USUAL_SHIPMENTS}. --shipments sets it."
    return _derive_for(problem, from_table, USUAL_SHIPMENTS, notes=[note])


def _derive_for(problem: Problem, from_table: bool, n: Value, notes: list[str]) -> Derivation:
    """Derive the formulas for n shipments, where n is a number or the symbol."""
    product = SymbolicProduct(problem, from_table, shipments=USUAL_SHIPMENTS if n is N else n)
    cycle = product.cycle()
    stock = problem.description.stock(product.balanced(cycle), n)
    costs = _costs_by_coefficient(stock, product.safety_stock_cost())
    areas = _areas(stock)
    levels = {"the buyer's opening stock": stock.buyer_opening, "the largest backlog": stock.backlog}

    lot_size = product.exact(cycle.lot_size)
    phases = _tidy_phases(product, cycle, lot_size)
    shipments = [{name: product.tidied(value) for name, value in vars(series).items()} for series in stock.listed]
    costs = {coefficient: _tidy_nonzero(product, kinds) for coefficient, kinds in costs.items()}
    areas = _tidy_nonzero(product, areas)
    levels = _tidy_nonzero(product, levels)

    # Each step above may have assumed a case, so the conditions come last.
    margins = _margins(product, problem.description, stock)
    return Derivation(
        abbreviations=dict(product.abbreviations),
        given=product.given,
        shipment_count=sympy.sympify(n),
        lot_size=lot_size,
        phases=phases,
        shipments=shipments,
        areas=areas,
        levels=levels,
        costs=costs,
        conditions=[sides(product.shortest(margin, sympy.expand)) for margin in margins],
        notes=[
            *notes,
            *_notes_on_options(problem),
            *_note_on_efficiency(problem.products),
            *_note_on_other_cases(product, problem.products, margins),
        ],
    )


def _costs_by_coefficient(stock: Stock, safety_stock_cost: Value) -> dict[str, dict[str, Value]]:
    """Split the cost per unit time, z1 + z2/T + z3·T, into each coefficient's kinds of cost."""
    per_unit_time = cycle_costs(stock)
    return {
        "z1": unit_costs(stock.cycle) | {"safety_stock": safety_stock_cost},
        "z2": {kind: per_unit_time[kind] * T for kind in FIXED_COSTS},
        "z3": {kind: per_unit_time.get(kind, 0) / T for kind in HOLDING_COSTS},
    }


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
    """Describe each phase in which anything happens, with its units and its cost as multiples of the lot Q."""
    phases = []
    for phase in cycle.phases:
        time = product.tidied(phase.time)
        amounts = {}
        for name in ("good", "defective", "cost"):
            per_unit_of_lot = product.exact(getattr(phase, name)) / lot_size
            amounts[name] = product.tidied(per_unit_of_lot) * symbol("Q")
        if time != 0 or any(amount != 0 for amount in amounts.values()):
            phases.append({"name": phase.name, "time": time, "on_machine": phase.on_machine, **amounts})
    return phases


def _margins(product: SymbolicProduct, description: Description, stock: Stock) -> list[Expr]:
    """Return what must not be negative for the cycle to be possible, and for its cases to be the ones taken.

    Every margin scales with the cycle, so each is given at T = 1.
    """
    margins = [1 - condition.strain(stock.cycle) for condition in conditions_of(description)]
    if isinstance(stock, Shipped) and not description.is_smooth:
        # A user's policy may ship only what is made, and must end within the cycle.
        for stock_before, shipment in zip(stock.before_early, stock.early, strict=True):
            margins.append(stock_before - shipment.units)
        margins.append(T - stock.shipments[-1].last_time)
    margins += [larger - smaller for _, larger, smaller in product.algebra.assumed]
    at_unit_length = [product.exact(margin).xreplace({T: 1}) for margin in margins]
    return essential_margins(at_unit_length, product.in_columns)


def _notes_on_options(problem: Problem) -> list[str]:
    """Return a note for each option that gives the problem's plans another cost than these formulas do."""
    notes = []
    if problem.formula != "derived":
        notes.append(f'These formulas are those of formula "derived", and not of "{problem.formula}".')
    if problem.outsource:
        notes.append("These formulas are for a product of which nothing is bought in.")
    return notes


def _note_on_efficiency(products: Products) -> list[str]:
    """Return a note that says what the rates mean, if the table's efficiency lowers any of them."""
    if np.all(products.built_in("efficiency") == 1):
        return []
    return ["The rates are the table's own, so the run and the rework go at efficiency times those rates."]


def _note_on_other_cases(product: SymbolicProduct, products: Products, margins: list[Expr]) -> list[str]:
    """Return a note that names the products for which the formulas do not hold, if there are any."""
    has_backorders = np.isfinite(products["backorder_cost"])
    in_other_case = has_backorders != has_backorders[product.position]
    for margin in margins:
        terms = product.evaluated(sympy.Add.make_args(margin))
        in_other_case |= terms.sum(axis=0) < -1e-9 * np.abs(terms).sum(axis=0)
    if not in_other_case.any():
        return []
    return [
        f"These formulas are for {printable(products.names[product.position], 40)}. Other cases apply to "
        f"{listing(products.names[in_other_case].tolist())}; derive those from a table of their own."
    ]
