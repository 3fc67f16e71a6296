"""Seeded random product tables, valid under every policy and formula `derived` or `exact`."""

from dataclasses import replace

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.changeovers import MOST_ORDERED, Changeovers
from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products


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
) -> Products:
    """A table whose time unit is the year. The same arguments give the same table.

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

    >>> generate(3, seed=1).names.tolist()
    ['P1', 'P2', 'P3']
    """
    for name, value, least, most in (
        ("products", products, 1, MOST_ORDERED if changeovers else MAX_PRODUCTS),
        ("seed", seed, 0, 2**63),
        ("load", load, 0.01, 0.99),
        ("tightness", tightness, 0, 100),
        ("spread", spread, 1, 10_000),
        ("families", families, 0, products if changeovers else 0),
        ("scrap", scrap, 0, 1),
        ("backorders", backorders, 0, 10_000),
    ):
        if not least <= value <= most:
            raise InputError(f"--{name} must be from {least:,} to {most:,}, not {value}.")
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> np.ndarray:
        return low + (high - low) * random.random(products)

    def around(middle: float) -> np.ndarray:
        return middle * spread ** between(-0.5, 0.5)

    demand, unit_cost, setup_cost = around(3000), around(100), around(4000)
    weights = np.sqrt(demand) * between(0.5, 1.5)
    own_load = load * weights / weights.sum()
    # Policy n+1 needs u ≤ 1 − x at the highest x, where rework takes twice as long as at the mean.
    defect_max = between(0.02, 0.2) * (1 - own_load)
    rework_share = between(0.1, 0.4) * np.minimum(1, (1 - own_load) / own_load)
    holding_cost = unit_cost * between(0.15, 0.25)
    columns = {
        "demand": demand,
        "production_rate": demand / (own_load * (1 - rework_share)),
        "rework_rate": demand * defect_max / 2 / (own_load * rework_share),
        "defect_max": defect_max,
        "setup_cost": setup_cost,
        "unit_cost": unit_cost,
        "rework_cost": unit_cost * between(0.3, 0.7),
        "holding_cost": holding_cost,
        "rework_holding_cost": holding_cost * between(1, 2),
        "buyer_holding_cost": holding_cost * between(0.8, 4),  # most products gain from more shipments, some lose
        "shipment_cost": around(300),
        "shipping_cost": around(0.3),
    }

    if scrap:
        others = np.random.default_rng([seed, 1])  # so that the rest of the table is the same with and without
        share = scrap + min(scrap, 1 - scrap) * others.uniform(-0.5, 0.5, products)
        failure = scrap * others.uniform(0.05, 0.3, products)
        kept = 1 - (share + (1 - share) * failure) * defect_max / 2
        # Faster rates make up for the larger lots, which keeps the load as asked.
        columns["production_rate"] *= (1 - rework_share) / (1 - rework_share * (scrap < 1)) / kept
        columns["rework_rate"] *= (1 - share) / kept if scrap < 1 else 1
        columns |= {
            "scrap_share": share,
            "rework_failure": failure,
            "scrap_cost": unit_cost * others.uniform(0.1, 0.4, products),
        }

    def table() -> Products:
        faults = Faults(f"the generated table (seed {seed})", np.arange(products) + 2, names)
        return Products.checked({name: _six_digits(values) for name, values in columns.items()}, faults)

    names = np.array([f"P{number}" for number in range(1, products + 1)], object)
    if tightness:
        terms = Terms.of(Problem(table(), shipments=3))
        z2, z3 = terms.totals(terms.limits.uniform(3))
        weights = np.sqrt(setup_cost) * between(0.5, 1.5)
        columns["setup_time"] = tightness * np.sqrt(z2 / z3) * (1 - load) * weights / weights.sum()
    if backorders:
        columns["backorder_cost"] = backorders * holding_cost * between(0.5, 1.5)
    return _with_changeovers(table(), families, np.random.default_rng([seed, 2])) if changeovers else table()


def _with_changeovers(products: Products, families: int, random: np.random.Generator) -> Products:
    """Going from a darker shade to a lighter one is dear, and haste costs money."""
    count = families or len(products)
    family = random.permutation(np.arange(len(products)) % count)
    shade = random.random(count)
    effort = 0.3 + 2 * np.maximum(shade[:, None] - shade, 0) + random.random((count, count))
    np.fill_diagonal(effort, 0.2)
    haste, pairs = random.uniform(0.05, 0.95, (count, count)), np.ix_(family, family)
    barred = np.diag(np.full(len(products), np.inf if len(products) > 1 else 0))
    cost, time = (
        (_six_digits(4 * mean * effort * share) if (mean := products[column].mean()) else 0 * effort)[pairs] + barred
        for column, share in (("setup_cost", haste), ("setup_time", 1 - haste))
    )
    labels = {"family": np.array([f"F{number + 1}" for number in family], object)} if families else {}
    return replace(products, changeovers=Changeovers("the generated changeovers", cost, time), labels=labels)


def _six_digits(values: np.ndarray) -> np.ndarray:
    """Short decimals, which survive being written to a file."""
    places = 5 - np.floor(np.log10(values))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.round(values * up / down) * down / up
