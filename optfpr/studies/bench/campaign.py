"""Runs jobs, each in a process of its own, on any executor: threads here, or a Dask cluster."""

import datetime
import math
import os
import pickle
import platform
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from optfpr.domain.errors import InfeasibleError, InputError
from optfpr.domain.problem import Problem
from optfpr.planning.solve import check_time_limit, solve
from optfpr.solvers.methods import METHODS
from optfpr.studies.bench.job import Claim, Job, Reference
from optfpr.studies.bench.suites import Instance
from optfpr.studies.bench.verdict import judge
from optfpr.studies.bench.worker import OURS
from optfpr.version import __version__

_LIBRARIES = ("numpy", "pyomo", "casadi", "cyipopt-wheels", "cyipopt", "highspy", "pyscipopt")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_stopping = threading.Event()


@contextmanager
def executor_for(workers: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        pool = ThreadPoolExecutor(workers)
        try:
            yield pool
        finally:
            _stopping.set()
            pool.shutdown(cancel_futures=True)
            _stopping.clear()
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs the extra optfpr[dask]: pip install "dask[distributed]"') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def jobs_for(
    instances: Sequence[Instance], methods: Sequence[str], time_limit: float, imports: tuple[str, ...], local: bool
) -> list[Job]:
    """Every method on every instance, once. With `local`, a solver that this machine lacks is an error at once."""
    check_time_limit(time_limit)
    if local and (others := [method for method in methods if method not in OURS]):
        from optfpr.studies.bench import peers

        peers.load(imports)
        for method in others:
            peers.solver_named(method)
    jobs = (
        Job(name, problem, method, time_limit, imports) for name, problem in instances for method in methods or METHODS
    )
    return list({job.key: job for job in jobs}.values())


def run_all(jobs: Sequence[Job], executor: Executor) -> Iterator[dict[str, Any]]:
    """Yields each job's row as it finishes."""
    problems = {id(job.problem): job.problem for job in jobs}
    references = {key: reference_for(problem) for key, problem in problems.items()}
    for future in as_completed([executor.submit(run_job, job, references[id(job.problem)]) for job in jobs]):
        yield future.result()


def reference_for(problem: Problem) -> Reference:
    """By enumeration wherever that applies."""
    try:
        plan = solve(
            problem, "auto" if problem.outsource or problem.has_pattern or problem.chooses_order else "enumerate"
        )
    except InfeasibleError:
        return Reference(math.inf, 0.0, True)
    return Reference(plan.cost, plan.z1, plan.status == "optimal")


def run_job(job: Job, reference: Reference) -> dict[str, Any]:
    started = time.perf_counter()
    claim = _isolated(job)
    wall_seconds = time.perf_counter() - started
    verdict, answer = judge(job.problem, claim, reference), claim.answer
    return {
        "instance": job.instance,
        "products": len(job.problem.products),
        "options": job.problem.flags.replace("--", ""),
        "method": job.method,
        "time_limit": job.time_limit,
        "verdict": verdict.verdict,
        "status": claim.status,
        "claimed_cost": answer and answer.cost,
        "lower_bound": answer and answer.lower_bound,
        "cost": verdict.cost,
        "reference_cost": reference.cost,
        "reference_proved": reference.proved,
        "error": verdict.error,
        "build_seconds": claim.build_seconds,
        "solve_seconds": claim.solve_seconds,
        "wall_seconds": wall_seconds,
        "message": " ".join((verdict.detail or claim.message).split())[:300],
        "solver_version": claim.solver_version,
        **machine(),
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "key": job.key,
    }


def _isolated(job: Job) -> Claim:
    with tempfile.TemporaryDirectory(prefix="optfpr-", ignore_cleanup_errors=True) as folder:
        job_file, claim_file, log_file = (Path(folder, name) for name in ("job", "claim", "log"))
        job_file.write_bytes(pickle.dumps(job))
        command = [sys.executable, "-m", "optfpr.studies.bench.worker", str(job_file), str(claim_file)]
        with log_file.open("wb") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = subprocess.Popen(command, env=_ONE_THREAD | os.environ, start_new_session=True, **streams)
        deadline = time.monotonic() + job.hard_limit
        try:
            while process.poll() is None and time.monotonic() < deadline and not _stopping.is_set():
                time.sleep(0.02)
            hung = process.poll() is None
        finally:
            with suppress(OSError):  # the whole group, as a solver may be a process of its own
                os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
            process.wait()
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            claim: Claim = pickle.loads(claim_file.read_bytes())
            return claim
        if hung:
            return Claim("timeout", message=f"killed after {job.hard_limit:.0f} s")
        last_words = log_file.read_bytes()[-200:].decode(errors="replace")
        return Claim("crashed", message=f"exit code {process.returncode} {last_words}")


@cache
def machine() -> dict[str, Any]:
    """The software and hardware of the machine that a job runs on."""
    versions = [f"optfpr {__version__}", f"python {platform.python_version()}"]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    processor, memory = platform.machine(), None
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]  # type: ignore[index]
    with suppress(AttributeError, ValueError, OSError):
        memory = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30, 1)
    system = f"{platform.system()} {platform.machine()}"
    return {
        "versions": ", ".join(versions),
        "system": system,
        "cpu": processor,
        "cores": os.cpu_count(),
        "memory_gib": memory,
    }
