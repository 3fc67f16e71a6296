"""One product of a table in SymPy symbols: what a description is given, and the abbreviations for what it makes.

Formulas stay short by being written in a few abbreviations: u1, u2, ... for the share of the cycle that each phase
takes, u for their sum, and y for the share of a lot that comes out good. The times that are not in proportion to the
cycle are t1, t2, ...
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from optfpr.cycle.algebra import Symbols
from optfpr.cycle.data import Data
from optfpr.cycle.decisions import continuous, listed
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.cycle.tracing import record_cases
from optfpr.domain.columns import CLAIMABLE_COLUMNS, EFFICIENCY_APPLIES_TO
from optfpr.domain.products import Products
from optfpr.studies.derivation.decimals import in_fractions, without_decimals
from optfpr.studies.derivation.evaluation import value_of
from optfpr.studies.derivation.factoring import factored
from optfpr.studies.derivation.kinks import resolved, with_scale_outside
from optfpr.studies.derivation.lot_equation import easy_solutions
from optfpr.studies.derivation.notation import SHARES, N, Q, T, symbol, symbol_from
from optfpr.studies.derivation.tidying import tidy
from optfpr.studies.derivation.trial import Trial

_ALL_PHASES = symbol("u")
_GOOD_SHARE = symbol("y")


def written_out(expression: Expr, abbreviations: Mapping[sympy.Symbol, Expr]) -> Expr:
    """Return an expression with each abbreviation replaced by what it stands for."""
    in_columns: dict[sympy.Symbol, Expr] = {}
    for short, value in abbreviations.items():  # each may use those before it
        in_columns[short] = value.xreplace(in_columns)
    return expression.xreplace(in_columns)


class SymbolicProduct:
    """Runs a problem's process on symbols, in the cases that the table's most general product takes.

    Args:
        description: the process and the policy.
        trial: has the table, and the numbers that n, T and the decisions have wherever the cases are told apart.
        from_table: whether the table is the user's, so that a column which is all 0 drops out of the formulas.

    Attributes:
        position: of that product in the table.
        setting: its value of each listed decision. Those are numbers in the formulas.
        open_decisions: the continuous decisions, by their symbols.
        given: the columns met so far that stand for a number or for another column.
        abbreviations: those made so far, each with what it stands for.
        good_units_of_lot: as a formula in Q, if the lot is left as the Q at which they are λT. Otherwise it is None.
    """

    def __init__(self, description: Description, trial: Trial, from_table: bool) -> None:
        self.position = _most_general_product(trial.products)
        self.setting = {
            decision.name: decision.as_listed(trial.products.choices.decisions[decision.name][self.position])
            for decision in listed(description.decisions)
        }
        self.open_decisions = {
            symbol_from(decision.name, decision.low): decision for decision in continuous(description.decisions)
        }
        self.given: dict[str, Expr] = {}
        self.abbreviations: dict[sympy.Symbol, Expr] = {}
        self.good_units_of_lot: Expr | None = None

        description = replace(description, decisions=())  # the data has them, as numbers or as symbols
        self._description = in_fractions(description)
        self._products = trial.products.settled(self.setting)
        self._from_table = from_table
        self._shipments = trial.shipments
        self._phase_shares: list[sympy.Symbol] = []  # u1, u2, ...
        self._phase_times: list[Expr] = []  # those that are no share of the cycle

        numbers = self._products.data().but(**self.setting)
        with np.errstate(all="ignore"):
            recorder = record_cases(description, numbers, trial.shipments, shape=(1, len(self._products)))
        self._trial_cycle: Cycle = recorder.stock.cycle
        self.algebra = Symbols(recorder, self.position, self._named)

    def cycle(self) -> Cycle:
        """Run the process for a cycle of length T. This makes the abbreviations, so it is done once."""
        decisions = {name.name: name for name in self.open_decisions} | self.setting
        data = Data(self._column, self._products.data(), self.algebra, **decisions)
        cycle = self._description.cycle(data, T, self._lot_size(data))
        if len(self._phase_shares) > 1 and not self._phase_times:
            self._abbreviated(_ALL_PHASES.name, sum(self._phase_shares))
        return cycle

    def _lot_size(self, data: Data) -> Expr:
        """Return the lot that gives λT good units. If the yield varies, that is Q, solved for where it can be."""
        demanded = symbol("demand") * T
        good_units = self.exact(sum(phase.good for phase in self._description.process(data, Q)))
        good_share = factored(good_units / Q)
        if not good_share.has(Q):
            lost_share = self.tidied(1 - good_share)
            return demanded / self._abbreviated(_GOOD_SHARE.name, 1 - lost_share)

        good_units = min(good_units, tidy(good_units), key=sympy.count_ops)
        for solution in easy_solutions(good_units, demanded):
            solved, recorded = self.evaluated([solution, Q])[:, self.position]
            if np.isclose(solved, recorded, rtol=1e-6):
                self.abbreviations[Q] = tidy(solution)
                return Q
        self.good_units_of_lot = good_units
        return Q

    def stock(self, cycle: Cycle, n: Value) -> Stock:
        """Return the stock curves of the cycle with n shipments, where n is a number or the symbol."""
        return self._description.stock(self._balanced(cycle), n)

    def _balanced(self, cycle: Cycle) -> Cycle:
        """Return the cycle in which the last phase to change the good stock makes just what the others leave of λT.

        That is so anyway, but y or Q hides it. A stock curve that did not visibly close would leave terms in every area
        that cancel only once y is written out, and that make a backlog's formulas many times as long.
        """
        if _GOOD_SHARE not in self.abbreviations and cycle.lot_size != Q:
            return cycle
        *earlier, last = (number for number, phase in enumerate(cycle.phases) if self.exact(phase.good) != 0)
        remainder = cycle.good_units - sum(cycle.phases[number].good for number in earlier)
        balanced = copy(cycle)
        balanced.phases = list(cycle.phases)
        balanced.phases[last] = replace(cycle.phases[last], good=remainder)
        return balanced

    def safety_stock_cost(self) -> Value:
        """Return the cost per unit time of holding the table's safety stock, which is 0 if it has none."""
        if not self._products.has_column("safety_stock"):
            return 0
        return self._column("holding_cost") * self._column("safety_stock")

    def _column(self, name: str) -> Value:
        """Return what stands for a column in the formulas. That is its own symbol, unless the table settles it."""
        if name == "short_share":
            return self._short_share()
        if name in EFFICIENCY_APPLIES_TO and self._products.has_column("efficiency"):
            return self._column("efficiency") * symbol(name)
        settled = self._settled_value(name)
        if settled is not None:
            self.given[name] = settled
            return settled
        if name in self._products.own_columns:
            return symbol_from(name, least=np.min(self._products[name]))
        return symbol(name)

    def _short_share(self) -> Value:
        """Return the best share of the cycle to be short for: h/(h + b) with backorders, and otherwise 0."""
        holding_cost = self._column("holding_cost")
        if not np.isfinite(self._products["backorder_cost"][self.position]):
            return 0
        return holding_cost / (holding_cost + symbol("backorder_cost"))

    def _settled_value(self, name: str) -> Expr | None:
        """Return the number or the other column that a column is for all the products, or None if there is none."""
        table = self._products.given
        if name == "defect_rate" and "scrap_rate" in table and not np.isnan(table["scrap_rate"]).any():
            return symbol("scrap_rate")
        values = np.asarray(self._numbers_of(name))
        if not self._from_table:
            return None
        if name == "rework_holding_cost" and name not in table:
            return self._column("holding_cost")
        if not values.any():
            return sympy.Integer(0)
        is_built_in_share = name in ("scrap_share", "efficiency") and self._products.has_column(name)
        if is_built_in_share and np.all(values == 1):
            return sympy.Integer(1)
        return None

    def _named(self, name: str, value: Value) -> Value:
        """Return what stands for a quantity that the cycle names. For the time of a phase that is an abbreviation."""
        if name == "good_units":  # the lot is chosen to make this so
            return symbol("demand") * T
        if name.startswith("phase "):
            return self._phase_time(self.exact(value))
        return self.exact(value)

    def _phase_time(self, time: Expr) -> Expr:
        """Return the time of a phase as u1·T if it is a fixed share of the cycle, and otherwise as t1."""
        number = len(self._phase_shares) + len(self._phase_times) + 1
        share_of_cycle = self.tidied(time / T)
        if share_of_cycle.has(T, Q):
            short = time if time.is_Symbol else self._abbreviated(f"t{number}", self.tidied(time))
            self._phase_times.append(short)
            return short
        short = self._abbreviated(f"u{number}", share_of_cycle)
        if short in self.abbreviations:
            self._phase_shares.append(short)
        return short * T

    def _abbreviated(self, name: str, value: Expr) -> Expr:
        """Return a new symbol that stands for a value, unless the value is a number or the variant uses that name."""
        if value.is_number or name in list(self._products.data()):
            return value
        short = symbol(name)
        self.abbreviations[short] = value
        return short

    def exact(self, value: Value) -> Expr:
        """Return a value with fractions for its decimals, and without the kinks that the table alone settles."""
        expression = without_decimals(sympy.sympify(value, strict=True))
        for scale in (T, Q):
            expression = with_scale_outside(expression, scale)
        return resolved(expression, self._assumed_side)

    def depends_on_choices(self, expression: Expr) -> bool:
        """Return whether an expression changes with the length of the cycle or with a continuous decision."""
        return bool(self.in_columns(expression).has(T, Q, *self.open_decisions))

    def _assumed_side(self, margin: Expr) -> bool | None:
        """Return whether a margin is at least 0, and assume so from here on. None says that a plan may change it."""
        if self.depends_on_choices(margin):
            return None
        is_not_negative = bool(self.evaluated([margin])[0, self.position] >= 0)
        self.algebra.assumed.append((("kink",), margin if is_not_negative else -margin, 0))
        return is_not_negative

    def tidied(self, value: Value) -> Expr:
        """Return a value in the shortest form that is found for it."""
        return self.shortest(self.exact(value), tidy)

    def shortest(self, expression: Expr, arrange: Callable[[Expr], Expr]) -> Expr:
        """Arrange an expression as it is, and also with u in place of the last phase's share. Return the shorter."""
        if _ALL_PHASES not in self.abbreviations or not expression.has(self._phase_shares[-1]):
            return arrange(expression)
        *earlier_shares, last_share = self._phase_shares
        with_u = expression.xreplace({last_share: _ALL_PHASES - sum(earlier_shares)})
        return min(arrange(with_u), arrange(expression), key=sympy.count_ops)

    def in_columns(self, expression: Expr) -> Expr:
        """Return an expression without abbreviations."""
        return written_out(expression, self.abbreviations)

    def evaluated(self, expressions: Sequence[Expr]) -> np.ndarray:
        """Return the values in the trial, with a row for each expression and a column for each product of the table."""
        with np.errstate(all="ignore"):
            rows = [value_of(expression, self._value_of_symbol) for expression in expressions]
        return np.array([np.broadcast_to(row, len(self._products)) for row in rows])

    def _value_of_symbol(self, name: sympy.Symbol) -> Value:
        """Return the numbers that a symbol stands for in the trial."""
        if name == Q:
            return self._trial_cycle.lot_size
        if name in self.abbreviations:
            return value_of(self.abbreviations[name], self._value_of_symbol)
        if name == T:
            return self._trial_cycle.length
        if name == N:
            return float(self._shipments)
        return self._numbers_of(name.name)

    def _numbers_of(self, name: str) -> Value:
        """Return the table's numbers for the symbol of a column. The rates are those before the efficiency."""
        if name in EFFICIENCY_APPLIES_TO or (name in CLAIMABLE_COLUMNS and self._products.has_column(name)):
            return self._products[name]
        if name == "scrap_rate":
            return self._products.data()["defect_rate"]
        return self._products.data()[name]


def _most_general_product(products: Products) -> int:
    """Return the position of the product with the fewest shares that are 0 or 1.

    Cases that hold for that product hold for those with more such shares, but not the other way round.
    """
    data = products.data()
    open_shares = np.zeros(len(products), int)
    for name in ("defect_rate", "scrap_share", "rework_failure", "short_share"):
        is_open = data[name] > 0
        if name in SHARES:
            is_open &= data[name] < 1
        open_shares += is_open
    return int(np.argmax(open_shares))
