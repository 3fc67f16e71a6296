"""The paper's symbols for the columns, and the units of each."""

from collections.abc import Iterable
from typing import NamedTuple

import sympy


class Notation(NamedTuple):
    """How a quantity is written in plain text and in LaTeX, and which units it has."""

    text: str
    latex: str
    units: tuple[int, int, int] | None  # the powers of money, of units of product and of time; None if unknown


_NUMBER = (0, 0, 0)
_MONEY = (1, 0, 0)
_QUANTITY = (0, 1, 0)
_TIME = (0, 0, 1)
_RATE = (0, 1, -1)
_PRICE = (1, -1, 0)
_HOLDING = (1, -1, -1)
NOTATION = {
    "demand": Notation("lambda", r"\lambda", _RATE),
    "production_rate": Notation("P1", "P_{1}", _RATE),
    "rework_rate": Notation("P2", "P_{2}", _RATE),
    "defect_rate": Notation("x", "x", _NUMBER),
    "scrap_rate": Notation("x", "x", _NUMBER),
    "scrap_share": Notation("theta", r"\theta", _NUMBER),
    "rework_failure": Notation("theta1", r"\theta_{1}", _NUMBER),
    "setup_cost": Notation("K", "K", _MONEY),
    "shipment_cost": Notation("K1", "K_{1}", _MONEY),
    "unit_cost": Notation("C", "C", _PRICE),
    "rework_cost": Notation("CR", "C_{R}", _PRICE),
    "scrap_cost": Notation("CS", "C_{S}", _PRICE),
    "shipping_cost": Notation("CT", "C_{T}", _PRICE),
    "outsource_cost": Notation("CO", "C_{O}", _PRICE),
    "holding_cost": Notation("h", "h", _HOLDING),
    "rework_holding_cost": Notation("h1", "h_{1}", _HOLDING),
    "buyer_holding_cost": Notation("h2", "h_{2}", _HOLDING),
    "backorder_cost": Notation("b", "b", _HOLDING),
    "setup_time": Notation("S", "S", _TIME),
    "max_shipment": Notation("M", "M", _QUANTITY),
    "T": Notation("T", "T", _TIME),
    "n": Notation("n", "n", _NUMBER),
}
SHARES = ("defect_rate", "scrap_rate", "scrap_share", "rework_failure")  # these lie from 0 to 1
OTHER_SPELLINGS = {"λ": "demand", "lam": "demand", "lamda": "demand", "θ": "scrap_share", "θ1": "rework_failure"}


def symbol(name: str) -> sympy.Symbol:
    """Return the positive symbol for a column or an abbreviation. It takes the paper's letter only when it is shown."""
    return sympy.Symbol(name, positive=True)


def symbol_from(name: str, least: float) -> sympy.Symbol:
    """Return the symbol for a quantity with this least value. SymPy takes Max(a, 0) for a, if a is positive."""
    if least < 0:
        return sympy.Symbol(name, real=True)
    return sympy.Symbol(name, nonnegative=True) if least == 0 else symbol(name)


T = symbol("T")
N = symbol("n")
Q = symbol("Q")


def notation_of(name: str) -> Notation:
    """Return how a name is written. One that the paper lacks is an abbreviation such as u1, or a variant's column."""
    if name in NOTATION:
        return NOTATION[name]
    letter, subscript = name[0], name[1:]
    if letter.isalpha() and not subscript:
        latex = letter
    elif letter.isalpha() and subscript.isdigit():
        latex = letter + "_{" + subscript + "}"
    else:  # \mathinner keeps a word apart from the factors beside it
        latex = r"\mathinner{\mathit{" + name.replace("_", r"\_") + "}}"
    return Notation(name, latex, units=None)


def in_order(symbols: Iterable[sympy.Symbol]) -> list[sympy.Symbol]:
    """Return the symbols that a key must explain, as `NOTATION` lists them. Any other is shown by its own name."""
    by_name = {entry.name: entry for entry in symbols}
    return [by_name[name] for name in NOTATION if name in by_name]
