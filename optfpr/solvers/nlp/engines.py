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
from optfpr.solvers.nlp.callbacks import Callbacks

SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")
INFEASIBLE = "Infeasible_Problem_Detected"
OUT_OF_TIME = ("Maximum_WallTime_Exceeded", "Maximum_CpuTime_Exceeded")
_INVALID_NUMBER = "Invalid_Number_Detected"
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
    -13: _INVALID_NUMBER,
}


class Outcome(NamedTuple):
    """Where a solver ended, and why.

    The multipliers are those of the Lagrangian f + row_multipliers·g + bound_multipliers·x.
    """

    status: str
    x: np.ndarray
    f: float
    row_multipliers: np.ndarray
    bound_multipliers: np.ndarray


def has_cyipopt() -> bool:
    """Return whether cyipopt is installed, without the time that it takes to import it."""
    return find_spec("cyipopt") is not None


@cache
def _cyipopt_problem_class() -> Any:
    """Import cyipopt's `Problem`, with SciPy hidden from it unless that is loaded already.

    cyipopt loads SciPy for an interface that is not used here, and Pyomo then loads more of it: over a second.
    """
    if "scipy" in sys.modules or "cyipopt" in sys.modules:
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
    if has_cyipopt():
        _cyipopt_problem_class()
    else:
        ca.has_nlpsol("ipopt")  # asking for a solver loads it
    if bonmin:
        ca.has_nlpsol("bonmin")


@contextmanager
def log_to(*streams: TextIO | None) -> Iterator[None]:
    """Send what a solver prints, from C or from Python, to `streams`. Without any, it is discarded."""
    with capture_output(TeeStream(*filter(None, streams)), capture_fd=True):
        yield


def typed_option(name: str, value: Any) -> Any:
    """Return an option's value in the type that Ipopt wants for it.

    Ipopt's executable reads options as text, so to its users 60, 60.0 and "60" are all one.
    """
    if isinstance(value, np.generic):
        value = value.item()
    for spelling in _spellings(value):
        if _accepts(name, spelling, has_cyipopt()):
            return spelling
    raise InputError(f"Ipopt does not take the option {name} = {value!r}.")


def _spellings(value: Any) -> Iterator[int | float | str]:
    """Yield a value in each of Ipopt's types that can hold it: as an integer, as a real number, and as text."""
    with suppress(ValueError, TypeError):
        number = float(value)
        if abs(number) < 2**31 and number.is_integer():
            yield int(number)
        yield number
    if isinstance(value, bool):
        yield "yes" if value else "no"
    else:
        yield str(value)


@lru_cache(maxsize=1024, typed=True)
def _accepts(name: str, value: Any, through_cyipopt: bool) -> bool:
    """Return whether Ipopt takes an option, by setting it on a problem of one variable."""
    with log_to(), suppress(TypeError, RuntimeError):
        if through_cyipopt:
            problem = _cyipopt_problem_class()(1, 0, SimpleNamespace(objective=abs, gradient=abs))
            problem.add_option(name, value)
        else:
            x = ca.SX.sym("x")
            ca.nlpsol("nlp", "ipopt", {"x": x, "f": x**2}, {"ipopt": {name: value}})
        return True
    return False


