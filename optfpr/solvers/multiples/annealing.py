"""Looks for tightly packed schedules by simulated annealing, at many values of T at once. It proves nothing."""

from collections.abc import Callable, Iterator

import numpy as np

from optfpr.domain.schedule import Schedule
from optfpr.solvers.multiples.node import CycleNode
from optfpr.solvers.multiples.options import OptionTables
from optfpr.solvers.multiples.retiming import retimed
from optfpr.solvers.multiples.slots import slots_of

CHAINS = 96
FIRST_TEMPERATURE = 0.15  # in units of an average product's cost
COOLING = 0.2  # the last temperature, as a share of the first


def annealed(
    options: OptionTables, nodes: list[CycleNode], sweeps: int, seed: int, keep_going: Callable[[], bool]
) -> Iterator[Schedule]:
    """Anneal at values of T that are drawn from these nodes, the best of which comes first, and yield what fits.

    A sweep gives every product a new slot once, in random order.
    """
    random = np.random.default_rng([sweeps, seed])
    product_count = len(options.terms)
    cost_scale = nodes[0].bound
    chains = _Chains(options, nodes, cost_scale, random)
    for progress in np.linspace(0, 1, sweeps):
        if not keep_going():
            break
        temperature = cost_scale / product_count * FIRST_TEMPERATURE * COOLING**progress
        for product in random.permutation(product_count):
            chains.reinsert(product, temperature)
        chains.adapt_penalties()
        chains.record_best()

    for untimed in chains.schedules():
        schedule = retimed(options, untimed)
        if schedule is not None:
            yield schedule


class _Chains:
    """These Markov chains run side by side. Each has a T of its own, and its state is a slot for each product.

    Overfull cycles are allowed on the way, each at a penalty that rises for as long as it stays so.
    """

    def __init__(
        self, options: OptionTables, nodes: list[CycleNode], cost_scale: float, random: np.random.Generator
    ) -> None:
        self._random = random
        self._cost_scale = cost_scale
        self._chains = np.arange(CHAINS)
        self._products = np.arange(len(options.terms))

        tables = []
        for chain in range(CHAINS):
            node = nodes[chain % len(nodes)]
            tables.append(options.at_cycle(node, random.uniform(node.shortest, node.longest)))
        # These three are by chain, multiple and product.
        self._shipments = np.array([table.shipments for table in tables])
        self._costs = np.array([table.costs for table in tables])
        self._sizes = np.array([table.sizes for table in tables])

        multiples = options.multiples[:, 0]
        self._slots = slots_of(multiples)
        self._level_of_slot = np.repeat(np.arange(len(multiples)), multiples)

        # At first, every product runs in every cycle.
        self._chosen = np.zeros((CHAINS, len(self._products)), int)  # the slot, by chain and product
        common_loads = self._sizes[:, 0].sum(axis=1)
        self._loads = np.repeat(common_loads[None], multiples.max(), axis=0)  # by cycle and chain
        self._penalties = np.full(self._loads.shape, cost_scale)  # for each unit of overload
        self._best_chosen = self._chosen.copy()
        self._best_costs = np.full(CHAINS, np.inf)

    def reinsert(self, product: int, temperature: float) -> None:
        """Take a product out of every chain, and put it back in a random slot, favouring the cheap ones."""
        occupies = self._slots.occupies
        loads = self._loads
        sizes = self._sizes[:, self._level_of_slot, product]  # chain, slot
        old_slots = self._chosen[:, product]
        loads -= occupies[:, old_slots] * sizes[self._chains, old_slots]

        added_overload = np.maximum(loads[..., None] + sizes - 1, 0)  # cycle, chain, slot
        added_overload -= np.maximum(loads - 1, 0)[..., None]
        penalties = np.einsum("cns,cn,cs->ns", added_overload, self._penalties, occupies)
        scores = self._costs[:, self._level_of_slot, product] + penalties / len(loads)
        # The least score after Gumbel noise is a draw with probabilities in proportion to exp(−score/temperature).
        new_slots = (scores - temperature * self._random.gumbel(size=scores.shape)).argmin(axis=1)
        self._chosen[:, product] = new_slots
        loads += occupies[:, new_slots] * sizes[self._chains, new_slots]

    def adapt_penalties(self) -> None:
        """Raise the penalty of each overfull cycle, and lower that of each other."""
        penalties = self._penalties * np.where(self._loads > 1, 1.3, 0.9)
        self._penalties = penalties.clip(self._cost_scale * 0.01, self._cost_scale * 1e4)

    def record_best(self) -> None:
        """Keep the state of each chain whose cycles all fit, if it is that chain's cheapest so far."""
        levels = self._level_of_slot[self._chosen]
        costs = self._costs[self._chains[:, None], levels, self._products].sum(axis=1)
        is_better = (self._loads.max(axis=0) <= 1) & (costs < self._best_costs)
        self._best_costs[is_better] = costs[is_better]
        self._best_chosen[is_better] = self._chosen[is_better]

    def schedules(self) -> Iterator[Schedule]:
        """Yield, without a T, each chain's best state and its last one, which may fit at a slightly longer T."""
        for chain in range(CHAINS):
            for chosen in (self._best_chosen[chain], self._chosen[chain]):
                yield Schedule(
                    cycle_time=np.nan,
                    shipments=self._shipments[chain, self._level_of_slot[chosen], self._products].astype(int),
                    multiples=self._slots.multiple[chosen],
                    offsets=self._slots.offset[chosen],
                    outsourced=np.zeros(len(chosen)),
                )
