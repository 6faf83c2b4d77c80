"""The places at which an elevator could stand, and the instance that each choice of them makes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.family import family_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import ElevatorLimits, Point

Choice = tuple[int, ...]
"""The elevators of a building, as rising positions in `Sites.points`."""


@dataclass(frozen=True)
class Sites:
    """The instance's own elevators come first among the points."""

    instance: Instance  # its plans do not depend on its elevators
    points: tuple[Point, ...]
    current: Choice
    kept: Choice  # in every choice
    candidates: Choice
    limits: tuple[ElevatorLimits, ...]  # by point. Only the instance's own elevators have any.

    def count_choices(self, count: int) -> int:
        return math.comb(len(self.candidates), count)

    def choices(self, count: int) -> Iterator[Choice]:
        return (self.kept + chosen for chosen in combinations(self.candidates, count))

    def count_of(self, choice: Choice) -> int | None:
        """How many candidates it has. None for the current elevators, if those are no choice."""
        chosen = set(choice).difference(self.kept)
        return len(chosen) if chosen and chosen <= set(self.candidates) else None

    def elevators(self, choice: Choice) -> tuple[Point, ...]:
        return tuple(self.points[each] for each in choice)

    def instance_with(self, choice: Choice) -> Instance:
        limits = [self.limits[each] for each in choice]
        changes = {"elevators": self.elevators(choice), "elevator_limits": limits}
        building = self.instance.building.model_copy(update=changes)
        return self.instance.model_copy(update={"building": building})


def sites_of(instance: Instance, given: Sequence[Point] | None, *, keep: bool) -> Sites:
    """The given sites, or else a ring on the walls. Raises InputError if there is no choice."""
    if len(instance.floors) == 1:
        raise InputError(
            "the building has one floor, so nothing uses an elevator. Give an instance with "
            "several floors."
        )
    own_limits, existing = instance.building.elevator_limits, instance.building.elevators
    existing = existing if own_limits else tuple(dict.fromkeys(existing))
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
    unlimited = ElevatorLimits()
    known = list(zip(existing, own_limits or [unlimited] * len(existing), strict=True))
    known += [(site, unlimited) for site in given if (site, unlimited) not in known]
    candidates = tuple(sorted(known.index((site, unlimited)) for site in given))
    points, all_limits = zip(*known, strict=True)
    instance, current = family_of(instance).with_any_elevators(), tuple(range(len(existing)))
    return Sites(instance, points, current, current if keep else (), candidates, all_limits)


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
