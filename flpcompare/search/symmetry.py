"""Every symmetry that a method or a report may use: twins, equal floors and mirror images.

A symmetry that is not real gives a false "optimal". So records are compared whole, and an instance
with a feature that is not declared here has no symmetry at all.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from flpcompare.problem import features
from flpcompare.problem.instance import Instance
from flpcompare.problem.packing import UNPINNED
from flpcompare.problem.record import Record
from flpcompare.problem.walls import wall_pairs
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.tables import Flags, Floats, Ints, Measures, Tables, numbered_names

# Add a feature only when each test below accounts for it.
_UNDERSTOOD = features.BAYS | features.SIZES | features.WALLS | features.FREE_SETTINGS
_UNDERSTOOD |= features.NO_WRAPPING | features.CORRIDOR_TRAVEL
# The keys that are compared through a family's measures, or through the allowed floors.
_MEASURED_OF_DEPARTMENT = {"name", "area", "max_aspect", "min_side", "floor", "floors", "at"}
_MEASURED_OF_DEPARTMENT |= {"today", "move_cost"}  # a plan from nothing does not read them
_MEASURED_OF_FLOOR = {"width", "depth", "blocked", "curve", "start", "columns"}
_LINK_INDICES = {"start", "other", "pair"}  # twins must agree in every other field of their links

NO_TWIN = -1


def department_kinds(instance: Instance, measures: Measures) -> Ints:
    """For each department, the first that differs from it only in its pairs and its floors."""
    names = numbered_names(instance)
    ruled = {name for rule in wall_pairs(instance) for name in (rule.one, rule.other)}
    shapes = zip(measures.shapes, (name if name in ruled else None for name in names), strict=True)
    departments = [instance.by_name[name] for name in names]
    return _first_equal(instance, departments, shapes, _MEASURED_OF_DEPARTMENT)


def floor_kinds(instance: Instance, measures: Measures) -> Ints:
    """For each floor, the first on which every set of departments costs the same."""
    return _first_equal(instance, instance.floors, measures.outlines, _MEASURED_OF_FLOOR)


def _first_equal(
    instance: Instance, records: Sequence[Record], measures: Iterable[Hashable], measured: set[str]
) -> Ints:
    if not instance.features <= _UNDERSTOOD:
        return np.arange(len(records))
    other_keys = (record.model_dump_json(exclude=measured) for record in records)
    keys = zip(measures, other_keys, strict=True)
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(key, at) for at, key in enumerate(keys)], dtype=np.int64)


def is_mirrored(tables: Tables) -> bool:
    """Whether turning any layout upside down gives a layout of the same cost."""
    return len(tables.capacity) > 1 and (
        np.array_equal(tables.allowed, tables.allowed[:, ::-1])
        and np.array_equal(tables.floor_kind, tables.floor_kind[::-1])
    )


def reflecting_floors(instance: Instance) -> Flags:
    """By floor: whether rooms on it that nothing pulls cost the same as their mirror images."""
    is_understood = instance.features <= _UNDERSTOOD
    return np.array([is_understood and not space.obstacles for space in instance.free_spaces])


def reflects(instance: Instance) -> bool:
    """Whether every layout of rooms costs the same as its mirror images, in x and in y."""
    return len(instance.floors) == 1 and bool(reflecting_floors(instance)[0])


def transposes(instance: Instance, floor: int = 0) -> bool:
    """Whether x and y may be exchanged too, on a floor that reflects."""
    is_square = instance.floors[floor].width == instance.floors[floor].depth
    return is_square and bool(reflecting_floors(instance)[floor])


def has_earlier_image(instance: Instance, points: Floats, linear: Floats) -> Flags:
    """By place: whether a rotation or reflection that keeps all costs gives an earlier one."""
    centred = 2 * points - points.min(axis=1, keepdims=True) - points.max(axis=1, keepdims=True)
    places = np.arange(points.shape[1])
    number = {tuple(point): place for place, point in enumerate(centred.T.tolist())}
    found = np.zeros(len(places), dtype=bool)
    isometries = product(([0, 1], [1, 0]), (1, -1), (1, -1))
    for axes, *signs in isometries if instance.features <= _UNDERSTOOD else ():
        image = [number.get(tuple(point), -1) for point in (centred[axes].T * signs).tolist()]
        if sorted(image) == places.tolist() and np.array_equal(linear, linear[:, image]):
            found |= image < places
    return found


def twin_classes(tables: Tables) -> Ints:
    """For each movable department, the first of its twins. Those with the same pin count too.

    Twins have the same kind and floors, and the same terms with every other department. The links
    have no rules on walls, so a department that has one is of its own kind.
    """
    links = tables.links
    columns = [getattr(links, key) for key in links._fields if key not in _LINK_INDICES]

    def weights(department: int) -> dict[int, tuple[float, ...]]:
        span = slice(links.start[department], links.start[department + 1])
        terms = (column[span].tolist() for column in columns)
        return dict(zip(links.other[span].tolist(), zip(*terms, strict=True), strict=True))

    def alike(one: int, other: int) -> bool:
        return all(
            neighbours[other].get(to) == weight
            for to, weight in neighbours[one].items()
            if to != other
        )

    neighbours = [weights(department) for department in range(tables.movable)]
    classes, firsts = np.arange(tables.movable), defaultdict[Hashable, list[int]](list)
    for department, terms in enumerate(neighbours):
        key = tables.kind[department], tables.allowed[department].tobytes()
        similar = firsts[key, tuple(sorted(terms.values()))]
        classes[department] = next((one for one in similar if alike(department, one)), department)
        if classes[department] == department:
            similar.append(department)
    return classes


def earlier_twins(tables: Tables, order: Ints) -> Ints:
    """For each place in this order of the departments, the nearest earlier twin, or NO_TWIN."""
    classes, twin, latest = twin_classes(tables), np.full(len(order), NO_TWIN), dict[int, int]()
    for depth, department in enumerate(order.tolist()):
        if tables.pin[department] == UNPINNED:
            twin[depth] = latest.get(classes[department], NO_TWIN)
            latest[classes[department]] = depth
    return twin


class Pulls(NamedTuple):
    """All the cost of some members of one floor. The `FloorSet` of bnb describes the fields."""

    members: int
    leaving: Floats
    anchor_start: Ints
    anchors: Floats
    anchor_row: Ints
    weight: Floats
    apart: Floats


@inner
def is_pulled(pulls: Pulls) -> bool:
    """Whether an elevator or a fixed department pulls on any member."""
    leaving = 0.0
    for member in range(pulls.members):
        leaving += pulls.leaving[member]
    return bool(leaving > 0 or pulls.anchor_start[pulls.members] > 0)


@inner
def are_pulled_alike(pulls: Pulls, one: int, other: int) -> bool:
    """Two members of one kind are twins on their floor if this holds."""
    first, others_first = pulls.anchor_start[one], pulls.anchor_start[other]
    anchors = pulls.anchor_start[one + 1] - first
    is_alike = pulls.leaving[one] == pulls.leaving[other]
    if not is_alike or anchors != pulls.anchor_start[other + 1] - others_first:
        return False
    for third in range(pulls.members):
        if third not in (one, other) and (
            pulls.weight[one, third] != pulls.weight[other, third]
            or pulls.apart[one, third] != pulls.apart[other, third]
        ):
            return False
    for anchor in range(anchors):
        is_alike &= pulls.anchor_row[first + anchor] == pulls.anchor_row[others_first + anchor]
        for field in range(pulls.anchors.shape[1]):
            is_alike &= (
                pulls.anchors[first + anchor, field] == pulls.anchors[others_first + anchor, field]
            )
    return bool(is_alike)
