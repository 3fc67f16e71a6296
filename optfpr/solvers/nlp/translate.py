"""Restates Pyomo expressions in another library's algebra.

Sums of terms such as c·T²/n are multiplied out and collected in Python first. That is many times quicker than making
one foreign object for each Pyomo node, and it hands the solver a smaller expression. Products of two sums are left
as they stand, because expanding those could cancel digits; unless `expand` is set, as it is for optfpr's own model.
Its areas are differences of short polynomials, which SCIP can bound well only once they are collected.
"""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes

from optfpr.domain.errors import InputError

Monomial = tuple[tuple[int, int], ...]  # (atom, power) pairs in order; an atom is a variable or any other expression
Terms = dict[Monomial, float]  # with their coefficients; the constant's monomial is ()
MOST_EXPANDED = 64  # terms


class Translator(nodes.StreamBasedExpressionVisitor):
    """`symbol` makes the counterpart of a free variable; `functions` maps names such as "log" to the library's own."""

    def __init__(
        self, symbol: Callable[[Any], Any], functions: Mapping[str, Callable[..., Any]], expand: bool = False
    ) -> None:
        super().__init__()
        self._expand = expand
        self._symbol, self._functions = symbol, {"pow": operator.pow, **functions}
        self._done: dict[int, tuple[Any, float | Terms]] = {}  # holding the node keeps its id from being reused
        self._atoms: list[Any] = []
        self._sum_atoms: dict[tuple[Any, ...], Terms] = {}
        self._monomials: dict[Monomial, Any] = {}
        self.variables: list[Any] = []
        self.symbols: list[Any] = []
        self.fixed: list[Any] = []

    def __call__(self, expression: Any, owner: Any) -> tuple[float, Any]:
        """The constant term, and the rest or None. `owner` is the component to name if that cannot be done."""
        try:
            descend, result = self.beforeChild(None, expression, 0)
            result = self.walk_expression(expression) if descend else result
        except (ArithmeticError, ValueError, TypeError) as error:
            raise InputError(f"The model's {owner.name} cannot be evaluated: {error}") from error
        numbers = [result] if isinstance(result, float) else result.values()
        if math.isnan(sum(map(abs, numbers))):
            raise InputError(f"The model's {owner.name} cannot be evaluated: a number in it is NaN.")
        if isinstance(result, float):
            return result, None
        return result.get((), 0.0), self._foreign({monomial: c for monomial, c in result.items() if monomial})

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        if index and isinstance(node, nodes.Expr_ifExpression):
            condition = self.beforeChild(None, node.arg(0), 0)[1]
            if isinstance(condition, float) and index != (1 if condition else 2):
                return False, 0.0  # the branch not taken may be undefined
        if type(child) in native_types:
            return False, _number(child, "a number in it")
        if (known := self._done.get(id(child))) is not None:
            return False, known[1]
        if child.is_expression_type():
            if child.is_named_expression_type() and type(number := child.arg(0)) is float:  # an input, most often
                return False, _number(number, child)
            return True, None
        result: float | Terms
        if child.is_variable_type() and not child.fixed:
            self.variables.append(child)
            self.symbols.append(self._symbol(child))
            result = self._atom(self.symbols[-1])
        else:
            result = _number(pyo.value(child, exception=False), child)
            if child.is_variable_type():
                self.fixed.append(child)
        self._done[id(child)] = child, result
        return False, result

    def exitNode(self, node: Any, values: list[Any]) -> float | Terms:
        if node.is_named_expression_type():
            result = values[0]
            if self._expand and isinstance(result, dict) and len(result) == 2 and () in result:
                result = self._single(result)  # such as λ(1 − s), in which the polynomials are shortest
        elif isinstance(node, nodes.Expr_ifExpression) and isinstance(values[0], float):
            result = values[1 if values[0] else 2]
        elif dict not in map(type, values):
            result = float(node._apply_operation(values))
        else:
            result = self._apply(node, values)
        self._done[id(node)] = node, result
        return result

    def _apply(self, node: Any, values: list[Any]) -> float | Terms:
        if isinstance(node, nodes.ProductExpression):
            return self._product(*values)
        if isinstance(node, nodes.DivisionExpression):
            return self._product(values[0], self._power(values[1], -1))
        if isinstance(node, nodes.SumExpression):
            return _sum(values)
        if isinstance(node, nodes.NegationExpression):
            return self._product(-1.0, values[0])
        if isinstance(node, nodes.PowExpression) and isinstance(values[1], float) and values[1].is_integer():
            return self._power(values[0], int(values[1])) if values[1] else 1.0

        foreign = [self._foreign(value) for value in values]
        if isinstance(node, nodes.RelationalExpression) and "Expr_if" in self._functions:
            if isinstance(node, nodes.EqualityExpression):
                return self._atom(foreign[0] == foreign[1])
            links = zip(foreign, foreign[1:], node.strict if len(foreign) > 2 else [node.strict], strict=False)
            return self._atom(math.prod(left < right if strict else left <= right for left, right, strict in links))
        if node.getname() not in self._functions or isinstance(node, nodes.ExternalFunctionExpression):
            raise ValueError(f"this solver has no counterpart of {node.getname()}")
        return self._atom(self._functions[node.getname()](*foreign))

    def _product(self, left: float | Terms, right: float | Terms) -> float | Terms:
        if isinstance(left, float):
            left, right = right, left
        assert isinstance(left, dict)
        if isinstance(right, float):
            return {monomial: c * right for monomial, c in left.items()} if right else 0.0
        if len(left) > 1 and len(right) > 1:
            if self._expand and len(left) * len(right) <= MOST_EXPANDED:
                return _sum([self._product({one: c}, right) for one, c in left.items()])
            left, right = self._single(left), self._single(right)
        terms = {_merged(one, other): c * d for one, c in left.items() for other, d in right.items()}
        return terms[()] if terms.keys() == {()} else terms

    def _power(self, base: float | Terms, exponent: int) -> float | Terms:
        if isinstance(base, float):
            return base**exponent
        ((monomial, coefficient),) = self._single(base).items()
        return {tuple((atom, power * exponent) for atom, power in monomial): coefficient**exponent}

    def _single(self, terms: Terms) -> Terms:
        """As one term. Common factors stay outside the sum's atom, where they can still cancel and be collected."""
        if len(terms) == 1:
            return terms
        factor, shared = max(terms.values(), key=abs), tuple(sorted(set.intersection(*map(set, terms))))
        key = tuple(
            (tuple(pair for pair in monomial if pair not in shared), c / factor) for monomial, c in terms.items()
        )
        if key not in self._sum_atoms:
            self._sum_atoms[key] = self._atom(self._foreign(dict(key)))
        return {_merged(shared, atom): factor for atom in self._sum_atoms[key]}

    def _atom(self, foreign: Any) -> Terms:
        self._atoms.append(foreign)
        return {((len(self._atoms) - 1, 1),): 1.0}

    def _foreign(self, value: float | Terms) -> Any:
        if isinstance(value, float):
            return value
        parts = []
        for monomial, coefficient in value.items():
            if monomial not in self._monomials:
                factors = [self._atoms[atom] ** power if power != 1 else self._atoms[atom] for atom, power in monomial]
                self._monomials[monomial] = reduce(operator.mul, factors) if factors else 1.0
            parts.append(self._monomials[monomial] * coefficient if coefficient != 1 else self._monomials[monomial])
        return reduce(operator.add, parts)


def _number(value: Any, owner: Any) -> float:
    if value is None or math.isnan(value):
        raise ValueError(f"{getattr(owner, 'name', owner)} {'has no value' if value is None else 'is NaN'}")
    return float(value)


def _sum(values: list[float | Terms]) -> float | Terms:
    total: Terms = {}
    for value in values:
        for monomial, coefficient in value.items() if isinstance(value, dict) else [((), value)]:
            if (before := total.get(monomial)) is None:
                if coefficient:
                    total[monomial] = coefficient
            # What is left of two terms that all but cancel is rounding. Kept, it would make a model look nonlinear.
            elif abs(before + coefficient) < 4e-15 * abs(before):
                del total[monomial]
            else:
                total[monomial] = before + coefficient
    return total if total.keys() - {()} else total.get((), 0.0)


def _merged(one: Monomial, other: Monomial) -> Monomial:
    if not (one and other):
        return one or other
    powers = dict(one)
    for atom, power in other:
        powers[atom] = powers.get(atom, 0) + power
    return tuple(sorted(pair for pair in powers.items() if pair[1]))
