"""The clock of the runs. It stands still while code is imported or compiled."""

import threading
import time
from collections.abc import Iterator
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
