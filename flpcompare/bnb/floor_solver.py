"""What level 1 needs from level 2, whatever the layout family."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

from flpcompare.solving.tables import Floats, Ints

GAP = 1e-10  # a branch is closed when its bound is within this share of the best cost


@dataclass(slots=True)
class FloorCost:
    """The least horizontal cost of one set on one floor lies between `bound` and `cost`."""

    bound: float = 0.0
    cost: float = math.inf
    order: list[int] = field(default_factory=list)
    rounds: int = 0  # how often the bound has been refined
    multiplier: Floats | None = None

    @property
    def solved(self) -> bool:
        return self.bound >= self.cost


class FloorSolver(Protocol):
    """Bounds and solves one floor at a time, and remembers what it has found."""

    rounds: int  # how often refining a bound is worth more than searching

    @property
    def work(self) -> int:
        """The elementary steps made so far."""

    def look_up(self, leaves: Ints) -> Iterator[list[FloorCost]]:
        """For each assignment, what is known of each of its floors."""

    def refine(self, known: FloorCost, floor_of: Ints, floor: int) -> None:
        """Raise a set's bound, without searching."""

    def solve(self, known: FloorCost, floor_of: Ints, floor: int, cutoff: float) -> Iterator[None]:
        """Find a set's best layout, or show that it costs the cutoff or more. Yields at pauses."""
