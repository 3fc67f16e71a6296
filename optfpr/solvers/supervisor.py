"""Runs a method in a forked process, which can be ended whatever its solver is doing.

Solvers look at the clock, and at Ctrl-C, only between their own steps, and a step may be long or endless. The child
sends each better plan as it finds it, so little is lost when it has to be killed.
"""

import ctypes
import gc
import io
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from optfpr.domain.errors import OptfprError, SolverError
from optfpr.solvers.interrupts import interruptible
from optfpr.solvers.task import Answer, Method, NoPlan, OutOfTime, Stop, Task

GRACE_SHARE, GRACE_SECONDS = 0.05, 0.5  # past the limit, for a solver to stop by itself and hand in its plan
_PR_SET_PDEATHSIG = 1
_is_child = False  # a method's sub-solves are supervised along with it


def supervised(method: Method, task: Task) -> Answer:
    """`method.run(task)`, back in time. Without `fork`, as on Windows, only the solver's own clock limits it."""
    if method.load is None or _is_child or not hasattr(os, "fork"):
        with interruptible():
            return method.run(task)
    receiver, sender = Pipe(duplex=False)
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    # The child keeps Ctrl-C blocked, so no solver can take it for a request to return its plan.
    child, mask = 0, signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # about other threads, which the child never uses
                child = os.fork()
            if not child:
                receiver.close()
                _work(method, task, sender)
        finally:
            sender.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return _watch(method, task, receiver)
    finally:
        receiver.close()
        if child:
            with suppress(ProcessLookupError, ChildProcessError):  # the caller may have its children reaped for it
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _watch(method: Method, task: Task, receiver: Connection) -> Answer:
    until = task.budget.started + (task.budget.seconds or float("inf")) * (1 + GRACE_SHARE) + GRACE_SECONDS
    best, stop = None, Stop.TIME
    while (left := until - time.perf_counter()) > 0:
        if not receiver.poll(min(left, 0.2)):  # Ctrl-C may reach another thread, and then does not end the wait
            continue
        try:
            kind, content, task.build_time.seconds = receiver.recv()
        except (EOFError, OSError):
            if best is None:
                raise SolverError(f"{method.name} crashed, or ran out of memory. Try another --method.") from None
            stop = Stop.CRASH
            break
        if kind == "answer":
            return content
        if kind == "progress":
            task.progress(content)
        elif kind == "log":
            sys.stderr.write(content)
        elif kind == "offer":
            best = content
        elif isinstance(content, OutOfTime):
            break
        else:
            raise content
    if best is None:
        raise OutOfTime
    return replace(best, status="feasible", stop=stop)


def _work(method: Method, task: Task, sender: Connection) -> NoReturn:
    global _is_child
    _is_child = True
    lock = threading.Lock()  # Pyomo passes a solver's log on from a thread of its own

    def send(kind: str, content: Any) -> None:
        with lock:
            sender.send((kind, content, task.build_time.seconds))

    class Log(io.TextIOBase):
        def write(self, text: str) -> int:
            send("log", text)
            return len(text)

    try:
        if sys.platform == "linux":  # end with the parent, even if that is killed
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if highspy := sys.modules.get("highspy"):  # threads that an earlier solve started do not exist here
            highspy.Highs.resetGlobalScheduler(False)
        gc.freeze()  # collecting the parent's objects would copy every page that holds one
        sys.stdout = sys.stderr = Log()
        task.budget = replace(task.budget, progress=lambda text: send("progress", text))
        task.offer = lambda answer: send("offer", answer)
        try:
            send("answer", method.run(task))
        except Exception as error:
            send("error", _portable(error))
    finally:
        os._exit(0)


def _portable(error: Exception) -> Exception:
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = SolverError(f"{type(error).__name__}: {error}")
    if not isinstance(error, OptfprError | OutOfTime | NoPlan):  # a bug, whose report needs the child's traceback
        copy.add_note("".join(traceback.format_tb(error.__traceback__)))
    return copy
