"""`optfpr.derive` and its `Formulas`: where a derivation meets the reports, so that it can display itself."""

from functools import cached_property

import sympy
from sympy import Expr

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.reports.formulas.markdown import derivation_markdown
from optfpr.reports.formulas.printers import PythonNotation
from optfpr.reports.formulas.text import derivation_text
from optfpr.studies.derivation import derive as deriving
from optfpr.studies.derivation.comparison import FormulaComparison, compare
from optfpr.studies.derivation.derive import Derivation


class Comparison:
    """How a formula differs from the derived cost. It displays as `optfpr derive --against` reports it.

    Attributes:
        same: whether the two are the same function.
        difference: the derived cost less the formula.
        wrong_units: the terms of the formula that are not a cost per unit time, each with the units that it has.
    """

    def __init__(self, derivation: Derivation, comparison: FormulaComparison) -> None:
        self._derivation = derivation
        self._comparison = comparison
        self.same = comparison.same
        self.difference = _in_plain_symbols(comparison.difference)
        self.wrong_units = [(_in_plain_symbols(term), units) for term, units in comparison.wrong_units]

    def __bool__(self) -> bool:
        return self.same

    def __repr__(self) -> str:
        return derivation_text(self._derivation, self._comparison)

    def _repr_markdown_(self) -> str:
        return derivation_markdown(self._derivation, self._comparison)


class Formulas:
    """One product's formulas, as `derive` returns them. They display as mathematics in a notebook, or else as text.

    Each is a SymPy expression in the column names, the continuous decisions, `n` and `T`. The symbols carry no
    assumptions, so `subs` finds one by its name, and `sympy.Symbol("demand")` is the very symbol that they have.

    Attributes:
        scales: whether the cost is z1 + z2/T + z3·T. If not, those three and `cycle_time` raise an `InputError`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._derivation = deriving.derive(problem, from_table=True)
        self.scales = self._derivation.scales

    def _coefficient(self, name: str) -> Expr:
        if not self.scales:
            raise InputError(
                "This cycle is not in proportion to its lot, so it has no z1, z2 or z3, and no formula for the best "
                "T. Use `cost`, which is a function of T, and optfpr.solve for the best T."
            )
        return _in_plain_symbols(self._derivation.total(name))

    @cached_property
    def z1(self) -> Expr:
        """The cost per unit time that does not depend on the cycle."""
        return self._coefficient("z1")

    @cached_property
    def z2(self) -> Expr:
        """The fixed cost of one cycle."""
        return self._coefficient("z2")

    @cached_property
    def z3(self) -> Expr:
        """The cost per unit time that each unit of T adds."""
        return self._coefficient("z3")

    @cached_property
    def cost(self) -> Expr:
        """The cost per unit time. It has the lot `Q` too, if there is a `lot_equation`."""
        return _in_plain_symbols(self._derivation.cost)

    @cached_property
    def cycle_time(self) -> Expr:
        """The best T for this product alone when no limit binds, √(z2/z3)."""
        return sympy.sqrt(self.z2 / self.z3)

    @cached_property
    def lot_size(self) -> Expr:
        """The lot whose good units meet one cycle's demand. It is just `Q` if there is a `lot_equation`."""
        return _in_plain_symbols(self._derivation.in_columns(self._derivation.lot_size))

    @cached_property
    def lot_equation(self) -> Expr | None:
        """What is 0 when `Q` is the lot, or None if the lot has a formula."""
        equation = self._derivation.lot_equation
        return None if equation is None else _in_plain_symbols(equation)

    def compare(self, formula: str | Expr) -> Comparison:
        """Check whether a cost per unit time is the derived one, as `optfpr derive --against` does.

        Args:
            formula: text or a SymPy expression, in the column names or the symbols that are displayed, `T` and `n`.

        Raises:
            InputError: if the formula is not arithmetic, or has an unknown name.
        """
        if not isinstance(formula, str | Expr):
            raise InputError(f"compare takes a formula as text or as a SymPy expression, not {type(formula).__name__}.")
        text = formula if isinstance(formula, str) else PythonNotation().doprint(formula)
        try:
            return Comparison(*compare(self._problem, self._derivation, text, from_table=True))
        except InputError as error:
            raise InputError(str(error).replace("--against", "The formula", 1)) from None

    def __repr__(self) -> str:
        return derivation_text(self._derivation, None)

    def _repr_markdown_(self) -> str:
        return derivation_markdown(self._derivation, None)


def derive(problem: Problem) -> Formulas:
    """Derive one product's cost in symbols, from the problem's process and policy.

    The result has `z1`, `z2`, `z3`, `cost` and `cycle_time` as SymPy expressions, and `compare(formula)` checks someone
    else's cost against them. The table says which terms are zero, and which side of a maximum applies. `n` is a symbol,
    unless the problem's `shipments` is a number or its policy needs one. A cycle that does not scale has only a `cost`.
    A continuous decision is a symbol, and a listed one has its best value; the problem's `decisions` can fix either.

    >>> import optfpr, pandas as pd
    >>> item = {"demand": 1000, "production_rate": 2000, "setup_cost": 250, "holding_cost": 4}
    >>> formulas = derive(Problem(optfpr.read_products(pd.DataFrame([item])), policy="continuous"))
    >>> formulas.z2
    setup_cost
    >>> formulas.cycle_time.subs(item)
    1/2
    >>> formulas.compare("K/T + h*demand*(1 - demand/P1)*T/2").same
    True
    """
    if not isinstance(problem, Problem):
        raise InputError("derive takes an optfpr.Problem, such as Problem(read_products(path)).")
    return Formulas(problem)


def _in_plain_symbols(expression: Expr) -> Expr:
    """Drop the assumption that each symbol is positive. SymPy takes a namesake without it for another symbol."""
    return expression.xreplace({name: sympy.Symbol(name.name) for name in expression.free_symbols})
