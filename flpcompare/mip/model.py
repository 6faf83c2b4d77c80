"""What the constraint families share: the model being built, and its data."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import pyomo.environ as pyo

from flpcompare.mip.split_pool import Splits
from flpcompare.search.tables import Tables, allowed_floors

Expression = Any  # Pyomo has no types
Rows = Iterator[tuple[tuple[int, ...], Expression]]

AXES = (0, 1)

# A cut on costs, scaled to 1, is eased by this: HiGHS drops coefficients below 1e-9.
ROW_SLACK = 1e-7


class Wanted(NamedTuple):
    """Which of a family's formulations to build."""

    name: str | None = None  # by default, the one that suits the instance
    mirror: bool = False  # whether it may leave out mirror images
    is_reduced: bool = True  # whether it may leave out other layouts that no optimum needs
    is_rough: bool = False  # whether it may be one that is quicker, and must be `refined` at times


@dataclass
class Model:
    """A Pyomo model that is being built, with the data of its instance."""

    tables: Tables
    splits: Sequence[Splits] = ()
    pyomo: Any = field(default_factory=lambda: pyo.ConcreteModel("flpcompare"))

    @cached_property
    def floors(self) -> list[list[int]]:
        """The floors that each department may take."""
        return [allowed_floors(self.tables, number) for number in range(len(self.tables.size))]

    @property
    def elevators(self) -> range:
        return range(len(self.tables.elevator_x))

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        pairs = self.tables.pairs
        return list(zip(pairs.first.tolist(), pairs.second.tolist(), strict=True))

    @cached_property
    def horizontal_pairs(self) -> dict[tuple[int, int], float]:
        """The pairs that pay for horizontal distance, with their weight."""
        weights = self.tables.pairs.horizontal.tolist()
        return {pair: weight for pair, weight in zip(self.pairs, weights, strict=True) if weight}

    @cached_property
    def apart_pairs(self) -> dict[tuple[int, int], float]:
        """The pairs that have a rule, with their least distance on one floor."""
        distances = self.tables.pairs.apart.tolist()
        return {pair: apart for pair, apart in zip(self.pairs, distances, strict=True) if apart}

    @cached_property
    def distance_rules(self) -> dict[tuple[int, int], float]:
        """The `apart_pairs` that may share a floor."""
        return {pair: apart for pair, apart in self.apart_pairs.items() if apart < math.inf}

    @cached_property
    def linked(self) -> list[int]:
        """The departments that pay for horizontal distance."""
        return sorted({department for pair in self.horizontal_pairs for department in pair})

    @cached_property
    def anchors(self) -> list[tuple[int, int]]:
        """The heaviest pair, if there is one. Fixing its order leaves out mirror images."""
        return sorted(self.horizontal_pairs, key=self.horizontal_pairs.__getitem__)[-1:]

    def elevator_at(self, elevator: int, axis: int) -> float:
        return float((self.tables.elevator_x, self.tables.elevator_y)[axis][elevator])

    def horizontal_cost(self, distance: Mapping[tuple[int, int], Expression]) -> Expression:
        weights = self.horizontal_pairs
        return pyo.quicksum(weight * distance[pair] for pair, weight in weights.items())

    def shared_floors(self, one: int, other: int) -> list[int]:
        return [floor for floor in self.floors[one] if floor in self.floors[other]]

    def add(self, *families: Callable[[Self], Rows]) -> None:
        """Add families of constraints, each under the name of its function, as in models/."""
        for family in families:
            rows = dict(family(self))
            self.pyomo.add_component(family.__name__, pyo.Constraint(list(rows), rule=rows))


def ends(one: int, other: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """A pair, as seen from each of its ends."""
    return (one, other), (other, one)
