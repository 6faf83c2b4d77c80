"""Pyomo's other solvers, on our models. Only SCIP is required; the others are tested if present."""

import pyomo.environ as pyo
import pytest

import flpcompare
from flpcompare.mip import other_solvers
from flpcompare.mip.options import DIALECTS
from flpcompare.search.run import SolverError
from tests.support import OPTIMA
from tests.support.bays import seeds, tiny_bays, truth_in_bays
from tests.support.free import tiny_free
from tests.support.tiny import tiny_instance, truth_of


@pytest.fixture(params=DIALECTS)
def solver(request):
    if request.param != "scip":
        try:
            works = flpcompare.solve("n06a", f"mip@{request.param}").status != "error"
        except flpcompare.InputError:
            works = False
        if not works:
            pytest.skip(f"{request.param} is not installed with a licence")
    return request.param


def knapsack(items=60):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=pyo.Binary)
    weight = sum((1000 + n * n * 7919 % 997) * model.x[n] for n in range(items))
    model.least = pyo.Constraint(expr=weight >= 500 * items + 0.5)
    model.cost = pyo.Objective(expr=weight + 5000)
    return model


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("method", ["mip@scip", "mip-plain@scip"])
def test_scip_proves_what_enumeration_finds(method, seed):
    on_curves, in_bays = tiny_instance(seed, rules=True), tiny_bays(seed, obstacles=False)
    for instance, truth in ((on_curves, truth_of(on_curves)), (in_bays, truth_in_bays(in_bays))):
        result = flpcompare.solve(instance, method)
        assert result.status == ("optimal" if truth else "infeasible")
        assert not truth or result.cost == pytest.approx(truth.optimum, rel=1e-6)


@pytest.mark.parametrize("seed", seeds(8))
def test_scip_and_highs_prove_the_same_free_rectangles(seed):
    ours, theirs = (flpcompare.solve(tiny_free(seed, for_mip=True), m) for m in ("mip", "mip@scip"))
    assert ours.status == theirs.status in ("optimal", "infeasible")
    assert ours.cost is None or theirs.cost == pytest.approx(ours.cost, rel=1e-4)


def test_each_solver_proves_the_optimum_and_is_credited(solver):
    result = flpcompare.solve("n06a", "mip-plain", options={"solver": solver})
    assert (result.status, result.options) == ("optimal", {"solver": solver})
    assert result.cost == pytest.approx(OPTIMA["n06a"]["optimum"])
    assert result.stages["mip"] == f"{DIALECTS[solver].title} on the whole model"
    assert result.versions[solver]


def test_a_stopped_solver_keeps_its_nodes_and_a_valid_bound(solver):
    result = flpcompare.solve("n08a", f"mip-plain@{solver}", iterations=2)
    if not DIALECTS[solver].nodes:
        assert (result.status, "no limit on nodes" in result.message) == ("unsupported", True)
        return
    assert result.status in ("feasible", "no_solution")
    assert 0 < result.bound < OPTIMA["n08a"]["optimum"]
    assert result.work["nodes"] <= 4


def test_the_offset_counts_in_the_cost_and_in_the_bound(solver):
    def outcome_of(name):
        costs = []
        found = other_solvers.new_solver(name, knapsack(12), 7.0, 0, 1).solve(
            60, None, costs.append
        )
        return found.status, costs[-1], found.bound

    status, cost, bound = outcome_of("highs")
    assert outcome_of(solver) == (status, pytest.approx(cost), pytest.approx(bound))


def test_scip_gets_the_settings_that_highs_gets(monkeypatch):
    interfaces, factory = [], pyo.SolverFactory
    monkeypatch.setattr(
        pyo, "SolverFactory", lambda n: interfaces.append(factory(n)) or interfaces[-1]
    )
    scip = other_solvers.new_solver("scip", knapsack(), 1.0, 41, 2)
    scip.suit(is_exact=False, tolerance=1e-4)
    scip.solve(30, 7, lambda _: None)
    settings = interfaces[0]._solver_model.getParams()
    assert settings["limits/time"] <= 30
    wanted = {"limits/gap": 1e-5, "limits/absgap": 0, "numerics/feastol": 1e-8, "lp/threads": 2}
    wanted |= {"limits/totalnodes": 7, "randomization/randomseedshift": 42, "timing/clocktype": 2}
    assert {name: settings[name] for name in wanted} == pytest.approx(wanted)


def test_a_licence_that_is_too_small_is_named(monkeypatch):
    def refuse(*_):
        raise RuntimeError("Model too large for size-limited license")

    monkeypatch.setattr(other_solvers._OtherSolver, "_call", refuse)
    with pytest.raises(SolverError, match=r"licence of Gurobi does not cover .* 60 variables"):
        other_solvers.new_solver("gurobi", knapsack(), 1.0, 0, 1).solve(1, None, print)


def test_a_missing_solver_is_refused_before_any_run(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(DIALECTS, "absent", DIALECTS["glpk"]._replace(interface="baron"))
    with pytest.raises(flpcompare.InputError, match=r"GLPK is not installed.*glpsol on your PATH"):
        flpcompare.compare("n06a", ["mip@absent"], out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("mip@skip", {}, "no MIP solver 'skip'. Did you mean 'scip'"),
        ("mip@", {}, "no MIP solver ''"),
        ("bnb@scip", {}, "bnb has no choice of solver"),
        ("mip@scip", {"solver": "highs"}, "only once"),
        ("mip", {"solver": 3}, "solver"),
    ],
)
def test_a_wrong_choice_of_solver_is_refused(method, options, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.solve("n06a", method, options=options)


def test_a_study_can_vary_the_solver(tmp_path):
    report = flpcompare.compare(
        "n06a", ["mip"], options={"mip": {"solver": ["highs", "scip"]}}, out=tmp_path
    )
    assert list(report.runs["status"]) == ["optimal"] * 2
    assert "A MIP on SCIP" in (tmp_path / "appendix.md").read_text("utf-8")
