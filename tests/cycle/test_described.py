"""Scrap, backorders and variants, against values computed apart from optfpr."""

import itertools
import runpy

import numpy as np
import pytest

import optfpr
from optfpr.costs.terms import Terms
from optfpr.domain.schedule import Schedule
from optfpr.limits.ranges import is_open
from tests.support import ROOT, frame, path, problem, random_table
from tests.test_reference import methods

BENCH, GROWING, INSPECTION = (
    ROOT / "models" / f"{name}.py" for name in ("bench_rework", "growing_shipments", "inspection")
)
ALL_SCRAPPED = frame("five_products", scrap_share=1, scrap_cost=[20, 25, 30, 35, 40]).drop(columns="rework_rate")
BACKORDERS = frame("five_products", backorder_cost=50)
FEW = {"variant": GROWING, "max_shipments": 9}
ROWS = {
    "scrap": ("scrap", {"shipments": 3}, 0.350689, 2_113_356.86, 3),
    "scrap_exact": ("scrap", {"shipments": 3, "formula": "exact"}, 0.349734, 2_119_644.22, 3),
    "scrap_each": ("scrap", {"shipments": "each"}, 0.383683, 2_106_845.89, [10, 6, 4, 3, 3]),
    "scrap_n": ("scrap", {"policy": "n", "max_shipments": 10}, 0.284468, 2_131_875.88, 3),
    "scrap_continuous": ("scrap", {"policy": "continuous"}, 0.347459, 2_007_884.09, 0),
    "all_scrapped": (ALL_SCRAPPED, {"policy": "n", "shipments": 4}, 0.666154, 2_113_194.14, 4),
    "backorders": (BACKORDERS, {"policy": "continuous"}, 0.415038, 1_906_176.81, 0),
    "bench": ("vendor_buyer", {"variant": BENCH, "max_shipments": 10}, 0.351255, 2_030_038.56, 3),
    "bench_overloaded": ("overloaded", {"variant": BENCH, "shipments": 3}, 0.616131, 2_547_503.83, 3),
    "growing": ("vendor_buyer", FEW, 0.442788, 2_096_040.58, 4),
    "growing_each": ("vendor_buyer", FEW | {"shipments": "each"}, 0.442788, 2_090_488.07, [8, 6, 4, 3, 3]),
}
SLOW = [("scrap_each", "scip"), ("growing_each", "scip")]  # their proofs take many seconds


@pytest.mark.parametrize(
    ("row", "method"), [(name, m) for name, row in ROWS.items() for m in methods(row[1]) if (name, m) not in SLOW]
)
def test_every_method_reaches_the_reference(row, method):
    table, options, cycle, cost, n = ROWS[row]
    plan = optfpr.solve(problem(table, **options), method)
    assert (plan.cycle_time, plan.cost) == (pytest.approx(cycle, abs=1e-6), pytest.approx(cost, abs=0.01))
    assert (plan.products["shipments"] == n).all()
    assert plan.status == "optimal"
    assert all(check.passed for check in plan.checks)
    assert plan.products["cost"].sum() == pytest.approx(plan.cost) == sum(plan.costs.values())


def test_backlogs():
    plan = optfpr.solve(problem(BACKORDERS, policy="continuous"))
    assert list(plan.products["max_backlog"]) == pytest.approx([196.5, 289.0, 378.5, 465.4, 550.0], abs=0.05)


def test_backorders_need_continuous_demand():
    with pytest.raises(optfpr.InputError, match="Use --policy continuous"):
        problem(BACKORDERS)


def test_a_scrap_rate_alone_is_enough():
    table = frame("five_products").drop(columns=["rework_rate", "defect_min", "defect_max"])
    short = optfpr.solve(problem(table.assign(scrap_rate=0.15)))
    assert short.cost == optfpr.solve(problem(table.assign(defect_rate=0.15, scrap_share=1))).cost
    assert short.costs["production"] == pytest.approx(1_720_000 / 0.85)
    with pytest.raises(optfpr.InputError, match=r"row 1 \(P1\), column scrap_rate"):
        problem(table.assign(scrap_rate=0.15, defect_max=0.1))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("scrap", {"shipments": 3, "cycle": 0.3}),
        (BACKORDERS, {"policy": "continuous"}),
        ("vendor_buyer", {"variant": GROWING, "shipments": 4}),
        ("five_products", {"variant": INSPECTION, "shipments": 3}),
    ],
)
def test_the_simulation_confirms_the_exact_cost_and_the_risk(table, options):
    plan = optfpr.solve(problem(table, formula="exact", **options), "enumerate")
    result = optfpr.simulate(plan, 40_000)
    assert result.mean_cost == pytest.approx(plan.cost, abs=2 * result.cost_half_width)
    assert 0.01 < plan.overrun_probability == pytest.approx(result.overrun_share, abs=0.008)


def test_inspection_against_its_areas_by_hand():
    plan = optfpr.solve(problem("five_products", variant=INSPECTION, policy="n", shipments=2, cycle=0.5))
    p = frame("five_products")
    lot, x = p.demand / 2, p.defect_max / 2
    run, check, rework = lot / p.production_rate, lot / 150_000, x * lot / p.rework_rate
    held = lot * (run / 2 + check + (1 - x / 2) * rework + (0.5 - run - check - rework) / 4)
    per_unit = p.unit_cost + 0.5 + x * p.rework_cost + p.shipping_cost
    holding = p.holding_cost * held + p.rework_holding_cost * x * lot * rework / 2
    assert plan.cost == pytest.approx(2 * (p.setup_cost + 2 * p.shipment_cost + per_unit * lot + holding).sum())
    assert plan.costs["inspection"] == pytest.approx(0.5 * p.demand.sum())


