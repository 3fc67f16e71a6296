"""Trims a model to what other solvers' file formats can hold."""

import math

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from optfpr.domain.errors import InfeasibleError
from optfpr.formulation.evaluation import holds, value_of


def drop_idle_constraints(model: pyo.ConcreteModel) -> None:
    """Deactivate the constraints without free variables, and the truck limits that divide by infinity."""
    for name in ("truck_limit", "early_truck_limit") if hasattr(model, "max_shipment") else ():
        for p, row in getattr(model, name, {}).items():
            if pyo.value(model.max_shipment[p], exception=False) == math.inf:
                row.deactivate()
    for row in list(model.component_data_objects(pyo.Constraint, active=True)):
        if next(identify_variables(row.expr, include_fixed=False), None) is None:
            if not holds(row, value_of(row.body)):
                raise InfeasibleError(f"No plan fits: no decision can satisfy {row.name}.")
            row.deactivate()
