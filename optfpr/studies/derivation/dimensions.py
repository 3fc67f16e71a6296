"""Dimensional analysis: finds the terms of a formula that are not a cost per unit time.

Units are held by their exponents, as a linear form in the symbols money, units and time. So money/time is
`money - time`, a product adds the forms, and a power multiplies one. A symbol whose units are not known stands for its
own form, which makes it an unknown in linear equations.
"""

import sympy
from sympy import Expr

from optfpr.studies.derivation.notation import NOTATION
from optfpr.studies.derivation.tidying import tidy

_BASE_UNITS = sympy.symbols("money units time")
_MONEY, _, _TIME = _BASE_UNITS
COST_PER_TIME = _MONEY - _TIME


def terms_with_wrong_units(formula: Expr, derived_cost: Expr) -> list[tuple[Expr, str]]:
    """Return the terms whose units are wrong, summed by the units that they have, with those units in words.

    A term is passed over if its units depend on a column that the derived cost does not settle. All of them are if
    the derived cost's own units are not sound.
    """
    inferred = _inferred_units(derived_cost)
    if _fault_of(derived_cost, inferred) is not None:  # the variant has a plain number that stands for a quantity
        return []
    sums_by_units: dict[str, Expr] = {}
    for term in sympy.Add.make_args(_multiplied_out(formula)):
        label = _fault_of(term, inferred)
        if label is not None:
            sums_by_units[label] = sums_by_units.get(label, 0) + term
    return [(tidy(terms), label) for label, terms in sums_by_units.items()]


def _inferred_units(derived_cost: Expr) -> dict[sympy.Symbol, Expr]:
    """Return the units of a variant's own columns. They are those that make the derived cost sound."""
    units, equations = _units_of(derived_cost)
    equations.append(units - COST_PER_TIME)
    symbols = set().union(*(equation.free_symbols for equation in equations))
    unknowns = sorted(symbols - set(_BASE_UNITS), key=str)
    if not unknowns:
        return {}
    solutions = sympy.solve([equation for equation in equations if equation.has(*unknowns)], unknowns, dict=True)
    return solutions[0] if solutions else {}


def _fault_of(term: Expr, inferred: dict[sympy.Symbol, Expr]) -> str | None:
    """Say which units a term has, if they are surely not those of a cost per unit time."""
    units, differences = _units_of(term)
    for difference in differences:
        difference = sympy.expand(difference.xreplace(inferred))
        if _is_known(difference) and difference != 0:
            return "a sum of unlike units"
    units = sympy.expand(units.xreplace(inferred))
    if _is_known(units) and units != COST_PER_TIME:
        return _in_words(units)
    return None


def _multiplied_out(formula: Expr) -> Expr:
    """Expand a formula into terms, but leave the sums in its denominators as they are."""
    denominators = [power for power in formula.atoms(sympy.Pow) if power.exp.is_negative and power.base.is_Add]
    placeholders = {denominator: sympy.Dummy() for denominator in denominators}
    expanded = sympy.expand(formula.xreplace(placeholders), power_exp=False, log=False)
    return expanded.xreplace({placeholder: denominator for denominator, placeholder in placeholders.items()})


def _is_known(units: Expr) -> bool:
    return bool(units.free_symbols <= set(_BASE_UNITS))


def _units_of(expression: Expr) -> tuple[Expr, list[Expr]]:
    """Return an expression's units, and the differences that must be 0 for the terms of each sum in it to be alike."""
    if expression.is_Symbol:
        return _units_of_symbol(expression), []
    if expression.is_Pow and not expression.exp.is_number:
        return sympy.Dummy(), []  # its units cannot be known
    if expression.is_Pow:
        units, differences = _units_of(expression.base)
        return expression.exp * units, differences

    units_of_arguments = []
    differences = []
    for argument in _quantities_in(expression):
        units, inner_differences = _units_of(argument)
        units_of_arguments.append(units)
        differences += inner_differences
    if isinstance(expression, sympy.exp):
        return sympy.Integer(0), differences + units_of_arguments
    if isinstance(expression, sympy.log):  # log(a) − log(b) is sound, whatever units the two share
        return sympy.Integer(0), differences
    if isinstance(expression, sympy.Add | sympy.Max | sympy.Min | sympy.Piecewise):
        first, *others = units_of_arguments
        return first, differences + [other - first for other in others]
    return sympy.Add(*units_of_arguments), differences  # a product; or a number, which has no arguments


def _quantities_in(expression: Expr) -> list[Expr]:
    """Return the arguments that have units of their own. A 0 has any, and the conditions of a Piecewise have none."""
    arguments = [piece.expr for piece in expression.args] if expression.is_Piecewise else expression.args
    return [argument for argument in arguments if argument != 0]


def _units_of_symbol(name: sympy.Symbol) -> Expr:
    """Return the units that the notation gives a symbol, or else the symbol itself as an unknown."""
    exponents = NOTATION[name.name].units if name.name in NOTATION else None
    if exponents is None:
        return name
    return sum(exponent * base for exponent, base in zip(exponents, _BASE_UNITS, strict=True))


def _in_words(units: Expr) -> str:
    """Write units as a reader would, such as money/units."""
    product = sympy.Mul(*(base ** units.coeff(base) for base in _BASE_UNITS))
    return "no units" if product == 1 else str(product)
