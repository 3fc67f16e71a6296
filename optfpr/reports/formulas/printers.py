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


class _PlainFunctions(StrPrinter):
    """Prints functions and conditions under the names that Python has for them, and that --against reads."""

    def _print_Abs(self, call: Expr) -> str:
        return f"abs({self._print(call.args[0])})"

    def _print_Max(self, call: Expr) -> str:
        return f"max({self.stringify(call.args, ', ')})"

    def _print_Min(self, call: Expr) -> str:
        return f"min({self.stringify(call.args, ', ')})"

    def _print_Exp1(self, number: Expr) -> str:
        return "exp(1)"

    def _print_And(self, condition: Expr) -> str:
        return f"({self.stringify(condition.args, ' and ')})"

    def _print_Or(self, condition: Expr) -> str:
        return f"({self.stringify(condition.args, ' or ')})"

    def _print_ITE(self, condition: Expr) -> str:
        return str(self._print(condition.to_nnf()))

    def _print_Piecewise(self, pieces: Expr) -> str:
        *earlier, (last_value, _) = pieces.args  # the last condition always holds
        text = str(self._print(last_value))
        for value, condition in reversed(earlier):
            text = f"({self._print(value)} if {self._print(condition)} else {text})"
        return text


class TextNotation(_PlainFunctions):
    """Prints plain text, with the paper's symbols in place of the column names."""

    def _print_Symbol(self, name: sympy.Symbol) -> str:
        return notation_of(name.name).text

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return ordered_terms(expression)


class LatexNotation(LatexPrinter):
    """Prints LaTeX, with the paper's symbols in place of the column names."""

    def _print_Symbol(self, name: sympy.Symbol, style: str = "plain") -> str:
        return notation_of(name.name).latex

    def _print_Abs(self, call: Expr, exp: str | None = None) -> str:
        """Write no bar, which would end a cell of a Markdown table."""
        text = rf"\left\lvert {self._print(call.args[0])} \right\rvert"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return ordered_terms(expression)


class PythonNotation(_PlainFunctions):
    """Prints Python arithmetic that needs no import but `exp` and `log`, so a root is written as a power."""

    def _print_Pow(self, power: Expr, rational: bool = True) -> str:
        return str(super()._print_Pow(power, rational=True))
