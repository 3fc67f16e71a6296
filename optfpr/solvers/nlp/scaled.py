"""An optfpr model in units where T, the cost above z1 and every constraint are near 1.

The answer is then equally precise whether time is in years or hours, and money in cents or millions.
"""

import sys
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from optfpr.domain.schedule import Schedule
from optfpr.formulation.changes import origin_of
from optfpr.formulation.decisions import decisions_of
from optfpr.solvers.nlp.engines import INFEASIBLE, OUT_OF_TIME, SOLVED, Nlp, Outcome
from optfpr.solvers.nlp.program import Program
from optfpr.solvers.task import Task

_BASE = {"option_file_name": "", "max_iter": 500, "honor_original_bounds": "yes", "bound_relax_factor": 1e-10}
# Where a limit only just binds, the error in T is the square root of the barrier parameter, so that must get tiny.
_PRECISE = {"tol": 1e-11, "compl_inf_tol": 1e-13, "constr_viol_tol": 1e-9, "acceptable_tol": 1e-9, "acceptable_iter": 5}
_FORGIVING = {"tol": 1e-8, "constr_viol_tol": 1e-8, "acceptable_iter": 0, "mu_strategy": "adaptive"}
_STAY_CLOSE = {"mu_init": 1e-7, "bound_push": 1e-7, "bound_frac": 1e-7, "slack_bound_push": 1e-7}
_FLAT = 1e-11  # a constraint whose slope is this small beside its terms is rounding noise, as at a load of exactly 1


class Solution(NamedTuple):
    """In the model's own units. `score` is what is minimised, scaled."""

    status: str
    score: float
    values: np.ndarray
    duals: np.ndarray


class ScaledModel:
    def __init__(self, model: Any) -> None:
        self.model, origin = model, origin_of(model)
        self.program = program = Program(model, expand=True)
        start = program.values(default=1.0)
        widest = np.maximum(np.abs(program.lower), np.abs(program.upper))
        self.units = np.where(
            program.discrete, 1, np.maximum(np.abs(start), np.where(widest > 0, np.minimum(widest, 1), 1))
        )
        self.units[[variable is model.cycle_time for variable in program.variables]] = origin.cycle_scale

        jacobian = ca.jacobian(program.g, program.x)
        f, g, slopes = ca.Function("f", [program.x], [program.f, program.g, jacobian])(start)
        rows, columns = jacobian.sparsity().get_triplet()
        steepest = np.zeros(len(program.rows))
        np.maximum.at(steepest, rows, np.nan_to_num(np.abs(slopes.nonzeros()) * self.units[columns], posinf=0))
        sizes = np.nan_to_num(np.abs([g.full().ravel(), program.row_lower, program.row_upper]), posinf=0).max(axis=0)
        self.machine_rows = np.array([row.name in ("capacity", "reliability") for row in program.rows], bool)
        sizes[self.machine_rows] = origin.cycle_scale
        self._flat = steepest <= _FLAT * sizes
        self.row_units = np.where(self._flat, np.where(sizes > 0, sizes, 1), steepest)
        self.minimises_cost = program.objective is model.component("total_cost") and program.sense == 1
        self.cost_unit = (
            origin.cost_scale if self.minimises_cost else float(np.nan_to_num(abs(float(f)), posinf=0)) or 1.0
        )

        f, g = ca.substitute([program.f, program.g], [program.x], [program.x * self.units])
        bounds = program.row_lower / self.row_units, program.row_upper / self.row_units
        self.nlp = Nlp(program.x, f / self.cost_unit, g / self.row_units, *bounds)

    def start(self) -> np.ndarray:
        return self.program.values(default=1.0)

    def start_at(self, schedule: Schedule) -> np.ndarray:
        """`start`, with the decisions of a schedule."""
        return self.start_with(decisions_of(self.model, schedule), self.start())

    def start_with(self, values: Iterable[tuple[Any, float]], start: np.ndarray) -> np.ndarray:
        start = start.copy()
        for variable, value in values:
            if id(variable) in self._places:
                start[self._places[id(variable)]] = value
        return np.clip(start, self.program.lower, self.program.upper)

    @cached_property
    def _places(self) -> dict[int, int]:
        return {id(variable): place for place, variable in enumerate(self.program.variables)}

    def cost(self, score: float) -> float:
        return self.program.constant + self.program.sense * score * self.cost_unit

    def ipopt(self, task: Task, start: np.ndarray, polish: bool = False) -> Solution:
        """Solve with the integers held as in `start`. A polish stays near its start and ignores the time limit."""
        program = self.program
        lower, upper = (
            np.where(program.discrete, start, bound) / self.units for bound in (program.lower, program.upper)
        )
        for tolerances in (_PRECISE | (_STAY_CLOSE if polish else {}), _FORGIVING):
            limit = {} if polish or task.deadline is None else {"max_wall_time": max(task.seconds_left, 1e-6)}
            log = sys.stderr if task.verbose else None
            outcome = self.nlp.ipopt(start / self.units, lower, upper, _BASE | tolerances | limit, log)
            if outcome.status in (*SOLVED, *OUT_OF_TIME) or (outcome.status == INFEASIBLE and not polish):
                break
        return self.unscaled(outcome)

    def rounded(self, task: Task) -> Solution | None:
        """A quick plan: solve without the integer conditions, round, and solve for the rest. None if that fails."""
        program = self.program
        options = _BASE | _FORGIVING | {"max_wall_time": min(max(task.seconds_left, 1e-6), 1e9)}
        relaxed = self.nlp.ipopt(
            self.start() / self.units, program.lower / self.units, program.upper / self.units, options
        )
        values = relaxed.x * self.units
        for shift in (0.5, 1 - 1e-6) if relaxed.status in SOLVED else ():  # more shipments are easier to fit on trucks
            whole = np.clip(np.floor(values + shift), np.ceil(program.lower), np.floor(program.upper))
            solution = self.ipopt(task, np.where(program.discrete, whole, values))
            if solution.status in SOLVED:
                return solution
        return None

    def unscaled(self, outcome: Outcome) -> Solution:
        """An interior-point method stops just short of its bounds and leaves traces in the multipliers; drop both."""
        program, values = self.program, outcome.x * self.units
        for bound in (program.lower, program.upper):
            values = np.where(np.abs(values - bound) < 1e-9 * self.units, bound, values)
        values = np.where(program.discrete, np.round(values), values)
        real = (np.abs(outcome.row_multipliers) > 1e-7) & ~(self._flat & self.machine_rows)
        duals = -program.sense * outcome.row_multipliers * self.cost_unit / self.row_units
        return Solution(outcome.status, outcome.f, values, np.where(real, duals, 0.0))
