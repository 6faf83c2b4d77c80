"""Outside contestants in a study: functions, programs and recorded runs, on a fair clock."""

import json
import sys
import time
from pathlib import Path

import psutil
import pytest
import tomli_w

import flpcompare
from flpcompare.methods.outside import program
from flpcompare.methods.outside.program import Program
from flpcompare.reporting.fairness import at_its_limit
from flpcompare.runtime import processes
from flpcompare.runtime.result import overruns
from tests.support import OPTIMA, ROOT, heuristics

pytestmark = pytest.mark.usefixtures("blank_figures")

OWN = "tests.support.heuristics:"
OPTIMUM = OPTIMA["n06a"]["optimum"]
POOR = heuristics.first_fit(flpcompare.load("n06a"), None, 0, {})
POOR_COST = flpcompare.evaluate("n06a", POOR).cost
WRITE = f"json.dump({{'layout': {POOR}}} | more, open(sys.argv[2], 'w'))"


def study(folder, *methods, arguments=None, **keys):
    keys = {"instances": ["n06a"], "seeds": 1, "methods": list(methods)} | keys
    (folder / "study.toml").write_text(tomli_w.dumps(keys))
    return flpcompare.compare(
        study=folder / "study.toml", out=folder / "out", jobs=1, **arguments or {}
    )


def said(folder, kind):
    found = json.loads((folder / "out/findings.json").read_text("utf-8"))
    return [f["facts"] for f in found["summary"] + found["limits"] if f["kind"] == kind]


def python(code, *more):
    opening = "import json, os, subprocess, sys, time; open(sys.argv[1]).read(); more = {}\n"
    return [sys.executable, "-c", opening + code, "{instance}", "{answer}", *more]


def run(folder, command, time_limit=30, **options):
    method = Program.of("mine", command, folder, is_exact=True)
    return method(flpcompare.load("n06a"), flpcompare.Budget(time_limit=time_limit), 7, options)


def is_running(pid):
    return psutil.pid_exists(pid) and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE


def test_a_late_run_counts_with_what_it_had_at_its_limit(tmp_path):
    silent = {"name": OWN + "late", "label": "silent", "options": {"silent": True}}
    report = study(tmp_path, {"name": OWN + "late", "label": "late"}, silent, "bnb", time_limit=0.5)
    late, silent, _ = report.runs.to_dict("records")
    assert (late["cost"], late["overran"], silent["status"]) == (POOR_COST, True, "no_solution")
    assert [alert.split(", and took")[0] for alert in report.alerts] == [
        "late was given 0.5 s",
        "silent was given 0.5 s",
    ]
    page = report.path.read_text("utf-8")
    assert page.index("late was given") < page.index('class="answer"')


def test_a_first_call_is_made_before_the_clock_starts(tmp_path):
    report = study(tmp_path, OWN + "slow_at_first", time_limit=1)
    assert (report.alerts, list(report.runs["status"])) == ([], ["feasible"])


@pytest.mark.parametrize("rivals", [["sa-joint"], ["bnb", "sa", "sa-joint", "tabu", "ga", "aco"]])
def test_the_answer_names_every_method_that_the_user_brought(tmp_path, rivals):
    brought = [OWN + name for name in ("first_fit", "raises", "gives_up")]
    report = study(tmp_path, *rivals, *brought, iterations=2_000)
    assert all(label in " ".join(report.summary) for label in brought)
    assert len(report.summary) <= 5


def test_the_answer_has_our_best_heuristic_and_says_what_a_method_skipped(tmp_path):
    brought = [OWN + name for name in ("first_fit", "raises", "gives_up")]
    methods = "bnb", "bnb-two-stage", "mip-plain", "sa", *brought, record(tmp_path, {})
    report = study(tmp_path, *methods, instances=["n06a", "n06b"], iterations=2_000)
    assert {facts["method"] for facts in said(tmp_path, "gap")} >= {"sa", "MATLAB"}
    assert ["that it tried" in text for text in report.summary if "MATLAB" in text] == [True]
    assert sum("gives_up" in alert for alert in report.alerts) == 2  # one for each instance
    assert "The first message is: " in report.alerts[-1]


def test_a_worker_that_is_ended_leaves_no_scratch_folder():
    folders, worker = [], processes.Worker()
    with pytest.raises(processes.WorkerStoppedError):
        worker.call(keep_a_folder, on_message=folders.append, should_stop=lambda: bool(folders))
    assert not Path(folders[0]).exists()


