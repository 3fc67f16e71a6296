"""Ipopt through cyipopt or, where that is not installed, through CasADi; and CasADi's Bonmin."""

import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from copy import copy
from functools import cache, cached_property, lru_cache
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any, NamedTuple, TextIO

import casadi as ca
import numpy as np
from pyomo.common.tee import TeeStream, capture_output

from optfpr.domain.errors import InputError, SolverError
from optfpr.formulation.evaluation import within

SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")
INFEASIBLE = "Infeasible_Problem_Detected"
OUT_OF_TIME = ("Maximum_WallTime_Exceeded", "Maximum_CpuTime_Exceeded")
_STATUS_NAMES = {  # Ipopt's ApplicationReturnStatus: cyipopt gives the number, CasADi the name
    0: SOLVED[0],
    1: SOLVED[1],
    2: INFEASIBLE,
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    5: "User_Requested_Stop",
    6: "Feasible_Point_Found",
    -1: "Maximum_Iterations_Exceeded",
    -2: "Restoration_Failed",
    -3: "Error_In_Step_Computation",
    -4: OUT_OF_TIME[1],
    -5: OUT_OF_TIME[0],
    -10: "Not_Enough_Degrees_Of_Freedom",
    -11: "Invalid_Problem_Definition",
    -12: "Invalid_Option",
    -13: "Invalid_Number_Detected",
}


class Outcome(NamedTuple):
    """The multipliers are those of the Lagrangian f + row_multipliers·g + bound_multipliers·x."""

    status: str
    x: np.ndarray
    f: float
    row_multipliers: np.ndarray
    bound_multipliers: np.ndarray


def has_cyipopt() -> bool:
    return find_spec("cyipopt") is not None


@cache
def _cyipopt_problem() -> Any:
    """cyipopt loads SciPy for an interface that is not used here, and Pyomo then loads more of it: over a second."""
    if {"scipy", "cyipopt"} & sys.modules.keys():
        return import_module("cyipopt").Problem
    sys.modules["scipy"] = None  # type: ignore[assignment]
    try:
        return import_module("cyipopt").Problem
    finally:  # whoever imports it next gets it whole
        for name in ("scipy", "cyipopt", "cyipopt.scipy_interface"):
            sys.modules.pop(name, None)


@cache
def load(bonmin: bool = False) -> None:
    """Load the solvers' libraries now, rather than in every forked process."""
    _cyipopt_problem() if has_cyipopt() else ca.has_nlpsol("ipopt")
    if bonmin:
        ca.has_nlpsol("bonmin")


@contextmanager
def log_to(*streams: TextIO | None) -> Iterator[None]:
    """Send what a solver prints, from C or from Python, to `streams`."""
    with capture_output(TeeStream(*filter(None, streams)), capture_fd=True):
        yield


def typed_option(name: str, value: Any) -> Any:
    """`value` in the type that Ipopt wants. Its executable reads options as text, so 60, 60.0 and "60" are all one."""
    value = value.item() if isinstance(value, np.generic) else value
    forms: list[Any] = [("no", "yes")[value] if isinstance(value, bool) else str(value)]
    with suppress(ValueError, TypeError):
        number = float(value)
        forms = [int(number) if abs(number) < 2**31 and number.is_integer() else number, number, *forms]
    for form in forms:
        if _accepts(name, form, has_cyipopt()):
            return form
    raise InputError(f"Ipopt does not take the option {name} = {value!r}.")


@lru_cache(maxsize=1024, typed=True)
def _accepts(name: str, value: Any, through_cyipopt: bool) -> bool:
    with log_to(), suppress(TypeError, RuntimeError):
        if through_cyipopt:
            _cyipopt_problem()(1, 0, SimpleNamespace(objective=abs, gradient=abs)).add_option(name, value)
        else:
            x = ca.SX.sym("x")
            ca.nlpsol("nlp", "ipopt", {"x": x, "f": x**2}, {"ipopt": {name: value}})
        return True
    return False


