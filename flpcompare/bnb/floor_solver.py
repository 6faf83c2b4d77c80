"""What level 1 needs from level 2, whatever the layout family."""

from collections.abc import Generator, Iterator
from typing import NamedTuple, Protocol

from flpcompare.bnb.floor_cache import FloorCache
from flpcompare.bnb.floor_task import FloorCost, FloorTask
from flpcompare.solving.tables import Flags, Floats, Orders

MOST_MOVABLE = 62  # where sets are costed, since a set is then a whole number


class StarCosts(NamedTuple):
    """Lower bounds on a department's share of one floor's cost, at each place that it can take.

    Let each movable department of a set take its best place, and pay `alone` and one term for each
    of its links. The sum, plus the floor's term, is at most the set's horizontal cost.
    """

    alone: Floats  # [department, place]
    together: Floats  # [link, place]: if the other end is on this floor
    parted: Floats  # [link, place]: if it is not
    floor_term: Floats  # by the slots that the set fills; it never rises


class SetCosts(NamedTuple):
    """Lower bounds on the least horizontal costs of some sets."""

    bound: Floats
    is_exact: Flags


class FloorSolver(Protocol):
    """Bounds and solves one floor at a time, and remembers what it has found."""

    cache: FloorCache
    rounds: int  # how often refining a bound is worth more than searching

    @property
    def work(self) -> int:
        """The elementary steps made so far."""

    def refine(self, known: FloorCost, task: FloorTask) -> None:
        """Raise a task's bound and count the round, without searching."""

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        """Find a task's best layout, or show that it costs the cutoff or more. Yields at pauses."""

    def cost_sets(
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats, *, quick: bool
    ) -> Generator[None, None, SetCosts]:
        """For each set, its least cost if that is under its cutoff, or else a bound that is not.

        With `quick`, a set that would need a long search gets only a bound.
        """

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        """Bounds for all sets on a floor, made as tight as possible for these sets."""

    def to_elevators(self, orders: Orders) -> Floats:
        """[department, elevator]: the distances in a layout."""

    def call_search(self, task: FloorTask, name: str) -> None:
        """Compile a search. The task suits them all: a few equal departments in one row."""


def bound_task(
    solver: FloorSolver, task: FloorTask, cutoff: float, *, search: bool
) -> Generator[None, None, FloorCost]:
    """Refine a task's bound until it reaches the cutoff, and then, with `search`, solve it."""
    known = solver.cache.of_task(task)
    while known.bound < min(cutoff, known.cost) and known.rounds < solver.rounds:
        solver.refine(known, task)
        yield
    if search and known.bound < min(cutoff, known.cost):
        yield from solver.solve(known, task, cutoff)
    return known
