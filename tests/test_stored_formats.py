"""What a release has stored keeps opening. The samples in data/format-1 are never edited."""

import json
import shutil

import pytest

import flpcompare
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.data import load_study_data
from flpcompare.reporting.document import markdown
from flpcompare.reporting.findings import alerts, findings, summary
from flpcompare.runtime.result import credit_for
from flpcompare.study.store import Store
from tests.support import DATA, METHODS, ROOT, heuristics, instance_of

FROZEN = DATA / "format-1"


def is_kept(stored, read):
    """Every stored value is there. A later release may have added keys, at any depth."""
    if isinstance(stored, dict):
        return all(key in read and is_kept(value, read[key]) for key, value in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(read) and all(map(is_kept, stored, read))
    return stored == read


def test_a_frozen_instance_and_its_result():
    instance, result = (
        flpcompare.load(FROZEN / "instance.toml"),
        flpcompare.load_result(FROZEN / "result.json"),
    )
    assert instance == flpcompare.load(FROZEN / "instance.json")
    assert is_kept(json.loads((FROZEN / "result.json").read_text()), result.to_dict())
    assert flpcompare.evaluate(instance, result).cost == pytest.approx(result.cost, rel=1e-12)


@pytest.mark.usefixtures("blank_figures")
def test_a_frozen_study_folder(tmp_path):
    written = flpcompare.report(shutil.copytree(FROZEN / "study", tmp_path / "study"))
    assert written.runs["status"].value_counts().to_dict() == {"feasible": 4, "optimal": 4}
    assert not written.alerts


@pytest.mark.parametrize("kind", ["bay", "free", "lifts"])
def test_a_frozen_result_of_a_later_kind(kind):
    instance = flpcompare.load(FROZEN / f"{kind}-instance.toml")
    result = flpcompare.load_result(path := FROZEN / f"{kind}-result.json")
    assert is_kept(json.loads(path.read_text()), result.to_dict())
    assert flpcompare.evaluate(instance, result).cost == pytest.approx(result.cost, rel=1e-12)


def test_a_frozen_option_of_a_relayout():
    stored = json.loads((path := FROZEN / "relayout-option.json").read_text())
    cost = flpcompare.evaluate(FROZEN / "free-instance.toml", path).cost
    assert cost == pytest.approx(stored["cost"], rel=1e-12)


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize(("name", "threads"), [("packed-study", 1), ("free-study", 2)])
def test_a_frozen_study_of_a_later_release(tmp_path, name, threads):
    written = flpcompare.report(shutil.copytree(FROZEN / name, tmp_path / name))
    assert (written.alerts, set(written.runs["threads"])) == ([], {threads})


def test_the_generator_still_gives_the_instance_that_the_frozen_study_has():
    store = Store(FROZEN / "study")
    (entry,) = [entry for entry in store.read_manifest().instances if entry.recipe]
    assert entry.recipe.build() == store.read_instance(entry.digest)


@pytest.mark.parametrize("name", ["study.json", "runs"])
def test_a_newer_format_is_refused_and_left_alone(tmp_path, name):
    folder = shutil.copytree(FROZEN / "study", tmp_path / "study")
    path = next((folder / name).iterdir()) if name == "runs" else folder / name
    path.write_text(newer := json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(flpcompare.InputError, match="Upgrade flpcompare"):
        flpcompare.report(folder)
    assert path.read_text() == newer


@pytest.mark.parametrize(
    "name", sorted(path.parent.name for path in ROOT.glob("reports/*/study.json"))
)
def test_a_published_report_says_what_its_stored_runs_show(name):
    data = load_study_data(Store(ROOT / "reports" / name))
    assert not alerts(data)
    analysis = Analysis(data)
    for page, sentences in (("report", summary(analysis)), ("appendix", findings(analysis))):
        text = (ROOT / "reports" / name / f"{page}.md").read_text()
        assert all(markdown(sentence) in text for sentence in sentences)


@pytest.mark.parametrize("method", [*METHODS, heuristics.overruns])
def test_a_result_of_an_earlier_release_gets_the_facts_that_it_lacks(method):
    """The blocked cell cuts the only department in two."""
    floor = {"width": 3, "depth": 1, "blocked": [[1, 0, 1, 1]]}
    instance = instance_of({"departments": [{"name": "Joe's", "area": 2}], "floors": [floor]})
    result = flpcompare.solve(instance, method, iterations=5)
    facts = ("stages", "floors_by", "split_departments", "overruns")
    older = flpcompare.Result.from_dict(
        {k: v for k, v in result.to_dict().items() if k not in facts}
    )
    assert older.split_departments == result.split_departments == ("Joe's",)
    assert (older.floors_by, older.overruns) == (result.floors_by, result.overruns)
    assert bool(result.overruns) == callable(method)
    for stage in (*result.stages, *(point.stage for point in result.trace)):
        assert credit_for(stage, older.stages) == credit_for(stage, result.stages)
