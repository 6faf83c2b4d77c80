import re
import subprocess
import sys

import highspy
import pytest

import flpcompare
from flpcompare.mip import jobs, solver
from flpcompare.mip.curve import CurveFormulation
from flpcompare.search.families import build_tables
from tests.support import OPTIMA, ROOT, instance_of, workshop
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of

PLAIN = {"mirror": False, "floors_first": False, "splits": False, "vertical_cut": False}
SETTINGS = [{}, PLAIN, {"splits": False, "neighbour_cuts": True}]


@pytest.mark.parametrize("seed", seeds(21, first=2000))
def test_each_formulation_agrees_with_enumeration(seed):
    method = ["mip-compact", "mip-pairwise", "mip-warm"][seed // 6 % 3]
    metric = "rectilinear" if method == "mip-compact" else None
    instance = tiny_instance(seed, most_elevators=1 + seed % 2 * 2, metric=metric)
    result = flpcompare.solve(instance, method, time_limit=250, options=SETTINGS[seed % 3])
    if truth := truth_of(instance):
        assert result.status == "optimal", result.message
        assert result.cost == pytest.approx(truth.optimum, rel=1e-6, abs=1e-15)
        assert all((point.bound or 0) <= truth.optimum * (1 + 1e-6) for point in result.trace)
    else:
        assert result.status == "infeasible"


@pytest.mark.parametrize("name", ["n06b", "n08a", "n10b", "n12b", "features-b"])
def test_it_proves_listed_optima(name):
    result = flpcompare.solve(name, "mip", time_limit=250)
    assert (result.status, result.cost) == ("optimal", pytest.approx(OPTIMA[name]["optimum"]))


@pytest.mark.parametrize("seed", range(3))
def test_highs_takes_the_warm_start_whichever_way_up_it_is(seed):
    result = flpcompare.solve("n06a", "mip-warm", seed=seed)
    assert result.details["start_taken"]
    assert result.trace[0].stage != "mip"


def test_running_out_with_no_layout_keeps_the_bound():
    result = flpcompare.solve("n30a", "mip-compact", iterations=1, time_limit=4, options=PLAIN)
    assert result.status in ("no_solution", "feasible")
    assert (result.bound or 0) <= OPTIMA["n30a"]["optimum"]
    nothing = flpcompare.solve("thesis40", "mip", time_limit=1e-3)
    assert (nothing.status, nothing.layout) == ("no_solution", None)


def test_a_model_too_large_is_refused_with_its_size_before_it_is_built(monkeypatch):
    monkeypatch.delattr(jobs, "solve_layout")
    result = flpcompare.solve(flpcompare.generate(400, floors=10), "mip-pairwise")
    assert result.status == "unsupported"
    assert re.search(r"about [\d,]+ nonzeros", result.message)


def test_the_compact_model_is_rectilinear_only():
    assert flpcompare.solve("features-b", "mip-compact").status == "unsupported"


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("method", ["mip-compact", "mip-pairwise"])
def test_an_exported_model_has_the_optimum_in_the_users_units(tmp_path, method, suffix):
    flpcompare.export("features-a", path := tmp_path / f"model{suffix}", method)
    (highs := read_back(path)).run()
    assert highs.getInfo().objective_function_value == pytest.approx(
        OPTIMA["features-a"]["optimum"], rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "formulation"), [("n12a", "compact"), ("n12a", "pairwise"), ("features-b", "pairwise")]
)
def test_the_estimated_size_is_near_the_real_one(tmp_path, name, formulation):
    flpcompare.export(name, tmp_path / "model.lp", f"mip-{formulation}")
    tables = build_tables(flpcompare.load(name))
    estimate = solver.floors_nonzeros(tables) + CurveFormulation(formulation).nonzeros(tables)
    assert 0.9 < estimate / read_back(tmp_path / "model.lp").getNumNz() < 2


@pytest.mark.parametrize("formulation", ["compact", "pairwise"])
def test_the_models_folder_is_current(tmp_path, formulation):
    models = ROOT / "models"
    flpcompare.export(models / "tiny.toml", tmp_path / "tiny.lp", f"mip-{formulation}")
    assert (tmp_path / "tiny.lp").read_text() == (models / f"tiny-{formulation}.lp").read_text()


def test_every_constraint_family_is_stated_under_its_name():
    pages = "".join(path.read_text() for path in (ROOT / "models").glob("*.md"))
    source = "".join(path.read_text() for path in (ROOT / "flpcompare" / "mip").rglob("*.py"))
    families = re.findall(r"def (\w+)\(model: \w*Model\) -> Rows", source)
    assert len(families) > 15
    assert [name for name in families if f"`{name}`" not in pages] == []


@pytest.mark.parametrize("method", ["mip-compact", "mip-pairwise"])
@pytest.mark.parametrize(("price", "status"), [(1e7, "optimal"), (1e12, "unsupported")])
def test_a_heavy_pair_at_distance_zero_does_not_hide_the_cheap_ones(method, price, status):
    data = workshop(building={"floor_height": 3, "elevators": [[0.5, 0.5]]})
    data["floors"] = [{"width": 3, "depth": 2}] * 2
    data["departments"] += [{"name": f"on {n}", "area": 1, "floor": n} for n in (1, 2)]
    data["flows"] += [{"from": "on 1", "to": "on 2", "amount": price, "vertical": 0}]
    result = flpcompare.solve(instance := instance_of(data), method)
    assert result.status == status
    assert status == "unsupported" or result.cost == pytest.approx(truth_of(instance).optimum)


@pytest.mark.parametrize(("unit_cost", "is_warned"), [(1e-6, True), (1, False), (1e12, True)])
def test_an_export_warns_of_costs_near_a_solvers_tolerances(tmp_path, caplog, unit_cost, is_warned):
    costs = {"horizontal": unit_cost, "vertical": unit_cost}
    flpcompare.export(instance_of(workshop(costs=costs)), path := tmp_path / "model.lp")
    assert ("default tolerances" in caplog.text) == ("tolerances" in path.read_text()) == is_warned
    assert read_back(path).getNumNz()


def test_the_helpers_and_the_model_share_one_limit_on_nodes():
    assert flpcompare.solve("n08a", "mip", iterations=1).work["nodes"] <= 1


def test_a_ready_worker_has_the_scipy_that_pyomo_would_import_on_the_clock():
    program = "import sys, flpcompare.mip.jobs; print('scipy.sparse' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\n"
