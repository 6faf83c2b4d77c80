"""Tiny instances of free rectangles, and a check of their geometry by Shapely."""

import itertools
import math
import random
from contextlib import suppress
from functools import cache

import pytest
import shapely

from flpcompare import InputError, Instance, load
from flpcompare.problem.evaluator import score
from flpcompare.problem.layout import Position
from tests.support.bays import tiny_bays
from tests.support.tiny import keeps_rules


def free_instance(departments, flows=(), floors=({"width": 6, "depth": 4},), layout=(), **keys):
    """`departments` has an area or a table for each name, and a flow is three values."""
    return Instance.from_dict(
        {
            "departments": [
                {"name": name} | (own if isinstance(own, dict) else {"area": own})
                for name, own in departments.items()
            ],
            "flows": [dict(zip(("from", "to", "amount"), each, strict=True)) for each in flows],
            "layout": {"family": "free"} | dict(layout),
            "floors": list(floors),
        }
        | keys
    )


def straight(source):
    instance = load(source)
    return instance.model_copy(update={"costs": instance.costs.to_dict() | {"travel": "straight"}})


def rectangles(**boxes):
    """Each is x, y, width and depth, with the floor after them if it is not the first."""
    keys = ("x", "y", "width", "depth", "floor")
    return {name: dict(zip(keys, (*own, 1), strict=False)) for name, own in boxes.items()}


@cache
def tiny_free(seed, for_mip=False):
    """A tiny instance in bays, with some sizes and outer walls in place of its aisles."""
    draw = random.Random(seed)
    data = tiny_bays(seed, most_floors=2 if for_mip else 3).to_dict()
    unit = data["building"].get("cell_size", 1)
    data["layout"] |= {"family": "free", "aisle": 0, "door": unit * draw.choice([0.5, 1, 2])}
    data["layout"]["wrap"] = not for_mip and draw.random() < 0.7
    data["costs"] = data.get("costs", {}) | ({"metric": "rectilinear"} if for_mip else {})
    for each in (each for each in data["departments"] if "at" not in each):
        if draw.random() < 0.2:
            side = math.sqrt(each["area"]) * draw.choice([1, 1.2, 1.5])
            each["size"] = [side, 0.9 * each["area"] / side]
        each["outer_wall"] = draw.random() < 0.2
    return Instance.from_dict(data)


@cache
def tiny_with_walls(seed):
    """The same for the MIP, with corridors and with rules on the walls of pairs."""
    draw, data = random.Random(seed), tiny_free(seed, for_mip=True).to_dict()
    unit, names = data["building"].get("cell_size", 1), [e["name"] for e in data["departments"]]
    for each in (each for each in data["departments"] if "at" not in each):
        each["area"] *= 0.6
    price = unit * (sum(each["amount"] for each in data.get("flows", ())) or 1)
    price *= data["costs"].get("horizontal", 1)
    data["apart"], data["next_to"] = [], []
    for pair in (each for each in itertools.combinations(names, 2) if draw.random() < 0.45):
        if draw.random() < 0.3:
            data["apart"].append({"departments": pair, "gap": unit * draw.choice([0.5, 2])})
        else:
            penalty = draw.choice([None, 0.1 * price, price])
            data["next_to"].append({"departments": pair, "penalty": penalty})
    plain = Instance.from_dict(data)
    for floor in (each for each in data["floors"] if draw.random() < 0.5):
        width, y = floor["width"] * draw.choice([1, 0.6]), floor["depth"] * draw.choice([0, 0.4])
        floor["corridors"] = [[0, y, width, unit / 2]]
    with suppress(InputError):  # a corridor runs through a fixed department
        return Instance.from_dict(data)
    return plain


def _box(x, y, width, depth):
    return shapely.box(x, y, x + width, y + depth)


def shapely_cost(instance, placed):
    """The cost of some rectangles by Shapely's geometry. Raises InputError if they are invalid."""
    positions, rooms = {}, {}
    for number, floor in enumerate(instance.floors, 1):
        for name, room in _rooms(instance, floor, number, placed).items():
            centroid = room.centroid.x, room.centroid.y
            positions[name] = Position(number - 1, centroid, _parts(floor, room))
            rooms[name] = floor, number, room
    plain = instance.model_copy(
        update={"next_to": [], "apart": [e.to_dict() for e in instance.apart if not e.gap]}
    )
    _require(keeps_rules(plain, positions), "a rule")
    return score(plain, positions).total + _penalties(instance, rooms)


def _tiny(floor):
    return 3e-6 * max(floor.width, floor.depth)


def _has_door(instance, floor, room, other):
    shared = room.buffer(_tiny(floor), join_style="mitre").intersection(other.boundary)
    return shared.length >= instance.layout.door


