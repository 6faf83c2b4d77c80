"""What level 1 needs from level 2 in any layout family: tasks, their costs, and their cache."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import ITEMS, FloorSet, FloorTask, load_task, new_floor_set
from flpcompare.bnb.primitives import BEST, begin
from flpcompare.problem.tolerances import PRUNING_GAP
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Floats, Ints, Tables, link_owners
from flpcompare.search.travel import weighted

MOST_MOVABLE = 62  # in the searches that hold a set as the bits of a whole number


@dataclass(slots=True)
class FloorCost:
    """The least horizontal cost of a task lies between `bound` and `cost`."""

    bound: float = 0.0
    cost: float = math.inf
    order: list[Any] = field(default_factory=list)  # the layout, in the form of its family
    rounds: int = 0  # how often the bound has been refined
    # What a floor's search keeps for its next call. It holds for fewer elevators too.
    hint: Floats | None = None

    @property
    def solved(self) -> bool:
        return self.bound >= self.cost

    def raise_bound(self, bound: float) -> None:
        is_tight = bound >= self.cost * (1 - PRUNING_GAP)
        self.bound = self.cost if is_tight else max(self.bound, bound)

    def learn(self, floor_set: FloorSet, bound: float) -> None:
        """Take a bound from a compiled search, and its layout if that is better."""
        if (cost := float(floor_set.progress.costs[BEST])) < self.cost:
            self.cost, self.order = cost, floor_set.best_order[: floor_set.counts[ITEMS]].tolist()
        self.raise_bound(bound)


def search_floor(
    run: Run, floor_set: FloorSet, known: FloorCost, cutoff: float, advance: Callable[[], float]
) -> Iterator[None]:
    """Search the loaded set, and yield at pauses. `advance` is a kernel that returns a bound."""
    begin(progress := floor_set.progress, cutoff, known.cost)
    while not progress.ended and known.bound < min(cutoff, known.cost):
        known.learn(floor_set, progress.resume(run, advance))
        yield


class StarCosts(NamedTuple):
    """Lower bounds on a department's share of one floor's cost, at each place that it can take.

    Let each movable department of a set take its best place, and pay `alone` and one term for each
    of its links. The sum, plus the floor's term, is at most the set's horizontal cost.
    """

    alone: Floats  # [department, place]
    together: Floats  # [link, place]: if the other end is on this floor
    parted: Floats  # [link, place]: if it is not
    floor_term: Floats  # by the slots that the set fills; it never rises


def member_shares(tables: Tables, floor: int, pair_cost: Floats, leg: Floats) -> Floats:
    """`StarCosts.together`, from each link's whole cost and each department's way to an elevator.

    Two members pay half each. A member pays all of its pair with a fixed department, less that
    department's way to the elevator, which is in the floor's term and is then not travelled.
    """
    links, shares = tables.links, pair_cost / 2
    to_fixed = (links.other >= tables.movable) & tables.allowed[links.other, floor]
    saved = links.horizontal[to_fixed] * leg[links.other[to_fixed]]
    shares[to_fixed] = pair_cost[to_fixed] - saved[:, None]
    return shares


class FloorSolver(ABC):
    """Bounds and solves one floor at a time, and remembers what it has found."""

    rounds: int  # how often refining a bound is worth more than searching

    def __init__(self, run: Run, cache_entries: int) -> None:
        self._run, self.tables, self._set = run, run.tables, new_floor_set(run.tables)
        self._floor_kind = run.tables.floor_kind.tolist()  # floors of one kind share their entries
        self._cache = lru_cache(max(cache_entries, 1))(lambda *_key: FloorCost())

    @property
    def work(self) -> int:
        """The elementary steps made so far."""
        return self._set.progress.work

    def known_of(self, task: FloorTask) -> FloorCost:
        packed = np.packbits(task.is_on_floor).tobytes()
        return self._cache(self._floor_kind[task.floor], packed, task.restrictions)

    def known_of_assignments(self, assignments: Ints) -> Iterator[list[FloorCost]]:
        """For each assignment, what is known of its floors with no restrictions on elevators."""
        kinds = self._floor_kind
        sets = [np.packbits(assignments == floor, axis=1) for floor in range(len(kinds))]
        for row in range(len(assignments)):
            floors = zip(kinds, sets, strict=True)
            yield [self._cache(kind, packed[row].tobytes(), ()) for kind, packed in floors]

    @abstractmethod
    def refine(self, known: FloorCost, task: FloorTask) -> None:
        """Raise a task's bound and count the round, without searching."""

    @abstractmethod
    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        """Find a task's best layout, or show that it costs the cutoff or more. Yields at pauses."""

    @abstractmethod
    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        """Bounds for all sets on a floor, made as tight as possible for these sets."""

    @abstractmethod
    def to_elevators(self, orders: Sequence[Any]) -> Floats:
        """[department, elevator]: the distances in a layout."""

    def cost_sets(
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats
    ) -> Generator[None, None, Floats]:
        """For each set, its least cost if that is under its cutoff, or else a bound that is not."""
        bounds = np.zeros(len(sets))
        for row, cutoff in enumerate(cutoffs.tolist()):
            known = self.known_of(task := FloorTask(floor, sets[row]))
            while known.bound < min(cutoff, known.cost) and known.rounds < self.rounds:
                self.refine(known, task)
                yield
            if known.bound < min(cutoff, known.cost):
                yield from self.solve(known, task, cutoff)
            bounds[row] = known.bound
        return bounds

    def call_search(self, task: FloorTask, name: str) -> None:
        """Compile a search. The task suits them all: a few equal departments in one row."""
        list(self.solve(FloorCost(), task, math.inf))

    def _empty_cost(self, floor: int) -> float:
        """That of a floor with only its fixed departments."""
        is_fixed = self.tables.allowed[:, floor] & (self.tables.size == 0)
        load_task(self._set, FloorTask(floor, is_fixed))
        return float(self._set.constant[0])

    def _clearance_stars(self, floor: int, legs: Floats, least: Floats) -> StarCosts:
        """For rooms, from their `least_distances`. Each has one place, which is its whole box."""
        tables, links, legs = self.tables, self.tables.links, legs[:, floor]
        is_fixed = links.other >= tables.movable
        detour = np.where(is_fixed[:, None], self._set.surcharge[links.other], 0.0)
        parted = weighted(links.horizontal, (legs[link_owners(tables)] + detour).min(axis=1))
        whole = weighted(links.horizontal, least[links.pair, floor, floor])
        together = member_shares(tables, floor, whole[:, None], legs.min(axis=1))
        alone = np.where(tables.allowed[:, floor], 0.0, np.inf)
        floor_term = np.full(tables.capacity[floor] + 1, self._empty_cost(floor))
        return StarCosts(alone[:, None], together, parted[:, None], floor_term)
