"""The values and exact derivatives of a nonlinear program, as the functions that cyipopt calls."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np


class Callbacks:
    """Evaluates f(x), g(x) and their derivatives on NumPy arrays. The names of its members are cyipopt's.

    `jacobian` and `hessian` give the non-zero entries, in the order of the rows and columns that the two `structure`
    functions give. The Hessian is the lower triangle of that of the Lagrangian, weight·f + multipliers·g.
    """

    def __init__(self, x: Any, f: Any, g: Any) -> None:
        multipliers = ca.SX.sym("multipliers", g.numel())
        weight = ca.SX.sym("weight")
        jacobian = ca.jacobian(g, x)
        full_hessian, _ = ca.hessian(weight * f + ca.dot(multipliers, g), x)
        hessian = ca.tril(full_hessian)
        if not hessian.nnz():  # cyipopt takes an empty structure to mean a dense one
            hessian = ca.SX(ca.Sparsity.diag(x.numel()), 0)

        self._objective = _compiled([x], f)
        self.gradient = _compiled([x], ca.densify(ca.gradient(f, x)))
        self.constraints = _compiled([x], ca.densify(g))
        self.jacobian = _compiled([x], jacobian)
        self.hessian = _compiled([x, multipliers, weight], hessian)
        self._jacobian_entries = _rows_and_columns(jacobian)
        self._hessian_entries = _rows_and_columns(hessian)

    def objective(self, x: np.ndarray) -> float:
        return float(self._objective(x)[0])

    def jacobianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._jacobian_entries

    def hessianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._hessian_entries


def _compiled(inputs: list[Any], output: Any) -> Callable[..., np.ndarray]:
    """Return a function from values of the input symbols to the structural non-zeros of a CasADi expression."""
    function = ca.Function("f", inputs, [output])
    return lambda *values: np.array(function(*values).nonzeros())


def _rows_and_columns(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return where the structural non-zeros of a CasADi matrix are."""
    rows, columns = matrix.sparsity().get_triplet()
    return np.array(rows, int), np.array(columns, int)
