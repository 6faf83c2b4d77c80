"""Tiny instances in bays, their optima by enumeration, and a check of a plan's geometry."""

import itertools
import math
import os
import random
from functools import cache
from unittest import mock

import pytest
import shapely

from flpcompare import InputError, Instance
from flpcompare.problem import bays as bay_rooms
from flpcompare.problem.bays import FloorBays, rooms_of
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import family_of
from flpcompare.problem.layout import Position
from flpcompare.problem.rooms.family import shape_fault, shape_limits
from tests.support.tiny import keeps_rules, random_flows, truth_among, with_rules


def seeds(count, first=0):
    """FLPCOMPARE_FUZZ_ROUNDS asks for more."""
    return range(first, first + max(count, int(os.environ.get("FLPCOMPARE_FUZZ_ROUNDS", 0))))


@cache
def tiny_bays(seed, movable=(2, 4), obstacles=True, most_floors=3):
    """Half have whole numbers only, so that sides meet obstacles and limits exactly."""
    draw = random.Random(seed)
    while True:
        try:
            data = _draw(draw, draw.randint(*movable), obstacles, most_floors)
            return Instance.from_dict(with_rules(draw, data) if seed % 3 == 0 else data)
        except InputError:  # too much area, or a fixed department on a blocked area
            continue


def _draw(draw, movable, obstacles, most_floors):
    unit, digits = draw.choice([1, 1, 0.01, 300]), draw.choice([0, 2])

    def number(low, high):
        return round(draw.uniform(low, high), digits)

    def rectangle(width, depth):
        x, y = number(0, width - 1), number(0, depth - 1)
        x, y = draw.choice([(x, y), (x, y), (0, y), (x, 0)])
        sides = (min(number(1, side / 2), side - at) for side, at in ((width, x), (depth, y)))
        return [unit * each for each in (x, y, *sides)]

    shapes = [(number(3, 8), number(3, 6)) for _ in range(draw.randint(1, most_floors))]
    is_alike = draw.random() < 0.4  # like floors and twins, so that symmetry is real
    shapes = shapes[:1] * len(shapes) if is_alike else shapes
    mean = sum(map(math.prod, shapes)) / movable * draw.choice([0.4, 0.6, 0.6])
    sizes = [max(number(mean / 3, 1.5 * mean), 1) for _ in range(2 if is_alike else movable)]
    departments = [{"name": f"d{n}", "area": unit**2 * draw.choice(sizes)} for n in range(movable)]
    for each in departments:
        if draw.random() < 0.15:
            own = {
                "max_aspect": draw.choice([2, 50]),
                "min_side": unit * draw.choice([0, 2]),
                "floor": draw.randint(1, len(shapes)),
            }
            each.update([draw.choice(list(own.items()))])
    floors = [{"width": width * unit, "depth": depth * unit} for width, depth in shapes]
    for level, (floor, shape) in enumerate(zip(floors, shapes, strict=True), 1):
        if obstacles and draw.random() < 0.6:
            floor["blocked"] = [rectangle(*shape) for _ in range(draw.randint(1, 3))]
        if obstacles and draw.random() < 0.25:
            departments.append(
                {"name": f"f{level}", "area": unit**2, "floor": level, "at": rectangle(*shape)}
            )
    scale = draw.choice([1, 1, 1e-6, 1e6])
    elevators = [[unit * number(-1, 8), unit * number(0, 6)] for _ in range(draw.randint(1, 3))]
    return {
        "departments": departments,
        "flows": random_flows(draw, [each["name"] for each in departments], scale),
        "layout": {
            "family": "bays",
            "max_aspect": draw.choice([3, 4, 4, 9, 30]),
            "min_side": unit * draw.choice([0, 0, 1]),
            "aisle": unit * draw.choice([0, 0, 0.5, 1]),
        },
        "building": {"cell_size": unit, "floor_height": unit, "elevators": elevators},
        "costs": {
            "horizontal": scale,
            "vertical": scale * draw.choice([0, 0.3, 2, 20]),
            "metric": draw.choice(["rectilinear", "euclidean"]),
        },
        "floors": floors,
    }


def valid_floors(instance, floor, names):
    """Every layout of these departments on one floor whose rooms keep their limits."""
    space, limits = instance.free_spaces[floor], shape_limits(instance)

    def extend(wall, bays, rest):
        if not rest:
            yield FloorBays(wall=wall, bays=bays)
        for count in range(1, len(rest) + 1):
            for bay in itertools.permutations(sorted(rest), count):
                try:
                    rooms = rooms_of(
                        space,
                        FloorBays(wall=wall, bays=(*bays, bay)),
                        limits,
                        instance.layout.aisle,
                    )
                except InputError:
                    continue
                if not any(shape_fault(name, rooms[name], limits[name]) for name in bay):
                    yield from extend(wall, (*bays, bay), rest - set(bay))

    walls = ("left", "right", "top", "bottom") if names else ("left",)
    return [each for wall in walls for each in extend(wall, (), set(names))]


