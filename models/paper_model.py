"""The paper's model in plain Pyomo: minimise Eq. (14) over T, per unit time. optfpr supplies only the solver.

python models/paper_model.py
"""

import pyomo.environ as pyo

import optfpr.pyomo_plugin  # noqa: F401

n = 3
PRODUCTS = [  # λ, P1, P2, E[x], K, C, CR, h, h1, K1, CT
    (3000, 58000, 1800, 0.025, 3800, 80, 50, 10, 30, 1800, 0.1),
    (3200, 59000, 2000, 0.050, 3900, 90, 55, 15, 35, 1900, 0.2),
    (3400, 60000, 2200, 0.075, 4000, 100, 60, 20, 40, 2000, 0.3),
    (3600, 61000, 2400, 0.100, 4100, 110, 65, 25, 45, 2100, 0.4),
    (3800, 62000, 2600, 0.125, 4200, 120, 70, 30, 50, 2200, 0.5),
]

model = pyo.ConcreteModel()
model.T = T = pyo.Var(bounds=(0.01, None), initialize=1)
cost = busy = 0
for demand, P1, P2, x, K, C, CR, h, h1, K1, CT in PRODUCTS:
    Q = demand * T  # Eq. 9
    t1, t2 = Q / P1, x * Q / P2  # Eqs. 2 and 11
    t3 = T - t1 - t2  # Eq. 4
    H1 = demand * (t1 + t2)  # Eq. 5
    t = H1 / (P1 * (1 - x))  # Eq. 1
    H2 = P1 * (1 - x) * (t1 - t)  # Eq. 6
    H = H2 + P2 * t2  # Eq. 7
    area = H1 / 2 * t + H2 / 2 * (t1 - t) + (H2 + H) / 2 * t2 + x * Q / 2 * t1 + (n - 1) / (2 * n) * H * t3
    cost += C * Q + K + CR * x * Q + (n + 1) * K1 + CT * Q + h1 * x * Q / 2 * t2 + h * area  # Eq. 14
    busy += t1 + t2
model.cost = pyo.Objective(expr=cost / T)
model.capacity = pyo.Constraint(expr=busy <= T)

pyo.assert_optimal_termination(pyo.SolverFactory("optfpr.ipopt").solve(model))
print(f"T = {pyo.value(T):.4f}, cost = {pyo.value(model.cost):,.0f}")
