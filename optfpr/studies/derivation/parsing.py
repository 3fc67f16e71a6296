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

# These limits keep a short formula from taking SymPy an age.
MOST_CHARACTERS = 5_000
MOST_TERMS = 50_000
HIGHEST_POWER = 64
MOST_DIGITS = 30
MOST_ARGUMENTS = 12

_TYPOGRAPHY_TO_PYTHON = str.maketrans(
    {"^": "**", "·": "*", "×": "*", "−": "-", "–": "-", "²": "**2", "³": "**3", "⁴": "**4", "\n": " "}
    | {"[": "(", "]": ")", "{": "(", "}": ")"}
)
_MEAN_DEFECT_RATE = re.compile(r"\bE\s*[\[(]\s*x\s*[\])]")  # E[x] or E(x)
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_COMPARISONS = {ast.Lt: sympy.Lt, ast.LtE: sympy.Le, ast.Gt: sympy.Gt, ast.GtE: sympy.Ge}
_OF_ONE_ARGUMENT = {"exp": sympy.exp, "log": sympy.log, "ln": sympy.log, "abs": sympy.Abs}
_OF_SEVERAL = {"max": sympy.Max, "maximum": sympy.Max, "min": sympy.Min, "minimum": sympy.Min}
_TOO_HIGH = f"--against may raise to names and plain numbers only, and to at most {HIGHEST_POWER} in all."
_NOT_REAL = "--against divides by zero, or takes the root or the logarithm of a negative number."
_ALLOWED = "It may have numbers, names, brackets, + - * / and ** or ^, sqrt, exp, log, abs, max, min and where."


class _Parsed(NamedTuple):
    """A part of the formula, with bounds on how large it is once it is multiplied out."""

    value: sympy.Expr
    most_terms: float = 1
    highest_power: float = 1


def parse_formula(text: str, names: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Read the text of `--against` as an expression. `names` says what each name in it may stand for."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"--against takes at most {MOST_CHARACTERS:,} characters.")
    try:
        tree = ast.parse(_as_python(text), mode="eval")
        value = _evaluate(tree.body, names).value
    except InputError:  # it is a ValueError too, and already says what is wrong
        raise
    except (SyntaxError, ValueError) as error:
        raise InputError(f"--against is not arithmetic{_near(error)}. {_ALLOWED} Write every product with *.") from None
    except TypeError:  # SymPy refuses to compare what is not a real number
        raise InputError(_NOT_REAL) from None
    except (RecursionError, MemoryError):
        raise InputError("--against is nested too deeply. Multiply some of it out.") from None
    if value.has(sympy.zoo, sympy.nan, sympy.I):
        raise InputError(_NOT_REAL)
    return value


def _as_python(text: str) -> str:
    """Respell a formula, as it may be copied from a paper, in Python's syntax."""
    text = _MEAN_DEFECT_RATE.sub("x", text)
    text = text.translate(_TYPOGRAPHY_TO_PYTHON)
    text = unicodedata.normalize("NFKC", text).strip()  # such as subscripts and italic letters
    return re.sub(r"\blambda\b", "λ", text)  # lambda is a keyword


def _near(error: Exception) -> str:
    """Return the words that quote the text around a syntax error. Other errors have no place to quote."""
    if not isinstance(error, SyntaxError):
        return ""
    start = max(0, (error.offset or 1) - 8)
    excerpt = (error.text or "")[start : start + 20]
    return f" near {printable(repr(excerpt))}"


def _evaluate(node: ast.AST, names: Mapping[str, sympy.Expr]) -> _Parsed:
    """Build the expression for a node of the syntax tree, and refuse any node that is not arithmetic."""
    match node:
        case ast.Constant(value=int() | float() as number) if _is_ordinary(number):
            return _Parsed(sympy.Rational(repr(number)))
        case ast.Name(id=name):
            return _Parsed(_meaning_of(name, names))
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _evaluate(operand, names)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            parsed = _evaluate(operand, names)
            return parsed._replace(value=-parsed.value)
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            return _raised(_evaluate(argument, names), sympy.Rational(1, 2))
        case ast.Call(func=ast.Name(id="where"), args=[condition, if_true, if_false], keywords=[]):
            return _either(condition, if_true, if_false, names)
        case ast.IfExp(test=condition, body=if_true, orelse=if_false):
            return _either(condition, if_true, if_false, names)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name.lower() in _OF_ONE_ARGUMENT:
            return _applied(_OF_ONE_ARGUMENT[name.lower()], [_evaluate(argument, names)])
        case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as arguments, keywords=[]) if name.lower() in _OF_SEVERAL:
            return _applied(_OF_SEVERAL[name.lower()], [_evaluate(argument, names) for argument in arguments])
        case ast.BinOp(left=base, op=ast.Pow(), right=exponent):
            return _raised(_evaluate(base, names), _evaluate(exponent, names).value)
        case ast.BinOp(left=left, op=operation, right=right) if type(operation) in _OPERATORS:
            return _combined(_evaluate(left, names), operation, _evaluate(right, names))
    raise _not_arithmetic(node)


