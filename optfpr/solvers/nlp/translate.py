"""Restates Pyomo expressions in the algebra of another library, the target.

Sums of terms such as c·T²/n are multiplied out and collected in Python first. That is many times quicker than making
one of the target's objects for each Pyomo node, and it hands the solver a smaller expression. Products of two sums are
left as they stand, because expanding those could cancel digits; unless `expand` is set, as it is for optfpr's own
model. Its areas are differences of short polynomials, which SCIP can bound well only once they are collected.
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
from optfpr.solvers.nlp.monomials import CONSTANT, Monomial, Terms, product_of, sum_of

MOST_EXPANDED = 64  # a product of two sums is multiplied out only if that gives at most so many terms
_THEN, _ELSE = 1, 2  # the positions of the branches among the arguments of an Expr_if


class Translator(nodes.StreamBasedExpressionVisitor):
    """Translates the expressions of one model. Whatever they share is translated once.

    Pyomo's walker calls `beforeChild` on the way down and `exitNode` on the way up. The result for each node is a
    float if it has no free variable, and otherwise its `Terms`.

    Args:
        symbol: makes the target's counterpart of a free variable.
        functions: maps names such as "log" to the target's own functions.
        expand: whether to multiply out short products of two sums.

    Attributes:
        variables, symbols: the free variables met so far, and their counterparts.
        fixed: the fixed variables met so far. They are translated as numbers.
    """

    def __init__(
        self, symbol: Callable[[Any], Any], functions: Mapping[str, Callable[..., Any]], expand: bool = False
    ) -> None:
        super().__init__()
        self._expand = expand
        self._symbol = symbol
        self._functions = {"pow": operator.pow, **functions}
        self._translated: dict[int, tuple[Any, float | Terms]] = {}  # holding the node keeps its id from being reused
        self._atoms: list[Any] = []  # the target's expression for each atom
        self._atom_of_sum: dict[tuple[Any, ...], Terms] = {}
        self._target_monomials: dict[Monomial, Any] = {}
        self.variables: list[Any] = []
        self.symbols: list[Any] = []
        self.fixed: list[Any] = []

    def __call__(self, expression: Any, owner: Any) -> tuple[float, Any]:
        """Return an expression's constant term, and the rest of it in the target's algebra, or None if there is none.

        `owner` is the component that an error names.
        """
        try:
            must_walk, result = self.beforeChild(None, expression, 0)
            if must_walk:
                result = self.walk_expression(expression)
        except (ArithmeticError, ValueError, TypeError) as error:
            raise InputError(f"The model's {owner.name} cannot be evaluated: {error}") from error
        coefficients = [result] if isinstance(result, float) else result.values()
        if math.isnan(sum(map(abs, coefficients))):
            raise InputError(f"The model's {owner.name} cannot be evaluated: a number in it is NaN.")
        if isinstance(result, float):
            return result, None
        variable_terms = {monomial: coefficient for monomial, coefficient in result.items() if monomial != CONSTANT}
        return result.get(CONSTANT, 0.0), self._in_target(variable_terms)

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        """Return (True, None) if the walker must descend into the child, and otherwise (False, the child's result)."""
        if index and isinstance(node, nodes.Expr_ifExpression) and self._is_branch_not_taken(node, index):
            return False, 0.0  # the branch may be undefined
        if type(child) in native_types:
            return False, _checked_number(child, "a number in it")
        known = self._translated.get(id(child))
        if known is not None:
            return False, known[1]
        if child.is_expression_type():
            if child.is_named_expression_type() and type(child.arg(0)) is float:  # an input, most often
                return False, _checked_number(child.arg(0), child)
            return True, None
        result = self._leaf(child)
        self._translated[id(child)] = child, result
        return False, result

    def _is_branch_not_taken(self, node: Any, index: int) -> bool:
        """Return whether an Expr_if has a constant condition that rules out this branch."""
        _, condition = self.beforeChild(None, node.arg(0), 0)
        return isinstance(condition, float) and index != _branch_taken(condition)

    def _leaf(self, leaf: Any) -> float | Terms:
        """Translate a free variable as a new atom, and a fixed variable or a parameter as its value."""
        if leaf.is_variable_type() and not leaf.fixed:
            symbol = self._symbol(leaf)
            self.variables.append(leaf)
            self.symbols.append(symbol)
            return self._new_atom(symbol)
        value = _checked_number(pyo.value(leaf, exception=False), leaf)
        if leaf.is_variable_type():
            self.fixed.append(leaf)
        return value

    def exitNode(self, node: Any, values: list[Any]) -> float | Terms:
        """Return the result for a node, from the results for its arguments."""
        if node.is_named_expression_type():
            result = values[0]
            if self._expand and isinstance(result, dict) and len(result) == 2 and CONSTANT in result:
                result = self._as_one_term(result)  # such as λ(1 − s), in which the polynomials are shortest
        elif isinstance(node, nodes.Expr_ifExpression) and isinstance(values[0], float):
            result = values[_branch_taken(values[0])]
        elif dict not in map(type, values):  # every argument is a number
            result = float(node._apply_operation(values))
        else:
            result = self._apply(node, values)
        self._translated[id(node)] = node, result
        return result

    def _apply(self, node: Any, values: list[Any]) -> float | Terms:
        """Apply a node's operation to arguments of which some hold variables. Only arithmetic is multiplied out."""
        if isinstance(node, nodes.ProductExpression):
            return self._product(*values)
        if isinstance(node, nodes.DivisionExpression):
            return self._product(values[0], self._power(values[1], -1))
        if isinstance(node, nodes.SumExpression):
            return sum_of(values)
        if isinstance(node, nodes.NegationExpression):
            return self._product(-1.0, values[0])
        if isinstance(node, nodes.PowExpression) and isinstance(values[1], float) and values[1].is_integer():
            base, exponent = values
            return self._power(base, int(exponent)) if exponent else 1.0

        arguments = [self._in_target(value) for value in values]
        if isinstance(node, nodes.RelationalExpression | nodes.Expr_ifExpression) and "Expr_if" not in self._functions:
            raise ValueError(
                "this solver has no counterpart of Expr_if. Choose among the cases with binary variables of your own, "
                "or use --method ipopt, which finds a local optimum"
            )
        if isinstance(node, nodes.RelationalExpression):
            return self._new_atom(_comparison(node, arguments))
        if node.getname() not in self._functions or isinstance(node, nodes.ExternalFunctionExpression):
            raise ValueError(f"this solver has no counterpart of {node.getname()}")
        return self._new_atom(self._functions[node.getname()](*arguments))

    def _product(self, left: float | Terms, right: float | Terms) -> float | Terms:
        """Multiply two results, of which at most one is a number."""
        if isinstance(left, float):
            left, right = right, left
        assert isinstance(left, dict)
        if isinstance(right, float):
            if right == 0:
                return 0.0
            return {monomial: coefficient * right for monomial, coefficient in left.items()}
        if len(left) > 1 and len(right) > 1:
            if self._expand and len(left) * len(right) <= MOST_EXPANDED:
                return sum_of([self._product({monomial: coefficient}, right) for monomial, coefficient in left.items()])
            left = self._as_one_term(left)
            right = self._as_one_term(right)
        terms = {  # one side is now a single term, so no two of these are alike
            product_of(left_monomial, right_monomial): left_coefficient * right_coefficient
            for left_monomial, left_coefficient in left.items()
            for right_monomial, right_coefficient in right.items()
        }
        return terms[CONSTANT] if terms.keys() == {CONSTANT} else terms

    def _power(self, base: float | Terms, exponent: int) -> float | Terms:
        """Raise a result to a whole power. A sum is not multiplied out, but becomes an atom."""
        if isinstance(base, float):
            return base**exponent
        ((monomial, coefficient),) = self._as_one_term(base).items()
        raised = tuple((atom, power * exponent) for atom, power in monomial)
        return {raised: coefficient**exponent}

    def _as_one_term(self, terms: Terms) -> Terms:
        """Write a sum as coefficient × common factors × one atom. Sums that differ only outside that atom share it.

        The common factors stay outside the atom, where they can still cancel and be collected.
        """
        if len(terms) == 1:
            return terms
        largest_coefficient = max(terms.values(), key=abs)
        common_factors = tuple(sorted(set.intersection(*map(set, terms))))
        inner_sum = tuple(
            (tuple(factor for factor in monomial if factor not in common_factors), coefficient / largest_coefficient)
            for monomial, coefficient in terms.items()
        )
        if inner_sum not in self._atom_of_sum:
            self._atom_of_sum[inner_sum] = self._new_atom(self._in_target(dict(inner_sum)))
        (atom,) = self._atom_of_sum[inner_sum]
        return {product_of(common_factors, atom): largest_coefficient}

    def _new_atom(self, expression: Any) -> Terms:
        """Give an expression of the target a number, and return it as the single term 1·atom¹."""
        atom = len(self._atoms)
        self._atoms.append(expression)
        return {((atom, 1),): 1.0}

    def _in_target(self, value: float | Terms) -> Any:
        """Build a result as an expression of the target. Each monomial is built once, and then shared."""
        if isinstance(value, float):
            return value
        summands = []
        for monomial, coefficient in value.items():
            if monomial not in self._target_monomials:
                self._target_monomials[monomial] = self._monomial_in_target(monomial)
            expression = self._target_monomials[monomial]
            summands.append(expression if coefficient == 1 else expression * coefficient)
        return reduce(operator.add, summands)

    def _monomial_in_target(self, monomial: Monomial) -> Any:
        if monomial == CONSTANT:
            return 1.0
        factors = [self._atoms[atom] if power == 1 else self._atoms[atom] ** power for atom, power in monomial]
        return reduce(operator.mul, factors)


def _branch_taken(condition: float) -> int:
    return _THEN if condition else _ELSE


def _comparison(node: Any, sides: list[Any]) -> Any:
    """Write a = b, a ≤ b or a ≤ b ≤ c as an expression of the target that is 1 where it holds, and 0 elsewhere."""
    if isinstance(node, nodes.EqualityExpression):
        return sides[0] == sides[1]
    is_strict = node.strict if len(sides) > 2 else [node.strict]
    links = zip(sides, sides[1:], is_strict, strict=False)
    return math.prod(left < right if strict else left <= right for left, right, strict in links)


def _checked_number(value: Any, owner: Any) -> float:
    """Return a value as a float. If it is missing or NaN, the error names its `owner`: a component, or a text."""
    if value is None or math.isnan(value):
        fault = "has no value" if value is None else "is NaN"
        raise ValueError(f"{getattr(owner, 'name', owner)} {fault}")
    return float(value)
