"""The bound for large plants, against enumeration and against proofs."""

import math
import random

import numpy as np
import pytest

import flpcompare
from flpcompare.bnb.assignment.columns import FloorPricer, PartitionProblem
from flpcompare.bnb.assignment.prices import new_walk, take_steps
from flpcompare.bnb.solver import Scheduler
from flpcompare.runtime.options import Budget
from flpcompare.search.run import Run
from tests.bnb.support import assert_valid, bnb, cold, workers_of
from tests.bnb.test_partition import finish, fitting_sets
from tests.support.bays import seeds, tiny_bays, truth_in_bays
from tests.support.tiny import tiny_instance, truth_of


@pytest.mark.parametrize(
    ("family", "count", "threads"),
    [("curve", 14, 1), ("bays", 11, 1), ("curve", 14, 2), ("bays", 3, 2)],
)
def test_stopped_anywhere_its_bound_is_valid(family, count, threads):
    by_stars = 0
    for seed in seeds(count):
        in_bays = family == "bays"
        instance = tiny_bays(seed) if in_bays else tiny_instance(seed, 3, rules=seed % 2 == 1)
        truth = truth_in_bays(instance) if in_bays else truth_of(instance)
        whole = bnb(instance, threads=threads, options=cold("stars"))
        assert whole.status == ("optimal" if truth else "infeasible"), (seed, whole.message)
        stop = random.Random(seed).randint(1, whole.work.get("nodes", 0) + 1)
        stopped = bnb(instance, iterations=stop, threads=threads, options=cold("stars"))
        for result in (whole, stopped) if truth else ():
            assert_valid(result, truth.optimum)
        by_stars += stopped.details.get("bound_by") == "stars"
    assert by_stars > count / 4


@pytest.mark.parametrize("seed", seeds(4))
def test_on_a_plant_its_last_bound_is_valid_and_near_the_optimum(seed, monkeypatch):
    plant = flpcompare.generate(12, floors=2 + seed % 3, plant=True, elevators=2, seed=seed)
    optimum = bnb(plant).cost
    monkeypatch.setattr(Scheduler, "_add_tree", lambda self: self._run.interrupt())
    result = bnb(plant, threads=1 + seed % 2, options=cold("stars"))
    assert_valid(result, optimum)
    assert (result.details["bound_by"], result.bound > 0.7 * optimum) == ("stars", True)


def test_a_walk_passes_only_sets_that_fit_and_never_overrates_one():
    run = Run(flpcompare.generate(11, plant=True, elevators=2), Budget(), 0)
    problem = PartitionProblem(run.tables)
    pricer, sets = FloorPricer(workers_of(run), problem, 1, 10**6), fitting_sets(problem, 1)
    walk, prices = (
        new_walk(pricer.stars, int(sets[5]), 200),
        np.zeros(run.tables.movable),
    )
    take_steps(pricer.stars, walk, prices, 1e9, 5, run.random)
    assert 20 < len(set(walk.sets.tolist())) == len(np.intersect1d(walk.sets, sets))
    costs = finish(pricer.reduced_costs(walk.sets, prices, math.inf))
    assert (walk.reduced_bound <= costs * (1 + 1e-9)).all()
    assert (walk.entry == new_walk(pricer.stars, int(walk.sets[-1]), 1).entry).all()


def test_a_plant_of_forty_gets_a_useful_bound():
    result = bnb(flpcompare.generate(40, plant=True, elevators=2), iterations=8_000_000)
    assert (result.details["bound_by"], result.solver_gap < 0.35) == ("stars", True)
