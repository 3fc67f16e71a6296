"""Tells what has been done to a model since `build_model` returned it."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericConstant

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.formulation.circles import refuse_circles

# A component of these types changes nothing by itself, but only through another that uses it.
_PASSIVE = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix, pyo.Block)


@dataclass
class Snapshot:
    """What one component held when the model was built."""

    original: Any  # the component itself if others refer to it, as they do to a Var or an Expression; otherwise None
    contents: list[Any]  # of its entries, to be compared item by item

    @property
    def is_expression(self) -> bool:
        """Whether the component was a named Expression: an input, a quantity of the cycle or a cost."""
        return self.original is not None and self.original.ctype is pyo.Expression


@dataclass
class Origin:
    """The problem that a model was built from, and the state that the model was in then.

    It lives on the model, and holds the expressions themselves so that it survives `model.clone()`.
    """

    problem: Problem
    cycle_scale: float  # the solvers' unit of time
    cost_scale: float  # the size of the cost above z1
    snapshots: dict[str, Snapshot]  # by the component's name


def remember_origin(model: pyo.ConcreteModel, problem: Problem, cycle_scale: float, cost_scale: float) -> None:
    """Record the state of a finished model, against which later changes are told."""
    snapshots = {component.name: _snapshot(component) for component in _components(model)}
    model._optfpr_origin = Origin(problem, cycle_scale, cost_scale, snapshots)


def origin_of(model: Any) -> Origin:
    """Return the record that `remember_origin` left on a model, and refuse a model that has none."""
    origin = getattr(model, "_optfpr_origin", None)
    if not isinstance(origin, Origin):
        raise InputError(
            "solve takes an optfpr.Problem, or a model from optfpr.build_model. For any other Pyomo model, import "
            'optfpr.pyomo_plugin and use SolverFactory("optfpr.ipopt").'
        )
    return origin


def changed_components(model: pyo.ConcreteModel) -> set[str]:
    """Return the names of the components that were added, altered or removed.

    A new Expression does not count, since it changes nothing until something else uses it. Changes that leave the
    model without a meaning are refused.
    """
    before = origin_of(model).snapshots
    now = {component.name: component for component in _components(model)}
    changed = {name for name, component in now.items() if name not in before and component.ctype is not pyo.Expression}
    for name, snapshot in before.items():
        component = now.get(name)
        # Others refer to a variable or expression itself, so a namesake in its place would go unnoticed.
        if snapshot.original is not None and component is not snapshot.original:
            raise InputError(
                f"model.{name} was replaced or deleted, but the cost and constraints still use the original. "
                f"Assign to its entries instead: model.{name}[p] = ..."
            )
        if component is None or not _is_unchanged(snapshot, _snapshot(component)):
            changed.add(name)

    expressions = [component for component in now.values() if component.ctype is pyo.Expression]
    touched = [component for component in expressions if component.name in changed or component.name not in before]
    refuse_circles(entry for component in touched for entry in component.values())
    return changed


def _components(model: pyo.ConcreteModel) -> list[Any]:
    """Return the components that are watched for changes."""
    return [component for component in model.component_objects() if component.ctype not in _PASSIVE]


def _snapshot(component: Any) -> Snapshot:
    """Record all that defines a component. The value of a free variable is no part of that."""
    if component.ctype is pyo.Var:
        return Snapshot(component, [_variable_settings(variable) for variable in component.values()])
    if component.ctype is pyo.Expression:
        return Snapshot(component, [_unwrapped(entry.expr) for entry in component.values()])
    contents = []
    for entry in component.values():  # of a constraint or an objective
        contents += [entry.active, entry.expr, getattr(entry, "sense", None)]
    return Snapshot(None, contents)


def _variable_settings(variable: Any) -> tuple[Any, ...]:
    """Return a variable's bounds, the step of its domain, and the value that it is fixed at, if any."""
    _, _, domain_step = variable.domain.get_interval()  # 1 for an integer, and 0 for a real
    fixed_value = variable.value if variable.fixed else None
    return variable.lb, variable.ub, domain_step, fixed_value


def _unwrapped(expression: Any) -> Any:
    """Return a constant as its number. Pyomo wraps one in a new object at each look, once its cache of them is full."""
    return expression.value if type(expression) is NumericConstant else expression


def _is_unchanged(before: Snapshot, now: Snapshot) -> bool:
    if before.original is not now.original or len(before.contents) != len(now.contents):
        return False
    return all(map(_is_same, before.contents, now.contents))


def _is_same(old: Any, new: Any) -> bool:
    """Compare plain values by ==, and expressions by identity, since == on those would build a constraint."""
    if old is new:
        return True
    return isinstance(old, Real | tuple) and isinstance(new, Real | tuple) and old == new
