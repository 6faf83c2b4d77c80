"""Annealing by ruin and recreate: take out a few departments, and put each back.

Each goes to its cheapest place, which may be today's. Moves beyond the wanted number have a price,
and so do moving costs and requirements that stay broken.
"""

import math
from typing import Annotated, NamedTuple

from numpy.random import Generator

from flpcompare.planning.relayout.plant import EASED, LayoutArrays, Plant, find_empties, new_empties
from flpcompare.problem.tolerances import (
    AGREEMENT,
    CONTACT_TOLERANCE,
    EASING,
    ROUGH_CONTACT_TOLERANCE,
)
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free.geometry import (
    box_at,
    cells_under,
    cut_at_area,
    distance_between,
    doors_of,
    gaps_between,
    has_corridors,
    is_clear,
    overlap_of,
    put_box,
)
from flpcompare.search.free.placing import NOWHERE
from flpcompare.search.free.rooms import Scratch, new_scratch, room_in_cell
from flpcompare.search.free.tables import BOTTOM, LEFT, RIGHT, TOP
from flpcompare.search.moves.routing import Routing, new_routing, route
from flpcompare.search.primitives import random_index, random_partner
from flpcompare.search.tables import Box, Floats, Ints, axes_of, zeroed
from flpcompare.search.travel import room_distance, room_leg, travel_distance

STEPS_PER_CALL = 50
_OVERSPENDING_PRICE = 20.0  # at most, in prices of a move
_MOST_RUINED = 7
_BLINK_CHANCE = 0.1  # of overlooking an empty rectangle, so that one ruin can end in many ways
_STALE = -1
_NEAR_PARTNER = 4  # after the four corners

_COST, _DETOURS = range(2)
_NARROWEST, _WIDEST, _IN_BETWEEN = range(3)
# How a ruin gets its next department, by a draw of six. The last two draws take any department.
_WAYS = 6
_BY_FLOW, _BY_TODAYS_PLACE, _BY_PLACE, _BY_PLACE_TOO = range(4)


class _Location(NamedTuple):
    """One department's row of a `LayoutArrays`."""

    floor: int
    box: Box
    x: float
    y: float
    is_moved: bool


class Aim(NamedTuple):
    moves: int
    price: float  # of each move beyond those
    rate: float  # the price of a moving cost of 1
    budget: float
    mending_price: float  # of each requirement that stays broken
    temperature: float


class State(NamedTuple):
    """The state of an anneal, and the best layout that it passed with each number of moves."""

    layout: LayoutArrays
    before: LayoutArrays  # the ruined departments, as they were
    doors: Annotated[Ints, "department"]
    legs: Annotated[Floats, "department", "elevator"]  # infinite if the elevator skips its floor
    cost: Annotated[Floats, 2]  # the _COST by the best elevators, and the _DETOURS of capacities
    ruined: Annotated[Ints, "department"]
    empties: Floats  # [floor, maximal empty rectangle, edge]
    empty_count: Annotated[Ints, "floor"]  # or _STALE
    routing: Routing
    scratch: Scratch
    best_cost: Annotated[Floats, "moves"]  # with its prices
    best_floor: Annotated[Ints, "moves", "department"]  # NOWHERE unless it is moved
    best_edges: Annotated[Floats, "moves", "department", 4]


def new_state(plant: Plant, most: int) -> State:
    return zeroed(
        State,
        axes_of(plant.tables, moves=most + 1),
        layout=plant.today.copy(),
        before=plant.today.copy(),
        empties=new_empties(plant),
        routing=new_routing(plant.tables),
        scratch=new_scratch(plant.free),
    )


@kernel
def load(plant: Plant, state: State, start: LayoutArrays) -> None:
    """Begin from a layout, whose new departments may still lack a place."""
    state.cost[_COST] = 0.0
    state.layout.floor_of[:] = NOWHERE
    state.empty_count[:] = _STALE
    for department in range(len(start.floor_of)):
        location = _location_of(start, department)
        state.cost[_COST] += _cost_at(plant, state, department, location)
        _put(plant, state, department, location)
    state.cost[_DETOURS] = _detours(plant, state)


