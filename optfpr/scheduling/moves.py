"""The changes that the search tries. Each picks up one lot, and says what takes its place or its neighbours'."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from enum import Enum, auto
from random import Random

from optfpr.scheduling.drafts import Draft
from optfpr.scheduling.lots import Lot
from optfpr.scheduling.routes import Route
from optfpr.scheduling.sequences import TimedSequence
from optfpr.scheduling.shop import Shop


class Spared(Enum):
    """The lots that moves must leave alone."""

    NONE = auto()
    NEAR_LOTS = auto()  # the last schedule's runs in the next weeks, though others may be put between them
    NEAR = auto()  # those runs, with nothing between them
    KEPT = auto()  # all its runs, and the wheel's turns


class Move:
    """Lots that leave the sequences, and lots that enter them.

    Attributes:
        edits: by machine and position, the lots that take the place of the one there.
    """

    __slots__ = ("_sequences", "added", "edits", "removed")

    def __init__(self, sequences: Sequence[TimedSequence]) -> None:
        self._sequences = sequences
        self.edits: dict[int, dict[int, list[Lot]]] = {}
        self.removed: list[Lot] = []
        self.added: list[Lot] = []

    def _at(self, machine: int, position: int) -> list[Lot]:
        edit = self.edits.setdefault(machine, {})
        if position not in edit:
            edit[position] = self._sequences[machine].lots[position : position + 1]
        return edit[position]

    def remove(self, lot: Lot) -> int:
        """Take a lot out, and return the position that it had."""
        position = self._sequences[lot.machine].lots.index(lot)
        self._at(lot.machine, position).remove(lot)
        self.removed.append(lot)
        return position

    def insert(self, lot: Lot, position: int) -> None:
        """Put a lot before the one that was at this position."""
        self._at(lot.machine, position).insert(0, lot)
        self.added.append(lot)

    def disturbs(self, spared: Spared) -> bool:
        """Tell whether it changes a lot that is to be spared, or puts another right before one of the next weeks."""
        if spared is Spared.NONE:
            return False
        if any(lot.is_kept if spared is Spared.KEPT else lot.is_near for lot in self.removed):
            return True
        if spared is Spared.NEAR_LOTS:
            return False
        return any(len(lots) > 1 and lots[-1].is_near for edit in self.edits.values() for lots in edit.values())

    def replace(self, old: Lot, new: Lot) -> None:
        self.insert(new, self.remove(old))


class Neighbourhood:
    """The draft that is being changed, and the random moves from it. A move that would break a limit is None."""

    def __init__(self, shop: Shop, draft: Draft, random: Random) -> None:
        self._shop = shop
        self._random = random.random
        self._kept = draft.kept
        self.sequences = list(draft.sequences)
        self._chains = draft.by_product(len(shop.items))
        self._routes = [{route.machine: route for route in routes} for routes in shop.routes]

        shares: list[tuple[Callable[[Lot], Move | None], int]] = [
            (self._relocate, 5),
            (self._swap, 1),
            (self._relocate_block, 1),
            (self._shift_boundary, 9),
            (self._merge, 2),
            (self._dissolve, 1),
            (self._split, 2),
            (self._three_from_two, 1),
        ]
        if any(len(routes) > 1 for routes in shop.routes):
            shares += [(self._transfer, 4), (self._exchange, 2)]
        if self._kept:
            shares.append((self._restore, 1))
        self._kinds = [kind for kind, share in shares for _ in range(share)]

    def move(self, lot: Lot) -> Move | None:
        """Return a random move that begins with this lot."""
        return self._kinds[self._below(len(self._kinds))](lot)

    def accept(self, move: Move, sequences: dict[int, TimedSequence]) -> bool:
        """Make a move, whose sequences have been timed, unless a machine would make a product's lots out of turn."""
        for machine, product in {(lot.machine, lot.product) for lot in move.added}:
            firsts = [lot.first for lot in sequences[machine].lots if lot.product == product]
            if firsts != sorted(firsts):
                return False
        for machine, sequence in sequences.items():
            self.sequences[machine] = sequence
        for lot in move.removed:
            self._chains[lot.product].remove(lot)
        for lot in move.added:
            chain = self._chains[lot.product]
            chain.insert(bisect_left(chain, lot.first, key=_first_pack), lot)
        return True

    def _below(self, count: int) -> int:
        return int(self._random() * count)

    def _step(self, most: int) -> int:
        """Return a whole number from 1 to `most`, where each doubling is as likely as the next."""
        return int((most + 1) ** self._random())

    def _route(self, lot: Lot) -> Route:
        return self._routes[lot.product][lot.machine]

    def _any_route(self, lot: Lot) -> Route:
        """Return the lot's route, or sometimes another of its product's."""
        routes = self._shop.routes[lot.product]
        return self._route(lot) if self._random() < 0.5 else routes[self._below(len(routes))]

    def _free(self, lot: Lot) -> Lot:
        """Return the lot as one that is not kept, since it is about to lose its place."""
        return (self._route(lot).lot(lot.first, lot.last) or lot) if lot.is_kept else lot

    def _pair(self, lot: Lot) -> tuple[Lot, Lot] | None:
        """Return the lot and its product's next one, or the one before and the lot."""
        chain = self._chains[lot.product]
        if len(chain) < 2:
            return None
        first = min(max(chain.index(lot) - self._below(2), 0), len(chain) - 2)
        return chain[first], chain[first + 1]

    def _start_on(self, machine: int, lot: Lot) -> float:
        """Return the working time of some machine at which a lot starts now, on its own."""
        sequence = self.sequences[lot.machine]
        start = sequence.starts[sequence.lots.index(lot)]
        if machine == lot.machine:
            return start
        return self._shop.clocks[machine].worked.after(self._shop.clocks[lot.machine].calendar.after(start))

    def _place(self, lot: Lot, time: float) -> int:
        """Return a position for a lot near a working time. Often it is the one nearby with the shortest setups."""
        sequence = self.sequences[lot.machine]
        lots = sequence.lots
        middle = bisect_right(sequence.starts, time)
        draw = self._random()
        if draw < 0.35:
            return middle
        low = max(middle - self._step(10), 0)
        high = min(middle + self._below(3), len(lots))
        if draw < 0.6:
            return low + self._below(high - low + 1)
        seconds = sequence.machine.setup_seconds
        best = middle
        least = float("inf")
        for position in range(high, low - 1, -1):
            before = lots[position - 1].row if position else sequence.machine.set_up_for
            added = seconds[before][lot.row] + self._random()
            if position < len(lots):
                added += seconds[lot.row][lots[position].row] - seconds[before][lots[position].row]
            if added < least:
                best = position
                least = added
        return best

    def _place_later_lot(self, move: Move, lot: Lot, earlier: Lot) -> None:
        """Insert a new lot about when it is due. If that is before the `earlier` lot starts, it goes soon after it."""
        earliest = self._start_on(lot.machine, earlier)
        if lot.due > earliest + earlier.duration and self._random() < 0.8:
            move.insert(lot, self._place(lot, lot.due))
            return
        sequence = self.sequences[lot.machine]
        move.insert(lot, min(bisect_right(sequence.starts, earliest) + self._step(12), len(sequence.lots)))

    def _relocate(self, lot: Lot) -> Move | None:
        """Give a lot another place on its machine."""
        move = Move(self.sequences)
        position = move.remove(lot)
        if self._random() < 0.4:
            target = self._place(lot, lot.due)
        elif self._random() < 0.5:
            target = position - self._step(12)
        else:
            target = position + 1 + self._step(12)
        if target in (position, position + 1) or not 0 <= target <= len(self.sequences[lot.machine].lots):
            return None
        move.insert(self._free(lot), target)
        return move

    def _swap(self, lot: Lot) -> Move | None:
        """Let a lot and a later one on its machine change places."""
        lots = self.sequences[lot.machine].lots
        later = lots.index(lot) + self._step(8)
        if later >= len(lots):
            return None
        move = Move(self.sequences)
        move.replace(lot, self._free(lots[later]))
        move.replace(lots[later], self._free(lot))
        return move

    def _relocate_block(self, lot: Lot) -> Move | None:
        """Move a few runs together, so that the short changeovers between them are kept."""
        lots = self.sequences[lot.machine].lots
        first = lots.index(lot)
        block = lots[first : first + 2 + self._below(3)]
        target = first - self._step(10) if self._random() < 0.5 else first + len(block) + self._step(10)
        if not 0 <= target <= len(lots):
            return None
        move = Move(self.sequences)
        for member in reversed(block):
            move.remove(member)
            move.insert(self._free(member), target)
        return move

    def _transfer(self, lot: Lot) -> Move | None:
        """Give a lot to another machine."""
        routes = self._shop.routes[lot.product]
        route = routes[self._below(len(routes))]
        if route.machine == lot.machine:
            route = routes[routes.index(route) - 1]
        moved = route.lot(lot.first, lot.last)
        if moved is None or moved is lot:
            return None
        move = Move(self.sequences)
        move.remove(lot)
        time = moved.due if self._random() < 0.6 else self._start_on(route.machine, lot)
        move.insert(moved, self._place(moved, time))
        return move

    def _exchange(self, lot: Lot) -> Move | None:
        """Give a lot to another machine, which passes one of its own from about that time on to any other."""
        move = self._transfer(lot)
        if move is None:
            return None
        machine = move.added[0].machine
        lots = self.sequences[machine].lots
        position = max(move.edits[machine]) + 1 - self._step(8)
        if machine == lot.machine or not 0 <= position < len(lots):
            return None
        other = lots[position]
        routes = self._shop.routes[other.product]
        route = self._routes[other.product].get(lot.machine) or routes[self._below(len(routes))]
        moved = route.lot(other.first, other.last)
        if moved is None or route.machine == machine:
            return None
        move.remove(other)
        move.insert(moved, self._place(moved, min(moved.due, self._start_on(route.machine, other))))
        return move

    def _boundary(self, product: int, near: int, low: int, high: int) -> int:
        """Return a pack count between two others, perhaps moved to where an order or a day's demand ends."""
        item = self._shop.items[product]
        if self._shop.situation.demands[product].orders and self._random() < 0.75:
            time = item.runs_out(near)
            for packs in (item.packs_until(time + self._below(2)), item.packs_until(time), item.packs_until(time + 1)):
                if low < packs < high:
                    return packs
        return near

    def _shift_boundary(self, lot: Lot) -> Move | None:
        """Move some packs from one lot of a product to its next, or back. The later lot may then move too."""
        pair = self._pair(lot)
        if pair is None:
            return self._trim(lot)
        earlier, later = pair
        grows = self._random() < 0.5
        room = later.last - later.first if grows else earlier.last - earlier.first
        packs = 1 + int(room * 0.002 ** (self._random() ** 1.5))
        near = earlier.last + packs if grows else earlier.last - packs
        boundary = self._boundary(lot.product, near, earlier.first, later.last)
        first = self._route(earlier).lot(earlier.first, boundary)
        second = self._route(later).lot(boundary, later.last)
        if first is None or second is None or boundary == earlier.last:
            return self._trim(self._chains[lot.product][-1])
        move = Move(self.sequences)
        move.replace(earlier, first)
        if self._random() < 0.6:
            move.replace(later, second)
        else:
            move.remove(later)
            move.insert(second, self._place(second, self._start_on(later.machine, later) + second.due - later.due))
        return move

    def _trim(self, lot: Lot) -> Move | None:
        """Drop a product's last lot, if the lots before it make all that is needed."""
        if lot.first < self._shop.totals[lot.product] or lot is not self._chains[lot.product][-1]:
            return None
        move = Move(self.sequences)
        move.remove(lot)
        return move

    def _merge(self, lot: Lot) -> Move | None:
        """Make two lots of a product in one run, in the place of the first or on another machine."""
        pair = self._pair(lot)
        if pair is None:
            return None
        earlier, later = pair
        merged = self._any_route(earlier).lot(earlier.first, later.last)
        if merged is None:
            return None
        move = Move(self.sequences)
        move.remove(later)
        position = move.remove(earlier)
        stays = merged.machine == earlier.machine and self._random() < 0.7
        move.insert(merged, position if stays else self._place(merged, merged.due))
        return move

    def _dissolve(self, lot: Lot) -> Move | None:
        """Share a lot out between the one before it and the one after it."""
        chain = self._chains[lot.product]
        index = chain.index(lot)
        if not 0 < index < len(chain) - 1:
            return None
        earlier = chain[index - 1]
        later = chain[index + 1]
        near = lot.first + self._below(lot.last - lot.first + 1)
        boundary = self._boundary(lot.product, near, earlier.first, later.last)
        first = self._route(earlier).lot(earlier.first, boundary)
        second = self._route(later).lot(boundary, later.last)
        if first is None or second is None:
            return None
        move = Move(self.sequences)
        move.replace(earlier, first)
        move.remove(lot)
        move.remove(later)
        self._place_later_lot(move, second, earlier)
        return move

    def _split(self, lot: Lot) -> Move | None:
        """Make a lot in two runs. The first may come forward, and either may go to another machine."""
        near = lot.first + 1 + int((lot.last - lot.first - 1) * self._random() ** 1.5)
        boundary = self._boundary(lot.product, near, lot.first, lot.last)
        comes_forward = self._random() < 0.35
        first = (self._any_route(lot) if comes_forward else self._route(lot)).lot(lot.first, boundary)
        second = (self._route(lot) if comes_forward else self._any_route(lot)).lot(boundary, lot.last)
        if first is None or second is None:
            return None
        move = Move(self.sequences)
        if comes_forward:
            move.replace(lot, second)
            move.insert(first, self._place(first, first.due))
        else:
            move.replace(lot, first)
            self._place_later_lot(move, second, lot)
        return move

    def _three_from_two(self, lot: Lot) -> Move | None:
        """Make two lots of a product in three runs of about the same size."""
        pair = self._pair(lot)
        if pair is None:
            return None
        earlier, later = pair
        cuts = [
            self._boundary(lot.product, earlier.first + int((later.last - earlier.first) * share), 0, later.last)
            for share in (0.2 + 0.2 * self._random(), 0.55 + 0.2 * self._random())
        ]
        first = self._route(earlier).lot(earlier.first, cuts[0])
        second = self._any_route(earlier).lot(cuts[0], cuts[1])
        third = self._route(later).lot(cuts[1], later.last)
        if first is None or second is None or third is None:
            return None
        move = Move(self.sequences)
        move.replace(earlier, first)
        move.remove(later)
        self._place_later_lot(move, third, earlier)
        self._place_later_lot(move, second, earlier)
        return move

    def _restore(self, _: Lot) -> Move | None:
        """Put a lot that should be kept back in its place. The lots that hold its packs now keep the rest of theirs."""
        kept = self._kept[self._below(len(self._kept))]
        holders = [lot for lot in self._chains[kept.product] if lot.first < kept.last and lot.last > kept.first]
        if not holders or holders[0] is kept or holders[-1].last < kept.last:
            return None
        move = Move(self.sequences)
        positions = [move.remove(lot) for lot in holders]
        if holders[0].first < kept.first:
            before = self._route(holders[0]).lot(holders[0].first, kept.first)
            if before is None:
                return None
            move.insert(before, positions[0])
        if holders[-1].last > kept.last:
            after = self._route(holders[-1]).lot(kept.last, holders[-1].last)
            if after is None:
                return None
            is_in_place = holders[-1].first > kept.first
            move.insert(after, positions[-1] if is_in_place else self._place(after, after.due))
        move.insert(kept, bisect_right(self.sequences[kept.machine].starts, kept.due))
        return move


def _first_pack(lot: Lot) -> int:
    return lot.first
