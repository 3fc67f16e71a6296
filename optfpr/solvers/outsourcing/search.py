"""Branch and bound over T, the shares bought in and n. Costs here are whole costs, z1 included."""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import figure, gap_text
from optfpr.limits.ranges import is_open
from optfpr.solvers.methods.enumeration import best_without_buying, exact_optimum
from optfpr.solvers.outsourcing.cells import LOAD, SHARE, Z1, Z3, Cells, Curves, allowed_cycles, joined
from optfpr.solvers.outsourcing.filling import Pick, filled
from optfpr.solvers.outsourcing.relaxation import Machine, relaxed, slack_of
from optfpr.solvers.task import PROVED_GAP, Answer, NoPlan, OutOfTime, Stop, Task

MOST_CELLS = 3_000_000  # in a node: some 700 MB
SETTLED = 1 + 1e-11  # a range of T with this ratio is not split again


@dataclass(order=True)
class Node:
    bound: float
    shortest: float
    longest: float
    least: int  # n
    most: int
    price: float = 0.0
    visits: int = 0  # at which only its cells were cut finer
    cells: Cells | None = field(default=None, compare=False)  # None stands for all with such an n


class Search:
    def __init__(self, task: Task, extra_loads: np.ndarray | float = 0.0) -> None:
        """`extra_loads` stand in for a reliability margin: they grow with what each product makes."""
        self.task, self.problem = task, replace(task.problem, reliability=None)
        self.curves = Curves(self.problem, extra_loads)
        setups, capacity = float(self.problem.products["setup_time"].sum()), self.problem.capacity
        self.machine = Machine(
            setups * capacity, self.problem.max_load if capacity else 2.0 * len(self.problem.products)
        )
        self.cost, self.z1 = math.inf, 0.0
        self.price, self._priced_within = 0.0, math.inf  # from the narrowest range of T around the best plan
        self._extra_loads, self._closed, self._stop = extra_loads, math.inf, Stop.PRECISION
        limits = task.terms.limits
        self._open = [Node(-math.inf, *limits.possible_window(), *self.problem.shipment_range)]
        self.best: Schedule | None = None
        if is_open(*limits.common_window()):
            self._accept(exact_optimum(task.terms), 0.0)
        if (made := best_without_buying(task.problem)) is not None:
            self._accept(made, 0.0)

    @property
    def tolerance(self) -> float:
        return PROVED_GAP / 2 * (self.cost - self.z1) + 2e-14 * self.cost

    @property
    def bound(self) -> float:
        return min([self.cost, self._closed, *(node.bound for node in self._open[:1])])

    def answer(self) -> Answer:
        """Return the best plan. Without one, raise `NoPlan`, or `OutOfTime` if the search has not ended."""
        if self.best is None:
            cutoff = self.cost - self.tolerance if self.cost < math.inf else math.inf
            if self._open and self._open[0].bound < cutoff:
                raise OutOfTime
            raise NoPlan(proved=self._closed >= cutoff)
        proved = self.cost - self.bound <= 1.001 * self.tolerance
        stop = None if proved else Stop.TIME if self._open else self._stop
        bound = self.bound if math.isfinite(self.bound) else None
        return Answer(self.best, "optimal" if proved else "feasible", self.cost, bound, self.price, stop=stop)

    def run(self, most_nodes: float = math.inf) -> None:
        if self.cost == math.inf:
            self._set_cutoff()
        done = 0
        while self._open and self._open[0].bound < self.cost - self.tolerance and self.task.seconds_left:
            if (done := done + 1) > most_nodes:
                return
            for child in self._children(heapq.heappop(self._open)):
                heapq.heappush(self._open, child)
            if done % 50 == 0 and self.bound > -math.inf and self.best is not None:
                gap = gap_text((self.cost - self.bound) / (self.cost - self.z1 or 1))
                self.task.progress(f"Outsourcing: best plan {figure(self.cost, 7)}, gap {gap}")

    def _set_cutoff(self) -> None:
        """Without a first plan, take a cost that no plan reaches as the one to beat, so that the bounds can prune."""
        (root,) = self._open
        if not is_open(root.shortest, root.longest) or (cells := self._narrowed(root)) is None:
            self._open = []
            return
        dearest = cells.points[Z1] + cells.z2 / root.shortest + cells.points[Z3] * root.longest
        self.z1 = float(cells.least(cells.points[Z1].min(axis=0)).sum())
        self.cost = self.z1 + 2 * (float(-cells.least(-dearest.max(axis=0)).sum()) - self.z1) + 1e-9 * (1 + self.z1)

    def _children(self, node: Node) -> list[Node]:
        if (cells := self._narrowed(node)) is None:
            return []
        scale, low, high = self.cost - self.z1 or 1.0, node.shortest, node.longest
        market = relaxed(cells, self.machine, low, high, node.price)
        accuracy = max(self.tolerance, 0.2 * min(self.cost - node.bound, scale)) / 20
        if (choices := market.cleared(node.price, scale, accuracy)) is None:
            return []
        dual = max(choices, key=lambda choice: choice.bound)
        node.bound, node.price = max(node.bound, dual.bound), dual.price
        if self.best is not None and low <= self.best.cycle_time <= high and high / low <= self._priced_within:
            self.price, self._priced_within = dual.price, high / low
        if (gap := self.cost - node.bound) <= self.tolerance:
            self._closed = min(self._closed, node.bound)
            return []

        regrets, slack = market.regrets(dual.price), slack_of(market, dual.price)
        slack *= (regrets - regrets.min(axis=1, keepdims=True)).min(axis=0) <= slack  # the others are not picked anyway
        roughness = -cells.least(-slack)
        useful = regrets.min(axis=0) <= self.cost
        coarse = slack > 0.1 * max(gap, roughness.sum()) / max(1, int(np.count_nonzero(roughness)))
        in_doubt = np.zeros(0, bool)
        if (tolls := market.tolls) is not None:
            # Only halving shows that a cell holds no plan at all, and a first plan may lie at any limit.
            in_doubt = tolls.may_be_empty & np.isin(tolls.cells, dual.cell)
            coarse[tolls.cells[in_doubt | (self.best is None)]] = True
        node.cells = cells.take(useful).split(coarse[useful])
        counts = cells.n[dual.cell]
        if self.problem.shipments == "common" and np.ptp(counts):
            middle = min(int(counts.mean()), int(counts.max()) - 1)
            return [replace(node, most=middle, cells=None), replace(node, least=middle + 1, cells=None)]
        if (roughness.sum() > gap or in_doubt.any()) and node.visits < 3:
            return [replace(node, visits=node.visits + 1)]
        node.visits *= node.longest <= node.shortest * SETTLED
        return self._branches(node, node.cells, scale, gap / 100)

    def _branches(self, node: Node, cells: Cells, scale: float, accuracy: float) -> list[Node]:
        """Look for plans in the middle of the range, and split whatever keeps them further from the bound."""
        if len(cells.firsts) < len(self.problem.products):
            return []
        middle = math.sqrt(node.shortest * node.longest)
        filling = filled(cells, middle, float(self.machine.room(1 / middle)), node.price, scale, accuracy)
        for pick in filling.picks if filling else ():
            self._try(cells, pick, node.price)
        if filling and self.problem.shipments == "common" and np.ptp(counts := cells.n[filling.picks[-1].cell]):
            cut = int(counts.min())
            return [replace(node, most=cut, cells=None), replace(node, least=cut + 1, cells=None)]
        if filling and filling.torn and filling.loss > max(filling.bound - node.bound, self.tolerance / 4):
            product, share = filling.torn
            place = cells.place_of(SHARE, share)
            across = (cells.product == product) & (place > 0) & (place < 1)
            cells = cells.split(across, place[across])
            others, below = cells.product != product, cells.points[SHARE].mean(axis=0) < share
            return [replace(node, cells=cells.take(others | side)) for side in (below, ~below)]
        if node.longest > node.shortest * SETTLED:
            return [replace(node, longest=middle), replace(node, shortest=middle)]
        if node.visits < 60:  # T is settled, and each visit halves the cells that matter
            return [replace(node, visits=node.visits + 1)]
        self._closed = min(self._closed, node.bound)
        return []

    def _narrowed(self, node: Node) -> Cells | None:
        """The node's cells that can matter, with its range of T cut to what they allow. None if nothing is left."""
        cells = self._all_cells(node) if node.cells is None else node.cells.undominated(node.shortest, node.longest)
        if cells is None or len(cells.firsts) < len(self.problem.products):
            return None
        points = cells.points
        free = self.machine.room(0.0) - cells.least(points[LOAD].min(axis=0)).sum()
        if free <= 0:
            return None
        # A cell can keep a bound only at a T at which one of its control points does.
        floors, ceilings = allowed_cycles(points)
        floor = float(cells.least(floors.min(axis=1).max(axis=0, initial=0)).max())
        ceiling = float(-cells.least(-ceilings.max(axis=1).min(axis=0, initial=np.inf)).max())
        node.longest = min(node.longest, ceiling)
        spare = self.cost - cells.least(points[Z1].min(axis=0)).sum()
        setups = cells.least(cells.z2).sum() / spare if spare > 0 else 0.0
        node.shortest = float(max(node.shortest, self.machine.setup_time / free, setups, floor))
        if not node.shortest:
            node.shortest = 1e-6 * min(node.longest, 1e6) if self.best is None else self.best.cycle_time
        if node.longest == math.inf:  # beyond some T, stock alone costs more than the best plan
            cycles = node.shortest * 4.0 ** np.arange(1, 60)
            dear = (t for t in cycles if cells.least((points[Z1] + t * points[Z3]).min(axis=0)).sum() >= self.cost)
            node.longest = float(next(dear, cycles[-1]))
        if not is_open(node.shortest, node.longest):
            return None
        node.longest = max(node.shortest, node.longest)
        return cells

    def _all_cells(self, node: Node) -> Cells | None:
        parts, longest = [], min(node.longest, 1e100)
        for n in range(node.least, node.most + 1):
            parts.append(self.curves.cells(n))
            if sum(map(len, parts)) > MOST_CELLS:
                parts = [joined(parts).undominated(node.shortest, longest)]
                if len(parts[0]) > MOST_CELLS / 2 or not self.task.seconds_left:
                    self._closed, self._stop = min(self._closed, node.bound), Stop.TOO_MANY
                    return None
        return joined(parts).undominated(node.shortest, longest)

    def _try(self, cells: Cells, pick: Pick, price: float) -> None:
        """Cost a pick by the polynomials at its best T and, if it looks better, by the cost function itself."""
        n, values = cells.n[pick.cell], pick.values
        free = self.machine.room(0.0) - values[LOAD].sum()
        if free <= 0 or (self.problem.shipments == "common" and np.ptp(n)):
            return
        shortest, longest = self.task.terms.limits.cycle_range
        floors, ceilings = allowed_cycles(values)
        window = max(floors.max(initial=shortest), self.machine.setup_time / free), ceilings.min(initial=longest)
        z2, z3 = cells.z2[pick.cell].sum(), values[Z3].sum()
        cycle = float(clamped_optimum(z2, z3, *window)) or window[1]
        if is_open(*window) and values[Z1].sum() + z2 / cycle + z3 * cycle < self.cost - self.tolerance / 20:
            self._accept(Schedule.common(cycle, n, np.clip(values[SHARE], 0, self.problem.most_outsourced)), price)

    def _accept(self, schedule: Schedule, price: float) -> None:
        terms = Terms.of(self.problem, schedule.outsourced)
        timed = schedule if np.any(self._extra_loads) else terms.timed(schedule)
        if timed is not None and (cost := terms.z1 + terms.above_z1(timed)) < self.cost:
            self.best, self.cost, self.z1, self.price = timed, cost, terms.z1, price
