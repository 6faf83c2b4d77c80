"""The cheapest place for one department among the others, compiled."""

import math

from numpy.random import Generator

from flpcompare.methods.free.relayout.holes import EASED, TOUCHING
from flpcompare.methods.free.relayout.plant import NOWHERE, Placement, Plant
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.free.tables import Box
from flpcompare.solving.free.walls import box_at, gaps_between
from flpcompare.solving.primitives import elevator_distance, length
from flpcompare.solving.tables import Floats

_SHAPES, _CORNERS = 3, 4
_BLINK = 0.1  # the chance of overlooking a hole, so that the same ruin can end differently

Stand = tuple[int, Box, float, float]  # a floor, the edges, and the x and y of the centroid


@subroutine
def cost_at(
    plant: Plant, others: Placement, legs: Floats, department: int, stand: Stand, is_moved: bool
) -> float:
    """Its cost with the departments that have a place. It is infinite if it breaks a rule."""
    tables, links, walls = plant.tables, plant.tables.links, plant.free.walls
    (floor, box, x, y), cost = stand, 0.0
    write_legs(plant, legs, department, stand)
    for link in range(links.start[department], links.start[department + 1]):
        other = links.other[link]
        if others.floor_of[other] == floor:
            way = length(
                tables.euclidean, x - others.centroid[other, 0], y - others.centroid[other, 1]
            )
            if way < links.apart[link] and (is_moved or others.is_moved[other]):
                return math.inf
            cost += links.horizontal[link] * way
        elif others.floor_of[other] != NOWHERE:
            way = math.inf
            for elevator in range(legs.shape[1]):
                way = min(way, legs[department, elevator] + legs[other, elevator])
            floors = abs(others.floor_of[other] - floor)
            cost += links.horizontal[link] * way + links.vertical[link] * floors
    for entry in range(walls.rule_start[department], walls.rule_start[department + 1]):
        rule = walls.rule[entry]
        partner = walls.ends[rule, 0] + walls.ends[rule, 1] - department
        if others.floor_of[partner] != NOWHERE:
            is_near, thing = others.floor_of[partner] == floor, box_at(others.edges, partner)
            own = 0.0 if is_near and _share_a_wall(plant, box, thing) else walls.penalty[rule]
            if (
                is_near
                and walls.gap[rule]
                and max(gaps_between(box, thing)) < walls.gap[rule] * EASED
            ):
                own = math.inf
            if own < math.inf or is_moved or others.is_moved[partner]:
                cost += own
    return cost


@inner
def write_legs(plant: Plant, legs: Floats, department: int, stand: Stand) -> None:
    """Its way to each elevator, which is infinite if that does not serve its floor."""
    floor, _, x, y = stand
    for elevator in range(legs.shape[1]):
        bar = plant.tables.limits.bar[floor, elevator]
        legs[department, elevator] = bar + elevator_distance(plant.tables, elevator, x, y)


@inner
def _share_a_wall(plant: Plant, one: Box, other: Box) -> bool:
    across, down = gaps_between(one, other)
    return bool(max(across, down) <= TOUCHING and -min(across, down) >= plant.free.door * EASED)


@inner
def _has_its_walls(plant: Plant, department: int, floor: int, box: Box) -> bool:
    free, walls = plant.free, plant.free.walls
    if free.outer_wall[department]:
        upright = (box[0] <= TOUCHING) + (box[2] >= free.sides[floor, 0] - TOUCHING)
        level = (box[1] <= TOUCHING) + (box[3] >= free.sides[floor, 1] - TOUCHING)
        if upright * (box[3] - box[1]) + level * (box[2] - box[0]) < free.door * EASED:
            return False
    first, end = walls.corridor_start[floor], walls.corridor_start[floor + 1]
    for corridor in range(first, end):
        if _share_a_wall(plant, box, box_at(walls.corridors, corridor)):
            return True
    return bool(first == end)


@inner
def _sides(plant: Plant, department: int, hole: Box, shape: int, mix: float) -> tuple[float, float]:
    """As narrow as the hole allows, or as wide, or in between. They may be too long for it."""
    size, area, shortest = plant.free.size, plant.free.area[department], plant.shortest[department]
    if size[department, 0]:
        return size[department, shape & 1], size[department, 1 - (shape & 1)]
    narrowest = max(shortest, area / (hole[3] - hole[1]))
    widest = max(min(area / shortest, hole[2] - hole[0]), narrowest)
    width = (
        narrowest
        if shape == 0
        else widest
        if shape == 1
        else narrowest + mix * (widest - narrowest)
    )
    width = max(min(width, hole[2] - hole[0]), width * EASED)
    return width, max(area * EASED / width, shortest * EASED)


@subroutine
def best_stand(
    plant: Plant,
    others: Placement,
    legs: Floats,
    department: int,
    floor: int,
    holes: Floats,
    random: Generator,
) -> tuple[float, Stand]:
    """The best of a few shapes, in each corner of each of a floor's holes."""
    least, best = math.inf, (floor, (0.0, 0.0, 0.0, 0.0), 0.0, 0.0)
    for row in range(len(holes)):
        hole = box_at(holes, row)
        room = hole[2] - hole[0], hole[3] - hole[1]
        if room[0] * room[1] < plant.free.area[department] * EASED or random.random() < _BLINK:
            continue
        for shape in range(_SHAPES):
            width, depth = _sides(plant, department, hole, shape, random.random())
            spare = room[0] - width, room[1] - depth
            for corner in range(_CORNERS if min(spare) >= -TOUCHING else 0):
                if (corner & 1 and spare[0] < 1e-4) or (corner & 2 and spare[1] < 1e-4):
                    continue  # it is the same as another
                left, top = hole[0] + (corner & 1) * spare[0], hole[1] + (corner >> 1) * spare[1]
                box = left, top, left + width, top + depth
                stand = floor, box, left + width / 2, top + depth / 2
                if _has_its_walls(plant, department, floor, box):
                    cost = cost_at(plant, others, legs, department, stand, True)
                    if cost < least:
                        least, best = cost, stand
    return least, best
