"""Functions of the user's own as contestants: what is taken from them, and what is refused."""

import builtins
import functools
import json
import math

import numpy as np
import pytest

import flpcompare
from examples import cpsat, exchange
from flpcompare import Answer
from flpcompare.runtime import clock
from tests.support import OPTIMA, heuristics
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of

OPTIMUM = OPTIMA["n06a"]["optimum"]


@functools.cache
def best(name="n06a"):
    return flpcompare.solve(name, "bnb")


def answered(answer, name="n06a", is_exact=True):
    def method(*_):
        return answer

    return flpcompare.solve(name, flpcompare.exact(method) if is_exact else method)


@pytest.mark.parametrize(
    ("share", "status", "tolerance"),
    [
        (1, "optimal", 0),
        (1 - 9e-5, "optimal", 1e-4),
        (1 + 9e-5, "optimal", 0),
        (1 - 2e-4, "feasible", 0),
        (1 + 2e-4, "error", 0),
    ],
)
def test_a_bound_proves_a_layout_only_if_it_is_near_its_cost(share, status, tolerance):
    result = answered(
        Answer(best().layout, np.float64(OPTIMUM * share), work={"nodes": np.int64(8)})
    )
    assert (result.status, result.tolerance, result.work["nodes"]) == (status, tolerance, 8)
    assert ("own claim" in result.message) == (status == "optimal")
    assert ("is false" in result.message) == (status == "error")
    assert status == "error" or result.bound == pytest.approx(OPTIMUM * min(share, 1))


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        (Answer(bound=5), "no_solution", "returned no layout"),
        (Answer(bound=-math.inf), "no_solution", "returned no layout"),
        (Answer(infeasible=True), "infeasible", "own claim"),
        (Answer(unsupported="one floor only."), "unsupported", "one floor only."),
        (Answer(bound=math.inf), "error", "infinite"),
        (Answer(bound=math.nan), "error", "not a number"),
        (Answer(bound="5"), "error", "bound: '5' is not allowed"),
        (Answer(work={"nodes": 0.5}), "error", "work.nodes"),
        (Answer([["1"], []], bound=1), "error", "leaves out"),
    ],
)
def test_each_kind_of_answer_has_its_status(answer, status, words):
    result = answered(answer)
    assert (result.status, words in result.message) == (status, True)


def test_a_layout_contradicts_the_claim_that_there_is_none():
    assert answered(Answer(best().layout, infeasible=True)).status == "error"


def test_a_heuristic_proves_nothing():
    result = answered(Answer(best().layout, OPTIMUM), is_exact=False)
    assert (result.status, result.bound) == ("feasible", pytest.approx(OPTIMUM))
    assert answered(Answer(infeasible=True), is_exact=False).status == "error"


def test_an_exact_method_may_return_a_result_and_may_be_wrapped():
    assert answered(best()).status == "optimal"
    assert flpcompare.solve("n06a", functools.partial(heuristics.honest)).status == "optimal"


@pytest.mark.parametrize("is_exact", [False, True])
@pytest.mark.parametrize(
    ("name", "key"), [("n06a", "layout"), ("bays7a", "bays"), ("free6a", "rectangles")]
)
def test_a_layout_is_taken_in_each_documented_form(name, key, is_exact):
    keys = best(name).to_dict()
    for form in (keys[key], {key: keys[key]}, keys):
        result = answered(Answer(form) if is_exact else form, name, is_exact)
        assert result.cost == pytest.approx(best(name).cost)


def test_an_import_within_a_function_is_off_the_clock(tmp_path, monkeypatch):
    now, plain_import = [0.0], builtins.__import__
    monkeypatch.setattr(clock, "time", type("Time", (), {"perf_counter": lambda: now[0]}))
    monkeypatch.setattr(heuristics, "now", now, raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "slow_solver.py").write_text(
        "from tests.support.heuristics import now\nnow[0] += 50"
    )

    def method(*arguments):
        import slow_solver  # noqa: F401

        now[0] += 1
        return heuristics.first_fit(*arguments)

    assert (flpcompare.solve("n06a", method).seconds.total, now[0]) == (1, 51)
    assert builtins.__import__ is plain_import


