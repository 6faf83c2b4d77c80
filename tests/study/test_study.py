import json
import shutil

import pytest
import tomli_w

import flpcompare
from flpcompare.comparing import compare
from flpcompare.methods.registry import find_method
from flpcompare.runtime.threads import usable_cores
from flpcompare.study import experiment
from flpcompare.study.definition import QUICK_STUDY, load_study
from flpcompare.study.records import split_labels
from tests.support import instance_of, workshop

FIRST_FIT = "tests.support.heuristics:first_fit"


@pytest.fixture
def no_report(monkeypatch):
    """`compare` returns the stored runs' files and times instead, since figures take seconds."""

    def stored(store):
        return {path.name: path.stat().st_mtime_ns for path in (store.folder / "runs").iterdir()}

    monkeypatch.setattr(compare, "write_report", stored)


def test_running_again_does_only_what_is_missing(tmp_path, no_report):
    first = flpcompare.compare("n06a", [FIRST_FIT], runs=2, out=tmp_path, jobs=1)
    second = flpcompare.compare(["n06a", "n06b"], [FIRST_FIT], runs=3, out=tmp_path, jobs=1)
    assert (len(first), len(second)) == (2, 6)
    assert first.items() <= second.items()


def keys(instance=None, **changes):
    study = {"methods": ["sa"], "seeds": [0], "time_limit": 1} | changes
    planned = experiment.expand_study(
        experiment.Study.from_dict(study), None, [instance_of(instance or workshop())]
    )
    return [task.key for task in planned.tasks()]


def test_any_change_that_matters_changes_the_key(monkeypatch):
    changed = [
        keys(),
        keys(workshop(costs={"vertical": 3})),
        keys(methods=["sa-joint"]),
        keys(methods=[{"name": "sa", "options": {"cycles": 9}}]),
        keys(seeds=[1]),
        keys(time_limit=2),
        keys(iterations=5),
    ]
    assert keys(methods=[{"name": "sa", "label": "mine", "options": {"cycles": 50}}]) == keys()
    monkeypatch.setattr("flpcompare.methods.method.solver_versions", lambda: {"highspy": "9"})
    assert len({key for (key,) in [*changed, keys()]}) == len(changed) + 1


def test_an_edited_heuristic_is_run_again(tmp_path, monkeypatch, no_report):
    monkeypatch.syspath_prepend(tmp_path)
    for count, edit in enumerate(["", "# edited"], 1):
        (tmp_path / "edited.py").write_text(f"def search(*_):\n    return None\n{edit}")
        assert (
            len(flpcompare.compare("n06a", ["edited:search"], runs=1, out=tmp_path / "out"))
            == count
        )


@pytest.mark.parametrize("edited", ["inner", "outer"])
@pytest.mark.parametrize("wrapper", ["partial", "cache"])
def test_a_wrapped_heuristic_changes_its_version_with_each_of_its_files(
    tmp_path, monkeypatch, wrapper, edited
):
    monkeypatch.syspath_prepend(tmp_path)
    names = {part: f"{part}_{wrapper}_{edited}" for part in ("inner", "outer")}
    texts = {
        "inner": "def run(*_):\n    return None\n",
        "outer": f"import functools, {names['inner']} as m\nsearch = functools.{wrapper}(m.run)\n",
    }
    for part, text in texts.items():
        (tmp_path / f"{names[part]}.py").write_text(text)
    before = find_method(f"{names['outer']}:search").versions()
    (tmp_path / f"{names[edited]}.py").write_text(texts[edited] + "# edited")
    assert find_method(f"{names['outer']}:search").versions()["own"] != before["own"]


@pytest.mark.usefixtures("blank_figures")
def test_a_study_file_and_a_folder_that_rebuilds_its_report_elsewhere(cli, tmp_path, workshop_file):
    (tmp_path / "mine.toml").write_text(
        """
        instances = ["workshop.json", "n06a", { departments = [5, 7], floors = 2, seeds = 2 }]
        seeds = [3, 4]
        iterations = 5000
        methods = ["bnb", { name = "sa", label = "cold", options = { start_acceptance = 0.01 } }]
        """
    )
    answer = cli("compare", "--study", "mine.toml", "--option", "cold.cycles=5")
    assert answer.exit_code == 0
    assert answer.stdout.endswith("Report: results/mine/report.html\n")
    assert "18/18" in answer.stderr
    assert "- bnb proved all 6 instances" in answer.stdout.split("\n\n")[-2]
    before = (tmp_path / "results/mine/appendix.html").read_text()
    assert "start_acceptance = 0.01, end_acceptance = 0.004, cycles = 5" in before

    workshop_file.unlink()
    shutil.copytree(
        "results/mine",
        "moved",
        ignore=shutil.ignore_patterns("report.*", "appendix.*", "figures", "tables"),
    )
    runs = flpcompare.report("moved").runs
    assert (tmp_path / "moved/appendix.html").read_text() == before
    assert runs.groupby("method")["seed"].unique().map(list).to_dict() == {
        "bnb": [3],
        "cold": [3, 4],
    }


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (
            'instances = ["n06a"]\nmethods = ["anneal"]',
            "methods[1]: method: there is no method 'anneal'",
        ),
        ('instances = ["n06a"]\nmethods = ["sa", "sa"]', "its own label"),
        (
            'instances = ["gone.toml"]\nmethods = ["sa"]',
            "instances[1]: gone.toml: there is no such file",
        ),
        (
            'instances = [{ departments = 5, densty = 1 }]\nmethods = ["sa"]',
            "Did you mean 'density'",
        ),
        (
            'instances = ["n06a"]\nmethods = [{ name = "sa", options = { tries = 0 } }]',
            "tries: 0 is not allowed",
        ),
        ('instances = ["n06a"]\nmethods = ["sa"]\nseeds = 0', "seeds: 0 is not allowed"),
        ('instances = ["n06a"]\nmethods = ["sa"]\nseeds = 1000000000', "more than the limit"),
        ('methods = ["sa"]', "instances: there are none"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(cli, tmp_path, study, words):
    (tmp_path / "bad.toml").write_text(study)
    answer = cli("compare", "--study", "bad.toml")
    assert (answer.exit_code, words in answer.stderr, "bad.toml" in answer.stderr) == (
        2,
        True,
        True,
    ), answer.stderr
    assert not (tmp_path / "results").exists()


def test_a_folder_with_other_files_is_never_written_over(tmp_path, no_report):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text("mine too")
    with pytest.raises(flpcompare.InputError, match=r"would write over its report\.html"):
        flpcompare.compare("n06a", [FIRST_FIT], runs=1, out=tmp_path)
    (tmp_path / "report.html").rename(tmp_path / "old.html")
    flpcompare.compare("n06a", [FIRST_FIT], runs=1, out=tmp_path)
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "old.html")] == [
        "mine",
        "mine too",
    ]


