"""Seeded random product tables, valid under every policy and formula `derived` or `exact`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.changeovers import MOST_ORDERED, Changeovers
from optfpr.domain.columns import MAX_PRODUCTS, MOST_MACHINES
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.problem import Problem
from optfpr.domain.products import Machine, Products

MOST_IN_A_PLANT = 10_000


def generate(
    products: int,
    seed: int = 0,
    *,
    load: float = 0.8,
    tightness: float = 0.5,
    spread: float = 10,
    scrap: float = 0,
    backorders: float = 0,
    changeovers: bool = False,
    families: int = 0,
    machines: int | None = None,
) -> Products:
    """Generate a table whose time unit is the year. The same arguments give the same table.

    Args:
        products: how many.
        seed: of the random numbers.
        load: Σu, the machine's mean load without setups.
        tightness: the shortest cycle that the setups allow, over the best cycle without them (policy n+1, n = 3).
            At 0 there are no setup times; above 1 capacity binds.
        spread: the ratio between the largest and smallest demand, and likewise for each cost.
        scrap: the mean share of the defective units that is scrapped after the run. Some rework then fails as well.
        backorders: the typical ratio of backorder cost to holding cost. Such a table is for policy continuous.
        changeovers: let setups depend on the product before. Those that cost less then tend to take longer.
        families: with changeovers, how many groups of products change over alike; by default none do.
        machines: make a plant with so many, for `all_machines`. `load` and `tightness` hold for each with the products
            that have it as their first. Each product can also run on up to three others, at other rates and setups.

    >>> generate(3, seed=1).names.tolist()
    ['P1', 'P2', 'P3']
    """
    _require_within("products", products, 1, MOST_ORDERED if changeovers else MAX_PRODUCTS)
    _require_within("seed", seed, 0, 2**63)
    _require_within("load", load, 0.01, 0.99)
    _require_within("tightness", tightness, 0, 100)
    _require_within("spread", spread, 1, 10_000)
    _require_within("families", families, 0, products if changeovers else 0)
    _require_within("scrap", scrap, 0, 1)
    _require_within("backorders", backorders, 0, 10_000)

    if machines is not None:
        _require_within("machines", machines, 1, min(products, MOST_MACHINES))
        _require_within("products", products, 1, MOST_IN_A_PLANT)
        settings = {"load": load, "tightness": tightness, "spread": spread, "scrap": scrap, "backorders": backorders}
        return _plant(products, machines, seed, settings, families if changeovers else None)

    # A seed must keep giving the same table, so the order of the draws is fixed. Scrap and changeovers have random
    # numbers of their own, so that the rest of the table is the same with and without them.
    draw = _Draws(np.random.default_rng(seed), products, spread)
    columns, rework_share = _basic_columns(draw, load)
    if scrap:
        columns |= _scrap_columns(columns, rework_share, scrap, np.random.default_rng([seed, 1]))
    if tightness:
        # The shortest cycle that the setups allow is ΣS/(1 − load).
        total_setup_time = tightness * _best_cycle(_table(columns, seed)) * (1 - load)
        columns["setup_time"] = draw.parts_of(total_setup_time, like=np.sqrt(columns["setup_cost"]))
    if backorders:
        columns["backorder_cost"] = backorders * columns["holding_cost"] * draw.between(0.5, 1.5)
    table = _table(columns, seed)
    if changeovers:
        return _with_changeovers(table, families, np.random.default_rng([seed, 2]))
    return table


def _plant(
    product_count: int, machine_count: int, seed: int, settings: dict[str, Any], families: int | None
) -> Products:
    """Generate each machine's own products, and then let each product run on some other machines too.

    There are changeovers unless `families` is None.
    """
    random = np.random.default_rng([seed, 3])
    home = np.arange(product_count) % machine_count
    columns: dict[str, np.ndarray] = {}
    for machine in range(machine_count):
        own = generate(int((home == machine).sum()), int(random.integers(2**62)), **settings)
        for name, values in own.given.items():
            columns.setdefault(name, np.empty(product_count))[home == machine] = values
    names = np.array([f"M{number + 1}" for number in range(machine_count)], object)
    plant = replace(_table(columns, seed), labels={"machine": names[home]})

    preference = random.random((product_count, machine_count))
    preference[np.arange(product_count), home] = -1
    can_run = preference.argsort(axis=1).argsort(axis=1) <= random.integers(1, 4, (product_count, 1))
    slowest = np.where(Terms.of(Problem(plant)).limits.loads < 0.4, 0.8, 1.0)  # so that every rate stays valid
    machines = []
    for machine, name in enumerate(names):
        speed = random.uniform(slowest, 1.2)
        factors = {"production_rate": speed, "rework_rate": speed}
        factors |= {setup: random.uniform(0.6, 1.5, product_count) for setup in ("setup_cost", "setup_time")}
        here = {name: values * np.where(home == machine, 1, factors.get(name, 1)) for name, values in columns.items()}
        positions = np.flatnonzero(can_run[:, machine])
        table = _table(here, seed).only(positions)
        if families is not None:
            table = _with_changeovers(table, min(families, len(table)), random)
        table = replace(table, labels={**table.labels, "machine": np.full(len(table), name, object)})
        machines.append(Machine(name, table, positions, home[positions] == machine))
    return replace(plant, machines=tuple(machines))


def _require_within(option: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"--{option} must be from {least:,} to {most:,}, not {value}.")


@dataclass(frozen=True)
class _Draws:
    """Draws a random value for each product."""

    random: np.random.Generator
    count: int  # of products
    spread: float

    def between(self, low: float, high: float) -> np.ndarray:
        """Draw uniformly."""
        return low + (high - low) * self.random.random(self.count)

    def around(self, middle: float) -> np.ndarray:
        """Draw log-uniformly, from middle/√spread to middle·√spread."""
        return middle * self.spread ** self.between(-0.5, 0.5)

    def parts_of(self, whole: float, like: np.ndarray) -> np.ndarray:
        """Split a total among the products, roughly in proportion to `like`."""
        weights = like * self.between(0.5, 1.5)
        return whole * weights / weights.sum()


def _basic_columns(draw: _Draws, load: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return the columns that every table has, and the share of each product's machine time that is rework.

    Each product's load u = λ/P1 + λx/P2 is drawn first, and the rates follow from it. The mean x is defect_max/2.
    """
    demand = draw.around(3000)
    unit_cost = draw.around(100)
    setup_cost = draw.around(4000)
    product_load = draw.parts_of(load, like=np.sqrt(demand))
    # Policy n+1 needs u ≤ 1 − x at the highest x, where rework takes twice as long as at the mean.
    defect_max = draw.between(0.02, 0.2) * (1 - product_load)
    rework_share = draw.between(0.1, 0.4) * np.minimum(1, (1 - product_load) / product_load)
    holding_cost = unit_cost * draw.between(0.15, 0.25)
    columns = {
        "demand": demand,
        "production_rate": demand / (product_load * (1 - rework_share)),
        "rework_rate": demand * defect_max / 2 / (product_load * rework_share),
        "defect_max": defect_max,
        "setup_cost": setup_cost,
        "unit_cost": unit_cost,
        "rework_cost": unit_cost * draw.between(0.3, 0.7),
        "holding_cost": holding_cost,
        "rework_holding_cost": holding_cost * draw.between(1, 2),
        "buyer_holding_cost": holding_cost * draw.between(0.8, 4),  # most products gain from more shipments, some lose
        "shipment_cost": draw.around(300),
        "shipping_cost": draw.around(0.3),
    }
    return columns, rework_share


