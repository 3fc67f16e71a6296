"""In a program with several threads, a solve ends in time, heeds Ctrl-C, and leaves the process as it found it."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import optfpr
from optfpr.solvers.methods import METHODS
from tests.support import ROOT, path, problem

BESIDE_BLAS = """
import sys, threading, numpy, optfpr

def multiply():
    while True:
        numpy.ones((600, 600)) @ numpy.ones((600, 600))

threading.Thread(target=multiply, daemon=True).start()
stated = optfpr.Problem(optfpr.read_products(sys.argv[1]), shipments=3)
print(*{round(optfpr.solve(stated, "ipopt").cost) for _ in range(5)}, flush=True)
import os; os._exit(0)
"""
DEAF_IN_A_POOL = """
import dataclasses, pathlib, sys, time, optfpr
from concurrent.futures import ThreadPoolExecutor
from optfpr.solvers.methods import METHODS

def for_ever(task):
    pathlib.Path(f"busy{task.problem.shipments}").touch()
    time.sleep(3600)

METHODS["highs"] = dataclasses.replace(METHODS["highs"], run=for_ever, load=time.time)
with ThreadPoolExecutor() as pool:
    list(pool.map(lambda n: optfpr.solve(optfpr.Problem(optfpr.generate(2), shipments=n), "highs", 3000), (1, 2)))
"""


def in_threads(function, arguments):
    with ThreadPoolExecutor(len(arguments)) as pool:
        return list(pool.map(function, arguments))


def test_a_solve_returns_beside_a_thread_inside_blas():
    command, environment = [sys.executable, "-c", BESIDE_BLAS, path("five_products")], {"OPENBLAS_NUM_THREADS": "2"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=100)
    assert done.stdout.split() == ["1981324"]


def test_threads_solve_changed_models_and_functions_of_their_own():
    def solved(most):
        model = optfpr.build_model(
            problem(
                "five_products",
                policy=lambda data, cycle, n: [optfpr.Shipment(cycle.end, cycle.good_units)],
                shipments=1,
            )
        )
        model.small = pyo.Constraint(model.products, rule=lambda m, p: m.lot_size[p] <= most)
        return optfpr.solve(model).products["lot_size"].max(), pyo.value(model.lot_size["P5"])

    assert in_threads(solved, [1000, 1200]) == [pytest.approx((1000, 1000)), pytest.approx((1200, 1200))]


def test_a_solver_that_never_returns_is_cut_off_in_a_thread(monkeypatch):
    monkeypatch.setitem(METHODS, "highs", replace(METHODS["highs"], run=lambda task: time.sleep(3600)))
    (plan,) = in_threads(lambda stated: optfpr.solve(stated, "highs", 0.5), [problem("vendor_buyer")])
    assert (plan.status, "time limit of 0.5 s" in plan.stopped) == ("feasible", True)


def test_a_model_that_cannot_be_pickled_is_solved_in_the_program():
    model = optfpr.build_model(problem("five_products", shipments=3))
    model.short = pyo.Constraint(expr=model.cycle_time <= 0.5)
    model.guard = threading.Lock()
    assert in_threads(optfpr.solve, [model])[0].cycle_time == pytest.approx(0.5)


def test_ctrl_c_ends_the_solves_of_every_thread(tmp_path):
    command = [sys.executable, "-c", DEAF_IN_A_POOL]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True) as program:
        try:
            while len(list(tmp_path.glob("busy*"))) < 2 and program.poll() is None:
                time.sleep(0.05)
            os.killpg(program.pid, signal.SIGINT)
            assert b"KeyboardInterrupt" in program.communicate(timeout=60)[1]
        finally:
            program.kill()


def test_variants_in_threads_leave_the_process_as_it_was():
    def state():
        return sys.stdout, logging.getLogger("pyomo").level, list(sys.path), list(sys.argv)

    def solved(n):
        return optfpr.solve(problem("vendor_buyer", variant=ROOT / "models" / "growing_shipments.py", shipments=n)).cost

    before, interval = state(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        costs = in_threads(solved, [2, 3, 4, 5] * 2)
    finally:
        sys.setswitchinterval(interval)
    assert (state(), costs[:4]) == (before, costs[4:])
