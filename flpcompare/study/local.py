"""Runs on this machine's cores."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue

from flpcompare.methods import warm_up
from flpcompare.methods.registry import find_method
from flpcompare.problem.errors import InputError
from flpcompare.solving.cores import usable_cores
from flpcompare.solving.worker import close_idle_workers
from flpcompare.study.execution import execute
from flpcompare.study.experiment import Task
from flpcompare.study.records import StoredRun

Executor = Callable[[Sequence[Task]], Iterator[StoredRun]]
"""Runs tasks, and yields each as it ends."""

_MOST_DEFAULT_JOBS = 4  # each may take a gigabyte
_POLL_SECONDS = 0.1

_log = logging.getLogger("flpcompare")


def warn_if_crowded(runs: int, cores: int, where: str) -> None:
    """Warn that runs will be slower if there are more of them at once than cores."""
    if runs > cores:
        _log.warning(
            "%d runs at once will share %d cores %s, so they will get less done in their time.",
            *(runs, cores, where),
        )


def check_threads(runs: int, threads: int, cores: int, where: str, advice: str) -> None:
    """Refuse more threads than cores. A time on shared cores would not show what threads gain."""
    if threads > 1 and runs * threads > cores:
        who = (
            f"{runs} runs at once with {threads} threads each" if runs > 1 else f"{threads} threads"
        )
        has = "is 1 core" if cores == 1 else f"are {cores} cores"
        raise InputError(
            f"threads: {who} need {runs * threads} cores, but there {has} {where}. "
            + (advice if threads <= cores else "Use fewer threads.")
        )


@contextmanager
def local_executor(jobs: int | None, threads: int = 1) -> Iterator[Executor]:
    """`threads` is the most that any run uses. Leaving ends the runs in progress."""
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"jobs: {jobs!r} is not allowed. Give a whole number of 1 or more.")
    at_once = jobs or min(max(usable_cores() // threads, 1), _MOST_DEFAULT_JOBS)
    check_threads(at_once, threads, usable_cores(), "on this machine", "Use fewer jobs.")
    warn_if_crowded(at_once, usable_cores(), "on this machine")
    stop, waiters = threading.Event(), ThreadPoolExecutor(at_once)  # each waits for a child process

    def run(tasks: Sequence[Task]) -> Iterator[StoredRun]:
        warm_up.compile_jobs({job for task in tasks for job in _jobs_of(task)})
        ended: SimpleQueue[Future[StoredRun]] = SimpleQueue()
        for task in tasks:
            waiters.submit(execute, task, at_once, stop.is_set).add_done_callback(ended.put)
        return (_next_of(ended).result() for _ in tasks)

    close_idle_workers()  # an idle one may hold an older import of a researcher's heuristic
    try:
        yield run
    finally:
        stop.set()
        waiters.shutdown(cancel_futures=True)
        close_idle_workers()


def _jobs_of(task: Task) -> set[warm_up.Job]:
    """What a run needs compiled. The driver does that once, or else each worker would."""
    method, instance = find_method(task.method.method), task.subject.instance
    return warm_up.jobs_of(() if method.refusal(instance) else method.parts, instance.layout.family)


def _next_of(ended: SimpleQueue[Future[StoredRun]]) -> Future[StoredRun]:
    """On Windows, Ctrl-C cannot interrupt a wait that has no time limit."""
    while True:
        with suppress(Empty):
            return ended.get(timeout=_POLL_SECONDS)