def _scrap_columns(
    columns: dict[str, np.ndarray], rework_share: np.ndarray, mean_scrap_share: float, random: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return the scrap columns, and new rates that make up for the larger lots, which keeps the load as asked."""
    count = len(rework_share)
    widest_range = min(mean_scrap_share, 1 - mean_scrap_share)
    scrap_share = mean_scrap_share + widest_range * random.uniform(-0.5, 0.5, count)
    rework_failure = mean_scrap_share * random.uniform(0.05, 0.3, count)
    scrap_cost = columns["unit_cost"] * random.uniform(0.1, 0.4, count)

    lost_share_of_defects = scrap_share + (1 - scrap_share) * rework_failure
    good_share = 1 - lost_share_of_defects * columns["defect_max"] / 2
    if mean_scrap_share < 1:
        production_rate = columns["production_rate"] * (1 / good_share)
        rework_rate = columns["rework_rate"] * ((1 - scrap_share) / good_share)
    else:  # nothing is reworked, so the run takes over the time that rework had
        production_rate = columns["production_rate"] * ((1 - rework_share) / good_share)
        rework_rate = columns["rework_rate"]
    return {
        "production_rate": production_rate,
        "rework_rate": rework_rate,
        "scrap_share": scrap_share,
        "rework_failure": rework_failure,
        "scrap_cost": scrap_cost,
    }


def _table(columns: dict[str, np.ndarray], seed: int) -> Products:
    """Round the columns, name the products P1, P2, ..., and check the result like any other table."""
    count = len(columns["demand"])
    names = np.array([f"P{number}" for number in range(1, count + 1)], object)
    rows = np.arange(count) + 2  # as in a file, below its header
    faults = Faults(f"the generated table (seed {seed})", rows, names)
    return Products.checked({name: _six_digits(values) for name, values in columns.items()}, faults)


def _best_cycle(products: Products) -> float:
    """Return T* = √(z2/z3) under policy n+1 with n = 3, when no limit binds."""
    terms = Terms.of(Problem(products, shipments=3))
    z2, z3 = terms.totals(terms.limits.uniform(3))
    return float(np.sqrt(z2 / z3))


def _with_changeovers(products: Products, families: int, random: np.random.Generator) -> Products:
    """Add changeovers between families, as on a paint line. Without families, each product is one.

    Going from a darker shade to a lighter one takes more effort. Each changeover's effort is paid partly in money and
    partly in time, so a hasty one is dear.
    """
    family_count = families or len(products)
    family = random.permutation(np.arange(len(products)) % family_count)
    shade = random.random(family_count)
    lightening = np.maximum(shade[:, None] - shade, 0)
    effort = 0.3 + 2 * lightening + random.random((family_count, family_count))
    np.fill_diagonal(effort, 0.2)
    haste = random.uniform(0.05, 0.95, (family_count, family_count))

    def by_product(column: str, share_of_effort: np.ndarray) -> np.ndarray:
        mean_setup = products[column].mean()
        by_family = _six_digits(4 * mean_setup * effort * share_of_effort) if mean_setup else np.zeros_like(effort)
        matrix = by_family[np.ix_(family, family)]
        if len(products) > 1:
            np.fill_diagonal(matrix, np.inf)  # a product does not follow itself
        return matrix

    cost = by_product("setup_cost", haste)
    time = by_product("setup_time", 1 - haste)
    labels = {"family": np.array([f"F{number + 1}" for number in family], object)} if families else {}
    return replace(products, changeovers=Changeovers("the generated changeovers", cost, time), labels=labels)


def _six_digits(values: np.ndarray) -> np.ndarray:
    """Round to six significant digits. Such short decimals survive being written to a file."""
    decimals = 5 - np.floor(np.log10(values))
    # A negative power of ten has no exact float, so only positive powers are multiplied and divided by.
    multiplier = 10.0 ** np.maximum(decimals, 0)
    divisor = 10.0 ** np.maximum(-decimals, 0)
    return np.round(values * multiplier / divisor) * divisor / multiplier
