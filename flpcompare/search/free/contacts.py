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

# A room, a later thing, and their relation: the room is left of it, above, right of it or below.
Facing = tuple[int, int, int]


class Things(NamedTuple):
    """The departments, and then each floor's corridors, blocked areas and outer walls."""

    floor_of: Ints
    edges: Floats
    is_corridor: list[bool]

    def gaps(self, room: int, thing: int) -> Floats:
        """From one room to one thing."""
        return gaps_by_relation(self.edges[room], self.edges[thing])


def gaps_by_relation(rooms: Floats, things: Floats) -> Floats:
    """Both have their four edges along the first axis. An overlap is negative."""
    return np.concatenate([things[:2] - rooms[2:], rooms[:2] - things[2:]])


def things_of(instance: Instance, boxes: Boxes) -> Things:
    """Those of a layout."""
    by_name = {each.name: each for each in instance.departments}
    fixed = (by_name[name] for name in numbered_names(instance))
    others = [((each.floor or 1) - 1, each.at, False) for each in fixed if each.at]
    for number, floor in enumerate(instance.floors):
        others += [(number, each, True) for each in floor.corridors]
        others += [(number, each, False) for each in (*floor.blocked, *outside_of(floor))]
    floors, rectangles, is_corridor = zip(*others, strict=True)
    return Things(
        np.array([*boxes.floor_of, *floors]),
        np.vstack([boxes.edges, edges_of(rectangles, length_unit(instance))]),
        [False] * len(boxes.edges) + list(is_corridor),
    )


class KeptRules(NamedTuple):
    """What must stay as it is, while the walls move."""

    contacts: dict[Facing, float]  # the least overlap of the two boxes along their wall
    gaps: Floats  # [room, thing]: the least
    penalty: float  # of the pairs that share no wall
    wishes: list[tuple[int, int, float]]  # those of them that could, each with its penalty


def kept_rules(instance: Instance, free: FreeTables, things: Things) -> KeptRules:
    """Each room keeps its best corridor, and each pair keeps the wall that it shares.

    Where a rule lacks its wall, the two must meet at the sides that now face each other.
    """
    rooms, unit, walls = len(free.area), length_unit(instance), free.walls
    gaps, contacts, penalties = np.zeros((rooms, len(things.edges))), dict[Facing, float](), 0.0
    wishes = []

    def parts(thing: int, tolerance: float) -> tuple[Rectangle, ...]:
        left, top, right, bottom = (things.edges[thing] * unit).tolist()
        box, space = (
            (left, top, right - left, bottom - top),
            instance.free_spaces[things.floor_of[thing]],
        )
        return room_in(box, space, tolerance).parts if thing < rooms else (box,)

    def shared(one: int, other: int) -> float:
        if (floor := things.floor_of[one]) != things.floor_of[other]:
            return 0.0
        tolerance = GEOMETRY_TOLERANCE * unit * float(free.sides[floor].max())
        return contact(parts(one, tolerance), parts(other, tolerance), tolerance) / unit

    def keep(room: int, thing: int, length: float) -> None:
        (own, other), apart = things.edges[[room, thing]], things.gaps(room, thing)
        if (
            apart.max() > -ROUGH_CONTACT_TOLERANCE
        ):  # otherwise the room wraps around it, and its bounds hold it
            low = 1 - ((relation := int(apart.argmax())) & 1)
            overlap = min(own[low + 2], other[low + 2]) - max(own[low], other[low])
            door = (
                free.door
                if length < free.door - ROUGH_CONTACT_TOLERANCE
                else min(free.door, length)
            )
            contacts[room, thing, relation] = float(overlap - length + door if length else door)

    corridors = np.flatnonzero(things.is_corridor)
    for room in range(rooms):
        if own := corridors[things.floor_of[corridors] == things.floor_of[room]].tolist():
            length, _, best = max(
                (shared(room, e), -things.gaps(room, e).clip(0).sum(), e) for e in own
            )
            keep(room, best, length)
    for (one, other), gap, penalty in zip(
        walls.ends.tolist(), walls.gap, walls.penalty, strict=True
    ):
        may_meet = one < rooms and things.floor_of[one] == things.floor_of[other]
        length = shared(one, other) if penalty else 0.0
        if gap and may_meet:
            gaps[one, other] = max(gaps[one, other], gap)
        elif 0 < penalty < math.inf and length < free.door - ROUGH_CONTACT_TOLERANCE:
            penalties += penalty
            wishes += [(one, other, float(penalty))] if may_meet else []
        elif penalty and may_meet:
            keep(one, other, length)
    return KeptRules(contacts, gaps, penalties, wishes)
