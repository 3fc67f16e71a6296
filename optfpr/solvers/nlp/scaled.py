"""An optfpr model in units where T, the cost above z1 and every constraint are near 1.

The answer is then equally precise whether time is in years or hours, and money in cents or millions.
"""

import sys
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.formulation.changes import origin_of
from optfpr.formulation.decisions import decisions_of
from optfpr.solvers.nlp.engines import INFEASIBLE, OUT_OF_TIME, SOLVED, Nlp, Outcome
from optfpr.solvers.nlp.program import Program
from optfpr.solvers.task import Task

# Sets of Ipopt's options. The precise tolerances are tried first, and the forgiving ones if Ipopt fails with those.
_BASE = {"option_file_name": "", "max_iter": 500, "honor_original_bounds": "yes", "bound_relax_factor": 1e-10}
# Where a limit only just binds, the error in T is the square root of the barrier parameter, so that must get tiny.
_PRECISE = {"tol": 1e-11, "compl_inf_tol": 1e-13, "constr_viol_tol": 1e-9, "acceptable_tol": 1e-9, "acceptable_iter": 5}
_FORGIVING = {"tol": 1e-8, "constr_viol_tol": 1e-8, "acceptable_iter": 0, "mu_strategy": "adaptive"}
# A polish must not be pushed away from its start, into the middle of the feasible region.
_STAY_CLOSE = {"mu_init": 1e-7, "bound_push": 1e-7, "bound_frac": 1e-7, "slack_bound_push": 1e-7}
_FLAT = 1e-11  # a constraint whose slope is this small beside its terms is rounding noise, as at a load of exactly 1


class Solution(NamedTuple):
    """A solver's outcome, with the values and the duals in the model's own units."""

    status: str
    score: float  # what is minimised, still scaled; `ScaledModel.cost` turns it into the objective
    values: np.ndarray
    duals: np.ndarray | None  # the objective's rate of change with each constraint's bound