def keep_a_folder(send):
    with processes.scratch_folder() as name:
        send(name)
        time.sleep(600)


def test_an_outside_proof_runs_once_and_is_marked_unless_ours_agrees(tmp_path):
    methods = {"name": OWN + "honest", "label": "mine"}, {"name": "sa", "iterations": 100}
    runs = study(tmp_path, *methods, seeds=2).runs
    assert list(runs["status"]) == ["optimal", "feasible", "feasible"]
    assert set(runs["reference_kind"]) == {"claimed optimum"}
    assert said(tmp_path, "outside proof") == [{"count": 1, "methods": ["mine"]}]
    assert set(study(tmp_path, *methods, "bnb").runs["reference_kind"]) == {"optimum"}
    assert not said(tmp_path, "outside proof")


@pytest.mark.parametrize(("liar", "status"), [("boasts", "feasible"), ("gives_up", "error")])
def test_a_false_claim_is_shown_and_spoils_only_its_own_run(tmp_path, liar, status):
    report = study(tmp_path, OWN + liar, "bnb")
    assert list(report.runs["status"]) == [status, "optimal"]
    assert set(report.runs["reference_kind"]) == {"optimum"}
    assert (liar in report.alerts[0], "That claim is false" in report.alerts[0]) == (True, True)


def test_an_outside_exact_method_has_a_place_in_scale(tmp_path):
    settings = {"sizes": [4, 5], "runs": 1, "densities": [2], "cost_ratios": [5]}
    report = flpcompare.scale([OWN + "honest"], time_limit=2, out=tmp_path, jobs=1, **settings)
    assert report.overview.iloc[0].tolist()[1:] == ["5", "5"]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("print('x' * 10**6); sys.exit('no licence')", "exited with status 1. Its last output was"),
        ("os.abort()", "was ended by signal"),
        ("pass", "ended, and had written no answer"),
        ("open(sys.argv[2], 'w').write('{\"layout\": [')", "not valid JSON"),
        ("open(sys.argv[2], 'w').write('{}')", "none of the keys"),
        ("open(sys.argv[2], 'w').truncate(10**9)", "larger than the limit"),
        ("os.mkdir(sys.argv[2])", "had written no answer"),
        (f"more = {{'layout': [['1'], []]}}; {WRITE}", "leaves out"),
        (f"more = {{'bound': 1e9}}; {WRITE}", "is false"),
        (f"more = {{'evaluations': 'many'}}; {WRITE}", "evaluations"),
    ],
)
def test_a_program_that_fails_gets_an_error_that_says_why(tmp_path, code, words):
    result = run(tmp_path, python(code))
    assert (result.status, words in result.message, len(result.message) < 500) == (
        "error",
        True,
        True,
    )


@pytest.mark.parametrize(("ending", "status"), [("time.sleep(600)", "error"), (WRITE, "feasible")])
def test_a_program_leaves_no_process_even_if_its_child_has_left_it(tmp_path, ending, status):
    sleeper = "[sys.executable, '-c', 'import time; time.sleep(600)']"
    start = f"child = subprocess.Popen({sleeper}, start_new_session=True)\n"
    note = "open('pids', 'w').write(f'{os.getpid()} {child.pid}')\n"
    assert (
        run(tmp_path, python(start + note + ending), 2 if status == "error" else 30).status
        == status
    )
    assert not any(is_running(int(pid)) for pid in (tmp_path / "pids").read_text().split())


def test_a_program_that_never_reads_its_instance_is_ended_too(tmp_path, monkeypatch):
    monkeypatch.setattr(program, "START_UP_SECONDS", 0.1)
    result = run(tmp_path, [sys.executable, "-c", "import time; time.sleep(600)", "{answer}"], 0.1)
    assert "had not ended at its time limit" in result.message


def test_a_program_that_is_ended_counts_with_the_answer_that_it_had_written(tmp_path):
    late = f"more = {{'layout': {flpcompare.solve('n06a', 'bnb').layout}}}; {WRITE}"
    result = run(tmp_path, python(f"{WRITE}; time.sleep(2.1); {late}; time.sleep(600)"), 2)
    assert (result.status, result.cost, len(result.overruns)) == ("feasible", POOR_COST, 1)
    assert at_its_limit(result, is_heuristic=False).cost == POOR_COST


