"""`--cycle`, `--min-cycle` and `--max-cycle`: the options that fix or bound T."""

import math
from collections.abc import Iterator

from optfpr.domain.errors import Remedy
from optfpr.domain.problem import Problem
from optfpr.domain.wording import flag, rounded
from optfpr.limits.limit import TOLERANCE, Conflict, CycleLimit

OPTIONS = ("cycle", "min_cycle", "max_cycle")


class CycleBounds(CycleLimit):
    """With multiples, the bounds are on the basic cycle. With varying lots, they are on the whole pattern."""

    def cycle_range(self, problem: Problem) -> tuple[float, float]:
        return problem.cycle or problem.min_cycle or 0.0, problem.cycle or problem.max_cycle or math.inf

    def broken(self, problem: Problem, cycle_time: float) -> list[str]:
        too_short = any(cycle_time * (1 + TOLERANCE) < bound for bound in (problem.cycle, problem.min_cycle) if bound)
        too_long = any(cycle_time > bound * (1 + TOLERANCE) for bound in (problem.cycle, problem.max_cycle) if bound)
        return ["the limits on the cycle"] if too_short or too_long else []

    def binding(self, problem: Problem, cycle_time: float) -> list[str]:
        bounds = {option: getattr(problem, option) for option in OPTIONS}
        return [
            f"{flag(option)} {bound:g}"
            for option, bound in bounds.items()
            if bound is not None and math.isclose(cycle_time, bound, rel_tol=TOLERANCE)
        ]

    def explain_floor(self, problem: Problem) -> str:
        option = "--cycle" if problem.cycle else "--min-cycle"
        return f"{option} asks for a cycle of {self.cycle_range(problem)[0]:g}"

    def explain_ceiling(self, problem: Problem) -> str:
        option = "--cycle" if problem.cycle else "--max-cycle"
        return f"{option} allows only {self.cycle_range(problem)[1]:g}"

    def remedies(self, conflict: Conflict) -> Iterator[Remedy]:
        problem = conflict.problem
        needed = max(conflict.roomy, conflict.lots_shortest)
        if conflict.longest < needed < conflict.sensible:
            option = "cycle" if problem.cycle and problem.step is None else "max_cycle"
            cause = "the setups fit" if needed == conflict.roomy else "the least lots fit"
            yield _allowing(cause, option, rounded(needed * 1.000001, math.ceil, 3))
        if 0 < conflict.lots_longest < conflict.shortest < math.inf:
            option = "cycle" if problem.cycle else "min_cycle"
            yield _allowing("suits the lots and shipments", option, rounded(conflict.lots_longest, math.floor, 3))


def _allowing(cause: str, option: str, cycle_time: float) -> Remedy:
    return Remedy(f"Allow a cycle that {cause}, with {flag(option)} {cycle_time:g}", options={option: cycle_time})
