"""The production rate as a decision. The machine may run at a speed v times its rating, and speed wears the tools:

    P1 = v·P1_rated        C = C_rated·(1 + WEAR·(v − 1)²)        SLOWEST ≤ v ≤ FASTEST

A faster run frees machine time, which here lets the cycle be shorter.

    optfpr solve data/vendor_buyer.csv --shipments 3 --extend models/production_rate.py
"""

import pyomo.environ as pyo

WEAR = 0.1
SLOWEST, FASTEST = 0.5, 1.5


def extend(model: pyo.ConcreteModel) -> None:
    model.speed = pyo.Var(model.products, bounds=(SLOWEST, FASTEST), initialize=1)
    for p in model.products:
        model.production_rate[p] = pyo.value(model.production_rate[p]) * model.speed[p]
        model.unit_cost[p] = pyo.value(model.unit_cost[p]) * (1 + WEAR * (model.speed[p] - 1) ** 2)
