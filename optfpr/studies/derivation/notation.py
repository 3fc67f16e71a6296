"""The paper's symbols for the columns, and the units of each."""

from collections.abc import Iterable
from typing import NamedTuple

import sympy


class Notation(NamedTuple):
    text: str
    latex: str
    units: tuple[int, int, int] | None  # the powers of money, of units of product and of time


_RATE, _PRICE, _HOLDING, _MONEY, _NUMBER = (0, 1, -1), (1, -1, 0), (1, -1, -1), (1, 0, 0), (0, 0, 0)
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
    "setup_time": Notation("S", "S", (0, 0, 1)),
    "max_shipment": Notation("M", "M", (0, 1, 0)),
    "T": Notation("T", "T", (0, 0, 1)),
    "n": Notation("n", "n", _NUMBER),
}
SHARES = ("defect_rate", "scrap_rate", "scrap_share", "rework_failure")
OTHER_SPELLINGS = {"λ": "demand", "lam": "demand", "lamda": "demand", "θ": "scrap_share", "θ1": "rework_failure"}


def symbol(name: str) -> sympy.Symbol:
    """Symbols carry the columns' names, and take the paper's only when they are shown."""
    return sympy.Symbol(name, positive=True)


T, N = symbol("T"), symbol("n")


def notation_of(name: str) -> Notation:
    """Any other name is a variant's own column, or an abbreviation such as u1."""
    if name in NOTATION:
        return NOTATION[name]
    if name[0].isalpha() and (name[1:].isdigit() or not name[1:]):
        return Notation(name, f"{name[0]}_{{{name[1:]}}}" if name[1:] else name, None)
    return Notation(name, r"\mathit{" + name.replace("_", r"\_") + "}", None)


def in_order(symbols: Iterable[sympy.Symbol]) -> list[sympy.Symbol]:
    known = list(NOTATION)
    return sorted(symbols, key=lambda s: (known.index(s.name) if s.name in known else len(known), s.name))
