"""What every method promises."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import flpcompare
from flpcompare.problem.packing import pack
from flpcompare.search.infeasibility import no_valid_order
from flpcompare.search.run import Run
from tests.support import METHODS, OPTIMA, heuristics, instance_of, workshop
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of

HEURISTICS = ["sa", "sa-joint", "sa-thesis", "stages", "descent", "tabu", "ga", "aco", "pso"]


def solve(instance, method, **settings):
    budget = {"iterations": 20_000} if method in HEURISTICS else {"time_limit": 120}
    return flpcompare.solve(instance, method, **budget | settings)


@pytest.mark.parametrize("method", METHODS)
def test_the_reported_cost_is_the_evaluators_and_only_a_proof_is_optimal(method):
    result = solve("features-a", method)
    scored = flpcompare.evaluate("features-a", result)
    assert (result.cost, result.vertical_cost) == (scored.cost, scored.vertical_cost)
    if method in [*HEURISTICS, "bnb-two-stage"]:
        assert (result.status, result.bound) == ("feasible", None)
    else:
        assert (result.status, result.bound) == ("optimal", result.cost)
        assert result.cost == pytest.approx(OPTIMA["features-a"]["optimum"])
    assert result.trace[-1].cost == result.cost
    assert result.seconds.total == pytest.approx(result.seconds.build + result.seconds.solve)


@pytest.mark.parametrize("method", HEURISTICS)
def test_no_heuristic_beats_enumeration(method):
    for seed in seeds(20, first=1000):
        instance = tiny_instance(seed, most_elevators=3)
        result, truth = solve(instance, method), truth_of(instance)
        assert result.status == ("feasible" if truth else "infeasible"), (seed, result.message)
        assert not truth or result.cost >= truth.optimum * (1 - 1e-9), seed


def with_areas(areas, floor_cells):
    return instance_of(
        workshop(
            departments=[{"name": name, "area": area} for name, area in enumerate(areas)],
            flows=[{"from": 0, "to": name, "amount": name} for name in range(1, len(areas))],
            floors=[{"width": cells, "depth": 1} for cells in floor_cells],
        )
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("areas", "floor_cells"), [([3, 3, 2], [4, 4]), ([5, 1], [4, 4]), ([7] * 9 + [1], [16] * 4)]
)
def test_areas_that_fit_in_total_but_cannot_be_packed_are_infeasible(method, areas, floor_cells):
    result = solve(with_areas(areas, floor_cells), method)
    assert (result.status, result.layout, result.cost) == ("infeasible", None, None)
    assert "floor" in result.message


@pytest.mark.parametrize("method", [*HEURISTICS, "bnb"])
def test_a_packing_that_the_quick_rules_miss_is_found(method):
    areas, floor_cells = [2, 3, 4, 6, 7, 9, 9], [13, 11, 16]
    assert pack(areas, [-1] * len(areas), floor_cells) is None
    assert solve(with_areas(areas, floor_cells), method).layout


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "changes",
    [
        {"flows": []},
        {"flows": [], "departments": [{"name": "A", "area": 1}]},
        {
            "departments": [{"name": n, "area": 1, "floor": n, "at": [0, 0, 1, 1]} for n in (1, 2)],
            "flows": [{"from": 1, "to": 2, "amount": 1}],
        },
    ],
)
def test_with_nothing_to_decide_a_method_ends_by_itself(method, changes):
    result = flpcompare.solve(instance_of(workshop(**changes)), method, time_limit=1e6)
    assert result.cost == (7 if changes["flows"] else 0)


@pytest.mark.parametrize(
    ("method", "stage"), [("sa", "orders"), ("bnb", "search"), ("mip", "orders")]
)
def test_ctrl_c_keeps_the_best_layout(cli, monkeypatch, method, stage):
    record = Run._record

    def interrupting(run):
        record(run)
        if run.stage == stage and run.instance.name == "thesis40" and not run.interrupted:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Run, "_record", interrupting)
    answer = cli(
        "solve",
        "thesis40",
        "--method",
        method,
        "--time-limit",
        2 if method == "sa" else 200,
        "--json",
    )
    result = json.loads(answer.stdout)
    assert (answer.exit_code, result["status"], result["interrupted"]) == (130, "feasible", True)
    assert (result["bound"] or 0) <= OPTIMA["thesis40"]["optimum"] <= result["cost"] + 1e-6


def test_an_unguarded_script_can_use_the_mip(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import flpcompare\nprint(flpcompare.solve('n06a', 'mip').status)"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "optimal\n"


def test_a_researchers_layout_is_scored_again_and_their_claims_are_dropped():
    result = flpcompare.solve("n06a", heuristics.lies)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.cost == flpcompare.evaluate("n06a", result).cost > 0


@pytest.mark.parametrize(
    ("name", "words"), [("raises", "ZeroDivisionError: on purpose"), ("overfills", "need 56 cells")]
)
def test_a_researchers_fault_becomes_an_error_run(cli, name, words):
    answer = cli("solve", "n06a", "--method", f"tests.support.heuristics:{name}", "--json")
    result = json.loads(answer.stdout)
    assert (answer.exit_code, result["status"], result["cost"]) == (1, "error", None)
    assert words in result["message"]


def test_iterations_alone_lift_the_time_limit_of_a_heuristic_only():
    limits = [
        flpcompare.solve("n06a", name, iterations=9).budget.time_limit for name in ("sa", "bnb")
    ]
    assert limits == [None, 60]


def test_whole_numbers_may_come_from_numpy_or_be_written_as_floats():
    instance = flpcompare.generate(np.int64(6), seed=np.int64(1))
    result = flpcompare.solve(instance, "sa", iterations=1e3, seed=np.int64(2))
    assert (result.budget.iterations, result.seed) == (1000, 2)


COMPILED_ON_THE_CLOCK = """
import sys, flpcompare
from flpcompare.methods.registry import find_method
from flpcompare.methods.warm_up import load_units

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("flpcompare.")]
    return sum(len(getattr(item, "signatures", ())) for m in modules for item in vars(m).values())

