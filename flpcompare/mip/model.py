"""The model that is being built, and what the solver needs from a family's formulation."""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import pyomo.environ as pyo

from flpcompare.mip.split_pool import Splits
from flpcompare.problem.instance import Instance
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Solution, Tables, allowed_floors, numbers_of

Expression = Any  # Pyomo has no types
Rows = Iterator[tuple[tuple[int, ...], Expression]]
Trip = tuple[int, int]  # each end is a department, or for a number n below 0, the elevator ~n

AXES = (0, 1)


class Wanted(NamedTuple):
    """Which of a family's formulations to build."""

    name: str | None = None  # by default, the one that suits the instance
    mirror: bool = False  # whether it may leave out mirror images
    is_reduced: bool = True  # whether it may leave out other layouts that no optimum needs
    is_rough: bool = False  # whether it may be a quicker one, which sometimes must be `refined`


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
    def rooms(self) -> range:
        """The departments that can move."""
        return range(self.tables.movable)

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

    def centre(self, end: int, axis: int) -> Expression:
        """Where one end of a trip is on an axis: a variable, or a number if it cannot move."""
        if end < 0:
            return float((self.tables.elevator_x, self.tables.elevator_y)[axis][~end])
        if (end, axis) in self.pyomo.centre:
            return self.pyomo.centre[end, axis]
        return float((self.tables.fixed_x, self.tables.fixed_y)[axis][end])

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


class Formulation(Protocol):
    """How one family's layouts become variables and constraints, on top of the floors."""

    name: str
    is_exact: bool = False  # otherwise its lengths are continuous, and it may be `refined`
    tolerance: float = 0.0  # the share by which a layout that it calls optimal may be above that

    def nonzeros(self, tables: Tables) -> float:
        """An estimate, without the rows on floors. It errs on the high side."""

    def least_distances(self, run: Run) -> Floats:
        """[pair, floor of first, floor of second]: lower bounds."""

    def new_model(self, tables: Tables) -> Model:
        """An empty model of the kind that the other methods take."""
        return Model(tables)

    def add_layout(self, model: Any, /) -> Expression:
        """Add the variables and constraints, and return the horizontal cost."""

    def lengths(self, model: Any, room: int, /) -> dict[str, Expression]:
        """The x and y of a movable department's centroid, and any other length that it has."""
        return {"x": model.centre(room, 0), "y": model.centre(room, 1)}

    def encode(self, instance: Instance, layout: Any, /) -> Sequence[Container[int]]:
        """A layout, in the form that `write` takes. Each item holds a floor's departments."""
        return numbers_of(instance, layout)

    def read(self, model: Any, /) -> Solution:
        """The layout that the variables hold."""

    def write(self, model: Any, encoded: Any, /) -> list[Expression]:
        """Give the variables that decide a layout the values of this one, and return them."""

    def mended(self, run: Run, solution: Any, /) -> Solution | None:
        """A layout near one that misses its limits only because the model is rough, or None."""
        return None

    def refined(self, run: Run, solution: Any, /) -> "Formulation | None":
        """A formulation that is exact on this layout too, or None if there is nothing to add."""
        return None

    def units(self, tables: Tables) -> str:
        """A sentence for the reader of an exported model."""


def ends(one: int, other: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """A pair, as seen from each of its ends."""
    return (one, other), (other, one)
