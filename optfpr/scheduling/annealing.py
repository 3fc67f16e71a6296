"""Simulated annealing on one of the three aims at a time. The aims before it may not get worse."""

import math
import time
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from optfpr.scheduling.drafts import Draft, Score
from optfpr.scheduling.moves import Move, Neighbourhood, Spared
from optfpr.scheduling.sequences import FORBIDDEN, TimedSequence, Work
from optfpr.scheduling.shop import Shop

LATENESS, SHORTFALL, COST = range(3)  # the aims, as positions in a score
NEGLIGIBLE = 1.0  # unit-seconds; a lateness or a shortfall below this is none
STEPS_AT_ONCE = 100  # between two looks at the clock, the temperatures and the lots that are worth moving
STEP_WORK = 25  # making a move takes as long as timing so many runs
# The temperature of an aim falls between these shares: of its value for each late lot, or of the cost of a run.
COLDEST_LATE = 5e-5
HOTTEST_COST = 0.1
COLDEST_COST = 1e-3
SETTLED = 1e-6  # the temperature of an earlier aim, as a share of its value
URGENT_ODDS = 4  # of picking a lot that is worth moving, against any other
MOST_IN_BUSY_PERIOD = 40  # runs before a late one that are worth moving


class _AgainstLateness(NamedTuple):
    """How the first two aims are annealed."""

    hottest: float
    of_cost: float  # the temperature of the cost meanwhile
    split_toll: float  # temperatures that a further run pays, as there are many more ways to split than to merge


# Lots for steady demand need fine tuning and many splits. Those for orders need bold moves, and few setups.
FOR_STEADY_DEMAND = _AgainstLateness(hottest=0.002, of_cost=0.2, split_toll=0.0)
FOR_ORDERS = _AgainstLateness(hottest=0.08, of_cost=0.04, split_toll=1.5)


class Effort(NamedTuple):
    """How one annealing goes about it."""

    steps: int
    work: float  # it ends with either of these
    deadline: float  # by `time.perf_counter`
    heat: float = 1.0  # a factor on the first temperature
    spared: Spared = Spared.KEPT
    least_scale: float = 0.0  # the first temperature is as if the lateness were at least this


