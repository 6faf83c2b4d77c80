"""Seeded tiny instances that use every feature, and their optima by enumeration."""

import itertools
import math
import random
from functools import cache
from typing import NamedTuple

from flpcompare import InputError, Instance
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import family_of


class Truth(NamedTuple):
    optimum: float
    least_vertical: float
    two_stage_optimum: float


@cache
def tiny_instance(seed, most_elevators=1, movable=(2, 5), metric=None, rules=False):
    draw = random.Random(seed)
    while True:
        try:
            data = _draw(draw, most_elevators, draw.randint(*movable), metric)
            return Instance.from_dict(with_rules(draw, data) if rules else data)
        except InputError:  # too much area, or a fixed department on a blocked cell
            continue


def _draw(draw, most_elevators, movable, metric):
    size = draw.choice([1, 1, 2, 0.5])
    shapes = [
        (draw.randint(2, 5), draw.randint(1, 4)) for _ in range(draw.choice([1, 2, 2, 3, 3, 4]))
    ]
    is_plain = draw.random() < 0.35  # like floors and nothing pinned, so that symmetry is real
    shapes = shapes[:1] * len(shapes) if is_plain else shapes
    multiple, largest = draw.choice([1, 1, 2]), draw.choice([1, 2, 4, 4])
    departments = [
        {
            "name": f"d{n}",
            "area": (multiple * draw.randint(1, largest) - draw.choice([0, 0.3])) * size**2,
        }
        for n in range(movable)
    ]
    floors = [{"width": columns * size, "depth": rows * size} for columns, rows in shapes]
    if not is_plain or draw.random() < 0.2:
        _add_features(draw, departments, floors, shapes, size)
    names = [department["name"] for department in departments]
    scale = draw.choice([1, 1, 1e-6, 1e6])
    return {
        "departments": departments,
        "flows": random_flows(draw, names, scale),
        "routes": [
            {"path": draw.choices(names, k=3), "volume": 12, "unit_load": draw.choice([2, [3, 4]])}
            for _ in range(draw.random() < 0.3)
        ],
        "building": {
            "cell_size": size,
            "floor_height": draw.choice([1, 4.5]),
            "elevators": [
                [draw.randint(-1, 5) * size, draw.randint(-2, 8) * size / 2]
                for _ in range(draw.randint(1, most_elevators))
            ],
        },
        "costs": {
            "horizontal": scale * draw.choice([1, 1, 1, 0.016, 0.016, 0]),
            "vertical": scale * draw.choice([0, 0.01, 0.3, 1, 20]),
            "metric": metric or draw.choice(["rectilinear", "euclidean"]),
        },
        "floors": floors,
    }


def _add_features(draw, departments, floors, shapes, size):
    for department in departments:
        if draw.random() < 0.15:
            department["floor"] = draw.randint(1, len(floors))
    for number, (floor, (columns, rows)) in enumerate(zip(floors, shapes, strict=True), 1):
        free = list(itertools.product(range(columns), range(rows)))
        draw.shuffle(free)
        for _ in range(2):
            if draw.random() < 0.25 and free:
                at = [size * each for each in (*free.pop(), 1, 1)]
                departments.append(
                    {"name": f"f{len(departments)}", "area": size**2, "floor": number, "at": at}
                )
        if draw.random() < 0.3 and free:
            floor["blocked"] = [[size * each for each in (*free.pop(), 1, 1)]]
        floor["curve"] = draw.choice(["hilbert", "serpentine", free])
    draw.shuffle(departments)


def with_rules(draw, data):
    floors, size = range(1, len(data["floors"]) + 1), data["building"]["cell_size"]
    for department in data["departments"]:
        if "floor" not in department and draw.random() < 0.25:
            department["floors"] = draw.sample(floors, draw.randint(1, len(floors)))
    names = [department["name"] for department in data["departments"]]
    apart = [{"departments": draw.sample(names, 2)} for _ in range(draw.randint(0, 3))]
    for rule in apart:
        if len(floors) == 1 or draw.random() < 0.7:
            rule["distance"] = size * draw.choice([1, 1.5, 2, 2, 2.5, 3, 4])
    return data | {"apart": apart}


def random_flows(draw, names, scale):
    density, amounts = (
        draw.choice([0, 0.3, 0.5, 0.7, 1, 1]),
        draw.choice([[1], [0, 1, 2], range(1, 90)]),
    )
    flows = []
    for pair in itertools.combinations(names, 2):
        if draw.random() < density:
            source, target = draw.sample(pair, 2)
            flows.append({"from": source, "to": target, "amount": draw.choice(amounts)})
            if draw.random() < 0.1:
                flows[-1][draw.choice(["horizontal", "vertical"])] = scale * draw.choice(
                    [0, 0.5, 7]
                )
    return flows


def all_layouts(instance):
    floors = range(len(instance.floors))
    pins = {each.name: [each.floor - 1] for each in instance.departments if each.floor}
    for chosen in itertools.product(*(pins.get(name, floors) for name in instance.cells)):
        sets = [
            [n for n, own in zip(instance.cells, chosen, strict=True) if own == f] for f in floors
        ]
        loads = [sum(instance.cells[name] for name in names) for names in sets]
        if all(load <= room for load, room in zip(loads, instance.capacities, strict=True)):
            yield from itertools.product(*map(itertools.permutations, sets))


def keeps_rules(instance, positions):
    """This shares no code with the evaluator's check."""
    power = 2 if instance.costs.metric == "euclidean" else 1
    for rule in instance.apart:
        for one, other in itertools.combinations(map(positions.get, rule.departments), 2):
            distance = sum(abs(a - b) ** power for a, b in zip(one[1], other[1], strict=True)) ** (
                1 / power
            )
            least = (rule.distance or math.inf) * (1 - 1e-6 * (instance.layout.family == "free"))
            if one.floor == other.floor and distance < least - 1e-10:
                return False
    return all(
        positions[each.name].floor + 1 in each.floors
        for each in instance.departments
        if each.floors
    )


@cache
def truth_of(instance):
    """None if no layout exists."""
    family = family_of(instance)
    every = map(family.positions, all_layouts(instance))
    return truth_among([score(instance, each) for each in every if keeps_rules(instance, each)])


def truth_among(scores):
    if not scores:
        return None
    least = min(each.vertical for each in scores)
    tied = [each.total for each in scores if math.isclose(each.vertical, least, rel_tol=1e-10)]
    return Truth(min(each.total for each in scores), least, min(tied))
