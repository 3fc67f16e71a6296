"""Investment that lowers the setup cost, which turns the datum K into a decision.

Investing I in a product, at an interest rate r, gives

    K = K0·exp(−I / SCALE)        and adds  r·I  to the cost per unit time.

For a given T, it pays to invest until K = r·SCALE·T.

    optfpr solve data/five_products.csv --shipments 3 --extend models/setup_investment.py
"""

import pyomo.environ as pyo

SCALE = 20_000  # the investment that divides a setup cost by e
INTEREST = 0.15  # r, a year


def extend(model: pyo.ConcreteModel) -> None:
    model.investment = pyo.Var(model.products, bounds=(0, 10 * SCALE), initialize=SCALE)
    for p in model.products:
        today = pyo.value(model.setup_cost[p])
        model.setup_cost[p] = today * pyo.exp(-model.investment[p] / SCALE)
    model.extra_cost += INTEREST * sum(model.investment[p] for p in model.products)
