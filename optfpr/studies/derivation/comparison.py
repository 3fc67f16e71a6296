"""Whether someone's cost per unit time is the derived one, and whether its units are sound."""

from collections.abc import Collection
from typing import NamedTuple

import sympy
from sympy import Expr

from optfpr.domain.columns import SCRAP_COLUMNS
from optfpr.studies.derivation.derive import Derivation
from optfpr.studies.derivation.notation import NOTATION, OTHER_SPELLINGS, N, symbol
from optfpr.studies.derivation.parsing import parse_formula
from optfpr.studies.derivation.tidying import tidy

_BASES = sympy.symbols("money units time")
COST_PER_TIME = _BASES[0] - _BASES[2]
_BEYOND_THE_PAPER = (*SCRAP_COLUMNS, "buyer_holding_cost")


class Comparison(NamedTuple):
    difference: Expr  # the derived cost less the formula
    wrong_units: list[tuple[Expr, str]]  # terms of the formula, each with the units that it has
    taken_as_zero: list[str]

    @property
    def same(self) -> bool:
        return bool(self.difference == 0)


def compare(derivation: Derivation, formula: str, own_columns: Collection[str], from_table: bool) -> Comparison:
    """Without a table, the columns that the paper lacks count only if the formula has them."""
    names = {short.name: derivation.in_columns(short) for short in derivation.abbreviations}
    names |= {"Q": derivation.in_columns(derivation.lot_size)} | {
        name: symbol(name) for name in (*NOTATION, *own_columns)
    }
    names |= {
        notation.text: symbol(name) for name, notation in reversed(NOTATION.items()) if notation.text not in own_columns
    }
    names |= {spelling: symbol(name) for spelling, name in OTHER_SPELLINGS.items()}
    theirs, ours = parse_formula(formula, names), derivation.cost
    unmentioned = [symbol(name) for name in _BEYOND_THE_PAPER if not from_table and not theirs.has(symbol(name))]
    known = {symbol(name): value for name, value in derivation.given.items()} | dict.fromkeys(unmentioned, 0)
    difference = sympy.factor((ours - theirs).xreplace(known | {N: derivation.shipment_count}))
    if difference != 0 and not difference.is_rational_function():
        difference = sympy.simplify(difference)
    zeros = [column.name for column in unmentioned if ours.has(column)]
    return Comparison(tidy(difference), _wrong_units(derivation, theirs) if difference != 0 else [], zeros)


def _wrong_units(derivation: Derivation, formula: Expr) -> list[tuple[Expr, str]]:
    """The units of a variant's own columns are those that make the derived cost sound."""
    equations: list[Expr] = []
    equations.append(_units(derivation.cost, equations) - COST_PER_TIME)
    unknowns = sorted(set().union(*(equation.free_symbols for equation in equations)) - set(_BASES), key=str)
    solved = sympy.solve([e for e in equations if e.has(*unknowns)], unknowns, dict=True) if unknowns else []
    own, wrong = solved[0] if solved else {}, dict[str, Expr]()
    for term in sympy.Add.make_args(_terms(formula)):
        mismatches: list[Expr] = []
        units = sympy.expand(_units(term, mismatches).xreplace(own))
        mixed = any(_is_settled(left := sympy.expand(m.xreplace(own))) and left != 0 for m in mismatches)
        if mixed or (_is_settled(units) and units != COST_PER_TIME):
            label = "a sum of unlike units" if mixed else _in_words(units)
            wrong[label] = wrong.get(label, 0) + term
    return [(tidy(terms), label) for label, terms in wrong.items()]


def _terms(formula: Expr) -> Expr:
    """Multiplied out, with the denominators left as they are."""
    below = {power: sympy.Dummy() for power in formula.atoms(sympy.Pow) if power.exp.is_negative and power.base.is_Add}
    return sympy.expand(formula.xreplace(below)).xreplace({dummy: power for power, dummy in below.items()})


def _is_settled(units: Expr) -> bool:
    return bool(units.free_symbols <= set(_BASES))


def _units(expression: Expr, mismatches: list[Expr]) -> Expr:
    """As a sum of powers of money, units and time. Each sum adds what must be 0 for its terms to be alike."""
    if expression.is_Symbol:
        powers = NOTATION[expression.name].units if expression.name in NOTATION else None
        return expression if powers is None else sum(power * base for power, base in zip(powers, _BASES, strict=True))
    if expression.is_Pow:
        return expression.exp * _units(expression.base, mismatches)
    parts = [_units(argument, mismatches) for argument in expression.args]
    if expression.is_Add:
        mismatches += [part - parts[0] for part in parts[1:]]
        return parts[0]
    return sympy.Add(*parts)


def _in_words(units: Expr) -> str:
    product = sympy.Mul(*(base ** units.coeff(base) for base in _BASES))
    return "no units" if product == 1 else str(product)
