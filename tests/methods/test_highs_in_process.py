"""HiGHS in the user's own process: its threads, its tolerances, the time limit and Ctrl-C."""

import itertools
import json
import math
import random
import signal
import subprocess
import sys
import threading

import highspy
import numpy as np
import pytest

import flpcompare
from flpcompare.problem.linear_program import LinearProgram
from tests.support import DATA, instance_of

# Its trips fill three elevators to the last one, and HiGHS needs minutes for each layout.
TIGHT = DATA / "tight-lifts.json"
TIGHT_LAYOUT = [[f"{side}{number}" for number in range(10)] for side in "LU"]
UNDECIDED = "before it was decided which elevators"


def tight(family="curve", **changes):
    return instance_of(json.loads(TIGHT.read_text()) | {"layout": {"family": family}} | changes)


def stacked(amounts, capacities):
    """Each amount goes straight up, from one room of a row. Returns the plant and its layout."""
    layout = [[f"{side}{number}" for number in range(len(amounts))] for side in "LU"]
    elevators = [{"at": [2 * n, 0.5], "capacity": most} for n, most in enumerate(capacities)]
    data = {
        "departments": [{"name": name, "area": 1} for floor in layout for name in floor],
        "flows": [
            {"from": low, "to": high, "amount": amount}
            for low, high, amount in zip(*layout, amounts, strict=True)
        ],
        "building": {"floor_height": 1, "elevators": elevators},
        "costs": {"vertical": 0},
        "floors": [{"width": len(amounts), "depth": 1}] * 2,
    }
    return instance_of(data), layout


class _OutOfTime(LinearProgram):
    def solve(self, deadline):
        return None

    def has_stopped(self):
        return True


def least_cost_by_enumeration(amounts, capacities):
    choices = np.array(list(itertools.product(range(len(capacities)), repeat=len(amounts))))
    loads = np.array([(choices == number) @ amounts for number in range(len(capacities))]).T
    costs = 2 * np.abs(np.arange(len(amounts)) + 0.5 - 2 * choices) @ amounts
    return costs[(loads <= capacities).all(axis=1)].min(initial=math.inf)


@pytest.mark.parametrize("size", [1e7, 1e8])
def test_large_amounts_that_nearly_fit_get_the_routing_that_enumeration_gives(size):
    outcomes = set()
    for seed in range(60):
        draw = random.Random(seed)
        amounts = [size * draw.choice([1, 1, 2]) + draw.randrange(9) for _ in range(7)]
        parts = [amounts[0::3], amounts[1::3], amounts[2::3]]
        capacities = [sum(part) + draw.choice([-2, -1, 0, 1, 3]) for part in parts]
        instance, layout = stacked(amounts, capacities)
        outcomes.add(fits := (least := least_cost_by_enumeration(amounts, capacities)) < math.inf)
        if not fits:
            with pytest.raises(flpcompare.InputError, match="No choice of elevators carries"):
                flpcompare.evaluate(instance, layout)
            continue
        found = flpcompare.evaluate(instance, layout)
        assert (np.array(found.loads) <= capacities).all(), seed
        assert found.cost == pytest.approx(least, rel=1e-9), seed
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("method", "family", "threads"),
    [
        *((method, "curve", 1) for method in ("sa", "tabu", "bnb", "bnb-two-stage", "mip")),
        ("sa-joint", "curve", 2),
        ("sa-joint", "free", 1),
    ],
)
def test_an_undecided_routing_is_neither_a_layout_nor_a_proof(method, family, threads):
    result = flpcompare.solve(tight(family), method, time_limit=0.2, threads=threads)
    assert (result.status, result.cost, result.layout) == ("no_solution", None, None)
    assert UNDECIDED in result.message


def test_the_time_limit_holds_in_the_threads_of_bnb():
    options = {"annealing": False}
    result = flpcompare.solve(tight(), "bnb", time_limit=0.2, threads=2, options=options)
    assert (result.status, UNDECIDED in result.message) == ("no_solution", True)


