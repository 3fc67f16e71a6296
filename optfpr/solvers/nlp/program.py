"""A Pyomo model as a nonlinear program over CasADi symbols."""

import math
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from optfpr.domain.errors import InputError
from optfpr.formulation.evaluation import holds, within
from optfpr.solvers.nlp.translate import Translator

_NAMES = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh ceil floor"
FUNCTIONS = {name: getattr(ca, name) for name in _NAMES.split()} | {
    "abs": ca.fabs,
    "Expr_if": ca.if_else,
    "max": lambda *values: ca.mmax(ca.vertcat(*values)),
    "min": lambda *values: ca.mmin(ca.vertcat(*values)),
}
MOST_VALUES = 1_000
_ALGEBRAIC = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}


class Program:
    """Minimise `f`, which is `sense` × (objective − `constant`), subject to `row_lower ≤ g ≤ row_upper`.

    Constant terms are kept out of `f` and `g`, so that a large one costs no precision. Constraints without variables
    are kept out of `g`; `broken` lists those that do not hold.
    """

    def __init__(self, model: Any, expand: bool = False) -> None:
        for component in model.component_objects(active=True):
            if hasattr(component, "deactivate") and component.ctype not in _ALGEBRAIC:
                raise InputError(
                    f"The model's {component.name} is a {component.ctype.__name__}, which these solvers do not take. "
                    "Transform it into ordinary constraints first."
                )
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"The model has {len(objectives)} active objectives. Deactivate all but one.")
        self.objective: Any = objectives[0] if objectives else None
        self.sense = -1 if self.objective is not None and self.objective.sense == pyo.maximize else 1

        translate = Translator(lambda variable: ca.SX.sym("x"), FUNCTIONS, expand)
        self.constant, f = translate(0 if self.objective is None else self.objective.expr, self.objective)
        self.rows: list[Any] = []
        self.broken: list[Any] = []
        bodies, bounds = [], []

        def add(row: Any) -> None:
            lower, upper = _bounds(row)
            constant, rest = translate(row.body, row)
            if rest is not None:
                self.rows.append(row)
                bodies.append(rest)
                bounds.append([bound if math.isinf(bound) else bound - constant for bound in (lower, upper)])
            elif not holds(row, constant):
                self.broken.append(row)

        for row in model.component_data_objects(pyo.Constraint, active=True):
            add(row)
        self.listed = [v for v in translate.variables if not (v.is_continuous() or v.is_integer())]
        self._choices = [_choice_among_values(variable) for variable in self.listed]
        for choice in self._choices:
            add(choice.one_value)
            add(choice.that_value)

        self.variables = translate.variables
        self.x, self.g = _column(translate.symbols), _column(bodies)
        self.f = ca.SX(0) if f is None else self.sense * f
        self.row_lower, self.row_upper = np.array(bounds, float).reshape(-1, 2).T
        self.lower, self.upper = np.array(list(map(_bounds, self.variables)), float).reshape(-1, 2).T
        self.discrete = np.array([v.is_integer() for v in self.variables], bool)
        self.broken += [v for v in self.variables if v.lb is not None and not within(None, v.lb, v.ub)]
        self.broken += [v for v in translate.fixed if not within(v.lb, v.value, v.ub)]
        self.upper = np.maximum(self.lower, self.upper)

    def values(self, default: float) -> np.ndarray:
        """The variables' current values, within their bounds."""
        current = [default if v.value is None else v.value for v in self.variables]
        return np.clip(np.array(current, float), self.lower, self.upper)

    def load(self, values: np.ndarray) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        for variable, choice in zip(self.listed, self._choices, strict=True):
            variable.set_value(max(choice.pick, key=lambda value: choice.pick[value].value), skip_validation=True)


def _bounds(component: Any) -> tuple[float, float]:
    try:
        lower, upper = component.lb, component.ub
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"A bound of the model's {component.name} cannot be evaluated: {error}") from error
    if lower != lower or upper != upper:
        raise InputError(f"A bound of the model's {component.name} is NaN.")
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _choice_among_values(variable: Any) -> Any:
    """Solvers know only whole numbers, so a domain such as {1, 2, 4, 8} becomes one binary for each of its values."""
    if not variable.domain.isfinite() or len(variable.domain) > MOST_VALUES:
        raise InputError(
            f"The domain of {variable.name} is not an interval, a range of whole numbers or a set of up to "
            f"{MOST_VALUES:,} values. State it with an integer variable and a constraint."
        )
    choice = pyo.ConcreteModel(name=variable.name)
    choice.pick = pyo.Var(sorted(variable.domain), domain=pyo.Binary, initialize=0)
    choice.one_value = pyo.Constraint(expr=sum(choice.pick.values()) == 1)
    choice.that_value = pyo.Constraint(expr=sum(value * pick for value, pick in choice.pick.items()) == variable)
    return choice


def _column(entries: list[Any]) -> Any:
    return ca.vertcat(*entries) if entries else ca.SX(0, 1)
