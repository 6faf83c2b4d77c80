"""Runs on several threads: they can be repeated, they keep their limits, and they are recorded."""

import json
import signal
import threading
import time

import pytest

import flpcompare
from flpcompare.bnb import solver
from flpcompare.bnb.assignment.completion import Completion
from flpcompare.runtime.clock import off_the_clock, thread_clock
from flpcompare.runtime.options import Budget
from flpcompare.runtime.threads import at_once
from flpcompare.search.run import Run
from flpcompare.study import runner
from tests.support import OPTIMA

HEURISTICS = "sa", "sa-joint", "sa-thesis", "descent", "tabu", "ga", "aco", "pso"


def outcome(result):
    return result.cost, result.bound, result.layout, result.work


@pytest.mark.parametrize(
    ("method", "family"),
    [*((method, "curve") for method in HEURISTICS), ("sa-joint", "bays"), ("sa-joint", "free")],
)
def test_a_heuristic_shares_its_iterations_and_repeats_its_run(method, family):
    first, second = (
        flpcompare.solve("plant12a", method, iterations=9_001, threads=3, layout=family)
        for _ in range(2)
    )
    assert outcome(first) == outcome(second)
    assert 0 < first.work["evaluations"] <= 9_001 * 1.1
    assert (first.threads, first.budget.threads, first.trace[-1].cost) == (3, 3, first.cost)
    assert first.cost == pytest.approx(flpcompare.evaluate("plant12a", first).cost)


def test_the_threads_of_a_heuristic_search_differently_and_the_best_one_counts(monkeypatch):
    costs, adopt = [], Run.adopt

    def watching(run, best, branches):
        costs.extend(branch.cost for branch in branches)
        adopt(run, best, branches)

    monkeypatch.setattr(Run, "adopt", watching)
    result = flpcompare.solve("thesis40", iterations=20_000, threads=4)
    assert (len(set(costs)), result.cost) == (4, min(costs))


def test_there_are_no_more_threads_than_iterations():
    assert flpcompare.solve("n10a", iterations=1, threads=8).work["evaluations"] == 1


@pytest.mark.parametrize("search", ["tree", "partition", "stars"])
def test_bnb_repeats_its_run_and_keeps_its_node_limit(search):
    settings = {"iterations": 30_001, "threads": 3, "options": {"search": search}}
    first, second = (flpcompare.solve("plant20b", "bnb", **settings) for _ in range(2))
    assert outcome(first) == outcome(second)
    assert (first.status, first.work["nodes"]) == ("feasible", pytest.approx(30_001, rel=0.05))


def test_the_annealing_within_bnb_does_not_depend_on_the_speed_of_the_machine(monkeypatch):
    settings = {"iterations": 1_000, "time_limit": 100, "threads": 2}
    usual = flpcompare.solve("plant20b", "bnb", **settings)
    monkeypatch.setattr(Run, "remaining", lambda _: 0.01)
    assert outcome(flpcompare.solve("plant20b", "bnb", **settings)) == outcome(usual)


def test_highs_takes_another_number_of_threads_in_each_run():
    for threads in (2, 1):
        result = flpcompare.solve("n06a", "mip", threads=threads)
        assert (result.status, result.details["threads"]) == ("optimal", threads)
        assert result.cost == pytest.approx(OPTIMA["n06a"]["optimum"])


@pytest.mark.parametrize("method", ["bnb", "sa-joint"])
def test_a_time_limit_ends_every_thread(method):
    plant, before = flpcompare.generate(40, plant=True, elevators=2), threading.active_count()
    result = flpcompare.solve(plant, method, time_limit=0.3, threads=2)
    assert (result.status, threading.active_count()) == ("feasible", before)


@pytest.mark.parametrize(("method", "owner"), [("bnb", Completion), ("sa-joint", Run)])
def test_ctrl_c_ends_every_thread(method, owner, monkeypatch):
    name = "offer" if owner is Run else "solve_all"
    original, once = getattr(owner, name), [signal.SIGINT]

    def interrupting(*arguments, **keywords):
        if once and threading.current_thread() is not threading.main_thread():
            signal.raise_signal(once.pop())
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, interrupting)
    result = flpcompare.solve("works22", method, time_limit=200, threads=2)
    assert (result.status, result.interrupted) == ("feasible", True)


def test_a_failure_in_one_thread_stops_the_others():
    stop = threading.Event()
    with pytest.raises(ZeroDivisionError):
        at_once([lambda: stop.wait(200), lambda: 1 / 0], stop.set)
    assert stop.is_set()


def test_while_one_thread_compiles_the_other_gets_no_free_time():
    compiling, events = threading.Event(), []

    def compile_a_kernel():
        with off_the_clock():
            compiling.set()
            time.sleep(0.05)
            events.append("compiled")

    def search():
        compiling.wait()
        thread_clock().now()
        events.append("searched")

    at_once([search, compile_a_kernel], compiling.set)
    assert events == ["compiled", "searched"]


def test_threads_that_would_pass_the_memory_limit_are_left_out(monkeypatch):
    run = Run(flpcompare.load("n10a"), Budget(), 0)
    monkeypatch.setattr(solver, "MEMORY_LIMIT", solver.memory_needed(run, 3))
    result = flpcompare.solve("n10a", "bnb", threads=8)
    assert result.status == "optimal"
    assert result.warnings[0].startswith("the search used only 3 of 8 threads")


@pytest.mark.parametrize("threads", [0, 65, 1.5])
def test_a_wrong_number_of_threads_is_refused(threads):
    with pytest.raises(flpcompare.InputError, match="threads"):
        flpcompare.solve("n06a", threads=threads)


def test_the_commands_record_the_threads(cli):
    limits = "--iterations", 500, "--threads", 2
    assert " on 2 threads" in cli("solve", "n06a", *limits).stdout
    assert (
        json.loads(cli("validate", "n06a", "--runs", 2, "--json", *limits).stdout)["threads"] == 2
    )


@pytest.mark.usefixtures("blank_figures")
def test_a_study_starts_no_more_threads_than_it_has_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "usable_cores", lambda: 3)
    study = {"methods": ["sa"], "runs": 1, "iterations": 500, "out": tmp_path}
    with pytest.raises(flpcompare.InputError, match="2 runs at once with 2 threads each need 4"):
        flpcompare.compare("n06a", threads=2, jobs=2, **study)
    with pytest.raises(flpcompare.InputError, match=r"there are 3 cores.*Use fewer threads"):
        flpcompare.compare("n06a", threads=4, **study)
    report = flpcompare.compare("n06a", threads=2, **study)
    assert list(report.runs["threads"]) == [2]
    assert "500 evaluations on 2 threads" in (tmp_path / "report.md").read_text()
    assert '"runs_at_once":1' in next(tmp_path.glob("runs/*")).read_text().replace(" ", "")
