"""The search by stars, against the cost of every order of a set."""

import math

import numpy as np
import pytest

import flpcompare
from flpcompare.bnb.assignment.columns import partition_problem
from flpcompare.bnb.curve import star_orders
from flpcompare.bnb.curve.small_sets import SmallSets
from flpcompare.bnb.families import LevelTwo
from flpcompare.bnb.floor_set import load_task, new_floor_set
from flpcompare.bnb.floor_solver import FloorCost, FloorTask
from flpcompare.runtime.options import Budget
from flpcompare.search.curve import placements
from flpcompare.search.curve.pair_bounds import pair_bounds
from flpcompare.search.run import Run
from tests.bnb.support import same
from tests.bnb.test_floor_searches import one_floor
from tests.bnb.test_partition import finish, fitting_sets
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of


def search_by_stars(run, floor, examples):
    floor_set = new_floor_set(run.tables)
    by_stars = star_orders.StarOrders(run, floor_set, pair_bounds(run))
    by_stars.stars[floor] = LevelTwo(run).new_solver(0).star_costs(floor, examples)
    return floor_set, by_stars


@pytest.fixture(autouse=True)
def _pause_often(monkeypatch):
    monkeypatch.setattr(star_orders, "WORK_PER_CALL", 2_000)


@pytest.mark.parametrize("seed", seeds(6))
def test_it_finds_the_best_order_that_enumeration_finds(seed, monkeypatch):
    monkeypatch.setattr(placements, "MOST_BUCKETS", [192, 9, 4][seed % 3])
    areas = np.random.default_rng(seed).integers(1, 2 + seed % 5, 6).tolist()
    fixed_at = (3, 2) if seed % 2 else None
    instance = one_floor(seed, areas, {"width": 8, "depth": 5}, 0.2 * (1 + seed % 4), fixed_at)
    run, optimum = Run(instance, Budget(), 0), truth_of(instance).optimum
    task = FloorTask(0, run.tables.allowed[:, 0].copy())
    floor_set, by_stars = search_by_stars(run, 0, task.is_on_floor[None])
    load_task(run.tables, floor_set, task)
    for cutoff in (math.inf, optimum * 0.999, optimum * 1.001):
        for _ in by_stars.solve(known := FloorCost(), task, cutoff):
            assert known.bound <= optimum * (1 + 1e-9)
        assert known.bound >= min(cutoff, optimum * (1 - 1e-9))
        if cutoff > optimum:
            assert run.offer([known.order], known.cost) == same(optimum)


@pytest.mark.parametrize("seed", seeds(16))
def test_it_rules_out_a_set_only_with_a_valid_bound(seed, monkeypatch):
    monkeypatch.setattr(placements, "MOST_BUCKETS", [192, 20, 5][seed % 3])
    metric = "euclidean" if seed % 8 == 0 else "rectilinear"
    plant = flpcompare.generate(9, floors=2, plant=True, elevators=2, metric=metric, seed=seed)
    run = Run(tiny_instance(seed, 3, rules=True) if seed % 2 else plant, Budget(), 0)
    problem = partition_problem(run.tables)
    for floor in range(len(run.tables.capacity)):
        sets = problem.members(floor, fitting_sets(problem, floor))
        floor_set, by_stars = search_by_stars(run, floor, sets[:5])
        small = SmallSets(run, floor_set, pair_bounds(run))
        costs = finish(small.cost_many(floor, sets, np.full(len(sets), math.inf)))
        for share in (0.5, 0.97, 1.000001):
            bounds = finish(by_stars.rule_out(floor, sets, share * costs))
            is_claimed = ~np.isnan(bounds)
            assert (bounds >= share * costs)[is_claimed].all()
            assert (bounds <= costs * (1 + 1e-9) + 1e-9)[is_claimed].all()
            assert share > 0.5 or seed % 6 or is_claimed.mean() > 0.9
