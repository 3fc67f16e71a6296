"""Chooses where a method runs.

A fork costs next to nothing, and is what the command uses. But it is safe only in a process with one thread: beside a
thread that is inside BLAS, `os.fork` itself hangs. So a notebook or a web server sends its tasks to worker processes.
"""

import os
import sys
import threading

from optfpr.solvers.interrupts import interruptible
from optfpr.solvers.supervision import messages, workers
from optfpr.solvers.supervision.forking import run_forked
from optfpr.solvers.task import Answer, Method, Task

_SOLVER_IN_THIS_PROCESS = threading.RLock()  # a solver takes over the process's output, so only one may run in it


def has_other_threads() -> bool:
    """Tell whether any other thread runs Python code, however it was started."""
    return len(sys._current_frames()) > 1


def _can_supervise() -> bool:
    """A method's sub-solves are supervised along with it. Without `fork`, as on Windows, nothing is."""
    return hasattr(os, "fork") and not messages.is_supervised()


def load(method: Method) -> None:
    """Import a method's solver in the process that will run it."""
    if method.load is None:
        return
    if not (_can_supervise() and has_other_threads() and workers.reserve(method)):
        method.load()


def supervised(method: Method, task: Task) -> Answer:
    """Run the method on the task, and be back in time.

    Where it has to run in this process, only its solver's own clock limits it.
    """
    if method.load is None:  # it has no solver, and does not search
        with interruptible():
            return method.run(task)
    if _can_supervise() and not has_other_threads():
        method.load()  # the last thread may have ended since `load`
        return run_forked(method, task)
    if _can_supervise() and (answer := workers.run_in_worker(method, task)) is not None:
        return answer
    with _SOLVER_IN_THIS_PROCESS, interruptible():
        method.load()
        return method.run(task)