@kernel
def make_steps(plant: Plant, state: State, aim: Aim, random: Generator) -> None:
    layout = state.layout
    for _ in range(STEPS_PER_CALL):
        count, gained = _choose_ruin(plant, state, random), 0.0
        extras = state.cost[_DETOURS] + sum(_prices(plant, layout, aim))
        for department in state.ruined[:count]:
            location = _location_of(layout, department)
            _write_location(state.before, department, location)
            _take_out(state, department)
            gained += _cost_at(plant, state, department, location)
        most = gained + extras - aim.temperature * math.log(1 - random.random())
        cost = _recreate(plant, state, count, aim, most, random)
        detours = _detours(plant, state) if cost < most else 0.0
        of_bill, of_moves, of_overspending = _prices(plant, layout, aim)
        if cost + detours + of_bill + of_moves + of_overspending < most:
            state.cost[_COST] += cost - gained
            state.cost[_DETOURS] = detours
            if not of_overspending:
                _keep_if_best(plant, state, of_bill)
            continue
        for department in state.ruined[:count]:
            _take_out(state, department)
            _put(plant, state, department, _location_of(state.before, department))


@subroutine
def _choose_ruin(plant: Plant, state: State, random: Generator) -> int:
    """Fill `ruined` with departments that belong together, and count them."""
    layout, movable = state.layout, plant.tables.movable
    wanted, count = 1 + random_index(min(_MOST_RUINED, movable), random), 0
    for _ in range(4 * wanted):
        chosen, way = random_index(movable, random), random_index(_WAYS, random)
        if count and way <= _BY_PLACE_TOO:
            known = state.ruined[random_index(count, random)]
            if way == _BY_FLOW:
                chosen = random_partner(plant.tables, known, random)
            else:
                near = _location_of(plant.today if way == _BY_TODAYS_PLACE else layout, known)
                chosen = _nearest(state, count, near, random)
        if 0 <= chosen < movable and chosen not in state.ruined[:count]:
            state.ruined[count], count = chosen, count + 1
        if count == wanted:
            break
    return count


@inner
def _nearest(state: State, count: int, location: _Location, random: Generator) -> int:
    layout, least, nearest = state.layout, math.inf, NOWHERE
    for other in range(len(layout.floor_of)):
        if layout.floor_of[other] == location.floor and other not in state.ruined[:count]:
            box = box_at(layout.edges, other)
            is_in_the_way = _overlap(location.box, box)
            distance = distance_between(location.box, box) + 4 * random.random() - 4 * is_in_the_way
            if distance < least:
                least, nearest = distance, other
    return nearest


@subroutine
def _recreate(
    plant: Plant, state: State, count: int, aim: Aim, most: float, random: Generator
) -> float:
    """Put the ruined departments back, and return their cost. It gives up above the `most`."""
    total, moves, stay_chance = 0.0, _count_moves(plant, state.layout), random.random()
    for department in state.ruined[:count]:
        best = _location_of(plant.today, department)
        is_new, is_free = best.is_moved, _is_free(state.layout, best)
        least = _cost_at(plant, state, department, best) if is_free else math.inf
        if is_new or least == math.inf or random.random() > stay_chance:
            price = aim.price * (moves >= aim.moves) + 0.01 * aim.temperature
            price += aim.rate * plant.move_cost[department] if aim.rate and not is_new else 0.0
            for requirement, mends in enumerate(plant.mends):
                if mends[department] and not _is_mended(plant, state.layout, requirement):
                    price -= aim.mending_price
            for floor in range(len(state.empty_count)):
                if plant.tables.allowed[department, floor]:
                    cost, location = _best_location(plant, state, department, floor, random)
                    if cost + price * (not best.is_moved) < least:
                        least, best = cost, location
        total += least
        if total >= most:
            return math.inf
        _put(plant, state, department, best)
        moves += best.is_moved and not is_new
    return total


