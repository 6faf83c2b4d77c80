"""Calls in a child process, which can be ended at a deadline and cannot crash its parent.

multiprocessing does not work here: fork hangs HiGHS, spawn runs a user's unguarded script again,
and the daemonic workers of a pool or a cluster may not have children.
"""

import atexit
import contextlib
import faulthandler
import math
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, TypeVar

import psutil

from flpcompare.runtime.clock import Deadline

Value = TypeVar("Value")
Send = Callable[[Any], None]

_POLL_SECONDS = 0.05
# The child takes its parent's import path before it imports anything of ours. It ignores Ctrl-C,
# which is for the parent, so that the parent can decide what to keep.
_BOOTSTRAP = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from flpcompare.runtime.processes import serve; serve()"
)

_MARK_PREFIX = "FLPCOMPARE_CHILD_"
_OWN_MARK = "FLPCOMPARE_CHILD"  # its value is the name of the innermost mark
_MOST_SWEEPS = 20
_BACKSTOP_SECONDS = 5  # after its deadline, a child ends itself
_LONGEST_TIMER_SECONDS = 2_000_000  # Windows counts a timer's milliseconds in 32 bits
_idle: list["Worker"] = []  # children that wait for their next call


class WorkerError(Exception):
    """The child process died, or the call raised."""


class WorkerStoppedError(Exception):
    """The child was ended, at its deadline or on request."""


class ProcessTree(subprocess.Popen[bytes]):
    """A child that can be ended with all that it has started, even those that have left it.

    Those are known by a variable in their environment, which only they have.
    """

    def __init__(
        self, words: Sequence[str], variables: Mapping[str, str] = {}, **keywords: Any
    ) -> None:
        self._mark = f"{_MARK_PREFIX}{uuid.uuid4().hex}"
        environment = {**os.environ, **variables, _OWN_MARK: self._mark, self._mark: "1"}
        super().__init__(words, env=environment, **keywords)

    def end(self) -> None:
        _end_descendants(self._mark, self.pid if self.poll() is None else None)
        self.kill()
        self.wait()
        _remove_scratch_folders(self._mark)


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """It is removed even if this process is a child that gets ended."""
    prefix = os.environ.get(_OWN_MARK, "flpcompare")
    return tempfile.TemporaryDirectory(prefix=f"{prefix}-", ignore_cleanup_errors=True)


def _remove_scratch_folders(mark: str) -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{mark}-*"):
        shutil.rmtree(folder, ignore_errors=True)


def _end_descendants(mark: str, ancestor: int | None) -> None:
    since, descendants = psutil.Process().create_time(), set[psutil.Process]()
    with contextlib.suppress(psutil.Error):
        descendants.update(psutil.Process(ancestor).children(recursive=True) if ancestor else ())
    for _ in range(_MOST_SWEEPS):  # one may start another while it is being ended
        ended = 0
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                is_new = process.create_time() >= since and process.pid != os.getpid()
                if is_new and (process in descendants or mark in process.environ()):
                    process.kill()
                    ended += 1
        if not ended:
            return
        descendants.clear()


def cause_of_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


class Worker:
    """One child process, which serves one call at a time."""

    def __init__(self) -> None:
        self._process = ProcessTree(
            [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)],
            {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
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
        deadline = Deadline(seconds)
        try:
            self._post((function, arguments, seconds))
            while not (deadline.must_stop() or should_stop()):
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
        self._process.end()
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
        return f"the solver's process {cause_of_exit(self._process.wait())}"


class Pool:
    """Threads that each wait for a Worker. Closing the pool sets `stop`, which ends their calls."""

    def __init__(self, size: int) -> None:
        self.stop, self._threads = threading.Event(), ThreadPoolExecutor(max(size, 1))

    def start(self, jobs: Sequence[Callable[[], Value]]) -> Iterator[Value]:
        """Start all the jobs now. Their values come in the order in which they end."""
        ended: queue.SimpleQueue[Future[Value]] = queue.SimpleQueue()
        for job in jobs:
            self._threads.submit(job).add_done_callback(ended.put)
        return (_next_of(ended).result() for _ in jobs)

    def close(self) -> None:
        self.stop.set()
        self._threads.shutdown(cancel_futures=True)


def _next_of(ended: queue.SimpleQueue[Future[Value]]) -> Future[Value]:
    """On Windows, Ctrl-C cannot interrupt a wait that has no time limit."""
    while True:
        with contextlib.suppress(queue.Empty):
            return ended.get(timeout=_POLL_SECONDS)


@contextlib.contextmanager
def borrowed_worker() -> Iterator[Worker]:
    """A worker for one thread's use. It is kept for the next, since starting one takes seconds."""
    try:
        while not (worker := _idle.pop()).alive:
            pass
    except IndexError:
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


def serve() -> None:
    """Answer calls until the parent closes the pipe or dies."""
    # The pipes move off the standard streams, so that what a solver prints cannot corrupt them.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inward, requests), daemon=True).start()

    def post(kind: str, content: object) -> None:
        try:
            outward.write(pickle.dumps((kind, content)))
            outward.flush()
        except BrokenPipeError:
            os._exit(1)

    while True:
        function, arguments, seconds = requests.get()
        if seconds < _LONGEST_TIMER_SECONDS:
            # This watchdog needs no interpreter lock, so it ends even an orphan stuck in C code.
            faulthandler.dump_traceback_later(max(seconds, 0) + _BACKSTOP_SECONDS, exit=True)
        try:
            post("returned", function(lambda message: post("sent", message), *arguments))
        except Exception as error:
            post("raised", f"{type(error).__name__}: {error}")
        faulthandler.cancel_dump_traceback_later()
        sys.stdout.flush()


def _listen(inward: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            requests.put(pickle.load(inward))
    except EOFError:
        pass
    except Exception as error:
        print(f"flpcompare: a worker could not read its task: {error}", file=sys.stderr)
    _end_descendants(os.environ[_OWN_MARK], os.getpid())
    _remove_scratch_folders(os.environ[_OWN_MARK])
    os._exit(1)
