"""Searches for the best T, n and decisions of any described cycle. It proves nothing.

The cost may have several valleys in T, as on either side of a discount. So T is first scanned over six powers of ten,
each time with the best options on a coarse grid. The lowest valleys are then refined, and the n next to the best.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optfpr.cycle.decisions import all_settings, grid
from optfpr.domain.errors import InputError
from optfpr.domain.wording import figure
from optfpr.limits.ranges import is_open
from optfpr.limits.registry import cycle_range
from optfpr.solvers.choices.assignment import assigned
from optfpr.solvers.choices.merits import Merits, Rated
from optfpr.solvers.choices.options import answer_with, settled_terms
from optfpr.solvers.choices.refining import Branch, Candidate, Refiner, with_other_n
from optfpr.solvers.task import Answer, NoPlan, Stop, Task

SPAN = 1e3  # a scan goes from the usual T divided by this, to the usual T times this
MOST_SHIFTS = 2  # of the scan, while its best T is at one of its ends
SCANNED_ROWS = 60_000  # values of T × points × products, for each setting and n
FEWEST_CYCLES = 41
MOST_CYCLES = 1_401
SCANNED_POINTS = 25
VALLEYS = 4  # that are refined
COUNTS_WITHOUT_GAIN = 4  # after so many, no greater n is scanned
ROUGH = 1e-5  # the precision of T at which candidates are compared
FINE = 1e-10
MOST_RESERVES = 8  # that are tried for --reliability


class Scan:
    """One search, for a task without a changed model."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._problem = problem = task.problem
        self._merits = Merits(problem)
        self._refiner = Refiner(self._merits, task.budget)
        self._settings = all_settings(problem.description.decisions)
        points = grid(problem.description.decisions, SCANNED_POINTS)
        self._points = np.repeat(points[:, None], len(problem.products), axis=1)  # by point, product and decision

    def run(self) -> Answer:
        """Return the best plan that is found. A margin for --reliability depends on it, so the two are iterated."""
        problem = self._problem
        if not is_open(*problem.on_steps(*cycle_range(problem))):
            raise NoPlan
        best = None
        for attempt in range(MOST_RESERVES):
            candidates = self._candidates()
            answers = (self._answer(candidate) for candidate in candidates)
            answer = next(filter(None, answers), None)
            if answer is not None and (best is None or answer.cost < best.cost):
                best = answer
            reference_cycle = None if problem.scales else candidates[0].cycle
            nearest = problem.products.settled(self._refiner.decisions(candidates[0]), reference_cycle).choices
            missing = settled_terms(problem, nearest).limits.margin - self._merits.reserve
            if abs(missing) < 1e-9 or (best is not None and attempt >= 2) or not self._task.seconds_left:
                break
            self._merits.reserve += missing * (2 if attempt >= 2 else 1)  # in the end, err on the safe side
        if best is None:
            raise NoPlan(proved=False, nearest=nearest)
        return best if self._task.seconds_left else replace(best, status="feasible", stop=Stop.TIME)

    def _answer(self, candidate: Candidate) -> Answer | None:
        refiner = self._refiner
        candidate = refiner.refined(candidate, FINE)
        return answer_with(self._problem, refiner.decisions(candidate), refiner.shipments(candidate), candidate.cycle)

    def _candidates(self) -> list[Candidate]:
        """Return roughly refined candidates, the best first."""
        candidates = [self._refiner.refined(valley, ROUGH) for valley in self._lowest_valleys()]
        tried = {candidate.branches[0].n for candidate in candidates}
        while True:
            candidates.sort(key=lambda candidate: candidate.merit)
            best = candidates[0]
            self._task.progress(f"Search: T = {figure(best.cycle)}")
            n = best.branches[0].n
            untried = [other for other in (n - 1, n + 1) if other in self._problem.counts and other not in tried]
            if self._problem.shipments == "each" or not untried:
                return candidates
            tried.update(untried)
            for other in untried:
                branches = [with_other_n(branch, other) for branch in best.branches]
                candidates.append(self._refiner.refined(replace(best, reach=0.1, branches=branches), ROUGH))

    def _lowest_valleys(self) -> list[Candidate]:
        """Scan T around its usual size, and further if the cost still falls at an end of the scan."""
        rows_per_cycle = len(self._points) * len(self._problem.products)
        count = int(np.clip(SCANNED_ROWS // rows_per_cycle, FEWEST_CYCLES, MOST_CYCLES))
        factors = np.geomspace(1 / SPAN, SPAN, count)
        middle = self._merits.usual_cycle
        for _ in range(1 + MOST_SHIFTS):
            cycles = self._merits.allowed(middle * factors)
            valleys = sorted(self._valleys(cycles, np.log(factors[1] / factors[0])), key=lambda valley: valley.merit)
            best = valleys[0].cycle
            beyond = self._merits.allowed(best * np.array([0.5, 2]))
            is_at_open_end = (best == cycles[0] and beyond[0] < best) or (best == cycles[-1] and beyond[-1] > best)
            if not is_at_open_end:
                return valleys[:VALLEYS]
            middle = best
        if self._answer(replace(valleys[0], reach=0.0)) is None:
            return [replace(valleys[0], reach=0.0)]
        direction, option = ("longer", "--max-cycle") if best == cycles[-1] else ("shorter", "--min-cycle")
        raise InputError(
            f"{self._problem.products.source}: a {direction} cycle is still cheaper at T = {best:.3g}, so there seems "
            f"to be no best one. Check the setup and holding costs, or give {option}."
        )

    def _valleys(self, cycles: np.ndarray, spacing: float) -> list[Candidate]:
        """Rate every setting and point at these T, for rising n until that stops paying. Return the local minima."""
        merits = self._merits
        trials = [merits.trial(setting, self._points, cycles) for setting in self._settings]
        one_n_for_all = self._problem.shipments != "each"
        rated: dict[tuple[int, int], Rated] = {}  # by setting and n
        cheapest = np.full((len(cycles), len(self._problem.products)), np.inf)
        valleys: list[Candidate] = []
        best_merit = np.inf
        counts_without_gain = 0
        for n in _scanned_counts(self._problem.counts):
            with_this_n = {(setting, n): merits.rated(trial, n, cycles) for setting, trial in enumerate(trials)}
            if one_n_for_all:
                valleys += self._local_minima(with_this_n, cycles, spacing)
                merit = min(valley.merit for valley in valleys)
            else:
                rated |= with_this_n
                cheapest = np.min([cheapest, *(costs.min(axis=1) for costs, _ in with_this_n.values())], axis=0)
                merit = self._least_merit(cheapest, rated, cycles)
            counts_without_gain = 0 if merit < best_merit else counts_without_gain + 1
            best_merit = min(merit, best_merit)
            nearly_fits = best_merit < merits.penalty / 100
            if (counts_without_gain >= COUNTS_WITHOUT_GAIN and nearly_fits) or not self._task.seconds_left:
                break
        return valleys if one_n_for_all else self._local_minima(rated, cycles, spacing)

    def _least_merit(self, cheapest: np.ndarray, rated: dict[tuple[int, int], Rated], cycles: np.ndarray) -> float:
        """Return a quick estimate of the best merit: the cheapest options, wherever the lightest would fit."""
        lightest = np.min([rated[key].loads.min(axis=1) for key in list(rated)[: len(self._settings)]], axis=0)
        overload = np.maximum(lightest.sum(axis=1) - self._merits.room(cycles), 0)
        return float(np.min(cheapest.sum(axis=1) + self._merits.penalty * overload))

    def _local_minima(self, rated: dict[tuple[int, int], Rated], cycles: np.ndarray, spacing: float) -> list[Candidate]:
        """Return a candidate for each of the lowest T whose merit is below that of both its neighbours."""
        merits = self._merits
        costs, loads = (np.concatenate(arrays, axis=1) for arrays in zip(*rated.values(), strict=True))
        assignment = assigned(costs, loads, merits.room(cycles), merits.penalty, bisections=10)
        padded = np.pad(assignment.merits, 1, constant_values=np.inf)
        minima = np.flatnonzero((padded[1:-1] < padded[:-2]) & (padded[1:-1] <= padded[2:]))

        point_count, product_count, _ = self._points.shape
        reaches = np.full(self._points.shape[1:], 0.25)
        candidates = []
        for at in minima[np.argsort(assignment.merits[minima], kind="stable")][:VALLEYS]:
            priced = (costs[at] + assignment.prices[at] * loads[at]).reshape(len(rated), point_count, product_count)
            centres = self._points[priced.argmin(axis=1), np.arange(product_count)]
            branches = [Branch(*key, own, reaches) for key, own in zip(rated, centres, strict=True)]
            picks = assignment.picks[at] // point_count
            candidate = Candidate(float(cycles[at]), 2 * spacing, branches, picks, float(assignment.merits[at]))
            candidates.append(self._refiner.with_best_branches(candidate, priced.min(axis=1)))
        return candidates


def _scanned_counts(counts: range) -> Iterator[int]:
    """Yield every small n, and then values about a tenth apart, up to the greatest."""
    n = counts[0]
    while n < counts[-1]:
        yield n
        n += 1 + n // 10
    yield counts[-1]
