"""All that a room can meet in a layout, and the walls and gaps that its rules keep."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.problem.free.rooms import room_in
from flpcompare.problem.geometry import contact, outside_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Rectangle
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE, ROUGH_CONTACT_TOLERANCE
from flpcompare.search.free.encoding import Boxes
from flpcompare.search.free.tables import FreeTables, edges_of
from flpcompare.search.rooms import length_unit
from flpcompare.search.tables import Floats, Ints, numbered_names

# A room, a later box, and their relation: the room is left of it, above, right of it or below.
Facing = tuple[int, int, int]


class AllBoxes(NamedTuple):
    """The departments, and then each floor's corridors, blocked areas and outer walls."""

    floor_of: Ints
    edges: Floats
    is_corridor: list[bool]

    def gaps(self, room: int, box: int) -> Floats:
        return gaps_by_relation(self.edges[room], self.edges[box])


def gaps_by_relation(rooms: Floats, boxes: Floats) -> Floats:
    """Both have their four edges along the first axis. An overlap is negative."""
    return np.concatenate([boxes[:2] - rooms[2:], rooms[:2] - boxes[2:]])


def all_boxes_of(instance: Instance, rooms: Boxes) -> AllBoxes:
    by_name = {department.name: department for department in instance.departments}
    fixed = (by_name[name] for name in numbered_names(instance))
    others = [((room.floor or 1) - 1, room.at, False) for room in fixed if room.at]
    for number, floor in enumerate(instance.floors):
        others += [(number, box, True) for box in floor.whole_corridors]
        others += [(number, box, False) for box in (*floor.blocked, *outside_of(floor))]
    floors, rectangles, is_corridor = zip(*others, strict=True)
    return AllBoxes(
        np.array([*rooms.floor_of, *floors]),
        np.vstack([rooms.edges, edges_of(rectangles, length_unit(instance))]),
        [False] * len(rooms.edges) + list(is_corridor),
    )


class KeptRules(NamedTuple):
    """What must stay as it is, while the walls move."""

    contacts: dict[Facing, float]  # the least overlap of the two boxes along their wall
    gaps: Floats  # [room, box]: the least
    penalty: float  # of the pairs that share no wall
    wishes: list[tuple[int, int, float]]  # those of them that could, each with its penalty


def kept_rules(instance: Instance, free: FreeTables, boxes: AllBoxes) -> KeptRules:
    """Each room keeps its best corridor, and each pair keeps the wall that it shares.

    Where a rule lacks its wall, the two must meet at the sides that now face each other.
    """
    rooms, unit, walls = len(free.area), length_unit(instance), free.walls
    gaps, contacts, penalties = np.zeros((rooms, len(boxes.edges))), dict[Facing, float](), 0.0
    wishes = []

    def parts(box: int, tolerance: float) -> tuple[Rectangle, ...]:
        left, top, right, bottom = (boxes.edges[box] * unit).tolist()
        rectangle = left, top, right - left, bottom - top
        space = instance.free_spaces[boxes.floor_of[box]]
        return room_in(rectangle, space, tolerance).parts if box < rooms else (rectangle,)

    def shared(one: int, other: int) -> float:
        if (floor := boxes.floor_of[one]) != boxes.floor_of[other]:
            return 0.0
        tolerance = GEOMETRY_TOLERANCE * unit * float(free.sides[floor].max())
        return contact(parts(one, tolerance), parts(other, tolerance), tolerance) / unit

    def keep(room: int, box: int, length: float) -> None:
        (one, other), apart = boxes.edges[[room, box]], boxes.gaps(room, box)
        # If they overlap, the room wraps around the box, and its bounds hold it there.
        if apart.max() > -ROUGH_CONTACT_TOLERANCE:
            low = 1 - ((relation := int(apart.argmax())) & 1)
            overlap = min(one[low + 2], other[low + 2]) - max(one[low], other[low])
            lacks_door = length < free.door - ROUGH_CONTACT_TOLERANCE
            door = free.door if lacks_door else min(free.door, length)
            contacts[room, box, relation] = float(overlap - length + door if length else door)

    corridors = np.flatnonzero(boxes.is_corridor)
    for room in range(rooms):
        if on_floor := corridors[boxes.floor_of[corridors] == boxes.floor_of[room]].tolist():
            length, _, best = max(
                (shared(room, box), -boxes.gaps(room, box).clip(0).sum(), box) for box in on_floor
            )
            keep(room, best, length)
    for (one, other), gap, penalty in zip(
        walls.ends.tolist(), walls.gap, walls.penalty, strict=True
    ):
        may_meet = one < rooms and boxes.floor_of[one] == boxes.floor_of[other]
        length = shared(one, other) if penalty else 0.0
        if gap and may_meet:
            gaps[one, other] = max(gaps[one, other], gap)
        elif 0 < penalty < math.inf and length < free.door - ROUGH_CONTACT_TOLERANCE:
            penalties += penalty
            wishes += [(one, other, float(penalty))] if may_meet else []
        elif penalty and may_meet:
            keep(one, other, length)
    return KeptRules(contacts, gaps, penalties, wishes)
