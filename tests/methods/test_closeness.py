"""The weights of closeness ratings: costed like flows, but with no trips."""

import itertools
import math
import random
from collections import Counter, defaultdict

import numpy as np
import pyomo.environ as pyo
import pytest

import flpcompare
from flpcompare.problem.elevator_loads import elevator_loads
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import family_of
from flpcompare.problem.traffic import traffic_of
from tests.support import METHODS, instance_of, workshop
from tests.support.bays import all_positions_in_bays, seeds, tiny_bays, truth_in_bays
from tests.support.elevators import tiny_with_limits
from tests.support.free import free_instance
from tests.support.tiny import all_layouts, keeps_rules, tiny_instance, truth_of


def rated_and_twin(instance, seed):
    """The instance with some weighted ratings, and the same with equal flows in their place."""
    draw, data = random.Random(seed), instance.to_dict()
    pairs = list(itertools.combinations([room.name for room in instance.departments], 2))
    scale = max((flow.amount for flow in instance.priced_flows), default=0) or 1
    chosen = draw.sample(pairs, min(len(pairs), 3))
    weights = {pair: scale * draw.choice([0.5, 1, 3]) for pair in chosen}
    ratings = [{"departments": pair, "rating": "A", "weight": n} for pair, n in weights.items()]
    flows = [{"from": one, "to": other, "amount": n} for (one, other), n in weights.items()]
    twin = data | {"flows": data.get("flows", []) + flows}
    return instance_of(data | {"closeness": ratings}), instance_of(twin)


def all_positions(instance):
    if instance.layout.family == "curve":
        every = map(family_of(instance).positions, all_layouts(instance))
    else:
        every = all_positions_in_bays(instance)
    return (positions for positions in every if keeps_rules(instance, positions))


def test_a_weight_is_a_part_of_its_own():
    rating = {"departments": ["Saw", "Paint"], "rating": "A", "weight": 4}
    layout = [["Saw", "Drill"], ["Paint", "Pack"]]
    plain = flpcompare.evaluate(instance_of(workshop()), layout)
    rated = flpcompare.evaluate(instance_of(workshop(closeness=[rating])), layout)
    # It is 1 and 1.5 to the elevator, and a height of 3 at a unit cost of 2.
    assert rated.closeness_cost == 4 * (1 + 1.5 + 3 * 2)
    changed = {key for key, value in rated.to_dict().items() if value != plain.to_dict()[key]}
    assert changed == {"cost", "closeness_cost", "closeness"}
    assert rated.cost == plain.cost + rated.closeness_cost


def test_a_weight_costs_what_an_equal_flow_costs_and_changes_no_load():
    for seed in seeds(30):
        rated, twin = rated_and_twin(plain := tiny_instance(seed, most_elevators=3), seed)
        for positions in itertools.islice(all_positions(plain), 0, 60, 7):
            costs, as_flows = score(rated, positions), score(twin, positions)
            assert costs.total == pytest.approx(as_flows.total), seed
            assert costs.between_floors == pytest.approx(as_flows.vertical), seed
            assert costs.handling == score(plain, positions).total, seed
            assert elevator_loads(rated, positions) == pytest.approx(
                elevator_loads(plain, positions)
            )


def test_along_corridors_a_weight_makes_no_trips():
    plain = flpcompare.load("pumps")
    positions = flpcompare.evaluate(plain)._given.positions
    for seed in seeds(5):
        rated, twin = rated_and_twin(plain, seed)
        assert score(rated, positions).total == pytest.approx(score(twin, positions).total)
        assert traffic_of(rated, positions) == traffic_of(plain, positions)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_minimises_the_weights_too(method):
    is_heuristic = not method.startswith(("mip", "bnb"))
    for seed in seeds(6, first=2000):
        plain = tiny_instance(seed, most_elevators=2, movable=(3, 4), metric="rectilinear")
        rated, twin = rated_and_twin(plain, seed)
        budget = {"iterations": 3_000} if is_heuristic else {}
        result, truth = flpcompare.solve(rated, method, **budget), truth_of(twin)
        if truth is None:
            assert result.status == "infeasible", seed
        elif is_heuristic:
            assert result.cost == pytest.approx(flpcompare.solve(twin, method, **budget).cost), seed
        elif method == "bnb-two-stage":
            _, least_vertical, two_stage_optimum = truth
            assert result.details["least_vertical"] == pytest.approx(least_vertical), seed
            assert result.cost == pytest.approx(two_stage_optimum), seed
        else:
            assert (result.status, result.cost) == ("optimal", pytest.approx(truth.optimum)), seed
        if result.layout:
            handling = result.horizontal_cost + result.vertical_cost
            assert handling == pytest.approx(flpcompare.evaluate(plain, result).cost), seed
            assert handling + result.closeness_cost == pytest.approx(result.cost), seed


