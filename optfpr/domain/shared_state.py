"""Changes to the state of the whole process that several threads may need at once, and that must not outlast them."""

import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TextIO


class SharedChange:
    """A context that the first thread to come enters, and the last one to go leaves."""

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change = change
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_diverted: Counter[int] = Counter()  # by thread: how many blocks of `output_to_stderr` it is in


class _DivertingOutput:
    """Stands in for standard output. What a diverted thread prints goes to standard error instead."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr if _diverted[threading.get_ident()] else self._stream, name)


@contextmanager
def _diverting_output() -> Iterator[None]:
    stream = sys.stdout
    sys.stdout = stand_in = _DivertingOutput(stream)
    try:
        yield
    finally:
        if sys.stdout is stand_in:  # or else another thread has redirected it meanwhile, and that stands
            sys.stdout = stream


_DIVERTING = SharedChange(_diverting_output)


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Send what this thread prints to standard error. Other threads print as before."""
    thread = threading.get_ident()
    with _DIVERTING:
        _diverted[thread] += 1
        try:
            yield
        finally:
            _diverted[thread] -= 1
            if not _diverted[thread]:
                del _diverted[thread]