def _parts(floor, room):
    """Rectangles that fill a room. The evaluator finds its doors from them."""
    corners = shapely.get_coordinates(room)
    columns, rows = (itertools.pairwise(sorted(set(axis))) for axis in corners.T.tolist())
    cells = (
        (x, y, right - x, low - y) for (x, right), (y, low) in itertools.product(columns, rows)
    )
    thick = (cell for cell in cells if min(cell[2:]) > _tiny(floor))
    return tuple(cell for cell in thick if room.contains(_box(*cell).centroid))


def _penalties(instance, rooms):
    for rule in (each for each in instance.apart if each.gap):
        for (floor, level, one), (_, other_level, other) in itertools.combinations(
            map(rooms.get, rule.departments), 2
        ):
            around = one.envelope.buffer(rule.gap - _tiny(floor), join_style="mitre")
            _require(level != other_level or not around.intersects(other.envelope), "gap")
    total = 0.0
    for rule in instance.next_to:
        (floor, level, one), (_, other_level, other) = map(rooms.get, rule.departments)
        if level != other_level or not _has_door(instance, floor, one, other):
            _require(rule.penalty is not None, "next to")
            total += rule.penalty
    return total


def _require(holds, what):
    if not holds:
        raise InputError(what)


def _rooms(instance, floor, number, placed):
    tiny, outline = _tiny(floor), _box(0, 0, floor.width, floor.depth)
    rooms = {e.name: _box(*e.at) for e in instance.departments if e.at and e.may_take(number)}
    obstacles = shapely.union_all([*(_box(*each) for each in floor.kept_clear), *rooms.values()])
    boxes = {
        name: _box(own["x"], own["y"], own["width"], own["depth"])
        for name, own in placed.items()
        if own["floor"] == number and name not in rooms
    }
    cores = [each.buffer(-tiny, join_style="mitre") for each in boxes.values()]
    _require(all(outline.contains(each) for each in cores), "outside")
    _require(not any(a.intersects(b) for a, b in itertools.combinations(cores, 2)), "overlap")
    for each in (each for each in instance.departments if each.name in boxes):
        free = boxes[each.name].difference(obstacles).buffer(-tiny / 2, join_style="mitre")
        _require(len(shapely.get_parts(free)) == 1 and free.area, "pieces")
        room = rooms[each.name] = free.buffer(tiny / 2, join_style="mitre")
        is_plain = room.area == pytest.approx(boxes[each.name].area, rel=1e-4)
        _require(is_plain or (instance.layout.wrap and not each.size), "wraps")
        _require(each.may_take(number), "floor")
        _check_shape(instance, each, room)
        doors = [_has_door(instance, floor, room, _box(*own)) for own in floor.whole_corridors]
        _require(any(doors) or not doors, "corridor")
    for each in (each for each in instance.departments if each.outer_wall and each.name in rooms):
        room = rooms[each.name]
        _require(
            _has_door(instance, floor, room, outline) or _on_facade(instance, floor, room),
            "outer wall",
        )
    return rooms


def _on_facade(instance, floor, room):
    outside = shapely.union_all([_box(*area) for area in floor.outside])
    near = room.buffer(_tiny(floor), join_style="mitre")
    return any(
        near.intersection(shapely.LineString(wall)).length >= instance.layout.door
        for ring in shapely.get_rings(shapely.get_parts(outside.simplify(0)))
        for wall in itertools.pairwise(ring.coords)
    )


def _check_shape(instance, department, room):
    left, top, right, bottom = room.bounds
    sides = sorted((right - left, bottom - top))
    if department.size:
        _require(sides == pytest.approx(sorted(department.size), rel=1e-5), "size")
        return
    aspect = department.max_aspect or instance.layout.max_aspect
    least = instance.layout.min_side if department.min_side is None else department.min_side
    _require(room.area >= department.area * (1 - 1e-5), "area")
    _require(sides[0] >= (least or 0) * (1 - 1e-5), "side")
    _require(sum(sides) ** 2 <= room.area * (aspect + 2 + 1 / aspect) * (1 + 1e-5), "aspect")


def assert_is_valid(instance, result):
    weights = sum(each.amount * each.horizontal for each in instance.priced_flows)
    tiny = 1e-5 * max(max(each.width, each.depth) for each in instance.floors)
    cost = shapely_cost(instance, result.to_dict()["rectangles"])
    assert cost == pytest.approx(result.cost, abs=tiny * weights)