def _remembered(measure):
    """Enumeration meets each room many times."""
    known = {}

    def room(view, *place):
        key = view.across.tobytes(), view.along.tobytes(), view.is_free.tobytes(), place
        if key not in known:
            known[key] = measure(view, *place)
        return known[key]

    return room


@cache
def truth_in_bays(instance):
    """None if no layout exists."""
    with mock.patch.object(bay_rooms, "_room", _remembered(bay_rooms._room)):
        every = list(all_positions_in_bays(instance))
    return truth_among([score(instance, each) for each in every if keeps_rules(instance, each)])


def all_positions_in_bays(instance):
    family, floors = family_of(instance), range(len(instance.floors))
    movable = [each for each in instance.departments if not each.at]
    empty = [FloorBays(wall="left", bays=())] * len(floors)

    @cache
    def options(floor, names):
        layouts = (
            [*empty[:floor], each, *empty[floor + 1 :]]
            for each in valid_floors(instance, floor, names)
        )
        return list(map(family.positions, layouts))

    for chosen in itertools.product(*([k for k in floors if e.may_take(k + 1)] for e in movable)):
        sets = [
            frozenset(e.name for e, k in zip(movable, chosen, strict=True) if k == own)
            for own in floors
        ]
        for parts in itertools.product(*map(options, floors, sets)):
            yield {name: position for part in parts for name, position in part.items()}


def assert_can_be_built(instance, result):
    """Checks a result's rectangles with Shapely. It shares no code with the decoder."""
    side = max(max(each.width, each.depth) for each in instance.floors)
    tiny, centroid = 1e-7 * side, {}

    def box(x, y, width, depth):
        return shapely.box(x, y, x + width, y + depth)

    for number, (floor, bays) in enumerate(zip(instance.floors, result.bays, strict=True), 1):
        here = [
            each for each in instance.departments if result.rectangles[each.name].floor == number
        ]
        obstacles = shapely.union_all(
            [box(*each) for each in (*floor.blocked, *(e.at for e in here if e.at))]
        )
        rooms = []
        for each in here:
            placed = result.rectangles[each.name]
            room = box(placed.x, placed.y, placed.width, placed.depth)
            assert box(0, 0, floor.width, floor.depth).buffer(tiny).contains(room)
            if not each.at:
                parts = shapely.get_parts(
                    room.difference(obstacles.buffer(tiny / 100, join_style="mitre"))
                )
                (room,) = (part for part in parts if part.area > tiny * side)
                _assert_keeps_limits(instance, each, room)
            centroid[each.name] = number - 1, (room.centroid.x, room.centroid.y)
            rooms.append(room)
        assert all(
            a.intersection(b).area < tiny * side for a, b in itertools.combinations(rooms, 2)
        )
        _assert_in_bays(instance, floor, bays, result.rectangles, tiny)
    positions = {name: Position(*each) for name, each in centroid.items()}
    weights = sum(each.amount * each.horizontal for each in instance.priced_flows)
    assert score(instance, positions).total == pytest.approx(result.cost, abs=tiny * weights)


def _assert_keeps_limits(instance, department, room):
    left, top, right, bottom = room.bounds
    aspect = department.max_aspect or instance.layout.max_aspect
    least = instance.layout.min_side if department.min_side is None else department.min_side
    assert room.area == pytest.approx(department.area, rel=1e-6)
    assert min(right - left, bottom - top) >= (least or 0) * (1 - 1e-6)
    assert (right - left + bottom - top) ** 2 <= room.area * (aspect + 2 + 1 / aspect) * (1 + 1e-6)


def _assert_in_bays(instance, floor, bays, rectangles, tiny):
    """Each bay starts an aisle after the last, and its rectangles follow each other."""
    start = 0.0
    for bay in bays.bays:
        along, widths = 0.0, []
        for each in map(rectangles.get, bay):
            near, top, width, length = {
                "left": (each.x, each.y, each.width, each.depth),
                "right": (floor.width - each.x - each.width, each.y, each.width, each.depth),
                "top": (each.y, each.x, each.depth, each.width),
                "bottom": (floor.depth - each.y - each.depth, each.x, each.depth, each.width),
            }[bays.wall]
            assert (near, top) == pytest.approx((start, along), abs=tiny)
            along, widths = along + length, [*widths, width]
        assert max(widths) - min(widths) < tiny
        start += widths[0] + instance.layout.aisle
