import dataclasses

import numpy as np
import pandas as pd
import pytest

import optfpr
from tests.support import frame, problem


def changed(column, value, row=1, table="five_products"):
    result = frame(table).astype(object)
    result.loc[row, column] = value
    return result


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("demand", "lots", "column demand: 'lots' is not a number"),
        ("demand", np.nan, "column demand: is empty"),
        ("demand", 0, "column demand: is 0"),
        ("unit_cost", "NaN", "column unit_cost: 'NaN' is not a number"),
        ("unit_cost", True, "column unit_cost: True is not a number"),
        ("setup_cost", np.inf, "column setup_cost: is infinite"),
        ("setup_cost", 1e200, "column setup_cost: .* use other units"),
        ("holding_cost", -1, "column holding_cost: -1 is negative"),
        ("product", "P1", "column product: duplicates the name in row 1"),
        ("product", " ", "column product: is empty"),
        ("defect_max", 1, r"column defect_max: 1 is not in \[0, 1\)"),
        ("defect_min", 0.5, "column defect_min: is above defect_max"),
        ("defect_mode", 0.5, "column defect_mode: must lie between"),
        ("defect_rate", 0.1, "column defect_rate: give either"),
        ("rework_rate", np.nan, "column rework_rate: the product has defects"),
        ("production_rate", 3300, "column production_rate: good output"),
        ("rework_rate", 100, "column rework_rate: its run and rework alone outlast"),
        ("rework_rate", 175, "column rework_rate: .*early shipment"),
        ("max_outsource", 0.5, "column outsource_cost: is empty"),
        ("max_shipment", 0, "column max_shipment: is 0"),
    ],
)
def test_a_bad_cell_is_named(column, value, message):
    with pytest.raises(optfpr.InputError, match=f"1 fault:\n  row 2.*{message}"):
        problem(changed(column, value))


def test_one_message_lists_all_faults_in_order():
    table = changed("demand", -5, row=3).drop(columns="setup_cost")
    table.loc[0, "unit_cost"] = "x"
    with pytest.raises(optfpr.InputError, match=r"(?s)3 faults.*setup_cost is missing.*row 1 \(P1\).*row 4 \(P4\)"):
        problem(table)


def test_a_flood_of_faults_is_cut_short():
    with pytest.raises(optfpr.InputError, match="and 470 more"):
        problem(optfpr.generate(500).to_frame().assign(unit_cost=-1))


def test_no_rows():
    with pytest.raises(optfpr.InputError, match="there are no products"):
        problem(frame("five_products").head(0))


def test_exact_needs_valid_rates_over_the_whole_range():
    table = changed("rework_rate", 300)
    assert problem(table).formula == "derived"
    with pytest.raises(optfpr.InputError, match="at defect_max"):
        problem(table, formula="exact")


@pytest.mark.parametrize(
    ("columns", "message", "cure"),
    [
        ({"holding_cost": 0, "rework_holding_cost": 0}, "T is unbounded", {"max_cycle": 2}),
        ({"setup_cost": 0, "shipment_cost": 0}, "T falls to zero", {"min_cycle": 2}),
    ],
)
@pytest.mark.parametrize("method", ["enumerate", "ipopt", "highs"])
def test_costs_without_an_optimum_need_a_limit(columns, message, cure, method):
    table = frame("five_products", **columns)
    with pytest.raises(optfpr.InputError, match=message):
        optfpr.solve(problem(table, shipments=2), method)
    assert optfpr.solve(problem(table, shipments=2, **cure), method).cycle_time == pytest.approx(2)


@pytest.mark.parametrize("method", ["closed-form", "ipopt", "bonmin", "highs", "scip"])
def test_a_load_of_exactly_one_works(method):
    table = pd.DataFrame({"demand": [1, 2, 7], "production_rate": 10, "setup_cost": 5, "holding_cost": 1})
    plan = optfpr.solve(problem(table, shipments=2), method)
    assert (plan.load, plan.overrun_probability, plan.capacity_price) == (pytest.approx(1), 0, 0)
    assert list(plan.products["product"]) == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shipments": 0}, "--shipments must be"),
        ({"shipments": 2.5}, "--shipments must be"),
        ({"shipments": 200}, "Raise --max-shipments"),
        ({"policy": "weekly"}, "--policy must be one of"),
        ({"max_load": 90}, "write 90% as 0.9"),
        ({"reliability": float("nan")}, "--reliability must be"),
        ({"cycle": -1}, "--cycle must be"),
        ({"max_multiple": 3}, "a power of two"),
        ({"min_cycle": 2, "max_cycle": 1}, "Swap them"),
        ({"policy": "continuous", "shipments": 3}, "has no shipments"),
        ({"no_capacity": True, "reliability": 0.9}, "Use one of them"),
        ({"formula": "printed", "policy": "n"}, r"n\+1 alone"),
        ({"formula": "published", "outsource": True}, "has no --outsource"),
        ({"max_multiple": 2, "outsource": True}, "cannot be combined with --outsource"),
        ({"max_multiple": 2, "reliability": 0.9}, "cannot be combined with --reliability"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(optfpr.InputError, match=message):
        problem("overloaded", **options)


def test_values_are_immutable_and_leave_the_callers_frame_alone():
    table = frame("five_products").astype({"demand": float})
    made = problem(table)
    table.loc[0, "demand"] = 1.0
    assert made.products["demand"][0] == 3000
    with pytest.raises(ValueError, match="read-only"):
        made.products["demand"][0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.shipments = 2
