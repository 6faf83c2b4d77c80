"""The bound where rooms wrap around obstacles, against layouts that the evaluator accepts."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest

import flpcompare
from flpcompare import InputError
from flpcompare.methods.method import Prior
from flpcompare.methods.registry import find_method
from flpcompare.problem.free import room_in
from flpcompare.search.free.wrapping import bounding_tables, core_limits, with_cores
from tests.support.bays import seeds
from tests.support.free import assert_is_valid, free_instance, rectangles, with_any_rules


def with_wrapping(seed):
    """Each floor gains an obstacle, so that some room is likely to wrap."""
    draw, data = random.Random(seed), with_any_rules(seed).to_dict()
    data["layout"]["wrap"], unit = True, data["building"].get("cell_size", 1)
    plain = flpcompare.Instance.from_dict(data)
    for floor in data["floors"]:
        box = [unit * draw.uniform(*span) for span in ((0, 3), (0, 3), (0.2, 2), (0.2, 1.5))]
        floor["blocked"] = [*floor.get("blocked", ()), box]
    with suppress(InputError):  # it lies on a fixed department
        return flpcompare.Instance.from_dict(data)
    return plain


@pytest.mark.parametrize("seed", seeds(30))
def test_annealing_never_gets_under_the_bound(seed):
    instance = with_wrapping(seed)
    bounded = flpcompare.solve(instance, "bnb", options={"annealing": False})
    annealed = flpcompare.solve(instance, "sa-joint", iterations=30_000)
    assert "error" not in (bounded.status, annealed.status), (bounded.message, annealed.message)
    if annealed.cost is not None:
        assert_is_valid(instance, annealed)
        assert bounded.status != "infeasible"
        assert (bounded.bound or 0) <= annealed.cost + 1e-12 * instance.floors[0].width


def test_every_valid_room_has_a_core_that_keeps_the_limits():
    draw, wrapped = np.random.default_rng(0), 0
    for _ in range(400):
        blocked = np.hstack([draw.uniform(0, 20, (3, 2)), draw.uniform(0.5, 12, (3, 2))]).tolist()
        floors, aspect = [{"width": 32, "depth": 32, "blocked": blocked}], draw.uniform(1, 8)
        box = (*draw.uniform(0, 14, 2).tolist(), *draw.uniform(4, 18, 2).tolist())
        room = room_in(box, free_instance({"A": 1}, floors=floors).free_spaces[0], 1e-9)
        if not (room.room and room.covers_obstacle):
            continue
        area = room.area * draw.choice([1, 0.8])
        instance = free_instance({"A": area}, floors=floors, layout={"max_aspect": aspect})
        with suppress(InputError):  # the room is in pieces, or too long
            flpcompare.evaluate(instance, rectangles(A=box))
            wrapped += 1
            parts = np.array(room.room.parts)
            low, high = parts[:, :2].min(axis=0), (parts[:, :2] + parts[:, 2:]).max(axis=0)
            sides = 2 * np.minimum(room.room.centroid - low, high - room.room.centroid)
            least_area, rows = core_limits(with_cores(bounding_tables(instance), [0], [0]), 0, 0)
            assert sides.prod() >= least_area
            assert (rows[:, :2] @ sides >= rows[:, 2]).all()
    assert wrapped > 50


def _around_a_column(side):
    floors = [{"width": 20, "depth": 10, "blocked": [[4, 4, side, side]]}]
    flows = [("A", "B", 3), ("B", "C", 2), ("A", "C", 1)]
    return free_instance(dict.fromkeys("ABC", 60), flows, floors)


def test_the_bound_is_tight_where_the_obstacles_are_small():
    result = flpcompare.solve(_around_a_column(0.5), "bnb")
    assert result.status == "feasible"
    assert result.solver_gap < 0.01
    assert "seldom a proof" in result.message


def test_a_relaxed_layout_under_a_cutoff_does_not_make_the_cutoff_a_bound():
    instance = _around_a_column(3)
    whole = flpcompare.solve(instance, "bnb")
    prior = Prior(cutoff=math.sqrt(whole.bound * whole.cost))
    cut = find_method("bnb")(instance, whole.budget, 0, {}, prior)
    assert cut.bound == pytest.approx(whole.bound, rel=2e-4)


def test_an_obstacle_on_another_floor_does_not_weaken_the_proof():
    rooms = {name: {"area": 25, "min_side": 5, "floor": 1} for name in "AB"}
    floors = [{"width": 20, "depth": 10}, {"width": 20, "depth": 10, "blocked": [[4, 4, 3, 3]]}]
    building = {"floor_height": 1, "elevators": [[0, 0]]}
    result = flpcompare.solve(
        free_instance(rooms, [("A", "B", 1)], floors, building=building), "bnb"
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(5, rel=1e-4))


def test_a_rectangle_that_reaches_into_a_strip_keeps_its_aspect():
    floors = [{"width": 20, "depth": 12, "blocked": [[0, 11, 20, 1]]}]
    square = free_instance({"A": 100}, floors=floors, layout={"max_aspect": 1})
    with pytest.raises(InputError, match=r"has an aspect of 1\.00"):
        flpcompare.evaluate(square, rectangles(A=(0, 0.99, 9.991, 11)))
