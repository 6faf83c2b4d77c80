"""Random buildings with corridors, and their distances by shapely and networkx.

The distances follow the manual's definition, and use nothing of the package.
"""

import math
import random
from itertools import combinations

import networkx as nx
import shapely

WIDTH, DEPTH = 24, 18


def box(rectangle):
    x, y, width, depth = rectangle
    return shapely.box(x, y, x + width, y + depth)


def apart(one, other):
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def meet(one, other):
    return one.intersection(other).length > 0


def going_straight(instance):
    costs = instance.costs.to_dict() | {"travel": "straight"}
    return instance.model_copy(update={"costs": costs})


def hall(**changes):
    """Three rooms above a corridor whose centre line is y = 5."""
    return {
        "departments": [
            {"name": name, "area": 16, "today": {"floor": 1, "at": [x, 0, 4, 4]}}
            for name, x in {"A": 0, "B": 4, "C": 8}.items()
        ],
        "flows": [
            {"from": "A", "to": "C", "amount": 10},
            {"from": "C", "to": "B", "amount": 3},
        ],
        "layout": {"family": "free"},
        "floors": [{"width": 12, "depth": 10, "corridors": [[0, 4, 12, 2]]}],
    } | changes


def random_plant(seed):
    """Whole numbers on a small floor give many ties. Each room is fixed, or stands so today."""
    draw = random.Random(seed)
    floors = [{"width": WIDTH, "depth": DEPTH, "corridors": _corridors(draw)}]
    for _ in range(draw.randint(0, 2)):
        floors.append({"width": WIDTH, "depth": DEPTH, "corridors": _corridors(draw)})
    if len(floors) > 1 and draw.random() < 0.3:
        del floors[-1]["corridors"]
    rooms = []
    for number, floor in enumerate(floors, 1):
        taken = [box(corridor) for corridor in floor.get("corridors", ())]
        for at in (_rectangle(draw, draw.randint(1, 5), draw.randint(1, 5)) for _ in range(14)):
            if not any(box(at).intersection(other).area for other in taken):
                taken.append(box(at))
                place = {"floor": number, "at": at}
                is_fixed = rooms and draw.random() < 0.3
                room = {"name": f"R{len(rooms)}", "area": at[2] * at[3]}
                rooms.append(room | (place if is_fixed else {"today": place}))
    names = [room["name"] for room in rooms]
    flows = [
        {"from": draw.choice(names), "to": draw.choice(names), "amount": draw.randint(0, 9)}
        for _ in range(30)
    ]
    elevators = [
        [draw.randint(0, WIDTH), draw.randint(0, DEPTH)] for _ in range(draw.randint(1, 3))
    ]
    if len(floors) == 3:
        elevators.append({"at": [WIDTH / 2, DEPTH / 2], "floors": [1, 3]})
    return {
        "departments": rooms,
        "flows": flows,
        "layout": {"family": "free", "door": draw.randint(1, 2)},
        "building": {"floor_height": 3, "elevators": elevators},
        "costs": {"metric": draw.choice(["rectilinear", "euclidean"])},
        "floors": floors,
    }


def _rectangle(draw, width, depth):
    return [draw.randint(0, WIDTH - width), draw.randint(0, DEPTH - depth), width, depth]


def _corridors(draw):
    """Each meets an earlier one. They may cross, overlap, be offset, or continue each other."""
    corridors, count = [], draw.randint(1, 7)
    while len(corridors) < count:
        length, width = draw.randint(2, DEPTH), draw.randint(1, 3)
        corridor = _rectangle(draw, *draw.sample([length, width], 2))
        if not corridors or any(meet(box(corridor), box(other)) for other in corridors):
            corridors.append(corridor)
    if draw.random() < 0.3:
        x, y, width, depth = corridors.pop()
        corridors += [[x, y, width / 2, depth], [x + width / 2, y, width / 2, depth]]
    return corridors


