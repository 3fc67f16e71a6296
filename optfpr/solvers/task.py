"""What a method is given, what it gives back, and how it declares itself."""

import gc
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.choices import Choices
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.domain.shared_state import SharedChange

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
    LISTED = "a variant's listed decisions"
    NONLINEAR = "a variant's continuous decisions, or a cycle that does not scale with the lot"
    RELIABLE_CHOICES = "--reliability together with a variant's decisions, or with a cycle that does not scale"
    OWN_POLICY_BY_BUYER = "an n for each buyer under a policy of your own"


# All that the Pyomo model of a common cycle can state.
IN_THE_MODEL = frozenset(Feature) - {
    Feature.MULTIPLES,
    Feature.ORDER,
    Feature.VARYING,
    Feature.RELIABLE_CHOICES,
    Feature.OWN_POLICY_BY_BUYER,
}


class Stop(Enum):
    """Why a method ended before it had finished."""

    TIME = auto()
    EMPTY_HANDED = auto()  # the time ran out before it had any plan
    TOO_LARGE = auto()  # the next step would not fit into the time left
    TOO_MANY = auto()  # the choices would not fit into memory
    PRECISION = auto()  # rounding keeps the bound from meeting the plan
    CRASH = auto()


class NoPlan(Exception):
    """There is no plan. Unless that is `proved`, a search has merely found none.

    `clearances` say how much room a later stage needed within the limits, if that is why. A search over a
    variant's choices gives those that came `nearest` to a plan.
    """

    def __init__(
        self, proved: bool = True, clearances: Mapping[str, np.ndarray] | None = None, nearest: Choices | None = None
    ) -> None:
        super().__init__(proved, clearances, nearest)
        self.nearest = nearest
        self.proved = proved
        self.clearances = clearances


class OutOfTime(Exception):
    """The time limit came before the method had any plan."""


def _ignore(message: object) -> None:
    """Take no notice of a line of progress, or of a better plan."""


@dataclass(frozen=True)
class Budget:
    """How long and how hard a solve may search, and where it tells how it is getting on."""

    seconds: float | None = None  # None is no limit
    effort: float = 1.0  # the share of its usual steps that a search takes; at 0, it skips all that it can
    quick: bool = False  # take the method's quick way, where a good plan will do
    cutoff: float = math.inf  # a search may pass over plans that cost more than this
    seed: int = 0
    verbose: bool = False
    progress: Callable[[str], None] = _ignore
    started: float = field(default_factory=time.perf_counter)
    searches: bool = True  # without, the wheel is the one from the closed form that a stopped method falls back on

    @property
    def deadline(self) -> float | None:
        """The reading of `time.perf_counter` at which the time is up, if there is a limit."""
        return None if self.seconds is None else self.started + self.seconds

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else max(0.0, self.deadline - time.perf_counter())

    def part(self, seconds: float, **settings: Any) -> "Budget":
        """Return the budget of a sub-solve that starts now. It keeps the seed and the log, and shows no progress."""
        limit = None if seconds == math.inf else seconds
        return Budget(limit, seed=self.seed, verbose=self.verbose, **settings)

    def share(self, share: float) -> "Budget":
        """Return this budget with a share of the time that is left, for a solve whose answer may be the final one."""
        if self.seconds is None:
            return self
        return replace(self, seconds=max(share * self.seconds_left, 1e-6), started=time.perf_counter())


class SolveWheel(Protocol):
    """`wheel.solve.solve_wheel`. A method gets it with its task, since it cannot import what imports the methods."""

    def __call__(self, problem: Problem, budget: Budget, method: str, *, fall_back: bool = True) -> "Answer": ...


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A model is many small objects and no garbage. Searching them for some doubles the time that building takes."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


_NO_GARBAGE_COLLECTION = SharedChange(_no_garbage_collection)


@dataclass
class Stopwatch:
    """The time that has gone into building models, which benchmarks report apart from solving."""

    seconds: float = 0.0


@dataclass(eq=False)
class Task:
    """A problem, with the user's Pyomo model of it if there is one, and with the means to solve it."""

    problem: Problem
    model: Any = None
    changes: frozenset[str] = frozenset()  # the model's components that differ from `build_model`'s
    budget: Budget = field(default_factory=Budget)
    solve_wheel: SolveWheel = field(init=False, repr=False)  # for a method's sub-solves
    offer: Callable[["Answer"], None] = _ignore  # takes each better plan, in case the method is cut off
    build_time: Stopwatch = field(default_factory=Stopwatch)

    @cached_property
    def terms(self) -> Terms:
        """The problem's costs and limits. With outsourcing, they are for the most that can be bought in."""
        return Terms.of(self.problem, self.problem.most_outsourced)

    def within(self, budget: Budget, solve_wheel: SolveWheel) -> "Task":
        """Return the task as a method gets it. Its terms are not worked out again."""
        task = copy(self)
        task.budget = budget
        task.solve_wheel = solve_wheel
        return task

    def for_problem(self, problem: Problem) -> "Task":
        """Return the task with the same model and changes, for a problem that differs in what the model leaves open."""
        return self if problem is self.problem else Task(problem, self.model, self.changes)

    def in_order(self, order: np.ndarray | None) -> "Task":
        """Return the task with its products held in this order, if there is one."""
        return self if order is None else self.for_problem(self.problem.in_order(order))

    def holding(self, answer: "Answer") -> "Task":
        """Return the task with all that an answer has settled besides its schedule: the choices, rungs and order."""
        problem = self.problem
        inputs = answer.applied_to(problem.products)
        settled = self if inputs is problem.products else self.for_problem(problem.with_inputs(inputs))
        return settled.in_order(answer.order)

    @property
    def has_closed_form(self) -> bool:
        """Whether `terms` tells the whole story."""
        problem = self.problem
        return not (self.changes or problem.outsource or problem.has_open_choices) and problem.scales

    @property
    def deadline(self) -> float | None:
        return self.budget.deadline

    @property
    def seconds_left(self) -> float:
        return self.budget.seconds_left

    @property
    def verbose(self) -> bool:
        return self.budget.verbose

    def progress(self, text: str) -> None:
        """Tell how the search is getting on."""
        self.budget.progress(text)

    @contextmanager
    def building(self) -> Iterator[None]:
        """Count this time as model building."""
        begun = time.perf_counter()
        try:
            with _NO_GARBAGE_COLLECTION:
                yield
        finally:
            self.build_time.seconds += time.perf_counter() - begun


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
    added_busy_time: float  # in each cycle, beyond the setups and the runs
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
    method: str = ""  # the name of the one that found it
    choices: Choices | None = None  # if a variant left any open
    ladder: np.ndarray | None = None  # if each buyer has its own n; the schedule's shipments are then its rungs

    def applied_to(self, products: Products) -> Products:
        """Return the table with this answer's choices and ladder."""
        if self.choices is not None and self.choices is not products.choices:
            products = replace(products, choices=self.choices)
        if self.ladder is not None and self.ladder is not products.ladder:
            products = products.with_ladder(self.ladder)
        return products


@dataclass(frozen=True)
class Method:
    """A way to solve a wheel. Every method handles a fixed n, and `handles` lists what else it does."""

    name: str
    handles: frozenset[Feature]
    run: Callable[[Task], Answer]
    load: Callable[[], object] | None = None  # imports its solver; a method with one runs under the supervisor
    extra: tuple[str, str] | None = None  # the optional dependency that it needs, and its module
    time_limit: float | None = None  # the default, in seconds
    quick: Callable[[Task], Answer] | None = None  # finds a good plan at once, without its solver and without a proof
