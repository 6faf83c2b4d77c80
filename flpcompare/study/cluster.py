"""Runs on a Dask cluster. Tasks carry their instance, so the workers need no shared disk."""

import logging
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from flpcompare.problem.errors import InputError
from flpcompare.solving.worker import close_idle_workers
from flpcompare.study.execution import execute, failed
from flpcompare.study.experiment import Task
from flpcompare.study.local import Executor, warn_if_crowded
from flpcompare.study.machine import usable_cores
from flpcompare.study.records import StoredRun

_CONNECT_SECONDS = 10

_log = logging.getLogger("flpcompare")


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Leaving cancels the runs in flight."""
    with _connect(address) as client:
        try:
            client.run(close_idle_workers)
            at_once = _survey(client)
        except ImportError as error:
            raise InputError(
                f"{address}: a worker has {error}. Install flpcompare there."
            ) from None
        yield lambda tasks: _run(client, tasks, at_once)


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


def _survey(client: Any) -> int:
    """Warn of crowded hosts, and return the most runs that any host will have at once."""
    threads: Counter[str] = Counter()
    cores, threads_of = {}, client.nthreads()
    for worker, count in client.run(usable_cores).items():
        host = worker.rpartition(":")[0]
        threads[host] += threads_of.get(worker, 1)
        cores[host] = count
    for host, count in threads.items():
        warn_if_crowded(count, cores[host], f"at {host}")
    if not threads:
        _log.warning("The scheduler has no workers yet. The study waits for one.")
    return max(threads.values(), default=1)


def _run(client: Any, tasks: Sequence[Task], at_once: int) -> Iterator[StoredRun]:
    from distributed import KilledWorker, as_completed

    batch = uuid.uuid4().hex[:8]
    waiting = {
        client.submit(_Remote(task, at_once), key=f"flpcompare-{batch}{task.key}"): task
        for task in tasks
    }
    workers = set(client.nthreads())
    for future in as_completed(waiting, loop=client.loop):
        task = waiting.pop(future)
        try:
            yield future.result()
            for lost in workers - (workers := set(client.nthreads())):
                _log.warning("Worker %s has left. The others take over its runs.", lost)
        except KilledWorker:
            yield failed(task, "each worker that took the run was killed", at_once, None)
        except (CancelledError, OSError) as error:
            raise InputError(
                f"the scheduler was lost ({type(error).__name__}). Finished runs are stored; "
                "run the same command again."
            ) from None


class _Remote:
    """A task as a plain callable, so that Dask does not look inside its tuples."""

    def __init__(self, task: Task, at_once: int) -> None:
        self._task, self._at_once = task, at_once

    def __call__(self) -> StoredRun:
        from distributed import get_worker

        worker = get_worker()
        state = worker.state.tasks[worker.get_current_task()]
        return execute(self._task, self._at_once, lambda: state.state == "cancelled")
