"""Free rectangles work wherever a layout family does."""

import json

import ezdxf
import highspy
import pytest
import shapely

import flpcompare
from tests.support import outside_file
from tests.support.free import free_instance

TOWER = free_instance(
    {"A": 6, "B": 3, "C": 5},
    [("A", "B", 5), ("B", "C", 2)],
    [{"width": 4, "depth": 3}] * 2,
    building={"floor_height": 2, "elevators": [[0, 0]]},
    name="tower",
)


@pytest.fixture
def tower(tmp_path):
    flpcompare.save(TOWER, tmp_path / "tower.toml")
    return "tower.toml"


def test_a_result_is_saved_drawn_and_evaluated_again(cli, tmp_path):
    flags = "--layout", "free", "--iterations", 50_000, "-o", "best.json", "--plot", "best.dxf"
    assert cli("solve", "plant12b", *flags, "--grid", "best.xlsx").exit_code == 0
    result = flpcompare.load_result(tmp_path / "best.json")
    scored = json.loads(cli("evaluate", "plant12b", "best.json", "--json").stdout)
    assert (scored["family"], scored["cost"]) == ("free", result.cost)
    outlines = ezdxf.readfile(tmp_path / "best.dxf").modelspace().query("LWPOLYLINE")
    drawn = sorted(shapely.Polygon(outline.get_points("xy")).area for outline in outlines)
    needed = sorted(room.area for room in flpcompare.load("plant12b").departments)
    assert len(drawn) == len(needed)
    assert all(area >= least * (1 - 1e-4) for area, least in zip(drawn, needed, strict=True))
    assert "free" in result._repr_html_()
    assert flpcompare.plot_layout("plant12b", result).patches


def test_a_result_in_bays_is_read_in_bays_unless_free_is_asked_for(cli):
    cli("solve", "bays7a", "--iterations", 20_000, "-o", "bays.json")
    answers = (
        cli("evaluate", "bays7a", "bays.json", "--json", *f) for f in ([], ["--layout", "free"])
    )
    bays, free = (json.loads(answer.stdout) for answer in answers)
    assert (bays["family"], free["family"]) == ("bays", "free")
    assert free["cost"] == pytest.approx(bays["cost"])


def test_a_proof_states_its_tolerance(cli, tower):
    assert (
        "no layout in free rectangles is more than 0.01% cheaper"
        in cli("solve", tower, "-m", "mip").stdout
    )
    answer = cli(
        "validate", tower, "-m", "sa-joint", "--runs", 6, "--iterations", 5_000, "--max-gap", 20
    )
    assert answer.exit_code == 0
    assert "proved by bnb to within 0.01%" in answer.stdout


def test_an_exported_model_has_the_same_optimum(cli, tower, tmp_path):
    assert cli("export", tower, "-o", "tower.mps").exit_code == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "tower.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(flpcompare.solve(TOWER, "mip").cost, rel=2e-4)


def test_the_best_elevator_is_that_with_the_least_optimum():
    sites = [(0, 0), (2, 1.5), (9, 9)]
    ranking = flpcompare.elevators(TOWER, 1, sites=sites)
    buildings = (TOWER.building.model_copy(update={"elevators": [site]}) for site in sites)
    optima = [
        flpcompare.solve(TOWER.model_copy(update={"building": building}), "mip").cost
        for building in buildings
    ]
    assert (ranking.proved, ranking.best.cost) == (True, pytest.approx(min(optima), rel=1e-4))
    assert flpcompare.evaluate(ranking.instance, ranking.best).cost == ranking.best.cost
    assert ranking.findings[-1].endswith("The proofs hold to within 0.01%.")


def test_elevators_are_chosen_by_annealing_where_the_mip_does_not_apply():
    ranking = flpcompare.elevators("bays7a", 1, sites=[(0, 0), (9, 9)], layout="free", time_limit=1)
    assert (ranking.proved, len(ranking.options)) == (False, 2)


@pytest.mark.usefixtures("blank_figures")
def test_a_report_says_what_each_family_costs(tmp_path):
    """Rooms of 4 by 1 are 1 apart side by side. In bays they must share one, and are 4 apart."""
    instance = free_instance(
        {"A": 4, "B": 4}, [("A", "B", 1)], [{"width": 8, "depth": 8}], name="two"
    )
    families = ["curve", "bays", "free"]
    report = flpcompare.compare(instance, ["mip"], layout=families, out=tmp_path, jobs=1)
    assert report.summary[0] == (
        "On the one plant, the optimum in bays cost 300% more than that in free rectangles."
    )
    assert report.summary[1].endswith(
        "no limit on shape, so its layout may be impossible to build."
    )
    assert set(report.summary[:2]) <= set(report.findings)
    row = (tmp_path / "tables/layout-families.md").read_text().splitlines()[-1]
    assert row.startswith("| two | 2 | 2 | 4 | ")
    assert row.endswith("| curve, bays, free |")


def test_a_generated_instance_has_a_layout(cli):
    assert cli("generate", "-n", 9, "--plant", "--layout", "free", "-o", "nine.toml").exit_code == 0
    assert flpcompare.solve("nine.toml", iterations=30_000).family == "free"


def test_a_benchmark_file_loses_its_fillers_and_can_get_another_aspect(cli):
    flags = "--uaflp", outside_file("uaflp/Ba12.txt"), "--layout", "free", "--max-aspect", 7
    assert "fillers have no flow" in cli("import", *flags, "-o", "ba.toml").stdout
    instance = flpcompare.load("ba.toml")
    assert (len(instance.departments), instance.layout.max_aspect) == (12, 7)
    assert not any(room.min_side or room.max_aspect for room in instance.departments)
