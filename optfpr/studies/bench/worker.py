"""The process of one run. It reads a pickled `Job` from one file and writes its unchecked `Claim` to another."""

import math
import pickle
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from optfpr.domain.errors import InfeasibleError, InputError
from optfpr.solvers.methods import METHODS
from optfpr.solvers.plant_answer import PlantAnswer
from optfpr.solvers.task import Answer, Budget, NoPlan, OutOfTime, Task
from optfpr.studies.bench.job import Claim, Job
from optfpr.wheel.choice import choose, holds_order
from optfpr.wheel.solve import solve_wheel

OURS = ("auto", *METHODS)


def attempt(job: Job) -> Claim:
    """Run one method on one problem. The clock starts once the solver is loaded."""
    task = Task(job.problem)
    try:
        run, version = _runner(job, task)
    except InputError as error:
        return Claim("unsupported", message=str(error))
    budget = Budget(float(job.time_limit))
    claim = _claim(run, budget)
    seconds = time.perf_counter() - budget.started
    building = task.build_time.seconds
    return replace(claim, build_seconds=building, solve_seconds=seconds - building, solver_version=version)


def _runner(job: Job, task: Task) -> tuple[Callable[[Budget], Answer | PlantAnswer], str]:
    """Return what solves the task within a budget, and the solver's version if it is not one of ours."""
    if job.problem.all_machines and job.method in OURS:
        from optfpr.studies.bench.plants import plant_runner

        return plant_runner(job.method, task), ""
    if holds_order(job.problem):
        raise InputError("With --outsource or --reliability, no single method chooses the order too.")
    if job.method in OURS:  # a method is judged by its own plan, so the closed form does not stand in for it
        return partial(solve_wheel, task, method=choose(job.method, task), fall_back=False), ""
    from optfpr.studies.bench.peers import Peer

    peer = Peer(job)
    return lambda budget: peer.run(task.within(budget, solve_wheel)), peer.version


def _claim(run: Callable[[Budget], Answer | PlantAnswer], budget: Budget) -> Claim:
    try:
        answer = run(budget)
    except OutOfTime:
        return Claim("timeout", message="no plan within the time limit")
    except NoPlan:
        return Claim("infeasible", message="no plan fits")
    except InfeasibleError as error:
        return Claim("infeasible", message=str(error).splitlines()[0])
    except InputError as error:
        return Claim("unsupported", message=str(error))
    except Exception as error:  # whatever a solver raises is a result of the benchmark
        return Claim("error", message=f"{type(error).__name__}: {error}")
    return Claim(answer.status, answer)


def main(job_file: Path, claim_file: Path) -> None:
    job = pickle.loads(job_file.read_bytes())
    if hasattr(signal, "alarm"):  # ends a hang even if the campaign itself has been killed
        signal.alarm(math.ceil(min(job.hard_limit, 1e8)) + 5)
    claim_file.write_bytes(pickle.dumps(attempt(job)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
