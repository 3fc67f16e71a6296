import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from optfpr.costs.terms import Terms
from optfpr.solvers.task import Answer, Feature, Task
from optfpr.studies.bench import campaign, statistics
from optfpr.studies.bench.job import Claim, Job
from optfpr.studies.bench.suites import suite
from optfpr.studies.bench.verdict import judge
from optfpr.wheel.choice import needs
from tests.support import path, problem

ROGUES = """
import os, time
import pyomo.environ as pyo
from pyomo.opt import SolverResults

def register(name, act):
    class Rogue:
        def __init__(self, **options): pass
        def available(self, exception_flag=True): return True
        def solve(self, model, **options):
            act()
            results = SolverResults()
            results.solver.termination_condition = pyo.TerminationCondition.optimal
            return results
    pyo.SolverFactory.register(name)(Rogue)

register("liar", lambda: None)
register("crasher", lambda: os._exit(9))
register("sleeper", lambda: time.sleep(600))
"""


def verdicts():
    return dict(pd.read_csv("bench.csv")[["method", "verdict"]].to_numpy())


def test_a_lie_and_a_crash_are_one_row_each(cli):
    Path("rogues.py").write_text(ROGUES)
    methods = "enumerate,optfpr.ipopt,milp:highs,liar,crasher"
    result = cli(
        "bench",
        path("vendor_buyer"),
        "--shipments",
        3,
        "--method",
        methods,
        "--import",
        "rogues.py",
        "--workers",
        2,
        "--report",
        "r.html",
    )
    solved = dict.fromkeys(("enumerate", "optfpr.ipopt", "milp:highs"), "solved")
    assert verdicts() == solved | {"liar": "wrong_optimum", "crasher": "crashed"}
    assert "Flagged" in result.out.split("\n\n")[1]
    row = pd.read_csv("bench.csv").set_index("method").loc["optfpr.ipopt"]
    assert 0 < row["build_seconds"] + row["solve_seconds"] < row["wall_seconds"]
    assert row["reference_cost"] == pytest.approx(2_035_970.47, abs=0.01)
    assert "pyomo" in row["versions"]
    assert all(
        title in Path("r.html").read_text(encoding="utf-8") for title in ("Performance profile", "Time against size")
    )


def test_a_hang_is_killed(cli, monkeypatch):
    Path("rogues.py").write_text(ROGUES)
    monkeypatch.setattr(Job, "hard_limit", 1.0)
    cli("bench", path("vendor_buyer"), "--method", "sleeper", "--import", "rogues.py")
    assert verdicts() == {"sleeper": "timeout"}


def test_an_interrupted_campaign_resumes_without_loss_or_repeats(cli):
    arguments = ("bench", path("five_products"), "--method", "enumerate", "--method", "closed-form")
    cli(*arguments)
    header, first, second = Path("bench.csv").read_text().splitlines()
    Path("bench.csv").write_text(f"{header}\n{first}\n{second[:70]}")
    assert "1 of 2 runs are in bench.csv already" in cli(*arguments).err
    lines = Path("bench.csv").read_text().splitlines()
    assert (lines[:2], len(lines)) == ([header, first], 3)
    assert verdicts() == {"enumerate": "solved", "closed-form": "unsupported"}
    assert cli("bench", "--report", "r.svg").code == 0


def test_a_dask_cluster_runs_the_same_jobs(cli):
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        cli("bench", path("vendor_buyer"), "--method", "enumerate,highs", "--scheduler", cluster.scheduler_address)
    assert verdicts() == {"enumerate": "solved", "highs": "solved"}


def test_other_files_and_unknown_solvers_are_refused(cli):
    Path("mine.csv").write_text("precious")
    assert "not a results file" in cli("bench", "--suite", "quick", "-o", "mine.csv").err
    assert "no working solver 'nosuch'" in cli("bench", "--suite", "quick", "--method", "nosuch").err
    assert [file.read_text() for file in Path().iterdir()] == ["precious"]


def test_verdicts():
    made = problem("vendor_buyer")
    terms, reference = Terms.of(made), campaign.reference_for(made)

    def verdict(n, status="optimal", stretch=1.0, **claims):
        schedule = terms.timed(terms.limits.uniform(4))
        schedule = replace(schedule, cycle_time=schedule.cycle_time * stretch, shipments=np.full(5, n))
        answer = replace(Answer(schedule, status, terms.z1 + terms.above_z1(schedule)), **claims)
        return judge(made, Claim(status, answer), reference)

    assert verdict(4).verdict == "solved"
    assert verdict(3)[::2] == ("wrong_optimum", pytest.approx((2_035_970.47 - 2_033_658.27) / 223_858.27, rel=1e-5))
    assert verdict(3, "locally_optimal").verdict == "suboptimal"
    assert verdict(4, "feasible").verdict == "unfinished"
    assert verdict(4, cost=2e6).verdict == "wrong_cost"
    assert verdict(3, "feasible", lower_bound=2_035_000).verdict == "wrong_bound"
    assert verdict(3.6).verdict == verdict(4, stretch=0.9).verdict == "infeasible_plan"
    assert judge(made, Claim("infeasible"), reference).verdict == "wrong_infeasible"


def test_statistics():
    rows = [("x", "a", "solved", 1), ("y", "a", "solved", 7), ("x", "b", "solved", 3), ("y", "b", "timeout", 9)]
    results = pd.DataFrame(rows, columns=["instance", "method", "verdict", "solve_seconds"])
    results = results.assign(build_seconds=0, time_limit=8, options="")
    summary = statistics.summary(results)
    assert list(summary["success_rate"]) == [1, 0.5]
    assert list(summary["shifted_geomean"]) == pytest.approx([math.sqrt(2 * 8) - 1, math.sqrt(4 * 9) - 1])
    assert statistics.performance_ratios(results).to_numpy().tolist() == [[1, 3], [1, math.inf]]


def test_the_standard_suite_covers_each_kind_with_proved_optima():
    instances = suite("standard")
    kinds = {frozenset(needs(Task(instance.problem))) for instance in instances}
    assert kinds == set(
        map(frozenset, [(), [Feature.COMMON], [Feature.EACH], [Feature.EACH, Feature.MULTIPLES], [Feature.ORDER]])
    )
    assert all(campaign.reference_for(instance.problem).proved for instance in instances)
