"""The threads of one search. Each has a lane: its own floor solver, and its share of the nodes.

Lanes work in rounds, which are measured in work and not in seconds. They exchange layouts only
between rounds, so a run can be repeated.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from flpcompare.bnb.assignment.completion import Completion
from flpcompare.bnb.assignment.share import Share
from flpcompare.bnb.families import LevelTwo
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.bnb.incumbent import Incumbent
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders
from flpcompare.solving.threads import at_once, even_shares

WORK_PER_ROUND = 150_000_000

Answer = TypeVar("Answer")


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

    def each(
        self, job: Callable[[Lane], Generator[None, None, Answer]]
    ) -> Generator[None, None, list[Answer]]:
        """Do a job in every lane, and return their answers. Yields between rounds."""
        if len(self.all) == 1:
            return [(yield from job(self.first))]
        active = {lane: job(lane) for lane in self.all}
        answers: dict[Lane, Answer] = {}
        while active:
            self._round(active, answers)
            active = {lane: steps for lane, steps in active.items() if lane not in answers}
            yield
        return [answers[lane] for lane in self.all]

    def _round(self, active: dict[Lane, Any], answers: dict[Lane, Any]) -> None:
        run, incumbent, failed = self.run, self.first.incumbent, list[bool]()

        def advance(lane: Lane, steps: Iterator[None]) -> None:
            last_work = lane.work + WORK_PER_ROUND
            try:
                while not (lane.work >= last_work or lane.run.out_of_nodes_or_time() or failed):
                    next(steps)
            except StopIteration as end:
                answers[lane] = end.value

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
