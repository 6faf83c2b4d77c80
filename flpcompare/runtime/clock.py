"""When a run must stop: its clock, its deadline and Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Clock:
    """Seconds from some moment, without the pauses.

    During a pause, another thread that reads the clock waits. So it gets no free time.
    """

    def __init__(self) -> None:
        self._lost, self._paused_at = 0.0, list[float]()
        self._lock = threading.RLock()

    def now(self) -> float:
        with self._lock:
            return next(iter(self._paused_at), time.perf_counter()) - self._lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._paused_at.append(time.perf_counter())
            try:
                yield
            finally:
                if len(self._paused_at) == 1:
                    self._lost += time.perf_counter() - self._paused_at[0]
                self._paused_at.pop()


class _OfThread(threading.local):
    def __init__(self) -> None:
        self.clock = Clock()


_own = _OfThread()


def own_clock() -> Clock:
    """That of this thread. A run in another thread goes on while this one compiles."""
    return _own.clock


def use_clock(clock: Clock) -> None:
    """For a thread that helps with the run of another."""
    _own.clock = clock


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Stop this thread's clock. This is only for start-up, which is not counted as solving."""
    with own_clock().paused():
        yield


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