class Nlp:
    """Minimise f(x) subject to `row_lower ≤ g(x) ≤ row_upper`. Derivatives are built once, for any number of solves.

    Each solve brings its own bounds on x. A variable whose two bounds are equal is said to be held.
    """

    def __init__(self, x: Any, f: Any, g: Any, row_lower: np.ndarray, row_upper: np.ndarray) -> None:
        self.x = x
        self.f = f
        self.g = g
        self.row_lower = row_lower
        self.row_upper = row_upper

    @cached_property
    def _callbacks(self) -> Callbacks:
        return Callbacks(self.x, self.f, self.g)

    def ipopt(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: Mapping[str, Any], *logs: TextIO | None
    ) -> Outcome:
        """Find a local optimum with Ipopt. It is silent, unless there are `logs` to write to."""
        if np.array_equal(lower, upper):  # with every variable held there is nothing to solve
            return self._outcome_at(lower)
        nlp = self._without_held_rows(lower, upper)
        if nlp is None:
            return self._outcome_at(np.clip(start, lower, upper))._replace(status=INFEASIBLE)
        run = nlp._cyipopt if has_cyipopt() else nlp._casadi_ipopt
        if not any(logs):
            return run(start, lower, upper, {"print_level": 0, "sb": "yes", **options})  # "sb" suppresses the banner
        with log_to(*logs):
            return run(start, lower, upper, options)

    def bonmin(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, discrete: np.ndarray, options: Mapping[str, Any]
    ) -> Outcome:
        """Solve with Bonmin, which keeps the `discrete` variables whole."""
        if not ca.has_nlpsol("bonmin"):
            raise SolverError("This build of CasADi has no Bonmin. Use --method scip.")
        settings = {"discrete": discrete.tolist(), "bonmin": dict(options)}
        with tempfile.TemporaryDirectory() as empty, chdir(empty):  # or it would obey a bonmin.opt that lies about
            return self._casadi("bonmin", start, lower, upper, settings)

    def objective(self, x: np.ndarray) -> float:
        """Return f(x)."""
        return self._callbacks.objective(x)

    def violation(self, x: np.ndarray) -> float:
        """Return the most by which any constraint is broken at a point, or 0 if none is."""
        g = self._callbacks.constraints(x)
        return float(np.max([self.row_lower - g, g - self.row_upper], initial=0))

    def _outcome_at(self, x: np.ndarray) -> Outcome:
        """Judge a point as a solver would, without moving from it."""
        f = self.objective(x)
        if not np.isfinite(f):
            status = _INVALID_NUMBER
        elif all(map(within, self.row_lower, self._callbacks.constraints(x), self.row_upper)):
            status = SOLVED[0]
        else:
            status = INFEASIBLE
        return Outcome(status, x, f, row_multipliers=np.zeros(len(self.row_lower)), bound_multipliers=0 * x)

    def _without_held_rows(self, lower: np.ndarray, upper: np.ndarray) -> "Nlp | None":
        """Return the program with no bounds on the constraints whose variables are all held; or None if one is broken.

        Such constraints would make the Jacobian singular.
        """
        is_free = lower < upper
        if np.all(is_free):
            return self
        rows, columns = self._callbacks.jacobianstructure()
        free_variables_in_row = np.bincount(rows, is_free[columns], len(self.row_lower))
        row_is_held = free_variables_in_row == 0
        g = self._callbacks.constraints(np.where(is_free, 1.0, lower))  # any value will do for the free ones
        if not all(map(within, self.row_lower[row_is_held], g[row_is_held], self.row_upper[row_is_held])):
            return None
        relaxed = copy(self)
        relaxed.row_lower = np.where(row_is_held, -np.inf, self.row_lower)
        relaxed.row_upper = np.where(row_is_held, np.inf, self.row_upper)
        return relaxed

    def _cyipopt(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: Mapping[str, Any]) -> Outcome:
        """Run Ipopt through cyipopt."""
        problem = _cyipopt_problem_class()(
            len(start), len(self.row_lower), self._callbacks, lower, upper, self.row_lower, self.row_upper
        )
        for name, value in options.items():
            problem.add_option(name, value)
        x, info = problem.solve(start)
        problem.close()  # which completes an output_file
        status = _STATUS_NAMES.get(info["status"], f"Internal_Error_{info['status']}")
        return Outcome(status, x, info["obj_val"], info["mult_g"], info["mult_x_U"] - info["mult_x_L"])

    def _casadi_ipopt(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: Mapping[str, Any]
    ) -> Outcome:
        """Run the Ipopt that CasADi carries."""
        return self._casadi("ipopt", start, lower, upper, {"ipopt": dict(options)})

    def _casadi(
        self, name: str, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: dict[str, Any]
    ) -> Outcome:
        """Run one of CasADi's solvers, with options in CasADi's own form."""
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        try:
            solver = ca.nlpsol("nlp", name, {"x": self.x, "f": self.f, "g": ca.densify(self.g)}, quiet | options)
            result = solver(x0=start, lbx=lower, ubx=upper, lbg=self.row_lower, ubg=self.row_upper)
        except RuntimeError as error:
            raise SolverError(f"{name.title()} failed: {str(error).splitlines()[-1]}") from error
        return Outcome(
            status=solver.stats()["return_status"],
            x=result["x"].full().ravel(),
            f=float(result["f"]),
            row_multipliers=result["lam_g"].full().ravel(),
            bound_multipliers=result["lam_x"].full().ravel(),
        )
