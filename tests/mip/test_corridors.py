"""The MIP along corridors and within outlines, against enumeration and against bnb."""

import itertools
import math
import random
from contextlib import suppress
from functools import cache

import highspy
import numpy as np
import pytest

import flpcompare
from flpcompare import InputError, Instance
from flpcompare.problem.layout import Position
from flpcompare.problem.walls import wall_faults
from tests.support import instance_of, workshop
from tests.support.bays import seeds
from tests.support.free import assert_is_valid, free_instance

SQUARE = {"size": [2, 2]}
WIDTH, DEPTH = 12, 10
NETWORKS = {
    "none": [],
    "one": [[0, 4, 12, 2]],
    "dead end": [[4, 0, 2, 6]],
    "T": [[0, 2, 12, 2], [4, 4, 2, 6]],
    "cross": [[0, 4, 12, 2], [4, 0, 2, 10]],
    "step": [[0, 2, 8, 2], [4, 4, 8, 2]],
    "U": [[2, 0, 2, 6], [2, 6, 8, 2], [8, 0, 2, 6]],
    "ring": [[2, 0, 8, 2], [2, 6, 8, 2], [2, 0, 2, 8], [8, 0, 2, 8]],
}
UNEVEN_NETWORKS = {
    "square in the middle": [[0, 3, 5, 1], [5, 2.5, 2.2, 2.2], [6.5, 4.7, 1, 3]],
    "side by side": [[0, 3, 9, 0.5], [3.5, 3.5, 8.5, 1.5]],
    "narrowing": [[0, 4, 5, 2], [5, 4.2, 7, 0.6], [1, 0, 0.7, 4.4]],
    "H with a loop": [[3, 0, 0.5, 8], [8, 1, 1, 5], [3, 1.5, 6, 0.4], [3.2, 5, 5, 1]],
}
OUTLINES = [[], [[10, 6, 2, 4]], [[0, 8, 4, 2]], [[6, 8, 2, 2], [8, 8, 2, 2]], [[6, 2, 2, 2]]]


@cache
def building(seed, on_a_grid=False):
    """A few rooms among any of the networks and outlines, on one to three floors.

    On a grid, every length is whole, and so some optimum has whole coordinates.
    """
    draw = random.Random(seed)
    while True:
        with suppress(InputError):  # two obstacles overlap, or two floors share no elevator
            return Instance.from_dict(_building(draw, seed, on_a_grid))


def _building(draw, seed, on_a_grid):
    networks = [*NETWORKS.values(), *([] if on_a_grid else UNEVEN_NETWORKS.values())]
    unit = 1 if on_a_grid else 10.0 ** draw.randint(-3, 3)
    floors = draw.choice([1, 1, 2, 2, 3])

    def length(low, high):
        return draw.randint(low, high) if on_a_grid else unit * round(draw.uniform(low, high), 2)

    def sometimes(share, **keys):
        return keys if draw.random() < share else {}

    def floor(network):
        boxes = {"corridors": network, "outside": draw.choice(OUTLINES)}
        scaled = {key: (unit * np.array(value)).tolist() for key, value in boxes.items()}
        return {"width": unit * WIDTH, "depth": unit * DEPTH} | scaled

    def room(name):
        shape = {"area": length(2, 4) * length(2, 4)} | sometimes(0.2, min_side=length(1, 2))
        rules = sometimes(0.3, outer_wall=True) | sometimes(0.5, floor=draw.randint(1, floors))
        return {"name": name} | (SQUARE if on_a_grid else shape) | rules

    def fixed(name):
        place = [2 * unit * draw.randint(0, 5), 2 * unit * draw.randint(0, 4), 2 * unit, 2 * unit]
        return {"name": name, "area": unit**2, "floor": draw.randint(1, floors), "at": place}

    def elevator():
        limits = sometimes(0.3 * (floors == 3), floors=draw.sample([1, 2, 3], 2))
        limits |= sometimes(0.2 * (not on_a_grid), capacity=draw.randint(0, 15))
        return {"at": [length(-1, WIDTH), length(0, DEPTH)]} | limits

    departments = [*map(room, "ABC"), *map(fixed, "XY"[: draw.randint(0, 2)])]
    pairs = list(itertools.combinations([department["name"] for department in departments], 2))
    rules = sometimes(0.2, next_to=[{"departments": draw.choice(pairs), "penalty": length(1, 30)}])
    rules |= sometimes(0.2, apart=[{"departments": ["A", "C"], "distance": length(3, 8)}])
    by_floor = [networks[seed % len(networks)], *draw.choices(networks, k=floors - 1)]
    return ({} if on_a_grid else rules) | {
        "departments": departments,
        "flows": [{"from": a, "to": b, "amount": draw.choice([0, 1, 2, 5, 9])} for a, b in pairs],
        "layout": {"family": "free", "wrap": False, "max_aspect": 3, "door": length(1, 2)},
        "floors": [floor(network) for network in by_floor],
        "building": {
            "cell_size": unit,
            "floor_height": unit,
            "elevators": [elevator() for _ in range(draw.randint(1, 3))],
        },
        "costs": {"vertical": draw.choice([0, 1, 5])},
    }


