"""Each workflow takes bays, and names the family."""

import json

import highspy
import pytest

import flpcompare
from tests.support import OPTIMA


def test_a_result_is_stored_drawn_and_costed_in_its_own_family(cli, tmp_path):
    solved = cli(
        "solve", "n06a", "-m", "bnb", "--layout", "bays", "-o", "r.json", "--plot", "r.svg"
    )
    assert "no layout in bays costs less" in solved.stdout
    assert "n06a in bays" in (tmp_path / "r.svg").read_text()
    stored = json.loads((tmp_path / "r.json").read_text())
    assert stored["layout"] == [sum(floor["bays"], []) for floor in stored["bays"]]  # noqa: RUF017
    assert stored["rectangles"]["1"].keys() == {"floor", "x", "y", "width", "depth"}
    scored = json.loads(cli("evaluate", "n06a", "r.json", "--json").stdout)
    assert all(scored[key] == stored[key] for key in ("family", "cost", "bays", "rectangles"))


def test_a_painted_grid_is_near_its_layout_and_is_compared_with_the_best_bays(cli):
    flpcompare.save_layout("bays7a", OPTIMA["bays7a"]["layout"], "grid.xlsx")
    scored = json.loads(cli("evaluate", "bays7a", "grid.xlsx", "--json", "--time-limit", 99).stdout)
    assert scored["cost"] == pytest.approx(OPTIMA["bays7a"]["optimum"], rel=0.06)
    assert (scored["family"], scored["warnings"]) == (None, [])
    assert "the proven optimum in bays, 5595.874" in scored["comparison"]


def test_validate():
    (check,) = flpcompare.validate("bays7b", "sa-joint", runs=2, iterations=100_000).instances
    assert (check.family, check.hits) == ("bays", 2)
    assert check.optimum == pytest.approx(OPTIMA["bays7b"]["optimum"])


@pytest.mark.usefixtures("blank_figures")
def test_one_plant_in_two_families_is_two_instances_with_two_optima(tmp_path):
    settings = {"runs": 1, "iterations": 50_000, "out": tmp_path, "jobs": 1}
    report = flpcompare.compare("n06a", ["bnb", "sa"], layout=["curve", "bays"], **settings)
    optima = report.runs.groupby("layout_family")["reference"].first()
    assert optima["curve"] == pytest.approx(OPTIMA["n06a"]["optimum"])
    assert optima["bays"] == flpcompare.solve("n06a", "bnb", layout="bays").cost != optima["curve"]
    assert list(report.table["instance"]) == ["n06a (curve)", "n06a (bays)"]
    assert "An optimum holds only within its layout family." in report.limits


@pytest.mark.usefixtures("blank_figures")
def test_scale(tmp_path):
    family = {"densities": [2], "cost_ratios": [5], "layout": "bays"}
    report = flpcompare.scale(
        ["bnb"], sizes=[4, 6], runs=1, out=tmp_path, jobs=1, time_limit=5, **family
    )
    outcomes = report.runs[["method", "status"]].to_numpy().tolist()
    assert outcomes == [["bnb", "optimal"], ["sa-joint", "feasible"]] * 2
    assert "bays, density 2" in (tmp_path / "tables/frontier.md").read_text()


def test_an_exported_model_has_the_optimum(tmp_path):
    instance = flpcompare.generate(4, floors=2, layout="bays")
    flpcompare.export(instance, tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    optimum = flpcompare.solve(instance, "bnb").cost
    assert highs.getInfo().objective_function_value == pytest.approx(optimum, rel=1e-4)
    with pytest.raises(
        flpcompare.InputError, match=r"single linear model does not take Euclidean.*with mip"
    ):
        flpcompare.export(flpcompare.generate(4, layout="bays", metric="euclidean"), "model.lp")
