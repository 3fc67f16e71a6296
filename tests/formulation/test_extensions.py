import pyomo.environ as pyo
import pytest

import optfpr
from optfpr.formulation.inputs import INPUTS
from tests import oracle
from tests.support import frame, path, problem


@pytest.fixture
def model():
    return optfpr.build_model(problem("five_products", shipments=3))


def test_the_public_components_state_the_cycle(model):
    model.cycle_time.value = 0.5
    assert isinstance(model, pyo.ConcreteModel)
    assert list(model.products) == ["P1", "P2", "P3", "P4", "P5"]
    assert pyo.value(model.shipments["P1"]) == 3
    assert pyo.value(model.lot_size["P1"]) == 1500
    assert pyo.value(model.production_time["P1"]) == pytest.approx(1500 / 58000)
    assert pyo.value(model.rework_time["P1"]) == pytest.approx(0.025 * 1500 / 1800)
    assert pyo.value(model.peak_stock["P1"]) == pytest.approx(1500 * (1 - 3 / 58 - 0.025 * 3000 / 1800))
    assert pyo.value(model.cost["setup"]) == pytest.approx(40_000)
    assert pyo.value(model.total_cost) == pytest.approx(
        oracle.total(oracle.rows_of(frame("five_products")), 0.5, [3] * 5)
    )
    assert model.capacity.ctype is pyo.Constraint


@pytest.mark.parametrize("name", [*INPUTS, "scrap_share", "rework_failure", "scrap_cost"])
def test_assigning_to_an_input_is_like_changing_the_table(name):
    table = frame("overloaded", buyer_holding_cost=60, max_shipment=1000, defect_rate=0.1)
    # On these two products every limit binds, so each input changes the cost.
    table = table.tail(2).assign(demand=[12_000, 13_000], outsource_cost=[90, 400], max_outsource=[0.2, 0.5])
    table = table.assign(scrap_share=0.2, rework_failure=0.1, scrap_cost=15)
    table, options = table.drop(columns=["defect_min", "defect_max"]), {"shipments": 3, "outsource": True}
    model = optfpr.build_model(problem(table, **options))
    for p in model.products:
        model.component(name)[p] = 0.8 * pyo.value(model.component(name)[p])
    expected = optfpr.solve(problem(table.assign(**{name: table[name] * 0.8}), **options))
    assert optfpr.solve(model).cost == pytest.approx(expected.cost, rel=1e-8)


@pytest.mark.parametrize(
    ("method", "status"), [("ipopt", "locally_optimal"), ("bonmin", "locally_optimal"), ("scip", "optimal")]
)
def test_a_constraint_is_obeyed_and_priced(model, method, status):
    model.short_runs = pyo.Constraint(expr=model.lot_size["P5"] <= 2000)
    plan, rows = optfpr.solve(model, method), oracle.rows_of(frame("five_products"))
    slope = (oracle.total(rows, 2000.01 / 3800, [3] * 5) - oracle.total(rows, 1999.99 / 3800, [3] * 5)) / 0.02
    assert (plan.status, plan.binding) == (status, ("short_runs",))
    assert plan.cycle_time == pytest.approx(2000 / 3800)
    assert plan.duals["short_runs"] == pytest.approx(slope, rel=1e-5)
    assert pyo.value(model.cycle_time) == pytest.approx(plan.cycle_time)


CHANGES = {
    "constraint": lambda m: m.add_component("limit", pyo.Constraint(expr=m.cycle_time <= 0.5)),
    "bound": lambda m: m.cycle_time.setub(0.5),
    "fixing": lambda m: m.cycle_time.fix(0.5),
    "input": lambda m: m.setup_cost["P1"].set_value(10),
    "extra_cost": lambda m: m.extra_cost.set_value(1000 * m.cycle_time),
    "deactivation": lambda m: m.capacity.deactivate(),
    "objective": lambda m: m.total_cost.set_value(m.total_cost.expr + m.cycle_time),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_method_that_would_ignore_a_change_refuses(model, change):
    assert optfpr.solve(model, "enumerate").status == "optimal"
    CHANGES[change](model)
    for method in ("closed-form", "enumerate", "highs"):
        with pytest.raises(optfpr.InputError, match="changed model"):
            optfpr.solve(model, method)
    assert optfpr.solve(model.clone()).status == "locally_optimal"


def test_own_integers_go_to_bonmin(model):
    model.weeks = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, 104))
    model.whole_weeks = pyo.Constraint(expr=52 * model.cycle_time == model.weeks)
    plan = optfpr.solve(model)
    assert (plan.method, plan.variables) == ("bonmin", {"weeks": 36})


