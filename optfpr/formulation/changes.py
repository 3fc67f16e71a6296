"""Tells what has been done to a model since `build_model` returned it."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericConstant

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem

_PASSIVE = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix, pyo.Block)


@dataclass
class Origin:
    """It lives on the model, and holds the expressions themselves so that it survives `model.clone()`."""

    problem: Problem
    cycle_scale: float
    cost_scale: float  # of the cost above z1
    state: dict[str, list[Any]]


def remember_origin(model: pyo.ConcreteModel, problem: Problem, cycle_scale: float, cost_scale: float) -> None:
    state = {component.name: _state(component) for component in _components(model)}
    model._optfpr_origin = Origin(problem, cycle_scale, cost_scale, state)


def origin_of(model: Any) -> Origin:
    origin = getattr(model, "_optfpr_origin", None)
    if not isinstance(origin, Origin):
        raise InputError(
            "solve takes an optfpr.Problem, or a model from optfpr.build_model. For any other Pyomo model, import "
            'optfpr.pyomo_plugin and use SolverFactory("optfpr.ipopt").'
        )
    return origin


def changed_components(model: pyo.ConcreteModel) -> set[str]:
    """The names of the components that were added, altered or removed. A new, unused Expression changes nothing."""
    before = origin_of(model).state
    now = {component.name: component for component in _components(model)}
    changed = {name for name, component in now.items() if name not in before and component.ctype is not pyo.Expression}
    for name, state in before.items():
        if name not in now or not _same(state, _state(now[name])):
            changed.add(name)
            # Others refer to a variable or expression itself, so a namesake in its place would go unnoticed.
            if state[0] is not None and now.get(name) is not state[0]:
                raise InputError(
                    f"model.{name} was replaced or deleted, but the cost and constraints still use the original. "
                    f"Assign to its entries instead: model.{name}[p] = ..."
                )
    return changed


def _components(model: pyo.ConcreteModel) -> list[Any]:
    return [component for component in model.component_objects() if component.ctype not in _PASSIVE]


def _state(component: Any) -> list[Any]:
    entries = list(component.values())
    if component.ctype is pyo.Var:
        return [component, *((v.lb, v.ub, v.domain.get_interval()[2], v.value if v.fixed else None) for v in entries)]
    if component.ctype is pyo.Expression:
        return [component, *(_plain(entry.expr) for entry in entries)]
    return [None, *(part for entry in entries for part in (entry.active, entry.expr, getattr(entry, "sense", None)))]


def _plain(expression: Any) -> Any:
    """Pyomo wraps a number in a new object at each look, once its cache of them is full."""
    return expression.value if type(expression) is NumericConstant else expression


def _same(before: list[Any], now: list[Any]) -> bool:
    def equal(old: Any, new: Any) -> bool:
        return old is new or (isinstance(old, Real | tuple) and isinstance(new, Real | tuple) and old == new)

    return len(before) == len(now) and all(map(equal, before, now))