def _not_arithmetic(node: ast.AST) -> InputError:
    return InputError(f"--against is not arithmetic at {printable(repr(ast.unparse(node)), 60)}. {_ALLOWED}")


def _applied(function: type, arguments: list[_Parsed]) -> _Parsed:
    """Apply a function to its arguments. SymPy writes exp(a·log(b)) as a power, so that has the limit of one."""
    values = [argument.value for argument in arguments]
    if len(values) > MOST_ARGUMENTS:
        raise InputError(f"--against may give a function at most {MOST_ARGUMENTS} arguments.")
    if function is sympy.exp and values[0].has(sympy.log):
        _require_small_exponent(values[0])
    most_terms = sum(argument.most_terms for argument in arguments)
    return _Parsed(function(*values), most_terms, max(argument.highest_power for argument in arguments))


def _either(condition: ast.AST, if_true: ast.AST, if_false: ast.AST, names: Mapping[str, sympy.Expr]) -> _Parsed:
    """Build the value that is one thing where a condition holds, and another elsewhere."""
    first = _evaluate(if_true, names)
    second = _evaluate(if_false, names)
    value = sympy.Piecewise((first.value, _condition(condition, names)), (second.value, True))
    return _Parsed(value, first.most_terms + second.most_terms, max(first.highest_power, second.highest_power))


def _condition(node: ast.AST, names: Mapping[str, sympy.Expr]) -> sympy.Basic:
    """Build a comparison of two values, or several that are joined by `and` or by `or`."""
    match node:
        case ast.Compare(left=left, ops=[relation], comparators=[right]) if type(relation) in _COMPARISONS:
            return _COMPARISONS[type(relation)](_evaluate(left, names).value, _evaluate(right, names).value)
        case ast.BoolOp(op=joint, values=parts):
            join = sympy.And if isinstance(joint, ast.And) else sympy.Or
            return join(*(_condition(part, names) for part in parts))
    raise _not_arithmetic(node)


def _is_ordinary(number: float) -> bool:
    return not isinstance(number, bool) and abs(number) < 10**MOST_DIGITS


def _combined(left: _Parsed, operation: ast.operator, right: _Parsed) -> _Parsed:
    """Add, subtract, multiply or divide two parts, within the limit on terms."""
    if isinstance(operation, ast.Add | ast.Sub):
        most_terms = left.most_terms + right.most_terms
    else:
        most_terms = left.most_terms * right.most_terms
    _require_few_terms(most_terms)
    value = _OPERATORS[type(operation)](left.value, right.value)
    return _Parsed(value, most_terms, max(left.highest_power, right.highest_power))


def _raised(base: _Parsed, exponent: sympy.Expr) -> _Parsed:
    """Raise a part to a power. The limits are checked before the power is worked out."""
    if not exponent.is_number:
        _require_small_exponent(exponent)
        return base._replace(value=base.value**exponent, highest_power=HIGHEST_POWER)
    if not exponent.is_Rational or abs(exponent) * base.highest_power > HIGHEST_POWER or exponent.q > HIGHEST_POWER:
        raise InputError(_TOO_HIGH)
    degree = max(1.0, abs(float(exponent)))
    most_terms = base.most_terms**degree
    _require_few_terms(most_terms)
    return _Parsed(base.value**exponent, most_terms, base.highest_power * degree)


def _require_small_exponent(exponent: sympy.Expr) -> None:
    """Refuse an exponent with names in it, if one of its terms has a large number as its coefficient."""
    for term in sympy.Add.make_args(sympy.expand(exponent)):
        if abs(term.as_coeff_Mul()[0]) > HIGHEST_POWER:
            raise InputError(_TOO_HIGH)


def _require_few_terms(count: float) -> None:
    if count > MOST_TERMS:
        raise InputError(f"--against would have over {MOST_TERMS:,} terms when multiplied out, which is the limit.")


def _meaning_of(name: str, names: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Look up a name, also without its underscores: h_1 and C_R are how LaTeX spells h1 and CR."""
    for spelling in (name, name.replace("_", "")):
        if spelling in names:
            return names[spelling]
    matches = difflib.get_close_matches(name, names, 1)
    suggestion = f" Did you mean {matches[0]}?" if matches else ""
    raise InputError(
        f"--against has the unknown name {printable(name, 40)}.{suggestion} "
        "Use column names, decisions, the symbols that `optfpr derive` shows, T and n."
    )