def exactly_full(seed):
    """Rooms that fill each floor, some with no room to change their shape; and such a layout."""
    draw = random.Random(seed)
    floors, (width, depth) = draw.choice([1, 2, 3, 3]), draw.choice([(1, 1), (2, 1), (7.3, 4.1)])
    departments, placed = [], {}
    for floor in range(1, floors + 1):
        cuts = draw.choice([[0, 0.5, 1], [0, 0.3, 1], *[[0, 1]] * (floors - 1)])
        for left, right in itertools.pairwise(cuts):
            name, side = f"d{len(departments)}", (right - left) * width
            limits = [{"size": [side, depth]}, {"min_side": min(side, depth)}, {}, {}]
            limits.append({"max_aspect": max(side / depth, depth / side)})
            pin = {"floor": floor} if draw.random() < 0.6 else {}
            departments.append({"name": name, "area": side * depth} | pin | draw.choice(limits))
            placed[name] = {
                "floor": floor,
                "x": left * width,
                "y": 0,
                "width": side,
                "depth": depth,
            }
    near = {"at": [0, depth / 2]} | ({"floors": [2, 3]} if floors == 3 else {})
    pairs = itertools.combinations(placed, 2)
    data = {
        "departments": departments,
        "flows": [{"from": a, "to": b, "amount": draw.randint(0, 9)} for a, b in pairs],
        "layout": {"family": "free"},
        "floors": [{"width": width, "depth": depth}] * floors,
        "building": {"floor_height": 1, "elevators": [near, [10 * width, depth / 2]]},
        "costs": {"vertical": draw.choice([0, 1])},
    }
    return Instance.from_dict(data), placed


@cache
def with_any_rules(seed):
    """Two to four plain rooms with any mix of rules, floors and elevators, in any unit."""
    draw = random.Random(seed)
    while True:
        with suppress(InputError):  # too much area, or a fixed department on an obstacle
            return Instance.from_dict(_any_rules(draw, 10.0 ** draw.randint(-3, 3)))


def _any_rules(draw, unit):
    digits, floors, names = draw.choice([0, 2]), draw.choice([1, 1, 2, 2, 3]), "ABCD"
    names = list(names[: draw.randint(2, 4)])

    def length(low, high):
        return unit * round(draw.uniform(low, high), digits)

    def box():
        return [length(0, 3), length(0, 3), length(1, 2), length(1, 1.4)]

    def sometimes(share, **keys):
        return keys if draw.random() < share else {}

    def floor():
        corridor = [0, length(0, 3), length(3, 5), unit / 2]
        obstacles = sometimes(0.3, blocked=[box()]) | sometimes(0.25, corridors=[corridor])
        return {"width": length(5, 8), "depth": length(4.6, 6)} | obstacles

    def elevator():
        stops = sometimes(0.3 * (floors == 3), floors=draw.sample([1, 2, 3], 2))
        capacity = sometimes(0.3, capacity=draw.randint(0, 12))
        return {"at": [length(-1, 8), length(0, 6)]} | stops | capacity

    side = draw.choice([2, 3, 3.5]) * (1 + floors / 6)
    areas = [length(1, side) * length(1.5, side) for _ in range(draw.choice([1, 4]))]
    departments = [
        {"name": name, "area": draw.choice(areas)}
        | sometimes(0.15, size=[length(1, 3), length(1, 4)])
        | sometimes(0.15, outer_wall=True)
        | sometimes(0.1, min_side=length(1, 3))
        | sometimes(0.1, floor=draw.randint(1, floors))
        for name in names
    ]
    for name in "XY"[: draw.choice([0, 0, 1, 2])]:
        place = {"floor": draw.randint(1, floors), "at": box()}
        departments.append({"name": name, "area": unit**2} | place)
    pairs = list(itertools.combinations([room["name"] for room in departments], 2))
    rules, share = {"apart": [], "next_to": []}, draw.choice([0, 0.2, 0.4])
    for pair in (pair for pair in pairs if draw.random() < share):
        key, terms = draw.choice(
            [
                *(("apart", {"gap": length(1, 2)}), ("apart", {"distance": length(2, 6)})),
                *(("next_to", {}), ("next_to", {"penalty": length(1, 20)})),
                ("apart", {}) if floors > 1 else ("next_to", {"penalty": length(1, 5)}),
            ]
        )
        rules[key].append({"departments": pair} | terms)
    amounts = draw.choice([[1], [0, 1, 2, 5, 9]])
    return rules | {
        "departments": departments,
        "flows": [{"from": a, "to": b, "amount": draw.choice(amounts)} for a, b in pairs],
        "layout": {
            "family": "free",
            "wrap": False,
            "max_aspect": draw.choice([1.5, 3, 6]),
            "door": unit * draw.choice([0.5, 1, 2.5]),
        },
        "floors": [floor()] * floors if draw.random() < 0.4 else [floor() for _ in range(floors)],
        "building": {
            "cell_size": unit,
            "floor_height": unit,
            "elevators": [elevator() for _ in range(draw.randint(1, 3))],
        },
        "costs": {"vertical": draw.choice([0, 1, 5])},
    }
