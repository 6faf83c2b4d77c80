"""What a search minimises, and the best layout that any search has found."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from flpcompare.bnb.floor_task import GAP
from flpcompare.problem.evaluator import Score
from flpcompare.solving.tables import Orders


@dataclass(frozen=True)
class Objective:
    """Horizontal cost, if it counts, plus weighted vertical cost, which may have a limit."""

    horizontal: bool = True
    vertical_weight: float = 1.0
    vertical_limit: float = math.inf

    def value(self, score: Score) -> float:
        return self.horizontal * score.horizontal + self.vertical_weight * score.vertical


@dataclass
class Incumbent:
    """The value of the best layout. The caller of a search may lower it at any pause."""

    objective: Objective
    on_layout: Callable[[Orders, float], object]  # gets each better layout, with its value
    ceiling: float  # above the least value, if any layout exists
    value: float = math.inf

    @property
    def threshold(self) -> float:
        """Only a layout under this is worth finding. A bound that reaches it ends the search."""
        return min(self.value * (1 - GAP), self.ceiling)

    def consider(self, orders: Orders, value: float) -> None:
        if value < self.value:
            self.value = value
            self.on_layout(orders, value)
