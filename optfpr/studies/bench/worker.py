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
from optfpr.solvers.supervisor import supervised
from optfpr.solvers.task import Answer, NoPlan, OutOfTime, Task
from optfpr.studies.bench.job import Claim, Job
from optfpr.wheel.choice import choose
from optfpr.wheel.dispatch import may_fit
from optfpr.wheel.orders import holds_order

OURS = ("auto", *METHODS)


def attempt(job: Job) -> Claim:
    task = Task(job.problem, time_limit=float(job.time_limit))
    run: Callable[[Task], Answer]
    try:
        if holds_order(job.problem):
            raise InputError("With --outsource or --reliability, no single method chooses the order too.")
        if job.method in OURS:
            method = choose(job.method, task)
            run, version = partial(supervised, method), ""
        else:
            from optfpr.studies.bench.peers import Peer

            peer = Peer(job)
            run, version = peer.run, peer.version
    except InputError as error:
        return Claim("unsupported", message=str(error))
    task.started = time.perf_counter()
    try:
        if job.method in OURS:
            with task.building():
                if not may_fit(task.terms.limits):
                    raise NoPlan
        answer = run(task)
        claim = Claim(answer.status, answer)
    except OutOfTime:
        claim = Claim("timeout", message="no plan within the time limit")
    except NoPlan:
        claim = Claim("infeasible", message="no plan fits")
    except InfeasibleError as error:
        claim = Claim("infeasible", message=str(error).splitlines()[0])
    except InputError as error:
        claim = Claim("unsupported", message=str(error))
    except Exception as error:  # whatever a solver raises is a result of the benchmark
        claim = Claim("error", message=f"{type(error).__name__}: {error}")
    seconds = time.perf_counter() - task.started
    return replace(
        claim, build_seconds=task.build_seconds, solve_seconds=seconds - task.build_seconds, solver_version=version
    )


def main(job_file: Path, claim_file: Path) -> None:
    job = pickle.loads(job_file.read_bytes())
    if hasattr(signal, "alarm"):  # ends a hang even if the campaign itself has been killed
        signal.alarm(math.ceil(min(job.hard_limit, 1e8)) + 5)
    claim_file.write_bytes(pickle.dumps(attempt(job)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
