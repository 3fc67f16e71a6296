from dataclasses import replace

import numpy as np
import pytest

import optfpr
from optfpr.solvers.methods import METHODS
from optfpr.solvers.nlp import engines
from optfpr.solvers.task import OutOfTime
from optfpr.wheel import choice
from tests import oracle
from tests.support import frame, hard, path, problem


@pytest.mark.parametrize(
    ("table", "options", "method"),
    [
        ("five_products", {"shipments": 3}, "ipopt"),
        ("five_products", {}, "enumerate"),
        ("five_products", {"shipments": "each"}, "enumerate"),
        ("overloaded", {"outsource": True, "max_shipments": 3}, "decompose"),
        ("overloaded", {"outsource": True, "shipments": "each"}, "decompose"),
        ("overloaded", {"outsource": True, "shipments": "each", "reliability": 0.6}, "bonmin"),
        ("vendor_buyer", {"max_multiple": 2}, "highs"),
        (optfpr.generate(1001).to_frame(), {"shipments": 3}, "closed-form"),
    ],
)
def test_auto_chooses(table, options, method):
    assert optfpr.solve(problem(table, **options)).method == method


@pytest.mark.parametrize(
    ("method", "options", "instead"),
    [
        ("closed-form", {}, "enumerate"),
        ("ipopt", {"shipments": "each"}, "enumerate"),
        ("enumerate", {"outsource": True}, "decompose"),
        ("highs", {"outsource": True, "shipments": "each"}, "decompose or bonmin or scip"),
        ("scip", {"max_multiple": 2}, "highs"),
    ],
)
def test_a_refusal_names_a_method_that_can(method, options, instead):
    with pytest.raises(optfpr.InputError, match=f"{method} cannot handle .* Use --method {instead}"):
        optfpr.solve(problem("overloaded", **options), method)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(choice, "find_spec", lambda name: None)
    with pytest.raises(optfpr.InputError, match=r"optfpr\[scip\]"):
        optfpr.solve(problem("five_products"), "scip")


@pytest.mark.parametrize(("setup_time", "binds"), [(0.02, False), (0.0205, False), (0.0206, True), (0.05, True)])
@pytest.mark.parametrize("method", ["closed-form", "ipopt"])
def test_capacity_on_both_sides_of_binding(setup_time, binds, method):
    table = frame("five_products", setup_time=setup_time)
    plan = optfpr.solve(problem(table, shipments=3), method)
    assert plan.cycle_time == pytest.approx(
        5 * setup_time / (1 - sum(map(oracle.load, oracle.rows_of(table)))) if binds else 0.69961166, rel=1e-6
    )
    assert ("the machine's capacity" in plan.binding) == binds
    lower = optfpr.solve(problem(table, shipments=3, max_load=1 - 1e-7), "closed-form")
    assert plan.capacity_price == pytest.approx((lower.cost - plan.cost) / 1e-7, rel=1e-3, abs=1e-2)


def test_limits_on_the_cycle_and_on_n_are_reported():
    assert optfpr.solve(problem("five_products", max_cycle=0.5)).binding == ("--max-cycle 0.5",)
    assert (
        "--max-shipments 8 for P1" in optfpr.solve(problem("vendor_buyer", shipments="each", max_shipments=8)).binding
    )


def test_notes_and_warnings():
    plan = optfpr.solve(problem("five_products"))
    assert any(note.startswith("n = 1 is best") for note in plan.notes)
    assert optfpr.solve(problem("vendor_buyer")).notes == ()
    assert "19.0% of cycles overrun" in plan.warnings[0]
    assert "overloads the machine" in optfpr.solve(problem("overloaded", capacity=False)).warnings[0]
    assert "--max-multiple" in optfpr.solve(problem("bomberger", policy="continuous")).notes[0]
    assert "T = 0.6996 and 1,981,324" in optfpr.solve(problem("five_products", shipments=3, formula="printed")).notes[0]


def test_ipopt_inside_casadi_takes_over(monkeypatch):
    monkeypatch.setattr(engines, "has_cyipopt", lambda: False)
    monkeypatch.delattr(engines.Nlp, "_cyipopt")
    plan = optfpr.solve(problem("overloaded", shipments=3, outsource=True))
    assert (plan.cost, plan.capacity_price) == (pytest.approx(2_620_921.40, abs=0.01), pytest.approx(513_364, abs=1))


