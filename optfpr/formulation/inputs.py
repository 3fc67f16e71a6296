"""The table's columns as named Expressions, so that assigning to one turns data into a decision."""

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import RegisterNumericType

from optfpr.cycle.algebra import Algebra
from optfpr.cycle.data import SAFETY_STOCK, Data
from optfpr.cycle.parts import ABSENT, Value
from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, EFFICIENCY_APPLIES_TO, LATER_COLUMNS, SCRAP_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.products import DEFECT_COLUMNS, NUMERIC, Products
from optfpr.formulation.evaluation import value_of

# `defect_rate` is the mean; the whole distribution scales with it.
INPUTS = tuple(name for name in NUMERIC if name not in (*DEFECT_COLUMNS[1:], *LATER_COLUMNS, *CLAIMABLE_COLUMNS))
RegisterNumericType(type(ABSENT))


def inputs_of(products: Products) -> tuple[str, ...]:
    return (
        *INPUTS,
        *filter(products.has_column, (*SCRAP_COLUMNS, *CLAIMABLE_COLUMNS)),
        *["backorder_cost"] * products.has_backorders,
        *products.own_columns,
    )


def add_inputs(model: pyo.ConcreteModel, products: Products) -> None:
    model.products = pyo.Set(initialize=products.names.tolist())
    products = products.with_machine_cost(0.0)  # `data_of` adds it, so that it follows a changed setup time
    for name in inputs_of(products):
        if hasattr(model, name):
            raise InputError(f"The column {name} has the name of a part of the model. Rename it.")
        values = dict(zip(model.products, products[name].tolist(), strict=True))
        symbol = COLUMNS[name].symbol if name in COLUMNS else None
        model.add_component(name, pyo.Expression(model.products, initialize=values, doc=symbol))
    if "rework_holding_cost" not in products.given:
        for p in model.products:
            model.rework_holding_cost[p] = model.holding_cost[p]


def data_of(model: pyo.ConcreteModel, products: Products, position: int, algebra: Algebra) -> Data:
    """What a description is given for one product."""
    p, table = products.names[position], products.data()

    def fetch(column: str) -> Value:
        if column == "demand":
            return model.made_demand[p]
        if column == "bought_in":
            return model.demand[p] - model.made_demand[p]
        if column == "short_share":
            short = np.isfinite(products["backorder_cost"][position])
            return model.holding_cost[p] / (model.holding_cost[p] + model.backorder_cost[p]) if short else 0
        if column == SAFETY_STOCK:
            return model.safety_stock[p] if products.has_column("safety_stock") else ABSENT
        if column in EFFICIENCY_APPLIES_TO and products.has_column("efficiency"):
            return model.component(column)[p] * model.efficiency[p]
        if column == "setup_cost" and products.machine_cost:
            return model.setup_cost[p] + products.machine_cost * model.setup_time[p]
        unclaimed = column in CLAIMABLE_COLUMNS and column not in products.claimed
        if not unclaimed and (component := model.component(column)) is not None:
            return component[p]
        return float(table[column][position]) if np.ndim(table[column]) else table[column]

    return Data(fetch, table, algebra)


def values_of(model: pyo.ConcreteModel, name: str) -> np.ndarray:
    """The current values of a component indexed by product."""
    component = model.component(name)
    return np.array([value_of(component[p]) for p in model.products], float)


def current_inputs(model: pyo.ConcreteModel, products: Products) -> Products:
    """Return the table with the values that the model's inputs have now."""
    values = {name: values_of(model, name) for name in inputs_of(products)}
    return products.with_machine_cost(0.0).overridden(values).with_machine_cost(products.machine_cost)
