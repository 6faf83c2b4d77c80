"""Annealing by ruin and recreate: take out a few departments, and put each back.

Each goes to its cheapest place, which may be today's. Moves beyond the wanted number have a price.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.planning.relayout.frontier import Frontier
from flpcompare.planning.relayout.plant import (
    EASED,
    LayoutArrays,
    Plant,
    find_empties,
    new_empties,
)
from flpcompare.problem.tolerances import AGREEMENT, CONTACT_TOLERANCE, ROUGH_CONTACT_TOLERANCE
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free.geometry import (
    box_at,
    distance_between,
    doors_of,
    gaps_between,
    has_corridors,
    overlap_of,
    put_box,
)
from flpcompare.search.free.placing import NOWHERE
from flpcompare.search.free.polish import Polisher
from flpcompare.search.moves.routing import Routing, new_routing, route
from flpcompare.search.primitives import random_index, random_partner
from flpcompare.search.tables import Box, Floats, Ints
from flpcompare.search.travel import room_distance, room_leg, travel_distance

# Temperatures and the prices of a move are shares of a department's mean cost.
_START_TEMPERATURE = 0.35
_LEAST_RESTART_TEMPERATURE = 0.1  # when an anneal starts from a good layout
_END_TEMPERATURE = 0.01
_START_PRICE = 0.3
_END_PRICE = 1.5
_CYCLES = 25
_STEPS_PER_CALL = 50
_STEPS_PER_DEPARTMENT = 60  # in the first anneal
_STEP_GROWTH = 0.08  # with each round through the numbers of moves
_NEAR_PARENT_CHANCE = 0.25  # if lower, anneals more often start from a layout with more moves
_FRESH_START_CHANCE = 0.25  # of starting from today's layout
_POLISH_GAIN = 0.01  # the share of its cost that a polish may take off a layout
_MOST_RUINED = 7
_BLINK_CHANCE = 0.1  # of overlooking an empty rectangle, so that one ruin can end in many ways
_STALE = -1
_NEAR_PARTNER = 4  # after the four corners

_COST, _DETOURS = range(2)
_NARROWEST, _WIDEST, _IN_BETWEEN = range(3)
# How a ruin gets its next department. Two of the six draws are by the present place.
_BY_FLOW, _BY_TODAYS_PLACE, _BY_PLACE, _BY_PLACE_TOO, _MOVED, _ANY = range(6)


class _Location(NamedTuple):
    """One department's row of a `LayoutArrays`."""

    floor: int
    box: Box
    x: float
    y: float
    is_moved: bool


class _Aim(NamedTuple):
    moves: int
    price: float  # of each move beyond those
    temperature: float


class _State(NamedTuple):
    """The state of an anneal, and the best layout that it passed with each number of moves."""

    layout: LayoutArrays
    before: LayoutArrays  # the ruined departments, as they were
    doors: Ints
    legs: Floats  # [department, elevator]: infinite if the elevator skips its floor
    cost: Floats  # the _COST by the best elevators, and the _DETOURS that capacities add
    ruined: Ints
    empties: Floats  # [floor, maximal empty rectangle, edge]
    empty_count: Ints  # by floor, or _STALE
    routing: Routing
    best_cost: Floats  # by the number of moves, as are the next two
    best_floor: Ints  # of a department that is moved, or else NOWHERE
    best_edges: Floats


