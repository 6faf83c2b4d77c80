"""What the tests of the branch and bound share."""

import math

import pytest

import flpcompare
from flpcompare.bnb.assignment.completion import Incumbent, Objective
from flpcompare.bnb.assignment.workers import Workers
from flpcompare.bnb.families import LevelTwo

SEARCHES = ("tree", "partition")


def same(cost):
    return pytest.approx(cost, rel=1e-9, abs=1e-15)


def bnb(instance, method="bnb", **settings):
    return flpcompare.solve(instance, method, **{"time_limit": 250} | settings)


def cold(search="auto"):
    """Options that give no first layout, so that a good one cannot hide a wrong bound."""
    return {"annealing": False, "search": search}


def workers_of(run, count=1):
    workers = Workers(run, LevelTwo(run), count, 10**6)
    workers.begin_search(Incumbent(Objective(), run.offer, math.inf))
    return workers


def assert_valid(result, optimum):
    for point in (result, *result.trace):
        assert (point.bound or 0) <= optimum * (1 + 1e-9) + 1e-15
        assert point.cost is None or point.cost >= optimum * (1 - 1e-9) - 1e-15
    assert result.status in ("optimal", "feasible", "no_solution"), result.message
    assert result.status != "optimal" or result.cost == same(optimum)
