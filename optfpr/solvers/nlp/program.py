"""A Pyomo model as a nonlinear program over CasADi symbols."""

import math
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from optfpr.domain.errors import InputError
from optfpr.formulation.evaluation import holds, within
from optfpr.solvers.nlp.translate import Translator

_SAME_NAME_IN_CASADI = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh ceil floor"
FUNCTIONS = {name: getattr(ca, name) for name in _SAME_NAME_IN_CASADI.split()} | {
    "abs": ca.fabs,
    "Expr_if": ca.if_else,
    "max": lambda *values: ca.mmax(ca.vertcat(*values)),
    "min": lambda *values: ca.mmin(ca.vertcat(*values)),
}
MOST_VALUES = 1_000  # in a variable's domain, if that is a list of values
_ALGEBRAIC_COMPONENTS = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}


class Program:
    """Minimise `f`, which is `sense` × (objective − `constant`), subject to `row_lower ≤ g ≤ row_upper`.

    Constant terms are kept out of `f` and `g`, so that a large one costs no precision. Constraints without variables
    are kept out of `g`.

    Attributes:
        variables: the model's free variables, in the order of the symbols `x`.
        lower, upper, discrete: their bounds, and whether each is an integer.
        listed: those whose domain is a list of values. Each comes with binaries that choose one.
        rows: the model's constraints, in the order of `g`.
        broken: the constraints and variables that no values of the free variables can satisfy.
    """

    def __init__(self, model: Any, expand: bool = False) -> None:
        _require_algebraic(model)
        self.objective = _sole_objective(model)
        self.sense = -1 if self.objective is not None and self.objective.sense == pyo.maximize else 1

        translate = Translator(lambda variable: ca.SX.sym("x"), FUNCTIONS, expand)
        self.constant, variable_part = translate(0 if self.objective is None else self.objective.expr, self.objective)
        self.f = ca.SX(0) if variable_part is None else self.sense * variable_part

        self.rows: list[Any] = []
        self.broken: list[Any] = []
        self._bodies: list[Any] = []
        self._row_bounds: list[list[float]] = []
        for row in model.component_data_objects(pyo.Constraint, active=True):
            self._add_row(row, translate)
        self.listed = [
            variable for variable in translate.variables if not (variable.is_continuous() or variable.is_integer())
        ]
        self._choices = [_choice_among_values(variable) for variable in self.listed]
        for choice in self._choices:
            self._add_row(choice.one_value, translate)
            self._add_row(choice.that_value, translate)
        self.g = _column_vector(self._bodies)
        self.row_lower, self.row_upper = np.array(self._row_bounds, float).reshape(-1, 2).T

        self.variables = translate.variables
        self.x = _column_vector(translate.symbols)
        self.discrete = np.array([variable.is_integer() for variable in self.variables], bool)
        self.lower, upper = np.array([_bounds(variable) for variable in self.variables], float).reshape(-1, 2).T
        self.upper = np.maximum(self.lower, upper)  # bounds may cross by rounding; by more, they count as broken
        self.broken += [free for free in self.variables if free.lb is not None and not within(None, free.lb, free.ub)]
        self.broken += [fixed for fixed in translate.fixed if not within(fixed.lb, fixed.value, fixed.ub)]

    def _add_row(self, row: Any, translate: Translator) -> None:
        """Add a constraint, with its constant term moved into its bounds. One without variables is only checked."""
        bounds = _bounds(row)
        constant, variable_part = translate(row.body, row)
        if variable_part is None:
            if not holds(row, constant):
                self.broken.append(row)
            return
        self.rows.append(row)
        self._bodies.append(variable_part)
        self._row_bounds.append([bound if math.isinf(bound) else bound - constant for bound in bounds])

    def values(self, default: float) -> np.ndarray:
        """Return the variables' current values, moved within their bounds. Those without a value get the default."""
        current = [default if variable.value is None else variable.value for variable in self.variables]
        return np.clip(np.array(current, float), self.lower, self.upper)

    def load(self, values: np.ndarray) -> None:
        """Write a point into the model's variables. A listed variable gets exactly the value that its binaries pick."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        for variable, choice in zip(self.listed, self._choices, strict=True):
            picked = max(choice.pick, key=lambda value: choice.pick[value].value)
            variable.set_value(picked, skip_validation=True)


def _require_algebraic(model: Any) -> None:
    """Refuse a model with an active component that these solvers would silently ignore, such as a disjunction."""
    for component in model.component_objects(active=True):
        if hasattr(component, "deactivate") and component.ctype not in _ALGEBRAIC_COMPONENTS:
            raise InputError(
                f"The model's {component.name} is a {component.ctype.__name__}, which these solvers do not take. "
                "Transform it into ordinary constraints first."
            )


def _sole_objective(model: Any) -> Any:
    """Return the model's one active objective, or None if it has none."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Deactivate all but one.")
    return objectives[0] if objectives else None


def _bounds(component: Any) -> tuple[float, float]:
    """Return the bounds of a variable or a constraint, with an infinity for each that it lacks."""
    try:
        lower = component.lb
        upper = component.ub
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"A bound of the model's {component.name} cannot be evaluated: {error}") from error
    if lower is None:
        lower = -math.inf
    if upper is None:
        upper = math.inf
    if math.isnan(lower) or math.isnan(upper):
        raise InputError(f"A bound of the model's {component.name} is NaN.")
    return lower, upper


def _choice_among_values(variable: Any) -> Any:
    """Return a small model with one binary for each value of a domain such as {1, 2, 4, 8}.

    Solvers know only whole numbers. So Σ pick[v] = 1 and Σ v·pick[v] = variable take the place of the domain.
    """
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


def _column_vector(entries: list[Any]) -> Any:
    return ca.vertcat(*entries) if entries else ca.SX(0, 1)
