"""The drafts that the search starts from: the wheel's turns, the run-out rule, and the last schedule."""

from collections.abc import Iterator, Sequence
from copy import copy
from time import perf_counter
from typing import NamedTuple

import numpy as np

from optfpr.domain.situation import WEEK
from optfpr.scheduling.carrying_on import CarriedOn, carried_offset
from optfpr.scheduling.drafts import Draft
from optfpr.scheduling.lots import Lot
from optfpr.scheduling.run_out import economic_covers, run_out_lots
from optfpr.scheduling.sequences import TimedSequence
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.turns import Turn, Wheel

KEEPING_BONUS = 3  # a lot is kept as it is unless a change saves the cost of so many runs
BEST_OFFSETS = 3  # of a wheel, from which drafts are made
COVERS_IN_WEEKS = (0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 12)  # of the run-out rule
ECONOMIC_FACTORS = (0.5, 0.7, 1, 1.4)  # by which it is also given each product's own economic cover
CATCHING_UP_CYCLES = (1, 2, 4, 8)  # for which that rule may run before the wheel takes over
CATCHING_UP_COVERS = (0.3, 0.6, 1, 1.5)  # as shares of the cycle
MOST_RULE_RUNS = 3_000  # a cover that would need more runs is not tried, if a longer one is
MOST_ADVANCE = 1800  # seconds by which a run of the next weeks may come forward, if there is no news
_LONG_BEFORE = 1e12  # puts lots before any turn


class _Placed(NamedTuple):
    """A lot, and the working time by which it is put in order among the others."""

    time: float
    lot: Lot


