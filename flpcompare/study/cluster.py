"""Runs on a Dask cluster. Tasks carry their instance, so the workers need no shared disk."""

import logging
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from flpcompare.problem.errors import InputError
from flpcompare.runtime.processes import close_idle_workers
from flpcompare.runtime.threads import usable_cores
from flpcompare.study.experiment import Task
from flpcompare.study.records import StoredRun
from flpcompare.study.runner import Executor, check_cores, execute, failed

_CONNECT_SECONDS = 10

_log = logging.getLogger("flpcompare")


@contextmanager
def cluster_executor(address: str, threads: int = 1) -> Iterator[Executor]:
    """Leaving cancels the runs in progress."""
    with _without_dasks_log(), _connect(address) as client:
        with _needing_the_scheduler(client):
            try:
                client.run(close_idle_workers)
                at_once = _survey(client, threads)
            except ImportError as error:
                raise InputError(
                    f"{address}: a worker has {error}. Install flpcompare there."
                ) from None
        yield lambda tasks: _run(client, tasks, at_once)


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Dask's client logs a traceback for each lost connection, which we report in one message."""

    def is_critical(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL

    log = logging.getLogger("distributed.client")
    log.addFilter(is_critical)
    try:
        yield
    finally:
        log.removeFilter(is_critical)


@contextmanager
def _needing_the_scheduler(client: Any) -> Iterator[None]:
    """Dask raises errors of several kinds when its scheduler dies."""
    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise InputError(
            "the connection to the Dask scheduler was lost. The finished runs are stored. Start "
            "the scheduler again, and run the same command to continue."
        ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}). "
            "Start one, or correct the address."
        ) from None


def _survey(client: Any, threads: int) -> int:
    """Check that no host is crowded, and return the most runs that any will have at once."""
    runs: Counter[str] = Counter()
    cores, runs_of = {}, client.nthreads()
    for worker, count in client.run(usable_cores).items():
        host = worker.rpartition(":")[0]
        runs[host] += runs_of.get(worker, 1)
        cores[host] = count
    for host, count in runs.items():
        check_cores(count, threads, cores[host], f"at {host}", "Start fewer workers there.")
    if not runs:
        _log.warning("The scheduler has no workers yet. The study waits for one.")
    return max(runs.values(), default=1)


def _run(client: Any, tasks: Sequence[Task], at_once: int) -> Iterator[StoredRun]:
    from distributed import KilledWorker, as_completed

    batch = uuid.uuid4().hex[:8]
    with _needing_the_scheduler(client):
        waiting = {
            client.submit(_Remote(task, at_once), key=f"flpcompare-{batch}{task.key}"): task
            for task in tasks
        }
        workers = set(client.nthreads())
        for future in as_completed(waiting, loop=client.loop):
            task = waiting.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield failed(task, "each worker that took the run was killed", at_once, None)
            for lost in workers - (workers := set(client.nthreads())):
                _log.warning("Worker %s has left. The others take over its runs.", lost)


class _Remote:
    """A task as a plain callable, so that Dask does not look inside its tuples."""

    def __init__(self, task: Task, at_once: int) -> None:
        self._task, self._at_once = task, at_once

    def __call__(self) -> StoredRun:
        from distributed import get_worker

        worker = get_worker()
        state = worker.state.tasks[worker.get_current_task()]
        return execute(self._task, self._at_once, lambda: state.state == "cancelled")
