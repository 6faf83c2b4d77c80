"""The scorer, and what a run records of a heuristic of the user's own."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import numpy as np
import pytest

import flpcompare
from examples import pymoo_search, random_search
from flpcompare.reporting.fairness import at_its_limit
from tests.support import OPTIMA, instance_of, workshop
from tests.support.bays import seeds, tiny_bays, truth_in_bays
from tests.support.free import free_instance, tiny_free, tiny_with_walls, with_any_rules
from tests.support.tiny import tiny_instance, truth_of


def random_rows(scorer, count, seed=0):
    return np.random.default_rng(seed).random((count, scorer.length)).argsort(axis=1)


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.parametrize("family", ["curve", "bays"])
def test_a_valid_row_costs_what_evaluate_says_and_an_invalid_one_costs_more(family, seed):
    in_bays = family == "bays"
    instance = tiny_bays(seed) if in_bays else tiny_instance(seed, most_elevators=3, rules=True)
    scorer = flpcompare.scorer(instance)
    rows = random_rows(scorer, 40, seed)
    valid, invalid = [0.0], [np.inf]
    for row, cost in zip(rows, scorer.costs(rows), strict=True):
        assert np.isfinite(cost)
        (invalid if (layout := scorer.layout(row)) is None else valid).append(cost)
        if layout is not None:
            assert flpcompare.evaluate(instance, layout).cost == pytest.approx(cost, rel=1e-9)
    assert max(valid) < min(invalid)


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.parametrize("family", ["curve", "bays"])
def test_some_row_is_the_optimum(family, seed):
    if family == "bays":
        instance = tiny_bays(seed, movable=(2, 3), most_floors=2)
        scorer, truth = flpcompare.scorer(instance), truth_in_bays(instance)
        rows = random_rows(scorer, 50_000)
    else:
        instance = tiny_instance(seed, most_elevators=3, rules=True)
        scorer, truth = flpcompare.scorer(instance), truth_of(instance)
        rows = np.array(list(permutations(range(scorer.length))))
    costs = scorer.costs(rows)
    assert (scorer.layout(rows[costs.argmin()]) is None) == (truth is None)
    assert truth is None or costs.min() == pytest.approx(truth.optimum, rel=1e-9)


def test_a_row_that_breaks_a_rule_by_more_costs_more():
    row = {
        "departments": [{"name": name, "area": 1} for name in "ABCD"],
        "flows": [{"from": "A", "to": "B", "amount": 1}],
        "apart": [{"departments": ["A", "B"], "distance": 3}],
        "floors": [{"width": 4, "depth": 1}],
    }
    scorer = flpcompare.scorer(instance_of(row))
    beside, near, far = scorer.costs([[0, 1, 2, 3], [0, 2, 1, 3], [0, 2, 3, 1]])
    assert beside > near > far == 3


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([0, 1, 2, 3, 4], r"costs\(\[row\]\)"),
        ([[0, 1, 2, 3]], r"\[count, 5\]"),
        ([[0, 1, 2, 3, 4], [0, 1, 2, 3, 99]], r"rows\[1\] is no permutation"),
        ([[0, 1, 2, 3, 3.5]], "no permutation"),
        ([[0, 1, 2, 3, 4], [0]], "lengths differ"),
        ([list("01234")], "whole numbers"),
    ],
)
def test_what_is_no_permutation_is_refused(rows, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.scorer(instance_of(workshop())).costs(rows)


def test_a_scorer_can_be_copied_and_takes_any_array_of_numbers():
    scorer = flpcompare.scorer("n10a")
    rows = random_rows(scorer, 9)
    for twin in (copy.deepcopy(scorer), pickle.loads(pickle.dumps(scorer))):
        for given in (rows.astype(np.uint8), np.asfortranarray(rows), rows.astype(float)):
            assert list(twin.costs(given)) == list(scorer.costs(rows))
    assert len(scorer.costs([])) == 0


def in_two_threads(instance, budget, seed, options):
    scorer, other = flpcompare.scorer(instance), flpcompare.scorer("n06a")
    other.costs(random_rows(other, 77))
    rows = random_rows(scorer, 2_000)
    with ThreadPoolExecutor(2) as pool:
        costs = np.concatenate(list(pool.map(scorer.costs, np.split(rows, 4))))
    return scorer.layout(rows[costs.argmin()])


def test_a_run_counts_and_traces_the_rows_of_its_own_instance():
    result = flpcompare.solve("n12a", in_two_threads, iterations=1_000)
    costs = [point.cost for point in result.trace]
    assert result.work["evaluations"] == 2_000
    assert len(set(costs)) > 1
    assert costs == sorted(costs, reverse=True)
    assert "overran its 1,000 evaluations, and made 2,000" in result.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_a_batch_past_the_budget_counts_with_its_best_row_within_it(seed):
    scorer = flpcompare.scorer("n12a")
    rows = np.array(random_rows(scorer, 3000, seed))
    rows = rows[np.argsort(-scorer.costs(rows))]  # so that each row is a new best
    costs = scorer.costs(rows)

    def batch(instance, *_):
        flpcompare.scorer(instance).costs(rows)
        return scorer.layout(rows[-1])

    result = flpcompare.solve("n12a", batch, iterations=2600)
    assert at_its_limit(result, is_heuristic=True).cost == pytest.approx(costs[2599])


def test_calls_of_evaluate_are_counted_too():
    result = flpcompare.solve("n06a", random_search.search, iterations=50)
    assert result.work["evaluations"] == 50


@pytest.mark.parametrize("name", ["n08a", "bays7a"])
def test_the_pymoo_example_searches(name):
    result = flpcompare.solve(name, pymoo_search.search, iterations=3_000)
    assert result.work["evaluations"] == 3_000
    assert result.trace[0].cost > result.cost >= OPTIMA[name]["optimum"] * (1 - 1e-9)


def boxes_in(scorer, result):
    placed = (result.rectangles[name] for name in scorer.names)
    return np.array([[box.floor, box.x, box.y, box.width, box.depth] for box in placed])


def near(boxes, instance, draw, count=60):
    """A layout, and others in which a box is moved, resized, turned or exchanged."""
    layouts, side = np.repeat(boxes[None], count, axis=0), max(f.width for f in instance.floors)
    for layout in layouts[1:]:
        one, other = draw.integers(len(boxes), size=2)
        step = side * draw.choice([1e-8, 1e-4, 0.01, 0.05, 0.3]) * draw.uniform(0.5, 1)
        match draw.integers(5):
            case 0:
                layout[one, draw.integers(1, 3)] += step * draw.choice([-1, 1])
            case 1:
                layout[one, draw.integers(3, 5)] *= 1 + step / side * draw.choice([-1, 1])
            case 2:
                layout[one, 3:] = layout[one, :2:-1]
            case 3:
                layout[[one, other]] = layout[[other, one]]
            case 4:
                layout[one, 0] = draw.integers(len(instance.floors)) + 1
    return layouts


def cost_by_evaluate(instance, scorer, boxes):
    keys = ["floor", "x", "y", "width", "depth"]
    placed = {
        n: dict(zip(keys, b, strict=True))
        for n, b in zip(scorer.names, boxes.tolist(), strict=True)
    }
    try:
        return flpcompare.evaluate(instance, {"rectangles": placed}).cost
    except flpcompare.InputError:
        return None


FREE_PLANTS = {
    "obstacles": tiny_free,
    "walls": tiny_with_walls,
    "rules": with_any_rules,
    "corridors": lambda seed: flpcompare.generate(7, floors=2, corridors=True, seed=seed),
    "plant": lambda seed: flpcompare.generate(8, plant=True, layout="free", elevators=2, seed=seed),
}


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.parametrize("kind", FREE_PLANTS)
def test_boxes_are_valid_where_evaluate_says_so_and_cost_the_same(kind, seed):
    instance, draw = FREE_PLANTS[kind](seed), np.random.default_rng(seed)
    if instance.building.has_capacities:
        with pytest.raises(flpcompare.InputError, match="the scorer does not take"):
            flpcompare.scorer(instance)
        return
    scorer, result = flpcompare.scorer(instance), flpcompare.solve(instance, iterations=5_000)
    floor = instance.floors[0]
    anywhere = draw.uniform(0.1, 0.6, (10, len(scorer.names), 5)) * [
        0,
        *[floor.width, floor.depth] * 2,
    ]
    layouts = anywhere + np.array([1, 0, 0, 0, 0])
    if result.layout:
        layouts = np.concatenate([near(boxes_in(scorer, result), instance, draw), layouts])
    costs, violations = scorer.measure(layouts)
    truth = [cost_by_evaluate(instance, scorer, boxes) for boxes in layouts]
    assert [cost is not None for cost in truth] == list(violations == 0)
    assert [cost for cost in truth if cost is not None] == pytest.approx(costs[violations == 0])
    single = scorer.costs(layouts)
    assert np.isfinite(single).all()
    assert single[violations == 0].max(initial=0) < single[violations > 0].min()


def two_rooms():
    return free_instance({"A": 4, "B": 4}, [("A", "B", 1)])


def test_the_violation_grows_with_the_overlap_and_the_shortfall():
    scorer, first = flpcompare.scorer(two_rooms()), [1, 0, 0, 2, 2]
    seconds = [[1, 2, 0, 2, 2], [1, 1.5, 0, 2, 2], [1, 1, 0, 2, 2], [1, 1, 0, 2, 1.5]]
    costs, violations = scorer.measure([[first, second] for second in seconds])
    assert list(costs) == [2, 1.5, 1, 1.25]
    assert 0 == violations[0] < violations[1] < violations[2] < violations[3]
    assert scorer.layout([first, seconds[1]]) is None


@pytest.mark.parametrize(
    ("box", "words"),
    [
        ([2, 0, 0, 2, 2], "a floor from 1 to 1"),
        ([1, np.nan, 0, 2, 2], r"boxes\[0\]\[1\]"),
        ([1, 0, 0, 0, 2], "above 0"),
        ([1, 0, 0, np.inf, 2], "finite"),
        ([1, 0, 0, 2], "not an array"),
    ],
)
def test_what_is_no_box_is_refused(box, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.scorer(two_rooms()).costs([[[1, 0, 0, 2, 2], box]])


def test_a_run_counts_and_traces_boxes():
    def slide(instance, budget, seed, options):
        scorer = flpcompare.scorer(instance)
        layouts = [[[1, 0, 0, 2, 2], [1, x, 0, 2, 2]] for x in (4, 3, 1, 2)]
        return scorer.layout(layouts[scorer.costs(layouts).argmin()])

    result = flpcompare.solve(two_rooms(), slide)
    assert (result.cost, result.work["evaluations"], result.trace[0].cost) == (2, 4, 4)
