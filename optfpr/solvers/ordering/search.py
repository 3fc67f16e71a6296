"""The order, T and the shipments together, to a proved optimum.

An order beats a cost c if K + z2 + z3·T² − c·T < 0 for some T that holds its setup time. That is a travelling
salesman's problem with one more variable, and the tour model states it with tangents in T. So the whole trade-off
between setup cost and setup time is searched, not only the orders that some weighting of the two would find. Where the
best shipments change within a window of T, tangents fall short, and the window is split there.
"""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from optfpr.costs.terms import clamped_optimum
from optfpr.domain.wording import figure, gap_text
from optfpr.formulation.tour import Timing
from optfpr.solvers.ordering.costing import Costing, Point, Window
from optfpr.solvers.ordering.graph import alike, components, tours
from optfpr.solvers.ordering.heuristic import Exchanges, greedy, patched
from optfpr.solvers.ordering.master import Master, Prices, Units
from optfpr.solvers.task import PROVED_GAP, Answer, NoPlan, OutOfTime, Stop, Task

FIRST_ARCS = 5  # for each node, in a model; more follow as they are needed
TANGENTS = 9


@dataclass(order=True)
class Part:
    bound: float
    window: Window
    lines: list[tuple[float, float]] = field(default_factory=list, compare=False)


