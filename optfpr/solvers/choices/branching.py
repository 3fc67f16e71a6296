"""Finds the best listed decisions, n and T of a cycle that scales, with a proof. It is a branch and bound.

A node is a range of T, with the options that each product still has. Its bound is Lagrangian. The machine's capacity
gets a price, and 1/T is replaced by its tangent. Each option's cost is then linear in T, so the sum of the products'
cheapest options is concave, and least at an end of the range. Halving the range removes the error of the tangent, and
branching on one product's option removes the duality gap.
"""

import heapq
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import clamped_optimum
from optfpr.cycle.decisions import all_settings
from optfpr.domain.table_rules import ROUNDING
from optfpr.domain.wording import figure
from optfpr.limits.ranges import is_open
from optfpr.limits.registry import cycle_range
from optfpr.solvers.choices.options import Options, TrialOptions, answer_with
from optfpr.solvers.task import PROVED_GAP, Answer, NoPlan, OutOfTime, Stop, Task

_PRICE_TRIALS = 30  # for each node
_NARROWEST = 1 + 1e-9  # a range of T is not halved once its ends are in this ratio
_WIDEST = 1e15  # the ratio of the ends of the first range, where the costs and limits give none


@dataclass(order=True)
class _Node:
    """The plans with T from `shortest` to `longest`, whose options are among `rows`. None costs less than `bound`."""

    bound: float
    shortest: float = field(compare=False)
    longest: float = field(compare=False)
    rows: np.ndarray = field(compare=False)  # of the table of options, with a column for each product
    is_left: np.ndarray = field(compare=False)  # whether the node still has each of these


class _Relaxed(NamedTuple):
    """The optimum of a node's relaxation at one price."""

    bound: float
    picks: np.ndarray  # each product's option, as a position in the node's rows
    overload: float  # by which those overfill the machine
    bounds_if_taken: np.ndarray  # for each of the node's options
    tangent_error: float  # the most by which the tangent understates the cost of the picks