@inner
def _is_free(layout: LayoutArrays, location: _Location) -> bool:
    """Today's rectangles may overlap by the evaluator's rounding, so only moved ones count."""
    for other in range(len(layout.floor_of)):
        is_here = layout.floor_of[other] == location.floor != NOWHERE and layout.is_moved[other]
        if is_here and _overlap(location.box, box_at(layout.edges, other)):
            return False
    return True


@subroutine
def _best_location(
    plant: Plant, state: State, department: int, floor: int, random: Generator
) -> tuple[float, _Location]:
    """The cheapest of three shapes, in each empty rectangle: in a corner, or near a partner."""
    free, empties, area = plant.free, state.empties[floor], plant.free.area[department]
    if state.empty_count[floor] == _STALE:
        state.empty_count[floor] = find_empties(plant, state.layout, floor, empties)
    may_cover = not plant.is_solid.all()
    partner = random_partner(plant.tables, department, random)
    aim = state.layout.centroid[partner, 0], state.layout.centroid[partner, 1]
    least, best = math.inf, _Location(floor, (0.0, 0.0, 0.0, 0.0), 0.0, 0.0, True)
    for row in range(state.empty_count[floor]):
        empty = box_at(empties, row)
        space = empty[2] - empty[0], empty[3] - empty[1]
        if space[0] * space[1] < area * EASED or random.random() < _BLINK_CHANCE:
            continue
        for shape in range(_IN_BETWEEN + 1):
            width, depth = _sides(plant, department, space, shape, random.random())
            spare = space[0] - width, space[1] - depth
            is_snug = spare[0] < ROUGH_CONTACT_TOLERANCE, spare[1] < ROUGH_CONTACT_TOLERANCE
            for corner in range(_NEAR_PARTNER + 1 if min(spare) >= -CONTACT_TOLERANCE else 0):
                at_right, at_bottom = corner & 1, corner >> 1 & 1
                if (at_right and is_snug[0]) or (at_bottom and is_snug[1]):
                    continue  # it is the same as another
                left, top = empty[0] + at_right * spare[0], empty[1] + at_bottom * spare[1]
                if corner == _NEAR_PARTNER:
                    left += min(max(aim[0] - width / 2 - left, 0.0), spare[0])
                    top += min(max(aim[1] - depth / 2 - top, 0.0), spare[1])
                box = left, top, left + width, top + depth
                location = _Location(floor, box, left + width / 2, top + depth / 2, True)
                if may_cover and not is_clear(free, floor, cells_under(free, floor, box)):
                    is_valid, location = _around_obstacles(
                        plant, state, department, location, empty, corner
                    )
                else:
                    is_valid = _has_its_walls(plant, department, floor, box)
                cost = _cost_at(plant, state, department, location) if is_valid else math.inf
                if cost < least:
                    least, best = cost, location
    return least, best


@subroutine
def _around_obstacles(
    plant: Plant, state: State, department: int, start: _Location, empty: Box, corner: int
) -> tuple[bool, _Location]:
    """The box grows away from its corner, in y and then in x, until it has the free area."""
    free, floor, (left, top, right, bottom) = plant.free, start.floor, start.box
    area = free.area[department] * (1 + EASING)
    if corner & 2:
        top = cut_at_area(free, floor, (left, empty[1], right, bottom), BOTTOM, area, False)[0]
    else:
        bottom = cut_at_area(free, floor, (left, top, right, empty[3]), TOP, area, False)[0]
    if corner & 1:
        left = cut_at_area(free, floor, (empty[0], top, right, bottom), RIGHT, area, False)[0]
    else:
        right = cut_at_area(free, floor, (left, top, empty[2], bottom), LEFT, area, False)[0]
    room = room_in_cell(free, state.scratch, floor, department, (left, top, right, bottom))
    return not room.violation, _Location(floor, room.box, room.x, room.y, True)


