"""Whether two layouts really differ. Mirror images, twins and small shifts do not count."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from flpcompare.problem.errors import joined
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.solving.symmetry import twin_classes
from flpcompare.solving.table_builder import build_tables
from flpcompare.solving.tables import Flags, Floats, Ints

_NEAR = 0.6  # of the side of a square room. A department that shifts by less is in the same place.
_DEPARTMENTS_PER_CHANGE = 8  # in a larger plant, more must change
_MOST_NAMED = 5


class Difference(NamedTuple):
    """The departments that have another floor, and those that have another place on theirs."""

    other_floor: list[str]
    other_place: list[str]
    is_upside_down: bool

    def __str__(self) -> str:
        clauses = [
            f"{_names(names)} {one if len(names) == 1 else many}"
            for names, one, many in (
                (self.other_floor, "is on another floor", "are on other floors"),
                (
                    self.other_place,
                    "has another place on its floor",
                    "have other places on their floors",
                ),
            )
            if names
        ]
        turned = " The floors also come in the reverse order." * self.is_upside_down
        text = ", and ".join(clauses)
        is_numbered = _are_numbers(self.other_floor or self.other_place)
        return f"{text[0].upper() if is_numbered else text[0]}{text[1:]}.{turned}"


def _are_numbers(names: list[str]) -> bool:
    return names[0].isdigit()


def _names(names: list[str]) -> str:
    more = [f"{len(names) - _MOST_NAMED + 1} more"] * (len(names) > _MOST_NAMED)
    listed = joined([*names[: _MOST_NAMED - len(more)], *more])
    # A bare number would read as a count: "3 has another place".
    return f"department{'s' * (len(names) > 1)} {listed}" if _are_numbers(names) else listed


class Comparer:
    """It leaves out departments with no flow, since their places change no cost."""

    def __init__(self, instance: Instance) -> None:
        flows = [each for each in instance.priced_flows if each.amount]
        counted = {name for each in flows for name in each[:2]}
        counted |= {name for each in instance.next_to for name in each.departments}
        # Twins are twins whatever the elevators' limits, which the symmetries do not know.
        plain = instance.building.model_copy(update={"elevator_limits": ()})
        classes = twin_classes(build_tables(instance.model_copy(update={"building": plain})))
        kept = [(n, name) for n, name in enumerate(instance.cells) if name in counted]
        areas = {each.name: each.room_area for each in instance.departments}
        self._names, self._classes = [e for _, e in kept], classes[[n for n, _ in kept]]
        self._areas = np.array([areas[name] for name in self._names])
        self._sides = np.array([(each.width, each.depth) for each in instance.floors])
        self._enough = max(round(len(kept) / _DEPARTMENTS_PER_CHANGE), 1)

    def difference(self, best: Positions, other: Positions) -> Difference | None:
        """How the other layout differs from the nearest image of the best, if it really does."""
        (floor_of, points), (others_floor, others) = map(self._arrays, (best, other))
        floors, found = range(len(self._sides)), list[Difference]()
        for turned in (floor_of, len(floors) - 1 - floor_of):
            has_floor, has_place = np.zeros((2, len(points)), dtype=bool)
            for floor in floors:
                own, theirs = np.flatnonzero(turned == floor), np.flatnonzero(others_floor == floor)
                are_alike = self._classes[own, None] == self._classes[theirs]
                matches = [
                    _matched(are_alike * (1 + len(points) * self._are_near(image, others, theirs)))
                    for image in self._images(points[own], others[theirs], floor)
                ]
                gains = max(matches, key=np.sum)
                has_floor[theirs], has_place[theirs] = gains > 0, gains > 1
            found.append(
                Difference(
                    self._named(~has_floor), self._named(has_floor & ~has_place), bool(found)
                )
            )
        nearest = min(found, key=lambda each: len(each.other_floor + each.other_place))
        if len(nearest.other_floor + nearest.other_place) < self._enough:
            return None
        return min(found, key=lambda each: (len(each.other_floor), len(each.other_place)))

    def _arrays(self, positions: Positions) -> tuple[Ints, Floats]:
        own = [positions[name] for name in self._names]
        return np.array([e.floor for e in own], int), np.reshape([e.centroid for e in own], (-1, 2))

    def _images(self, points: Floats, others: Floats, floor: int) -> list[Floats]:
        """Reflected and turned about the middle of the floor, and also shifted onto the others."""
        middle = self._sides[floor] / 2
        turns = product(([0, 1], [1, 0]), product((1, -1), repeat=2))
        images = [(points - middle)[:, axes] * signs + middle for axes, signs in turns]
        if len(points) == len(others) > 0:
            images += [each - each.mean(axis=0) + others.mean(axis=0) for each in images]
        return images

    def _are_near(self, points: Floats, others: Floats, theirs: Ints) -> Flags:
        distances = np.linalg.norm(points[:, None] - others[theirs], axis=2)
        return np.asarray(distances < _NEAR * np.sqrt(self._areas[theirs]))

    def _named(self, is_chosen: Flags) -> list[str]:
        return [name for name, own in zip(self._names, is_chosen, strict=True) if own]


def _matched(gains: Ints) -> Ints:
    """By column: its gain in the best matching of rows and columns."""
    rows, columns = linear_sum_assignment(gains, maximize=True)
    matched = np.zeros(gains.shape[1], dtype=np.int64)
    matched[columns] = gains[rows, columns]
    return matched