class Nlp:
    """Minimise f(x) subject to `row_lower ≤ g(x) ≤ row_upper`. Derivatives are built once, for any number of solves."""

    def __init__(self, x: Any, f: Any, g: Any, row_lower: np.ndarray, row_upper: np.ndarray) -> None:
        self.x, self.f, self.g, self.row_lower, self.row_upper = x, f, g, row_lower, row_upper

    def ipopt(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: Mapping[str, Any], *logs: TextIO | None
    ) -> Outcome:
        if np.array_equal(lower, upper):
            return self._evaluated(lower)
        nlp = self._without_held_rows(lower, upper)
        if nlp is None:
            return self._evaluated(np.clip(start, lower, upper))._replace(status=INFEASIBLE)
        run = nlp._cyipopt if has_cyipopt() else nlp._casadi_ipopt
        if not any(logs):
            return run(start, lower, upper, {"print_level": 0, "sb": "yes", **options})
        with log_to(*logs):
            return run(start, lower, upper, options)

    def bonmin(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, discrete: np.ndarray, options: Mapping[str, Any]
    ) -> Outcome:
        if not ca.has_nlpsol("bonmin"):
            raise SolverError("This build of CasADi has no Bonmin. Use --method scip.")
        settings = {"discrete": discrete.tolist(), "bonmin": dict(options)}
        with tempfile.TemporaryDirectory() as empty, chdir(empty):  # or it would obey a bonmin.opt that lies about
            return self._casadi("bonmin", start, lower, upper, settings)

    def objective(self, x: np.ndarray) -> float:
        return float(self._callbacks.objective(x))

    def violation(self, x: np.ndarray) -> float:
        g = self._callbacks.constraints(x)
        return float(np.max([self.row_lower - g, g - self.row_upper], initial=0))

    def _evaluated(self, x: np.ndarray) -> Outcome:
        """With every variable held there is nothing to solve."""
        f = self.objective(x)
        status = SOLVED[0] if self._all_but_holds(x) else INFEASIBLE
        return Outcome(status if np.isfinite(f) else _STATUS_NAMES[-13], x, f, np.zeros(len(self.row_lower)), 0 * x)

    def _without_held_rows(self, lower: np.ndarray, upper: np.ndarray) -> "Nlp | None":
        """Constraints on held variables alone would make the Jacobian singular. None if one of them is broken."""
        if np.all(lower < upper):
            return self
        rows, columns = self._callbacks.jacobianstructure()
        held = np.bincount(rows, (lower < upper)[columns], len(self.row_lower)) == 0
        values = self._callbacks.constraints(np.where(lower < upper, 1.0, lower))
        if not all(map(within, self.row_lower[held], values[held], self.row_upper[held])):
            return None
        freed = copy(self)
        freed.row_lower, freed.row_upper = (
            np.where(held, -np.inf, self.row_lower),
            np.where(held, np.inf, self.row_upper),
        )
        return freed

    def _all_but_holds(self, x: np.ndarray) -> bool:
        return all(map(within, self.row_lower, self._callbacks.constraints(x), self.row_upper))

    @cached_property
    def _callbacks(self) -> SimpleNamespace:
        def numeric(output: Any, *inputs: Any) -> Any:
            function = ca.Function("f", [self.x, *inputs], [output])
            return lambda *values: np.array(function(*values).nonzeros())

        def structure(matrix: Any) -> Any:
            rows, columns = (np.array(index, int) for index in matrix.sparsity().get_triplet())
            return lambda: (rows, columns)

        multipliers, weight = ca.SX.sym("multipliers", self.g.numel()), ca.SX.sym("weight")
        jacobian = ca.jacobian(self.g, self.x)
        hessian = ca.tril(ca.hessian(weight * self.f + ca.dot(multipliers, self.g), self.x)[0])
        if not hessian.nnz():  # cyipopt takes an empty structure to mean a dense one
            hessian = ca.SX(ca.Sparsity.diag(self.x.numel()), 0)
        objective = numeric(self.f)
        return SimpleNamespace(
            objective=lambda x: float(objective(x)[0]),
            gradient=numeric(ca.densify(ca.gradient(self.f, self.x))),
            constraints=numeric(ca.densify(self.g)),
            jacobian=numeric(jacobian),
            jacobianstructure=structure(jacobian),
            hessian=numeric(hessian, multipliers, weight),
            hessianstructure=structure(hessian),
        )

    def _cyipopt(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: Mapping[str, Any]) -> Outcome:
        rows = self.row_lower, self.row_upper
        problem = _cyipopt_problem()(len(start), len(self.row_lower), self._callbacks, lower, upper, *rows)
        for name, value in options.items():
            problem.add_option(name, value)
        x, info = problem.solve(start)
        problem.close()  # which completes an output_file
        status = _STATUS_NAMES.get(info["status"], f"Internal_Error_{info['status']}")
        return Outcome(status, x, info["obj_val"], info["mult_g"], info["mult_x_U"] - info["mult_x_L"])

    def _casadi_ipopt(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: Mapping[str, Any]
    ) -> Outcome:
        return self._casadi("ipopt", start, lower, upper, {"ipopt": dict(options)})

    def _casadi(
        self, name: str, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: dict[str, Any]
    ) -> Outcome:
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        try:
            solver = ca.nlpsol("nlp", name, {"x": self.x, "f": self.f, "g": ca.densify(self.g)}, quiet | options)
            result = solver(x0=start, lbx=lower, ubx=upper, lbg=self.row_lower, ubg=self.row_upper)
        except RuntimeError as error:
            raise SolverError(f"{name.title()} failed: {str(error).splitlines()[-1]}") from error
        x, rows, bounds = (result[key].full().ravel() for key in ("x", "lam_g", "lam_x"))
        return Outcome(solver.stats()["return_status"], x, float(result["f"]), rows, bounds)
