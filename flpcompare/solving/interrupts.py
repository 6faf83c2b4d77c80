"""Ctrl-C as a request to stop at a safe place."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_first_interrupt(request_stop: Callable[[], None]) -> Iterator[None]:
    """Call a function on the first Ctrl-C, in place of raising. A second one raises as usual.

    Nothing changes outside the main thread, or where the program has its own handler.
    """
    previous = signal.getsignal(signal.SIGINT)
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or previous is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        request_stop()
        signal.signal(signal.SIGINT, previous)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
