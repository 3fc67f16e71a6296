"""Results go to standard output; errors, warnings and progress to standard error."""

import math
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from optfpr.domain.errors import InputError

_line_open = False  # a progress line is on the terminal


def _encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def _writing(stream: TextIO) -> Iterator[None]:
    global _line_open
    try:
        if _line_open:
            sys.stderr.write("\r" + " " * (shutil.get_terminal_size().columns - 1) + "\r")
            sys.stderr.flush()
            _line_open = False
        yield
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would fail again as it exits
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):  # `head` has simply seen enough
            raise InputError(f"Standard output cannot be written: {error.strerror}.") from None


def show(text: str) -> None:
    with _writing(sys.stdout):
        print(_encodable(text, sys.stdout))


def show_bytes(pieces: Iterable[bytes]) -> None:
    """For JSON and CSV, which are UTF-8 whatever the terminal is."""
    with _writing(sys.stdout):
        sys.stdout.buffer.writelines(pieces)


def say(text: str) -> None:
    with _writing(sys.stderr):
        print(_encodable(text, sys.stderr), file=sys.stderr)


class Progress:
    """One changing line on a terminal; in a log, a line every two seconds. Quick work shows none, unless `at_once`."""

    def __init__(self, at_once: bool = False) -> None:
        self._last = -math.inf if at_once else time.monotonic()

    def __call__(self, text: str) -> None:
        global _line_open
        terminal = sys.stderr.isatty()
        if time.monotonic() - self._last < (0.3 if terminal else 2):
            return
        self._last = time.monotonic()
        if not terminal:
            return say(text)
        with _writing(sys.stderr):
            sys.stderr.write(_encodable(text, sys.stderr)[: shutil.get_terminal_size().columns - 1])
            _line_open = True
