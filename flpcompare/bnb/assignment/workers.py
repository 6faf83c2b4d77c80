"""The threads of a search of level 1. Each worker has its own floor solver and share of nodes.

All workers search the top of the tree. At one depth, each keeps only the nodes of its share.
They work in rounds, which are measured in work and not in seconds, and exchange layouts only
between rounds. So a run can be repeated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flpcompare.bnb.assignment.completion import Completion, Incumbent
from flpcompare.bnb.families import LevelTwo
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.bnb.primitives import Progress
from flpcompare.runtime.jit.decorators import inner
from flpcompare.runtime.threads import at_once, even_shares
from flpcompare.search.run import Run
from flpcompare.search.tables import zeroed

# Short rounds come first, while the workers have much to tell each other. Long ones wait less.
_FIRST_ROUND_WORK = 2_000_000
_MOST_ROUND_WORK = 250_000_000
_LEAST_ROUNDS = 8  # of a search so far, or it would take far more than its share of the work

# Of the hash of a path:
_PRIME = 2**31 - 1
_MULTIPLIER = 1_103_515_245


class Share(NamedTuple):
    """Every key belongs to exactly one of the shares."""

    number: int
    shares: int


@inner
def owns(share: Share, key: int) -> bool:
    """The key, which must not be negative, is hashed, since neighbouring subtrees are alike."""
    return ((key % _PRIME + 1) * _MULTIPLIER % _PRIME >> 8) % share.shares == share.number


class Worker:
    """What one thread may change during a round."""

    def __init__(self, run: Run, solver: FloorSolver, share: Share) -> None:
        self.run, self.solver, self.share = run, solver, share
        self.progress = zeroed(Progress, {})  # at level 1

    def begin_search(self, incumbent: Incumbent) -> None:
        self.incumbent, self.completion = incumbent, Completion(self.run, self.solver, incumbent)

    @property
    def work(self) -> int:
        return self.progress.work + self.solver.work


class Workers:
    """The first worker has the run and the incumbent themselves, and works alone between jobs."""

    def __init__(self, run: Run, level_two: LevelTwo, count: int, cache_bytes: int) -> None:
        """`cache_bytes` is for all workers together."""
        self.run, self.distances = run, level_two.distances
        runs = [run, *(run.branch(None) for _ in range(count - 1))]
        self.all = [
            Worker(branch, level_two.new_solver(cache_bytes // count, branch), Share(number, count))
            for number, branch in enumerate(runs)
        ]
        self.first = self.all[0]

    def begin_search(self, incumbent: Incumbent) -> None:
        """The floor solvers keep what they know from earlier searches."""
        self.first.begin_search(incumbent)
        for worker in self.all[1:]:  # they hand in their best layouts after each round
            worker.begin_search(replace(incumbent, on_layout=lambda *_: None))

    @property
    def work(self) -> int:
        return sum(worker.work for worker in self.all)

    def in_parallel(self, job: Callable[[Worker], Iterator[None]]) -> Iterator[None]:
        """Give every worker the job. Yields between rounds, when no other thread is running."""
        if len(self.all) == 1:
            yield from job(self.first)
            return
        active, work = {worker: job(worker) for worker in self.all}, _FIRST_ROUND_WORK
        while active:
            self._round(active, work)
            longest = max(self.first.work // _LEAST_ROUNDS, _FIRST_ROUND_WORK)
            work = min(2 * work, longest, _MOST_ROUND_WORK)
            yield

    def _round(self, active: dict[Worker, Iterator[None]], work: int) -> None:
        """Workers that end their job are taken out of `active`."""
        run, incumbent, failed = self.run, self.first.incumbent, list[bool]()

        def advance(worker: Worker, steps: Iterator[None]) -> None:
            last_work = worker.work + work
            for _ in steps:
                if worker.work >= last_work or worker.run.out_of_nodes_or_time() or failed:
                    return
            del active[worker]

        shares = even_shares(run.nodes_left(), len(active))
        nodes = {worker: count for worker, count in zip(active, shares, strict=True) if count > 0}
        if not nodes:
            return
        others = [worker for worker in nodes if worker is not self.first]
        for worker in others:
            worker.run.budget = run.budget.model_copy(update={"iterations": nodes[worker]})
            worker.incumbent.value = incumbent.value
        reserved = sum(nodes[worker] for worker in others)
        run.work["nodes"] += reserved  # or the first worker could use the others' nodes too
        try:
            jobs = [partial(advance, worker, active[worker]) for worker in nodes]
            at_once(jobs, partial(failed.append, True))
        finally:
            run.work["nodes"] -= reserved
        for worker in others:
            run.work.update(worker.run.work)
            worker.run.work.clear()
            incumbent.consider(worker.incumbent.orders, worker.incumbent.value)


class AssignmentSearch(ABC):
    """A search of level 1. No layout has a value under `bound`."""

    name: str

    def __init__(self, workers: Workers, incumbent: Incumbent) -> None:
        self._run, self._workers, self._incumbent = workers.run, workers, incumbent
        workers.begin_search(incumbent)
        self.bound = 0.0

    @property
    def work(self) -> int:
        return self._workers.work

    @property
    def ended(self) -> bool:
        return self.bound >= self._incumbent.threshold

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Search to the end, and yield at pauses. The caller may stop at any of them."""
