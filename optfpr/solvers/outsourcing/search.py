"""Chooses the cycle T, the numbers of shipments n and the shares bought in, by best-first branch and bound.

The cost per unit time is z1 + z2/T + z3·T, and all costs here include z1. A node holds a range of T, a range of n, and
pieces. A piece is one product's n with an interval of its share, over which its cost and load are polynomials. Pricing
machine time separates the products and gives a Lagrangian lower bound (relaxation.py). That bound is a proof only if
`curves.are_exact()` and there are no extra loads, which the caller must check.
"""

import heapq
import math
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import figure, gap_text
from optfpr.limits.ranges import is_open
from optfpr.solvers.methods.enumeration import best_without_buying, exact_optimum
from optfpr.solvers.outsourcing.curves import ShareCurves
from optfpr.solvers.outsourcing.dual import DualPoint, LagrangianDual
from optfpr.solvers.outsourcing.node import OutsourcingNode
from optfpr.solvers.outsourcing.pieces import LOAD, SHARE, Z1, Z3, Pieces, allowed_cycles, joined
from optfpr.solvers.outsourcing.recovery import RecoveredPlans, Selection, recovered_plans
from optfpr.solvers.outsourcing.relaxation import MachineTime, refinement_gains, relaxed
from optfpr.solvers.task import PROVED_GAP, Answer, NoPlan, OutOfTime, Stop, Task

MOST_PIECES = 3_000_000  # in a node: some 700 MB
COST_ROUNDING = 2e-14  # as a share of the whole cost
REFINEMENTS_BEFORE_BRANCHING = 3
MOST_REFINEMENTS = 60  # once T cannot be split; each halves the pieces that matter


