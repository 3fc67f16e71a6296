"""The described cycle as Expressions: Eqs. (1) to (13), for the built-in one.

Each quantity that a description names becomes a component, and whatever is made of it refers to that component.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from optfpr.costs.kinds import product_costs
from optfpr.cycle.algebra import CaseRecorder, Symbols
from optfpr.cycle.data import Data
from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS, Stock
from optfpr.cycle.parts import Value, times, total
from optfpr.cycle.tracing import record_cases
from optfpr.domain.defects import quadrature
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.formulation.decisions import choices_of
from optfpr.formulation.inputs import data_of, inputs_of
from optfpr.limits.limit import ModelLot

# Within their conditions the built-in cycles always take the cases that this product does, whatever becomes a decision.
_TYPICAL = {"demand": 1.0, "production_rate": 10.0, "rework_rate": 5.0, "short_share": 0}
_AT_THE_MEAN = -1  # in place of a quadrature node's number


class Figures(NamedTuple):
    costs: dict[str, Value]
    machine_time: Value


def add_geometry(
    model: pyo.ConcreteModel, problem: Problem, peaks: bool
) -> tuple[dict[str, dict[str, Value]], Mapping[str, ModelLot]]:
    """Return each product's costs by kind, and its lot for the limits to constrain."""
    builder = _Builder(model, problem, peaks)
    for p in model.products:
        builder.component(p, "made_demand", model.demand[p] * (1 - model.outsourced_share[p]))
    costs = {p: builder.add_product(position, p) for position, p in enumerate(model.products)}
    return costs, builder.lots


class _Lot:
    """One product's stock curves for each n that the model may choose, with the weight that picks that n."""

    def __init__(self, builder: "_Builder", p: str, stocks: list[Stock], picks: list[Value]) -> None:
        self.problem = builder.problem
        self._builder = builder
        self._product = p
        self._stocks = stocks
        self._picks = picks

    def __getitem__(self, name: str) -> Value:
        if name == "peak_stock" and (name, self._product) not in self._builder.defined:
            self._builder.component(self._product, name, self.of(lambda stock: stock.peak))
        return self._builder.model.component(name)[self._product]

    def chosen(self, values: list[Value]) -> Value:
        """Combine one value for each n into the value for the n that is picked."""
        return total(times(pick, value) for pick, value in zip(self._picks, values, strict=True))

    def of(self, measure: Callable[[Stock], Value]) -> Value:
        return self.chosen([measure(stock) for stock in self._stocks])

    @property
    def safety_stock(self) -> Value:
        return self["safety_stock"] if self.problem.products.has_column("safety_stock") else 0


