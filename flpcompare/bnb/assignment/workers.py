"""The threads of a search of level 1. Each worker has its own floor solver and share of nodes.

All threads search the top of the tree. At one depth, each keeps only its own nodes.

Lanes work in rounds, which are measured in work and not in seconds. They exchange layouts only
between rounds, so a run can be repeated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flpcompare.bnb.assignment.completion import Completion, Incumbent
from flpcompare.bnb.families import LevelTwo
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.runtime.jit.decorators import inner
from flpcompare.runtime.threads import at_once, even_shares
from flpcompare.search.run import Run
from flpcompare.search.tables import Orders

_PRIME, _MULTIPLIER = 2**31 - 1, 1_103_515_245


class Share(NamedTuple):
    """Every key belongs to exactly one of the shares."""

    number: int
    shares: int


@inner
def mixed(key: int, value: int) -> int:
    """A key for a path that goes on with this value, which must not be negative."""
    return (key + value % _PRIME + 1) * _MULTIPLIER % _PRIME


@inner
def owns(share: Share, key: int) -> bool:
    """`key` comes from `mixed`, so that neighbouring subtrees, which are alike, are spread."""
    return (key >> 8) % share.shares == share.number


# Short rounds come first, while the lanes have much to tell each other. Long ones wait less.
FIRST_ROUND_WORK, MOST_ROUND_WORK = 2_000_000, 250_000_000
_LEAST_ROUNDS = 8  # of a search so far, or it would take far more than its turn


class Lane:
    """What one thread may change during a round."""

    def __init__(self, run: Run, solver: FloorSolver, share: Share) -> None:
        self.run, self.solver, self.share = run, solver, share
        self.own_work = 0

    def aim_at(self, incumbent: Incumbent) -> None:
        self.incumbent, self.completion = incumbent, Completion(self.run, self.solver, incumbent)

    @property
    def work(self) -> int:
        return self.own_work + self.solver.work


class Lanes:
    """The first lane has the run and the incumbent themselves, and works alone between jobs."""

    def __init__(self, run: Run, level_two: LevelTwo, count: int, cache_bytes: int) -> None:
        """`cache_bytes` is for all lanes together."""
        self.run, self.distances = run, level_two.distances
        runs = [run, *(run.branch(None) for _ in range(count - 1))]
        self.all = [
            Lane(each, level_two.new_solver(cache_bytes // count, each), Share(number, count))
            for number, each in enumerate(runs)
        ]
        self.first = self.all[0]
        self._found = [list[tuple[Orders, float]]() for _ in self.all[1:]]

    def aim_at(self, incumbent: Incumbent) -> None:
        """Begin a new search. The floor solvers keep what they know."""
        self.first.aim_at(incumbent)
        for lane, found in zip(self.all[1:], self._found, strict=True):
            lane.aim_at(replace(incumbent, on_layout=lambda *layout, to=found: to.append(layout)))

    @property
    def work(self) -> int:
        return sum(lane.work for lane in self.all)

    def each(self, job: Callable[[Lane], Iterator[None]]) -> Iterator[None]:
        """Do a job in every lane. Yields between rounds, when no other thread is running."""
        if len(self.all) == 1:
            yield from job(self.first)
            return
        active, work = {lane: job(lane) for lane in self.all}, FIRST_ROUND_WORK
        while active:
            self._round(active, work)
            longest = max(self.first.work // _LEAST_ROUNDS, FIRST_ROUND_WORK)
            work = min(2 * work, longest, MOST_ROUND_WORK)
            yield

    def _round(self, active: dict[Lane, Iterator[None]], work: int) -> None:
        """Lanes that end their job are taken out of `active`."""
        run, incumbent, failed = self.run, self.first.incumbent, list[bool]()

        def advance(lane: Lane, steps: Iterator[None]) -> None:
            last_work = lane.work + work
            for _ in steps:
                if lane.work >= last_work or lane.run.out_of_nodes_or_time() or failed:
                    return
            del active[lane]

        shares = even_shares(run.nodes_left(), len(active))
        nodes = {lane: count for lane, count in zip(active, shares, strict=True) if count > 0}
        if not nodes:
            return
        others = [lane for lane in nodes if lane is not self.first]
        for lane in others:
            lane.run.budget = run.budget.model_copy(update={"iterations": nodes[lane]})
            lane.incumbent.value = incumbent.value
        reserved = sum(nodes[lane] for lane in others)
        run.work["nodes"] += reserved  # or the first lane could use the others' nodes too
        try:
            jobs = [partial(advance, lane, active[lane]) for lane in nodes]
            at_once(jobs, partial(failed.append, True))
        finally:
            run.work["nodes"] -= reserved
        for lane, found in zip(self.all[1:], self._found, strict=True):
            run.work.update(lane.run.work)
            lane.run.work.clear()
            while found:
                incumbent.consider(*found.pop())


class AssignmentSearch(ABC):
    """A search of level 1. No layout has a value under `bound`."""

    name: str

    def __init__(self, lanes: Lanes, incumbent: Incumbent) -> None:
        self._run, self._lanes, self._incumbent = lanes.run, lanes, incumbent
        lanes.aim_at(incumbent)
        self.bound = 0.0

    @property
    def work(self) -> int:
        return self._lanes.work

    @property
    def ended(self) -> bool:
        return self.bound >= self._incumbent.threshold

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Search to the end, and yield at pauses. The caller may stop at any of them."""
