"""One method on one instance, and what it claims."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

from optfpr.domain.problem import Problem
from optfpr.solvers.task import Answer


class Reference(NamedTuple):
    """Our own checked answer. `cost` is infinite if the instance is infeasible."""

    cost: float
    z1: float
    proved: bool


@dataclass(frozen=True)
class Job:
    instance: str
    problem: Problem
    method: str
    time_limit: float
    imports: tuple[str, ...] = ()  # modules or files that register solvers with Pyomo

    @property
    def hard_limit(self) -> float:
        """Seconds until the process is killed: time to start, and to hand in the best plan at the limit."""
        return 1.1 * self.time_limit + 5 + len(self.problem.products) / 100_000

    @property
    def key(self) -> str:
        """The same for the same numbers, options, method and limit, wherever the table is kept."""
        digest = hashlib.sha256(repr((self.problem.flags, self.method, float(self.time_limit))).encode())
        for column, values in sorted(self.problem.products.given.items()):
            digest.update(column.encode() + values.astype("<f8").tobytes())
        if (history := self.problem.products.history) is not None:
            digest.update(history.counts.tobytes() + history.rates.tobytes())
        if (changeovers := self.problem.products.changeovers) is not None:
            digest.update(changeovers.cost.tobytes() + changeovers.time.tobytes())
        if (variant := self.problem.variant) is not None:
            digest.update(getattr(variant, "digest", "").encode())
        return f"run-{digest.hexdigest()[:16]}"


@dataclass(frozen=True)
class Claim:
    """`status` is the answer's, or one of infeasible, unsupported, timeout, error and crashed."""

    status: str
    answer: Answer | None = None
    build_seconds: float | None = None
    solve_seconds: float | None = None
    message: str = ""
    solver_version: str = ""