def test_validate_takes_an_outside_proof_and_says_so():
    arguments = {"runs": 2, "iterations": 20_000}
    (check,) = flpcompare.validate(
        "n06a", "sa-joint", exact=heuristics.honest, **arguments
    ).instances
    assert (check.optimum, check.outside_proof) == (pytest.approx(OPTIMUM), True)
    assert not flpcompare.validate("n06a", "sa-joint", **arguments).instances[0].outside_proof
    with pytest.raises(flpcompare.InputError, match="sa is not an exact method"):
        flpcompare.validate("n06a", exact="sa")


@pytest.mark.parametrize("liar", [heuristics.boasts, heuristics.gives_up])
def test_validate_catches_a_false_claim_on_either_side(liar):
    for roles in ({"method": liar}, {"method": "sa-joint", "exact": liar}):
        (check,) = flpcompare.validate("n06a", runs=1, iterations=20_000, **roles).instances
        assert (check.verdict, liar.__name__ in check.reason) == ("fail", True)
        assert check.proved == ("exact" not in roles)


def test_validate_tests_a_claim_against_late_layouts_and_marks_a_mere_bound():
    def boastful(instance, budget, seed, options):
        layout = heuristics.first_fit(instance, budget, seed, options)
        return Answer(layout, share * flpcompare.evaluate(instance, layout).cost)

    late, prover = heuristics.late, flpcompare.exact(boastful)
    share = 1
    (check,) = flpcompare.validate("n06a", late, runs=1, time_limit=0.1, exact=prover).instances
    assert (check.verdict, check.proved) == ("fail", False)
    share = 0.01
    (check,) = flpcompare.validate("n06a", runs=1, iterations=99, exact=prover).instances
    assert (check.proved, check.outside_proof) == (False, True)


def test_validate_counts_a_late_run_with_what_it_had_at_the_limit():
    (check,) = flpcompare.validate("n06a", heuristics.late, runs=1, time_limit=0.5).instances
    assert (check.hits, "at the limit" in check.messages[-1]) == (0, True)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_cp_sat_example_proves_what_enumeration_finds(seed):
    instance = tiny_instance(seed, most_elevators=2)
    result, truth = flpcompare.solve(instance, cpsat.solve), truth_of(instance)
    if instance.costs.metric == "euclidean":
        assert result.status == "unsupported"
    else:
        assert result.status == ("optimal" if truth else "infeasible")
        assert not truth or result.cost == pytest.approx(truth.optimum, rel=1e-4)


@pytest.mark.parametrize("seed", seeds(30))
def test_the_exported_numbers_give_the_evaluators_cost(seed, tmp_path):
    instance = tiny_instance(seed, most_elevators=3)
    flpcompare.export(instance, tmp_path / "plant.json")
    plant = json.loads((tmp_path / "plant.json").read_text())
    order = [room for room in plant["departments"] if not room["at"]]
    if places := exchange.place(plant, order):
        floors = range(1, len(plant["floors"]) + 1)
        layout = [[room["name"] for room in order if places[room["name"]][0] == n] for n in floors]
        assert exchange.cost_of(plant, places) == pytest.approx(
            flpcompare.evaluate(instance, layout).cost
        )
    assert [room["cells"] for room in order] == list(instance.cells.values())


def test_an_export_has_the_limits_of_rooms_and_replaces_only_itself(tmp_path):
    path, instance = tmp_path / "plant.json", flpcompare.load("pumps")
    flpcompare.export("n06a", path)
    flpcompare.export(instance, path)
    plant = json.loads(path.read_text())
    assert (plant["family"], plant["travel"], plant["wrap"]) == ("free", "corridors", False)
    assert all(room["max_aspect"] >= 1 for room in plant["departments"] if not room["at"])
    assert plant["floors"][0]["corridors"] == [list(box) for box in instance.floors[0].corridors]
    flpcompare.save(instance, path, force=True)
    with pytest.raises(flpcompare.InputError, match="--force"):
        flpcompare.export(instance, path)
