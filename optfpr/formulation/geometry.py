"""The described cycle as Expressions: Eqs. (1) to (13), for the built-in one.

The equations themselves are in cycle/. Here the description is run on the model's components, once for each product.
Each quantity that it names becomes a component, and whatever is made of it refers to that component.

A user's policy can only be asked about one n at a time. It is then run once for each n, and the results are weighted by
the binaries that choose n.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from optfpr.costs.kinds import product_costs
from optfpr.cycle.algebra import CaseRecorder, Symbols
from optfpr.cycle.continuous_issuing import ContinuousIssuing
from optfpr.cycle.data import Data
from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS, Stock
from optfpr.cycle.parts import Value, times, total
from optfpr.cycle.tracing import record_cases
from optfpr.domain.backlog import backlog_ahead
from optfpr.domain.defects import quadrature
from optfpr.domain.problem import Problem
from optfpr.formulation.decisions import shipment_choices
from optfpr.formulation.inputs import at_defect_rate, data_of
from optfpr.formulation.quantities import Quantities
from optfpr.limits.limit import ModelLot

# Within their conditions the built-in cycles always take the cases that this product does, whatever becomes a decision.
# Its other columns are all 0.1.
_TYPICAL_PRODUCT = {"demand": 1.0, "production_rate": 10.0, "rework_rate": 5.0, "short_share": 0}
_TYPICAL_N = 3  # stands for an n that is a variable
_SHARES_TRIED = 9  # the cases are recorded at so many outsourced shares, from the least to the most
_AT_THE_MEAN = -1  # in place of a quadrature node's number


def add_geometry(
    model: pyo.ConcreteModel, problem: Problem, with_peaks: bool
) -> tuple[dict[str, dict[str, Value]], Mapping[str, ModelLot]]:
    """Add each product's times and stock levels. Return its costs by kind, and its lot for the limits to constrain."""
    builder = _CycleBuilder(model, problem, with_peaks)
    for p in model.products:
        builder.quantities.define(p, "made_demand", model.demand[p] * (1 - model.outsourced_share[p]))
    costs = {}
    lots = {}
    for position, p in enumerate(model.products):
        costs[p], lots[p] = builder.add_product(position)
    return costs, lots


class _Lot:
    """One product's stock curves for each n that the model may choose, with the weight that picks that n.

    It is the `ModelLot` that the limits are given.
    """

    def __init__(
        self, problem: Problem, quantities: Quantities, p: str, stocks: list[Stock], weights: list[Value]
    ) -> None:
        self.problem = problem
        self.product = p
        self.stocks = stocks
        self._quantities = quantities
        self._weights = weights

    def __getitem__(self, name: str) -> Value:
        if name == "peak_stock" and not self._quantities.is_defined(self.product, name):  # it is added on demand
            self._quantities.define(self.product, name, self.of(lambda stock: stock.peak))
        return self._quantities.model.component(name)[self.product]

    def chosen(self, values: list[Value]) -> Value:
        """Combine one value for each n into the value for the n that is picked."""
        return total(times(weight, value) for weight, value in zip(self._weights, values, strict=True))

    def of(self, measure: Callable[[Stock], Value]) -> Value:
        """Return a measure of the stock curves, for the n that is picked."""
        return self.chosen([measure(stock) for stock in self.stocks])

    @property
    def safety_stock(self) -> Value:
        """The table's safety stock, or 0."""
        return self["safety_stock"] if self.problem.products.has_column("safety_stock") else 0


class _Expectation(NamedTuple):
    """What the problem's formula gives for one product and one n."""

    costs: dict[str, Value]  # per unit time, by kind
    machine_time: Value