def places_of(instance, department):
    """Every valid place with whole coordinates, if no other room were there."""
    if department.at:
        return [Position.in_rectangle(*instance.fixed_places[department.name])]
    corners = itertools.product(range(len(instance.floors)), range(WIDTH - 1), range(DEPTH - 1))
    places = [
        Position.in_rectangle(floor, (x, y, 2, 2))
        for floor, x, y in corners
        if department.may_take(floor + 1)
        and not any(
            left - 2 < x < left + width and top - 2 < y < top + depth
            for left, top, width, depth in instance.free_spaces[floor].obstacles
        )
    ]
    return [place for place in places if not any(wall_faults(instance, department, place))]


def on_floor(instance, floor, starts, ends):
    """[start, end]: the length of the way, if both were on this floor."""
    points = np.array([place.centroid for place in starts + ends])
    sources, targets = np.indices((len(starts), len(ends))).reshape(2, -1)
    targets += len(starts)
    lengths = np.abs(points[sources] - points[targets]).sum(axis=1)
    if network := instance.networks[floor]:
        stops = network.stops(points, [place.parts for place in starts + ends])
        lengths = network.distances(stops, sources, targets)
    return lengths.reshape(len(starts), len(ends))


def pair_costs(instance, flow, starts, ends):
    """[start, end]: the flow's cost, which is infinite where the two rooms overlap."""
    shafts, costs = instance.building.shafts, np.zeros((len(starts), len(ends)))
    elevators = [Position(0, shaft.at) for shaft in shafts]
    floors = [np.array([place.floor for place in places]) for places in (starts, ends)]
    for one, other in itertools.product(*map(set, floors)):
        if one == other:
            lengths = on_floor(instance, one, starts, ends)
        else:
            served = [shaft.serves(one + 1) and shaft.serves(other + 1) for shaft in shafts]
            legs = on_floor(instance, one, starts, elevators)[:, None]
            lengths = (legs + on_floor(instance, other, ends, elevators))[..., served].min(axis=2)
        here = np.outer(floors[0] == one, floors[1] == other)
        costs[here] = flow.amount * (lengths[here] + instance.costs.vertical * abs(one - other))
    first, second = (np.array([place.centroid for place in places]) for places in (starts, ends))
    is_near = np.abs(first[:, None] - second).max(axis=2) < 2
    return np.where(is_near & (floors[0][:, None] == floors[1]), np.inf, costs)


def by_enumeration(instance):
    places = {room.name: places_of(instance, room) for room in instance.departments}
    if not all(places.values()):
        return math.inf
    total = np.zeros([len(choices) for choices in places.values()])
    for flow in instance.flows:
        shape = [len(places[name]) if name in (flow.source, flow.target) else 1 for name in places]
        total += pair_costs(instance, flow, places[flow.source], places[flow.target]).reshape(shape)
    return total.min()


@pytest.mark.parametrize("seed", seeds(16))
def test_the_model_has_the_optimum_of_enumeration(seed):
    instance = building(seed, on_a_grid=True)
    result = flpcompare.model(instance).solve()
    if (optimum := by_enumeration(instance)) == math.inf:
        assert result.status == "infeasible"
        return
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert_is_valid(instance, result)