class _Builder:
    def __init__(self, model: pyo.ConcreteModel, problem: Problem, peaks: bool) -> None:
        self.model, self.problem, self.description, self.peaks = model, problem, problem.description, peaks
        self.nodes = (
            list(quadrature(problem.products)) if problem.formula == "exact" and problem.products.varies else []
        )
        self.typical = self.description.is_built_in and not problem.products.has_backorders
        self.in_full = ("peak",) if self.description.is_built_in else ("peak", "opening", "ready", "largest")
        self.witness: Callable[[int, int], CaseRecorder] = cache(self._witness)
        self.phases = [phase.name for phase in self.description.cycle(problem.products.data(), 1).phases]
        self.defined: set[tuple[str, str]] = set()
        self.lots: dict[str, _Lot] = {}
        self.taken = {*inputs_of(problem.products), *(part.name for part in model.component_objects())}

    def _witness(self, node: int, n: int) -> CaseRecorder:
        products = self.problem.products
        if self.typical:
            return record_cases(self.description, Data(lambda name: _TYPICAL.get(name, 0.1), ()), n, (1, 1))
        least, most = self.problem.least_outsourced, self.problem.most_outsourced
        shares = least + np.linspace(0, 1, 9 if self.problem.outsource else 1)[:, None] * (most - least)
        data = products.data(shares, None if node == _AT_THE_MEAN else self.nodes[node][0])
        return record_cases(self.description, data, n, (len(shares), len(products)))

    def component(self, p: str, name: str, value: Value) -> Value:
        if name in ("good_share", "good_units"):  # these are only sums of the phases
            return value
        index: str | tuple[str, int] = p
        if name.startswith("phase "):
            number = int(name.removeprefix("phase "))
            is_rework = "rework" in self.phases[1:] and number == self.phases.index("rework", 1)
            name = "rework_time" if is_rework else "phase_time" if number else "production_time"
            index = (p, number) if name == "phase_time" else p
        if name in self.taken or not name.isidentifier():
            raise InputError(f"{name!r} cannot be both a column or a decision and a quantity of the cycle. Rename one.")
        if (component := self.model.component(name)) is None:
            sets = (self.model.products, *[range(len(self.phases))] * (name == "phase_time"))
            self.model.add_component(name, component := pyo.Expression(*sets))
        component[index] = value
        self.defined.add((name, p))
        return component[index]

    def add_product(self, position: int, p: str) -> dict[str, Value]:
        options = choices_of(self.model, self.problem, p)
        stocks = [self._stock(position, n, _AT_THE_MEAN, named=True, alone=len(options) == 1) for n, _ in options]
        self.lots[p] = _Lot(self, p, stocks, [pick for _, pick in options])
        chosen = self.lots[p].chosen
        self._add_levels(p, stocks, chosen)
        figures = [self._figures(position, stock, n) for stock, (n, _) in zip(stocks, options, strict=True)]
        self.component(p, "machine_time", figures[0].machine_time)
        first, by_n = figures[0].costs, FIXED_COSTS + HOLDING_COSTS
        return {kind: chosen([f.costs[kind] for f in figures]) if kind in by_n else first[kind] for kind in first}

    def _stock(self, position: int, n: Value, node: int, named: bool = False, alone: bool = False) -> Stock:
        """What a policy names depends on n, so it becomes a component only if there is one n `alone`."""
        p, products, described = self.problem.products.names[position], self.problem.products, False

        def name(label: str, value: Value) -> Value:
            wanted = named and (alone or not described or label == "delivery_time")
            return self.component(p, label, value) if wanted else value

        witness = self.witness(_AT_THE_MEAN if self.typical else node, 3 if self.description.is_smooth else n)
        data = data_of(
            self.model, products, position, Symbols(witness, position * (not self.typical), name, self.in_full, alone)
        )
        if node != _AT_THE_MEAN and (mean := products["defect_rate"][position]):
            # Outcomes are multiples of defect_rate[p], so that they follow it if it becomes a decision.
            data = data.but(defect_rate=data["defect_rate"] * float(self.nodes[node][0][position] / mean))
        cycle, described = self.description.cycle(data, self.model.cycle_time), True
        return self.description.stock(cycle, n)

    def _add_levels(self, p: str, stocks: list[Stock], chosen: Callable[[list[Value]], Value]) -> None:
        """The components that every model has, where the description has not named them."""
        if self.peaks:
            self.component(p, "peak_stock", chosen([stock.peak for stock in stocks]))
        _ = stocks[0].cycle.rest
        if len(stocks) > 1:
            self.component(p, "stock_after_run", chosen([stock.levels[0] for stock in stocks]))
            self.component(p, "stock_after_rework", chosen([stock.levels[-1] for stock in stocks]))
        if not (self.description.is_smooth and self.description.ships):
            self.component(p, "shipment_size", chosen([stock.largest for stock in stocks]))
        for name in ("production_time", "rework_time", "defective_units"):
            if (name, p) not in self.defined:
                self.component(p, name, stocks[0].cycle.phases[0].defective if name == "defective_units" else 0)

    def _figures(self, position: int, stock: Stock, n: Value) -> Figures:
        """Formula `exact` adds what the expectation differs by, so that the costs still follow the components."""
        costs, machine_time = product_costs(self.problem, stock, n), stock.cycle.machine_time
        weights = [float(weight[position]) for _, weight in self.nodes]
        for node, weight in [*enumerate(weights), (_AT_THE_MEAN, -1.0)] if weights else ():
            if weight:
                drawn = self._stock(position, n, node)
                for kind, cost in product_costs(self.problem, drawn, n).items():
                    costs[kind] = total([costs[kind], times(weight, cost)])
                machine_time = machine_time + weight * drawn.cycle.machine_time
        return Figures(costs, machine_time)
