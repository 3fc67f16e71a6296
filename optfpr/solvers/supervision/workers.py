"""Runs a method in a worker process, for a program that has several threads and so cannot fork.

A worker is a new Python, which takes a second or two to import the solvers. So it is kept for the next solve, unless it
had to be killed. A task travels to it by cloudpickle, which also takes the functions that a notebook defines.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple

from optfpr.limits.registry import CYCLE_LIMITS, LOT_LIMITS
from optfpr.solvers.supervision.messages import LONGEST_WAIT, last_moment, listen, run_and_report
from optfpr.solvers.task import Answer, Budget, Method, Stop, Task

MOST_IDLE = 4  # workers that are kept
_START = "import sys; from optfpr.solvers.supervision.workers import serve; serve(int(sys.argv[1]))"


class WorkOrder(NamedTuple):
    """What a worker is sent. Without a task, it only imports the method's solver."""

    method: Method
    task: Task | None
    limits: tuple[list[Any], list[Any]]  # as registered in the program, which may have added its own


class Worker:
    """One process, and the connection to it. The process ends when this object does."""

    def __init__(self) -> None:
        self.connection, far_end = Pipe()
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, str(far_end.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                env=environment,
            )
        self.owner = os.getpid()
        self.kill = weakref.finalize(self, _kill, self._process, self.connection, self.owner)

    @property
    def is_usable(self) -> bool:
        """Whether it is alive, and is this process's own: a fork of the program inherits the objects too."""
        return self.owner == os.getpid() and self._process.poll() is None

    def accepts(self, job: bytes, until: float = math.inf) -> bool:
        """Send a job, and tell whether the worker could unpack it by then."""
        try:
            self.connection.send((os.getcwd(), sys.path, job))
            while not self.connection.poll(LONGEST_WAIT):
                if time.perf_counter() > until:
                    return False
            return bool(self.connection.recv())
        except (EOFError, OSError):
            self.raise_if_interrupted()
            return False

    def raise_if_interrupted(self) -> None:
        """Ctrl-C goes to the workers as well. It ends a busy one, and with it the solve in whichever thread waits."""
        with suppress(subprocess.TimeoutExpired):
            if self._process.wait(LONGEST_WAIT) == -signal.SIGINT:
                raise KeyboardInterrupt


def _kill(process: "subprocess.Popen[bytes]", connection: Connection, owner: int) -> None:
    connection.close()
    if owner == os.getpid():
        process.kill()
        process.wait()


_idle: list[Worker] = []
_reserved = threading.local()  # `worker` is the one that has loaded the solver for this thread's next solve


def _take() -> Worker:
    """Return this thread's reserved worker, or else an idle one, or else a new one."""
    worker = vars(_reserved).pop("worker", None)
    with suppress(IndexError):
        while worker is None or not worker.is_usable:
            worker = _idle.pop()
        return worker
    return Worker()


def _packed(method: Method, task: Task | None) -> bytes | None:
    """Return a job as bytes, or None if it holds something that cannot leave this process, such as an open file."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(WorkOrder(method, task, (CYCLE_LIMITS, LOT_LIMITS))))
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError):
        return None


def reserve(method: Method) -> bool:
    """Have a worker import the method's solver for this thread's next solve. Tell whether that worked."""
    job = _packed(method, None)
    try:
        worker = _take()
    except OSError:  # no process can be started here
        return False
    if job is None or not worker.accepts(job):
        return False
    _reserved.worker = worker
    return True


def run_in_worker(method: Method, task: Task) -> Answer | None:
    """Return a worker's answer, or None if no worker can take the task."""
    bare_budget = replace(task.budget, progress=Budget().progress)
    job = _packed(method, Task(task.problem, task.model, task.changes).within(bare_budget, task.solve_wheel))
    if job is None:
        return None
    try:
        worker = _take()
    except OSError:
        return None
    can_be_kept = False
    try:
        if not worker.accepts(job, until=last_moment(task.budget)):
            return None
        ending = listen(task, worker.connection)
        if ending.stop is Stop.CRASH:
            worker.raise_if_interrupted()
        can_be_kept = ending.stop is None and len(_idle) < MOST_IDLE
        return ending.result(method)
    finally:
        if can_be_kept:
            _idle.append(worker)
        else:
            worker.kill()


def serve(descriptor: int) -> None:
    """Do one job after another, in the worker, until the program closes the connection or ends."""
    connection = Connection(descriptor)
    with suppress(EOFError, OSError):
        while True:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.alarm(0)
            folder, sys.path[:], packed = connection.recv()
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            job = _unpacked(folder, packed)
            connection.send(job is not None)
            if job is not None and job.task is not None:
                # If the program is killed, nobody else would end a solver that hangs.
                signal.alarm(5 + math.ceil(min(max(last_moment(job.task.budget) - time.perf_counter(), 0), 1e8)))
                run_and_report(job.method, job.task, connection)


def _unpacked(folder: str, packed: bytes) -> WorkOrder | None:
    """Return the job with its solver imported, or None if that takes something which only the program has."""
    try:
        os.chdir(folder)
        job: WorkOrder = pickle.loads(packed)
        if job.method.load is not None:
            job.method.load()
    except Exception:
        return None
    CYCLE_LIMITS[:], LOT_LIMITS[:] = job.limits
    return job
