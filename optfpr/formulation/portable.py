"""Trims a model to what other solvers' file formats can hold."""

import math

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, identify_variables

from optfpr.domain.errors import InfeasibleError
from optfpr.formulation.evaluation import holds, value_of


def drop_idle_constraints(model: pyo.ConcreteModel) -> None:
    """Deactivate the constraints without free variables, and the ceilings that divide by infinity."""
    for row in list(model.component_data_objects(pyo.Constraint, active=True)):
        if isinstance(row.body, DivisionExpression) and pyo.value(row.body.arg(1), exception=False) == math.inf:
            row.deactivate()
            continue
        if next(identify_variables(row.expr, include_fixed=False), None) is None:
            if not holds(row, value_of(row.body)):
                raise InfeasibleError(f"No plan fits: no decision can satisfy {row.name}.")
            row.deactivate()
