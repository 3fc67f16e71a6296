"""Whether a cycle scales with its lot is decided from its expressions, however far out the first kink lies."""

import numpy as np
import pytest

import optfpr
from optfpr import Phase, Shipment
from tests.support import fault, frame, path, problem

SCALING = {
    "larger of two": lambda data, lot: np.maximum(lot * data["unit_cost"], 95 * lot),
    "by abs": lambda data, lot: (lot * data["unit_cost"] + 95 * lot + abs(lot * data["unit_cost"] - 95 * lot)) / 2,
    "by product": lambda data, lot: np.where(data["unit_cost"] > 95, data["unit_cost"] * lot, 95 * lot),
    "powers that cancel": lambda data, lot: np.sqrt(lot**2 * np.maximum(data["unit_cost"], 95) ** 2),
    "terms that cancel": lambda data, lot: (np.clip(data["unit_cost"], 95, None) * lot + 7) - 7,
    "a discount of 0": lambda data, lot: data["unit_cost"].clip(95) * lot - data["scrap_cost"] * abs(lot - 1000),
    "a share of the lot": lambda data, lot: lot * np.exp(np.log(np.maximum(data["unit_cost"] * lot, 95 * lot) / lot)),
}
NOT_SCALING = {
    "a far discount": lambda data, lot: lot - 0.1 * (lot - 1e9 + abs(lot - 1e9)) / 2,
    "a floor": lambda data, lot: np.clip(lot, 1e-9, None),
    "a cap": lambda data, lot: np.minimum(lot, 1e9),
    "a price break": lambda data, lot: np.where(lot > 1e9, 0.9, 1.0) * lot,
    "a tiny fixed part": lambda data, lot: lot + 1e-12,
    "a table of prices": lambda data, lot: lot * np.interp(lot, [1e8, 1e9], [1, 0.9]),
    "whole pallets": lambda data, lot: np.ceil(lot / 1e-9) * 1e-9,
    "one product only": lambda data, lot: lot + (data["unit_cost"] == 110) * 1e-12,
}


def with_cost(cost):
    def process(data, lot):
        return [Phase("production", lot / data["production_rate"], good=lot, cost=cost(data, lot))]

    return problem("five_products", process=process, policy="continuous")


@pytest.mark.parametrize("name", SCALING)
def test_a_cost_that_scales_is_taken_however_it_is_written(name):
    table = frame("five_products")
    plan = optfpr.solve(with_cost(SCALING[name]))
    assert plan.costs["production"] == pytest.approx(table["unit_cost"].clip(95) @ table["demand"])


@pytest.mark.parametrize("name", NOT_SCALING)
def test_one_that_does_not_is_never_taken_to(name):
    assert not with_cost(NOT_SCALING[name]).scales


def test_a_quantity_discount_is_found_and_not_called_proved(cli):
    plan = cli("solve", path("discount"), "--policy", "continuous", "--variant", fault("discount.py"), "--json").json
    assert (plan["status"], plan["cost"]) == ("locally_optimal", pytest.approx(30.3466, abs=1e-4))
    assert plan["cycle_time"] == pytest.approx(209.165, abs=1e-3)


def test_a_policy_must_scale_for_every_n():
    def policy(data, cycle, n):
        wait = np.maximum(cycle.length - 1e6, 0) if n == 5 else 0
        return [Shipment(cycle.end + wait, cycle.good_units / n, count=n, every=cycle.rest / n)]

    assert problem("vendor_buyer", policy=policy, max_shipments=4).scales
    assert not problem("vendor_buyer", policy=policy, max_shipments=6).scales


def test_the_extend_of_a_variant_is_applied_or_refused(cli):
    table, file = path("one_buyer"), fault("policy_and_extend.py")
    for extend in ([], ["--extend", file]):
        plan = cli("solve", table, "--variant", file, "--max-shipments", 4, *extend, "--json").json
        assert (plan["options"]["policy"], plan["products"][0]["lot_size"]) == (file.name, pytest.approx(300))
    assert "--extend does not use the process or policy" in cli("solve", table, "--shipments", 2, "--extend", file).err

    stated = optfpr.Problem(optfpr.read_products(table), variant=file, shipments=2)
    with pytest.raises(optfpr.InputError, match=r"problem\.variant\.extend\(model\)"):
        optfpr.solve(stated)
    stated.variant.extend(model := optfpr.build_model(stated))
    assert optfpr.solve(model).products["lot_size"][0] == pytest.approx(300)