def test_the_time_limit_holds_for_a_users_heuristic_and_start():
    result = flpcompare.solve(tight(), lambda *_: TIGHT_LAYOUT, time_limit=0.2)
    assert (result.status, UNDECIDED in result.message) == ("no_solution", True)
    with pytest.raises(flpcompare.InputError, match=f"start: the time limit ended {UNDECIDED}"):
        flpcompare.solve(tight(), "sa", time_limit=0.2, start=TIGHT_LAYOUT)


@pytest.mark.parametrize(("method", "threads"), [("bnb", 1), ("sa-joint", 1), ("sa-joint", 2)])
def test_a_run_keeps_what_it_found_before_an_undecided_routing(monkeypatch, method, threads):
    instance, layout = stacked([5, 4, 3, 6, 2, 7 + threads / 10], [10, 10, 9])
    pinned = [
        {"name": name, "area": 1, "floor": floor}
        for floor, names in enumerate(layout, 1)
        for name in names
    ]
    instance = instance.model_copy(update={"departments": pinned})
    cost = flpcompare.evaluate(instance, layout).cost
    monkeypatch.setattr("flpcompare.problem.routing.LinearProgram", _OutOfTime)
    result = flpcompare.solve(instance, method, iterations=5000, threads=threads, start=layout)
    assert (result.status, UNDECIDED in result.message) == ("feasible", True)
    assert result.cost == flpcompare.evaluate(instance, result).cost <= cost


@pytest.mark.parametrize("keep", [False, True])
def test_elevators_are_chosen_although_the_present_ones_stay_undecided(keep):
    ranking = flpcompare.elevators(tight(), 1, sites=[(2, 0), (7, 0)], keep=keep, time_limit=0.5)
    assert (ranking.current, UNDECIDED in ranking.message) == (None, True)
    assert ranking.best.cost == pytest.approx(
        flpcompare.evaluate(ranking.instance, ranking.best).cost
    )


def test_a_relayout_proves_nothing_with_an_undecided_routing(monkeypatch):
    instance, layout = stacked([5, 4, 3, 6, 2, 6.5], [10, 10, 9])
    departments = [
        {"name": name, "area": 1, "today": {"floor": floor, "at": [x, 0, 1, 1]}}
        for floor, names in enumerate(layout, 1)
        for x, name in enumerate(names)
    ]
    instance = instance.model_copy(update={"departments": departments})
    cost = flpcompare.evaluate(instance).cost
    monkeypatch.setattr("flpcompare.problem.routing.LinearProgram", _OutOfTime)
    today, *_, moved = flpcompare.relayout(instance, moves=2, time_limit=20).options
    assert (today.cost, moved.status) == (cost, "feasible")


@pytest.fixture
def ctrl_c_within_highs(monkeypatch):
    run = highspy.Highs.run

    def interrupted(highs):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", interrupted)


@pytest.mark.usefixtures("ctrl_c_within_highs")
def test_ctrl_c_ends_a_routing():
    result = flpcompare.solve(tight(), "sa", time_limit=1000)
    assert (result.status, result.interrupted) == ("no_solution", True)
    with pytest.raises(KeyboardInterrupt):
        flpcompare.evaluate(tight(), TIGHT_LAYOUT)


_WITH_POOLS = """
import multiprocessing, highspy, flpcompare
from tests.methods.test_highs_in_process import LinearProgram, stacked

def users_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk

def routed(scale):
    return flpcompare.evaluate(*stacked([5 * scale, 4, 3, 6, 2, 7], [11, 10, 9])).cost

def linear():
    program = LinearProgram()
    program.row({program.column(cost=2.0): 1.0}, 3.0)
    return program.solve(None)[0]

def routed_after_a_fork(scale):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(routed, [scale]).get(60)

assert linear() == 6
assert routed_after_a_fork(1.1) == routed(1.1)
users_solve(1)
assert linear() == 6
users_solve(3)
assert linear() == 6
assert routed_after_a_fork(1.2) == routed(1.2)
users_solve(3)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_our_solves_and_the_users_pools_leave_each_other_alone():
    command = [sys.executable, "-c", _WITH_POOLS]
    done = subprocess.run(command, cwd=DATA.parents[1], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
