"""What a release has stored keeps opening. The samples in data/format-1 are never edited."""

import json
import shutil

import pytest

import flpcompare
from flpcompare.reporting.data import load_study_data
from flpcompare.reporting.document import markdown
from flpcompare.reporting.outline import Analysis, findings, summary
from flpcompare.reporting.questions.caveats import alerts
from flpcompare.runtime.result import credit_for
from flpcompare.study.definition import load_study
from flpcompare.study.experiment import expand_study
from flpcompare.study.store import Store
from tests.support import DATA, METHODS, ROOT, heuristics, instance_of

FROZEN = DATA / "format-1"
TRAVELS = "corridors", "straight"


def with_travel(source, travel):
    instance = flpcompare.load(source)
    return instance.model_copy(update={"costs": instance.costs.to_dict() | {"travel": travel}})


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


@pytest.mark.parametrize("kind", ["bay", "free", "lifts", "corridors"])
def test_a_frozen_result_of_a_later_kind(kind):
    instance = flpcompare.load(FROZEN / f"{kind}-instance.toml")
    instance = with_travel(instance, "straight") if kind == "free" else instance
    result = flpcompare.load_result(path := FROZEN / f"{kind}-result.json")
    assert is_kept(json.loads(path.read_text()), result.to_dict())
    assert flpcompare.evaluate(instance, result).cost == pytest.approx(result.cost, rel=1e-12)


def test_a_frozen_option_of_a_relayout():
    stored = json.loads((path := FROZEN / "relayout-option.json").read_text())
    cost = flpcompare.evaluate(with_travel(FROZEN / "free-instance.toml", "straight"), path).cost
    assert cost == pytest.approx(stored["cost"], rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "its_travel", "other"),
    [("free", "straight", "corridors"), ("corridors", "corridors", "straight")],
)
def test_a_result_under_another_travel_gets_a_warning(cli, kind, its_travel, other):
    instance, path = FROZEN / f"{kind}-instance.toml", FROZEN / f"{kind}-result.json"
    result, advice = flpcompare.load_result(path), f'travel = "{its_travel}"'
    assert result.travel == its_travel
    for layout in (path, result, json.loads(path.read_text())):
        assert not flpcompare.evaluate(with_travel(instance, its_travel), layout).warnings
        assert advice in flpcompare.evaluate(with_travel(instance, other), layout).warnings[0]
    flpcompare.save(with_travel(instance, other), "plant.toml")
    answer = cli("solve", "plant.toml", "--start", path, "--iterations", 1, "--json")
    assert advice in " ".join(answer.stderr.split())
    assert json.loads(answer.stdout)["travel"] == other


def test_drawing_a_result_under_another_travel_gives_the_warning(caplog, tmp_path):
    instance, result = FROZEN / "free-instance.toml", FROZEN / "free-result.json"
    flpcompare.save_layout(instance, result, tmp_path / "plan.dxf")
    assert "saved with trips measured straight" in caplog.text


@pytest.mark.usefixtures("blank_figures")
def test_a_study_from_before_trips_followed_corridors_keeps_its_costs(tmp_path):
    folder = shutil.copytree(FROZEN / "straight-study", tmp_path / "study")
    written, (case,) = flpcompare.report(folder), load_study_data(Store(folder)).cases
    reach, gap = json.loads((folder / "findings.json").read_text("utf-8"))["summary"]
    figures = reach["facts"]["slowest"], gap["facts"]["gap"], *set(written.runs["reference"])
    assert round(figures[1], 3) == 0.144
    assert figures == pytest.approx((0.13, 0.144, 505), abs=0.005)  # as release 1.2.0 wrote them
    assert "| travel | straight through the rooms |" in (folder / "appendix.md").read_text("utf-8")
    instance = Store(folder).read_instance(case.entry.digest)
    for run in case.runs:
        scored = flpcompare.evaluate(instance, run.result)
        assert (scored.cost, scored.warnings) == (pytest.approx(run.result.cost, rel=1e-12), ())


@pytest.mark.usefixtures("blank_figures")
def test_continuing_such_a_study_never_mixes_the_two_kinds_of_travel(tmp_path):
    store = Store(folder := shutil.copytree(FROZEN / "straight-study", tmp_path / "study"))
    (old,) = store.read_manifest().instances
    plants = [with_travel(store.read_instance(old.digest), way) for way in TRAVELS]
    written = flpcompare.compare(plants, ["sa-joint"], runs=2, iterations=2000, out=folder, jobs=1)
    data = load_study_data(store := Store(folder))
    assert [case.name for case in data.cases] == ["hall (corridors)", "hall (straight)"]
    assert len({case.plant for case in data.cases}) == 1
    assert len({case.family for case in data.cases}) == 2
    for case, plant in zip(data.cases, plants, strict=True):
        assert store.read_instance(case.entry.digest) == plant
        assert {run.result.travel for run in case.runs} == {plant.travel}
    assert store.read_instance(old.digest).travel == "straight"
    assert list(written.runs["travel"]) == ["corridors", "corridors", "straight", "straight"]
    assert "costs of the two kinds do not compare" in written.limits[-1]


@pytest.mark.usefixtures("blank_figures")
def test_a_report_says_that_trips_followed_the_corridors(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        'instances = [{ departments = 5, corridors = true }]\nmethods = ["sa-joint"]\n'
    )
    written = flpcompare.compare(study=study, runs=1, iterations=2000, out=tmp_path / "out", jobs=1)
    sentence = "On 1 instance with corridors, trips were measured along the corridors."
    assert sentence in set(written.limits) & set(written.findings)


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize(("name", "threads"), [("packed-study", 1), ("free-study", 2)])
def test_a_frozen_study_of_a_later_release(tmp_path, name, threads):
    written = flpcompare.report(shutil.copytree(FROZEN / name, tmp_path / name))
    assert (written.alerts, set(written.runs["threads"])) == ([], {threads})


@pytest.mark.usefixtures("blank_figures")
def test_a_frozen_study_with_outside_contestants(tmp_path):
    folder = shutil.copytree(FROZEN / "contest-study", tmp_path / "study")
    written = flpcompare.report(folder / "results")
    runs = written.runs.set_index("method")
    assert runs["status"].to_dict() == {"program": "feasible", "recorded": "feasible"}
    assert (written.alerts, set(runs["reference_kind"])) == ([], {"best known"})
    assert runs.loc["recorded", ["recorded", "seconds"]].tolist() == [True, 12.5]
    study = load_study(folder / "study.toml")  # its program is not frozen
    (task,) = expand_study(study.model_copy(update={"methods": study.methods[1:]}), folder).tasks()
    replayed = task.find_method()(task.subject.instance, task.method.budget, task.seed, {})
    assert replayed.cost == pytest.approx(runs.loc["recorded", "cost"])


@pytest.mark.parametrize(("kind", "name"), [("", "curve"), ("corridors-", "free")])
def test_an_export_for_programs_keeps_every_key(tmp_path, kind, name):
    flpcompare.export(FROZEN / f"{kind}instance.toml", tmp_path / "plain.json")
    frozen = json.loads((FROZEN / f"exported-{name}.json").read_text("utf-8"))
    del frozen["seal"]
    assert is_kept(frozen, json.loads((tmp_path / "plain.json").read_text("utf-8")))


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
        assert all(markdown(fact.sentence) in text for fact in sentences)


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
