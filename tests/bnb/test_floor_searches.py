"""Each search of one floor, by itself, against enumeration."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from flpcompare.bnb.curve import forest_search, quadratic_assignment, single_row, small_sets
from flpcompare.bnb.curve.forest_search import ForestSearch
from flpcompare.bnb.curve.quadratic_assignment import (
    DEPTH,
    EqualAreas,
    advance,
    new_quadratic_search,
)
from flpcompare.bnb.curve.single_row import SingleRow
from flpcompare.bnb.curve.small_sets import SmallSets
from flpcompare.bnb.floor_set import load_set, new_floor_set
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.primitives import ENDED, least_open_bound
from flpcompare.runtime.options import Budget
from flpcompare.search.curve.pair_bounds import pair_bounds
from flpcompare.search.run import Run
from tests.bnb.support import same
from tests.support import instance_of
from tests.support.bays import seeds
from tests.support.tiny import truth_of


def one_floor(seed, areas, floor, density=1.0, fixed_at=None):
    draw = random.Random(seed)
    departments = [{"name": f"d{n}", "area": area} for n, area in enumerate(areas)]
    if fixed_at:
        departments.append({"name": "fixed", "area": 1, "floor": 1, "at": [*fixed_at, 1, 1]})
    pairs = itertools.combinations([department["name"] for department in departments], 2)
    return instance_of(
        {
            "departments": departments,
            "flows": [
                {"from": one, "to": other, "amount": draw.randint(1, 9)}
                for one, other in pairs
                if draw.random() < density
            ],
            "costs": {"metric": draw.choice(["rectilinear", "euclidean"])},
            "floors": [floor],
        }
    )


def floor_with(curve, side, fixed_at=None):
    others = sorted(set(itertools.product(range(side), repeat=2)) - {*curve, fixed_at})
    return {"width": side, "depth": side, "curve": curve + others}


def searches_of(instance):
    run = Run(instance, Budget(), 0)
    floor_set = new_floor_set(run.tables)
    load_set(run.tables, floor_set, run.tables.allowed[:, 0].copy(), 0)
    return run, {
        "small": SmallSets(run, floor_set, pair_bounds(run)),
        "forest": ForestSearch(run, floor_set),
        "row": SingleRow(run, floor_set),
        "equal": EqualAreas(run, floor_set),
    }


def assert_solves(instance, name):
    """With no cutoff, with one just too low, and with one just high enough."""
    optimum = truth_of(instance).optimum
    run, searches = searches_of(instance)
    for cutoff in (math.inf, optimum * 0.999, optimum * 1.001):
        known = FloorCost()
        for _ in searches[name].solve(known, cutoff):
            assert known.bound <= optimum * (1 + 1e-9)
        assert known.bound >= min(cutoff, optimum * (1 - 1e-9))
        if cutoff > optimum:
            assert known.solved
            assert run.offer([known.order], known.cost) == same(optimum)


@pytest.fixture(autouse=True)
def _pause_often(monkeypatch):
    for module in (small_sets, forest_search, single_row, quadratic_assignment):
        monkeypatch.setattr(module, "WORK_PER_CALL", 500)


@pytest.mark.parametrize("seed", seeds(8))
def test_unequal_areas_on_a_crowded_floor(seed):
    draw = random.Random(seed)
    areas = [draw.randint(1, 5) for _ in range(7)]
    instance = one_floor(
        seed, areas, {"width": 8, "depth": 5}, 0.25 * (seed % 4 + 1), (3, 2) if seed % 3 else None
    )
    assert_solves(instance, "small")
    assert_solves(instance, "forest")


@pytest.mark.parametrize("seed", range(12))
def test_a_straight_curve_with_gaps_in_any_direction(seed):
    draw = random.Random(seed)
    places = sorted(draw.sample(range(30), 24), reverse=seed % 2 == 1)
    curve = [(place, 0) if seed % 4 < 2 else (0, place) for place in places]
    floor = floor_with(curve, 30, (9, 4) if seed % 3 else None)
    instance = one_floor(
        seed, [draw.randint(1, 4) for _ in range(6)], floor, 0.8, (9, 4) if seed % 3 else None
    )
    assert searches_of(instance)[1]["row"].applies()
    assert_solves(instance, "row")


@pytest.mark.parametrize(
    "curve", [[(0, 0), (2, 0), (1, 0)], [(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (2, 2)]]
)
def test_a_curve_that_turns_is_no_single_row(curve):
    instance = one_floor(0, [1, 1, 1], floor_with(curve, 3))
    assert not searches_of(instance)[1]["row"].applies()


@pytest.mark.parametrize("seed", range(16))
def test_equal_areas_with_and_without_symmetry(seed):
    count, width, depth = [(6, 3, 2), (6, 6, 1), (7, 3, 3), (4, 2, 2)][seed % 4]
    area, fixed_at = 1 + seed // 8, (0, depth) if seed % 3 == 0 else None
    floor = {
        "width": width * area,
        "depth": depth + bool(fixed_at),
        "curve": "serpentine",
        "start": "top-left",
    }
    assert_solves(one_floor(seed, [area] * count, floor, 0.9, fixed_at), "equal")


@pytest.mark.parametrize("seed", range(30))
def test_with_no_pairs_the_quadratic_search_solves_a_linear_assignment_at_its_root(seed):
    draw = np.random.default_rng(seed)
    size = int(draw.integers(1, 25))
    costs = draw.integers(0, draw.choice([3, 100]), (size, size)).astype(float)
    costs[(draw.random((size, size)) < 0.3) & ~np.eye(size, dtype=bool)] = np.inf
    search = new_quadratic_search(np.zeros_like(costs), 1 - np.eye(size), costs, 0.0, math.inf)
    least = costs[linear_sum_assignment(costs)].sum()
    advance(search, math.inf, 10**9, 0)
    assert least_open_bound(search.open_bound, search.counters[DEPTH]) == least
    advance(search, math.inf, 10**9, 10**6)
    assert (search.counters[DEPTH], search.best_cost[0]) == (ENDED, least)
