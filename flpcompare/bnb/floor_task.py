"""A set of departments on one floor, and what is known of its least horizontal cost."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from flpcompare.solving.tables import Flags, Floats

GAP = 1e-10  # a branch is closed when its bound is within this share of the best cost

# Pairs in rising order, each with the only elevators that it may use.
Restrictions = tuple[tuple[int, tuple[int, ...]], ...]


class FloorTask(NamedTuple):
    """A flow that leaves the floor goes to the nearest elevator that its pair may use."""

    floor: int
    is_on_floor: Flags  # by department
    restrictions: Restrictions = ()


@dataclass(slots=True)
class FloorCost:
    """The least horizontal cost of a task lies between `bound` and `cost`."""

    bound: float = 0.0
    cost: float = math.inf
    order: list[int] = field(default_factory=list)
    rounds: int = 0  # how often the bound has been refined
    # What a floor's search keeps for its next call. It holds for fewer elevators too.
    hint: Floats | None = None

    @property
    def solved(self) -> bool:
        return self.bound >= self.cost

    def raise_bound(self, bound: float) -> None:
        is_tight = bound >= self.cost * (1 - GAP)
        self.bound = self.cost if is_tight else max(self.bound, bound)