class _Cases:
    """Says which case each maximum and ramp of a description takes in the model; see cycle/algebra.py."""

    def __init__(self, problem: Problem, defect_rates: list[np.ndarray]) -> None:
        """`defect_rates` are those of the quadrature nodes."""
        self._problem = problem
        self._defect_rates = defect_rates
        trials = _SHARES_TRIED if problem.outsource else 1
        least = problem.least_outsourced
        self._shares_tried = least + np.linspace(0, 1, trials)[:, None] * (problem.most_outsourced - least)
        self._backlog = backlog_ahead(problem, problem.products, self._shares_tried)
        self._recorded: Callable[[int, int], CaseRecorder] = cache(self._record)
        is_built_in = problem.description.is_built_in
        self._all_are_typical = is_built_in and not problem.products.has_backorders
        # These steps may change their case along with the decisions, so they are written to hold in every case.
        self._in_full = ("peak",) if is_built_in else ("peak", "opening", "ready", "largest")

    def symbols(
        self, position: int, n: Value, node: int, name: Callable[[str, Value], Value] | None, follows_stock: bool
    ) -> Symbols:
        """Return the algebra for one product at one quadrature node. The last two arguments are those of `Symbols`."""
        if self._problem.description.is_smooth:
            n = _TYPICAL_N
        if self._all_are_typical:
            return Symbols(self._recorded(_AT_THE_MEAN, n), 0, name, self._in_full, follows_stock)
        return Symbols(self._recorded(node, n), position, name, self._in_full, follows_stock)

    def _record(self, node: int, n: int) -> CaseRecorder:
        """Run the description on the typical product, or else on the table over the range of outsourced shares."""
        problem = self._problem
        if self._all_are_typical:
            typical = Data(lambda column: _TYPICAL_PRODUCT.get(column, 0.1), ())
            return record_cases(problem.description, typical, n, shape=(1, 1))
        shares = self._shares_tried
        defects = None if node == _AT_THE_MEAN else self._defect_rates[node]
        data = problem.products.data(shares, defects).with_backlog(self._backlog)
        return record_cases(problem.description, data, n, shape=(len(shares), len(problem.products)))