def test_in_bays_bnb_agrees_with_enumeration():
    for seed in seeds(6):
        rated, twin = rated_and_twin(tiny_bays(seed, (2, 3)), seed)
        truth = truth_in_bays(twin)
        assert flpcompare.solve(rated, "bnb").cost == (truth and pytest.approx(truth.optimum)), seed


@pytest.mark.parametrize("method", ["bnb", "mip", "sa-joint"])
def test_in_free_rectangles_a_weight_alone_orders_a_row(method):
    ratings = [
        {"departments": ["A", "C"], "rating": "A", "weight": 5},
        {"departments": ["A", "B"], "rating": "E", "weight": 3},
    ]
    rooms = {name: {"size": [1, 1]} for name in "ABC"}
    plant = free_instance(rooms, [("B", "C", 1)], [{"width": 3, "depth": 1}], closeness=ratings)
    result = flpcompare.solve(plant, method, iterations=3_000)
    assert (result.horizontal_cost, result.closeness_cost) == pytest.approx((2, 8), rel=1e-4)


def cost_within_capacities(rated, twin, positions):
    """By trying every routing. This shares no code with the evaluator."""
    power, shafts = 2 if rated.costs.metric == "euclidean" else 1, rated.building.shafts

    def distance(start, end):
        return sum(abs(a - b) ** power for a, b in zip(start, end, strict=True)) ** (1 / power)

    cost, weight, trips = 0.0, defaultdict(float), Counter()
    for flow in rated.priced_flows:
        trips[frozenset(flow[:2])] += flow.amount
    for flow in twin.priced_flows:
        one, other = positions[flow.source], positions[flow.target]
        height = rated.building.floor_height * abs(one.floor - other.floor)
        cost += flow.amount * flow.vertical * height
        if one.floor == other.floor:
            cost += flow.amount * flow.horizontal * distance(one.centroid, other.centroid)
        else:
            weight[frozenset(flow[:2])] += flow.amount * flow.horizontal
    least = {tuple(math.inf if s.capacity is None else s.capacity for s in shafts): cost}
    for pair in weight:
        before, least = least, defaultdict(lambda: math.inf)
        for (left, so_far), (number, shaft) in itertools.product(before.items(), enumerate(shafts)):
            ends = [positions[name] for name in pair]
            if trips[pair] <= left[number] and all(shaft.serves(end.floor + 1) for end in ends):
                after = (*left[:number], left[number] - trips[pair], *left[number + 1 :])
                way = sum(distance(end.centroid, shaft.at) for end in ends)
                least[after] = min(least[after], so_far + weight[pair] * way)
    return min(least.values(), default=math.inf)


@pytest.mark.parametrize(
    ("method", "family", "count"),
    [("bnb", "curve", 30), ("bnb", "bays", 6), ("mip", "curve", 12), ("sa-joint", "curve", 15)],
)
def test_a_weight_takes_none_of_an_elevators_capacity(method, family, count):
    for seed in seeds(count):
        plain = tiny_with_limits(seed, family, for_mip=method == "mip")
        rated, twin = rated_and_twin(plain, seed)
        costs = (cost_within_capacities(rated, twin, at) for at in all_positions(plain))
        optimum = min(costs, default=math.inf)
        result = flpcompare.solve(rated, method, iterations=5_000 if method == "sa-joint" else None)
        if optimum == math.inf:
            assert result.status in ("infeasible", "no_solution"), (seed, result.message)
            continue
        assert result.cost == pytest.approx(optimum, rel=1e-6, abs=1e-15), (seed, result.message)
        assert sum(result.loads) == pytest.approx(sum(flpcompare.evaluate(plain, result).loads))


def test_the_scorer_and_the_open_model_count_the_weights():
    rated, twin = rated_and_twin(instance_of(workshop()), 0)
    scorer = flpcompare.scorer(rated)
    rows = [np.random.default_rng(seed).permutation(scorer.length) for seed in range(20)]
    assert scorer.costs(rows) == pytest.approx(flpcompare.scorer(twin).costs(rows))
    model = flpcompare.model(rated)
    assert model.solve().cost == pytest.approx(truth_of(twin).optimum)
    assert pyo.value(model.pyomo.cost) == pytest.approx(truth_of(twin).optimum)


def test_a_plant_with_only_ratings_has_alternatives():
    ratings = [
        {"departments": [flow["from"], flow["to"]], "rating": "A", "weight": flow["amount"]}
        for flow in workshop()["flows"]
    ]
    plant = instance_of(workshop(flows=[], closeness=ratings))
    assert len(flpcompare.solve(plant, iterations=3_000, alternatives=2).alternatives) == 2
