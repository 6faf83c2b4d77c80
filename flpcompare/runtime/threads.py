"""Work on several threads. The kernels release the GIL, so they run at the same time."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

import psutil

from flpcompare.runtime.clock import thread_clock, use_clock

Answer = TypeVar("Answer")


def at_once(jobs: Sequence[Callable[[], Answer]], stop_all: Callable[[], None]) -> list[Answer]:
    """The first job runs in this thread. If one fails, `stop_all` must make the others return."""
    with ThreadPoolExecutor(
        len(jobs), initializer=use_clock, initargs=(thread_clock(),)
    ) as threads:
        try:
            others = [threads.submit(copy_context().run, job) for job in jobs[1:]]
            for other in others:
                other.add_done_callback(lambda ended: stop_all() if ended.exception() else None)
            return [jobs[0](), *(other.result() for other in others)]
        except BaseException:
            stop_all()
            raise


def even_shares(total: int, count: int) -> list[int]:
    """Whole numbers that add up to the total, with the larger ones first."""
    return [(total + count - 1 - number) // count for number in range(count)]


def usable_cores() -> int:
    """Physical cores that this process may use. Two threads of one core would slow each other."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, (allowed, psutil.cpu_count(logical=False))), default=1)
