"""Improves a plan on ever finer grids around it. That needs no derivatives, so a kink or a jump does not stop it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from optfpr.cycle.decisions import all_settings, grid, values_at
from optfpr.solvers.choices.assignment import assigned
from optfpr.solvers.choices.merits import Merits, Rated
from optfpr.solvers.task import Budget

_CYCLE_OFFSETS = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 4  # as shares of the grid's reach; ties go to the first
_POINTS = 25  # of the continuous decisions, in one round
_MOST_ROUNDS = 80
# While the grid over T reaches further than each of these, a product keeps so many branches.
_BRANCHES_KEPT = ((1e-2, 4), (1e-4, 2), (0.0, 1))


@dataclass(frozen=True)
class Branch:
    """One setting of the listed decisions and one n, with each product's best continuous decisions so far."""

    setting: int  # its position among all the settings
    n: int
    centres: np.ndarray  # by product and decision, from 0 to 1 across the range
    reaches: np.ndarray  # how far the next grid goes to either side


@dataclass(frozen=True)
class Candidate:
    """A plan that is being improved. Each product picks one of the branches."""

    cycle: float
    reach: float  # how far the next grid over T goes to either side, in its logarithm
    branches: list[Branch]
    picks: np.ndarray
    merit: float


class Refiner:
    """Takes candidates through rounds. Each round rates a grid around a candidate, and moves to its best point."""

    def __init__(self, merits: Merits, budget: Budget) -> None:
        self._merits = merits
        self._budget = budget
        self._problem = merits.problem
        self._decisions = merits.problem.description.decisions
        self._settings = all_settings(self._decisions)
        self._offsets = 2 * grid(self._decisions, _POINTS)[:, None] - 1
        self._products = np.arange(len(merits.problem.products))

    def refined(self, candidate: Candidate, precision: float) -> Candidate:
        """Return the candidate after as many rounds as bring the grid over T down to this reach."""
        for _ in range(_MOST_ROUNDS):
            if candidate.reach <= precision or not self._budget.seconds_left:
                break
            candidate = self._after_round(candidate)
        return candidate

    def shipments(self, candidate: Candidate) -> np.ndarray:
        """Return each product's n."""
        return np.array([branch.n for branch in candidate.branches])[candidate.picks]

    def decisions(self, candidate: Candidate) -> dict[str, np.ndarray]:
        """Return each product's value of each decision."""
        branches = candidate.branches
        points = np.array([branch.centres for branch in branches])[candidate.picks, self._products]
        values = values_at(self._decisions, points)
        for name in self._settings[0]:
            values[name] = np.array([self._settings[branch.setting][name] for branch in branches])[candidate.picks]
        return values

    def _after_round(self, candidate: Candidate) -> Candidate:
        merits = self._merits
        cycles = merits.allowed(candidate.cycle * np.exp(candidate.reach * _CYCLE_OFFSETS))
        branches = candidate.branches
        points = [np.clip(branch.centres + branch.reaches * self._offsets, 0, 1) for branch in branches]
        by_branch = [self._rated(branch, own, cycles) for branch, own in zip(branches, points, strict=True)]
        costs, loads = (np.concatenate(arrays, axis=1) for arrays in zip(*by_branch, strict=True))
        assignment = assigned(costs, loads, merits.room(cycles), merits.penalty, bisections=30)

        best = int(assignment.merits.argmin())
        picks, picked_points = np.divmod(assignment.picks[best], len(self._offsets))
        priced = (costs[best] + assignment.prices[best] * loads[best]).reshape(len(branches), -1, len(self._products))
        best_points = priced.argmin(axis=1)  # by branch and product
        best_points[picks, self._products] = picked_points
        moved = [self._moved(*entries) for entries in zip(branches, points, best_points, strict=True)]

        # The grid narrows unless the best T is at its edge. With decisions it does so slowly, as T follows them.
        is_at_edge = abs(math.log(cycles[best] / candidate.cycle)) > 0.99 * candidate.reach
        narrowing = 0.5 if self._offsets.size else 0.25
        reach = candidate.reach * (1 if is_at_edge else narrowing)
        improved = Candidate(float(cycles[best]), reach, moved, picks, float(assignment.merits[best]))
        return self.with_best_branches(improved, priced.min(axis=1))

    def _rated(self, branch: Branch, points: np.ndarray, cycles: np.ndarray) -> Rated:
        trial = self._merits.trial(self._settings[branch.setting], points, cycles)
        return self._merits.rated(trial, branch.n, cycles)

    def _moved(self, branch: Branch, points: np.ndarray, best_points: np.ndarray) -> Branch:
        """Return a branch centred on its best points. A grid narrows unless that point is at its edge."""
        centres = points[best_points, self._products]
        is_at_edge = np.abs(centres - branch.centres) > 0.99 * branch.reaches
        narrowing = np.where(is_at_edge.any(axis=1, keepdims=True), 1, 0.5)
        return replace(branch, centres=centres, reaches=branch.reaches * narrowing)

    def with_best_branches(self, candidate: Candidate, costs: np.ndarray) -> Candidate:
        """Keep each product's cheapest few branches, given `costs` by branch and product, and add those of nearby n."""
        kept_count = next(count for reach, count in _BRANCHES_KEPT if candidate.reach > reach)
        cheapest = np.argsort(costs, axis=0, kind="stable")[:kept_count]
        kept = np.union1d(cheapest, candidate.picks)
        branches = [candidate.branches[position] for position in kept]
        picks = np.searchsorted(kept, candidate.picks)
        if self._problem.shipments == "each" and kept_count > 1:
            known = {(branch.setting, branch.n) for branch in branches}
            for branch in [branches[position] for position in np.unique(picks)]:
                for n in (branch.n - 1, branch.n + 1):
                    if n in self._problem.counts and (branch.setting, n) not in known:
                        known.add((branch.setting, n))
                        branches.append(with_other_n(branch, n))
        return replace(candidate, branches=branches, picks=picks)


def with_other_n(branch: Branch, n: int) -> Branch:
    """Return a branch for another n, whose grid starts from this one's best decisions and reaches well beyond them."""
    return replace(branch, n=n, reaches=np.maximum(branch.reaches, 0.125))
