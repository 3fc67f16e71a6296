"""Answers computed without optfpr: stock curves from their corner points, and brute force over the integers."""

import itertools
import math
from types import SimpleNamespace

import numpy as np

DEFAULTS = {
    **dict.fromkeys(("unit_cost", "rework_cost", "shipping_cost", "shipment_cost", "setup_time"), 0.0),
    **{"buyer_holding_cost": 0.0, "rework_rate": 1.0, "max_shipment": math.inf, "defect_min": 0.0, "defect_max": 0.0},
    **{"min_lot": 0.0, "max_lot": math.inf, "max_stock": math.inf, "shelf_life": math.inf, "safety_stock": 0.0},
}


def rows_of(frame):
    rows = [DEFAULTS | {k: v for k, v in record.items() if v == v} for record in frame.to_dict("records")]
    for row in rows:
        row.setdefault("rework_holding_cost", row["holding_cost"])
        corners = [row[key] for key in ("defect_min", "defect_mode", "defect_max") if key in row]
        row.setdefault("defect_rate", sum(corners) / len(corners))
    return [SimpleNamespace(**row) for row in rows]


def load(p):
    return p.demand / p.production_rate + p.demand * p.defect_rate / p.rework_rate


def shipments(p, cycle, n, policy, x):
    lot = p.demand * cycle
    busy = lot / p.production_rate + x * lot / p.rework_rate
    early = p.demand * busy if policy == "n+1" else 0
    regular = [(busy + i * (cycle - busy) / n, (lot - early) / n) for i in range(n)]
    return {"continuous": [], "n": regular, "n+1": [(early / (p.production_rate * (1 - x)), early), *regular]}[policy]


def cost(p, cycle, n, policy="n+1", x=None):
    """One product's cost per unit time."""
    x = p.defect_rate if x is None else x
    lot, trips = p.demand * cycle, shipments(p, cycle, n, policy, x)
    t1, t2 = lot / p.production_rate, x * lot / p.rework_rate
    made_good = np.trapezoid([0, (1 - x) * lot, lot, lot], [0, t1, t1 + t2, cycle])
    used = lot * cycle / 2
    gone = sum(size * (cycle - time) for time, size in trips) if trips else used
    shortfalls = [p.demand * time - sum(size for _, size in trips[:i]) for i, (time, _) in enumerate(trips)]
    at_buyer = max(shortfalls, default=0) * cycle + gone - used
    holding = p.holding_cost * (made_good - gone + x * lot * t1 / 2) + p.rework_holding_cost * x * lot * t2 / 2
    per_unit = p.unit_cost + p.shipping_cost + x * p.rework_cost
    fixed = p.setup_cost + p.shipment_cost * len(trips)
    return (
        fixed + per_unit * lot + holding + p.buyer_holding_cost * at_buyer
    ) / cycle + p.holding_cost * p.safety_stock


def total(rows, cycle, counts, policy="n+1"):
    return sum(cost(p, cycle, n, policy) for p, n in zip(rows, counts, strict=True))


def coefficients(p, n, policy):
    """z1, z2 and z3, from the cost at three cycle times."""
    cycles = np.array([0.5, 1, 2])
    return np.linalg.solve(np.column_stack([cycles**0, 1 / cycles, cycles]), [cost(p, t, n, policy) for t in cycles])


def peaks(p, n, policy):
    """For a cycle of length 1: the most good units at the plant, and at plant and buyer together."""
    x, trips = p.defect_rate, shipments(p, 1, n, policy, p.defect_rate)
    corners = [0, p.demand / p.production_rate, load(p)]
    times = np.array([*corners, *(time for time, _ in trips)])
    made = np.interp(times, corners, [0, (1 - x) * p.demand, p.demand])
    if not trips:
        return [max(made - p.demand * times)] * 2
    gone = [sum(size for time, size in trips if time < now - 1e-12) for now in times]
    opening = max(p.demand * time - sum(size for _, size in trips[:i]) for i, (time, _) in enumerate(trips))
    return max(made - gone), opening + max(made - p.demand * times)


def cover_range(p, n, policy):
    """The shortest and the longest time that a lot may cover. `min_load` is the floor that a test adds."""
    sizes = [size for _, size in shipments(p, 1, n, policy, p.defect_rate)]
    at_plant, in_all = peaks(p, n, policy)
    ceilings = [
        p.max_shipment / max(sizes) if sizes else math.inf,
        p.max_lot / p.demand,
        (p.max_stock - p.safety_stock) / at_plant,
        (p.demand * p.shelf_life - p.safety_stock) / in_all,
    ]
    return max(p.min_lot / p.demand, getattr(p, "min_load", 0) / min(sizes, default=math.inf)), min(ceilings)


