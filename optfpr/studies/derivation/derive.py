"""Runs a described cycle on symbols, and tidies what comes out.

Formulas stay short by being written in a few abbreviations: u1, u2, ... for the share of the cycle that each phase
takes, u for their sum, and y for the share of a lot that comes out good.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from optfpr.cycle.algebra import Symbols
from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.data import Data
from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS, Stock, cycle_costs, defective_areas, unit_costs
from optfpr.cycle.parts import Value
from optfpr.cycle.shipped import Shipped
from optfpr.cycle.tracing import witnessed
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.wording import listing, printable
from optfpr.studies.derivation.notation import SHARES, N, T, symbol
from optfpr.studies.derivation.tidying import core_of, fraction, sides, tidy, without_implied

USUAL_SHIPMENTS = 3  # for a policy that needs n to be a number, and for telling its cases apart


@dataclass(frozen=True)
class Derivation:
    """Expressions may use the `abbreviations`; `in_columns` writes those out."""

    abbreviations: Mapping[sympy.Symbol, Expr]
    given: Mapping[str, Expr]  # the columns that stand for a number or for another column
    shipment_count: Expr  # n, or the number that it is
    lot_size: Expr
    phases: list[dict[str, Any]]
    shipments: list[dict[str, Expr]]
    areas: dict[str, Expr]
    levels: dict[str, Expr]
    costs: dict[str, dict[str, Expr]]  # by z1, z2 and z3, and then by kind
    conditions: list[tuple[Expr, Expr]]  # each is (smaller, larger)
    notes: list[str]

    def in_columns(self, expression: Expr) -> Expr:
        return _written_out(expression, self.abbreviations)

    def z(self, name: str) -> Expr:
        return self.in_columns(sympy.Add(*self.costs[name].values()))

    @property
    def cost(self) -> Expr:
        return self.z("z1") + self.z("z2") / T + self.z("z3") * T


def _written_out(expression: Expr, abbreviations: Mapping[sympy.Symbol, Expr]) -> Expr:
    for short, value in reversed(list(abbreviations.items())):  # each may use those before it
        expression = expression.xreplace({short: value})
    return expression


def derive(problem: Problem, from_table: bool) -> Derivation:
    """The table says which case of each maximum holds and, if `from_table`, which terms are zero."""
    fixed = not isinstance(problem.shipments, str)
    try:
        return _Deriver(problem, from_table, int(problem.shipments) if fixed else N).derivation([])
    except (InputError, TypeError):  # the policy counts its shipments one by one
        if fixed or problem.description.is_smooth:
            raise
    note = f"This policy needs n to be a number, so these formulas are for n = {USUAL_SHIPMENTS}. --shipments sets it."
    return _Deriver(problem, from_table, USUAL_SHIPMENTS).derivation([note])


class _Deriver:
    def __init__(self, problem: Problem, from_table: bool, n: Any) -> None:
        self.problem, self.products, self.from_table, self.n = problem, problem.products, from_table, n
        self.abbreviations: dict[sympy.Symbol, Expr] = {}
        self.given: dict[str, Expr] = {}
        table, self.count = self.products.data(), USUAL_SHIPMENTS if n is N else n
        # Cases that hold for the product with the fewest zeros hold for those with more, but not the other way round.
        filled = [
            (table[name] > 0) & ((table[name] < 1) | (name not in SHARES))
            for name in ("defect_rate", "scrap_share", "rework_failure", "short_share")
        ]
        self.product = int(np.argmax(np.sum(np.broadcast_arrays(*filled, self.products["demand"] > 0), axis=0)))

    def _column(self, name: str) -> Value:
        products = self.products
        if name == "short_share":
            holding, short = self._column("holding_cost"), symbol("backorder_cost")
            return holding / (holding + short) if np.isfinite(products["backorder_cost"][self.product]) else 0
        values = np.asarray(products.data()[name])
        if (
            name == "defect_rate"
            and "scrap_rate" in products.given
            and not np.isnan(products.given["scrap_rate"]).any()
        ):
            self.given[name] = symbol("scrap_rate")
        elif self.from_table and name == "rework_holding_cost" and name not in products.given:
            self.given[name] = self._column("holding_cost")
        elif self.from_table and (not values.any() or (name == "scrap_share" and np.all(values == 1))):
            self.given[name] = sympy.Integer(int(values.max()))
        return self.given.get(name, symbol(name))

    def _named(self, name: str, value: Value) -> Value:
        if name == "good_units":
            return symbol("demand") * T
        if name == "good_share":
            return self._abbreviated("y", 1 - self._simple(1 - self._plain(value)))
        if name.startswith("phase "):
            return self._abbreviated(f"u{len(self.shares) + 1}", self._simple(self._plain(value) / T)) * T
        return self._plain(value)

    def _abbreviated(self, name: str, value: Expr) -> Expr:
        if value.is_number:
            return value
        self.abbreviations[short := symbol(name)] = value
        return short

    def _plain(self, value: Value) -> Expr:
        """With fractions for decimals, and each abs() on the side that the product is on."""
        exact = sympy.sympify(value, strict=True)
        exact = exact.xreplace({number: fraction(number) for number in exact.atoms(sympy.Float)})
        return exact.replace(sympy.Abs, self._side)

    def _side(self, inside: Expr) -> Expr:
        side = inside if self._values(inside)[self.product] >= 0 else -inside
        self.algebra.assumed.append((("abs",), side, 0))
        return side

    def _written_out(self, expression: Expr) -> Expr:
        return _written_out(expression, self.abbreviations)

    def _values(self, expression: Expr) -> np.ndarray:
        """For each product of the table, at T = 1."""
        written, table = self._written_out(expression).xreplace({T: 1, N: self.count}), self.products.data()
        names = list(sympy.sympify(written).free_symbols)
        columns = (table["defect_rate" if name.name == "scrap_rate" else name.name] for name in names)
        with np.errstate(all="ignore"):
            return np.broadcast_to(sympy.lambdify(names, written, dummify=True)(*columns), len(self.products))

    def _simple(self, value: Value) -> Expr:
        return self._shortest(self._plain(value), tidy)

    def _shortest(self, plain: Expr, tidy: Callable[[Expr], Expr]) -> Expr:
        """With or without u."""
        whole = symbol("u")
        if whole not in self.abbreviations or not plain.has(last := self.shares[-1]):
            return tidy(plain)
        return min(tidy(plain.xreplace({last: whole - sum(self.shares[:-1])})), tidy(plain), key=sympy.count_ops)

    @property
    def shares(self) -> list[sympy.Symbol]:
        return [short for short in self.abbreviations if short.name[1:].isdigit()]

    @cached_property
    def algebra(self) -> Symbols:
        shape = 1, len(self.products)
        return Symbols(
            witnessed(self.problem.description, self.products.data(), self.count, shape), self.product, self._named
        )

    def derivation(self, notes: list[str]) -> Derivation:
        description = self.problem.description
        cycle = description.cycle(Data(self._column, self.products.data(), self.algebra), T)
        if len(self.shares) > 1:
            self._abbreviated("u", sum(self.shares))
        stock, simple = description.stock(cycle, self.n), self._simple
        timed, defective = cycle_costs(stock), defective_areas(cycle)
        costs = {
            "z1": unit_costs(cycle),
            "z2": {kind: timed[kind] * T for kind in FIXED_COSTS},
            "z3": {kind: timed.get(kind, 0) / T for kind in HOLDING_COSTS},
        }
        areas = {
            "good stock at the plant": stock.plant_area,
            "backlog": stock.short_area,
            "the buyer's stock": stock.buyer_area,
        }
        for phase, area in zip(cycle.phases, defective, strict=True):
            areas[f"defective stock in {phase.name}"] = areas.get(f"defective stock in {phase.name}", 0) + area
        levels = {"the buyer's opening stock": stock.buyer_opening, "the largest backlog": stock.backlog}
        lot = self._plain(cycle.lot_size)

        def of_the_lot(value: Value) -> Expr:
            return simple(self._plain(value) / lot) * symbol("Q")

        def kept(parts: Mapping[str, Value]) -> dict[str, Expr]:
            return {name: short for name, value in parts.items() if (short := simple(value)) != 0}

        phases = [
            {"name": phase.name, "time": simple(phase.time), "on_machine": phase.on_machine}
            | {name: of_the_lot(getattr(phase, name)) for name in ("good", "defective", "cost")}
            for phase in cycle.phases
        ]
        shipments = [{name: simple(value) for name, value in vars(series).items()} for series in stock.listed]
        tidied, areas, levels = {z: kept(kinds) for z, kinds in costs.items()}, kept(areas), kept(levels)
        conditions = self._conditions(stock)
        return Derivation(
            abbreviations=dict(self.abbreviations),
            given=self.given,
            shipment_count=sympy.sympify(self.n),
            lot_size=lot,
            phases=[
                phase for phase in phases if any(phase[name] != 0 for name in ("time", "good", "defective", "cost"))
            ],
            shipments=shipments,
            areas=areas,
            levels=levels,
            costs=tidied,
            conditions=[sides(self._shortest(condition, sympy.expand)) for condition in conditions],
            notes=[*notes, *self._other_cases(conditions)],
        )

    def _conditions(self, stock: Stock) -> list[Expr]:
        """What must not be negative: for the cycle to be possible, and for its cases to be the ones taken."""
        cycle = stock.cycle
        margins = [1 - condition.strain(cycle) for condition in conditions_of(self.problem.description)]
        if isinstance(stock, Shipped) and not self.problem.description.is_smooth:
            margins += [
                before - shipment.units for before, shipment in zip(stock.before_early, stock.early, strict=True)
            ]
            margins.append(T - stock.shipments[-1].last_time)
        margins += [larger - smaller for _, larger, smaller in list(self.algebra.assumed)]
        cores = (core_of(self._plain(margin).xreplace({T: 1}), self._written_out) for margin in margins)
        return without_implied(list(dict.fromkeys(core for core in cores if core is not None)), self._written_out)

    def _other_cases(self, conditions: list[Expr]) -> Iterator[str]:
        names, others = self.products.names, np.zeros(len(self.products), bool)
        for condition in conditions:
            size = sum(np.abs(self._values(term)) for term in sympy.Add.make_args(sympy.expand(condition)))
            others |= self._values(condition) < -1e-9 * size
        short = np.isfinite(self.products["backorder_cost"])
        if (others := others | (short != short[self.product])).any():
            yield (
                f"These formulas are for {printable(names[self.product], 40)}. Other cases apply to "
                f"{listing(names[others].tolist())}; derive those from a table of their own."
            )