class Annealing:
    """It improves drafts of one shop, with one stream of random numbers."""

    def __init__(self, shop: Shop, run_cost: float, seed: int, progress: Callable[[float], None]) -> None:
        self._shop = shop
        self._run_cost = run_cost
        self._random = Random(seed)
        self._progress = progress
        self._least_lateness = math.inf
        self._late = FOR_ORDERS if shop.is_driven_by_orders else FOR_STEADY_DEMAND
        self.work = Work()
        self.was_hurried = False  # whether the clock, and not the count of steps, has ended any annealing

    def improved(self, draft: Draft, aim: int, effort: Effort) -> Draft:
        """Return the best draft that an annealing from this one meets."""
        moves = Neighbourhood(self._shop, draft, self._random)
        best = draft
        best_score = score = draft.score
        started = time.perf_counter()
        toll = self._late.split_toll if aim < COST else 0.0
        work_before = self.work.done
        for step in range(0, effort.steps, STEPS_AT_ONCE):
            done = max(step / effort.steps, (self.work.done - work_before) / max(effort.work, 1))
            # The clock takes over only once half the time is gone, so that a short hold-up changes nothing.
            by_clock = 2 * (time.perf_counter() - started) / max(effort.deadline - started, 1e-9) - 1
            self.was_hurried |= by_clock > done
            done = max(done, by_clock)
            self.work.done += STEP_WORK * STEPS_AT_ONCE
            places = _worth_moving(moves.sequences, aim, effort.spared)
            if done >= 1 or not places or (aim < COST and best_score[aim] < NEGLIGIBLE):
                break
            self._least_lateness = min(self._least_lateness, best_score.lateness)
            self._progress(self._least_lateness)
            score = draft._replace(sequences=tuple(moves.sequences)).score
            temperatures = self._temperatures(moves.sequences, best_score, aim, done, effort)
            for _ in range(STEPS_AT_ONCE):
                machine, position = places[int(self._random.random() * len(places))]
                lots = moves.sequences[machine].lots
                move = moves.move(lots[position]) if position < len(lots) else None
                if move is None or move.disturbs(effort.spared):
                    continue
                changed = self._tried(moves, move, score, temperatures, toll)
                if changed is None:
                    continue
                score = changed
                if is_better(score, best_score):
                    best = draft._replace(sequences=tuple(moves.sequences))
                    best_score = score
        return best

    def _temperatures(
        self, sequences: list[TimedSequence], best: Score, aim: int, done: float, effort: Effort
    ) -> Score:
        """Return a temperature for each aim, when a share of the steps is done."""
        heat = effort.heat
        temperatures = [SETTLED * (value % FORBIDDEN) + 1e-3 * NEGLIGIBLE for value in best[:COST]]
        if aim == COST:
            share = heat * HOTTEST_COST * (COLDEST_COST / heat / HOTTEST_COST) ** done
            return Score(temperatures[LATENESS], temperatures[SHORTFALL], share * self._run_cost)
        late_lots = sum(figures[aim] > 0 for sequence in sequences for figures in sequence.figures)
        share = heat * self._late.hottest * (COLDEST_LATE / (heat * self._late.hottest)) ** done
        temperatures[aim] += (
            share * max(best[aim] % FORBIDDEN, effort.least_scale * (1 - done) ** 3) / math.sqrt(max(late_lots, 1))
        )
        if aim == LATENESS:
            temperatures[SHORTFALL] = max(0.1 * best.shortfall, 1e3 * temperatures[LATENESS])
        return Score(temperatures[LATENESS], temperatures[SHORTFALL], self._late.of_cost * self._run_cost)

    def _tried(self, moves: Neighbourhood, move: Move, score: Score, temperatures: Score, toll: float) -> Score | None:
        """Time a move, and make it if Metropolis's rule allows. Return the new score if it was made."""
        allowance = -math.log(1 - self._random.random()) - toll * (len(move.added) - len(move.removed))
        # What the other aims may gain can make up for some lateness, and so can the machines that are timed later.
        most_added = temperatures.lateness * (allowance + 20 + score.shortfall / temperatures.shortfall)
        sequences: dict[int, TimedSequence] = {}
        lateness = shortfall = cost = 0.0
        for machine, edit in move.edits.items():
            is_last = len(sequences) + 1 == len(move.edits)
            room = most_added - lateness if is_last else most_added + score.lateness
            changed = moves.sequences[machine].edited(edit, room, self.work)
            if changed is None:
                return None
            sequences[machine], (more_lateness, more_shortfall, more_cost) = changed
            lateness += more_lateness
            shortfall += more_shortfall
            cost += more_cost
        worsening = lateness / temperatures.lateness + shortfall / temperatures.shortfall + cost / temperatures.cost
        if worsening > allowance or not moves.accept(move, sequences):
            return None
        return Score(score.lateness + lateness, score.shortfall + shortfall, score.cost + cost)


def is_better(score: Score, other: Score, tolerance: float = 1e-5) -> bool:
    """Compare two scores aim by aim. A lateness or a shortfall that differs by a tiny share is the same."""
    for aim in (LATENESS, SHORTFALL):
        if abs(score[aim] - other[aim]) > NEGLIGIBLE / 2 + tolerance * (other[aim] % FORBIDDEN):
            return score[aim] < other[aim]
    return score.cost < other.cost


def _worth_moving(sequences: list[TimedSequence], aim: int, spared: Spared) -> list[tuple[int, int]]:
    """Return the machines and positions of the lots to start moves from. One that is listed more often is likelier.

    Against lateness, those are mostly the late lots and the runs that keep the machine busy before them. Against cost,
    they are mostly the lots that are on time.
    """
    places = []
    urgent = []
    for machine, sequence in enumerate(sequences):
        lots = sequence.lots
        in_the_way = 0
        for position in range(len(lots) - 1, -1, -1):
            figures = sequence.figures[position]
            is_late = aim < COST and figures[aim] > 0
            in_the_way = MOST_IN_BUSY_PERIOD if is_late else in_the_way - 1
            is_free = not lots[position].is_kept
            if is_free:
                places.append((machine, position))
            if aim == COST and is_free and not any(figures[:COST]):
                urgent.append((machine, position))
            elif in_the_way > 0 and (is_free or spared is not Spared.KEPT):
                urgent += [(machine, position)] * (3 if is_late else 1)
    if not urgent:
        return places
    return places + urgent * math.ceil(URGENT_ODDS * len(places) / len(urgent) + 0.01)