@inner
def _sides(
    plant: Plant, department: int, space: tuple[float, float], shape: int, mix: float
) -> tuple[float, float]:
    """The width and depth of a shape in a space. They may be too long for it."""
    size, area, shortest = plant.free.size, plant.free.area[department], plant.shortest[department]
    if size[department, 0]:
        return size[department, shape & 1], size[department, 1 - (shape & 1)]
    width = max(shortest, area / space[1])
    if shape != _NARROWEST:
        widest = max(min(area / shortest, space[0]), width)
        width = widest if shape == _WIDEST else width + mix * (widest - width)
    width = max(min(width, space[0]), width * EASED)
    return width, max(area * EASED / width, shortest * EASED)


@inner
def _has_its_walls(plant: Plant, department: int, floor: int, box: Box) -> bool:
    """Whether a room there has any outer wall and any corridor that it needs."""
    free, walls = plant.free, plant.free.walls
    if free.outer_wall[department]:
        width, depth = free.sides[floor, 0], free.sides[floor, 1]
        upright = (box[0] <= CONTACT_TOLERANCE) + (box[2] >= width - CONTACT_TOLERANCE)
        level = (box[1] <= CONTACT_TOLERANCE) + (box[3] >= depth - CONTACT_TOLERANCE)
        is_on_border = upright * (box[3] - box[1]) + level * (box[2] - box[0]) >= free.door * EASED
        if not (is_on_border or _touches_any(plant, walls.facades, walls.facade_start, floor, box)):
            return False
    on_corridor = _touches_any(plant, walls.corridors, walls.corridor_start, floor, box)
    return on_corridor or not has_corridors(free, floor)


@inner
def _touches_any(plant: Plant, boxes: Floats, start: Ints, floor: int, box: Box) -> bool:
    touches = False
    for number in range(start[floor], start[floor + 1]):
        touches |= _share_a_wall(plant, box, box_at(boxes, number))
    return touches


@subroutine
def _cost_at(plant: Plant, state: State, department: int, location: _Location) -> float:
    """A department's cost with those that have a place. It is infinite if it breaks a rule."""
    tables, links, walls = plant.tables, plant.tables.links, plant.free.walls
    (floor, box, x, y, is_moved), others, cost = location, state.layout, 0.0
    if floor == NOWHERE:  # a new department may stay without a place, at a cost above any layout's
        return tables.cost_limit
    _write_legs(plant, state, department, location)
    for link in range(links.start[department], links.start[department + 1]):
        other = links.other[link]
        if others.floor_of[other] == floor:
            end = others.centroid[other, 0], others.centroid[other, 1], state.doors[other]
            is_too_near = travel_distance(tables, x - end[0], y - end[1]) < links.apart[link]
            if is_too_near and (is_moved or others.is_moved[other]):
                return math.inf
            way = room_distance(
                tables, plant.free.network, floor, (x, y, state.doors[department]), end
            )
            cost += links.horizontal[link] * way
        elif others.floor_of[other] != NOWHERE:
            way = math.inf
            for elevator in range(state.legs.shape[1]):
                way = min(way, state.legs[department, elevator] + state.legs[other, elevator])
            floors = abs(others.floor_of[other] - floor)
            cost += links.horizontal[link] * way + links.vertical[link] * floors
    for entry in range(walls.rule_start[department], walls.rule_start[department + 1]):
        rule = walls.rule[entry]
        other, gap = walls.ends[rule, 0] + walls.ends[rule, 1] - department, walls.gap[rule]
        if others.floor_of[other] != NOWHERE:
            is_near, theirs = others.floor_of[other] == floor, box_at(others.edges, other)
            penalty = 0.0 if is_near and _share_a_wall(plant, box, theirs) else walls.penalty[rule]
            if is_near and gap and max(gaps_between(box, theirs)) < gap * EASED:
                penalty = math.inf
            if penalty < math.inf or is_moved or others.is_moved[other]:
                cost += penalty
    return cost


@inner
def _share_a_wall(plant: Plant, one: Box, other: Box) -> bool:
    shared = overlap_of(one, other)
    return bool(min(shared) >= -CONTACT_TOLERANCE and max(shared) >= plant.free.door * EASED)


@inner
def _overlap(one: Box, other: Box) -> bool:
    return max(gaps_between(one, other)) < -CONTACT_TOLERANCE