class Annealer:
    """It offers its layouts to the frontier, and starts from those that the frontier has."""

    def __init__(self, frontier: Frontier, seed: int) -> None:
        plant, count = frontier.plant, len(frontier.plant.today.floor_of)
        self._frontier, self._plant = frontier, plant
        self._random, self._anneals = np.random.default_rng(seed), 0
        self._state = _State(
            layout=plant.today.copy(),
            before=plant.today.copy(),
            doors=np.zeros(count, dtype=np.int64),
            legs=np.zeros((count, len(plant.tables.elevator_x))),
            cost=np.zeros(2),
            ruined=np.zeros(count, dtype=np.int64),
            empties=new_empties(plant),
            empty_count=np.zeros(len(plant.tables.capacity), dtype=np.int64),
            routing=new_routing(plant.tables),
            best_cost=np.full(frontier.most + 1, np.inf),
            best_floor=np.zeros((frontier.most + 1, count), dtype=np.int64),
            best_edges=np.zeros((frontier.most + 1, count, 4)),
        )

    def anneal(self, counts: Sequence[int], deadline: Deadline) -> None:
        """Make one anneal, for the next of these numbers of moves."""
        plant, state, random = self._plant, self._state, self._random
        rounds, turn = divmod(self._anneals, len(counts))
        self._anneals, moves = self._anneals + 1, counts[turn]
        parent = self._frontier.best(moves - 2 + int(random.geometric(_NEAR_PARENT_CHANCE)))
        if parent is None or random.random() < _FRESH_START_CHANCE:
            start, hottest = plant.today, _START_TEMPERATURE
        else:
            start, least = parent.arrays, _LEAST_RESTART_TEMPERATURE
            hottest = least * (_START_TEMPERATURE / least) ** random.random()
        known, departments = self._frontier.best(moves), plant.tables.movable
        scale = (known.cost if known else plant.tables.cost_limit / 20) / departments
        prices = np.geomspace(_START_PRICE, _END_PRICE, _CYCLES) * scale * random.uniform(0.5, 1.5)
        temperatures = np.geomspace(hottest, _END_TEMPERATURE, _CYCLES) * scale
        growth = 1 + _STEP_GROWTH * rounds * len(counts) ** 0.5
        calls = math.ceil(_STEPS_PER_DEPARTMENT * departments * growth / _CYCLES / _STEPS_PER_CALL)
        _load(plant, state, start)
        state.best_cost[:] = np.inf
        for price, temperature in zip(prices, temperatures, strict=True):
            for _ in range(calls):
                if not deadline.must_stop():
                    _make_steps(plant, state, _Aim(moves, price, temperature), random)
        for count in np.flatnonzero(np.isfinite(state.best_cost)).tolist():
            if state.best_cost[count] * (1 - _POLISH_GAIN) < self._frontier.cutoff(count):
                self._offer(count, deadline)

    def _offer(self, count: int, deadline: Deadline) -> None:
        state, layout = self._state, self._plant.today.copy()
        moved = np.flatnonzero(state.best_floor[count] != NOWHERE).tolist()
        for room in moved:
            layout.move(room, state.best_floor[count, room], state.best_edges[count, room])
        if polished := Polisher(self._plant.site, deadline).polish(layout.placed, math.inf, moved):
            self._frontier.offer(LayoutArrays(*polished, layout.is_moved))
        if state.best_cost[count] < self._frontier.cutoff(count):
            self._frontier.offer(layout)


@kernel
def _load(plant: Plant, state: _State, start: LayoutArrays) -> None:
    """Begin from a layout, whose new departments may still lack a place."""
    state.cost[_COST] = 0.0
    for department in range(len(start.floor_of)):
        state.layout.floor_of[department] = NOWHERE
    for floor in range(len(state.empty_count)):
        state.empty_count[floor] = _STALE
    for department in range(len(start.floor_of)):
        location = _location_of(start, department)
        state.cost[_COST] += _cost_at(plant, state, department, location)
        _put(plant, state, department, location)
    state.cost[_DETOURS] = _detours(plant, state)


@kernel
def _make_steps(plant: Plant, state: _State, aim: _Aim, random: Generator) -> None:
    layout = state.layout
    for _ in range(_STEPS_PER_CALL):
        count, moves = _choose_ruin(plant, state, random), _count_moves(plant, layout)
        extras, gained = state.cost[_DETOURS] + aim.price * max(moves - aim.moves, 0), 0.0
        for department in state.ruined[:count]:
            location = _location_of(layout, department)
            _write_location(state.before, department, location)
            _take_out(state, department)
            gained += _cost_at(plant, state, department, location)
        most = gained + extras - aim.temperature * math.log(1 - random.random())
        cost = _recreate(plant, state, count, aim, most, random)
        moves = _count_moves(plant, layout)
        detours = _detours(plant, state) if cost < most else 0.0
        if cost + detours + aim.price * max(moves - aim.moves, 0) < most:
            state.cost[_COST] += cost - gained
            state.cost[_DETOURS] = detours
            _keep_if_best(plant, state, moves)
            continue
        for department in state.ruined[:count]:
            _take_out(state, department)
            _put(plant, state, department, _location_of(state.before, department))


@subroutine
def _choose_ruin(plant: Plant, state: _State, random: Generator) -> int:
    """Fill `ruined` with departments that belong together, and count them."""
    layout, movable = state.layout, plant.tables.movable
    wanted, count = 1 + random_index(min(_MOST_RUINED, movable), random), 0
    for _ in range(4 * wanted):
        chosen, way = random_index(movable, random), random_index(_ANY + 1, random)
        if count and way < _MOVED:
            known = state.ruined[random_index(count, random)]
            if way == _BY_FLOW:
                chosen = random_partner(plant.tables, known, random)
            else:
                near = _location_of(plant.today if way == _BY_TODAYS_PLACE else layout, known)
                chosen = _nearest(state, count, near, random)
        for _ in range(3 if way == _MOVED else 0):
            if not layout.is_moved[chosen]:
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
def _is_ruined(state: _State, count: int, department: int) -> bool:
    found = False
    for place in range(count):
        found |= state.ruined[place] == department
    return found


