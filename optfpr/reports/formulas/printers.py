"""Prints SymPy expressions in the paper's notation, or as Python."""

from typing import Any

import sympy
from sympy import Expr
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from optfpr.studies.derivation.notation import notation_of


def ordered_terms(expression: Expr) -> list[Expr]:
    """Return a sum's terms with the short ones first, and never a minus sign in front if that can be helped."""
    terms = sorted(expression.as_ordered_terms(), key=_term_length)
    positive = [term for term in terms if not term.could_extract_minus_sign()]
    first = positive[0] if positive else terms[0]
    return [first, *(term for term in terms if term is not first)]


def _term_length(term: Expr) -> int:
    """Count a term's operations, without its coefficient. A plain number counts as shorter than a symbol."""
    _, without_coefficient = term.as_coeff_Mul()
    operations = int(sympy.count_ops(without_coefficient))
    return operations - 1 if term.is_number else operations


class TextNotation(StrPrinter):
    """Prints plain text, with the paper's symbols in place of the column names."""

    def _print_Symbol(self, name: sympy.Symbol) -> str:
        return notation_of(name.name).text

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return ordered_terms(expression)


class LatexNotation(LatexPrinter):
    """Prints LaTeX, with the paper's symbols in place of the column names."""

    def _print_Symbol(self, name: sympy.Symbol, style: str = "plain") -> str:
        return notation_of(name.name).latex

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return ordered_terms(expression)


class PythonNotation(StrPrinter):
    """Prints Python arithmetic that needs no import, so a root is written as a power."""

    def _print_Pow(self, power: Expr, rational: bool = True) -> str:
        return str(super()._print_Pow(power, rational=True))
