"""Proves that a shortage cannot be avoided, where a bound on the output shows it.

The bounds ignore the limits and any frozen runs, and take the shortest setup to each product.
"""

import numpy as np

from optfpr.scheduling.output import Output
from optfpr.scheduling.shop import Shop


def _fastest(shop: Shop, product: int) -> list[tuple[int, float, float]]:
    """Return each machine that can make a product, with its least setup and its least seconds for a good unit.

    A machine that is set up for it, or may be, needs no setup. Only the run itself counts, and no rework.
    """
    name = shop.items[product].name
    found = []
    for machine, line in enumerate(shop.situation.lines):
        if name in line.rows:
            route = shop.route(product, machine)
            output = route.output if route else Output(line, name)
            setup = float(line.setups.seconds[:, line.rows[name]].min())
            if shop.fixed.set_up_at_start[machine] == name:
                setup = 0.0
            found.append((machine, setup, output.times[1] / output.good_share / output.shares.max()))
    return found


def _lacking(shop: Shop, product: int, times: np.ndarray) -> np.ndarray:
    """Return the units that new runs must have made by each calendar time. All fixed runs count as made at once."""
    item = shop.items[product]
    return item.demanded.at(times) - item.covered - shop.situation.negligible[product]


def is_short_whatever_is_done(shop: Shop, product: int, start: float, end: float) -> bool:
    """Tell whether a product runs short between two calendar times even if all its machines make nothing else."""
    corners = np.array(shop.items[product].demanded.xs)
    fastest = _fastest(shop, product)
    setup_ends = [shop.clocks[machine].calendar.after(setup) for machine, setup, _ in fastest]
    times = np.clip(np.concatenate([corners, setup_ends, [start, end]]), start, end)
    most_made = np.zeros(len(times))
    for machine, setup, seconds_per_unit in fastest:
        most_made += np.maximum(shop.clocks[machine].worked.at(times) - setup, 0) / max(seconds_per_unit, 1e-300)
    return bool(np.any(_lacking(shop, product, times) > most_made))


def overloads_a_machine(shop: Shop) -> bool:
    """Tell whether, by some time, a machine cannot have made what is needed of the products that only it can make."""
    edges = np.concatenate([clock.windows.ravel() for clock in shop.clocks])
    times = np.union1d(shop.situation.day_ends, np.arange(3600, min(shop.situation.until, 3600 * 24 * 14), 3600))
    times = np.union1d(times, edges[edges < shop.situation.until])
    work = np.zeros((len(shop.clocks), len(times)))
    for product in range(len(shop.items)):
        (machine, setup, seconds_per_unit), *others = _fastest(shop, product)
        if not others:
            lacking = _lacking(shop, product, times)
            work[machine] += np.where(lacking > 0, setup + seconds_per_unit * lacking, 0)
    return any(np.any(needed > clock.worked.at(times)) for needed, clock in zip(work, shop.clocks, strict=True))