def whole_corridors(pieces):
    wholes, merged = [], set()
    for across in (0, 1):
        in_line = nx.Graph(
            (first, second)
            for (first, one), (second, other) in combinations(enumerate(pieces), 2)
            if one[across::2] == other[across::2] and meet(box(one), box(other))
        )
        for run in nx.connected_components(in_line):
            wholes.append(shapely.union_all([box(pieces[number]) for number in run]))
            merged |= run
    return wholes + [box(piece) for number, piece in enumerate(pieces) if number not in merged]


def centre_line(corridor):
    left, top, right, bottom = corridor.bounds
    x, y = (left + right) / 2, (top + bottom) / 2
    is_along_x = right - left >= bottom - top
    return shapely.LineString([(left, y), (right, y)] if is_along_x else [(x, top), (x, bottom)])


def _middle(shape):
    left, top, right, bottom = shape.bounds
    return (left + right) / 2, (top + bottom) / 2


def floor_graph(pieces, stops, door):
    """A stop is a room's box or an elevator's point. No way leads through one."""
    corridors, graph = whole_corridors(pieces), nx.DiGraph()
    feet = [set() for _ in corridors]

    def step(point, number):
        line = shapely.shortest_line(centre_line(corridors[number]), shapely.Point(point))
        foot = tuple(round(value, 9) for value in line.coords[0])
        feet[number].add(foot)
        return (number, foot), apart(point, foot)

    def join(one, other, length):
        graph.add_weighted_edges_from([(one, other, length), (other, one, length)])

    for pair in combinations(range(len(corridors)), 2):
        one, other = (corridors[number] for number in pair)
        for number in pair if meet(one, other) else ():
            join(("junction", *pair), *step(_middle(one.intersection(other)), number))
    for name, shape in stops.items():
        steps = [step(_middle(shape), number) for number in range(len(corridors))]
        walls = [shape.intersection(corridor).length for corridor in corridors]
        nearest = min(length for _, length in steps)
        doors = [found for found, wall in zip(steps, walls, strict=True) if wall >= door]
        for foot, length in doors or [found for found in steps if found[1] == nearest]:
            graph.add_weighted_edges_from(
                [(("from", name), foot, length), (foot, ("to", name), length)]
            )
    for number, points in enumerate(feet):
        for one, other in combinations(points, 2):
            join((number, one), (number, other), apart(one, other))
    return graph


def distances(plant):
    """The horizontal distance of each flow of a `random_plant`."""
    places = {room["name"]: room.get("today", room) for room in plant["departments"]}
    shafts = [
        shaft if isinstance(shaft, dict) else {"at": shaft, "floors": [1, 2, 3]}
        for shaft in plant["building"]["elevators"]
    ]
    elevators = {number: shapely.Point(shaft["at"]) for number, shaft in enumerate(shafts)}
    straight = math.dist if plant["costs"]["metric"] == "euclidean" else apart
    between = {}
    for number, floor in enumerate(plant["floors"], 1):
        rooms = {
            name: box(place["at"]) for name, place in places.items() if place["floor"] == number
        }
        stops = rooms | elevators
        if "corridors" in floor:
            graph = floor_graph(floor["corridors"], stops, plant["layout"]["door"])
        for name, room in rooms.items():
            if "corridors" in floor:
                reached = nx.single_source_dijkstra_path_length(graph, ("from", name))
                between[name] = {other: reached["to", other] for other in stops} | {name: 0}
            else:
                between[name] = {
                    other: straight(_middle(room), _middle(shape)) for other, shape in stops.items()
                }

    def distance(source, target):
        floors = {places[source]["floor"], places[target]["floor"]}
        serving = (number for number, shaft in enumerate(shafts) if floors <= {*shaft["floors"]})
        if len(floors) == 1:
            return between[source][target]
        return min(between[source][number] + between[target][number] for number in serving)

    return [distance(flow["from"], flow["to"]) for flow in plant["flows"]]
