"""The places at which an elevator could stand, and what the known layouts cost with each choice.

The prices only order the search. Every cost that is reported comes from the evaluator.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flpcompare.problem import limits
from flpcompare.problem.elevator_loads import crossings_of
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.family import FamilyLayout, family_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.schema import Elevator, Point
from flpcompare.runtime.result import Result, layout_in
from flpcompare.search.tables import Floats, Ints

_MOST_LAYOUTS = 20
_MOST_FLOWS = 500  # the lighter ones keep the cost that they had with the layout's own elevators

Choice = tuple[int, ...]
"""The elevators of a building, as rising positions in `Sites.points`."""


@dataclass(frozen=True)
class Sites:
    """The instance's own elevators come first among the points."""

    instance: Instance  # its plans do not depend on its elevators
    shafts: tuple[Elevator, ...]  # only the instance's own have limits
    current: Choice
    kept: Choice  # in every choice
    candidates: Choice

    @cached_property
    def points(self) -> tuple[Point, ...]:
        return tuple(shaft.at for shaft in self.shafts)

    def count_choices(self, count: int) -> int:
        return math.comb(len(self.candidates), count)

    def choices(self, count: int) -> Iterator[Choice]:
        return (self.kept + chosen for chosen in combinations(self.candidates, count))

    def count_of(self, choice: Choice) -> int | None:
        """How many candidates it has. None for the current elevators, if those are no choice."""
        chosen = set(choice).difference(self.kept)
        return len(chosen) if chosen and chosen <= set(self.candidates) else None

    def instance_with(self, choice: Choice) -> Instance:
        shafts = [self.shafts[site] for site in choice]
        building = self.instance.building.model_copy(update={"shafts": shafts})
        return self.instance.model_copy(update={"building": building})


def sites_of(instance: Instance, given: Sequence[Point] | None, *, keep: bool) -> Sites:
    """The given sites, or else a ring on the walls. Raises InputError if there is no choice."""
    if len(instance.floors) == 1:
        raise InputError(
            "the building has one floor, so nothing uses an elevator. Give an instance with "
            "several floors."
        )
    shafts = instance.building.elevator_limits or tuple(dict.fromkeys(instance.building.shafts))
    existing = [shaft.at for shaft in shafts]
    if given is None:
        given = [site for site in _wall_ring(instance) if not (keep and site in existing)]
    with located("sites"):
        limits.check(len(given) + len(existing), limits.ELEVATORS, "sites", "List fewer.")
        for position, (x, y) in enumerate(given):
            if (x, y) in given[:position]:
                raise InputError(f"({x:g}, {y:g}) is repeated. List each site once.")
            if keep and (x, y) in existing:
                raise InputError(f"({x:g}, {y:g}) has an elevator that is kept. Remove the site.")
    # A site at an elevator with limits stands for a new one with none.
    new = [Elevator(at=site) for site in given]
    known = (*shafts, *(shaft for shaft in new if shaft not in shafts))
    candidates = tuple(sorted(map(known.index, new)))
    instance, current = family_of(instance).with_any_elevators(), tuple(range(len(existing)))
    return Sites(instance, known, current, current if keep else (), candidates)


def _wall_ring(instance: Instance) -> list[Point]:
    """Twelve sites, clockwise: the corners, the middles, and the quarters of the longer walls.

    An elevator serves every floor, so the walls are those of the part that all floors have.
    """
    width = min(floor.width for floor in instance.floors)
    depth = min(floor.depth for floor in instance.floors)
    across, down = (4, 2) if width >= depth else (2, 4)
    steps = [
        *((step, 0) for step in range(across)),
        *((across, step) for step in range(down)),
        *((step, down) for step in range(across, 0, -1)),
        *((0, step) for step in range(down, 0, -1)),
    ]
    return [(width * x / across, depth * y / down) for x, y in steps]


class PricedLayout(NamedTuple):
    """A layout, with the part of its cost that depends on the elevators set apart."""

    cost: float
    layout: FamilyLayout
    by_point: Floats  # [point, flow]: the flow's horizontal cost, if it takes that elevator
    rest: float

    def price(self, choice: Choice) -> float:
        return self.rest + float(self.by_point[list(choice)].min(axis=0).sum())

    def prices(self, choices: Ints) -> Floats:
        """Price many choices at once. Each is a row of points, in which one may be repeated."""
        return np.asarray(self.rest + self.by_point[choices].min(axis=1).sum(axis=1))

    def additions(self, choice: Choice, sites: Sites) -> list[tuple[float, Choice]]:
        """The choice with each other candidate added, and its price. The cheapest comes first."""
        others = [site for site in sites.candidates if site not in choice]
        before = self.by_point[list(choice)].min(axis=0, initial=np.inf)
        prices = self.rest + np.minimum(self.by_point[others], before).sum(axis=1)
        added = (tuple(sorted((*choice, site))) for site in others)
        return sorted(zip(prices.tolist(), added, strict=True))

    def exchanges(self, choice: Choice, sites: Sites) -> Iterator[tuple[float, Choice]]:
        """Each choice that has one site in the place of another, with its price."""
        for left_out in choice[len(sites.kept) :]:
            yield from self.additions(tuple(site for site in choice if site != left_out), sites)


class KnownLayouts:
    """The cheapest layouts so far, from which the runs of other choices start."""

    def __init__(self, sites: Sites) -> None:
        # A layout may overload the instance's own elevators, so it is checked with a new one.
        self._sites, self._family = sites, family_of(sites.instance_with(sites.candidates[:1]))
        self._cheapest: list[PricedLayout] = []

    def layout_of(self, result: Result) -> FamilyLayout:
        layout = layout_in(result)
        return layout if isinstance(layout, tuple) else self._family.check(layout)

    def positions(self, result: Result) -> Positions:
        return self._family.positions(self.layout_of(result))

    def priced(self, choice: Choice, result: Result) -> PricedLayout:
        """The layout of a result. Its cost is right for the choice that the result had."""
        crossings = crossings_of(self._sites.instance, self.positions(result), _MOST_FLOWS)
        by_point = crossings.weight * np.array(list(map(crossings.lengths, self._sites.points)))
        priced = PricedLayout(result.cost or 0.0, self.layout_of(result), by_point, 0.0)
        return priced._replace(rest=priced.cost - priced.price(choice))

    def add(self, choice: Choice, result: Result) -> None:
        if self.layout_of(result) in (known.layout for known in self._cheapest):
            return
        priced = self.priced(choice, result)
        self._cheapest = sorted([*self._cheapest, priced], key=lambda known: known.cost)
        del self._cheapest[_MOST_LAYOUTS:]

    def best_for(self, choice: Choice) -> PricedLayout | None:
        return min(self._cheapest, key=lambda known: known.price(choice), default=None)
