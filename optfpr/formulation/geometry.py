"""The described cycle as Expressions: Eqs. (1) to (13), for the built-in one.

The equations themselves are in cycle/. Here the description is run on the model's components, once for each product.
Each quantity that it names becomes a component, and whatever is made of it refers to that component.

A user's function can only be asked about one n, and one setting of the listed decisions, at a time. It is then run once
for each, and the results are weighted by the binaries that choose among them.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pyomo.environ as pyo

from optfpr.costs.kinds import product_costs
from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.continuous_issuing import ContinuousIssuing
from optfpr.cycle.data import Data
from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS, Stock
from optfpr.cycle.parts import Value, times, total
from optfpr.cycle.rules import Rule, whole_lots
from optfpr.domain.defects import quadrature
from optfpr.domain.problem import Problem
from optfpr.formulation.cases import AT_THE_MEAN, Cases
from optfpr.formulation.decisions import ShipmentChoice, shipment_choices
from optfpr.formulation.inputs import at_defect_rate, data_of
from optfpr.formulation.limits import has_own_conditions
from optfpr.formulation.own_decisions import SettingChoice, setting_choices, unknown_lot
from optfpr.formulation.quantities import Quantities
from optfpr.limits.limit import ModelLot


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
    """One product's stock curves for each setting and n that the model may choose, with the weight that picks it.

    It is the `ModelLot` that the limits are given.
    """

    def __init__(
        self, problem: Problem, quantities: Quantities, position: int, stocks: list[Stock], weights: list[Value]
    ) -> None:
        self.problem = problem
        self.position = position
        self.product = problem.products.names[position]
        self.stocks = stocks
        self._quantities = quantities
        self._weights = weights

    def __getitem__(self, name: str) -> Value:
        if name == "peak_stock" and not self._quantities.is_defined(self.product, name):  # it is added on demand
            self._quantities.define(self.product, name, self.of(lambda stock: stock.peak))
        return self._quantities.model.component(name)[self.product]

    def chosen(self, values: list[Value]) -> Value:
        """Combine one value for each choice into the value for the one that is picked."""
        return total(times(weight, value) for weight, value in zip(self._weights, values, strict=True))

    def of(self, measure: Callable[[Stock], Value]) -> Value:
        """Return a measure of the stock curves, for the choice that is picked."""
        return self.chosen([measure(stock) for stock in self.stocks])

    @property
    def safety_stock(self) -> Value:
        """The table's safety stock, or 0."""
        return self["safety_stock"] if self.problem.products.has_column("safety_stock") else 0


