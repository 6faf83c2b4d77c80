"""Calls in a child process, which can be ended at a deadline and cannot crash its parent.

multiprocessing does not work here: fork hangs HiGHS, spawn runs a user's unguarded script again,
and the daemonic workers of a pool or a cluster may not have children.
"""

import atexit
import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar

Value = TypeVar("Value")
Send = Callable[[Any], None]

_POLL_SECONDS = 0.05
# The child takes its parent's import path before it imports anything of ours. It ignores Ctrl-C,
# which is for the parent, so that the parent can decide what to keep.
_BOOTSTRAP = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from flpcompare.solving.worker_main import serve; serve()"
)


class WorkerError(Exception):
    """The child process died, or the call raised."""


class WorkerStoppedError(Exception):
    """The child was ended, at its deadline or on request."""


class Worker:
    """One child process, which serves one call at a time."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            # These keep Ctrl-C from a child that is still starting. Each system has one of them.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        function: Callable[..., Value],
        *arguments: object,
        seconds: float = math.inf,
        on_message: Send = lambda _: None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Value:
        """Run `function(send, *arguments)` in the child. What it sends comes to `on_message`."""
        deadline = time.perf_counter() + seconds
        try:
            self._post((function, arguments, seconds))
            while time.perf_counter() < deadline and not should_stop():
                try:
                    kind, content = self._inbox.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                if kind == "returned":
                    value: Value = content
                    return value
                if kind == "died" and should_stop():
                    break
                if kind != "sent":
                    raise WorkerError(content if kind == "raised" else self._cause_of_death())
                on_message(content)
            raise WorkerStoppedError
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _post(self, request: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # the listener reports a dead child
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()

    def _listen(self, channel: IO[bytes]) -> None:
        with channel, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._inbox.put(pickle.load(channel))
        self._inbox.put(("died", None))

    def _cause_of_death(self) -> str:
        code = self._process.wait()
        if code >= 0:
            return f"the solver's process exited with status {code}"
        return f"the solver's process was ended by signal {-code} ({signal.strsignal(-code)})"


_idle: list[Worker] = []


@contextlib.contextmanager
def borrowed_worker() -> Iterator[Worker]:
    """A worker for one thread's use. It is kept for the next, since starting one takes seconds."""
    worker = None
    with contextlib.suppress(IndexError):
        while worker is None or not worker.alive:
            worker = _idle.pop()
    if worker is None or not worker.alive:
        worker = Worker()
    try:
        yield worker
    finally:
        if worker.alive:
            _idle.append(worker)


@atexit.register
def close_idle_workers() -> None:
    """End the child processes that wait for their next call."""
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
