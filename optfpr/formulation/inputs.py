"""The table's columns as named Expressions, so that assigning to one turns data into a decision."""

import numpy as np
import pyomo.environ as pyo

from optfpr.domain.columns import COLUMNS
from optfpr.domain.products import DEFECT_COLUMNS, NUMERIC, Products
from optfpr.formulation.evaluation import value_of

# `defect_rate` is the mean; the whole distribution scales with it.
INPUTS = tuple(name for name in NUMERIC if name not in DEFECT_COLUMNS[1:])


def add_inputs(model: pyo.ConcreteModel, products: Products) -> None:
    model.products = pyo.Set(initialize=products.names.tolist())
    for name in INPUTS:
        values = dict(zip(model.products, products[name].tolist(), strict=True))
        model.add_component(name, pyo.Expression(model.products, initialize=values, doc=COLUMNS[name].symbol))
    if "rework_holding_cost" not in products.given:
        for p in model.products:
            model.rework_holding_cost[p] = model.holding_cost[p]


def values_of(model: pyo.ConcreteModel, name: str) -> np.ndarray:
    """The current values of a component indexed by product."""
    component = model.component(name)
    return np.array([value_of(component[p]) for p in model.products], float)


def current_inputs(model: pyo.ConcreteModel, products: Products) -> Products:
    return products.overridden({name: values_of(model, name) for name in INPUTS})
