import gc
import json
import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, settings

from optfpr.cli.main import run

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
