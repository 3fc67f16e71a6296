"""Whether someone's cost per unit time is the derived one, and whether its units are sound."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy import Expr

from optfpr.domain.columns import CLAIMABLE_COLUMNS, SCRAP_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.studies.derivation.derive import USUAL_SHIPMENTS, Derivation, derive
from optfpr.studies.derivation.dimensions import terms_with_wrong_units
from optfpr.studies.derivation.factoring import factored
from optfpr.studies.derivation.notation import NOTATION, OTHER_SPELLINGS, N, symbol
from optfpr.studies.derivation.parsing import parse_formula
from optfpr.studies.derivation.tidying import tidy

_BEYOND_THE_PAPER = (*SCRAP_COLUMNS, "buyer_holding_cost")
TRIED_SHIPMENTS = (1, 2, 3, 4, 5)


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
        return _compare_for_several_counts(problem, formula, from_table)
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
        difference = factored((derived_cost - stated_cost).xreplace(known_values))
    except ZeroDivisionError:
        raise InputError("--against divides by zero.") from None
    if difference != 0 and not difference.is_rational_function():  # with roots, factoring alone may miss a 0
        difference = sympy.simplify(difference)
    return FormulaComparison(
        difference=tidy(difference),
        wrong_units=[] if difference == 0 else terms_with_wrong_units(stated_cost, derived_cost),
        taken_as_zero=[name for name in unmentioned if derived_cost.has(symbol(name))],
        counts=(int(derivation.shipment_count),) if derivation.shipment_count.is_number else (),
        from_table=[
            name for name, value in derivation.given.items() if value.is_number and stated_cost.has(symbol(name))
        ],
    )


def _compare_for_several_counts(
    problem: Problem, formula: str, from_table: bool
) -> tuple[Derivation, FormulaComparison]:
    """Compare with a policy that needs n to be a number, for one n after another.

    Return the derivation for the first n at which the formula differs or, if there is none, for the usual n.
    """
    least, most = problem.shipment_range
    counts = [n for n in dict.fromkeys((USUAL_SHIPMENTS, *TRIED_SHIPMENTS)) if least <= n <= most]
    results = []
    for n in counts:
        derivation = derive(replace(problem, shipments=n), from_table)
        results.append((derivation, _compare_once(derivation, formula, problem.products.own_columns, from_table)))
        if not results[-1][1].same:
            break
    derivation, comparison = results[0] if results[-1][1].same else results[-1]
    note = f"This policy needs n to be a number, so these formulas are for n = {derivation.shipment_count}."
    derivation = replace(derivation, notes=[f"{note} --shipments sets it.", *derivation.notes])
    return derivation, comparison._replace(counts=tuple(counts[: len(results)]))


def _vocabulary(derivation: Derivation, own_columns: Collection[str]) -> dict[str, Expr]:
    """Return what each name in a formula stands for: abbreviations, the lot Q, columns, and the paper's symbols."""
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
    return names