class ScaledModel:
    """A model as its `program`, and as the scaled `nlp` that the solvers are given.

    The scaled program has the variables x/`units`, the constraints g/`row_units` and the objective f/`cost_unit`.
    The methods here take and give points in the model's own units.

    Attributes:
        machine_rows: whether each constraint is a limit on the machine's time.
        minimises_cost: whether the objective is still optfpr's total cost, and not one of an extension's own.
    """

    def __init__(self, model: Any) -> None:
        origin = origin_of(model)
        program = Program(model, expand=True)
        self.model = model
        self.program = program
        start = self.start()
        self.units = self._variable_units(start, origin.cycle_scale)

        jacobian = ca.jacobian(program.g, program.x)
        f_at_start, g_at_start, slopes = ca.Function("f", [program.x], [program.f, program.g, jacobian])(start)

        # A constraint's unit is its steepest slope in the scaled variables or, if it is flat, the size of its terms.
        self.machine_rows = np.array([row.name in ("capacity", "reliability") for row in program.rows], bool)
        steepest = self._steepest_slopes(jacobian, slopes)
        sizes = _finite_size([g_at_start.full().ravel(), program.row_lower, program.row_upper]).max(axis=0)
        sizes[self.machine_rows] = origin.cycle_scale
        self._row_is_flat = steepest <= _FLAT * sizes
        self.row_units = np.where(self._row_is_flat, _nonzero(sizes), steepest)

        self.minimises_cost = program.objective is model.component("total_cost") and program.sense == 1
        if self.minimises_cost:
            self.cost_unit = origin.cost_scale
        else:
            self.cost_unit = float(_nonzero(_finite_size(float(f_at_start))))

        f, g = ca.substitute([program.f, program.g], [program.x], [program.x * self.units])
        row_lower = program.row_lower / self.row_units
        row_upper = program.row_upper / self.row_units
        self.nlp = Nlp(program.x, f / self.cost_unit, g / self.row_units, row_lower, row_upper)

    def _variable_units(self, start: np.ndarray, cycle_scale: float) -> np.ndarray:
        """Return the size of each variable's start, but at least 1, or its widest bound if that is below 1.

        Integers are not scaled, and T has the model's own scale.
        """
        program = self.program
        widest_bound = np.maximum(np.abs(program.lower), np.abs(program.upper))
        least_unit = np.minimum(_nonzero(widest_bound), 1)
        units = np.where(program.discrete, 1, np.maximum(np.abs(start), least_unit))
        is_cycle_time = [variable is self.model.cycle_time for variable in program.variables]
        units[is_cycle_time] = cycle_scale
        return units

    def _steepest_slopes(self, jacobian: Any, slopes: Any) -> np.ndarray:
        """Return each constraint's largest |∂g/∂x| × unit of x, given the Jacobian in symbols and in numbers."""
        rows, columns = jacobian.sparsity().get_triplet()
        steepest = np.zeros(len(self.program.rows))
        np.maximum.at(steepest, rows, _finite_size(np.array(slopes.nonzeros()) * self.units[columns]))
        return steepest

    def start(self) -> np.ndarray:
        """Return the point that the model's variables are at now."""
        return self.program.values(default=1.0)

    def start_at(self, schedule: Schedule, inputs: Products | None = None) -> np.ndarray:
        """Return the current point, with the decisions of a schedule and of its inputs in place of its own."""
        return self.start_with(decisions_of(self.model, schedule, inputs), self.start())

    def start_with(self, values: Iterable[tuple[Any, float]], start: np.ndarray) -> np.ndarray:
        """Return a copy of a point with these (variable, value) pairs in it, within the bounds."""
        start = start.copy()
        for variable, value in values:
            if id(variable) in self._position_by_id:  # a fixed variable is not in the program
                start[self._position_by_id[id(variable)]] = value
        return np.clip(start, self.program.lower, self.program.upper)

    @cached_property
    def _position_by_id(self) -> dict[int, int]:
        return {id(variable): position for position, variable in enumerate(self.program.variables)}

    def cost(self, score: float) -> float:
        """Return the model's objective, from the scaled value that the solver minimises."""
        return self.program.constant + self.program.sense * score * self.cost_unit

    def as_it_is(self, values: np.ndarray) -> Solution | None:
        """Return a point as a solution without duals, or None if it breaks a constraint."""
        point = values / self.units
        if not self.nlp.violation(point) < 1e-7:
            return None
        return Solution(SOLVED[0], self.nlp.objective(point), values, None)

    def polished(self, task: Task, start: np.ndarray) -> Solution | None:
        """Return the local optimum next to a point, or None if Ipopt fails or slips over a jump to a dearer one."""
        solution = self.ipopt(task, start, polish=True)
        before = None if task.problem.scales else self.as_it_is(start)  # a cost that scales has no jump
        is_dearer = before is not None and solution.score > before.score + 1e-5
        return solution if solution.status in SOLVED and not is_dearer else None

    def ipopt(self, task: Task, start: np.ndarray, polish: bool = False) -> Solution:
        """Solve with the integers held as in `start`. A polish stays near its start and ignores the time limit."""
        program = self.program
        lower = np.where(program.discrete, start, program.lower) / self.units
        upper = np.where(program.discrete, start, program.upper) / self.units
        log = sys.stderr if task.verbose else None
        if polish:
            first_try = _PRECISE | _STAY_CLOSE
            final_statuses = [*SOLVED, *OUT_OF_TIME]
        else:
            first_try = _PRECISE
            final_statuses = [*SOLVED, *OUT_OF_TIME, INFEASIBLE]

        for tolerances in (first_try, _FORGIVING):
            options = _BASE | tolerances
            if not polish and task.deadline is not None:
                options["max_wall_time"] = max(task.seconds_left, 1e-6)
            outcome = self.nlp.ipopt(start / self.units, lower, upper, options, log)
            if outcome.status in final_statuses:
                break
        return self.unscaled(outcome)

    def rounded(self, task: Task) -> Solution | None:
        """Find a quick plan: solve the continuous relaxation, round, and solve for the rest. None if that fails."""
        program = self.program
        options = _BASE | _FORGIVING | {"max_wall_time": min(max(task.seconds_left, 1e-6), 1e9)}
        lower = program.lower / self.units
        upper = program.upper / self.units
        relaxation = self.nlp.ipopt(self.start() / self.units, lower, upper, options)
        if relaxation.status not in SOLVED:
            return None
        values = relaxation.x * self.units
        to_nearest = np.floor(values + 0.5)
        upwards = np.floor(values + (1 - 1e-6))  # more shipments are easier to fit on trucks
        for whole in (to_nearest, upwards):
            within_bounds = np.clip(whole, np.ceil(program.lower), np.floor(program.upper))
            solution = self.ipopt(task, np.where(program.discrete, within_bounds, values))
            if solution.status in SOLVED:
                return solution
        return None

    def unscaled(self, outcome: Outcome) -> Solution:
        """Return an outcome in the model's own units.

        An interior-point method stops just short of its bounds and leaves traces in the multipliers. Both are dropped.
        """
        program = self.program
        values = outcome.x * self.units
        for bound in (program.lower, program.upper):
            values = np.where(np.abs(values - bound) < 1e-9 * self.units, bound, values)
        values = np.where(program.discrete, np.round(values), values)

        duals = -program.sense * outcome.row_multipliers * self.cost_unit / self.row_units
        is_flat_machine_row = self._row_is_flat & self.machine_rows
        has_price = (np.abs(outcome.row_multipliers) > 1e-7) & ~is_flat_machine_row
        return Solution(outcome.status, outcome.f, values, np.where(has_price, duals, 0.0))


def _finite_size(values: Any) -> np.ndarray:
    """Return absolute values, with 0 for any that is infinite or NaN and so says nothing about a scale."""
    return np.nan_to_num(np.abs(values), posinf=0)


def _nonzero(sizes: np.ndarray) -> np.ndarray:
    """Return sizes that can be divided by: 1 takes the place of 0."""
    return np.where(sizes > 0, sizes, 1)
