"""One method on one instance, and what it claims."""

import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple

from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.solvers.plant_answer import PlantAnswer
from optfpr.solvers.task import Answer


class Reference(NamedTuple):
    """The checked answer of optfpr itself, by which claims are judged."""

    cost: float  # infinite if the instance is infeasible
    z1: float
    proved: bool  # whether no plan costs less


@dataclass(frozen=True)
class Job:
    """One run of a campaign: a method on an instance, within a time limit."""

    instance: str
    problem: Problem
    method: str
    time_limit: float
    imports: tuple[str, ...] = ()  # modules or files that register solvers with Pyomo

    @property
    def hard_limit(self) -> float:
        """The seconds until the run is killed. They leave time to start, and to hand in the best plan at the limit."""
        return 1.1 * self.time_limit + 5 + len(self.problem.products) / 100_000

    @property
    def key(self) -> str:
        """A name by which a resumed campaign knows that it has made this run.

        It is the same for the same numbers, options, method and limit, wherever the table is kept.
        """
        products = self.problem.products
        settings = self.problem.flags, self.method, float(self.time_limit)
        digest = hashlib.sha256(repr(settings).encode())
        _add_numbers(digest, products)
        for machine in products.machines:
            digest.update(machine.positions.astype("<i8").tobytes())
            _add_numbers(digest, machine.products)
        if self.problem.decisions:
            digest.update(repr(self.problem.description.decisions).encode())
        if self.problem.variant is not None:
            digest.update(getattr(self.problem.variant, "digest", "").encode())
        return f"run-{digest.hexdigest()[:16]}"


def _add_numbers(digest: Any, products: Products) -> None:
    """Add all the numbers of a table to a hash."""
    for column, values in sorted(products.given.items()):
        digest.update(column.encode() + values.astype("<f8").tobytes())
    if products.claimed:  # such a column is the user's own, and no limit
        digest.update(repr(sorted(products.claimed)).encode())
    if products.history is not None:
        digest.update(products.history.counts.tobytes() + products.history.rates.tobytes())
    if products.changeovers is not None:
        digest.update(products.changeovers.cost.tobytes() + products.changeovers.time.tobytes())
    if products.buyers is not None:
        digest.update(products.buyers.share.tobytes())
        for column, values in sorted(products.buyers.given.items()):
            digest.update(column.encode() + values.tobytes())


@dataclass(frozen=True)
class Claim:
    """What a run reports, before any of it is checked."""

    status: str  # the answer's, or one of infeasible, unsupported, timeout, error and crashed
    answer: Answer | PlantAnswer | None = None
    build_seconds: float | None = None
    solve_seconds: float | None = None
    message: str = ""
    solver_version: str = ""
