"""Seeded plants, and their optimum by trying every assignment with the oracle."""

import itertools
import math
from functools import cache

import numpy as np
import pandas as pd

import optfpr
from optfpr.planning.solve import solve
from tests import oracle
from tests.support import frame, random_table, with_limits


def random_plant(seed, size, machines, trucks=False, limits=False):
    """A row for each product and machine. The products are slowed down, so that the machines are often full."""
    random = np.random.default_rng(seed)
    table = random_table(seed, size, trucks)
    if limits:
        table = with_limits(table, seed)
    own_load = table["demand"] / table["production_rate"] / 0.8
    slower = np.minimum(random.uniform(0.8, 1.6) * machines, 0.6 / own_load)
    rows = []
    for product, row in table.iterrows():
        for machine in random.permutation(machines)[: random.integers(1, machines + 1) + 1]:
            speed = random.uniform(0.9, 1.3) / slower[product]
            factors = {"production_rate": speed, "rework_rate": speed, "unit_cost": random.uniform(0.99, 1.01)}
            factors |= {name: random.uniform(0.5, 1.5) for name in ("setup_cost", "setup_time")}
            rows.append(
                {**row, **{name: row[name] * factor for name, factor in factors.items()}, "machine": f"M{machine}"}
            )
    return pd.DataFrame(rows)


def plant_problem(table, reading=None, **options):
    return optfpr.Problem(optfpr.read_products(table, all_machines=True, **reading or {}), all_machines=True, **options)


def every_assignment(table, cost_of=oracle.brute_force, **options):
    """The cost of each assignment, of which the first is the table's own. `cost_of` takes one machine's rows."""

    @cache
    def cost(rows):
        return cost_of(table.loc[list(rows)].reset_index(drop=True), **options) if rows else 0.0

    machine_of = table["machine"].to_dict()
    choices = [list(rows.index) for _, rows in table.groupby("product", sort=False)]
    return [
        sum(cost(tuple(row for row in chosen if machine_of[row] == machine)) for machine in set(machine_of.values()))
        for chosen in itertools.product(*choices)
    ]


def solved_alone(rows, reading=None, **options):
    """What one machine's rows cost by the solver for one machine, which other tests vouch for."""
    try:
        return solve(optfpr.Problem(optfpr.read_products(rows, **reading or {}), **options), remedies=False).cost
    except optfpr.InfeasibleError:
        return math.inf


def twice(name, size):
    """An example's first products on machine A, and all but the first on a faster machine B too."""
    table = frame(name).head(size)
    faster = table.assign(machine="B", production_rate=1.1 * table["production_rate"]).iloc[1:]
    return pd.concat([table.assign(machine="A"), faster], ignore_index=True)
