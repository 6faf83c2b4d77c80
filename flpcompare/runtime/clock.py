"""When a run must stop: its clock, its deadline and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from flpcompare.problem.errors import InputError
from flpcompare.problem.routing import UndecidedRoutingError, routing_deadline

# A search hands in its best layout as its time ends, and that layout must still be costed.
_GRACE_SECONDS = 0.25
_GRACE_SHARE = 0.1  # of a time limit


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


_this_thread = _OfThread()


def thread_clock() -> Clock:
    """This thread's clock. A run in another thread goes on while this one compiles."""
    return _this_thread.clock


def use_clock(clock: Clock) -> None:
    """Give this thread the clock of the run that it helps with."""
    _this_thread.clock = clock


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Stop this thread's clock. This is only for start-up, which is not counted as solving."""
    with thread_clock().paused():
        yield


class Deadline:
    """When some work must stop: after its seconds, at a request, or with the work it is part of.

    It reads the clock of the thread that made it.
    """

    def __init__(self, seconds: float = math.inf, within: "Deadline | None" = None) -> None:
        self._clock, self._seconds, self._within = thread_clock(), seconds, within
        self._started = self._clock.now()
        self.interrupted = False

    def elapsed(self) -> float:
        return self._clock.now() - self._started

    def restart(self, elapsed: float = 0.0) -> None:
        """Count the seconds from here, as if only these had passed."""
        self._started = self._clock.now() - elapsed

    def remaining(self) -> float:
        left = self._seconds - self.elapsed()
        return min(left, self._within.remaining()) if self._within else left

    def must_stop(self) -> bool:
        stopped = self.interrupted or (self._within is not None and self._within.must_stop())
        return stopped or self.remaining() <= 0

    def interrupt(self) -> None:
        """Ask the work to stop as soon as its state is valid."""
        self.interrupted = True

    def part(self, share: float) -> "Deadline":
        """The deadline of a step that may use this share of the time that is left."""
        return Deadline(share * self.remaining(), self)

    @contextmanager
    def limiting_routings(self) -> Iterator[None]:
        """Within this, the evaluator raises UndecidedRoutingError rather than overrun."""
        grace = max(_GRACE_SECONDS, _GRACE_SHARE * self._seconds)
        token = routing_deadline.set(partial(_RoutingDeadline, self, grace))
        try:
            yield
        finally:
            routing_deadline.reset(token)


class _RoutingDeadline(Deadline):
    """That of the whole work, except that a routing which starts late gets a grace period."""

    def __init__(self, work: Deadline, grace: float) -> None:
        super().__init__(max(work.remaining(), grace))
        self._work = work

    def must_stop(self) -> bool:
        work = self._work  # if it must stop early, the work that it is part of was interrupted
        is_interrupted = work.interrupted or (work.must_stop() and work.remaining() > 0)
        return super().must_stop() or (is_interrupted and self.elapsed() > _GRACE_SECONDS)


@contextmanager
def checking_within(seconds: float | None) -> Iterator[None]:
    """Limit the check of a user's layout, which comes before a search with this time limit."""
    try:
        with Deadline(seconds or math.inf).limiting_routings():
            yield
    except UndecidedRoutingError as error:
        raise InputError(error.explained("the time limit ended")) from None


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