def tamper(monkeypatch, owner, name, change):
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: change(real(*arguments)))


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("five_products", lambda outcome: outcome._replace(x=outcome.x * 1.001), "closed_form"),
        ("vendor_buyer", lambda outcome: outcome._replace(x=outcome.x * 0.9), "breaks the machine's capacity"),
        ("five_products", lambda outcome: outcome._replace(x=outcome.x * float("nan")), "is no plan"),
        ("five_products", lambda outcome: outcome._replace(status="Restoration_Failed"), "restoration failed"),
    ],
)
def test_a_wrong_answer_from_ipopt_exits_4(cli, monkeypatch, table, change, message):
    tamper(monkeypatch, engines.Nlp, "ipopt", change)
    result = cli("solve", path(table), "--shipments", 3, "--json")
    assert (result.code, result.out) == (4, "")
    assert message in result.err


def test_a_false_claim_of_optimality_is_caught(monkeypatch):
    def settle_for_two(task):
        schedule = task.terms.timed(task.terms.limits.uniform(2))
        cost = task.terms.z1 + task.terms.above_z1(schedule)
        return replace(METHODS["enumerate"].run(task), schedule=schedule, cost=cost, lower_bound=None)

    monkeypatch.setitem(METHODS, "highs", replace(METHODS["highs"], run=settle_for_two))
    with pytest.raises(optfpr.CheckError, match="enumeration"):
        optfpr.solve(problem("vendor_buyer"), "highs")


@pytest.mark.parametrize("method", ["ipopt", "bonmin", "highs", "scip"])
def test_a_time_limit_gives_the_best_plan_so_far_with_a_bound(method):
    made = optfpr.Problem(optfpr.generate(30), shipments="common" if method == "ipopt" else "each")
    plan, best = optfpr.solve(made, method, time_limit=1e-6), optfpr.solve(made)
    assert plan.status == "feasible"
    assert plan.lower_bound - 1e-6 <= best.cost < plan.cost


def test_a_changed_model_without_a_plan_in_time_is_a_failure(monkeypatch):
    def too_slow(task):
        raise OutOfTime

    monkeypatch.setitem(METHODS, "ipopt", replace(METHODS["ipopt"], run=too_slow))
    model = optfpr.build_model(problem("five_products", shipments=3))
    model.cycle_time.setub(0.5)
    with pytest.raises(optfpr.SolverError, match="Raise --time-limit"):
        optfpr.solve(model)


def test_outsourcing_with_each_agrees_between_bonmin_and_scip():
    made = problem("overloaded", shipments="each", outsource=True)
    local, proved = optfpr.solve(made, "bonmin"), optfpr.solve(made, "scip")
    assert (local.status, proved.status) == ("locally_optimal", "optimal")
    assert local.cost == pytest.approx(proved.cost, abs=0.1)
    assert proved.products["outsourced_share"].any()


def test_the_price_of_capacity_holds_under_reliability_and_outsourcing():
    options = {"shipments": 3, "outsource": True, "reliability": 0.95}
    plan, tighter = (optfpr.solve(problem("overloaded", max_load=load, **options)) for load in (1, 0.9999))
    assert plan.capacity_price == pytest.approx((tighter.cost - plan.cost) / 1e-4, rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limits", [{"min_cycle": 0.22, "max_cycle": 0.58}, {"min_cycle": 0.22}, {"max_cycle": 0.58}])
def test_a_cost_that_does_not_depend_on_the_cycle(method, limits):
    plan = optfpr.solve(problem(hard("zero_costs"), shipments=1, **limits), method)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(15_220.25, abs=0.01))


@pytest.mark.parametrize("options", [[], ["--shipments", "each"], ["--max-multiple", 4], ["--policy", "continuous"]])
def test_such_a_cost_is_reported_and_exported_too(cli, options):
    hard("zero_costs").to_csv("t.csv", index=False)
    arguments = "t.csv", "--min-cycle", 0.22, "--max-cycle", 0.58, *options
    assert cli("solve", *arguments, "--json", "-o", "p.svg").json["cost"] == pytest.approx(15_220.25, abs=0.01)
    assert cli("export", *arguments, "-o", "m.lp").code == 0
    assert "every cycle costs the same" in cli("solve", "t.csv", *options).err


@pytest.mark.parametrize("method", ["ipopt", "bonmin", "highs", "scip"])
def test_a_time_limit_may_be_any_number(method):
    assert optfpr.solve(problem("five_products", shipments=np.int64(3)), method, np.int64(60)).status == "optimal"


def test_a_seed_repeats_its_search_and_another_changes_it(monkeypatch):
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 1)
    stated = problem("bomberger", policy="continuous", vary_lots=True, max_runs=40)
    default, zero, other = (optfpr.solve(stated, **seed).cost for seed in ({}, {"seed": 0}, {"seed": 1}))
    assert default == zero != other
    with pytest.raises(optfpr.InputError, match="--seed must be a whole number"):
        optfpr.solve(stated, seed=-1)
