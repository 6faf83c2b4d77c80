"""The places at which an elevator could stand, and what the known layouts cost with each choice.

The prices only order the search. Every cost that is reported comes from the evaluator.
"""

import logging
import math
from bisect import insort
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from flpcompare.problem import limits
from flpcompare.problem.corridors import centre_line, junctions_of
from flpcompare.problem.elevator_loads import crossings_of
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.facades import facades_of
from flpcompare.problem.family import FamilyLayout, family_of
from flpcompare.problem.geometry import overlap, tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Elevator, Floor, Point, Rectangle
from flpcompare.search.tables import Floats, Ints

_DEFAULT_SITES = 12  # on corridors, unless there are more junctions
_MOST_JUNCTIONS = 100
_MOST_LAYOUTS = 20
_MOST_FLOWS = 500  # the lighter ones keep the cost that they had with the layout's own elevators

Choice = tuple[int, ...]
"""The elevators of a building, as rising positions in `Sites.shafts`."""


class Sites(NamedTuple):
    """The instance's own elevators come first among the shafts."""

    instance: Instance  # its plans do not depend on its elevators
    shafts: tuple[Elevator, ...]  # only the instance's own have limits
    current: Choice
    kept: Choice  # in every choice
    candidates: Choice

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
    """The given sites, or else the default ones. Raises InputError if there is no choice."""
    if len(instance.floors) == 1:
        raise InputError(
            "the building has one floor, so nothing uses an elevator. Give an instance with "
            "several floors."
        )
    shafts = instance.building.elevator_limits or tuple(dict.fromkeys(instance.building.shafts))
    existing = [shaft.at for shaft in shafts]
    if given is None:
        given = [at for at in _default_sites(instance.floors) if not (keep and at in existing)]
    with located("sites"):
        limits.check(len(given) + len(existing), limits.ELEVATORS, "sites", "List fewer.")
        for position, (x, y) in enumerate(given):
            if (x, y) in given[:position]:
                raise InputError(f"({x:g}, {y:g}) is repeated. List each site once.")
            if keep and (x, y) in existing:
                raise InputError(f"({x:g}, {y:g}) has an elevator that is kept. Remove the site.")
            _check_inside(instance, x, y)
    # A site at an elevator with limits stands for a new one with none.
    new = [Elevator(at=site) for site in given]
    known = (*shafts, *(shaft for shaft in new if shaft not in shafts))
    candidates = tuple(sorted(map(known.index, new)))
    instance, current = family_of(instance).with_any_elevators(), tuple(range(len(existing)))
    return Sites(instance, known, current, current if keep else (), candidates)


def _check_inside(instance: Instance, x: float, y: float) -> None:
    """With no outline, a site may be beyond the walls, as the instance's own elevators may."""
    if missed := [n for n, floor in enumerate(instance.floors, 1) if not _is_inside(floor, x, y)]:
        fault = f"({x:g}, {y:g}) is outside the building on floor {missed[0]}"
        if any(floor.outside for floor in instance.floors):
            raise InputError(
                f"{fault}, and a new elevator serves every floor. Give a site that is inside on "
                "all of them."
            )
        logging.getLogger("flpcompare").warning("the site %s.", fault)


def _is_inside(floor: Floor, x: float, y: float) -> bool:
    """A point on an outer wall is inside."""
    step = tolerance_on(floor)
    return any(
        _covers((0, 0, floor.width, floor.depth), *near)
        and not any(_covers(area, *near) for area in floor.outside)
        for near in product((x - step, x + step), (y - step, y + step))
    )


def _covers(rectangle: Rectangle, x: float, y: float, slack: float = 0.0) -> bool:
    left, top, width, depth = rectangle
    return -slack <= x - left <= width + slack and -slack <= y - top <= depth + slack


def _default_sites(floors: Sequence[Floor]) -> list[Point]:
    """A new elevator serves every floor, so each site is inside the building on all of them."""
    if proposed := _on_corridors(floors) or _on_walls(floors):
        return proposed
    raise InputError(
        "no place is inside the building on every floor, and a new elevator serves them all. "
        "Check the key outside of each floor."
    )