class _CycleBuilder:
    """Runs the description on the model's components, one product after another."""

    def __init__(self, model: pyo.ConcreteModel, problem: Problem, with_peaks: bool) -> None:
        self.quantities = Quantities(model, problem)
        self._model = model
        self._problem = problem
        self._description = problem.description
        self._with_peaks = with_peaks
        # Formula `exact` averages over a quadrature rule. Its rates and weights are by node, and then by product.
        nodes = list(quadrature(problem.products)) if problem.formula == "exact" and problem.products.varies else []
        self._node_rates = [rates for rates, _ in nodes]
        self._node_weights = [weights for _, weights in nodes]
        self._cases = _Cases(problem, self._node_rates)

    def add_product(self, position: int) -> tuple[dict[str, Value], _Lot]:
        """Add one product's entries of the components, and return its costs by kind and its lot."""
        p = self._problem.products.names[position]
        choices = shipment_choices(self._model, self._problem, p)
        stocks = [self._named_stock(position, choice.n, is_only_n=len(choices) == 1) for choice in choices]
        lot = _Lot(self._problem, self.quantities, p, stocks, [choice.weight for choice in choices])
        self._add_standard_quantities(lot)

        by_n = [self._expectation(position, stock, choice.n) for stock, choice in zip(stocks, choices, strict=True)]
        # n changes only the costs in z2 and z3. All the rest can be taken from the first n.
        self.quantities.define(p, "machine_time", by_n[0].machine_time)
        costs = dict(by_n[0].costs)
        for kind in costs:
            if kind in FIXED_COSTS or kind in HOLDING_COSTS:
                costs[kind] = lot.chosen([expectation.costs[kind] for expectation in by_n])
        return costs, lot

    def _named_stock(self, position: int, n: Value, is_only_n: bool) -> Stock:
        """Return a product's stock curves at its mean defect rate, and make components of the named quantities.

        What the policy names depends on n, so it becomes a component only if the product has no other n. What the
        process names is the same for every n, and so is t3, which the policy may be the first to ask for.
        """
        p = self._problem.products.names[position]
        process_is_done = False

        def name(label: str, value: Value) -> Value:
            may_depend_on_n = process_is_done and label != "delivery_time"
            if may_depend_on_n and not is_only_n:
                return value
            return self.quantities.define(p, label, value)

        algebra = self._cases.symbols(position, n, _AT_THE_MEAN, name, follows_stock=is_only_n)
        data = data_of(self._model, self._problem.products, position, algebra)
        cycle = self._description.cycle(data, self._model.cycle_time)
        process_is_done = True
        return self._description.stock(cycle, n)

    def _unnamed_stock(self, position: int, n: Value, node: int) -> Stock:
        """Return a product's stock curves at one quadrature node, written in the inputs and the decisions alone."""
        products = self._problem.products
        algebra = self._cases.symbols(position, n, node, name=None, follows_stock=False)
        data = data_of(self._model, products, position, algebra)
        mean = products["defect_rate"][position]
        if node != _AT_THE_MEAN and mean:
            data = at_defect_rate(data, self._node_rates[node][position], mean)
        cycle = self._description.cycle(data, self._model.cycle_time)
        return self._description.stock(cycle, n)

    def _add_standard_quantities(self, lot: _Lot) -> None:
        """Add the components that every model has, where the description has not named them."""
        p = lot.product
        define = self.quantities.define
        cycle = lot.stocks[0].cycle
        if self._with_peaks:
            define(p, "peak_stock", lot.of(lambda stock: stock.peak))
        _ = cycle.rest  # asking for it defines `delivery_time`
        if len(lot.stocks) > 1:
            define(p, "stock_after_run", lot.of(lambda stock: stock.levels[0]))
            define(p, "stock_after_rework", lot.of(lambda stock: stock.levels[-1]))
        ships_equal_parts = self._description.is_smooth and self._description.ships
        if not ships_equal_parts:
            define(p, "shipment_size", lot.of(lambda stock: stock.largest))
        defaults = {"production_time": 0, "rework_time": 0, "defective_units": cycle.phases[0].defective}
        for name, value in defaults.items():
            if not self.quantities.is_defined(p, name):
                define(p, name, value)

    def _expectation(self, position: int, stock: Stock, n: Value) -> _Expectation:
        """Return a product's costs and machine time, given its named stock curves.

        Formula `exact` writes E[f(x)] as f(mean) + Σ weight·f(node) − f(mean). Only the first term is made of the named
        quantities, so that the costs still follow those components if they are changed.
        """
        costs = product_costs(self._problem, stock, n)
        machine_time = stock.cycle.machine_time
        if not self._node_weights:
            return _Expectation(costs, machine_time)

        weights = {node: float(by_product[position]) for node, by_product in enumerate(self._node_weights)}
        weights[_AT_THE_MEAN] = -1.0
        outcomes = {node: self._unnamed_stock(position, n, node) for node, weight in weights.items() if weight}
        for node, outcome in outcomes.items():
            weight = weights[node]
            for kind, cost in product_costs(self._problem, outcome, n).items():
                costs[kind] = total([costs[kind], times(weight, cost)])
            machine_time = machine_time + weight * outcome.cycle.machine_time
        if stock.cycle.data.planned_backlog is not None:
            del outcomes[_AT_THE_MEAN]
            self._add_best_backlog(position, [(weights[node], outcome) for node, outcome in outcomes.items()])
        return _Expectation(costs, machine_time)

    def _add_best_backlog(self, position: int, outcomes: list[tuple[float, Stock]]) -> None:
        """Tie `backlog_share[p]` to the level at which the expected time short is h/(h + b) of the cycle."""
        p = self._problem.products.names[position]
        time_short: Value = 0
        for chance, stock in outcomes:
            assert isinstance(stock, ContinuousIssuing)
            time_short = time_short + chance * stock.time_short
        short_share = outcomes[0][1].cycle.data["short_share"]
        excess = time_short / self._model.cycle_time - short_share
        # The variable starts at its best level. The excess is 0 there, unless a flat piece of a curve makes it jump.
        self._model.best_backlog[p] = excess == pyo.value(excess)
