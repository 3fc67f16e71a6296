import gc
import json
import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, settings

from optfpr.cli.main import run
from optfpr.solvers.multiples.annealing import annealed

settings.register_profile(
    "quick", max_examples=16, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=600, derandomize=False)
settings.register_profile(
    "quick", settings.get_profile("quick"), phases=[Phase.explicit, Phase.generate]
)  # no shrinking
settings.load_profile("quick")

gc.set_threshold(50_000)  # as the command does


@pytest.fixture(autouse=True)
def in_one_process(request, monkeypatch):
    """Forking a test process takes longer than most solves. A few files of tests run the real supervisor."""
    if request.path.name not in ("test_stopping.py", "test_command.py", "test_bench.py", "test_threads.py"):
        monkeypatch.delattr(os, "fork", raising=False)
    elif request.path.name != "test_threads.py":  # pytest-xdist has a thread of its own, which only waits
        monkeypatch.setattr("optfpr.solvers.supervision.supervisor.has_other_threads", lambda: False)


@pytest.fixture(autouse=True)
def unhurried_advice(monkeypatch):
    """The trials behind advice have a few seconds each, so that what they find would depend on the machine's speed."""
    monkeypatch.setattr("optfpr.advice.pricing.TRIAL_SECONDS", 100.0)
    monkeypatch.setattr("optfpr.advice.trials.QUICK_SECONDS", 100.0)
    monkeypatch.setattr("optfpr.advice.plant_remedies.TRIAL_SECONDS", 100.0)
    monkeypatch.setattr("optfpr.assigning.wheels.SECONDS_FOR_ONE", 100.0)


@pytest.fixture(autouse=True)
def little_effort(request, monkeypatch):
    """Heuristics and simulations take all their steps, but briefly, unless a test asks for `full_effort`."""
    if "full_effort" in request.fixturenames:
        return

    def briefly_annealed(options, nodes, sweeps, *rest):
        return annealed(options, nodes, sweeps // 15, *rest)

    monkeypatch.setattr("optfpr.solvers.multiples.branching.annealed", briefly_annealed)
    monkeypatch.setattr("optfpr.solvers.multiples.annealing.CHAINS", 16)
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 20_000)
    monkeypatch.setattr("optfpr.solvers.varying.annealing.ROUNDS", 5)
    monkeypatch.setattr("optfpr.assigning.search.KICKS", 1)
    monkeypatch.setattr("optfpr.assigning.search.MOST_NODES", 6)
    monkeypatch.setattr("optfpr.protection.search.FINAL_LOTS", 40_000)
    monkeypatch.setattr("optfpr.protection.search.FINAL_REPEATS", 8_000)


@pytest.fixture
def full_effort():
    """Lets every search run as long as it does for a user. Reference values and the manual's figures need that."""


@pytest.fixture
def without_remedies(monkeypatch):
    """Spares a test that only asks whether a plan exists the search for remedies, which takes many solves."""
    monkeypatch.setattr("optfpr.advice.infeasibility.remedies_for", lambda *arguments, **options: ())


@pytest.fixture
def blank_charts(monkeypatch):
    """Charts are still built, but saved without their axes. Matplotlib's rendering takes most of a report's time."""
    from optfpr.reports.charts.figures import ReportFigure

    savefig = ReportFigure.savefig

    def save_blank(figure, *arguments, **options):
        savefig(ReportFigure(figsize=figure.get_size_inches()), *arguments, **options)

    monkeypatch.setattr(ReportFigure, "savefig", save_blank)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def call(*arguments):
        capfd.readouterr()
        return Outcome(run([str(argument) for argument in arguments]), *capfd.readouterr())

    return call