class ListedSearch:
    """Holds the table of all options, with a row for each setting and n, and the best plan so far."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._problem = problem = task.problem
        self._settings = all_settings(problem.description.decisions)
        by_row = []
        for setting in self._settings:
            trial = TrialOptions(problem, setting)
            by_row += [trial.with_shipments(n) for n in problem.counts]
        self._options = Options(*np.stack(by_row, axis=1))
        self._products = np.arange(len(problem.products))
        self._setup_time = float(problem.products["setup_time"].sum()) if problem.capacity else 0.0
        self._max_load = problem.max_load if problem.capacity else math.inf

        self._best_rows: np.ndarray | None = None
        self._best_cost = math.inf
        self._cutoff = math.inf  # a node whose bound reaches this is closed

    def run(self) -> Answer:
        """Search until no node is open, or until the time is up."""
        open_nodes = self._roots()
        while open_nodes and open_nodes[0].bound < self._cutoff:
            if not self._task.seconds_left and self._best_rows is not None:
                return self._answer(open_nodes[0].bound)
            if not self._task.seconds_left and open_nodes[0].bound > -math.inf:
                raise OutOfTime
            for child in self._children(heapq.heappop(open_nodes)):
                heapq.heappush(open_nodes, child)
        return self._answer(None)

    def _answer(self, open_bound: float | None) -> Answer:
        """Return the best plan. It is optimal unless some node is still open."""
        if self._best_rows is None:
            lightest = np.where(self._options.ceilings > 0, self._options.loads, np.inf).argmin(axis=0)
            raise NoPlan(nearest=self._problem.products.settled(self._decisions(lightest)).choices)
        shipments = np.array(self._problem.counts)[self._best_rows % len(self._problem.counts)]
        answer = answer_with(self._problem, self._decisions(self._best_rows), shipments, math.nan)
        if answer is None:  # it met the limits only to within rounding
            raise NoPlan(proved=False)
        if open_bound is None:
            return replace(answer, status="optimal", lower_bound=min(self._cutoff, answer.cost))
        lower_bound = open_bound if open_bound > -math.inf else None
        return replace(answer, status="feasible", stop=Stop.TIME, lower_bound=lower_bound)

    def _decisions(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        settings = [self._settings[row // len(self._problem.counts)] for row in rows.tolist()]
        return {name: np.array([setting[name] for setting in settings]) for name in self._settings[0]}

    def _roots(self) -> list[_Node]:
        """Return nodes that hold every plan: one, or one for each common n."""
        every_row = np.arange(len(self._options.z1))
        count = 1 if self._problem.shipments == "each" else len(self._problem.counts)
        roots = [self._root(every_row[first::count]) for first in range(count)]
        return [root for root in roots if root is not None]

    def _root(self, row_numbers: np.ndarray) -> _Node | None:
        """Return the node of these options. The best T is sqrt(z2/z3), or else a floor above it or a ceiling below."""
        rows = np.repeat(row_numbers[:, None], len(self._products), axis=1)
        options = self._at(rows)
        is_left = is_open(options.floors, options.ceilings)
        if not is_left.any(axis=0).all():
            return None
        least = Options(*(np.where(is_left, values, np.inf).min(axis=0) for values in options))
        most = Options(*(np.where(is_left, values, 0).max(axis=0) for values in options))

        shortest, longest = cycle_range(self._problem)
        shortest = max(shortest, self._machine_floor(least.loads.sum()), least.floors.max())
        longest = min(longest, most.ceilings.min())
        if not is_open(shortest, longest):
            return None
        highest_floor = max(shortest, self._machine_floor(most.loads.sum()), most.floors.max())
        high = float(clamped_optimum(most.z2.sum(), least.z3.sum(), highest_floor, longest)) or longest
        low = max(float(clamped_optimum(least.z2.sum(), most.z3.sum(), 0, least.ceilings.min())), shortest)
        low = min(low, high) or high / _WIDEST
        high = min(high, low * _WIDEST)
        if step := self._problem.step:  # the best step may be just outside
            low = max(shortest, low - step)
            high = min(longest, high + step)
        return _Node(-math.inf, low, high, rows, is_left)

    def _at(self, rows: np.ndarray) -> Options:
        return Options(*(values[rows, self._products] for values in self._options))

    def _machine_floor(self, load: float) -> float:
        """Return the shortest T that holds the setups beside runs with this load, as `Capacity.machine_floor` does."""
        free = self._max_load - load
        if free <= ROUNDING if self._setup_time else free < -ROUNDING:
            return math.inf
        return self._setup_time / max(free, ROUNDING)

    def _offer(self, rows: np.ndarray) -> None:
        """Give these options their best T, and keep the plan if it is the best so far."""
        chosen = self._at(rows)
        shortest, longest = cycle_range(self._problem)
        shortest = max(shortest, self._machine_floor(chosen.loads.sum()), chosen.floors.max())
        shortest, longest = self._problem.on_steps(shortest, min(longest, chosen.ceilings.min()))
        if not is_open(shortest, longest):
            return
        z2 = chosen.z2.sum()
        z3 = chosen.z3.sum()
        best = float(clamped_optimum(z2, z3, shortest, longest)) or longest
        above_z1 = min(z2 / cycle + z3 * cycle for cycle in self._problem.on_steps(best, best) if cycle)
        cost = chosen.z1.sum() + above_z1
        if cost < self._best_cost:
            self._best_rows = rows
            self._best_cost = cost
            self._cutoff = cost - PROVED_GAP / 10 * above_z1
            self._task.progress(f"Decisions: best plan {figure(cost, 7)}")

    def _children(self, node: _Node) -> list[_Node]:
        """Bound a node, and return what is left of it."""
        shortest, longest = self._problem.on_steps(node.shortest, node.longest)
        options = self._at(node.rows)
        is_left = node.is_left & is_open(np.maximum(options.floors, shortest), np.minimum(options.ceilings, longest))
        least_load = np.where(is_left, options.loads, np.inf).min(axis=0).sum()
        if not is_left.any(axis=0).all() or not is_open(self._machine_floor(least_load), longest):
            return []
        node = replace(node, shortest=shortest, longest=longest, is_left=is_left)

        overfull, fitting = self._best_prices(node, options)
        for relaxed in (fitting, overfull):
            self._offer(node.rows[relaxed.picks, self._products])
        is_left = is_left & (np.maximum(overfull.bounds_if_taken, fitting.bounds_if_taken) < self._cutoff)
        node = replace(node, bound=max(node.bound, overfull.bound, fitting.bound), is_left=is_left)
        if node.bound >= self._cutoff or not is_left.any(axis=0).all():
            return []
        if is_left.sum() == len(self._products):
            self._offer(node.rows[is_left.argmax(axis=0), self._products])
            return []
        return [_compacted(child) for child in self._branches(node, options, overfull, fitting)]

    def _branches(self, node: _Node, options: Options, overfull: _Relaxed, fitting: _Relaxed) -> list[_Node]:
        """Split on the option of the product that the price makes waver most, or else halve the range of T."""
        has_choice = node.is_left.sum(axis=0) > 1
        picked = fitting.picks, self._products
        load_changes = np.abs(options.loads[overfull.picks, self._products] - options.loads[picked]) * has_choice
        fits_throughout = np.all((options.floors[picked] <= node.shortest) & (options.ceilings[picked] >= node.longest))
        gap = min(self._cutoff - node.bound, 1e-3 * abs(node.bound))
        is_duality_gap = load_changes.any() and fits_throughout and fitting.tangent_error < gap / 3
        if not is_duality_gap and node.longest > node.shortest * _NARROWEST:
            middle = math.sqrt(node.shortest * node.longest)
            return [replace(node, longest=middle), replace(node, shortest=middle)]

        product = int(np.argmax(load_changes if load_changes.any() else has_choice))
        left = np.flatnonzero(node.is_left[:, product])
        left = left[np.argsort(options.loads[left, product], kind="stable")]
        # The lighter options go one way and the heavier the other, with the two picks apart if possible.
        lighter_count = int(np.sum(options.loads[left, product] <= options.loads[fitting.picks[product], product]))
        if lighter_count in (0, len(left)):
            lighter_count = len(left) // 2
        children = []
        for dropped in np.split(left, [lighter_count]):
            is_left = node.is_left.copy()
            is_left[dropped, product] = False
            children.append(replace(node, is_left=is_left))
        return children

    def _best_prices(self, node: _Node, options: Options) -> tuple[_Relaxed, _Relaxed]:
        """Bisect for the price of machine time, and return the relaxations just below it and just above it."""
        overfull = fitting = self._relaxed(node, options, 0.0)
        if overfull.overload <= 0:
            return overfull, fitting
        too_low = 0.0
        high_enough = math.inf
        price = abs(overfull.bound) / 100 or 1.0
        for _ in range(_PRICE_TRIALS):
            relaxed = self._relaxed(node, options, price)
            if relaxed.overload > 0:
                overfull, too_low = relaxed, price
            else:
                fitting, high_enough = relaxed, price
            if relaxed.bound >= self._cutoff or too_low > high_enough * (1 - 1e-5):
                break
            price = 8 * price if high_enough == math.inf else (too_low + high_enough) / 2
        return overfull, fitting

    def _relaxed(self, node: _Node, options: Options, price: float) -> _Relaxed:
        """Solve a node's relaxation at one price of machine time."""
        ends = np.array([node.shortest, node.longest])
        frequencies = (2 - ends / ends.mean()) / ends.mean()  # the tangent to 1/T
        of_lots = np.where(node.is_left, options.z1 + price * options.loads, np.inf)
        costs = of_lots + options.z2 * frequencies[:, None, None] + options.z3 * ends[:, None, None]
        cheapest = costs.min(axis=1, keepdims=True)  # the axes are the end of the range, option and product
        room = self._max_load - self._setup_time * frequencies
        bounds = cheapest.sum(axis=(1, 2)) - (price * room if price else 0)

        end = int(bounds.argmin())
        picks = costs[end].argmin(axis=0)
        priced_z2 = options.z2[picks, self._products].sum() + price * self._setup_time
        return _Relaxed(
            bound=float(bounds[end]),
            picks=picks,
            overload=float(options.loads[picks, self._products].sum() - room[end] - ROUNDING),
            bounds_if_taken=(bounds[:, None, None] + (costs - cheapest)).min(axis=0),
            tangent_error=float(priced_z2 * (1 / ends - frequencies).max()),
        )


def _compacted(node: _Node) -> _Node:
    """Return a node without the rows that no product needs, if that is half of them."""
    needed = int(node.is_left.sum(axis=0).max())
    if 2 * needed > len(node.rows):
        return node
    kept = np.argsort(~node.is_left, axis=0, kind="stable")[:needed]
    return replace(node, rows=np.take_along_axis(node.rows, kept, 0), is_left=np.take_along_axis(node.is_left, kept, 0))