class Ordering:
    def __init__(self, task: Task) -> None:
        changeovers = task.problem.products.changeovers
        assert changeovers is not None
        self.task, self.changeovers, self.costing = task, changeovers, Costing(task.terms)
        allowed = np.isfinite(changeovers.cost)
        time = np.where(allowed & task.problem.capacity, changeovers.time, 0)
        self.node_of = alike(changeovers.cost, time)
        nodes = [np.flatnonzero(self.node_of == node) for node in range(self.node_of.max() + 1)]
        pairs = np.ix_([own[0] for own in nodes], [own[-1] for own in nodes])
        self.master = Master(task, changeovers.cost[pairs], time[pairs], np.bincount(self.node_of))
        self._matrices = (
            np.where(allowed, changeovers.cost, 1e3 * (1 + changeovers.cost[allowed].max(initial=0)) * len(time)),
            time,
        )
        self.order: np.ndarray | None = None
        self.best: Point | None = None
        self._closed = math.inf

        self._least, window = float(task.problem.products["setup_cost"].sum()), self.costing.window(changeovers)
        if not (near := self.costing.best(self._least, 0, window)):
            raise NoPlan
        self._near, self._parts = near, [Part(near.cost, window)]

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def bound(self) -> float:
        return min(self.cost, self._closed, *(part.bound for part in self._parts))

    @property
    def _enough(self) -> float:
        return self.cost * (1 - PROVED_GAP / 2)

    def answer(self) -> Answer:
        assert self.best is not None
        z1, proved = self.task.terms.z1, self.bound >= self.cost * (1 - PROVED_GAP)
        stop = None if proved else Stop.PRECISION if self.task.seconds_left else Stop.TIME
        status = "optimal" if proved else "feasible"
        return Answer(self.best.schedule, status, z1 + self.cost, z1 + self.bound, stop=stop, order=self.order)  # type: ignore[arg-type]

    def run(self) -> Answer:
        cost, time = self._matrices
        self._offer(np.arange(len(cost)))
        for weights in (cost, time + np.isinf(self.changeovers.cost) * (1 + time.sum()))[: 1 + bool(time.any())]:
            self._improve(greedy(weights), weights, 0)
        with suppress(OutOfTime):
            while self._parts:
                part = self._parts[0]
                halves = self._explore(part)
                heapq.heappop(self._parts)
                self._closed = min(self._closed, math.inf if halves else part.bound)
                for window in halves:
                    heapq.heappush(self._parts, Part(part.bound, window, list(part.lines)))
        if self.best is None:
            raise OutOfTime if self._parts else NoPlan
        return self.answer()

    def _offer(self, order: np.ndarray) -> bool:
        setup_cost, setup_time = (float(values.sum()) for values in self.changeovers.along(order))
        if not setup_cost + setup_time:
            self.costing.terms_for(0, 0).require_an_optimum()
        point = self.costing.best(setup_cost, setup_time)
        if better := point is not None and point.cost < self.cost * (1 - 1e-12):
            self.best, self.order = point, np.roll(order, -int(order.argmin()))
            self._report()
        return better

    def _report(self) -> None:
        if self.best is not None:
            self.task.offer(self.answer())
            best, bound = (figure(self.task.terms.z1 + value, 7) for value in (self.cost, self.bound))
            self.task.progress(
                f"Order: best plan {best}, bound {bound}, gap {gap_text(1 - self.bound / (self.cost or 1))}"
            )

    def _value(self) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """Nearly an order's cost, with the shipments held, and with a penalty if its setups do not fit."""
        near, room = self.best or self._near, max(self.costing.room, 1e-12)
        shortest, longest = self.costing.terms_for(0, 0).limits.window(near.schedule)

        def value(setup_cost: np.ndarray, setup_time: np.ndarray) -> np.ndarray:
            floor = np.maximum(setup_time / room, max(shortest, 1e-9 * near.cycle))
            if step := self.task.problem.step:
                floor = np.ceil(floor / step * (1 - 1e-11)) * step
            cycle = clamped_optimum(np.maximum(near.z2 + setup_cost, 0), near.z3, floor, longest)
            return ((near.z2 + setup_cost) / cycle + near.z3 * cycle) * np.maximum(floor / longest, 1) ** 20

        return value

    def _improve(self, order: np.ndarray, promise: np.ndarray, kicks: int) -> None:
        if len(order) > 2:
            exchanges = Exchanges(
                *self._matrices, promise, self._value(), (len(self.master.cuts), self.task.budget.seed)
            )
            order = exchanges.improved(order, kicks, lambda: self.task.seconds_left > 0)
        self._offer(order)

    def _timing(self, part: Part) -> tuple[Timing, Units]:
        """Without a plan to beat, any cost will do: the model then only has to find an order that fits."""
        near = self.best or self._near
        lines = [(slope - near.cost, constant) for slope, constant in part.lines]
        timing = Timing(*part.window, self.task.problem.step, self.costing.room, lines)
        return timing, Units((near.cost * near.cycle or 1) / 1000, near.cycle)

    def _add_tangents(self, part: Part, *cycles: float) -> None:
        near = self.best or self._near
        part.lines += [self.costing.tangent(near, cycle, part.window)[:2] for cycle in {*cycles, near.cycle}]

    def _raise(self, part: Part, bound: float) -> bool:
        """Whether that closes the part."""
        part.bound = max(part.bound, bound)
        self._report()
        return part.bound >= self._enough

    def _relax(self, part: Part) -> Prices | None:
        """None once the part is closed."""
        master, first = self.master, not part.lines
        self._add_tangents(part, *np.geomspace(*part.window, 3 * TANGENTS))
        arcs = np.zeros(master.cost.shape, bool)
        for weights in (master.cost, np.where(master.allowed, master.time, np.inf))[: 1 + bool(master.time.any())]:
            arcs |= _lightest(weights, FIRST_ARCS) | _lightest(weights.T, FIRST_ARCS).T
        if self.order is not None:
            arcs[self.node_of[self.order], self.node_of[np.roll(self.order, -1)]] = True
        arcs &= master.allowed
        while found := master.relaxed(arcs, *self._timing(part)):
            prices, done = found
            if self._raise(part, self.costing.bound(prices.least, prices.price, part.window)):
                return None
            if first or done:
                self._follow(prices.flow, prices, 0 if not done else 60)
            if done:
                return prices
            first = False
            self._add_tangents(part, *prices.cycle * np.geomspace(0.99, 1.01, 3))
        part.bound = math.inf
        return None

    def _follow(self, flow: np.ndarray, prices: Prices, kicks: int) -> None:
        """Looks for a good order near a solution of the model."""
        cost, time = self._matrices
        spread = np.ix_(self.node_of, self.node_of)
        promise = np.minimum(prices.reduced[spread], cost.max())
        if np.allclose(flow, flow.round(), rtol=0, atol=1e-5):
            order = patched(tours(flow, self.node_of), cost + prices.price * time)
            self._offer(order)
        else:
            order = greedy(promise - (flow / self.master.visits)[spread] * (promise.mean() or 1))
        self._improve(order, promise, kicks)

    def _explore(self, part: Part) -> list[Window]:
        """Until the part is closed, or has to be split into these windows."""
        if self._raise(part, self.costing.bound(self._least, 0, part.window)) or not (prices := self._relax(part)):
            return []
        count, narrowed_at = FIRST_ARCS * len(self.master.visits), math.inf
        while not self._raise(part, 0):
            if self.cost < narrowed_at:
                part.window, narrowed_at = (
                    self.costing.narrowed(prices.least, prices.price, part.window, self.cost),
                    self.cost,
                )
                self._add_tangents(part, *np.geomspace(*part.window, TANGENTS))
            # An order with an arc beyond `reach` has the bound `beyond`.
            ranked = np.sort(prices.reduced[self.master.allowed])
            needed = (self.cost - self.costing.bound(prices.least, prices.price, part.window)) * part.window[1]
            reach = min(needed, ranked[min(count, len(ranked) - 1)])
            left_out = ranked[ranked > reach]
            beyond = (
                self.costing.bound(prices.least + left_out[0], prices.price, part.window) if len(left_out) else math.inf
            )
            cost, cutoff = self.cost, -0.4 * PROVED_GAP * self.cost * part.window[0] if self.best else math.inf
            outcome = self.master.whole(prices.reduced <= reach, *self._timing(part), cutoff)
            within = (
                cost + outcome.bound / part.window[0]
                if cost < math.inf
                else outcome.bound
                if outcome.bound == math.inf
                else 0
            )
            if self._raise(part, min(within, beyond)):
                break
            if outcome.flow is None:
                count *= 3
                continue
            subtours = self.master.add_cuts(components(outcome.flow > 0.5))
            self._follow(outcome.flow, prices, 10)
            if subtours or self.cost < cost:
                continue
            # The order only seemed better, since the tangents fall short at its T.
            cycle = min(
                max(
                    self.task.problem.on_steps(*[outcome.cycle * (1 - 1e-7 * bool(self.task.problem.step))] * 2)[0],
                    part.window[0],
                ),
                part.window[1],
            )
            point = self.costing.best(0.0, 0.0, (cycle, cycle))
            if point is None or self.best is None:
                break
            slope, constant, touches = self.costing.tangent(point, cycle, part.window)
            part.lines.append((slope, constant))
            if point.cost * cycle - (slope * cycle + constant) > -cutoff / 4:
                low, high = self.costing.next_change(point, touches)
                return [(part.window[0], low), (high, part.window[1])]
            if (slope - cost) * cycle + constant - outcome.rest < -cutoff / 4:
                break  # it is rounding, then
            self._add_tangents(part, *cycle * np.geomspace(0.995, 1.005, TANGENTS))
        return []


def _lightest(weights: np.ndarray, count: int) -> np.ndarray:
    chosen = np.zeros(weights.shape, bool)
    np.put_along_axis(chosen, np.argsort(weights, axis=1)[:, :count], True, axis=1)
    return chosen