def test_a_mutable_parameter_can_be_changed_between_solves(model):
    model.most = pyo.Param(mutable=True, initialize=0.5)
    model.limit = pyo.Constraint(expr=model.cycle_time <= model.most)
    assert optfpr.solve(model).cycle_time == pytest.approx(0.5)
    model.most = 0.6
    assert optfpr.solve(model).cycle_time == pytest.approx(0.6)


def test_an_extension_can_mend_an_overload():
    model = optfpr.build_model(problem("overloaded", shipments=3))
    model.boost = pyo.Var(bounds=(1, 3), initialize=1)
    for p in model.products:
        model.rework_rate[p] = pyo.value(model.rework_rate[p]) * model.boost
    model.extra_cost += 200_000 * (model.boost - 1)
    plan = optfpr.solve(model)
    assert plan.load == pytest.approx(1)
    assert plan.costs["extra"] == pytest.approx(200_000 * (plan.variables["boost"] - 1))


def test_a_foreign_model_is_pointed_to_the_plugin():
    with pytest.raises(optfpr.InputError, match=r"optfpr\.ipopt"):
        optfpr.solve(pyo.ConcreteModel())


@pytest.mark.parametrize(
    ("body", "code", "message"),
    [
        ("model.c = pyo.Constraint(expr=model.lot_size['P9'] <= 1)", 2, "mine.py, line 3: KeyError"),
        ("model.c = pyo.Constraint(model.products, rule=lambda m, p: 1 / 0)", 2, "mine.py, line 3: ZeroDivisionError"),
        ("model.c = (", 2, "mine.py, line 3: SyntaxError"),
        ("model.del_component('setup_cost')", 2, "Assign to its entries"),
        (
            "model.c = pyo.Constraint(expr=model.cycle_time <= 0.1)",
            3,
            "These components were added or changed: c",
        ),
        ("model.c = pyo.Constraint(expr=model.shipments['P1'] >= 4)", 3, "no decision can satisfy c"),
    ],
)
def test_a_faulty_extension_file(cli, tmp_path, body, code, message):
    (tmp_path / "mine.py").write_text(f"import pyomo.environ as pyo\ndef extend(model):\n    {body}\n")
    result = cli("solve", path("vendor_buyer"), "--shipments", 3, "--extend", "mine.py")
    assert (result.code, result.out) == (code, "")
    assert message in result.err


def test_extensions_stack_and_their_prints_stay_out_of_the_json(cli, tmp_path):
    (tmp_path / "a.py").write_text("def extend(model):\n    print('hello')\n    model.extra_cost += 5\n")
    result = cli("solve", path("five_products"), "--shipments", 3, "--extend", "a.py", "--extend", "a.py", "--json")
    assert result.json["costs"]["extra"] == 10


def scrapping_model():
    model = optfpr.build_model(problem("five_products", shipments=3, no_capacity=True))
    for p in model.products:
        model.lot_size[p] = model.demand[p] * model.cycle_time / 0.85
    return model


def test_replacing_the_lot_changes_every_cost_that_depends_on_it():
    plan = optfpr.solve(scrapping_model())
    assert plan.costs["production"] == pytest.approx(1_720_000 / 0.85)
    assert plan.costs["rework"] == pytest.approx(84_500 / 0.85)
    assert list(plan.products["lot_size"]) == pytest.approx(list(plan.inputs["demand"] * plan.cycle_time / 0.85))
    assert plan.products["cost"].sum() == pytest.approx(plan.cost)


def test_a_check_that_does_not_apply_is_not_called_passed():
    plan = optfpr.solve(scrapping_model())
    assert [check.passed for check in plan.checks if check.name == "replay"] == [None]
    assert "replay not applicable" in repr(plan)
    assert {"shipments", "stock curves", "overrun risk"} <= set(plan.outdated)


def test_products_share_what_an_extension_adds(model):
    model.extra_cost += 1000 / model.cycle_time
    plan = optfpr.solve(model)
    assert plan.products["cost"].sum() == pytest.approx(plan.cost)
    assert plan.products["shared_cost"].sum() == pytest.approx(1000 / plan.cycle_time)


def test_an_extension_reads_a_column_of_its_own(cli, tmp_path):
    frame("five_products", **{"Shelf life": [1, 1, 0.4, 1, 1]}).to_csv("t.csv", index=False)
    (tmp_path / "fresh.py").write_text(
        "import pyomo.environ as pyo\nCOLUMNS = {'shelf_life': None}\ndef extend(model):\n"
        "    model.fresh = pyo.Constraint(model.products, rule=lambda m, p: m.cycle_time <= m.shelf_life[p])\n"
    )
    plan = cli("solve", "t.csv", "--shipments", 3, "--extend", "fresh.py", "--json").json
    assert plan["cycle_time"] == pytest.approx(0.4)
