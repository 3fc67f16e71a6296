"""The times and the cost of many sequences at once.

Run k lasts u·τ, where τ is the time to its product's next run. That is a linear system in the τ, once the time between
the runs is known. Each row of an array is a sequence, padded at its end with a product that takes no time.
"""

from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.schedule import Schedule, next_runs


class Timed(NamedTuple):
    sequences: np.ndarray
    starts: np.ndarray  # as shares of T
    shares: np.ndarray  # τ/T
    cycles: np.ndarray  # T
    costs: np.ndarray  # above z1; infinite if the sequence is no plan, and raised if a lot breaks a limit

    def take(self, rows: np.ndarray) -> "Timed":
        return Timed(*(values[rows] for values in self))


class Timer:
    def __init__(self, terms: Terms, shipments: np.ndarray) -> None:
        self.terms, self.shipments, self.padding = terms, shipments, len(terms)
        limits, products = terms.limits, terms.limits.products
        own = [
            limits.loads,
            terms.z2(shipments),
            terms.z3(shipments),
            terms.idle_stock_costs(shipments),
            limits.setup_times,
        ]
        self._loads, self._z2, self._z3, self._lifts, self._setups = np.pad(own, ((0, 0), (0, 1)))
        self._floors = np.append(limits.lots.floors(shipments), 0)
        self._ceilings = np.append(np.maximum(limits.lots.ceilings(shipments), 1e-300), np.inf)
        self._pairs = None
        if (changeovers := products.changeovers) is not None:
            self._pairs = np.pad([changeovers.cost, changeovers.time], ((0, 0), (0, 1), (0, 1)))
            self._z2[:-1] -= products["setup_cost"]
        self._load, self._room = float(limits.loads.sum()), max(float(limits.room()[1][0]), 1e-12)

    def schedule(self, timed: Timed, row: int) -> Schedule:
        real, cycle = timed.sequences[row] < self.padding, float(timed.cycles[row])
        return Schedule.varying(cycle, self.shipments, timed.sequences[row, real], timed.starts[row, real] * cycle)

    def timed(self, sequences: np.ndarray, place_idle: bool = False, within: float = 3e-5) -> Timed:
        """Any idle time is spread evenly, unless it is to be placed where it pays. The τ settle to `within` of T."""
        (count, width), real = sequences.shape, sequences < self.padding
        keys = sequences + (self.padding + 1) * np.arange(count)[:, None]
        runs = np.bincount(keys.ravel(), minlength=count * (self.padding + 1)).reshape(count, -1)
        setup_costs, setups = self._setups_after(sequences, real)
        valid = runs[:, :-1].all(axis=1) & np.isfinite(setup_costs)
        z2, often = self._z2[sequences].sum(axis=1) + np.where(valid, setup_costs, 0), np.maximum(runs, 1)
        shortest, longest = self.terms.limits.cycle_range
        floor = np.maximum(setups.sum(axis=1) / self._room, shortest)
        lots = self.terms.limits.lots
        if lots.has_floors:
            floor = np.maximum(floor, (self._floors * often).max(axis=1))
        ceiling = np.minimum((self._ceilings * often).min(axis=1), longest)
        cycles = np.maximum(clamped_optimum(z2, (self._z3 / often).sum(axis=1), floor, ceiling), floor)
        if step := self.terms.problem.step:
            cycles = (
                np.maximum(
                    np.minimum(np.round(cycles / step), np.floor(ceiling / step + 1e-9)), np.ceil(floor / step - 1e-9)
                ).clip(1)
                * step
            )
        cycles = np.where(cycles > 0, np.minimum(cycles, 1e300), 1)
        following = next_runs(keys.ravel()).reshape(count, width)
        gaps, loads = setups / cycles[:, None], self._loads[sequences]
        idle = np.maximum(1 - self._load - gaps.sum(axis=1, keepdims=True), 0)
        spread = real / real.sum(axis=1, keepdims=True)
        if place_idle and idle.max() > 1e-9:
            spread = _placed(following, loads, self._z3[sequences], gaps, np.maximum(idle, 1e-12), spread)
        starts, shares = settled(following, loads, gaps + idle * spread, 1 / often.ravel()[keys], within)

        holding, over = (self._z3[sequences] * shares**2).sum(axis=1), 0.0
        if self._lifts.any() or lots.has_ceilings:
            reach = np.zeros(runs.size)
            np.maximum.at(reach, keys.ravel(), shares.ravel())
            holding += (self._lifts[sequences] * (reach[keys] - shares) * shares).sum(axis=1)
            over = (reach.reshape(runs.shape) / self._ceilings).max(axis=1) * cycles
        if lots.has_floors:
            # A lot that is too small lengthens T. What that does to the largest lots shows in their ceilings.
            needed = (self._floors[sequences] / np.maximum(shares, 1e-9)).max(axis=1)
            stretch = np.maximum(needed / cycles, 1)
            if self.terms.problem.step is None:
                reachable = np.minimum(stretch, np.maximum(longest / cycles, 1))
                cycles = cycles * reachable
                over = over * reachable
                stretch = stretch / reachable
            over = np.maximum(over, 1) * stretch
        costs = (z2 / cycles + holding * cycles) * (1 + 5 * np.maximum(over - 1, 0))
        return Timed(
            sequences, starts, shares, cycles, np.where(valid & (cycles <= longest * (1 + 1e-10)), costs, np.inf)
        )

    def _setups_after(self, sequences: np.ndarray, real: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each sequence's changeovers cost, and the setup time that follows each run."""
        after = np.roll(sequences, -1, axis=1)
        after = np.where(real & (after == self.padding), sequences[:, :1], np.where(real, after, self.padding))
        if self._pairs is None:
            return np.zeros(len(sequences)), self._setups[after]
        costs, times = self._pairs[:, sequences, after]
        return costs.sum(axis=1), np.nan_to_num(times, posinf=0)

    def exact(self, schedule: Schedule) -> Schedule | None:
        """With the same idle time, but without a solver's rounding, and at its best T."""
        assert schedule.sequence is not None
        setups, free = (values[1:] for values in self.terms.limits.room(schedule))
        idle = free - setups / schedule.cycle_time
        gaps = setups / schedule.cycle_time + np.where(idle > 1e-9, idle, 0)
        gaps *= (1 - self._load) / (gaps.sum() or 1)
        runs = schedule.sequence
        starts, _ = settled(next_runs(runs)[None], self._loads[runs][None], gaps[None], schedule.shares[None], 1e-15)
        return self.terms.timed(Schedule.varying(1.0, self.shipments, schedule.sequence, starts[0]))


def settled(
    following: np.ndarray, loads: np.ndarray, gaps: np.ndarray, shares: np.ndarray, within: float
) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the τ, by iteration from a guess at the τ. An error shrinks about as fast as the largest load."""
    wraps, starts = following <= np.arange(following.size).reshape(following.shape), np.zeros(following.shape)
    for _ in range(60 if within > 1e-9 else 3000):
        np.cumsum((loads * shares + gaps)[:, :-1], axis=1, out=starts[:, 1:])
        before, shares = shares, starts.ravel()[following] - starts + wraps
        if np.abs((shares - before) * (loads > 0)).max() < within:
            break
    return starts, shares


def _placed(
    following: np.ndarray, loads: np.ndarray, z3: np.ndarray, gaps: np.ndarray, idle: np.ndarray, even: np.ndarray
) -> np.ndarray:
    """The shares of the idle time after each run that make Σ z3·τ² least: a few rounds of an active-set method."""
    width, real = following.shape[1], even > 0
    place, unit = np.arange(width), np.eye(width)
    covered = ((place - place[:, None]) % width <= ((following - place - 1) % width)[..., None]) & real[..., None]
    effects = np.linalg.solve(unit - covered * loads[:, None], covered * 1.0)  # of each gap on each τ
    curvature = effects.mT @ (effects * z3[..., None])
    curvature /= curvature.max(axis=(1, 2), keepdims=True) + 1e-300
    slope = (curvature @ (gaps / idle)[..., None])[..., 0]
    best, least, free = even, np.full(len(even), np.inf), real
    for _ in range(7):
        system = np.where(free[:, None] & free[..., None], curvature, 0) + unit * np.where(free, 1e-6, 1)[:, None]
        base, rise = np.linalg.solve(system, np.stack([-slope * free, 1.0 * free], axis=-1)).transpose(2, 0, 1)
        price = (1 - base.sum(axis=1, keepdims=True)) / rise.sum(axis=1, keepdims=True)
        spread = base + price * rise
        allowed = np.maximum(spread, 0) / np.maximum(spread, 0).sum(axis=1, keepdims=True)
        value = ((2 * slope + (curvature @ allowed[..., None])[..., 0]) * allowed).sum(axis=1)
        best, least = np.where((value < least)[:, None], allowed, best), np.minimum(value, least)
        before, free = (
            free,
            np.where(free, spread > 0, real & ((curvature @ spread[..., None])[..., 0] + slope < price - 1e-9)),
        )
        if np.array_equal(before, free):
            break
    return best