def brute_force(frame, shipments="common", max_shipments=4, policy="n+1", max_multiple=1, cycle_step=None, **limits):
    """The least cost over every n, multiple and offset; infinite if nothing is feasible."""
    rows, best = rows_of(frame), math.inf
    counts = [1] if policy == "continuous" else range(1, max_shipments + 1)
    if shipments == "each":
        choices = list(itertools.product(counts, repeat=len(rows)))
    else:
        choices = [(n,) * len(rows) for n in (counts if shipments == "common" else [shipments])]
    table = {
        (i, n): (*coefficients(p, n, policy), *cover_range(p, n, policy))
        for i, p in enumerate(rows)
        for n in set(itertools.chain(*choices))
    }
    for multiples in itertools.product([k for k in (1, 2, 4, 8) if k <= max_multiple], repeat=len(rows)):
        floor = min(_floor(rows, multiples, offsets, limits) for offsets in itertools.product(*map(range, multiples)))
        k = np.array(multiples)
        for choice in choices:
            z1, z2, z3, floors, ceilings = np.array([table[pair] for pair in enumerate(choice)]).T
            shortest = max(floor, limits.get("min_cycle", 0), (floors / k).max())
            longest = min(limits.get("max_cycle", math.inf), (ceilings / k).min()) * (1 + 1e-12)
            if shortest <= longest and shortest < math.inf and longest > 0:
                cycles = [min(max(math.sqrt((z2 / k).sum() / (z3 * k).sum()), shortest), longest)]
                if cycle_step:
                    cycles = [whole(cycles[0] / cycle_step) * cycle_step for whole in (math.floor, math.ceil)]
                for cycle in (cycle for cycle in cycles if shortest <= cycle <= longest and cycle):
                    best = min(best, (z1 + z2 / (k * cycle) + z3 * k * cycle).sum())
    return best


def _floor(rows, multiples, offsets, limits):
    floor = 0
    for cycle in range(max(multiples)) if limits.get("capacity", True) else ():
        running = [(p, k) for p, k, offset in zip(rows, multiples, offsets, strict=True) if cycle % k == offset]
        free = limits.get("max_load", 1) - sum(k * load(p) for p, k in running)
        floor = max(floor, sum(p.setup_time for p, _ in running) / free if free > 0 else math.inf)
    return floor


def golden(function, low, high, steps=70):
    """The point where a unimodal function is least."""
    for _ in range(steps):
        step = (high - low) * 0.381966
        low, high = (low, high - step) if function(low + step) < function(high - step) else (low + step, high)
    return (low + high) / 2


def outsourcing_grid(frame, policy, shipments="common", max_shipments=1, steps=16, **ignored):
    """The cost of the best plan on a grid of shares and cycles; infinite if none of them is feasible."""
    rows = rows_of(frame)
    counts = [shipments] if isinstance(shipments, int) else range(1, max_shipments + 1)
    cycles, options = np.geomspace(0.005, 20, 400)[:, None], []
    for p in rows:
        made = [
            SimpleNamespace(**vars(p) | {"demand": p.demand * (1 - s)}) for s in np.linspace(0, p.max_outsource, steps)
        ]
        figures = [[(*coefficients(q, n, policy), *cover_range(q, n, policy)) for q in made] for n in counts]
        z1, z2, z3, shortest, longest = np.array(figures).transpose(2, 0, 1)[:, :, None]
        bought = p.outsource_cost * (p.demand - np.array([q.demand for q in made]))
        fits = (shortest <= cycles) & (cycles <= longest)
        costs = np.where(fits, bought + z1 + z2 / cycles + z3 * cycles, np.inf)  # n, cycle, share
        options.append(
            (costs.min(axis=0, keepdims=True) if shipments == "each" else costs, np.array(list(map(load, made))))
        )
    room, best = 1 - sum(p.setup_time for p in rows) / cycles, math.inf
    for n in range(len(options[0][0])):
        # Load is counted in whole steps, rounded up, so whatever fits here does fit.
        cheapest = np.zeros((len(cycles), 401))
        for costs, loads in options:
            padded = np.hstack([np.full_like(cheapest, np.inf), cheapest])
            takes = np.ceil(loads * 400).astype(int)
            cheapest = np.min([costs[n, :, [j]].T + padded[:, 401 - k : 802 - k] for j, k in enumerate(takes)], axis=0)
        best = min(best, np.where(np.arange(401) / 400 <= room, cheapest, np.inf).min())
    return best
