"""Tightens a schedule by trying every way to share a few products among three slots. It proves nothing.

On a full machine the fullest cycle sets T, so the cycles must be filled almost exactly alike. Moving one product at a
time rarely achieves that. This is a large-neighbourhood search, which accepts a dearer arrangement now and then.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import clamped_optimum
from optfpr.domain.schedule import Schedule
from optfpr.solvers.multiples.options import OptionTables
from optfpr.solvers.multiples.retiming import retimed
from optfpr.solvers.multiples.slots import Slots, slots_of

MOST_MOVED = 9  # products in a step, which makes 3⁹ arrangements
MOST_NEWCOMERS = 3  # of those, the ones that come from other slots
FIRST_TEMPERATURE = 0.09  # in units of an average product's cost
LAST_TEMPERATURE = 0.03


def reshuffled(
    options: OptionTables, schedule: Schedule, steps: int, random: np.random.Generator, keep_going: Callable[[], bool]
) -> Iterator[Schedule]:
    """Walk from a feasible schedule, to a cheap arrangement at each step, and yield each one that sets a record."""
    products = np.arange(len(schedule.multiples))
    slots = slots_of(options.multiples[options.multiples <= 2 * schedule.pattern_length])
    arrangements = _Arrangements(options, schedule, slots)
    current = schedule.multiples - 1 + schedule.offsets  # each product's slot
    record = 1.0  # in units of the first schedule's cost
    for temperature in np.geomspace(FIRST_TEMPERATURE, LAST_TEMPERATURE, steps) / len(products):
        if not keep_going():
            return
        moved, choices = _neighbourhood(random, current, slots)
        costs = arrangements.costs(current, moved, choices)

        cheapest = current.copy()
        cheapest[moved] = _slots_in(costs.argmin(), choices)
        current[moved] = _slots_in(_boltzmann_draw(random, costs, temperature), choices)
        if costs.min() < record - 1e-6:
            untimed = replace(
                schedule,
                shipments=arrangements.shipments[products, cheapest],
                multiples=slots.multiple[cheapest],
                offsets=slots.offset[cheapest],
            )
            timed = retimed(options, untimed)
            if timed is not None:
                record = costs.min()
                yield timed


def _neighbourhood(random: np.random.Generator, current: np.ndarray, slots: Slots) -> tuple[np.ndarray, np.ndarray]:
    """Draw the products to move, and a row of three slots for each, of which the first is its current one."""
    highest_multiple = min(int(slots.multiple[-1]), 2 * int(slots.multiple[current].max()))
    slot_count = 2 * highest_multiple - 1
    if random.random() < 0.5:  # a slot and the two that split its cycles
        slot = random.integers(slot_count // 2)
        k = slots.multiple[slot]
        offset = slots.offset[slot]
        targets = np.array([slot, 2 * k - 1 + offset, 3 * k - 1 + offset])
    else:
        targets = random.choice(slot_count, 3, replace=False)

    shuffled = random.permutation(len(current))
    is_in_targets = (current[shuffled, None] == targets).any(axis=1)
    residents = shuffled[is_in_targets]
    newcomers = shuffled[~is_in_targets][:MOST_NEWCOMERS]
    moved = np.concatenate([residents, newcomers])[:MOST_MOVED]
    choices = []
    for current_slot in current[moved]:
        other_slots = random.permutation(targets[targets != current_slot])[:2]
        choices.append([current_slot, *other_slots])
    return moved, np.array(choices)


def _slots_in(arrangement: np.integer, choices: np.ndarray) -> np.ndarray:
    """Return each moved product's slot. An arrangement's number has one digit in base 3 for each row of `choices`."""
    digits = np.unravel_index(arrangement, [3] * len(choices))
    return choices[np.arange(len(choices)), digits]


def _boltzmann_draw(random: np.random.Generator, costs: np.ndarray, temperature: float) -> np.integer:
    """Draw an index with a probability in proportion to exp(−cost/temperature), among those that have a chance."""
    likely = np.flatnonzero(costs <= costs.min() + 10 * temperature)
    noisy_costs = costs[likely] - temperature * random.gumbel(size=len(likely))
    return likely[np.argmin(noisy_costs)]


class _Arrangements:
    """Costs all the arrangements of a neighbourhood at once, from tables by product and slot.

    Times and costs are in units of the first schedule's own, so that single precision serves.
    """

    def __init__(self, options: OptionTables, schedule: Schedule, slots: Slots) -> None:
        terms = options.terms
        problem = terms.problem
        limits = terms.limits
        cycle = schedule.cycle_time
        cost_unit = terms.above_z1(schedule)
        min_cycle, max_cycle = limits.cycle_range
        self._min_cycle = min_cycle / cycle
        self._has_floors = limits.lots.has_floors

        if problem.shipments == "each":
            least, most = problem.shipment_range
        else:
            least = most = int(schedule.shipments[0])
        k = slots.multiple[:, None]
        cover = k * cycle
        n = options.shipment_rule.best_allowed(cover, cover, cover, least, most)  # slot, product
        self.shipments = n.T.astype(int)

        # An arrangement's cost follows from these sums: z2, z3, each cycle's setups, and then each cycle's runs.
        z2 = terms.z2(n) / cover / cost_unit
        z3 = terms.z3(n) * cover / cost_unit
        occupies = slots.occupies if problem.capacity else np.zeros(slots.occupies.shape)
        weight = occupies[..., None] / problem.max_load  # cycle, slot, product
        setups = weight * limits.setup_times / cycle
        runs = weight * limits.loads * k
        summands = np.vstack([[z2, z3], setups, runs])
        self._summands = summands.swapaxes(1, 2).astype(np.float32)  # sum, product, slot

        # A product in a slot allows T from its floor to its ceiling.
        floors = limits.lots.floors(n) / cover
        ceilings = np.minimum(limits.lots.ceilings(n) / k, max_cycle) / cycle
        self._floors = floors.T.clip(max=1e9).astype(np.float32)
        self._ceilings = ceilings.T.clip(max=1e9).astype(np.float32)

    def costs(self, current: np.ndarray, moved: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """Return the cost of each way to give the `moved` products one of their `choices`, numbered for `_slots_in`."""
        staying = np.delete(np.arange(len(current)), moved)
        sums = self._summands[:, staying, current[staying]].sum(axis=1, keepdims=True)  # sum, arrangement
        ceiling = self._ceilings[staying, current[staying]].min(initial=np.inf, keepdims=True)
        floor = self._floors[staying, current[staying]].max(initial=0, keepdims=True)
        # Each moved product triples the arrangements, and gives their numbers a new leading digit.
        for product, choice in zip(moved[::-1], choices[::-1], strict=True):
            tripled = self._summands[:, product, choice, None] + sums[:, None]
            sums = tripled.reshape(len(sums), -1)
            ceiling = np.minimum.outer(self._ceilings[product, choice], ceiling).ravel()
            if self._has_floors:
                floor = np.maximum.outer(self._floors[product, choice], floor).ravel()
        return _costs_at_best_cycle(sums, np.maximum(floor, self._min_cycle), ceiling)


def _costs_at_best_cycle(sums: np.ndarray, shortest: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """Return each arrangement's cost at its best T from `shortest` to `longest`, or infinity if its cycles overflow."""
    z2 = sums[0]
    z3 = sums[1]
    setups, runs = np.split(sums[2:], 2)  # each by cycle and arrangement
    with np.errstate(all="ignore"):
        highest_frequency = np.fmin.reduce((1 - runs) / setups).clip(0)  # the most 1/T at which every cycle fits
        floor = np.fmax(1 / highest_frequency, shortest)
        cycle = clamped_optimum(z2, z3, floor, longest)
        return np.where(floor <= longest * (1 + 1e-6), z2 / cycle + z3 * cycle, np.inf)
