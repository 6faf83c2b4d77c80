"""A run that is given a start never ends with a worse layout."""

import pytest

import flpcompare
from tests import support
from tests.bnb.support import same
from tests.support import OPTIMA, heuristics

METHODS = [*support.METHODS, heuristics.first_fit]
IGNORING = ("sa-thesis", "bnb-two-stage", heuristics.first_fit)


@pytest.mark.parametrize("method", METHODS)
def test_no_method_loses_a_start_that_it_could_not_have_found(method):
    """Two stages cannot reach this optimum, and no heuristic does in so few evaluations."""
    known, is_mip = OPTIMA["plant15b"], "mip" in str(method)
    budget = (
        {"time_limit": 0.3} if is_mip else {"iterations": 100_000 if "two" in str(method) else 300}
    )
    result = flpcompare.solve("plant15b", method, start=known["layout"], **budget)
    assert result.cost == pytest.approx(known["optimum"])
    assert any("from a start" in warning for warning in result.warnings) == (method in IGNORING)
    assert method in IGNORING or result.trace[0].cost == result.cost
    assert not result.details.get("two_stage_proved")


@pytest.mark.parametrize("method", ["sa", "sa-joint", "descent"])
@pytest.mark.parametrize("family", ["curve", "bays"])
def test_a_heuristic_improves_on_its_start_sooner_than_it_could_get_there(method, family):
    plant = flpcompare.load("plant20a").model_copy(
        update={"layout": {"family": family, "max_aspect": 30}}
    )
    good = flpcompare.solve(plant, iterations=500_000).to_dict()
    start = good["bays"] or good["layout"]
    names = max(start[0]["bays"], key=len) if family == "bays" else start[0]
    names[:2] = names[1::-1]
    warm, cold = (flpcompare.solve(plant, method, iterations=3_000, start=s) for s in (start, None))
    assert warm.cost < flpcompare.evaluate(plant, start).cost
    assert warm.cost < cold.cost


@pytest.mark.parametrize("family", ["curve", "bays"])
def test_the_exact_methods_prove_from_a_start(cli, family):
    flpcompare.save(plant := flpcompare.generate(4, floors=2, layout=family), "plant.toml")
    flpcompare.save_result(flpcompare.solve(plant, "descent"), "r.json")
    optimum = flpcompare.solve(plant, "bnb").cost
    for method in ("mip", "bnb"):
        assert (
            cli("solve", "plant.toml", "-m", method, "--start", "r.json", "-o", "s.json").exit_code
            == 0
        )
        result = flpcompare.load_result("s.json")
        assert (result.status, result.cost, result.trace[0].stage) == (
            "optimal",
            same(optimum),
            "start",
        )


def test_a_start_that_is_no_layout_of_the_instance_is_refused(tmp_path):
    layout = OPTIMA["n06a"]["layout"]
    starts = {
        "it leaves out": [layout[0], []],
        "a painted grid may have any shapes": flpcompare.save_layout(
            "n06a", layout, tmp_path / "a.xlsx"
        ),
        "it is a layout in bays": flpcompare.solve("n06a", iterations=999, layout="bays"),
    }
    for words, start in starts.items():
        with pytest.raises(flpcompare.InputError, match=f"start: .*{words}"):
            flpcompare.solve("n06a", start=start)