def test_a_report_shows_a_long_start_up(tmp_path):
    command = python(WRITE)
    command[2] = f"import time; time.sleep(2.1); {command[2]}"
    study(tmp_path, {"label": "mine", "command": command, "time_limit": 2}, "bnb")
    assert [facts["seconds"] > 2 for facts in said(tmp_path, "start-up")] == [True]


def test_a_claim_that_no_layout_exists_is_not_called_a_proof(tmp_path):
    report = study(tmp_path, OWN + "gives_up", best_known={"n06a": OPTIMUM})
    assert report.summary == ["It is claimed that there is no layout for 1 instance."]
    assert "contradicts" in report.alerts[0]


def test_each_word_reaches_a_program_as_one_argument(tmp_path):
    words = [
        "a b",
        'it\'s "so"',
        "; touch made",
        "$HOME *",
        "{'a': 1}",
        "--seed={seed}",
        "{time_limit}",
    ]
    (folder := tmp_path / "my 'study'; x").mkdir()
    code = f"json.dump(sys.argv[3:], open('seen', 'w')); {WRITE}"
    assert run(folder, python(code, *words, "{name}"), name="{seed} & b").status == "feasible"
    assert json.loads((folder / "seen").read_text()) == [*words[:5], "--seed=7", "30", "{seed} & b"]


def test_programs_enter_a_study_and_run_again_when_they_are_edited_or_asked_to(tmp_path):
    (script := tmp_path / "mine.py").write_text((ROOT / "examples/exchange.py").read_text())
    words = [sys.executable, "mine.py", "{instance}", "{seed}", "{time_limit}", "{answer}"]
    mine = {"label": "mine", "command": words, "time_limit": 0.5}
    claims = {
        "label": "claims",
        "command": python(f"more = {{'bound': {POOR_COST}}}; {WRITE}"),
        "exact": True,
    }

    def stored():
        return {path: path.stat().st_ino for path in (tmp_path / "out/runs").iterdir()}.items()

    report = study(tmp_path, mine, claims, "bnb", time_limit=20)
    assert list(report.runs["status"])[1:] == ["feasible", "optimal"]
    assert str(tmp_path) not in (tmp_path / "out/study.json").read_text()
    before = stored()
    study(tmp_path, mine, claims, "bnb", time_limit=20, arguments={"rerun": ["bnb"]})
    assert len(stored()) == 3
    assert 1 <= len(stored() - before) <= 1 + (report.runs["status"][0] == "error")
    script.write_text(script.read_text() + "\nEDITED = True\n")
    study(tmp_path, mine, claims, "bnb", time_limit=20)
    assert len(stored()) == 4


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"command": ["./absent", "{answer}"]}, "there is no program './absent'"),
        ({"command": "./anneal {answer}"}, "a list in square brackets"),
        ({"command": [sys.executable]}, "no word is"),
        ({"command": python("", "{timelimit}")}, "Did you mean '{time_limit}'"),
        ({"command": python(""), "iterations": 5}, "{iterations}"),
        ({"command": python(""), "options": {"heat": 1}}, "would not get 'heat'"),
        ({"command": python(""), "name": "sa"}, "exactly one"),
        ({"name": "sa", "exact": True}, "only for a command"),
        ({"recorded": "absent.jsonl"}, "no such file"),
    ],
)
def test_an_entry_that_cannot_run_is_refused_before_any_run(tmp_path, entry, words):
    with pytest.raises(flpcompare.InputError, match=words):
        study(tmp_path, {"label": "mine"} | entry)
    assert not (tmp_path / "out").exists()


def record(folder, *lines):
    line = {"instance": "n06a", "seed": 0, "seconds": 1e-3, "layout": POOR}
    (folder / "runs.jsonl").write_text("\n".join(json.dumps(line | own) for own in lines))
    return {"label": "MATLAB", "recorded": "runs.jsonl"}