for method in ("sa-thesis", "descent", "pso", "aco", "ga", "tabu", "sa", "bnb-two-stage", "bnb"):
    load_units(find_method(method).units, "curve")
    before = compiled()
    for name in ("n15a", "features-a", "features-b", "thesis40"):
        flpcompare.solve(name, method, iterations=20_000)
    print(compiled() - before, before > 0)
for method in ("descent", "pso", "aco", "ga", "tabu", "sa", "bnb-two-stage", "bnb"):
    load_units(find_method(method).units, "bays")
    before = compiled()
    for name in ("n15a", "bays7b"):
        flpcompare.solve(name, method, iterations=20_000, layout="bays")
    print(compiled() - before, before > 0)
"""


def test_the_parts_of_a_method_have_all_its_kernels():
    printed = subprocess.check_output([sys.executable, "-c", COMPILED_ON_THE_CLOCK], text=True)
    assert printed == "0 True\n" * 17


def test_a_false_proof_that_no_bays_exist_is_an_error(monkeypatch):
    def claim_none(run, *_):
        raise no_valid_order(run)

    flpcompare.solve("n06a", "bnb", iterations=1, layout="bays")  # so that it is compiled
    monkeypatch.setattr("flpcompare.methods.branch_and_bound.prove_optimum", claim_none)
    result = flpcompare.solve("n06a", "bnb", layout="bays", options={"annealing": False})
    assert (result.status, "a valid layout is known" in result.message) == ("error", True)


def test_unlimited_restarts_are_the_default_of_annealing():
    default, unlimited = (
        flpcompare.solve("n10a", "sa", iterations=20_000, options=options)
        for options in ({}, {"restarts": "unlimited"})
    )
    assert (unlimited.layout, unlimited.work) == (default.layout, default.work)
