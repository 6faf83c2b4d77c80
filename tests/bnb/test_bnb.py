"""The branch and bound on instances whose optima are known, and at its limits."""

import random

import pytest

import flpcompare
from flpcompare.bnb import primitives, solver
from tests.bnb.support import SEARCHES, assert_valid, bnb, cold, same
from tests.support import OPTIMA, instance_of, outside_file, workshop


@pytest.mark.parametrize(
    ("name", "search"),
    [
        *(
            (name, "tree")
            for name in ("features-b", "n10a", "n15b", "n25b", "thesis40", "plant12b")
        ),
        *((name, "partition") for name in ("n15b", "plant12b", "plant15a")),
    ],
)
def test_stopped_anywhere_on_the_benchmark_set_its_bound_is_valid(name, search):
    nodes = bnb(name, options=cold(search)).work["nodes"]
    stops = [
        bnb(name, iterations=random.Random(stop).randint(1, nodes - 1), options=cold(search))
        for stop in range(3)
    ]
    optimum = flpcompare.evaluate(name, OPTIMA[name]["layout"]).cost
    for result in stops:
        assert_valid(result, optimum)
    assert any(result.status != "optimal" and result.bound for result in stops)


# These take seconds each, so benchmarks/exact.py proves and checks them.
SLOW = {"works22", "works22-one", "thesis40-six", "n35b", "n40a", "n40b", "plant20a", "plant20b"}
SLOW |= {"works22-rules", "thesis40-trips", "dense20"}


@pytest.mark.parametrize("name", sorted(OPTIMA.keys() - SLOW))
def test_it_proves_every_listed_optimum(name):
    result = bnb(name)
    assert (result.status, result.cost) == (
        "optimal",
        pytest.approx(OPTIMA[name]["optimum"], abs=1e-6),
    )


@pytest.mark.parametrize("name", ["n12b", "n25a", "thesis40", "thesis40-trips"])
def test_two_stages_give_the_listed_figures(name):
    result, known = bnb(name, "bnb-two-stage"), OPTIMA[name]
    assert result.details["least_vertical"] == pytest.approx(known["least_vertical"])
    assert result.cost == pytest.approx(known["two_stage_optimum"], abs=1e-6)


def test_a_cache_of_one_set_changes_no_answer(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_TREE_CACHE_BYTES", 1)
    assert bnb("n20b", options=cold()).cost == pytest.approx(OPTIMA["n20b"]["optimum"])


@pytest.mark.parametrize("search", SEARCHES)
def test_pausing_after_every_node_changes_no_answer(monkeypatch, search):
    monkeypatch.setattr(primitives, "WORK_PER_CALL", 1)
    result = bnb("n10a", options=cold(search))
    assert result.status == "optimal"
    assert_valid(result, OPTIMA["n10a"]["optimum"])


def test_it_chooses_its_search_and_a_node_budget_repeats_the_run():
    assert bnb("n30a").details["bound_by"] == "tree"
    first, second = (bnb("plant20b", iterations=200_000) for _ in range(2))
    assert (first.status, first.details["bound_by"]) == ("feasible", "partition")
    assert (first.bound, first.layout, first.work) == (second.bound, second.layout, second.work)


def test_with_no_proof_the_message_names_what_will_help():
    fine, coarse = (bnb(name, iterations=10).message for name in ("works22", "n40a"))
    assert "sa-joint" in fine
    assert "sa-joint" in coarse
    assert ("larger cells" in fine, "larger cells" in coarse) == (True, False)
    assert "mip" not in fine + coarse


def test_there_is_no_ceiling_at_a_machine_word():
    # 80 departments in a chain, and 159 slots in a row: any order but the chain's costs more.
    areas = [1 + name % 3 for name in range(80)]
    chain = {
        "departments": [{"name": n, "area": area, "floor": 1} for n, area in enumerate(areas)],
        "flows": [{"from": name, "to": name + 1, "amount": 1} for name in range(79)],
        "floors": [{"width": sum(areas), "depth": 1}],
    }
    result = bnb(instance_of(chain))
    assert (result.status, result.cost) == ("optimal", sum(areas) - (areas[0] + areas[-1]) / 2)


def test_what_it_cannot_do_is_unsupported_with_the_reason():
    departments = [{"name": name, "area": 50 + name % 97} for name in range(2000)]
    huge = bnb(
        instance_of(
            workshop(departments=departments, flows=[], floors=[{"width": 450, "depth": 450}])
        )
    )
    assert (huge.status, "GB" in huge.message) == ("unsupported", True)


@pytest.mark.parametrize(
    ("file", "optimum"),
    [
        ("qaplib/nug12.dat", 578),
        ("qaplib/scr12.dat", 31410),
        ("qaplib/nug15.dat", 1150),
        ("single-row/S8.txt", 801),
        ("single-row/S9.txt", 2469.5),
        ("single-row/P15.txt", 6305),
        ("single-row/H20.txt", 15549),
    ],
)
def test_it_proves_published_optima_with_no_first_layout(file, optimum):
    read = flpcompare.import_qaplib if file.endswith(".dat") else flpcompare.import_single_row
    result = bnb(read(outside_file(file)), options=cold())
    assert (result.status, result.cost) == ("optimal", same(optimum))
