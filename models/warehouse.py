"""A warehouse in which every product has its own bay, big enough for its peak stock:

    Σ peak_stock[p] ≤ SPACE

Peak stock is proportional to T, so this caps the cycle. The constraint's dual is the change in cost for one more unit
of space.

    optfpr solve data/five_products.csv --shipments 3 --extend models/warehouse.py
"""

import pyomo.environ as pyo

SPACE = 8000  # units


def extend(model: pyo.ConcreteModel) -> None:
    model.warehouse = pyo.Constraint(expr=sum(model.peak_stock[p] for p in model.products) <= SPACE)