@pytest.mark.parametrize("seed", seeds(24))
def test_bnb_and_mip_agree(seed):
    instance = building(seed)
    mip = flpcompare.solve(instance, ("mip", "mip", "mip-plain")[seed % 3])
    bnb = flpcompare.solve(instance, "bnb", options={"annealing": False})
    assert mip.status == bnb.status, (mip.message, bnb.message)
    assert mip.status in ("optimal", "infeasible"), mip.message
    for result, other in itertools.permutations((mip, bnb)) if mip.layout else ():
        assert_is_valid(instance, result)
        assert result.bound <= other.cost + 1e-12 * instance.floors[0].width
        assert result.cost == pytest.approx(other.cost, rel=2e-4)


def test_those_buildings_have_every_feature():
    buildings = [building(seed) for seed in range(24)]
    assert frozenset().union(*(instance.features for instance in buildings)) >= {
        *("floors.outside", "departments.at", "departments.outer_wall", "next_to.penalty"),
        *("apart.distance", "building.elevators.floors", "building.elevators.capacity"),
    }
    assert {True, False} in [set(map(bool, instance.networks)) for instance in buildings]


def between_two_corridors(**keys):
    """Only the middle of a U can hold the room, and there it has a door on each arm."""
    return free_instance(
        {"Room": {"size": [4, 4]}}
        | {name: {"area": 4, "at": [x, 0, 2, 2]} for name, x in (("West", 0), ("East", 10))},
        [("West", "Room", 1), ("Room", "East", 1)],
        [{"width": 12, "depth": 8, "corridors": NETWORKS["U"]}],
        **keys,
    )


@pytest.mark.parametrize("method", ["mip", "mip-plain"])
def test_a_room_uses_a_door_on_each_corridor_that_it_touches(method):
    """Each trip takes 2 to the corridor, 1 along it and 3 into the room."""
    result = flpcompare.solve(between_two_corridors(), method)
    assert (result.status, result.cost) == ("optimal", pytest.approx(12, rel=1e-4))


def test_an_exported_model_follows_the_corridors(tmp_path):
    """Two squares face each other, or stand side by side. Only straight travel gains by that."""
    floors = [{"width": 4, "depth": 5, "corridors": [[0, 2, 4, 1]]}]
    for travel, optimum in (("corridors", 3), ("straight", 2)):
        instance = free_instance(
            dict.fromkeys("AB", SQUARE), [("A", "B", 1)], floors, costs={"travel": travel}
        )
        flpcompare.export(instance, tmp_path / f"{travel}.lp")
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(tmp_path / f"{travel}.lp"))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(("key", "optimum"), [("outside", 2), ("blocked", 4)])
def test_a_facade_is_an_outer_wall_and_a_blocked_area_is_not(key, optimum):
    instance = free_instance(
        {"Hub": {"area": 4, "at": [4, 4, 2, 2]}, "A": SQUARE | {"outer_wall": True}},
        [("Hub", "A", 1)],
        [{"width": 10, "depth": 10, key: [[8, 3, 2, 4]]}],
    )
    result = flpcompare.solve(instance, "mip")
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-4))


@pytest.mark.parametrize("method", ["mip", "mip-compact", "mip-pairwise"])
def test_on_curves_an_outside_area_costs_the_same_as_a_blocked_one(method):
    outside, blocked = (
        instance_of(workshop(floors=[{"width": 3, "depth": 2, key: [[1, 0, 1, 1]]}] * 2))
        for key in ("outside", "blocked")
    )
    result, optimum = flpcompare.solve(outside, method), flpcompare.solve(blocked, "bnb").cost
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


def test_in_bays_the_mip_refuses_an_outside_area():
    instance = instance_of(
        workshop(floors=[{"width": 3, "depth": 2, "outside": [[1, 0, 1, 1]]}] * 2)
    )
    result = flpcompare.solve(instance, "mip", layout="bays")
    assert (result.status, "outside the building" in result.message) == ("unsupported", True)
    with pytest.raises(InputError, match="outside the building"):
        flpcompare.model(instance, layout="bays")


def test_corridors_that_do_not_meet_have_no_model():
    floors = [{"width": 8, "depth": 8, "corridors": [[0, 0, 8, 1], [0, 7, 8, 1]]}]
    with pytest.raises(InputError, match="they do not meet"):
        flpcompare.model(free_instance(dict.fromkeys("AB", SQUARE), [("A", "B", 1)], floors))
