"""Each search of one floor, by itself, against enumeration."""

import itertools
import math
import random
from functools import partial

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from flpcompare.bnb import primitives
from flpcompare.bnb.curve import single_row
from flpcompare.bnb.curve.quadratic_assignment import advance, new_quadratic_search
from flpcompare.bnb.families import LevelTwo
from flpcompare.bnb.floor_set import FloorTask, load_set, new_floor_set
from flpcompare.bnb.floor_solver import FloorCost, search_floor
from flpcompare.runtime.options import Budget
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


def is_single_row(instance):
    run = Run(instance, Budget(), 0)
    load_set(floor_set := new_floor_set(run.tables), run.tables.allowed[:, 0].copy(), 0)
    return single_row.applies(run, floor_set)


def assert_solves(instance, name):
    """With no cutoff, with one just too low, and with one just high enough."""
    optimum = truth_of(instance).optimum
    run = Run(instance, Budget(), 0)
    solver, task = LevelTwo(run).new_solver(0), FloorTask(0, run.tables.allowed[:, 0].copy())
    for cutoff in (math.inf, optimum * 0.999, optimum * 1.001):
        known = FloorCost()
        for _ in solver.solve(known, task, cutoff, name):
            assert known.bound <= optimum * (1 + 1e-9)
        assert known.bound >= min(cutoff, optimum * (1 - 1e-9))
        if cutoff > optimum:
            assert known.solved
            assert run.offer([known.order], known.cost) == same(optimum)


@pytest.fixture(autouse=True)
def _pause_often(monkeypatch):
    monkeypatch.setattr(primitives, "WORK_PER_CALL", 500)


@pytest.mark.parametrize("seed", seeds(8))
def test_unequal_areas_on_a_crowded_floor(seed):
    draw = random.Random(seed)
    areas = [draw.randint(1, 5) for _ in range(7)]
    instance = one_floor(
        seed, areas, {"width": 8, "depth": 5}, 0.25 * (seed % 4 + 1), (3, 2) if seed % 3 else None
    )
    assert_solves(instance, "small sets")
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
    assert is_single_row(instance)
    assert_solves(instance, "single row")


@pytest.mark.parametrize(
    "curve", [[(0, 0), (2, 0), (1, 0)], [(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (2, 2)]]
)
def test_a_curve_that_turns_is_no_single_row(curve):
    instance = one_floor(0, [1, 1, 1], floor_with(curve, 3))
    assert not is_single_row(instance)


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
    assert_solves(one_floor(seed, [area] * count, floor, 0.9, fixed_at), "equal areas")


@pytest.mark.parametrize("seed", range(30))
def test_with_no_pairs_the_quadratic_search_solves_a_linear_assignment_at_its_root(seed):
    draw = np.random.default_rng(seed)
    size = int(draw.integers(1, 25))
    costs = draw.integers(0, draw.choice([3, 100]), (size, size)).astype(float)
    costs[(draw.random((size, size)) < 0.3) & ~np.eye(size, dtype=bool)] = np.inf
    search = new_quadratic_search(np.zeros_like(costs), 1 - np.eye(size), costs, 0.0)
    least = costs[linear_sum_assignment(costs)].sum()
    run = Run(one_floor(seed, [1] * size, {"width": 5, "depth": 5}, 0), Budget(), 0)
    floor_set, known = new_floor_set(run.tables), FloorCost()
    primitives.begin(floor_set.progress, math.inf, math.inf)
    assert advance(floor_set, search) == least  # it has not been given any nodes
    list(search_floor(run, floor_set, known, math.inf, partial(advance, floor_set, search)))
    assert (known.solved, known.cost) == (True, least)