class OutsourcingSearch:
    """This is the branch and bound. `best` is the cheapest schedule so far, and `cost` is the cost to beat."""

    def __init__(self, task: Task, extra_loads: np.ndarray | float = 0.0) -> None:
        """`extra_loads` approximate a reliability margin: each product's load rises by extra load × (1 − share)."""
        self._task = task
        self._problem = problem = replace(task.problem, reliability=None)
        self._extra_loads = extra_loads
        self.curves = ShareCurves(problem, extra_loads)
        if problem.capacity:
            self._machine = MachineTime(float(problem.products["setup_time"].sum()), problem.max_load)
        else:  # no product's load is above 1, so this never binds
            self._machine = MachineTime(0.0, 2.0 * len(problem.products))

        self.best: Schedule | None = None
        self.cost = math.inf  # that of the best plan or, until there is one, a cut-off above the cost of every plan
        self._z1 = 0.0  # the part of `cost` that gaps leave out
        # The dual price that is reported is that of the narrowest node around the best T, which is the most accurate.
        self._capacity_price = 0.0
        self._priced_range_ratio = math.inf  # that node's longest T over its shortest

        limits = task.terms.limits
        self._open_nodes = [OutsourcingNode(-math.inf, *limits.possible_window(), *problem.shipment_range)]
        self._closed_bound = math.inf  # the least bound of the nodes that are done with
        self._reason_for_gap = Stop.PRECISION  # if one remains when no node is open

        # The first plans buy in all that is allowed, and nothing.
        if is_open(*limits.common_window()):
            self._keep_if_cheapest(exact_optimum(task.terms), 0.0)
        all_made = best_without_buying(task.problem)
        if all_made is not None:
            self._keep_if_cheapest(all_made, 0.0)

    @property
    def tolerance(self) -> float:
        """A bound this close to the best cost proves it: half the gap allowed on the cost above z1, and rounding."""
        return PROVED_GAP / 2 * (self.cost - self._z1) + COST_ROUNDING * self.cost

    @property
    def bound(self) -> float:
        open_bound = self._open_nodes[0].bound if self._open_nodes else math.inf
        return min(self.cost, self._closed_bound, open_bound)

    @property
    def _cost_scale(self) -> float:
        return self.cost - self._z1 or 1.0

    def answer(self) -> Answer:
        """Return the best plan. Without one, raise `NoPlan`, or `OutOfTime` if the search has not ended."""
        if self.best is None:
            cutoff = self.cost - self.tolerance if self.cost < math.inf else math.inf
            if self._open_nodes and self._open_nodes[0].bound < cutoff:
                raise OutOfTime
            raise NoPlan(proved=self._closed_bound >= cutoff)
        lower_bound = self.bound if math.isfinite(self.bound) else None
        answer = Answer(self.best, "optimal", self.cost, lower_bound, self._capacity_price)
        if self.cost - self.bound <= 1.001 * self.tolerance:
            return answer
        was_cut_off = bool(self._open_nodes) and self._open_nodes[0].bound < self.cost - self.tolerance
        return replace(answer, status="feasible", stop=Stop.TIME if was_cut_off else self._reason_for_gap)

    def run(self, most_nodes: float = math.inf) -> None:
        """Visit the node with the least bound, until that proves the best plan or the time or `most_nodes` is up."""
        if self.cost == math.inf:
            self._set_first_cutoff()
        visited = 0
        while self._open_nodes and self._open_nodes[0].bound < self.cost - self.tolerance and self._task.seconds_left:
            visited += 1
            if visited > most_nodes:
                return
            for child in self._visit(heapq.heappop(self._open_nodes)):
                heapq.heappush(self._open_nodes, child)
            if visited % 50 == 0 and self.bound > -math.inf and self.best is not None:
                gap = gap_text((self.cost - self.bound) / self._cost_scale)
                self._task.progress(f"Outsourcing: best plan {figure(self.cost, 7)}, gap {gap}")

    def _set_first_cutoff(self) -> None:
        """Without a first plan, take a cost that no plan reaches as the one to beat, so that the bounds can prune."""
        (root,) = self._open_nodes
        pieces = self._presolve(root) if is_open(root.shortest, root.longest) else None
        if pieces is None:
            self._open_nodes = []
            return
        cost_ceilings = pieces.points[Z1] + pieces.z2 / root.shortest + pieces.points[Z3] * root.longest
        highest_cost = float(pieces.max_by_product(cost_ceilings.max(axis=0)).sum())
        self._z1 = float(pieces.least_total(pieces.points[Z1]))
        self.cost = self._z1 + 2 * (highest_cost - self._z1) + 1e-9 * (1 + self._z1)

    def _visit(self, node: OutsourcingNode) -> list[OutsourcingNode]:
        """Bound a node, cut its pieces finer where that would raise the bound, and return the nodes that replace it."""
        pieces = self._presolve(node)
        if pieces is None:
            return []
        dual = relaxed(pieces, self._machine, node.shortest, node.longest, node.price)
        optimum = self._raise_bound(node, dual)
        if optimum is None:
            return []
        gap = self.cost - node.bound
        if gap <= self.tolerance:
            self._closed_bound = min(self._closed_bound, node.bound)
            return []

        node.pieces, refining_may_close = self._refined_pieces(dual, optimum, gap)
        shipments = pieces.n[optimum.piece]
        if self._lack_common_count(shipments):
            # The split is at the mean n but below the largest, so that each child excludes some product's choice.
            return node.split_shipments(min(int(shipments.mean()), int(shipments.max()) - 1))
        if refining_may_close and node.refinements < REFINEMENTS_BEFORE_BRANCHING:
            return [node.revisited()]
        if node.can_split_cycle:
            node.refinements = 0
        return self._branch(node, node.pieces, gap)

    def _presolve(self, node: OutsourcingNode) -> Pieces | None:
        """Return the node's pieces that can matter, and cut its range of T to what they allow; None if it is empty."""
        if node.pieces is None:
            pieces = self._uncut_pieces(node)
        else:
            pieces = node.pieces.undominated(node.shortest, node.longest)
        if pieces is None or pieces.product_count < len(self._problem.products):
            return None
        best_cycle = None if self.best is None else self.best.cycle_time
        return pieces if node.tighten(pieces, self._machine, self.cost, best_cycle) else None

    def _uncut_pieces(self, node: OutsourcingNode) -> Pieces | None:
        """Return an uncut piece for each product and each n of the node. If they are too many, give the node up."""
        longest = min(node.longest, 1e100)
        groups = []
        for n in range(node.least, node.most + 1):
            groups.append(self.curves.pieces(n))
            if sum(map(len, groups)) > MOST_PIECES:
                groups = [joined(groups).undominated(node.shortest, longest)]
                if len(groups[0]) > MOST_PIECES / 2 or not self._task.seconds_left:
                    self._closed_bound = min(self._closed_bound, node.bound)
                    self._reason_for_gap = Stop.TOO_MANY
                    return None
        return joined(groups).undominated(node.shortest, longest)

    def _raise_bound(self, node: OutsourcingNode, dual: LagrangianDual) -> DualPoint | None:
        """Solve the dual as accurately as the node's gap calls for, and return its optimum; None if nothing fits."""
        # That is 1% of the gap, but no finer than a twentieth of the tolerance.
        accuracy = max(self.tolerance, 0.2 * min(self.cost - node.bound, self._cost_scale)) / 20
        bracket = dual.maximise(node.price, self._cost_scale, accuracy)
        if bracket is None:
            return None
        optimum = max(bracket, key=lambda point: point.bound)
        node.bound = max(node.bound, optimum.bound)
        node.price = optimum.price

        ratio = node.longest / node.shortest
        holds_best = self.best is not None and node.shortest <= self.best.cycle_time <= node.longest
        if holds_best and ratio <= self._priced_range_ratio:
            self._capacity_price = optimum.price
            self._priced_range_ratio = ratio
        return optimum

    def _refined_pieces(self, dual: LagrangianDual, optimum: DualPoint, gap: float) -> tuple[Pieces, bool]:
        """Drop the pieces that cannot beat the best plan, and halve those that hold the bound down.

        Also tell whether such halving alone may close the node.
        """
        pieces = dual.pieces
        bounds_if_taken = dual.bounds_if_taken(optimum.price)  # end, piece
        is_useful = bounds_if_taken.min(axis=0) <= self.cost
        reduced_costs = (bounds_if_taken - bounds_if_taken.min(axis=1, keepdims=True)).min(axis=0)
        # A piece's gain estimates how far halving it would raise the bound. The pieces to halve are those whose gain is
        # above a tenth of one product's share of the gap.
        gains = refinement_gains(dual, optimum.price)
        gains[reduced_costs > gains] = 0  # these pieces are not taken anyway
        gain_by_product = pieces.max_by_product(gains)
        total_gain = gain_by_product.sum()
        products_with_gain = max(1, int(np.count_nonzero(gain_by_product)))
        is_coarse = gains > 0.1 * max(gap, total_gain) / products_with_gain
        may_close = bool(total_gain > gap)

        lot_multipliers = dual.lot_multipliers
        if lot_multipliers is not None:
            # A chosen piece that may break a limit on lots can be infeasible throughout, which only halving reveals.
            # Until there is a first plan, every chosen piece near such a limit is halved, so that one can be recovered.
            is_taken = np.isin(lot_multipliers.pieces, optimum.piece)
            is_in_doubt = lot_multipliers.may_be_empty & is_taken
            must_halve = is_taken if self.best is None else is_in_doubt
            is_coarse[lot_multipliers.pieces[must_halve]] = True
            may_close = may_close or bool(is_in_doubt.any())
        return pieces.take(is_useful).split(is_coarse[is_useful]), may_close

    def _branch(self, node: OutsourcingNode, pieces: Pieces, gap: float) -> list[OutsourcingNode]:
        """Recover plans at the middle T. Then branch on n if it must be common and is not, or else on a share or on T.

        The marginal product's share is split if its duality gap exceeds the part of the gap that the range of T causes.
        """
        if pieces.product_count < len(self._problem.products):
            return []
        plans = self._recover_plans_at_middle(node, pieces, gap / 100)
        if plans is not None:
            shipments = pieces.n[plans.selections[-1].piece]  # the last one has the marginal product's choice too
            if self._lack_common_count(shipments):
                return node.split_shipments(int(shipments.min()))
            gap_from_range_of_cycle = plans.bound - node.bound
            marginal = plans.marginal
            if marginal is not None and marginal.duality_gap > max(gap_from_range_of_cycle, self.tolerance / 4):
                return node.split_share(marginal.product, marginal.share)
        if node.can_split_cycle:
            return node.split_cycle()
        if node.refinements < MOST_REFINEMENTS:
            return [node.revisited()]
        self._closed_bound = min(self._closed_bound, node.bound)
        return []

    def _recover_plans_at_middle(self, node: OutsourcingNode, pieces: Pieces, accuracy: float) -> RecoveredPlans | None:
        """Recover plans for the middle of the node's range of T, and try each of them."""
        room = float(self._machine.room(1 / node.middle))
        plans = recovered_plans(pieces, node.middle, room, node.price, self._cost_scale, accuracy)
        if plans is not None:
            for selection in plans.selections:
                self._try_selection(pieces, selection, node.price)
        return plans

    def _lack_common_count(self, shipments: np.ndarray) -> bool:
        """Tell whether the products have chosen different n where they must share one."""
        return self._problem.shipments == "common" and bool(shipments.min() < shipments.max())

    def _try_selection(self, pieces: Pieces, selection: Selection, price: float) -> None:
        """Cost a selection by the polynomials at its best T and, if it looks better, offer it."""
        shipments = pieces.n[selection.piece]
        quantities = selection.quantities
        room_for_setups = self._machine.room(0.0) - quantities[LOAD].sum()
        if room_for_setups <= 0 or self._lack_common_count(shipments):
            return
        min_cycle, max_cycle = self._task.terms.limits.cycle_range
        floors, ceilings = allowed_cycles(quantities)
        shortest = max(floors.max(initial=min_cycle), self._machine.setup_time / room_for_setups)
        longest = ceilings.min(initial=max_cycle)
        if not is_open(shortest, longest):
            return

        z2 = pieces.z2[selection.piece].sum()
        z3 = quantities[Z3].sum()
        cycle = float(clamped_optimum(z2, z3, shortest, longest)) or longest
        if quantities[Z1].sum() + z2 / cycle + z3 * cycle < self.cost - self.tolerance / 20:
            shares = np.clip(quantities[SHARE], 0, self._problem.most_outsourced)
            self._keep_if_cheapest(Schedule.common(cycle, shipments, shares), price)

    def _keep_if_cheapest(self, schedule: Schedule, price: float) -> None:
        """Cost a schedule by the cost function itself, and keep it if it is the cheapest so far."""
        terms = Terms.of(self._problem, schedule.outsourced)
        # `terms` knows no extra loads, so it might shorten T until the margin no longer fits.
        timed = schedule if np.any(self._extra_loads) else terms.timed(schedule)
        if timed is None:
            return
        cost = terms.z1 + terms.above_z1(timed)
        if cost < self.cost:
            self.best = timed
            self.cost = cost
            self._z1 = terms.z1
            self._capacity_price = price