def test_runs_that_would_share_a_core_are_warned_of(tmp_path, no_report, caplog):
    flpcompare.compare("n06a", [FIRST_FIT], runs=1, out=tmp_path, jobs=usable_cores() + 1)
    assert "will share" in caplog.text


def test_two_instances_of_one_name_are_kept_apart(tmp_path, no_report):
    twins = [instance_of(workshop()), instance_of(workshop(costs={})), instance_of(workshop())]
    flpcompare.compare(twins, [FIRST_FIT], runs=1, out=tmp_path)
    names = [
        entry["name"] for entry in json.loads((tmp_path / "study.json").read_text())["instances"]
    ]
    assert names == ["workshop", "workshop (2)"]


@pytest.mark.usefixtures("blank_figures")
def test_a_method_spends_nothing_past_the_size_where_it_stops_proving(tmp_path):
    (study := tmp_path / "climb.toml").write_text(
        """
        instances = [{ departments = [3, 4, 5, 25, 30], density = [0, 2], seeds = 2 }]
        methods = [{ name = "bnb", iterations = 200 }]
        stop_when_unproved = true
        """
    )
    written = flpcompare.compare(study=study, out=tmp_path / "out")
    reached = written.runs.groupby(written.runs["instance"].str.contains("d0"))["departments"].max()
    assert reached.to_dict() == {False: 25, True: 30}
    frontier = (tmp_path / "out/tables/frontier.csv").read_text()
    assert "bnb,density 2,5,5,25," in frontier
    assert "bnb,density 0,30,30,30," in frontier


@pytest.mark.usefixtures("blank_figures")
def test_scale_sweeps_density_and_cost_ratio(cli, tmp_path):
    answer = cli(
        "scale",
        "--methods",
        "bnb",
        "--sizes",
        "4,6",
        "--runs",
        1,
        "--densities",
        "1,2",
        "--cost-ratios",
        "5,0.5",
        "--time-limit",
        3,
    )
    assert answer.exit_code == 0
    assert "With 0.3 s, the mean gap of sa-joint from the optimum" in answer.stdout
    assert (
        "sa-joint, with 0.3 s for each run" in (tmp_path / "results/scale/appendix.md").read_text()
    )
    assert (tmp_path / "results/scale/tables/frontier.csv").read_text().count("density") == 4


def test_the_quick_study_is_a_ladder_that_ends_with_the_thesis():
    planned = experiment.expand_study(load_study(QUICK_STUDY), QUICK_STUDY.parent)
    assert [method.label for method in planned.methods] == [
        "mip",
        "mip-plain",
        "bnb",
        "bnb-two-stage",
        "sa",
        "sa-joint",
    ]
    assert any(subject.entry.recipe and subject.entry.recipe.plant for subject in planned.subjects)
    assert {subject.entry.layout for subject in planned.subjects} == {"curve", "free"}
    assert (planned.subjects[0].entry.departments, planned.subjects[-1].entry.name) == (
        8,
        "thesis40 (curve)",
    )


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("sa (cycles=5, tries=9), bnb", ["sa (cycles=5, tries=9)", "bnb"]),
        ("sa, long,sa", ["sa, long", "sa"]),
        (" sa,long ,, sa longer,", ["sa", "long", "sa longer"]),
    ],
)
def test_a_list_of_labels_is_split_only_outside_the_known_ones(text, labels):
    assert split_labels([text], ["sa", "long", "sa, long", "sa (cycles=5, tries=9)"]) == labels


@pytest.mark.usefixtures("blank_figures")
def test_a_label_with_a_comma_can_be_run_again_even_if_another_shares_its_runs(cli, tmp_path):
    methods = [{"name": FIRST_FIT, "label": label} for label in ("mine, first", "twin")]
    keys = {"instances": ["n06a"], "methods": methods, "seeds": 1}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(keys))
    words = "compare", "--study", "study.toml", "--out", "out", "--jobs", 1
    assert cli(*words, "--methods", "mine, first").exit_code == 0
    (run,) = (tmp_path / "out/runs").iterdir()
    before = run.stat().st_mtime_ns
    assert cli(*words, "--rerun", "mine, first").exit_code == 0
    assert run.stat().st_mtime_ns > before
    assert cli("report", "out", "--methods", "mine, first").exit_code == 0
    assert "twin" not in (tmp_path / "out/runs.csv").read_text("utf-8")


def test_a_function_in_place_of_the_methods_is_refused():
    with pytest.raises(flpcompare.InputError, match="Name yours as"):
        flpcompare.compare("n06a", print)
