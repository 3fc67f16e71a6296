import numpy as np
import pytest

import optfpr
from optfpr.solvers.multiples.branching import MultiplesSearch
from optfpr.solvers.multiples.reshuffling import reshuffled
from optfpr.solvers.task import Task
from tests import oracle
from tests.support import POLICIES, frame, problem, random_table


@pytest.mark.parametrize("policy", POLICIES)
def test_every_single_cycle_holds_its_runs_exactly_k_cycles_apart(policy):
    counts = {} if policy == "continuous" else {"shipments": "each"}
    plan = optfpr.solve(optfpr.Problem(optfpr.generate(8, 2, spread=60), policy=policy, max_multiple=8, **counts))
    runs, cycle = plan.runs, plan.cycle_time
    assert plan.products["multiple"].max() > 1
    assert plan.cost < plan.common_cycle_cost
    assert plan.any_schedule_bound <= plan.lower_bound <= plan.cost
    assert np.all(runs["start"].to_numpy()[1:] >= runs["end"].to_numpy()[:-1] - 1e-9)
    assert np.all(runs["end"] <= (runs["cycle"] + 1) * cycle + 1e-9)
    for position, own in runs.groupby(level=0):
        k = plan.products["multiple"][position]
        assert len(own) == plan.products["multiple"].max() // k
        assert np.diff(own["start"]) == pytest.approx(k * cycle)


def test_multiples_can_fit_where_no_common_cycle_does():
    table = random_table(1, 3).assign(
        setup_time=0.1, production_rate=lambda t: t.demand * 20, defect_max=0, defect_mode=0
    )
    options = {"policy": "continuous", "max_cycle": 0.3}
    with pytest.raises(optfpr.InfeasibleError):
        optfpr.solve(problem(table, **options))
    plan = optfpr.solve(problem(table, max_multiple=2, **options))
    assert plan.cost == pytest.approx(oracle.brute_force(table, max_multiple=2, **options))
    assert plan.saving is None


@pytest.mark.parametrize(
    "limits", [{}, {"capacity": False}, {"max_load": 0.75}, {"min_cycle": 0.3}, {"max_cycle": 0.3}]
)
@pytest.mark.parametrize("trucks", [False, True])
def test_reshuffling_alone_gets_from_the_common_cycle_to_the_optimum(limits, trucks):
    table, options = random_table(0, 4, trucks), {"shipments": 4, "max_multiple": 4, **limits}
    search = MultiplesSearch(Task(problem(table, **options)), from_best_common_cycle=True)
    random = np.random.default_rng(0)
    found = [search.best]
    for _ in range(3):
        found += reshuffled(search.options, found[-1], 100, random, lambda: True)
    costs = [search.terms.z1 + search.terms.above_z1(schedule) for schedule in found]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1] == pytest.approx(oracle.brute_force(table, **options))


def test_an_early_stop_is_never_worse_than_the_common_cycle_and_shows_progress():
    table = frame("bomberger", demand=lambda t: t.demand * 1.07)
    plan = optfpr.solve(problem(table, policy="continuous", max_multiple=32), time_limit=1e-6)
    assert plan.status == "feasible"
    assert plan.lower_bound < plan.cost <= optfpr.solve(problem(table, policy="continuous")).cost * (1 + 1e-12)
    lines = []
    optfpr.solve(problem("bomberger", policy="continuous", max_multiple=8), progress=lines.append)
    assert "gap 0.00%" in lines[-1]


def test_the_overrun_probability_is_that_of_the_worst_cycle():
    plan = optfpr.solve(optfpr.Problem(optfpr.generate(6, 1, load=0.85, spread=60), max_multiple=4))
    result = optfpr.simulate(plan, 80_000)
    assert result.overrun_share < result.worst_cycle_overrun_share - 0.02
    assert result.worst_cycle_overrun_share == pytest.approx(plan.overrun_probability, abs=0.015)


def test_extensions_are_refused_with_the_reason():
    with pytest.raises(optfpr.InputError, match="separate linear model"):
        optfpr.build_model(problem("vendor_buyer", max_multiple=2))
