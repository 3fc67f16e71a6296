"""Timing of functions and of whole processes."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

OPTFPR = [sys.executable, "-m", "optfpr"]


class Result(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool = True


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of resident memory


def seconds(*functions: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median time of each function. They take turns, so that a busy moment slows them alike."""

    def once(function: Callable[[], object]) -> float:
        started = time.perf_counter()
        function()
        return time.perf_counter() - started

    rounds = [[once(function) for function in functions] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def processes(*commands: Sequence[str], repeats: int = 5) -> list[Usage]:
    """The median time and memory of each command, again in turns. All get one BLAS thread, as optfpr does.

    They keep their bytecode, as an installed package does.
    """
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}

    def once(command: Sequence[str]) -> Usage:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment) as child:
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise subprocess.CalledProcessError(status, command)
        return Usage(time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))

    rounds = [[once(command) for command in commands] for _ in range(repeats)]
    return [Usage(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]


def solved(products: Any, time_limit: float | None = None, **options: Any) -> tuple[Any, float, str]:
    """The plan, its seconds, and both in words."""
    import optfpr
    from optfpr.domain.wording import gap_text

    started = time.perf_counter()
    plan = optfpr.solve(optfpr.Problem(products, **options), time_limit=time_limit)
    taken = time.perf_counter() - started
    return plan, taken, f"{'proved' if plan.status == 'optimal' else f'gap {gap_text(plan.gap or 0)}'} in {taken:.1f} s"
