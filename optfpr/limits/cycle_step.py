"""`--cycle-step`: T is a whole number of steps. The solvers get those from `Problem.on_steps`."""

import math
from collections.abc import Iterator

from optfpr.domain.errors import Remedy
from optfpr.domain.problem import Problem
from optfpr.limits.limit import TOLERANCE, Conflict, CycleLimit


class CycleStep(CycleLimit):
    """It leaves the range of T whole, and allows only some points in it. So it always binds."""

    def broken(self, problem: Problem, cycle_time: float) -> list[str]:
        if problem.step is None or abs(math.remainder(cycle_time, problem.step)) <= TOLERANCE * cycle_time:
            return []
        return ["--cycle-step"]

    def binding(self, problem: Problem, cycle_time: float) -> list[str]:
        return [] if problem.step is None else [f"--cycle-step {problem.cycle_step}"]

    def remedies(self, conflict: Conflict) -> Iterator[Remedy]:
        if conflict.problem.step is not None:
            yield Remedy("Drop --cycle-step", options={"cycle_step": None})