class _Expectation(NamedTuple):
    """What the problem's formula gives for one product and one n."""

    costs: dict[str, Value]  # per unit time, by kind
    machine_time: Value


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
        self._cases = Cases(problem, self._node_rates)
        self._unknown_lots: dict[tuple[int, int, int], Value] = {}  # by product, setting and node

    def add_product(self, position: int) -> tuple[dict[str, Value], _Lot]:
        """Add one product's entries of the components, and return its costs by kind and its lot."""
        p = self._problem.products.names[position]
        settings = setting_choices(self._model, self._problem, position)
        counts = shipment_choices(self._model, self._problem, p)
        stocks = []
        weights = []
        costs: dict[str, Value] = {}
        machine_time: Value = 0
        for setting in settings:
            by_n = [
                self._stock_at_the_mean(position, setting, choice.n, len(settings), len(counts)) for choice in counts
            ]
            stocks += by_n
            weights += [times(setting.weight, choice.weight) for choice in counts]
            self._add_rules(position, setting, counts, by_n)
            in_this_setting = self._for_chosen_n(position, setting, counts, by_n)
            machine_time = total([machine_time, times(setting.weight, in_this_setting.machine_time)])
            for kind, cost in in_this_setting.costs.items():
                costs[kind] = total([costs.get(kind, 0), times(setting.weight, cost)])

        lot = _Lot(self._problem, self.quantities, position, stocks, weights)
        if len(settings) > 1:
            self._add_quantities_of_process(lot)
        self._add_standard_quantities(lot)
        self.quantities.define(p, "machine_time", machine_time)
        return costs, lot

    def _for_chosen_n(
        self, position: int, setting: SettingChoice, counts: list[ShipmentChoice], stocks: list[Stock]
    ) -> _Expectation:
        """Return a product's costs and machine time in one setting, given its stock curves for each n."""
        by_n = [self._expectation(position, setting, *pair) for pair in zip(stocks, counts, strict=True)]
        # n changes only the costs in z2 and z3. All the rest can be taken from the first n.
        costs = dict(by_n[0].costs)
        for kind in costs:
            if kind in FIXED_COSTS or kind in HOLDING_COSTS:
                weighted = zip(counts, by_n, strict=True)
                costs[kind] = total(times(choice.weight, expectation.costs[kind]) for choice, expectation in weighted)
        return _Expectation(costs, by_n[0].machine_time)

    def _stock_at_the_mean(self, position: int, setting: SettingChoice, n: Value, settings: int, counts: int) -> Stock:
        """Return a product's stock curves at its mean defect rate, and make components of the named quantities.

        A quantity becomes a component only if it is the same in all of the product's so many `settings` and `counts`.
        What the process names is the same for every n, and so is t3, which the policy may be the first to ask for.
        """
        if settings > 1:
            return self._unnamed_stock(position, setting, n, AT_THE_MEAN)
        p = self._problem.products.names[position]
        process_is_done = False

        def name(label: str, value: Value) -> Value:
            may_depend_on_n = process_is_done and label != "delivery_time"
            if may_depend_on_n and counts > 1:
                return value
            return self.quantities.define(p, label, value, setting.number)

        follows_stock = counts == 1 and self._problem.products.buyers is None
        data = self._data(position, setting, n, AT_THE_MEAN, name=name, follows_stock=follows_stock)
        cycle = self._description.cycle(data, self._model.cycle_time)
        process_is_done = True
        return self._description.stock(cycle, n)

    def _unnamed_stock(self, position: int, setting: SettingChoice, n: Value, node: int) -> Stock:
        """Return a product's stock curves at one quadrature node, written in the inputs and the decisions alone."""
        data = self._data(position, setting, n, node)
        mean = self._problem.products["defect_rate"][position]
        if node != AT_THE_MEAN and mean:
            data = at_defect_rate(data, self._node_rates[node][position], mean)
        cycle = self._description.cycle(data, self._model.cycle_time)
        return self._description.stock(cycle, n)

    def _data(self, position: int, setting: SettingChoice, n: Value, node: int, **options: Value) -> Data:
        """Return what the description is given for one product. The `options` are those of `Symbols`."""

        def lot(demanded: Value, good_units: Callable[[Value], Value]) -> Value:
            key = position, setting.number, node
            if key not in self._unknown_lots:
                self._unknown_lots[key] = unknown_lot(self._model, demanded, good_units)
            return self._unknown_lots[key]

        algebra = self._cases.symbols(position, setting.number, n, node, unknown_lot=lot, **options)
        data = data_of(self._model, self._problem.products, position, algebra)
        return data.but(**setting.setting) if setting.setting else data

    def _add_rules(
        self, position: int, setting: SettingChoice, counts: list[ShipmentChoice], stocks: list[Stock]
    ) -> None:
        """Add `possible_cycle[p, k]`, for the rules that some choice would break. Each binds only if it is picked."""
        weighted: list[tuple[Value, Rule]] = []
        if has_own_conditions(self._problem):
            for condition in conditions_of(self._description):
                weighted.append((setting.weight, Rule(1 - condition.strain(stocks[0].cycle), condition.fault)))
        for choice, stock in zip(counts, stocks, strict=True):
            weight = times(setting.weight, choice.weight)
            weighted += [
                (weight, rule) for rule in self._cases.rules_at_risk(position, setting.number, choice.n, stock)
            ]

        model = self._model
        if weighted and not hasattr(model, "possible_cycle"):
            model.possible_cycle = pyo.Constraint(pyo.Any)
        for weight, rule in weighted:
            index = self._problem.products.names[position], len(model.possible_cycle)
            # A slack that is always 0 is then no tiny constraint, and one that is a plain number is still a constraint.
            model.possible_cycle[index] = (1, 1 + times(weight, rule.slack), None)

    def _add_quantities_of_process(self, lot: _Lot) -> None:
        """Add the process's components for the setting that is picked, where no single run could name them."""

        def rework_time(stock: Stock) -> Value:
            return total(phase.time for phase in stock.cycle.phases[1:] if phase.name == "rework")

        measures: dict[str, Callable[[Stock], Value]] = {
            "lot_size": lambda stock: stock.cycle.lot_size,
            "production_time": lambda stock: stock.cycle.phases[0].time,
            "rework_time": rework_time,
            "delivery_time": lambda stock: stock.cycle.rest,
            "defective_units": lambda stock: stock.cycle.phases[0].defective,
        }
        for name, measure in measures.items():
            self.quantities.define(lot.product, name, lot.of(measure))

    def _add_standard_quantities(self, lot: _Lot) -> None:
        """Add the components that every model has, where the description has not named them."""
        p = lot.product
        define = self.quantities.define
        cycle = lot.stocks[0].cycle
        if self._with_peaks:
            define(p, "peak_stock", lot.of(lambda stock: stock.peak))
        _ = cycle.rest  # asking for it defines `delivery_time`
        if len(lot.stocks) > 1 or self._problem.products.buyers is not None:
            define(p, "stock_after_run", lot.of(lambda stock: stock.levels[0]))
            define(p, "stock_after_rework", lot.of(lambda stock: stock.levels[-1]))
        for name, measure in self._shipment_sizes().items():
            if not self.quantities.is_defined(p, name) or not self._description.is_smooth:
                define(p, name, lot.of(measure))
        defaults = {"production_time": 0, "rework_time": 0, "defective_units": cycle.phases[0].defective}
        for name, value in defaults.items():
            if not self.quantities.is_defined(p, name):
                define(p, name, value)

    def _shipment_sizes(self) -> dict[str, Callable[[Stock], Value]]:
        """Return how to measure the sizes of shipments. With buyers, `shipment_size` is the largest to any of them."""
        description = self._description
        has_equal_parts = description.is_smooth and description.ships and self._problem.products.buyers is None
        sizes: dict[str, Callable[[Stock], Value]] = {
            "shipment_size": lambda stock: stock.listed[-1].units if has_equal_parts else stock.largest
        }
        if description.ships_early:
            sizes["early_shipment_size"] = lambda stock: whole_lots(stock)[0].listed[0].units
        return sizes

    def _expectation(self, position: int, setting: SettingChoice, stock: Stock, choice: ShipmentChoice) -> _Expectation:
        """Return a product's costs and machine time, given its named stock curves.

        Formula `exact` writes E[f(x)] as f(mean) + Σ weight·f(node) − f(mean). Only the first term is made of the named
        quantities, so that the costs still follow those components if they are changed.
        """
        n = choice.n
        costs = product_costs(self._problem, stock, n)
        machine_time = stock.cycle.machine_time
        if not self._node_weights:
            return _Expectation(costs, machine_time)

        weights = {node: float(by_product[position]) for node, by_product in enumerate(self._node_weights)}
        weights[AT_THE_MEAN] = -1.0
        outcomes = {node: self._unnamed_stock(position, setting, n, node) for node in weights if weights[node]}
        for node, outcome in outcomes.items():
            weight = weights[node]
            for kind, cost in product_costs(self._problem, outcome, n).items():
                costs[kind] = total([costs[kind], times(weight, cost)])
            machine_time = machine_time + weight * outcome.cycle.machine_time
        if stock.cycle.data.planned_backlog is not None:
            del outcomes[AT_THE_MEAN]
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
