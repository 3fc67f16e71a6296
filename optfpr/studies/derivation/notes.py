"""What a reader has to be told about a derivation, besides its formulas."""

import numpy as np
import sympy
from sympy import Expr

from optfpr.cycle.decisions import listed
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.wording import listing, printable
from optfpr.studies.derivation.symbolic_product import SymbolicProduct
from optfpr.studies.derivation.trial import Trial


def notes_on(problem: Problem, trial: Trial, product: SymbolicProduct, margins: list[Expr]) -> list[str]:
    """Return what the formulas take for granted or leave out. `margins` are the conditions under which they hold."""
    return [
        *_notes_on_listed_decisions(problem, trial, product),
        *_notes_on_options(problem),
        *_note_on_buyers(problem.products),
        *_note_on_efficiency(problem.products),
        *_note_on_other_cases(product, trial.products, margins),
    ]


def note_on_count(n: object) -> str:
    """Return the note for formulas that are for one n only, though the problem leaves it open."""
    return f"This policy needs n to be a number, so these formulas are for n = {n}. --shipments sets it."


def _notes_on_listed_decisions(problem: Problem, trial: Trial, product: SymbolicProduct) -> list[str]:
    """Return a note for each listed decision, which says what value it was given."""
    origin = "its first possible value"
    if trial.is_optimum:
        for_n = "" if problem.description.is_smooth else f" with n = {trial.shipments}"
        origin = f"its value in the best plan{for_n}"
    notes = []
    for decision in listed(problem.description.decisions):
        name = decision.name
        note = f"These formulas are for {name} = {product.setting[name]:g}"
        if len(decision.values) > 1:
            note += f", {origin}. For another, give --set {name}=VALUE, or in Python decisions={{'{name}': [VALUE]}}"
        notes.append(f"{note}.")
    return notes


def _notes_on_options(problem: Problem) -> list[str]:
    """Return a note for each option that gives the problem's plans another cost than these formulas do."""
    notes = []
    if problem.formula != "derived":
        notes.append(f'These formulas are those of formula "derived", and not of "{problem.formula}".')
    if problem.outsource:
        notes.append("These formulas are for a product of which nothing is bought in.")
    return notes


def _note_on_buyers(products: Products) -> list[str]:
    """Return a note that says how the formulas add up over a product's buyers, if the problem lists any."""
    if products.buyers is None:
        return []
    return [
        "These formulas are for one buyer who takes all of a product's demand. With several, work them out for each, "
        "with the whole demand but with that buyer's n, shipment_cost, shipping_cost and buyer_holding_cost. Then add "
        "up the cost of shipments in full, and every other cost times the buyer's share of the demand."
    ]


def _note_on_efficiency(products: Products) -> list[str]:
    """Return a note that says what the rates mean, if the table's efficiency lowers any of them."""
    if np.all(products.built_in("efficiency") == 1):
        return []
    return ["The rates are the table's own, so the run and the rework go at efficiency times those rates."]


def _note_on_other_cases(product: SymbolicProduct, products: Products, margins: list[Expr]) -> list[str]:
    """Return a note that names the products for which the formulas do not hold, if there are any."""
    has_backorders = np.isfinite(products["backorder_cost"])
    in_other_case = has_backorders != has_backorders[product.position]
    for name, value in product.setting.items():
        in_other_case |= products.choices.decisions[name] != value
    for margin in margins:
        terms = product.evaluated(sympy.Add.make_args(margin))
        in_other_case |= terms.sum(axis=0) < -1e-9 * np.abs(terms).sum(axis=0)
    in_other_case[product.position] = False  # its own cases were taken, though rounding may say otherwise at a tie
    if not in_other_case.any():
        return []
    return [
        f"These formulas are for {printable(products.names[product.position], 40)}. Other cases apply to "
        f"{listing(products.names[in_other_case].tolist())}; derive those from a table of their own."
    ]
