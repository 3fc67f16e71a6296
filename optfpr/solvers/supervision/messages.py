"""The two ends of a supervised solve: the process that runs the method reports, and its supervisor listens."""

import io
import math
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from optfpr.domain.errors import OptfprError, SolverError
from optfpr.solvers.task import Answer, Budget, Method, NoPlan, OutOfTime, Stop, Task

# A solver has this long past the limit to stop by itself and hand in its plan.
GRACE_SHARE = 0.05  # of the limit
GRACE_SECONDS = 0.5  # on top of that
LONGEST_WAIT = 0.2  # seconds; Ctrl-C may reach another thread, and then does not end a wait
_is_supervised = False


class Kind(Enum):
    """A message is one of these kinds, its content, and the seconds spent so far on building models."""

    ANSWER = auto()  # the method has ended with this answer
    ERROR = auto()  # the method has raised this exception
    OFFER = auto()  # this is its best answer so far
    PROGRESS = auto()
    LOG = auto()


class Ending(NamedTuple):
    """How a supervised solve ended: by itself with an answer or an error, or cut off with its last offer."""

    answer: Answer | None = None
    error: Exception | None = None
    stop: Stop | None = None  # why it was cut off

    def result(self, method: Method) -> Answer:
        """Return the answer, or raise what stands in its place."""
        if self.error is not None and not isinstance(self.error, OutOfTime):
            raise self.error
        if self.error is None and self.stop is None and self.answer is not None:
            return self.answer
        if self.answer is not None:
            return replace(self.answer, status="feasible", stop=self.stop or Stop.TIME)
        if self.stop is Stop.CRASH:
            raise SolverError(f"{method.name} crashed, or ran out of memory. Try another --method.")
        raise OutOfTime


def is_supervised() -> bool:
    """Tell whether this process is one that runs methods for a supervisor."""
    return _is_supervised


def last_moment(budget: Budget) -> float:
    """Return the reading of `time.perf_counter` at which a solve is cut off."""
    return budget.started + (budget.seconds or math.inf) * (1 + GRACE_SHARE) + GRACE_SECONDS


def listen(task: Task, connection: Connection) -> Ending:
    """Pass on the messages of the other process until it has ended, has died or is too late."""
    deadline = last_moment(task.budget)
    last_offer = None
    while (seconds_left := deadline - time.perf_counter()) > 0:
        if not connection.poll(min(seconds_left, LONGEST_WAIT)):
            continue
        try:
            kind, content, task.build_time.seconds = connection.recv()
        except (EOFError, OSError):
            return Ending(last_offer, stop=Stop.CRASH)
        match kind:
            case Kind.ANSWER:
                return Ending(content)
            case Kind.ERROR:
                return Ending(last_offer, error=content)
            case Kind.OFFER:
                last_offer = content
            case Kind.PROGRESS:
                task.progress(content)
            case Kind.LOG:
                sys.stderr.write(content)
    return Ending(last_offer, stop=Stop.TIME)


class _ForwardedLog(io.TextIOBase):
    """This stands in for the standard streams, and sends what is written to the supervisor."""

    def __init__(self, send: Callable[[Kind, Any], None]) -> None:
        self._send = send

    def write(self, text: str) -> int:
        self._send(Kind.LOG, text)
        return len(text)


def run_and_report(method: Method, task: Task, connection: Connection) -> None:
    """Run the method in this process, and send the supervisor all that it reports."""
    global _is_supervised
    _is_supervised = True
    lock = threading.Lock()  # Pyomo passes a solver's log on from a thread of its own

    def send(kind: Kind, content: Any) -> None:
        with lock:
            connection.send((kind, content, task.build_time.seconds))

    streams = sys.stdout, sys.stderr
    sys.stdout = sys.stderr = _ForwardedLog(send)
    task.budget = replace(task.budget, progress=lambda text: send(Kind.PROGRESS, text))
    task.offer = lambda answer: send(Kind.OFFER, answer)
    try:
        send(Kind.ANSWER, method.run(task))
    except Exception as error:
        send(Kind.ERROR, _picklable(error))
    finally:
        sys.stdout, sys.stderr = streams


def _picklable(error: Exception) -> Exception:
    """Return a copy of the error that can be sent, or else a `SolverError` with its text."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = SolverError(f"{type(error).__name__}: {error}")
    if not isinstance(error, OptfprError | OutOfTime | NoPlan):  # a bug, whose report needs this process's traceback
        copy.add_note("".join(traceback.format_tb(error.__traceback__)))
    return copy