@subroutine
def _detours(plant: Plant, state: State) -> float:
    """What the elevators' capacities add to the cost, once every department has a place."""
    tables, floor_of = plant.tables, state.layout.floor_of
    if not tables.limits.has_capacities or NOWHERE in floor_of:
        return 0.0
    cost, violation = route(tables.pairs, tables.limits, floor_of, state.legs, state.routing)
    return cost + tables.cost_limit * violation


@inner
def _count_moves(plant: Plant, layout: LayoutArrays) -> int:
    moves = 0
    for department in range(plant.tables.movable):
        has_left = layout.is_moved[department] and layout.floor_of[department] != NOWHERE
        moves += has_left and not plant.today.is_moved[department]
    return moves


@subroutine
def _prices(plant: Plant, layout: LayoutArrays, aim: Aim) -> tuple[float, float, float]:
    """Of the moving cost and what stays broken; of too many moves; and of passing the budget."""
    moving_cost = of_bill = of_overspending = 0.0
    for department in range(plant.tables.movable):
        if layout.is_moved[department] and not plant.today.is_moved[department]:
            moving_cost += plant.move_cost[department]
    for requirement in range(len(plant.mends)):
        of_bill += aim.mending_price * (not _is_mended(plant, layout, requirement))
    if moving_cost > aim.budget:
        of_overspending = aim.price * _OVERSPENDING_PRICE * (1 - aim.budget / moving_cost)
    of_moves = aim.price * max(_count_moves(plant, layout) - aim.moves, 0)
    return of_bill + (aim.rate * moving_cost if aim.rate else 0.0), of_moves, of_overspending


@inner
def _is_mended(plant: Plant, layout: LayoutArrays, requirement: int) -> bool:
    for department in range(plant.tables.movable):
        has_left = layout.is_moved[department] and layout.floor_of[department] != NOWHERE
        if has_left and plant.mends[requirement, department]:
            return True
    return False


@inner
def _keep_if_best(plant: Plant, state: State, prices: float) -> None:
    layout, cost = state.layout, state.cost[_COST] + state.cost[_DETOURS]
    moves = _count_moves(plant, layout)
    is_valid = moves < len(state.best_cost) and cost < plant.tables.cost_limit
    if is_valid and cost + prices < state.best_cost[moves] * (1 - AGREEMENT):
        state.best_cost[moves] = cost + prices
        for department in range(len(layout.floor_of)):
            location = _location_of(layout, department)
            state.best_floor[moves, department] = location.floor if location.is_moved else NOWHERE
            put_box(state.best_edges[moves], department, location.box)


@subroutine
def _put(plant: Plant, state: State, department: int, location: _Location) -> None:
    _write_location(state.layout, department, location)
    if location.floor != NOWHERE:
        _write_legs(plant, state, department, location)
        state.empty_count[location.floor] = _STALE


@inner
def _take_out(state: State, department: int) -> None:
    floor = state.layout.floor_of[department]
    if floor != NOWHERE:
        state.empty_count[floor], state.layout.floor_of[department] = _STALE, NOWHERE


@inner
def _location_of(layout: LayoutArrays, department: int) -> _Location:
    x, y = layout.centroid[department, 0], layout.centroid[department, 1]
    box = box_at(layout.edges, department)
    return _Location(layout.floor_of[department], box, x, y, layout.is_moved[department])


@inner
def _write_location(layout: LayoutArrays, department: int, location: _Location) -> None:
    layout.floor_of[department], layout.is_moved[department] = location.floor, location.is_moved
    layout.centroid[department, 0], layout.centroid[department, 1] = location.x, location.y
    put_box(layout.edges, department, location.box)


@inner
def _write_legs(plant: Plant, state: State, department: int, location: _Location) -> None:
    """And its doors."""
    floor, box, x, y, _ = location
    doors = state.doors[department] = doors_of(plant.free, floor, department, box, x, y)
    for elevator in range(state.legs.shape[1]):
        way = room_leg(plant.tables, plant.free.network, floor, (x, y, doors), elevator)
        state.legs[department, elevator] = plant.tables.limits.bar[floor, elevator] + way
