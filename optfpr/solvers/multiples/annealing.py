"""Looks for tightly packed schedules by simulated annealing, at many values of T at once. It proves nothing."""

from collections.abc import Callable, Iterator

import numpy as np

from optfpr.domain.schedule import Schedule
from optfpr.solvers.multiples.packing import retimed, slots_of
from optfpr.solvers.multiples.ranges import Range, Screen

CHAINS = 96


def annealed(
    screen: Screen, parts: list[Range], sweeps: int, seed: int, keep_going: Callable[[], bool]
) -> Iterator[Schedule]:
    """Each step takes one product out of every chain and puts it back in a slot (k, offset), favouring cheap ones.

    Overfull cycles are allowed on the way, each at a price that rises for as long as it stays so.
    """
    random, products, chains = np.random.default_rng([sweeps, seed]), np.arange(len(screen.terms)), np.arange(CHAINS)
    homes = [parts[chain % len(parts)] for chain in chains]
    tables = [screen.at(part, random.uniform(part.shortest, part.longest)) for part in homes]
    n, costs, sizes = (np.array(table) for table in zip(*tables, strict=True))  # chain, multiple, product

    level = np.repeat(np.arange(len(screen.multiples)), screen.multiples[:, 0])
    k, offset, occupies = slots_of(screen.multiples[:, 0])

    slots = np.zeros((CHAINS, len(products)), int)
    loads = np.repeat(sizes[:, 0].sum(axis=1)[None], k.max(), axis=0)  # cycle, chain
    best_slots, best = slots.copy(), np.full(CHAINS, np.inf)
    scale = parts[0].bound
    penalties = np.full(loads.shape, scale)
    for progress in np.linspace(0, 1, sweeps):
        if not keep_going():
            break
        heat = scale / len(products) * 0.15 * 0.2**progress
        for i in random.permutation(products):
            loads -= occupies[:, slots[:, i]] * sizes[chains, level[slots[:, i]], i]
            size = sizes[:, level, i]
            spill = np.maximum(loads[..., None] + size - 1, 0) - np.maximum(loads - 1, 0)[..., None]
            score = costs[:, level, i] + np.einsum("cns,cn,cs->ns", spill, penalties, occupies) / len(loads)
            slots[:, i] = (score - heat * random.gumbel(size=score.shape)).argmin(axis=1)
            loads += occupies[:, slots[:, i]] * size[chains, slots[:, i]]
        penalties = (penalties * np.where(loads > 1, 1.3, 0.9)).clip(scale * 0.01, scale * 1e4)
        total = costs[chains[:, None], level[slots], products].sum(axis=1)
        better = (loads.max(axis=0) <= 1) & (total < best)
        best[better], best_slots[better] = total[better], slots[better]

    for chain in chains:
        for chosen in (best_slots[chain], slots[chain]):  # the last one may fit at a slightly longer T
            shipments = n[chain, level[chosen], products].astype(int)
            if schedule := retimed(screen, Schedule(np.nan, shipments, k[chosen], offset[chosen], 0.0 * products)):
                yield schedule
