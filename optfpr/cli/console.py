"""Sends results to standard output, and errors, warnings and progress to standard error."""

import math
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from optfpr.domain.errors import InputError

TERMINAL_INTERVAL = 0.3  # seconds between two reports of progress
LOG_INTERVAL = 2.0

_progress_is_showing = False  # on the terminal's last line, which the next output must clear first


def _encodable(text: str, stream: TextIO) -> str:
    """Spell out the characters that the stream's encoding lacks."""
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _line_width() -> int:
    """Return the most characters that fit on a line without the terminal moving on to the next."""
    return shutil.get_terminal_size().columns - 1


def _clear_progress() -> None:
    global _progress_is_showing
    if _progress_is_showing:
        sys.stderr.write("\r" + " " * _line_width() + "\r")
        sys.stderr.flush()
        _progress_is_showing = False


@contextmanager
def _writing(stream: TextIO) -> Iterator[None]:
    """Surround a write: clear any line of progress before it, and flush after it. A stream that fails is silenced."""
    try:
        _clear_progress()
        yield
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would fail again as it exits
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):  # `head` has simply seen enough
            raise InputError(f"Standard output cannot be written: {error.strerror}.") from None


def show(text: str) -> None:
    """Print a result on standard output."""
    with _writing(sys.stdout):
        print(_encodable(text, sys.stdout))


def show_bytes(pieces: Iterable[bytes]) -> None:
    """Print JSON or CSV, which are UTF-8 whatever the terminal is."""
    with _writing(sys.stdout):
        sys.stdout.buffer.writelines(pieces)


def say(text: str) -> None:
    """Print a message on standard error."""
    with _writing(sys.stderr):
        print(_encodable(text, sys.stderr), file=sys.stderr)


class Progress:
    """Reports progress: as one changing line on a terminal, and in a log as a line every two seconds.

    Work that ends within the first interval shows nothing, unless `at_once` is set.
    """

    def __init__(self, at_once: bool = False) -> None:
        self._last_shown = -math.inf if at_once else time.monotonic()

    def __call__(self, text: str) -> None:
        global _progress_is_showing
        on_terminal = sys.stderr.isatty()
        interval = TERMINAL_INTERVAL if on_terminal else LOG_INTERVAL
        if time.monotonic() - self._last_shown < interval:
            return
        self._last_shown = time.monotonic()
        if not on_terminal:
            say(text)
            return
        with _writing(sys.stderr):
            sys.stderr.write(_encodable(text, sys.stderr)[: _line_width()])
            _progress_is_showing = True
