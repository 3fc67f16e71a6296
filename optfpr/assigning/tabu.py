"""Searches for a cheap assignment. This is a tabu search, in which an overloaded machine pays a penalty.

A step shifts one product, swaps two, or lets one take the place of another that moves on to a third machine. It
changes two or three machines, and only their moves are priced again.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.assigning.costs import FITS, SUMMED, MachineCosts, Totals, total_of
from optfpr.assigning.tours import Tour
from optfpr.solvers.task import Budget

MOST_MOVABLE = 160  # products in one run. Of a larger plant, the others stay where they are
_SETUP_ROWS = [Totals._fields.index("z2"), Totals._fields.index("setup_time")]
_NOBODY = np.array([*[0.0] * SUMMED, 0.0, np.inf])[:, None]  # the column of no product


class Found(NamedTuple):
    """An assignment with its estimated cost, which includes the penalty if it does not fit."""

    assignment: np.ndarray
    cost: float
    fits: bool
    z1: float

    @property
    def rank(self) -> tuple[bool, float]:
        """What sorts the best first."""
        return not self.fits, self.cost


class _MachineState:
    """One machine with the products that it has for now."""

    def __init__(self, costs: MachineCosts, price: float) -> None:
        self.costs = costs
        has_changeovers = costs.problem.products.changeovers is not None and len(costs) > 1
        self.tour = Tour(costs, price / costs.usual_cycle) if has_changeovers else None
        self._only_columns = costs.columns(0) if len(costs.z2) == 1 else None

    def take(self, members: np.ndarray, penalty: float) -> None:
        """Make these candidates its products, and work out its totals and what each candidate adds to them."""
        self.members = members
        more_setup = np.zeros(2)
        if self.tour is not None:
            self.tour.follow(members)
            more_setup = self.tour.total()
        columns = self._only_columns
        if columns is None:
            columns = self.costs.columns(self.costs.best_rows(members, penalty, (more_setup[0], more_setup[1])))
        self.totals = np.array(total_of(columns[:, members]))
        if self.tour is not None:
            self.totals[_SETUP_ROWS] += more_setup
            columns = columns.copy()
            columns[_SETUP_ROWS] += self.tour.margins()
        self.columns = columns

    def exchanges(self, leaving: np.ndarray, joining: np.ndarray, penalty: float) -> np.ndarray:
        """Return the cost after each of some members has left and each of some other candidates has joined.

        The last row is for nobody leaving, and the last column for nobody joining.
        """
        gone = np.concatenate([self.columns[:, leaving], _NOBODY], axis=1)
        come = np.concatenate([self.columns[:, joining], _NOBODY], axis=1)
        sums = (self.totals[:SUMMED, None] - gone[:SUMMED])[:, :, None] + come[:SUMMED, None, :]
        floor, ceiling = self.totals[SUMMED:]
        floors, ceilings = self.columns[SUMMED:, self.members]
        if floor > 0:  # if the product with the highest floor leaves, the second highest counts
            floor = np.where(gone[SUMMED] == floor, np.sort([0, *floors])[-2], floor)[:, None]
        if ceiling < math.inf:
            ceiling = np.where(gone[-1] == ceiling, np.sort([np.inf, *ceilings])[1], ceiling)[:, None]
        totals = Totals._make([*sums, np.maximum(floor, come[SUMMED]), np.minimum(ceiling, come[-1])])
        costs, cycles, excess = self.costs.priced(totals, penalty)
        if not len(self.members):
            costs[-1, -1] = excess[-1, -1] = 0
        elif len(self.members) == len(leaving) == 1:
            costs[0, -1] = 0
        self.cost = float(costs[-1, -1])
        self.cycle_time = float(cycles[-1, -1])
        self.fits = bool(excess[-1, -1] <= FITS)
        return np.asarray(costs)


class TabuSearch:
    """Improves assignments. The penalty is raised for as long as it leaves a machine overloaded."""

    def __init__(self, machines: Sequence[MachineCosts], scale: float, budget: Budget) -> None:
        """`scale` is roughly the plant's cost above z1."""
        self._budget = budget
        self._random = np.random.default_rng(budget.seed)
        self._states = [_MachineState(costs, scale / len(machines)) for costs in machines]
        self._product_count = 1 + max(int(costs.positions.max()) for costs in machines)
        self._can_make = np.zeros((len(machines), self._product_count), bool)
        for machine, costs in enumerate(machines):
            self._can_make[machine, costs.positions] = True
        self._scale = scale
        self.penalty = 10 * scale / len(machines)

    @property
    def has_choice(self) -> np.ndarray:
        """The products that more than one machine can make."""
        return np.flatnonzero(self._can_make.sum(axis=0) > 1)

    def estimate(self, assignment: np.ndarray) -> Found:
        """Return an assignment with its cost."""
        self._start(assignment, np.zeros(0, int))
        return self._current()

    def kicked(self, assignment: np.ndarray, count: int) -> np.ndarray:
        """Return the assignment with so many products put on machines at random.

        With changeovers, a few products are moved instead, each with some that it changes over to easily.
        """
        assignment = assignment.copy()
        has_changeovers = any(state.tour for state in self._states)
        for product in self._random.permutation(self.has_choice)[
            : min(count, 2) if has_changeovers else count
        ].tolist():
            machine = self._random.choice(np.flatnonzero(self._can_make[:, product]))
            state = self._states[machine]
            assignment[product] = machine
            if state.tour is not None:
                positions = state.costs.positions
                nearest = state.tour.nearest(int(np.flatnonzero(positions == product)[0]))
                assignment[positions[nearest[: self._random.integers(1, count + 2)]]] = machine
        return assignment

    def improved(self, assignment: np.ndarray, patience: int) -> Found:
        """Search until so many steps in a row have found nothing better, and return the best."""
        patience = min(patience, 4 * len(self.has_choice))
        best = self._run(assignment, patience)
        if any(state.tour for state in self._states):  # a new run begins by improving the orders
            best = min(best, self._run(best.assignment, patience // 2), key=lambda found: found.rank)
        for _ in range(3):
            if best.fits or self.penalty > 1e7 * self._scale:
                break
            self.penalty *= 5
            best = self._run(best.assignment, patience)
        return best

    def _run(self, assignment: np.ndarray, patience: int) -> Found:
        self._start(assignment, self._movable(assignment))
        best = self._current()
        count = len(self._products)
        barred_until = np.zeros((len(self._states), count), int)  # by machine and product: the step until which
        step = last_gain = 0
        while count and step - last_gain < patience and self._budget.seconds_left:
            step += 1
            moves = self._best_step(barred_until > step)
            changed = {machine for move in moves for machine in (self._machine[move[0]], move[1])}
            for product, machine in moves:
                barred_until[self._machine[product], product] = step + self._random.integers(3, 6 + count // 6)
                self._machine[product] = self._assignment[self._products[product]] = machine
            for machine in changed:
                self._price_moves(machine)
            current = self._current()
            if current._replace(cost=current.cost + 1e-10 * self._scale).rank < best.rank:
                best = current
                last_gain = step
        return best

    def _movable(self, assignment: np.ndarray) -> np.ndarray:
        """Choose the products for a run. In a large plant they are on a few machines that can trade with each other."""
        products = self.has_choice
        if len(products) <= MOST_MOVABLE:
            return products
        places = np.zeros(len(self._states), bool)
        places[assignment[self._random.choice(products)]] = True
        while True:
            here = products[places[assignment[products]]]
            tradable = here[self._can_make[places][:, here].sum(axis=0) > 1]
            if len(tradable) >= MOST_MOVABLE or places.all():
                return self._random.permutation(tradable)[:MOST_MOVABLE]
            weights = np.where(places, 0, self._can_make[:, here].sum(axis=1) + 0.01)
            places[self._random.choice(len(places), p=weights / weights.sum())] = True

    def _start(self, assignment: np.ndarray, movable: np.ndarray) -> None:
        """Take up an assignment. From here on, the arrays count only the movable products."""
        count = len(movable)
        self._assignment = assignment.copy()
        self._products = movable
        self._machine = assignment[movable]
        self._number = np.full(self._product_count, -1)
        self._number[movable] = np.arange(count)
        # The change in one machine's cost if a product leaves, if one joins, and if the second replaces the first.
        self._leave = np.zeros(count)
        self._join = np.full((len(self._states), count), np.inf)
        self._replace = np.full((count, count), np.inf)
        for machine, state in enumerate(self._states):
            if state.tour is not None:
                state.tour.follow(np.flatnonzero(assignment[state.costs.positions] == machine))
                state.tour.improve()
            self._price_moves(machine)

    def _price_moves(self, machine: int) -> None:
        state = self._states[machine]
        positions = state.costs.positions
        is_member = self._assignment[positions] == machine
        numbers = self._number[positions]
        leaving = np.flatnonzero(is_member & (numbers >= 0))
        joining = np.flatnonzero(~is_member & (numbers >= 0))
        state.take(np.flatnonzero(is_member), self.penalty)
        changes = state.exchanges(leaving, joining, self.penalty) - state.cost
        leavers = numbers[leaving]
        joiners = numbers[joining]
        self._leave[leavers] = changes[:-1, -1]
        self._join[machine, leavers] = np.inf
        self._join[machine, joiners] = changes[-1, :-1]
        self._replace[leavers] = np.inf
        self._replace[leavers[:, None], joiners] = changes[:-1, :-1]

    def _best_step(self, is_barred: np.ndarray) -> list[tuple[int, int]]:
        """Return the best step that returns no product to a machine which it has just left, as (product, machine)."""
        here = self._machine
        join = np.where(is_barred, np.inf, self._join)
        replace = np.where(is_barred[here], np.inf, self._replace)
        target = join.argmin(axis=0)
        best_join = join.min(axis=0)

        shifts = self._leave + best_join
        swaps = replace + replace.T
        chains = np.where(target[:, None] == here, np.inf, replace + best_join[:, None] + self._leave)
        p = int(shifts.argmin())
        a, b = divmod(int(swaps.argmin()), len(here))
        c, d = divmod(int(chains.argmin()), len(here))
        change, moves = min(
            (shifts[p], [(p, target[p])]),
            (swaps[a, b], [(a, here[b]), (b, here[a])]),
            (chains[c, d], [(c, target[c]), (d, here[c])]),
        )
        return moves if change < math.inf else []

    def _current(self) -> Found:
        states = self._states
        z1 = sum(state.totals[0] for state in states)
        cost = sum(state.cost for state in states)
        return Found(self._assignment.copy(), cost, all(state.fits for state in states), float(z1))
