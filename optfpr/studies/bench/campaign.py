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
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from optfpr.domain.errors import InfeasibleError, InputError
from optfpr.domain.problem import Problem
from optfpr.planning.solve import check_time_limit, solve, solve_plant
from optfpr.solvers.methods import METHODS
from optfpr.studies.bench.job import Claim, Job, Reference
from optfpr.studies.bench.plants import PLANT_METHODS
from optfpr.studies.bench.suites import Instance
from optfpr.studies.bench.verdict import judge
from optfpr.studies.bench.worker import OURS
from optfpr.version import __version__

_LIBRARIES = ("numpy", "pyomo", "casadi", "cyipopt-wheels", "cyipopt", "highspy", "pyscipopt")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_stopping = threading.Event()  # tells the local threads to kill their jobs


def executor_for(workers: int, scheduler: str | None) -> AbstractContextManager[Executor]:
    """Open an executor: the Dask cluster at the scheduler's address, or else so many threads here."""
    if scheduler is None:
        return _local_threads(workers)
    return _dask_cluster(scheduler)


@contextmanager
def _local_threads(workers: int) -> Iterator[Executor]:
    """Yield a pool of threads. On the way out, waiting jobs are cancelled and running ones are killed."""
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool
    finally:
        _stopping.set()
        pool.shutdown(cancel_futures=True)
        _stopping.clear()


@contextmanager
def _dask_cluster(scheduler: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler, and yield its executor."""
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
    """Return one job for each method on each instance. Without `methods`, all the built-in ones are run.

    With `local`, a solver that this computer lacks is an error at once.
    """
    check_time_limit(time_limit)
    other_solvers = [method for method in methods if method not in OURS]
    if local and other_solvers:
        from optfpr.studies.bench import peers

        peers.load(imports)
        for method in other_solvers:
            peers.solver_named(method)  # raises if it does not work
    jobs_by_key = {}  # so that an instance which is given twice runs once
    for name, problem in instances:
        for method in methods or (PLANT_METHODS if problem.all_machines else METHODS):
            job = Job(name, problem, method, time_limit, imports)
            jobs_by_key[job.key] = job
    return list(jobs_by_key.values())


def run_all(jobs: Sequence[Job], executor: Executor) -> Iterator[dict[str, Any]]:
    """Yield each job's row of results as it finishes. Each problem's reference is found once, before any job starts."""
    problems_by_id = {id(job.problem): job.problem for job in jobs}
    references = {problem_id: reference_for(problem) for problem_id, problem in problems_by_id.items()}
    futures = [executor.submit(run_job, job, references[id(job.problem)]) for job in jobs]
    for future in as_completed(futures):
        yield future.result()


def reference_for(problem: Problem) -> Reference:
    """Solve a problem for the answer that claims are judged by. That is by enumeration wherever it applies."""
    needs_search = problem.outsource or problem.has_pattern or problem.chooses_order or problem.has_open_choices
    try:
        plan = solve_plant(problem) if problem.all_machines else solve(problem, "auto" if needs_search else "enumerate")
    except InfeasibleError:
        return Reference(cost=math.inf, z1=0.0, proved=True)
    return Reference(plan.cost, plan.z1, proved=plan.status == "optimal")


def run_job(job: Job, reference: Reference) -> dict[str, Any]:
    """Run one job, judge its claim, and return its row of the results."""
    started = time.perf_counter()
    claim = _run_in_own_process(job)
    wall_seconds = time.perf_counter() - started
    verdict = judge(job.problem, claim, reference)
    answer = claim.answer
    message_in_one_line = " ".join((verdict.detail or claim.message).split())
    return {
        "instance": job.instance,
        "products": len(job.problem.products),
        "options": job.problem.flags.replace("--", ""),
        "method": job.method,
        "time_limit": job.time_limit,
        "verdict": verdict.verdict,
        "status": claim.status,
        "claimed_cost": None if answer is None else answer.cost,
        "lower_bound": None if answer is None else answer.lower_bound,
        "cost": verdict.cost,
        "reference_cost": reference.cost,
        "reference_proved": reference.proved,
        "error": verdict.error,
        "build_seconds": claim.build_seconds,
        "solve_seconds": claim.solve_seconds,
        "wall_seconds": wall_seconds,
        "message": message_in_one_line[:300],
        "solver_version": claim.solver_version,
        **machine(),
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "key": job.key,
    }


def _run_in_own_process(job: Job) -> Claim:
    """Run a job in a new process, on one thread. A hang or a crash becomes a claim that says so."""
    with tempfile.TemporaryDirectory(prefix="optfpr-", ignore_cleanup_errors=True) as folder:
        job_file = Path(folder, "job")
        claim_file = Path(folder, "claim")
        log_file = Path(folder, "log")
        job_file.write_bytes(pickle.dumps(job))
        with log_file.open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "optfpr.studies.bench.worker", str(job_file), str(claim_file)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=_ONE_THREAD | os.environ,
                start_new_session=True,
            )
        try:
            ended_in_time = _wait_for(process, job.hard_limit)
        finally:
            _kill_group(process)

        with suppress(OSError, EOFError, pickle.UnpicklingError):  # a claim counts even if the process then hung
            claim: Claim = pickle.loads(claim_file.read_bytes())
            return claim
        if not ended_in_time:
            return Claim("timeout", message=f"killed after {job.hard_limit:.0f} s")
        end_of_log = log_file.read_bytes()[-200:].decode(errors="replace")
        return Claim("crashed", message=f"exit code {process.returncode} {end_of_log}")


def _wait_for(process: subprocess.Popen[bytes], seconds: float) -> bool:
    """Wait until a process ends, the time is up or the campaign stops. Return whether the process has ended."""
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline and not _stopping.is_set():
        time.sleep(0.02)
    return process.poll() is not None


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    """End a process with its whole group, as a solver may be a process of its own."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


@cache
def machine() -> dict[str, Any]:
    """Describe the software and the hardware of the computer that this process runs on."""
    versions = [f"optfpr {__version__}", f"python {platform.python_version()}"]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    return {
        "versions": ", ".join(versions),
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": _processor_name(),
        "cores": os.cpu_count(),
        "memory_gib": _memory_gib(),
    }


def _processor_name() -> str:
    """Return the processor's model where Linux states it, and otherwise its architecture."""
    with suppress(OSError):
        match = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        if match:
            return match[1]
    return platform.machine()


def _memory_gib() -> float | None:
    """Return the size of the physical memory, or None on a system that does not say."""
    try:
        return round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30, 1)
    except (AttributeError, ValueError, OSError):
        return None
