"""What a method is given, what it gives back, and how it declares itself."""

import gc
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule

PROVED_GAP = 1e-6  # "optimal" means a bound this close, as a share of the cost above z1
DEFAULT_TIME_LIMIT = 60.0  # seconds, for `auto` and for searches whose proof can take hours


class Feature(Enum):
    """What a problem may ask of a method. The values complete the sentence "... cannot handle"."""

    COMMON = "an optimised common n (--shipments common)"
    EACH = "an optimised n for each product (--shipments each)"
    OUTSOURCING = "--outsource"
    RELIABLE_OUTSOURCING = "--outsource together with --reliability"
    CHANGES = "a changed model, whose changes it would ignore"
    INTEGERS = "the integer variables of the changed model"
    MULTIPLES = "--max-multiple"
    STEPS = "--cycle-step"
    ORDER = "--changeovers"
    VARYING = "--vary-lots"


class Stop(Enum):
    """Why a method ended before it had finished."""

    TIME = auto()
    EMPTY_HANDED = auto()  # the time ran out before it had any plan
    TOO_LARGE = auto()  # the next step would not fit into the time left
    TOO_MANY = auto()  # the choices would not fit into memory
    PRECISION = auto()  # rounding keeps the bound from meeting the plan
    CRASH = auto()


class NoPlan(Exception):
    """The method has proved that the problem is infeasible."""


class OutOfTime(Exception):
    """The time limit came before the method had any plan."""


@dataclass(eq=False)
class Task:
    problem: Problem
    model: Any = None  # the caller's own, if one was passed
    changes: frozenset[str] = frozenset()  # its components that differ from `build_model`'s
    time_limit: float | None = None
    verbose: bool = False
    progress: Callable[[str], None] = lambda text: None
    offer: Callable[["Answer"], None] = lambda answer: None  # takes each better plan, in case the method is cut off
    started: float = field(default_factory=time.perf_counter)
    build_seconds: float = 0.0
    effort: float = 1.0  # the share of its usual steps for a search that stops by itself

    @cached_property
    def terms(self) -> Terms:
        """With outsourcing, these are for the most that can be bought in."""
        return Terms.of(self.problem, self.problem.most_outsourced)

    def in_order(self, order: np.ndarray | None) -> "Task":
        return self if order is None else replace(self, problem=self.problem.in_order(order))

    @property
    def has_closed_form(self) -> bool:
        """Whether `terms` tells the whole story."""
        return not self.changes and not self.problem.outsource

    @property
    def deadline(self) -> float | None:
        return None if self.time_limit is None else self.started + self.time_limit

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else max(0.0, self.deadline - time.perf_counter())

    @contextmanager
    def building(self) -> Iterator[None]:
        """Count this time as model building, which benchmarks report apart from solving."""
        begun, collecting = time.perf_counter(), gc.isenabled()
        gc.disable()  # a model is many small objects and no garbage; searching them for some doubles the time
        try:
            yield
        finally:
            if collecting:
                gc.enable()
            self.build_seconds += time.perf_counter() - begun


@dataclass(frozen=True)
class Readback:
    """What a changed model has to say beyond its schedule."""

    inputs: Products
    costs: Mapping[str, float]
    columns: Mapping[str, np.ndarray]
    variables: Mapping[str, float]
    duals: Mapping[str, float]
    values: Sequence[float | None]  # of all the model's variables, in its order
    violated: tuple[str, ...]
    keeps_capacity: bool
    redefined: tuple[str, ...]  # the times, stock levels and costs that no longer follow from the description


@dataclass(frozen=True)
class Answer:
    """A method's claim, before any check."""

    schedule: Schedule
    status: Status
    cost: float
    lower_bound: float | None = None
    capacity_price: float | None = None  # None leaves it to the closed form
    readback: Readback | None = None
    stop: Stop | None = None  # goes with the status "feasible"
    seconds_needed: float | None = None  # a time limit that would allow the step that was TOO_LARGE
    failed_solves: int = 0  # values of n for which the solver gave up
    own_objective: tuple[str, float] | None = None  # the name and value of one that is not the cost
    refined: bool = True  # if not, it has no prices or duals
    order: np.ndarray | None = None  # of the products, if it was the method's to choose
    common_cycle_cost: float | None = None  # the best, where the schedule is a freer one


@dataclass(frozen=True)
class Method:
    """Every method handles a fixed n; `handles` lists what else."""

    name: str
    handles: frozenset[Feature]
    run: Callable[[Task], Answer]
    load: Callable[[], object] | None = None  # imports its solver; a method with one runs under the supervisor
    extra: tuple[str, str] | None = None  # the optional dependency that it needs, and its module
    time_limit: float | None = None  # the default, in seconds