@pytest.mark.parametrize("file", [BENCH, GROWING, INSPECTION], ids=lambda file: file.stem)
def test_each_example_is_short_and_its_command_runs(cli, monkeypatch, file):
    monkeypatch.chdir(ROOT)
    command = runpy.run_path(str(file))["__doc__"].split("optfpr ")[1].split()
    assert cli(*command, "--json").json["status"] == "optimal"
    assert len(file.read_text(encoding="utf-8").splitlines()) < 30


def equal_parts(data, cycle, n):
    return [optfpr.Shipment(cycle.end + i * cycle.rest / n, cycle.good_units / n) for i in range(n)]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("options", [{"shipments": "each"}, {"shipments": "each", "max_multiple": 2}])
def test_policy_n_written_as_a_function_gives_the_same_optimum(seed, options):
    table, found = random_table(seed, 3, trucks=seed % 2), []
    for policy in ("n", equal_parts):
        try:
            found.append(optfpr.solve(problem(table, policy=policy, max_shipments=6, **options)).cost)
        except optfpr.InfeasibleError:
            found.append(np.inf)
    assert found[0] == pytest.approx(found[1], rel=1e-7)


def ragged(data, cycle, n):
    """Even n are lopsided, so neither the cost nor the largest shipment falls steadily with n."""
    weights = [1 + 3 * (i == 0) * (n % 2 == 0) for i in range(n)]
    return [
        optfpr.Shipment(cycle.end + i * cycle.rest / n, cycle.good_units * w / sum(weights))
        for i, w in enumerate(weights)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_envelope_finds_the_best_of_all_combinations(seed):
    task = problem(random_table(seed, 3, trucks=seed % 2), policy=ragged, shipments="each", max_shipments=5)
    terms = Terms.of(task)
    schedules = (terms.timed(Schedule.common(np.nan, np.array(n))) for n in itertools.product(range(1, 6), repeat=3))
    best = min((terms.z1 + terms.above_z1(schedule) for schedule in schedules if schedule), default=np.inf)
    found = optfpr.solve(task).cost if is_open(*terms.limits.common_window()) else np.inf
    assert found == pytest.approx(best, rel=1e-12)


def test_outsourcing_with_a_variant_and_with_scrap():
    for table, options in (("overloaded", {"variant": GROWING}), (frame("overloaded", scrap_share=0.1), {})):
        task = problem(table, shipments=3, outsource=True, **options)
        plan = optfpr.solve(task)
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(optfpr.solve(task, "ipopt").cost, rel=1e-8))
        assert plan.products["outsourced_share"].any()


def test_reports_show_the_real_shipments(cli, tmp_path):
    arguments = "solve", path("vendor_buyer"), "--variant", GROWING, "--shipments", 3
    result = cli(*arguments, "-o", "p.html", "-o", "p.xlsx", "-o", "p.json")
    assert "280 + 419 + 629" in result.out
    assert "419.5" in (tmp_path / "p.html").read_text(encoding="utf-8")
    sizes = [row["units"] for row in cli(*arguments, "--json").json["shipment_list"][:3]]
    assert sizes == pytest.approx(3000 * 0.442788 * np.array([1, 1.5, 2.25]) / 4.75, rel=1e-5)


@pytest.mark.parametrize("kind", ["nl", "lp"])
def test_a_variant_is_exported_with_its_optimum(cli, kind):
    result = cli("export", path("vendor_buyer"), "--variant", GROWING, "--max-shipments", 6, "-o", f"m.{kind}")
    assert "proved optimum is 2096040.5" in result.out


def test_a_variant_reads_columns_of_its_own(cli):
    frame("vendor_buyer", Growth=1).to_csv("t.csv", index=False)
    plan = cli("solve", "t.csv", "--variant", GROWING, "--shipments", 3, "--json").json
    assert plan["cost"] == pytest.approx(optfpr.solve(problem("vendor_buyer", policy="n", shipments=3)).cost)
    assert not any("Growth" in note for note in plan["notes"])


RUN = 'Phase("run", lot / data["production_rate"], good=lot)'
MISTAKES = {
    f"def process(data, lot):\n    return [{RUN}, 1 / 0]": "v.py, line 3: ZeroDivisionError",
    'def process(data, lot):\n    return data["speed"]': "v.py, line 3: there is no column 'speed'",
    'def process(data, lot):\n    return 1 if data["demand"] > 1 else 2': "with no if, max or math functions",
    f'def process(data, lot):\n    return [{RUN}, Phase("mess", 0, defective=lot)]': "left over after phase 'mess'",
    f'COLUMNS = {{"speed": None}}\ndef process(data, lot):\n    return [{RUN}]': "column speed is missing",
    "def policy(data, cycle, n):\n    return [Shipment(0, cycle.good_units)]": "ships what is not yet made",
    "def policy(data, cycle, n):\n    return [Shipment(cycle.end, cycle.good_units / 2)]": "leave good units over",
    "x = 1": "defines no function process or policy",
}


@pytest.mark.parametrize("code", MISTAKES, ids=MISTAKES.values())
def test_a_mistake_is_shown_at_its_line_or_phase(cli, tmp_path, code):
    (tmp_path / "v.py").write_text(f"from optfpr import Phase, Shipment\n{code}\n")
    result = cli("solve", path("vendor_buyer"), "--variant", "v.py")
    assert (result.code, result.out) == (2, "")
    assert MISTAKES[code] in result.err


def test_generated_scrap_and_backorders():
    plan = optfpr.solve(optfpr.Problem(optfpr.generate(8, scrap=0.4, backorders=3, tightness=0), policy="continuous"))
    assert plan.load == pytest.approx(0.8, abs=1e-4)
    assert min(plan.costs["scrap"], plan.costs["backorders"]) > 0
