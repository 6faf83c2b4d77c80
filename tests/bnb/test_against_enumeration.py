"""Each search, forced, against enumeration and the MIP, on seeded random instances."""

import random
from functools import partial

import pytest

import flpcompare
from flpcompare.bnb.curve import small_sets
from flpcompare.methods.registry import find_method
from flpcompare.methods.warm_up import load_units
from flpcompare.search.curve import placements
from tests.bnb.support import SEARCHES, assert_valid, bnb, cold, same
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of


def varied_instance(seed, movable=(2, 5)):
    """A third have one elevator at most, and half have rules."""
    return tiny_instance(
        seed, most_elevators=3 if seed % 3 else 1, movable=movable, rules=seed % 2 == 1
    )


@pytest.fixture
def as_if_larger(monkeypatch):
    """Give some seeds the forest search and wide buckets, which tiny instances would never meet."""

    # This comes before the patch, since compiling uses every search.
    load_units(find_method("bnb").units, "curve")

    def choose(seed):
        if seed % 5 in (1, 2):
            monkeypatch.setattr(small_sets, "most_members", lambda _: 1)
        if seed % 7 in (1, 2):
            monkeypatch.setattr(placements, "MOST_BUCKETS", 2 + seed % 3)

    return choose


@pytest.mark.parametrize("seed", seeds(100))
def test_it_agrees_with_enumeration(seed, as_if_larger):
    as_if_larger(seed)
    instance = varied_instance(seed, (6, 6) if seed % 37 == 0 else (2, 5))
    truth = truth_of(instance)
    solve = partial(bnb, instance, threads=[1, 1, 2, 3][seed // 2 % 4])
    whole = [solve(options=options) for options in (*map(cold, SEARCHES), {})]
    staged = [solve("bnb-two-stage", options={"annealing": anneals}) for anneals in (False, True)]
    if truth is None:
        assert {result.status for result in whole + staged} == {"infeasible"}
        return
    for result in whole:
        assert result.status == "optimal", result.message
        assert_valid(result, truth.optimum)
    for result in staged:
        assert result.details["two_stage_proved"], result.message
        assert (result.cost, result.vertical_cost) == same(
            (truth.two_stage_optimum, truth.least_vertical)
        )


@pytest.mark.parametrize("seed", seeds(4, first=526))
def test_it_agrees_with_the_mip_past_the_reach_of_enumeration(seed):
    instance = tiny_instance(seed, 1 + seed % 3, movable=(7, 7), rules=seed % 2 == 1)
    # Without these, the two share little.
    plain = {"floors_first": False, "vertical_cut": False, "mirror": False}
    theirs = flpcompare.solve(instance, "mip", time_limit=250, options=plain)
    for search in SEARCHES:
        ours = bnb(instance, options=cold(search))
        assert ours.status == theirs.status
        assert ours.cost == (theirs.cost and pytest.approx(theirs.cost, rel=1e-6))


@pytest.mark.parametrize("seed", seeds(12))
def test_the_two_searches_agree_on_plants(seed, as_if_larger):
    draw = random.Random(seed)
    floors = draw.randint(2, 5)
    instance = flpcompare.generate(
        7 + floors - seed % 2,
        floors=floors,
        plant=seed % 4 > 0,
        elevators=draw.randint(1, 3),
        cost_ratio=draw.choice([0.2, 2, 5]),
        metric=draw.choice(["rectilinear", "euclidean"]),
        seed=seed,
    )
    tree = bnb(instance, options=cold("tree"))
    as_if_larger(seed)
    partition = bnb(instance, threads=1 + seed // 2 % 2, options=cold("partition"))
    assert tree.status == partition.status == "optimal"
    assert_valid(partition, tree.cost)


@pytest.mark.parametrize(
    ("seed", "threads"), [*((seed, 1) for seed in seeds(28)), *((seed, 2) for seed in seeds(14))]
)
def test_stopped_anywhere_its_bound_is_valid(seed, threads, as_if_larger):
    as_if_larger(seed)
    instance = varied_instance(seed)
    truth, draw = truth_of(instance), random.Random(seed)
    for search in SEARCHES:
        nodes = bnb(instance, threads=threads, options=cold(search)).work.get("nodes", 0) + 1
        for stop in {1, *(draw.randint(1, nodes) for _ in range(3))}:
            result = bnb(instance, iterations=stop, threads=threads, options=cold(search))
            if truth:
                assert_valid(result, truth.optimum)
            else:
                assert result.status in ("infeasible", "no_solution")
