"""A cap on the emissions of all shipments together. Policy n+1 sends n + 1 trucks a cycle for each product:

    Σ PER_TRIP·(n[p] + 1) / T ≤ CAP

The products now compete for trips, so their n can no longer be chosen one by one.

    optfpr solve data/vendor_buyer.csv --shipments each --extend models/emissions.py
"""

import pyomo.environ as pyo

PER_TRIP = 0.4  # tonnes of CO2
CAP = 20  # tonnes a year


def extend(model: pyo.ConcreteModel) -> None:
    trips = sum(model.shipments[p] + 1 for p in model.products)
    model.emissions = pyo.Constraint(expr=PER_TRIP * trips <= CAP * model.cycle_time)