@inner
def _nearest(state: _State, count: int, location: _Location, random: Generator) -> int:
    layout, least, nearest = state.layout, math.inf, NOWHERE
    for other in range(len(layout.floor_of)):
        if layout.floor_of[other] == location.floor and not _is_ruined(state, count, other):
            box = box_at(layout.edges, other)
            is_in_the_way = _overlap(location.box, box)
            distance = distance_between(location.box, box) + 4 * random.random() - 4 * is_in_the_way
            if distance < least:
                least, nearest = distance, other
    return nearest


@subroutine
def _recreate(
    plant: Plant, state: _State, count: int, aim: _Aim, most: float, random: Generator
) -> float:
    """Put the ruined departments back, and return their cost. It gives up above the `most`."""
    total, moves, stay_chance = 0.0, _count_moves(plant, state.layout), random.random()
    for department in state.ruined[:count]:
        best = _location_of(plant.today, department)
        is_new, is_free = best.is_moved, _is_free(state.layout, best)
        least = _cost_at(plant, state, department, best) if is_free else math.inf
        if is_new or least == math.inf or random.random() > stay_chance:
            price = aim.price * (moves >= aim.moves) + 0.01 * aim.temperature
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
    plant: Plant, state: _State, department: int, floor: int, random: Generator
) -> tuple[float, _Location]:
    """The cheapest of three shapes, in each empty rectangle: in a corner, or near a partner."""
    empties, area = state.empties[floor], plant.free.area[department]
    if state.empty_count[floor] == _STALE:
        state.empty_count[floor] = find_empties(plant, state.layout, floor, empties)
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
            for corner in range(_NEAR_PARTNER + 1 if min(spare) >= -CONTACT_TOLERANCE else 0):
                if (corner & 1 and spare[0] < ROUGH_CONTACT_TOLERANCE) or (
                    corner & 2 and spare[1] < ROUGH_CONTACT_TOLERANCE
                ):
                    continue  # it is the same as another
                left, top = (
                    empty[0] + (corner & 1) * spare[0],
                    empty[1] + (corner >> 1 & 1) * spare[1],
                )
                if corner == _NEAR_PARTNER:
                    left += min(max(aim[0] - width / 2 - left, 0.0), spare[0])
                    top += min(max(aim[1] - depth / 2 - top, 0.0), spare[1])
                box = left, top, left + width, top + depth
                if _has_its_walls(plant, department, floor, box):
                    location = _Location(floor, box, left + width / 2, top + depth / 2, True)
                    cost = _cost_at(plant, state, department, location)
                    if cost < least:
                        least, best = cost, location
    return least, best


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
    needs_corridor = has_corridors(free, floor)
    return not needs_corridor or _touches_any(
        plant, walls.corridors, walls.corridor_start, floor, box
    )


@inner
def _touches_any(plant: Plant, boxes: Floats, start: Ints, floor: int, box: Box) -> bool:
    touches = False
    for number in range(start[floor], start[floor + 1]):
        touches |= _share_a_wall(plant, box, box_at(boxes, number))
    return touches


@subroutine
def _cost_at(plant: Plant, state: _State, department: int, location: _Location) -> float:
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
def _detours(plant: Plant, state: _State) -> float:
    """What the elevators' capacities add to the cost, once every department has a place."""
    tables, floor_of = plant.tables, state.layout.floor_of
    if not tables.limits.has_capacities:
        return 0.0
    for department in range(tables.movable):
        if floor_of[department] == NOWHERE:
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


@inner
def _keep_if_best(plant: Plant, state: _State, moves: int) -> None:
    layout, cost = state.layout, state.cost[_COST] + state.cost[_DETOURS]
    is_valid = moves < len(state.best_cost) and cost < plant.tables.cost_limit
    if is_valid and cost < state.best_cost[moves] * (1 - AGREEMENT):
        state.best_cost[moves] = cost
        for department in range(len(layout.floor_of)):
            location = _location_of(layout, department)
            state.best_floor[moves, department] = location.floor if location.is_moved else NOWHERE
            put_box(state.best_edges[moves], department, location.box)


@subroutine
def _put(plant: Plant, state: _State, department: int, location: _Location) -> None:
    _write_location(state.layout, department, location)
    if location.floor != NOWHERE:
        _write_legs(plant, state, department, location)
        state.empty_count[location.floor] = _STALE


@inner
def _take_out(state: _State, department: int) -> None:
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
def _write_legs(plant: Plant, state: _State, department: int, location: _Location) -> None:
    """And its doors."""
    floor, box, x, y, _ = location
    doors = state.doors[department] = doors_of(plant.free, floor, department, box, x, y)
    for elevator in range(state.legs.shape[1]):
        way = room_leg(plant.tables, plant.free.network, floor, (x, y, doors), elevator)
        state.legs[department, elevator] = plant.tables.limits.bar[floor, elevator] + way
