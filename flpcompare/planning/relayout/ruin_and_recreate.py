"""Annealing by ruin and repair, compiled: take out a few departments, and put each back.

Each goes to its cheapest place, which may be today's. Moves beyond the wanted number have a price.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.planning.relayout.plant import (
    EASED,
    NOWHERE,
    Placement,
    Plant,
    find_holes,
    new_holes,
)
from flpcompare.problem.tolerances import AGREEMENT, CONTACT_TOLERANCE, ROUGH_CONTACT_TOLERANCE
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free.geometry import box_at, distance_between, gaps_between
from flpcompare.search.free.tables import Box
from flpcompare.search.moves.routing import Routing, new_routing, route
from flpcompare.search.primitives import random_index, random_partner
from flpcompare.search.tables import Floats, Ints
from flpcompare.search.travel import elevator_distance, travel_distance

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
            way = travel_distance(
                tables, x - others.centroid[other, 0], y - others.centroid[other, 1]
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
    return bool(
        max(across, down) <= CONTACT_TOLERANCE and -min(across, down) >= plant.free.door * EASED
    )


@inner
def _has_its_walls(plant: Plant, department: int, floor: int, box: Box) -> bool:
    free, walls = plant.free, plant.free.walls
    if free.outer_wall[department]:
        upright = (box[0] <= CONTACT_TOLERANCE) + (
            box[2] >= free.sides[floor, 0] - CONTACT_TOLERANCE
        )
        level = (box[1] <= CONTACT_TOLERANCE) + (box[3] >= free.sides[floor, 1] - CONTACT_TOLERANCE)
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
            for corner in range(_CORNERS if min(spare) >= -CONTACT_TOLERANCE else 0):
                if (corner & 1 and spare[0] < ROUGH_CONTACT_TOLERANCE) or (
                    corner & 2 and spare[1] < ROUGH_CONTACT_TOLERANCE
                ):
                    continue  # it is the same as another
                left, top = hole[0] + (corner & 1) * spare[0], hole[1] + (corner >> 1) * spare[1]
                box = left, top, left + width, top + depth
                stand = floor, box, left + width / 2, top + depth / 2
                if _has_its_walls(plant, department, floor, box):
                    cost = cost_at(plant, others, legs, department, stand, True)
                    if cost < least:
                        least, best = cost, stand
    return least, best


_MOST_RUINED = 7
_STALE = -1
COST, DETOURS = range(2)


class Terms(NamedTuple):
    """What an anneal aims at."""

    moves: int
    price: float  # of each move beyond those
    temperature: float


class Rebuilding(NamedTuple):
    """The state of an anneal, and the best layout that it passed with each number of moves."""

    placement: Placement
    before: Placement  # the ruined departments, as they were
    legs: Floats  # [department, elevator]
    cost: Floats  # without the DETOURS that capacities add, and those
    ruined: Ints
    holes: Floats  # [floor, hole, edge]
    hole_count: Ints  # by floor, or _STALE
    routing: Routing
    best_cost: Floats  # by the number of moves, as are the next two
    best_floor: Ints  # of a department that is moved, or else NOWHERE
    best_edges: Floats


def new_rebuilding(plant: Plant, most_moves: int) -> Rebuilding:
    """It needs a `load` before its first anneal."""
    count, tables = len(plant.today.floor_of), plant.tables
    return Rebuilding(
        plant.today.copy(),
        plant.today.copy(),
        np.zeros((count, len(tables.elevator_x))),
        np.zeros(2),
        np.zeros(count, dtype=np.int64),
        new_holes(plant),
        np.zeros(len(tables.capacity), dtype=np.int64),
        new_routing(tables),
        np.full(most_moves + 1, np.inf),
        np.zeros((most_moves + 1, count), dtype=np.int64),
        np.zeros((most_moves + 1, count, 4)),
    )


@kernel
def load(plant: Plant, state: Rebuilding, start: Placement) -> None:
    """Begin from a layout, whose new departments may still lack a place."""
    placement, state.cost[COST], state.cost[DETOURS] = state.placement, 0.0, math.inf
    for department in range(len(placement.floor_of)):
        placement.floor_of[department] = NOWHERE
    for floor in range(len(state.hole_count)):
        state.hole_count[floor] = _STALE
    for department in range(len(placement.floor_of)):
        stand, is_moved = _stand_of(start, department), start.is_moved[department]
        state.cost[COST] += _cost(plant, state, department, stand, is_moved)
        _put(plant, state, department, stand, is_moved)
    state.cost[DETOURS] = _detours(plant, state)


@kernel
def rebuild(plant: Plant, state: Rebuilding, terms: Terms, steps: int, random: Generator) -> None:
    """Make this many steps."""
    placement = state.placement
    for _ in range(steps):
        count, moves = _choose_ruin(plant, state, random), _moves(plant, placement)
        extras, gained = state.cost[DETOURS] + terms.price * max(moves - terms.moves, 0), 0.0
        for department in state.ruined[:count]:
            stand, is_moved = _stand_of(placement, department), placement.is_moved[department]
            _write(state.before, department, stand, is_moved)
            _take_out(state, department)
            gained += _cost(plant, state, department, stand, is_moved)
        most = gained + extras - terms.temperature * math.log(1 - random.random())
        cost = _repair(plant, state, count, terms, most, random)
        moves = _moves(plant, placement)
        detours = _detours(plant, state) if cost < most else 0.0
        if cost + detours + terms.price * max(moves - terms.moves, 0) < most:
            state.cost[COST] += cost - gained
            state.cost[DETOURS] = detours
            _keep_if_best(plant, state, moves)
            continue
        for department in state.ruined[:count]:
            _take_out(state, department)
            stand, is_moved = _stand_of(state.before, department), state.before.is_moved[department]
            _put(plant, state, department, stand, is_moved)


@subroutine
def _choose_ruin(plant: Plant, state: Rebuilding, random: Generator) -> int:
    """Departments that belong together: by their flows, their places, or their places today."""
    placement, movable = state.placement, plant.tables.movable
    wanted, count = 1 + random_index(min(_MOST_RUINED, movable), random), 0
    for _ in range(4 * wanted):
        chosen, way = random_index(movable, random), random_index(6, random)
        if count and way < 4:
            known = state.ruined[random_index(count, random)]
            if way == 0:
                chosen = random_partner(plant.tables, known, random)
            else:
                near = plant.today if way == 1 else placement
                chosen = _nearest(
                    state, count, near.floor_of[known], box_at(near.edges, known), random
                )
        for _ in range(3 if way == 4 else 0):  # one that has moved, or that has no place yet
            if not placement.is_moved[chosen]:
                chosen = random_index(movable, random)
        if 0 <= chosen < movable and not _is_ruined(state, count, chosen):
            state.ruined[count], count = chosen, count + 1
        if count == wanted:
            break
    for place in range(count):  # in a random order, in which large ones tend to come first
        other = place + random_index(count - place, random)
        rival = place + random_index(count - place, random)
        if plant.free.area[state.ruined[rival]] > plant.free.area[state.ruined[other]]:
            other = rival
        state.ruined[place], state.ruined[other] = state.ruined[other], state.ruined[place]
    return count


@inner
def _is_ruined(state: Rebuilding, count: int, department: int) -> bool:
    found = False
    for place in range(count):
        found |= state.ruined[place] == department
    return found


@inner
def _nearest(state: Rebuilding, count: int, floor: int, box: Box, random: Generator) -> int:
    placement, least, nearest = state.placement, math.inf, NOWHERE
    for other in range(len(placement.floor_of)):
        if placement.floor_of[other] == floor and not _is_ruined(state, count, other):
            thing = box_at(placement.edges, other)
            is_in_the_way = max(gaps_between(box, thing)) < -CONTACT_TOLERANCE
            distance = distance_between(box, thing) + 4 * random.random() - 4 * is_in_the_way
            if distance < least:
                least, nearest = distance, other
    return nearest


@subroutine
def _repair(
    plant: Plant, state: Rebuilding, count: int, terms: Terms, most: float, random: Generator
) -> float:
    """Put the ruined departments back, and return their cost. It gives up above the `most`."""
    placement, total = state.placement, 0.0
    moves, homesickness = _moves(plant, placement), random.random()
    for department in state.ruined[:count]:
        best, is_moved = _stand_of(plant.today, department), plant.today.is_moved[department]
        least = (
            _cost(plant, state, department, best, is_moved)
            if _is_free(placement, best)
            else math.inf
        )
        if is_moved or least == math.inf or random.random() > homesickness:
            price = terms.price * (moves >= terms.moves and not is_moved) + 0.01 * terms.temperature
            for floor in range(len(state.hole_count)):
                if plant.tables.allowed[department, floor]:
                    if state.hole_count[floor] == _STALE:
                        state.hole_count[floor] = find_holes(
                            plant, placement, floor, state.holes[floor]
                        )
                    holes = state.holes[floor, : state.hole_count[floor]]
                    cost, stand = best_stand(
                        plant, placement, state.legs, department, floor, holes, random
                    )
                    if cost + price * (not is_moved) < least:
                        least, best, is_moved = cost, stand, True
        total += least
        if total >= most:
            return math.inf
        _put(plant, state, department, best, is_moved)
        moves += is_moved and not plant.today.is_moved[department]
    return total


@inner
def _is_free(placement: Placement, stand: Stand) -> bool:
    """Today's rectangles may overlap by the evaluator's rounding, so only moved ones count."""
    for other in range(len(placement.floor_of)):
        is_here = placement.floor_of[other] == stand[0] != NOWHERE and placement.is_moved[other]
        if (
            is_here
            and max(gaps_between(stand[1], box_at(placement.edges, other))) < -CONTACT_TOLERANCE
        ):
            return False
    return True


@inner
def _cost(plant: Plant, state: Rebuilding, department: int, stand: Stand, is_moved: bool) -> float:
    """A new department may stay without a place, at a cost above that of any layout."""
    if stand[0] == NOWHERE:
        return plant.tables.cost_limit
    return cost_at(plant, state.placement, state.legs, department, stand, is_moved)


@subroutine
def _detours(plant: Plant, state: Rebuilding) -> float:
    tables, placement = plant.tables, state.placement
    is_whole = True
    for department in range(tables.movable if tables.limits.has_capacities else 0):
        is_whole &= placement.floor_of[department] != NOWHERE
    if not (tables.limits.has_capacities and is_whole):
        return 0.0
    cost, violation = route(
        tables.pairs, tables.limits, placement.floor_of, state.legs, state.routing
    )
    return cost + tables.cost_limit * violation


@inner
def _moves(plant: Plant, placement: Placement) -> int:
    moves = 0
    for each in range(plant.tables.movable):
        has_left = placement.is_moved[each] and placement.floor_of[each] != NOWHERE
        moves += has_left and not plant.today.is_moved[each]
    return moves


@inner
def _keep_if_best(plant: Plant, state: Rebuilding, moves: int) -> None:
    placement, cost = state.placement, state.cost[COST] + state.cost[DETOURS]
    if moves < len(state.best_cost) and cost < min(
        state.best_cost[moves] * (1 - AGREEMENT), plant.tables.cost_limit
    ):
        state.best_cost[moves] = cost
        for each in range(len(placement.floor_of)):
            state.best_floor[moves, each] = (
                placement.floor_of[each] if placement.is_moved[each] else NOWHERE
            )
            for edge in range(4):
                state.best_edges[moves, each, edge] = placement.edges[each, edge]


@inner
def _stand_of(placement: Placement, department: int) -> Stand:
    x, y = placement.centroid[department, 0], placement.centroid[department, 1]
    return placement.floor_of[department], box_at(placement.edges, department), x, y


@inner
def _write(placement: Placement, department: int, stand: Stand, is_moved: bool) -> None:
    placement.floor_of[department], placement.is_moved[department] = stand[0], is_moved
    placement.centroid[department, 0], placement.centroid[department, 1] = stand[2], stand[3]
    for edge in range(4):
        placement.edges[department, edge] = stand[1][edge]


@subroutine
def _put(plant: Plant, state: Rebuilding, department: int, stand: Stand, is_moved: bool) -> None:
    _write(state.placement, department, stand, is_moved)
    if stand[0] != NOWHERE:
        write_legs(plant, state.legs, department, stand)
        state.hole_count[stand[0]] = _STALE


@inner
def _take_out(state: Rebuilding, department: int) -> None:
    floor = state.placement.floor_of[department]
    if floor != NOWHERE:
        state.hole_count[floor], state.placement.floor_of[department] = _STALE, NOWHERE
