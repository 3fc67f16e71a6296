"""Trims a model to what other solvers' file formats can hold."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, identify_variables

from optfpr.domain.errors import InfeasibleError
from optfpr.formulation.evaluation import holds, value_of


def drop_idle_constraints(model: pyo.ConcreteModel) -> None:
    """Deactivate the constraints that no decision can affect. Raise if one of them is broken."""
    for row in list(model.component_data_objects(pyo.Constraint, active=True)):
        if _divides_by_infinity(row):
            row.deactivate()
        elif not _has_free_variable(row):
            if not holds(row, value_of(row.body)):
                raise InfeasibleError(f"No plan fits: no decision can satisfy {row.name}.")
            row.deactivate()


def _divides_by_infinity(row: Any) -> bool:
    """Return whether a constraint is a ceiling amount/allowed ≤ 1 that allows any amount."""
    return isinstance(row.body, DivisionExpression) and pyo.value(row.body.arg(1), exception=False) == math.inf


def _has_free_variable(row: Any) -> bool:
    return next(identify_variables(row.expr, include_fixed=False), None) is not None
