import random

import pytest

import flpcompare
from flpcompare.bnb.assignment import tree_search
from flpcompare.bnb.curve import floor_solver
from tests.support import OPTIMA, instance_of, outside_file, workshop
from tests.support.tiny import tiny_instance, truth_of

COLD = {"annealing": False}


def same(cost):
    return pytest.approx(cost, rel=1e-9, abs=1e-15)


def bnb(instance, method="bnb", **settings):
    return flpcompare.solve(instance, method, **{"time_limit": 250} | settings)


def assert_valid(result, optimum):
    for point in (result, *result.trace):
        assert (point.bound or 0) <= optimum * (1 + 1e-9) + 1e-15
        assert point.cost is None or point.cost >= optimum * (1 - 1e-9) - 1e-15
    assert result.status in ("optimal", "feasible", "no_solution"), result.message
    assert result.status != "optimal" or result.cost == same(optimum)


@pytest.mark.parametrize("seed", range(300))
def test_it_agrees_with_enumeration(seed):
    instance = tiny_instance(seed, movable=(6, 6) if seed % 10 == 0 else (2, 5))
    truth = truth_of(instance)
    for options in (COLD, {}):
        whole, staged = (bnb(instance, name, options=options) for name in ("bnb", "bnb-two-stage"))
        if truth is None:
            assert whole.status == staged.status == "infeasible"
            continue
        assert whole.status == "optimal", whole.message
        assert_valid(whole, truth.optimum)
        assert staged.details["two_stage_proved"], staged.message
        assert (staged.cost, staged.vertical_cost) == same(
            (truth.two_stage_optimum, truth.least_vertical)
        )


@pytest.mark.parametrize("seed", range(20))
def test_on_one_crowded_floor_it_agrees_with_enumeration(seed):
    draw = random.Random(seed)
    instance = instance_of(
        {
            "departments": [{"name": name, "area": draw.randint(1, 5)} for name in range(7)],
            "flows": [
                {"from": one, "to": other, "amount": draw.randint(1, 9)}
                for one in range(7)
                for other in draw.sample(range(7), seed % 4 + 1)
            ],
            "costs": {"metric": draw.choice(["rectilinear", "euclidean"])},
            "floors": [{"width": 7, "depth": 5}],
        }
    )
    result = bnb(instance, options=COLD)
    assert result.status == "optimal"
    assert_valid(result, truth_of(instance).optimum)


@pytest.mark.parametrize("seed", range(400, 416))
def test_it_agrees_with_the_mip_past_the_reach_of_enumeration(seed):
    instance = tiny_instance(seed, movable=(7, 7))
    plain = {
        "floors_first": False,
        "vertical_cut": False,
        "mirror": False,
    }  # so that they share little
    theirs, ours = (
        flpcompare.solve(instance, "mip", time_limit=250, options=plain),
        bnb(instance, options=COLD),
    )
    assert ours.status == theirs.status
    assert ours.cost == (theirs.cost and pytest.approx(theirs.cost, rel=1e-6))


@pytest.mark.parametrize("seed", range(60))
def test_stopped_anywhere_on_a_tiny_instance_its_bound_is_valid(seed):
    instance = tiny_instance(seed)
    if truth := truth_of(instance):
        for nodes in (1, 2, 3, 5, 8, 13, 21, 34, 55, 89):
            assert_valid(bnb(instance, iterations=nodes, options=COLD), truth.optimum)
    else:
        assert bnb(instance, iterations=1).status == "infeasible"


@pytest.mark.parametrize("name", ["features-a", "n10a", "n15b", "n20a", "n25b", "thesis40"])
def test_stopped_anywhere_on_the_benchmark_set_its_bound_is_valid(name):
    nodes = bnb(name, options=COLD).work["nodes"]
    stops = [
        bnb(name, iterations=random.Random(stop).randint(1, nodes - 1), options=COLD)
        for stop in range(6)
    ]
    optimum = flpcompare.evaluate(name, OPTIMA[name]["layout"]).cost
    for result in stops:
        assert_valid(result, optimum)
    assert any(result.status != "optimal" and result.bound for result in stops)


@pytest.mark.parametrize("name", [name for name in OPTIMA if name != "features-b"])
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
    monkeypatch.setattr(floor_solver, "CACHE_BYTES", 1)
    assert bnb("n20b", options=COLD).cost == pytest.approx(OPTIMA["n20b"]["optimum"])


def test_pausing_after_every_node_changes_no_answer(monkeypatch):
    for module in (floor_solver, tree_search):
        monkeypatch.setattr(module, "WORK_PER_CALL", 1)
    result = bnb("n15a", options=COLD)
    assert result.status == "optimal"
    assert_valid(result, 4669.6)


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
    assert "Use mip" in bnb("features-b").message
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
        ("single-row/S8.txt", 801),
        ("single-row/S9.txt", 2469.5),
    ],
)
def test_it_proves_published_optima_with_no_first_layout(file, optimum):
    read = flpcompare.import_qaplib if file.endswith(".dat") else flpcompare.import_single_row
    result = bnb(read(outside_file(file)), options=COLD)
    assert (result.status, result.cost) == ("optimal", same(optimum))
