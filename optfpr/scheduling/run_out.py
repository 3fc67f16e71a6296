"""The run-out rule: whenever a machine is free, make what runs out first, enough for a fixed time more."""

import math
from collections.abc import Sequence

from optfpr.scheduling.lots import Lot
from optfpr.scheduling.shop import Shop

MOST_RUNS = 20_000


def run_out_lots(
    shop: Shop, covers: Sequence[float], totals: Sequence[int], made: Sequence[int] | None = None
) -> list[Lot] | None:
    """Return the lots in the order in which the rule starts them, or None if they would be too many.

    Args:
        covers: by product, the calendar seconds for which a lot lasts beyond the time at which the stock runs out.
        totals: by product, the packs after which no more is made.
        made: the packs that earlier lots have made.
    """
    packs = list(made or [0] * len(totals))
    runs_out = [item.runs_out(count) for item, count in zip(shop.items, packs, strict=True)]
    free_from = [machine.free_from for machine in shop.machines]
    rows = [machine.set_up_for for machine in shop.machines]
    wanted = {
        machine: [route for routes in shop.routes for route in routes if route.machine == machine]
        for machine in range(len(shop.machines))
    }
    lots: list[Lot] = []
    while wanted and len(lots) < MOST_RUNS:
        machine = min(wanted, key=lambda number: shop.clocks[number].calendar.after(free_from[number]))
        routes = [route for route in wanted[machine] if packs[route.item.position] < totals[route.item.position]]
        if not routes:
            del wanted[machine]
            continue
        wanted[machine] = routes
        setup_seconds = shop.machines[machine].setup_seconds[rows[machine]]
        setup_costs = shop.machines[machine].setup_costs[rows[machine]]
        route = min(routes, key=lambda each: (setup_costs[each.row] < 0, runs_out[each.item.position]))

        item = route.item
        product = item.position
        now = shop.clocks[machine].calendar.after(free_from[machine])
        last = min(item.packs_until(max(now, runs_out[product]) + covers[product]), totals[product])
        lot = route.nearest_lot(packs[product], last, free_from[machine])
        if lot is None:
            return None
        lots.append(lot)
        packs[product] = lot.last
        runs_out[product] = item.runs_out(lot.last)
        free_from[machine] = max(free_from[machine] + setup_seconds[lot.row], lot.release) + lot.duration
        rows[machine] = lot.row
    return None if wanted else lots


def economic_covers(shop: Shop) -> list[float]:
    """Return the calendar seconds that each product's economic lot would last, if it had a machine to itself."""
    covers = []
    for item, routes in zip(shop.items, shop.routes, strict=True):
        route = routes[0]
        setup_cost = max(shop.machines[route.machine].setup_costs[-1][route.row], 0) + route.shipment_cost
        holding = max(item.holding, item.plant_holding) * item.demanded.slope
        covers.append(min(math.sqrt(2 * setup_cost / holding), shop.look_ahead) if holding else shop.look_ahead)
    return covers