def test_recorded_runs_keep_their_seconds_and_enter_no_comparison_of_speed(tmp_path):
    best = flpcompare.solve("n06a", "bnb").layout
    lines = (
        {"cost": 1},
        {"seed": 9, "seconds": 300, "layout": best, "evaluations": 5},
        {"seed": 4, "layout": [[]]},
    )
    report = study(
        tmp_path, record(tmp_path, *lines, {"instance": "other"}), "sa", "bnb", time_limit=0.5
    )
    runs = report.runs.query("recorded").set_index("seed")
    assert runs["seconds"].to_dict() == {0: 1e-3, 4: 1e-3, 9: 300}
    assert runs["cost"].dropna().to_dict() == pytest.approx({0: POOR_COST, 9: OPTIMUM})
    assert runs[["time_limit", "seconds_to_target", "primal_integral"]].isna().all(axis=None)
    assert "MATLAB" not in (tmp_path / "out/tables/summary.csv").read_text("utf-8")
    assert said(tmp_path, "recorded") == [{"methods": ["MATLAB"]}]
    assert said(tmp_path, "failures")[0]["budget"] == "an unknown budget on another machine"


def test_a_study_of_recorded_runs_alone_has_a_report_and_sees_a_changed_line(tmp_path):
    entry = record(tmp_path, {"bound": POOR_COST}) | {"exact": True}
    assert list(study(tmp_path, entry).runs["status"]) == ["optimal"]
    record(tmp_path, {"bound": 1})
    assert list(study(tmp_path, entry).runs["status"]) == ["feasible"]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([{}, {}], "line 2: 'n06a' has the seed 0 again"),
        ([{"seconds": -1}], "line 1: seconds"),
        ([{"instance": "n06"}], "Did you mean 'n06a'"),
    ],
)
def test_a_recording_that_cannot_be_read_is_refused(tmp_path, lines, words):
    with pytest.raises(flpcompare.InputError, match=words):
        study(tmp_path, record(tmp_path, *lines))


def test_a_list_of_runs_gets_advice(tmp_path):
    (tmp_path / "runs.json").write_text("[{}]")
    with pytest.raises(flpcompare.InputError, match="each run on one line"):
        study(tmp_path, {"label": "mine", "recorded": "runs.json"})


@pytest.mark.parametrize(
    ("known", "rivals", "reference", "kind"),
    [
        (OPTIMUM, [], OPTIMUM, "best known"),
        (2 * POOR_COST, [], POOR_COST, "best found"),
        (OPTIMUM + 9, ["bnb"], OPTIMUM, "optimum"),
        (OPTIMUM / 2, ["bnb"], OPTIMUM, "optimum"),
    ],
)
def test_a_known_cost_is_the_reference_unless_the_runs_know_better(
    tmp_path, known, rivals, reference, kind
):
    report = study(tmp_path, OWN + "first_fit", *rivals, best_known={"n06a": known})
    first = report.runs.iloc[0]
    assert (first["reference"], first["reference_kind"]) == (pytest.approx(reference), kind)
    assert kind == "best found" or first["gap"] == pytest.approx(POOR_COST / OPTIMUM - 1)
    assert bool(report.alerts) == (known < OPTIMUM)


@pytest.mark.parametrize("wrong", [{"best_known": {"n6a": 1}}, {"arguments": {"rerun": ["sb"]}}])
def test_a_misspelt_name_is_refused(tmp_path, wrong):
    with pytest.raises(flpcompare.InputError, match="the study has no"):
        study(tmp_path, "sa", **wrong)


@pytest.mark.parametrize(
    ("kind", "seconds", "evaluations", "warnings"),
    [
        ("heuristic", 1.14, 110, []),
        ("heuristic", 1.16, 110, ["The heuristic overran its time limit of 1 s."]),
        ("heuristic", 1.14, 111, ["The heuristic overran its 100 evaluations, and made 111."]),
        ("exact", 1.14, 999, []),
        ("exact", 1.16, 999, ["The method overran its time limit of 1 s."]),
    ],
)
def test_a_warning_and_a_report_agree_on_what_an_overrun_is(kind, seconds, evaluations, warnings):
    budget = flpcompare.Budget(time_limit=1, iterations=100)
    run = {"instance": "made up", "method": "mine", "seed": 0, "status": "feasible", "cost": 5}
    spent = {"seconds": {"solve": seconds, "total": seconds}, "work": {"evaluations": evaluations}}
    result = flpcompare.Result(**run, **spent, budget=budget)
    assert overruns(kind, budget, seconds, evaluations) == warnings
    assert at_its_limit(result, is_heuristic=kind == "heuristic").cost == (None if warnings else 5)
