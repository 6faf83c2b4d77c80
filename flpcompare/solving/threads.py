"""Work on several threads. The kernels release the GIL, so they run at the same time."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from flpcompare.solving.clock import own_clock, use_clock
from flpcompare.solving.run import Run

Answer = TypeVar("Answer")


def at_once(jobs: Sequence[Callable[[], Answer]], stop_all: Callable[[], None]) -> list[Answer]:
    """The first job runs in this thread. If one fails, `stop_all` must make the others return."""

    with ThreadPoolExecutor(len(jobs), initializer=use_clock, initargs=(own_clock(),)) as threads:
        try:
            others = [threads.submit(job) for job in jobs[1:]]
            for other in others:
                other.add_done_callback(lambda ended: stop_all() if ended.exception() else None)
            return [jobs[0](), *(other.result() for other in others)]
        except BaseException:
            stop_all()
            raise


def even_shares(total: int, count: int) -> list[int]:
    """Whole numbers that add up to the total, with the larger ones first."""
    return [(total + count - 1 - number) // count for number in range(count)]


def cheapest(runs: list[Run]) -> Run:
    """The first of those with the least cost."""
    return min(runs, key=lambda run: run.cost)


def best_of_threads(
    run: Run, search: Callable[[Run], None], best: Callable[[list[Run]], Run] = cheapest
) -> None:
    """Run a heuristic once on each thread, and keep the best outcome.

    The threads share the iterations and nothing else, so the outcome does not depend on timing.
    """
    iterations = run.budget.iterations
    left = iterations and max(iterations - run.work["evaluations"], 1)
    if (count := min(run.budget.threads, left or run.budget.threads)) == 1:
        search(run)
        return
    shares = even_shares(left, count) if left else [None] * count
    branches = [run.branch(share) for share in shares]
    for branch, random in zip(branches, run.random.spawn(count), strict=True):
        branch.random = random

    def stop_all() -> None:
        for branch in branches:
            branch.interrupt()

    at_once([partial(search, branch) for branch in branches], stop_all)
    run.adopt(best(branches), branches)
