"""On random phases and shipments, the derived cost, the Pyomo model, `derive` and the replay must all agree."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from optfpr import Phase, Shipment
from optfpr.reports.formulas.fields import derivation_fields
from optfpr.simulation.replay import replay
from optfpr.studies.derivation.derive import derive
from tests.support import frame, problem

EIGHTHS = st.integers(0, 8).map(lambda eighths: eighths / 8)
STEPS = st.lists(st.tuples(EIGHTHS, EIGHTHS, EIGHTHS, st.booleans()), min_size=1, max_size=3)
LOADS = st.lists(st.tuples(st.integers(1, 4), EIGHTHS, st.integers(1, 3), st.booleans()), max_size=3)


def process_of(steps, on_machine):
    """Each later phase takes a share of the defective units that are left, and mends some of those."""

    def process(data, lot):
        left = data["defect_rate"] * lot
        phases = [Phase("production", lot / data["production_rate"], lot - left, left, data["unit_cost"] * lot)]
        for number, (pace, share, mended, own_holding) in enumerate(steps, 1):
            taken = left * (share if number < len(steps) else 1)
            holding = data["rework_holding_cost"] if own_holding else None
            time, cost = pace * lot / data["production_rate"], data["rework_cost"] * taken
            phases.append(Phase(f"step {number}", time, mended * taken, -taken, cost, holding, number <= on_machine))
            left = left - taken
        return phases

    return process


def policy_of(loads):
    """The first load may leave as soon as it is made. The others are series, in any order. None is `continuous`."""

    def policy(data, cycle, n):
        whole, shipments = sum(weight for weight, *_ in loads), []
        for number, (weight, delay, count, early) in enumerate(loads):
            units = cycle.good_units * weight / whole
            if early and number == 0:
                shipments.append(Shipment(cycle.ready(units), units))
            else:
                every = cycle.rest * (1 - delay) / count
                shipments.append(Shipment(cycle.end + delay * cycle.rest, units / count, count, every))
        return shipments

    return policy if loads else "continuous"


def described(steps, on_machine, loads, products, backorders=False):
    table = frame("vendor_buyer").tail(products)
    if backorders and not loads:
        table = table.assign(backorder_cost=40.0)
    counts = {"shipments": 2} if loads else {}
    return problem(table, process=process_of(steps, on_machine), policy=policy_of(loads), cycle=0.4, **counts)


@given(STEPS, st.integers(0, 3), LOADS, st.booleans())
def test_the_model_and_the_replay_agree_with_the_derived_cost(steps, on_machine, loads, backorders):
    task = described(steps, on_machine, loads, 2, backorders and len(steps) < 3)
    plan = optfpr.solve(task, "enumerate")
    assert replay(plan).costs.sum() == pytest.approx(plan.cost, rel=1e-10)
    assert pyo.value(optfpr.build_model(task).total_cost) == pytest.approx(plan.cost, rel=1e-12)


@settings(max_examples=settings().max_examples // 4)
@given(STEPS.filter(lambda steps: len(steps) < 3), st.integers(0, 3), LOADS)
def test_the_formulas_agree_with_the_derived_cost(steps, on_machine, loads):
    task = described(steps, on_machine, loads, products=1)
    fields = derivation_fields(derive(task, from_table=True), None)
    values = {name: float(np.max(column)) for name, column in task.products.data().items()}
    z1, z2, z3 = (eval(fields[z], values) for z in ("z1", "z2", "z3"))
    assert z1 + z2 / 0.4 + z3 * 0.4 == pytest.approx(optfpr.solve(task, "enumerate").cost, rel=1e-12)
    assert all(eval(condition.replace("<=", "- 1e-9 <="), values) for condition in fields["conditions"])
