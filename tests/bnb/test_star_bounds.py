"""Ruling sets out by their stars, against the cost of every order of a set."""

import math

import numpy as np
import pytest

import flpcompare
from flpcompare.bnb import primitives
from flpcompare.bnb.assignment.columns import PartitionProblem
from flpcompare.bnb.families import LevelTwo
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.runtime.options import Budget
from flpcompare.search.curve import placements
from flpcompare.search.run import Run
from tests.bnb.test_floor_searches import one_floor
from tests.bnb.test_partition import finish, fitting_sets
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of


def ruling_out(run, floor, examples):
    solver = LevelTwo(run).new_solver(0)
    stars = solver.star_costs(floor, examples)
    return lambda sets, cutoffs: finish(solver.rule_out(floor, stars, sets, cutoffs))


@pytest.fixture(autouse=True)
def _pause_often(monkeypatch):
    monkeypatch.setattr(primitives, "WORK_PER_CALL", 2_000)


@pytest.mark.parametrize("seed", seeds(6))
def test_it_never_rules_out_the_best_order_that_enumeration_finds(seed, monkeypatch):
    monkeypatch.setattr(placements, "MOST_BUCKETS", [192, 9, 4][seed % 3])
    areas = np.random.default_rng(seed).integers(1, 2 + seed % 5, 6).tolist()
    fixed_at = (3, 2) if seed % 2 else None
    instance = one_floor(seed, areas, {"width": 8, "depth": 5}, 0.2 * (1 + seed % 4), fixed_at)
    run, optimum = Run(instance, Budget(), 0), truth_of(instance).optimum
    cutoffs = np.append(optimum * np.array([0.3, 0.9, 0.999, 1.000001]), math.inf)
    sets = np.tile(run.tables.allowed[:, 0], (len(cutoffs), 1))
    bounds = ruling_out(run, 0, sets[:1])(sets, cutoffs)
    is_claimed = ~np.isnan(bounds)
    assert is_claimed[0]
    assert not is_claimed[cutoffs > optimum].any()
    assert ((cutoffs <= bounds) & (bounds <= optimum * (1 + 1e-9)))[is_claimed].all()


@pytest.mark.parametrize("seed", seeds(16))
def test_it_rules_out_a_set_only_with_a_valid_bound(seed, monkeypatch):
    monkeypatch.setattr(placements, "MOST_BUCKETS", [192, 20, 5][seed % 3])
    metric = "euclidean" if seed % 8 == 0 else "rectilinear"
    plant = flpcompare.generate(9, floors=2, plant=True, elevators=2, metric=metric, seed=seed)
    run = Run(tiny_instance(seed, 3, rules=True) if seed % 2 else plant, Budget(), 0)
    problem = PartitionProblem(run.tables)
    for floor in range(len(run.tables.capacity)):
        sets = problem.members(floor, fitting_sets(problem, floor))
        rule_out = ruling_out(run, floor, sets[:5])
        solver, no_cutoffs = LevelTwo(run).new_solver(0), np.full(len(sets), math.inf)
        # The base class costs each set by itself, with no stars.
        costs = finish(FloorSolver.cost_sets(solver, floor, None, sets, no_cutoffs))
        for share in (0.5, 0.97, 1.000001):
            bounds = rule_out(sets, share * costs)
            is_claimed = ~np.isnan(bounds)
            assert (bounds >= share * costs)[is_claimed].all()
            assert (bounds <= costs * (1 + 1e-9) + 1e-9)[is_claimed].all()
            assert share > 0.5 or seed % 6 or is_claimed.mean() > 0.9
