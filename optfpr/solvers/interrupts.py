"""Makes Ctrl-C count, whatever the code that it lands in makes of it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interruptible() -> Iterator[None]:
    """End the block with a KeyboardInterrupt if Ctrl-C was pressed in it, and then restore Python's own handler.

    A library may swallow a KeyboardInterrupt, turn it into another error, or leave its own handler in place.
    Nothing is done where the caller has a handler of its own, or outside the main thread, which alone may set one.
    """
    previous_handler = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if previous_handler is not signal.default_int_handler or not in_main_thread:
        yield
        return

    was_pressed = False

    def interrupt(number: int, frame: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)
        if was_pressed:
            raise KeyboardInterrupt from None
