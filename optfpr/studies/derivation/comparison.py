"""Whether someone's cost per unit time is the derived one, and whether its units are sound."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy import Expr

from optfpr.domain.columns import CLAIMABLE_COLUMNS, SCRAP_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.studies.derivation.decimals import fraction
from optfpr.studies.derivation.derive import Derivation, derive
from optfpr.studies.derivation.dimensions import terms_with_wrong_units
from optfpr.studies.derivation.factoring import factored
from optfpr.studies.derivation.identities import is_always_zero, with_like_arguments
from optfpr.studies.derivation.notation import NOTATION, OTHER_SPELLINGS, N, T, symbol
from optfpr.studies.derivation.notes import note_on_count
from optfpr.studies.derivation.parsing import parse_formula
from optfpr.studies.derivation.tidying import tidy
from optfpr.studies.derivation.trial import with_possible_counts
from optfpr.studies.sweep.decisions import fixed_decisions

_BEYOND_THE_PAPER = (*SCRAP_COLUMNS, "buyer_holding_cost")
MOST_TRIED_SHIPMENTS = 5


class FormulaComparison(NamedTuple):
    """How a formula differs from the derived cost per unit time."""

    difference: Expr  # the derived cost less the formula
    wrong_units: list[tuple[Expr, str]]  # terms of the formula, each with the units that it has
    taken_as_zero: list[str]  # the columns that the derived cost has, but that were left out for the comparison
    from_table: list[str]  # the formula's columns that are 0 or 1 throughout the table, and were taken as that
    counts: tuple[int, ...]  # the n that were tried one by one, where n is not a symbol

    @property
    def same(self) -> bool:
        """Whether the two are the same function."""
        return bool(self.difference == 0)


def compare(
    problem: Problem, derivation: Derivation, formula: str, from_table: bool
) -> tuple[Derivation, FormulaComparison]:
    """Compare a formula with a problem's derivation, and return the derivation that the answer is about with it.

    That is another one only if the policy needs n to be a number, and the problem leaves n open.
    """
    if derivation.shipment_count.is_number and isinstance(problem.shipments, str):
        return _compare_for_several_counts(problem, derivation, formula, from_table)
    return derivation, _compare_once(derivation, formula, problem.products.own_columns, from_table)


def _compare_once(
    derivation: Derivation, formula: str, own_columns: Collection[str], from_table: bool
) -> FormulaComparison:
    """Read a formula, and subtract it from the derived cost.

    Without a table, the columns that the paper lacks count only if the formula has them, and are otherwise 0.
    """
    stated_cost = parse_formula(formula, _vocabulary(derivation, own_columns))
    derived_cost = derivation.cost
    unmentioned = []
    if not from_table:
        unmentioned = [name for name in _BEYOND_THE_PAPER if not stated_cost.has(symbol(name))]

    known_values = {symbol(name): value for name, value in derivation.given.items()}
    known_values |= {symbol(name): 0 for name in unmentioned}
    known_values[N] = derivation.shipment_count
    try:
        factored(stated_cost)  # a denominator may come to 0 only once it is multiplied out
        difference = factored(with_like_arguments((derived_cost - stated_cost).xreplace(known_values)))
        if is_always_zero(_on_lot_equation(difference, derivation)):
            difference = sympy.Integer(0)
    except ZeroDivisionError:
        raise InputError("--against divides by zero.") from None
    return FormulaComparison(
        difference=tidy(difference),
        wrong_units=[] if difference == 0 else terms_with_wrong_units(stated_cost, derived_cost),
        taken_as_zero=[name for name in unmentioned if derived_cost.has(symbol(name))],
        counts=(int(derivation.shipment_count),) if derivation.shipment_count.is_number else (),
        from_table=[
            name for name, value in derivation.given.items() if value.is_number and stated_cost.has(symbol(name))
        ],
    )


def _on_lot_equation(expression: Expr, derivation: Derivation) -> Expr:
    """Write T in terms of Q, if an equation ties the two. A formula may then use either where the other would do."""
    if derivation.good_units_of_lot is None:
        return expression
    return expression.xreplace({T: derivation.good_units_of_lot / symbol("demand")})


def _compare_for_several_counts(
    problem: Problem, usual: Derivation, formula: str, from_table: bool
) -> tuple[Derivation, FormulaComparison]:
    """Compare with a policy that needs n to be a number, for one n after another.

    Return the derivation for the first n at which the formula differs or, if there is none, the `usual` one.
    """
    own_columns = problem.products.own_columns
    counts = [int(usual.shipment_count)]
    usual_comparison = _compare_once(usual, formula, own_columns, from_table)
    if not usual_comparison.same:
        return usual, usual_comparison

    if usual.setting:
        problem = replace(problem, decisions=fixed_decisions(problem, usual.setting))
    for fixed in with_possible_counts(problem, MOST_TRIED_SHIPMENTS):
        if fixed.shipments in counts:
            continue
        counts.append(fixed.counts[0])
        derivation = derive(fixed, from_table)
        comparison = _compare_once(derivation, formula, own_columns, from_table)
        if not comparison.same:
            notes = [note_on_count(fixed.shipments), *derivation.notes]
            return replace(derivation, notes=notes), comparison._replace(counts=tuple(counts))
    return usual, usual_comparison._replace(counts=tuple(counts))


def _vocabulary(derivation: Derivation, own_columns: Collection[str]) -> dict[str, Expr]:
    """Return what each name in a formula stands for: abbreviations, Q, columns, the paper's symbols, and decisions."""
    names = {short.name: derivation.in_columns(short) for short in derivation.abbreviations}
    names["Q"] = derivation.in_columns(derivation.lot_size)
    cost = derivation.cost
    optional_columns = [name for name in CLAIMABLE_COLUMNS if name in derivation.given or cost.has(symbol(name))]
    for column in (*NOTATION, *optional_columns, *own_columns):
        names[column] = symbol(column)
    for column, notation in reversed(NOTATION.items()):  # of two columns with one symbol, the first gets it
        if notation.text not in own_columns:
            names[notation.text] = symbol(column)
    for spelling, column in OTHER_SPELLINGS.items():
        names[spelling] = symbol(column)
    names |= {name.name: name for name in cost.free_symbols if not name.is_positive}
    names |= {name.name: name for name in derivation.open_decisions}
    names |= {name: fraction(value) for name, value in derivation.setting.items()}
    return names
