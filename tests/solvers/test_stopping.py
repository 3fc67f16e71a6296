"""Every solve ends, whatever its solver does, and says why if it ends early. benchmarks/stopping.py times this."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from pyomo.common import dependencies

import optfpr
from optfpr.planning import solve as planning
from optfpr.solvers.methods import METHODS
from optfpr.solvers.nlp import engines
from tests.support import hard, path, problem

DEAF = """
import os, pathlib, signal, time
from optfpr.solvers.nlp.engines import Nlp

def extend(model, pid=pathlib.Path("pid").resolve()):
    def deaf(*arguments):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        pid.with_suffix(".tmp").write_text(str(os.getpid()))
        pid.with_suffix(".tmp").rename(pid)
        time.sleep(3600)
    Nlp.bonmin = deaf
"""


def for_ever(*arguments):
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    time.sleep(3600)


def test_bonmin_does_not_loop_at_the_upper_bound_of_n():
    plan = optfpr.solve(problem(hard("bonmin_hang"), policy="n", shipments="each"), "bonmin", 60)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(0.01067321, abs=1e-8))


@pytest.mark.parametrize("method", ["auto", "bonmin"])
def test_the_table_on_which_the_default_method_hung(method):
    plan = optfpr.solve(problem(hard("default_hang"), policy="n", shipments="each", outsource=True), method, 60)
    assert (plan.stopped, plan.cost) == (None, pytest.approx(43_074_988.20, abs=0.01))


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.load])
def test_a_solver_that_never_returns_is_cut_off(method, monkeypatch):
    monkeypatch.setitem(METHODS, method, replace(METHODS[method], run=for_ever))
    plan = optfpr.solve(problem("vendor_buyer"), method, 0.01)
    assert plan.status == "feasible"
    assert "time limit of 0.01 s" in plan.stopped
    assert plan.stopped in plan.notes


def test_a_changed_model_keeps_the_plan_found_before_bonmin_hung(monkeypatch, tmp_path):
    """The clock passes the default limit once Bonmin hangs, however long the steps before that took."""
    has_hung = tmp_path / "hung"
    real_clock = time.perf_counter

    def hang(*arguments):
        time.sleep(0.3)  # for the plan so far to reach the supervisor
        has_hung.touch()
        for_ever()

    monkeypatch.setattr(engines.Nlp, "bonmin", hang)
    monkeypatch.setattr(
        time, "perf_counter", lambda: real_clock() + 2 * planning.DEFAULT_TIME_LIMIT * has_hung.exists()
    )
    model = optfpr.build_model(problem("vendor_buyer", shipments="each"))
    model.extra_cost += 5
    plan = optfpr.solve(model)
    assert (plan.method, plan.status) == ("bonmin", "feasible")
    assert plan.cost == pytest.approx(2_025_492.37, rel=1e-3)
    assert model.cycle_time.value == pytest.approx(plan.cycle_time)


def test_a_crash_is_an_error_or_leaves_the_best_plan(monkeypatch):
    monkeypatch.setattr(engines.Nlp, "bonmin", lambda *arguments: os.kill(os.getpid(), signal.SIGKILL))
    with pytest.raises(optfpr.SolverError, match="bonmin crashed"):
        optfpr.solve(problem("vendor_buyer"), "bonmin")
    assert "bonmin crashed" in optfpr.solve(problem("vendor_buyer"), "bonmin", 60).stopped


def test_without_fork_a_method_runs_in_this_process(monkeypatch):
    monkeypatch.delattr(os, "fork")
    assert optfpr.solve(problem("vendor_buyer"), "bonmin", 60).cost == pytest.approx(2_033_658.27, abs=0.01)


def test_a_milp_that_is_too_large_says_which_limit_would_do(monkeypatch):
    monkeypatch.setattr("optfpr.solvers.multiples.branching.VARIABLES_PER_SECOND", 0.01)
    monkeypatch.setattr("optfpr.solvers.multiples.branching.MOST_PRODUCTS_FOR_HEURISTICS", 0)
    made = optfpr.Problem(optfpr.generate(150, load=0.9, tightness=1.5), policy="continuous", max_multiple=8)
    plan = optfpr.solve(made)
    assert plan.status == "feasible"
    assert "too large to build within the time limit of 60 s. --time-limit " in plan.stopped


def test_ctrl_c_ends_a_solver_that_has_taken_over_the_signal(cli):
    Path("deaf.py").write_text(DEAF)
    command = [
        sys.executable,
        "-m",
        "optfpr",
        "solve",
        path("vendor_buyer"),
        "--method",
        "bonmin",
        "--extend",
        "deaf.py",
    ]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **streams) as child:
        while not Path("pid").exists() and child.poll() is None:
            time.sleep(0.05)
        os.killpg(child.pid, signal.SIGINT)
        out, err = child.communicate(timeout=60)
    assert (child.returncode, out, err.endswith("Interrupted.\n")) == (130, "", True)
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)


def test_bonmin_ignores_an_options_file_in_the_working_folder(cli):
    Path("bonmin.opt").write_text("max_iter 0\nbonmin.node_limit 0\nbonmin.cutoff -1e9\n")
    result = cli("solve", path("vendor_buyer"), "--shipments", "each", "--method", "bonmin", "--json")
    assert (result.json["status"], result.json["cost"]) == ("optimal", pytest.approx(2_025_492.37, abs=0.01))


def test_a_child_killed_with_pyomos_lock_holds_up_no_later_solve(monkeypatch):
    def hold_the_lock(task):
        dependencies.capture_output_lock.acquire()
        for_ever()

    monkeypatch.setattr(dependencies, "capture_output_lock", multiprocessing.Lock())  # as Pyomo sets it up
    monkeypatch.setitem(METHODS, "highs", replace(METHODS["highs"], run=hold_the_lock))
    optfpr.solve(problem("vendor_buyer"), "highs", 0.01)
    assert dependencies.capture_output_lock.acquire(block=False)
