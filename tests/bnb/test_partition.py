"""The parts of the set-partitioning search, each against costing every set."""

import itertools
import math

import numpy as np
import pytest

import flpcompare
from flpcompare.bnb.assignment import partition
from flpcompare.bnb.assignment.columns import FloorPricer, PartitionProblem, as_set
from flpcompare.runtime.options import Budget
from flpcompare.search.curve import placements
from flpcompare.search.run import Run
from flpcompare.search.tables import vertical_cost
from tests.bnb.support import bnb, cold, same, workers_of
from tests.support import OPTIMA, instance_of, workshop
from tests.support.tiny import tiny_instance


def finish(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def fitting_sets(problem, floor):
    tables = problem.tables
    sets = np.arange(1 << tables.movable)
    load = problem.members(floor, sets) @ tables.size
    is_allowed = (sets & ~problem.allowed[floor] == 0) & (~sets & problem.required[floor] == 0)
    return sets[is_allowed & (problem.least_load[floor] <= load) & (load <= tables.capacity[floor])]


@pytest.mark.parametrize("seed", range(12))
def test_the_listing_misses_no_set_at_any_prices(seed, monkeypatch):
    monkeypatch.setattr(placements, "MOST_BUCKETS", [192, 20, 7][seed % 3])
    instance = flpcompare.generate(
        10, plant=seed % 4 > 0, elevators=1 + seed % 2, density=1 + seed % 3, seed=seed
    )
    run, draw = Run(instance, Budget(), 0), np.random.default_rng(seed)
    problem, workers = PartitionProblem(run.tables), workers_of(run, 1 + seed // 4)
    for floor in range(3):
        pricer, sets = FloorPricer(workers, problem, floor, 10**6), fitting_sets(problem, floor)
        pricer.fit_bounds(draw.choice(sets, 5))
        other = FloorPricer(
            workers_of(run), problem, floor, 10**6
        )  # so that `pricer` remembers no cost
        costs = finish(other.reduced_costs(sets, np.zeros(run.tables.movable), math.inf))
        prices = draw.uniform(-0.1, 0.6, run.tables.movable) * costs.mean()
        reduced = costs - problem.members(floor, sets)[:, : len(prices)] @ prices
        for threshold in np.quantile(reduced, [0.1, 0.5]) + 1e-6:
            found = finish(pricer.cheapest(prices, threshold, len(sets)))
            assert set(found.sets.tolist()) == set(sets[reduced < threshold].tolist())
        assert finish(pricer.cheapest(prices, math.inf, 0)).complete_below == same(reduced.min())


@pytest.mark.parametrize("seed", range(30))
def test_the_floors_share_the_vertical_cost_exactly_up_to_three_floors(seed):
    tables = Run(tiny_instance(seed), Budget(), 0).tables
    problem = PartitionProblem(tables)
    for chosen in itertools.islice(
        itertools.product(*map(np.flatnonzero, tables.allowed)), 0, None, 7
    ):
        floor_of, shares = np.array(chosen), problem.constant
        for floor in range(len(tables.capacity)):
            members = problem.members(
                floor, np.array([as_set(floor_of[: tables.movable] == floor)])
            )
            shares += problem.vertical_share(floor, members)[0]
        vertical = vertical_cost(tables, floor_of)
        assert shares == same(vertical) or (len(tables.capacity) > 3 and shares < vertical)


def test_a_memory_of_two_sets_changes_no_answer(monkeypatch):
    monkeypatch.setattr(partition, "MEMO_BYTES", 1)
    result = bnb("plant15b", options=cold("partition"))
    assert (result.status, result.cost) == ("optimal", same(OPTIMA["plant15b"]["optimum"]))


def test_when_the_sets_do_not_fit_in_memory_the_tree_takes_over(monkeypatch):
    monkeypatch.setattr(partition, "MOST_LISTED", 2)
    result = bnb("plant12b", options=cold("partition"))
    assert (result.status, result.cost) == ("optimal", same(OPTIMA["plant12b"]["optimum"]))
    assert result.details["bound_by"] == "tree"


def test_past_its_limit_it_is_unsupported_and_says_what_to_do():
    departments = [{"name": name, "area": 1} for name in range(63)]
    instance = instance_of(
        workshop(departments=departments, flows=[], floors=[{"width": 8, "depth": 8}])
    )
    result = bnb(instance, options=cold("partition"))
    assert (result.status, "Leave out the option" in result.message) == ("unsupported", True)
    assert bnb(instance).status == "optimal"


def test_a_floor_with_no_valid_order_is_found_in_few_steps_at_any_vertical_cost():
    pinned = [{"name": name, "area": 1, "floor": 1} for name in "abcdefghi"]
    instance = instance_of(
        workshop(
            departments=[*pinned, {"name": "x", "area": 1}, {"name": "y", "area": 1}],
            flows=[{"from": one, "to": other, "amount": 1} for one, other in ("ab", "de", "xy")],
            apart=[{"departments": ["a", "b", "c"], "distance": 4}],
            costs={"vertical": 1e4},
            floors=[{"width": 3, "depth": 3}] * 2,
        )
    )
    assert bnb(instance, iterations=20_000, options=cold("partition")).status == "infeasible"