class Starts:
    """It makes the drafts for one shop.

    Attributes:
        run_cost: what a typical run costs, with the holding of its lot.
    """

    def __init__(self, shop: Shop, seconds: float) -> None:
        """`seconds` are for choosing where each wheel begins."""
        self._shop = shop
        self._seconds = seconds
        lines = shop.situation.lines
        self._wheels = [Wheel(shop, machine) for machine, line in enumerate(lines) if line.wheel is not None]
        self._wheels = [wheel for wheel in self._wheels if wheel.products]
        self._economic_covers = economic_covers(shop)
        setup_costs = [shop.machines[routes[0].machine].setup_costs[-1][routes[0].row] for routes in shop.routes]
        self.run_cost = float(np.mean([wheel.run_cost for wheel in self._wheels] or 2 * np.abs(setup_costs)))
        self._bonus = KEEPING_BONUS * self.run_cost
        self._unit_values = {key: value for wheel in self._wheels for key, value in wheel.unit_values().items()}
        self._nothing = [0] * len(shop.items)

    def afresh(self) -> Iterator[Draft]:
        """Yield the drafts for a schedule that follows no other, those that follow the wheel first."""
        if self._wheels:
            ranked = [self._best_offsets(wheel) for wheel in self._wheels]
            for rank in range(max(map(len, ranked))):
                yield self._with_turns([], [offsets[min(rank, len(offsets) - 1)] for offsets in ranked], 0.0)
        yield from self._by_rule([], self._nothing)
        if self._shop.is_driven_by_orders:
            yield from self._horizon_first()
        if self._wheels:
            yield from self._catching_up([offsets[0] for offsets in ranked])

    def following(self, carried: CarriedOn) -> Iterator[Draft]:
        """Yield the drafts that go on from the last schedule, with the wheel or with the run-out rule."""
        head = []
        for lot, time, is_alike, is_near in carried.lots:
            kept = lot.by(time, self._bonus if is_alike else 0.0)
            kept.is_near = is_near and is_alike
            is_pinned = kept.is_near and not carried.has_news
            if is_pinned:
                kept.release = max(kept.release, kept.due - MOST_ADVANCE)
            head.append(_Placed(time - _LONG_BEFORE if is_pinned else time, kept))
        previous = self._shop.situation.previous
        assert previous is not None
        if self._wheels:
            begin = max(carried.until, self._shop.situation.frozen)
            offsets = []
            for wheel in self._wheels:
                offset = carried_offset(self._shop, previous, wheel.machine)
                offsets.append(self._best_offsets(wheel)[0] if offset is None else offset % wheel.length)
            yield self._with_turns(head, offsets, begin)
        yield from self._by_rule(head, carried.made)

    def unpinned(self, draft: Draft) -> Draft:
        """Return a draft that follows the last schedule, with its runs of the next weeks free to come forward."""
        lots = []
        for lot in draft.lots:
            if lot.is_near and (route := self._shop.route(lot.product, lot.machine)):
                lot = copy(lot)
                lot.release = (route.lot(lot.first, lot.last) or lot).release
            lots.append(lot)
        kept = tuple(lot for lot in lots if lot.is_kept)
        return draft._replace(sequences=Draft.of(self._shop.machines, lots).sequences, kept=kept)

    def settling(self, draft: Draft) -> Iterator[Draft]:
        """Yield the drafts that keep this one's lots until its stock has recovered, and then go over to the wheel."""
        clocks = self._shop.clocks
        timed = [
            (clock.calendar.after(start), lot, any(figures[:2]))
            for clock, sequence in zip(clocks, draft.sequences, strict=True)
            for start, lot, figures in zip(sequence.starts, sequence.lots, sequence.figures, strict=True)
        ]
        recovered = max((time for time, _, is_late in timed if is_late), default=0.0)
        for cycles in CATCHING_UP_CYCLES if self._wheels else ():
            begin = recovered + cycles * self._cycle
            if begin > self._shop.situation.until:
                return
            made = _packs_made([_Placed(time, lot) for time, lot, _ in timed if time < begin], self._nothing)
            lots = [lot for lot in draft.lots if lot.last <= made[lot.product]]
            head = [_Placed(number - _LONG_BEFORE, lot) for number, lot in enumerate(lots)]
            yield self._with_turns(head, [self._best_offsets(wheel, head, begin)[0] for wheel in self._wheels], begin)

    @property
    def _cycle(self) -> float:
        """The wheels' mean T, in calendar seconds."""
        clocks = self._shop.clocks
        return float(np.mean([wheel.cycle / clocks[wheel.machine].per_week for wheel in self._wheels])) * WEEK

    def _best_offsets(self, wheel: Wheel, head: Sequence[_Placed] = (), begin: float = 0.0) -> list[float]:
        """Return the few offsets at which a wheel suits the stock best, when it follows some lots from a time on."""
        made = _packs_made(head, self._nothing)

        def rating(offset: float) -> tuple[float, ...]:
            turns = wheel.turns(offset, begin, made)
            timed = self._timed(wheel, head, turns)
            lateness, shortfall, cost = Draft((timed,)).score
            upset = len(turns) - sum(wheel.undisturbed(turns, timed))
            return round(lateness), round(shortfall), upset, cost - self._value_of(timed.lots)

        deadline = perf_counter() + self._seconds / len(self._wheels)
        ratings: dict[float, tuple[float, ...]] = {}
        for offset in wheel.offsets(made):
            if not ratings or perf_counter() < deadline:
                ratings[offset] = rating(offset)
        return sorted(ratings, key=ratings.__getitem__)[:BEST_OFFSETS]

    def _timed(self, wheel: Wheel, head: Sequence[_Placed], turns: Sequence[Turn]) -> TimedSequence:
        placed = [each for each in head if each.lot.machine == wheel.machine]
        placed += [_placed(turn, 0.0) for turn in turns]
        return TimedSequence.of(self._shop.machines[wheel.machine], _in_order(placed))

    def _with_turns(self, head: Sequence[_Placed], offsets: Sequence[float], begin: float) -> Draft:
        """Return the draft in which the wheels' turns from a calendar time on follow some other lots."""
        made = _packs_made(head, self._nothing)
        placed = list(head)
        by_machine: list[float | None] = [None] * len(self._shop.machines)
        for wheel, offset in zip(self._wheels, offsets, strict=True):
            turns = wheel.turns(offset, begin, made)
            are_kept = wheel.undisturbed(turns, self._timed(wheel, head, turns))
            for turn, is_kept in zip(turns, are_kept, strict=True):
                placed.append(_placed(turn, self._bonus if is_kept else 0.0))
            by_machine[wheel.machine] = offset
        rest = run_out_lots(self._shop, self._economic_covers, self._shop.totals, _packs_made(placed, self._nothing))
        placed += [_Placed(lot.due, lot) for lot in rest or ()]
        return self._draft(_in_order(placed))._replace(wheel_offsets=tuple(by_machine))

    def _by_rule(self, head: Sequence[_Placed], made: Sequence[int]) -> Iterator[Draft]:
        """Yield the drafts in which the run-out rule follows some other lots, from the longest cover down."""
        count = len(self._shop.items)
        settings = [[factor * cover for cover in self._economic_covers] for factor in ECONOMIC_FACTORS]
        settings += [[weeks * WEEK] * count for weeks in COVERS_IN_WEEKS]
        settings.sort(key=lambda covers: sum(1 / max(cover, 1.0) for cover in covers))
        for covers in settings:
            lots = run_out_lots(self._shop, covers, self._shop.totals, made)
            if lots is None:
                continue
            yield self._draft(_in_order([*head, *(_Placed(lot.due, lot) for lot in lots)]) if head else lots)
            if len(lots) > MOST_RULE_RUNS:
                return

    def _horizon_first(self) -> Iterator[Draft]:
        """Yield the drafts in which the run-out rule makes nothing for later until the schedule's own demand is met."""
        shop = self._shop
        totals = [item.packs_until(shop.horizon) for item in shop.items]
        for weeks in COVERS_IN_WEEKS[3::2]:
            lots = run_out_lots(shop, [weeks * WEEK] * len(totals), totals)
            if lots is None or len(lots) > MOST_RULE_RUNS:
                continue
            made = _packs_made([_Placed(0, lot) for lot in lots], self._nothing)
            if (later := run_out_lots(shop, self._economic_covers, shop.totals, made)) is not None:
                yield self._draft(lots + later)

    def _catching_up(self, offsets: Sequence[float]) -> Iterator[Draft]:
        """Yield the drafts in which the run-out rule builds the stock that the wheels need, and they then take over."""
        cycle = self._cycle
        for cycles in CATCHING_UP_CYCLES:
            begin = cycles * cycle
            if begin > self._shop.look_ahead:
                return
            totals = list(self._nothing)
            for wheel, offset in zip(self._wheels, offsets, strict=True):
                for product, packs in wheel.packs_before(offset, begin).items():
                    totals[product] = packs
            for share in CATCHING_UP_COVERS:
                lots = run_out_lots(self._shop, [share * cycle] * len(totals), totals)
                if lots is not None:
                    head = [_Placed(number - _LONG_BEFORE, lot) for number, lot in enumerate(lots)]
                    yield self._with_turns(head, offsets, begin)

    def _draft(self, lots: Sequence[Lot]) -> Draft:
        """Time the lots. The stock that they leave at the end is credited at what it costs the wheel to make it."""
        kept = tuple(lot for lot in lots if lot.is_kept)
        return Draft.of(self._shop.machines, lots)._replace(kept=kept, handicap=-self._value_of(lots))

    def _value_of(self, lots: Sequence[Lot]) -> float:
        return sum(self._unit_values.get(lot.product, 0.0) * lot.good_units for lot in lots)


def _placed(turn: Turn, bonus: float) -> _Placed:
    """Return a turn's lot in its place. One that is kept starts on time, and a first one may have to come forward."""
    time = min(turn.time, turn.lot.due) if turn.is_first and not bonus else turn.time
    return _Placed(time, turn.lot.by(turn.time, bonus) if bonus else turn.lot)


def _in_order(placed: Sequence[_Placed]) -> list[Lot]:
    return [each.lot for each in sorted(placed, key=lambda each: each.time)]


def _packs_made(placed: Sequence[_Placed], nothing: Sequence[int]) -> list[int]:
    """Return the packs that these lots make of each product."""
    packs = list(nothing)
    for _, lot in placed:
        packs[lot.product] = max(packs[lot.product], lot.last)
    return packs
