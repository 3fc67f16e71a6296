"""A Pyomo model as a nonlinear program over CasADi symbols."""

import math
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from optfpr.domain.errors import InputError
from optfpr.solvers.nlp.translate import Translator

_NAMES = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh ceil floor"
FUNCTIONS = {name: getattr(ca, name) for name in _NAMES.split()} | {
    "abs": ca.fabs,
    "Expr_if": ca.if_else,
    "max": lambda *values: ca.mmax(ca.vertcat(*values)),
    "min": lambda *values: ca.mmin(ca.vertcat(*values)),
}
_ALGEBRAIC = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}


class Program:
    """Minimise `f`, which is `sense` × (objective − `constant`), subject to `row_lower ≤ g ≤ row_upper`.

    Constant terms are kept out of `f` and `g`, so that a large one costs no precision. Constraints without variables
    are kept out of `g`; `broken` lists those that do not hold.
    """

    def __init__(self, model: Any) -> None:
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

        translate = Translator(lambda variable: ca.SX.sym("x"), FUNCTIONS)
        self.constant, f = translate(0 if self.objective is None else self.objective.expr, self.objective)
        self.rows, self.broken, bodies, bounds = [], [], [], []
        for row in model.component_data_objects(pyo.Constraint, active=True):
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
            constant, rest = translate(body, row)
            if rest is not None:
                self.rows.append(row)
                bodies.append(rest)
                bounds.append((lower - constant, upper - constant))
            elif not lower - 1e-9 * abs(constant) <= constant <= upper + 1e-9 * abs(constant):
                self.broken.append(row)

        self.variables = translate.variables
        self.x, self.g = _column(translate.symbols), _column(bodies)
        self.f = ca.SX(0) if f is None else self.sense * f
        self.row_lower, self.row_upper = np.array(bounds, float).reshape(-1, 2).T
        self.lower = np.array([-math.inf if v.lb is None else v.lb for v in self.variables], float)
        self.upper = np.array([math.inf if v.ub is None else v.ub for v in self.variables], float)
        self.discrete = np.array([not v.is_continuous() for v in self.variables], bool)
        self.broken += [v for v, empty in zip(self.variables, self.lower > self.upper, strict=True) if empty]

    def values(self, default: float) -> np.ndarray:
        """The variables' current values, within their bounds."""
        current = [default if v.value is None else v.value for v in self.variables]
        return np.clip(np.array(current, float), self.lower, self.upper)

    def load(self, values: np.ndarray) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def _column(entries: list[Any]) -> Any:
    return ca.vertcat(*entries) if entries else ca.SX(0, 1)
