"""Runs a method in a fork of this process, which must have no other thread."""

import ctypes
import gc
import os
import signal
import sys
import threading
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn

from optfpr.solvers.supervision.messages import listen, run_and_report
from optfpr.solvers.task import Answer, Method, Task

_PR_SET_PDEATHSIG = 1


def run_forked(method: Method, task: Task) -> Answer:
    """Return the child's answer. The child is killed however this ends."""
    receiver, sender = Pipe(duplex=False)
    _flush_streams()
    child_pid = 0
    # The child keeps Ctrl-C blocked, so no solver can take it for a request to return its plan.
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # about the idle threads of BLAS and of solvers
                child_pid = os.fork()
            if child_pid == 0:
                receiver.close()
                _run_as_child(method, task, sender)
        finally:
            sender.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)
        return listen(task, receiver).result(method)
    finally:
        receiver.close()
        if child_pid:
            with suppress(ProcessLookupError, ChildProcessError):  # the caller may have its children reaped for it
                os.kill(child_pid, signal.SIGKILL)
                os.waitpid(child_pid, 0)


def _flush_streams() -> None:
    """Write out what is buffered, so that the child does not inherit a copy of it."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


def _run_as_child(method: Method, task: Task, sender: Connection) -> NoReturn:
    try:
        _prepare_child()
        run_and_report(method, task, sender)
    finally:
        os._exit(0)


def _prepare_child() -> None:
    """Tie this process's life to its parent's, and make what it has inherited safe and cheap to use."""
    if sys.platform == "linux":  # end with the parent, even if that is killed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if highspy := sys.modules.get("highspy"):  # threads that an earlier solve started do not exist here
        highspy.Highs.resetGlobalScheduler(False)
    if pyomo_state := sys.modules.get("pyomo.common.dependencies"):
        # Pyomo's lock is one for all forks. A child killed while it holds that would hold up every later solve.
        vars(pyomo_state)["capture_output_lock"] = threading.Lock()
    gc.freeze()  # collecting the parent's objects would copy every page that holds one
