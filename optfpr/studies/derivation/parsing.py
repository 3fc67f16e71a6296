"""Reads someone's formula as arithmetic. The text is parsed and its tree walked; nothing in it is ever executed."""

import ast
import difflib
import operator
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import sympy

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

MOST_CHARACTERS, MOST_TERMS, HIGHEST_POWER, MOST_DIGITS = 5_000, 50_000, 64, 30
_SIGNS = str.maketrans(
    {"^": "**", "·": "*", "×": "*", "−": "-", "–": "-", "²": "**2", "³": "**3", "⁴": "**4", "\n": " "}
    | dict(zip("[]{}", "()()", strict=True))
)
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_ALLOWED = "It may have numbers, names, brackets, + - * / and ** or ^, and sqrt()."


class _Part(NamedTuple):
    value: sympy.Expr
    terms: float = 1  # at most, once it is multiplied out
    power: float = 1  # the highest to which anything in it is raised


def parse_formula(text: str, names: Mapping[str, sympy.Expr]) -> sympy.Expr:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"--against takes at most {MOST_CHARACTERS:,} characters.")
    plain = unicodedata.normalize("NFKC", re.sub(r"\bE\s*[\[(]\s*x\s*[\])]", "x", text).translate(_SIGNS)).strip()
    try:
        value = _walk(ast.parse(re.sub(r"\blambda\b", "λ", plain), mode="eval").body, names).value
    except (SyntaxError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        near = (
            f" near {printable(repr((error.text or '')[max(0, (error.offset or 1) - 8) :][:20]))}"
            if isinstance(error, SyntaxError)
            else ""
        )
        raise InputError(f"--against is not arithmetic{near}. {_ALLOWED} Write every product with *.") from None
    except (RecursionError, MemoryError):
        raise InputError("--against is nested too deeply. Multiply some of it out.") from None
    if value.has(sympy.zoo, sympy.nan, sympy.I):
        raise InputError("--against divides by zero, or takes the root of a negative number.")
    return value


def _walk(node: ast.AST, names: Mapping[str, sympy.Expr]) -> _Part:
    match node:
        case ast.Constant(value=int() | float() as number) if (
            not isinstance(number, bool) and abs(number) < 10**MOST_DIGITS
        ):
            return _Part(sympy.Rational(repr(number)))
        case ast.Name(id=name):
            return _Part(_named(name, names))
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            part = _walk(operand, names)
            return part._replace(value=-part.value if isinstance(sign, ast.USub) else part.value)
        case ast.Call(func=ast.Name(id="sqrt"), args=[inside], keywords=[]):
            return _raised(_walk(inside, names), sympy.Rational(1, 2))
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return _raised(_walk(left, names), _walk(right, names).value)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            first, second = _walk(left, names), _walk(right, names)
            terms = first.terms + second.terms if isinstance(sign, ast.Add | ast.Sub) else first.terms * second.terms
            return _limited(
                _Part(_OPERATORS[type(sign)](first.value, second.value), terms, max(first.power, second.power))
            )
    raise InputError(f"--against is not arithmetic at {printable(repr(ast.unparse(node)), 60)}. {_ALLOWED}")


def _raised(base: _Part, exponent: sympy.Expr) -> _Part:
    if not exponent.is_Rational or abs(exponent) * base.power > HIGHEST_POWER or exponent.q > HIGHEST_POWER:
        raise InputError(f"--against may raise to plain numbers only, and to at most {HIGHEST_POWER} in all.")
    size = max(1.0, abs(float(exponent)))
    _limited(_Part(base.value, base.terms**size))
    return _Part(base.value**exponent, base.terms**size, base.power * size)


def _limited(part: _Part) -> _Part:
    if part.terms > MOST_TERMS:
        raise InputError(f"--against would have over {MOST_TERMS:,} terms when multiplied out, which is the limit.")
    return part


def _named(name: str, names: Mapping[str, sympy.Expr]) -> sympy.Expr:
    for spelling in (name, name.replace("_", "")):  # h_1 and C_R, as they are typed in LaTeX
        if spelling in names:
            return names[spelling]
    close = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(name, names, 1))
    raise InputError(
        f"--against has the unknown name {printable(name, 40)}.{close} "
        "Use column names, the symbols that `optfpr derive` shows, T and n."
    )