def _inside_all(floors: Sequence[Floor], points: Iterable[Point]) -> list[Point]:
    distinct = dict.fromkeys(points)
    return [point for point in distinct if all(_is_inside(floor, *point) for floor in floors)]


def _on_corridors(floors: Sequence[Floor]) -> list[Point]:
    """The junctions, the centre lines' middles, the junctions' corners, and more along the lines.

    Only those are kept that are on a corridor on the most floors.
    """

    def floors_reached(site: Point) -> int:
        return sum(
            any(_covers(corridor, *site, tolerance_on(floor)) for corridor in floor.corridors)
            for floor in floors
        )

    junctions = _rounded(point for floor in floors for point in junctions_of(floor).values())
    lines = [centre_line(corridor) for floor in floors for corridor in floor.whole_corridors]
    corners = [corner for floor in floors for corner in _corners_of_junctions(floor)]
    others = _along(lines, [0.5]) + corners + _along(lines, [0, 1, 0.25, 0.75])
    sites = _inside_all(floors, junctions + _rounded(others))
    most = max(map(floors_reached, sites), default=0)
    sites = [site for site in sites if floors_reached(site) == most]
    count = min(len(set(junctions).intersection(sites)), _MOST_JUNCTIONS)
    return sites[: max(count, _DEFAULT_SITES)]


def _rounded(points: Iterable[Point]) -> list[Point]:
    """So that a point which two corridors give is one site."""
    return [(float(f"{x:.12g}"), float(f"{y:.12g}")) for x, y in points]


def _corners_of_junctions(floor: Floor) -> Iterator[Point]:
    for pair, (x, y) in junctions_of(floor).items():
        across, down = overlap(*(floor.whole_corridors[corridor] for corridor in pair))
        yield from product((x - across / 2, x + across / 2), (y - down / 2, y + down / 2))


def _along(lines: Sequence[tuple[Point, Point]], shares: Sequence[float]) -> list[Point]:
    return [
        (x + share * (end_x - x), y + share * (end_y - y))
        for share in shares
        for (x, y), (end_x, end_y) in lines
    ]


def _on_walls(floors: Sequence[Floor]) -> list[Point]:
    """The walls are those of the part that all floors have. A facade has its ends and middle."""
    common = Floor(
        width=min(floor.width for floor in floors),
        depth=min(floor.depth for floor in floors),
        outside=tuple(area for floor in floors for area in floor.outside),
    )
    facades = [((x, y), (x + width, y + depth)) for x, y, width, depth in facades_of(common)]
    sites = _wall_ring(common.width, common.depth) + _along(facades, (0, 1, 0.5))
    return _inside_all([common], sites)


def _wall_ring(width: float, depth: float) -> list[Point]:
    """Twelve sites, clockwise: the corners, the middles, and the quarters of the longer walls."""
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
        self._sites, self.family = sites, family_of(sites.instance_with(sites.candidates[:1]))
        self._cheapest: list[PricedLayout] = []

    def priced(self, choice: Choice, layout: FamilyLayout, cost: float) -> PricedLayout:
        """`cost` is that of the layout with this choice."""
        crossings = crossings_of(self._sites.instance, self.family.positions(layout), _MOST_FLOWS)
        by_point = np.array(list(map(crossings.costs, self._sites.shafts)))
        priced = PricedLayout(cost, layout, by_point, 0.0)
        return priced._replace(rest=cost - priced.price(choice))

    def add(self, choice: Choice, layout: FamilyLayout, cost: float) -> None:
        if layout not in (known.layout for known in self._cheapest):
            insort(self._cheapest, self.priced(choice, layout, cost), key=lambda known: known.cost)
            del self._cheapest[_MOST_LAYOUTS:]

    def best_for(self, choice: Choice) -> PricedLayout:
        return min(self._cheapest, key=lambda known: known.price(choice))
