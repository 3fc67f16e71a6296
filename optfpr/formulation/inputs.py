"""The table's columns as named Expressions, so that assigning to one turns data into a decision."""

from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import RegisterNumericType

from optfpr.cycle.algebra import Algebra
from optfpr.cycle.data import SAFETY_STOCK, Buyer, Data
from optfpr.cycle.parts import ABSENT, Value, times, total
from optfpr.domain.buyers import BUYER_COLUMNS, Buyers
from optfpr.domain.columns import (
    CLAIMABLE_COLUMNS,
    COLUMNS,
    EFFICIENCY_APPLIES_TO,
    LATER_COLUMNS,
    NUMERIC,
    PROTECTION_COLUMNS,
    SCRAP_COLUMNS,
)
from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.formulation.cases import TYPICAL_N
from optfpr.formulation.evaluation import value_of

# These are no inputs: `defect_rate` is the mean, and the whole distribution scales with it.
_DEFECT_RANGE = ("defect_min", "defect_mode", "defect_max")
# Every model has these inputs, whether or not its table has the columns.
INPUTS = tuple(name for name in NUMERIC if name not in (*_DEFECT_RANGE, *LATER_COLUMNS, *CLAIMABLE_COLUMNS))
_OPTIONAL_INPUTS = tuple(name for name in (*SCRAP_COLUMNS, *CLAIMABLE_COLUMNS) if name not in PROTECTION_COLUMNS)

RegisterNumericType(type(ABSENT))  # so that Pyomo takes it for the plain 0 that it is


def inputs_of(products: Products) -> tuple[str, ...]:
    """Return the names of the columns that are components in the model of this table."""
    names = list(INPUTS)
    names += [name for name in _OPTIONAL_INPUTS if products.has_column(name)]
    if products.has_backorders:
        names.append("backorder_cost")
    return (*names, *products.own_columns)


def add_inputs(model: pyo.ConcreteModel, products: Products) -> None:
    """Add the set of products, and an Expression over it for each input."""
    model.products = pyo.Set(initialize=products.names.tolist())
    products = products.with_machine_cost(0.0)  # `data_of` adds it, so that it follows a changed setup time
    for name in inputs_of(products):
        if hasattr(model, name):
            raise InputError(f"The column {name} has the name of a part of the model. Rename it.")
        values = dict(zip(model.products, products[name].tolist(), strict=True))
        symbol = COLUMNS[name].symbol if name in COLUMNS else None
        model.add_component(name, pyo.Expression(model.products, initialize=values, doc=symbol))
    if "rework_holding_cost" not in products.given:  # h1 is then h, whatever becomes of h
        for p in model.products:
            model.rework_holding_cost[p] = model.holding_cost[p]


def data_of(model: pyo.ConcreteModel, products: Products, position: int, algebra: Algebra) -> Data:
    """Return what a description is given for one product. It is `Products.data`, written in the model's components."""
    p = products.names[position]
    table = products.data()

    buyers = [] if products.buyers is None else _buyers_of(model, products.buyers, p, position)

    def fetch(column: str) -> Value:
        if column == "shipping_cost" and buyers:
            return total(times(buyer.share, buyer.columns[column]) for buyer in buyers)
        if column == "demand":
            return model.made_demand[p]
        if column == "bought_in":
            return model.demand[p] - model.made_demand[p]
        if column == "short_share":
            if not np.isfinite(products["backorder_cost"][position]):
                return 0
            return model.holding_cost[p] / (model.holding_cost[p] + model.backorder_cost[p])
        if column == SAFETY_STOCK:
            return model.safety_stock[p] if products.has_column("safety_stock") else ABSENT
        if column in EFFICIENCY_APPLIES_TO and products.has_column("efficiency"):
            return model.component(column)[p] * model.efficiency[p]
        if column == "setup_cost" and products.machine_cost:
            return model.setup_cost[p] + products.machine_cost * model.setup_time[p]

        component = model.component(column)
        is_unclaimed = column in CLAIMABLE_COLUMNS and column not in products.claimed
        if component is not None and not is_unclaimed:
            return component[p]
        values = table[column]  # this raises for a column that a description may not read
        return float(values[position]) if np.ndim(values) else values

    data = Data(fetch, table, algebra)
    data.buyers = buyers
    has_backlog_variable = hasattr(model, "best_backlog") and p in model.backlog_share
    return data.with_backlog(model.backlog_share[p]) if has_backlog_variable else data


def _buyers_of(model: pyo.ConcreteModel, buyers: Buyers, p: str, position: int) -> list[Buyer]:
    """Return one product's buyers. A column that a buyer leaves empty is the product's component."""

    def shipments(place: int, n: Value) -> Value:
        if model.shipments.dim() == 1:
            return n
        if not buyers.is_present[place, position]:  # it has no share, but its cases were recorded as for any buyer
            return TYPICAL_N
        return model.shipments[p, buyers.names[place, position]]

    found = []
    for place, share in enumerate(buyers.share[:, position].tolist()):
        cells = {name: float(values[place, position]) for name, values in buyers.given.items()}
        columns = {name: model.component(name)[p] for name in BUYER_COLUMNS}
        columns |= {name: cell for name, cell in cells.items() if not np.isnan(cell)}
        found.append(Buyer(share, int(share > 0), columns, partial(shipments, place)))
    return found


def at_defect_rate(data: Data, rate: float, mean: float) -> Data:
    """Return a product's data at one outcome of its defect rate, given the table's mean.

    The outcome is written as a multiple of `defect_rate[p]`, so that it follows that input if it becomes a decision.
    """
    return data.but(defect_rate=data["defect_rate"] * float(rate / mean))


def values_of(model: pyo.ConcreteModel, name: str) -> np.ndarray:
    """Return the current values of a component that is indexed by product."""
    component = model.component(name)
    return np.array([value_of(component[p]) for p in model.products], float)


def current_inputs(model: pyo.ConcreteModel, products: Products) -> Products:
    """Return the table with the values that the model's inputs have now."""
    values = {name: values_of(model, name) for name in inputs_of(products)}
    as_stated = products.with_machine_cost(0.0)  # as in the model, whose setup_cost leaves the machine's cost out
    return as_stated.overridden(values).with_machine_cost(products.machine_cost)
