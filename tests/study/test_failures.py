"""A study loses at most the runs in flight, leaves no process behind, and says what happened."""

import errno
import os
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

import flpcompare
from flpcompare.formats import files
from flpcompare.study import runner
from tests.support import COMMAND, ROOT, wait_until

HEURISTICS = "tests.support.heuristics"


class GatedStudy:
    """A driver whose first run ends, and whose second waits until the gate is opened."""

    def __init__(self, folder, *flags):
        self.folder, self.out = folder, folder / "out"
        method = f"{HEURISTICS}:gated"
        self.words = ["compare", "n06a", "--methods", method, "--runs", 3, "--time-limit", 500]
        self.words += ["--option", f"{method}.folder={folder}", "--out", self.out, *flags]
        self.driver = start(self.words)
        self.wait()

    def wait(self):
        wait_until(lambda: self.stored() and len(self.calls()) > 1)

    def calls(self):
        path = self.folder / "calls"
        return (
            [tuple(map(int, line.split())) for line in path.read_text().splitlines()]
            if path.exists()
            else []
        )

    def stored(self):
        return list((self.out / "runs").glob("*.json"))

    def open_gate(self):
        (self.folder / "open").touch()

    def assert_resumes(self, cli):
        self.open_gate()
        assert cli(*self.words).exit_code == 0
        assert (self.out / "runs.csv").read_text().count("feasible") == 3
        assert [seed for seed, _ in self.calls()].count(0) == 1


def start(words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, words)], cwd=ROOT, **pipes)


def have_ended(processes):
    def is_running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return wait_until(lambda: not any(map(is_running, processes)), seconds=30)


@pytest.fixture
def study(tmp_path, blank_figures):
    started = GatedStudy(tmp_path, "--jobs", 1)
    yield started
    started.driver.kill()
    started.driver.communicate()


@pytest.mark.parametrize(("mishap", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_driver_that_is_interrupted_or_killed(study, cli, mishap, status):
    family = psutil.Process(study.driver.pid).children(recursive=True)
    study.driver.send_signal(mishap)
    _, said = study.driver.communicate(timeout=60)
    assert (study.driver.returncode, len(study.stored())) == (status, 1)
    assert ("Interrupted, with 1 runs stored" in said) == (mishap == signal.SIGINT)
    assert "Traceback" not in said
    assert family
    assert have_ended(family)
    study.assert_resumes(cli)


def test_killing_the_driver_ends_highs_too(tmp_path):
    driver = start(["compare", "n40a", "--methods", "mip", "--time-limit", 500, "--out", tmp_path])

    def solving():
        family = psutil.Process(driver.pid).children(recursive=True)
        return family if len(family) == 2 and family[1].cpu_times().user > 4 else None

    try:
        family = wait_until(solving)
    finally:
        driver.kill()
        driver.communicate()
    assert have_ended(family)


def test_neither_a_second_driver_nor_a_killed_worker_ends_a_study(study, cli):
    for words in (study.words, ["report", study.out]):
        second = cli(*words)
        assert (second.exit_code, "another flpcompare is working" in second.stderr) == (2, True)
    os.kill(study.calls()[-1][1], signal.SIGKILL)
    study.open_gate()
    _, said = study.driver.communicate(timeout=200)
    assert study.driver.returncode == 0, said
    assert "seed 1 failed: the solver's process was ended by signal 9" in said
    assert (study.out / "runs.csv").read_text().count("feasible") == 2
    study.assert_resumes(cli)


@pytest.mark.usefixtures("blank_figures")
def test_a_solver_that_crashes_is_an_error_row(tmp_path):
    written = flpcompare.compare("n06a", [f"{HEURISTICS}:crashes"], runs=3, out=tmp_path)
    assert written.runs["status"].tolist() == ["feasible", "error", "feasible"]
    assert "1 run of tests.support.heuristics:crashes ended in an error" in written.alerts[0]
    assert "signal 9" in written.alerts[0]


def test_a_solver_that_overruns_is_ended(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "OVERRUN_SECONDS", 0.1)
    before = set(psutil.Process().children())
    written = flpcompare.compare(
        "n06a", [f"{HEURISTICS}:hangs"], runs=1, time_limit=0.1, out=tmp_path
    )
    assert "overran its time limit" in written.runs["message"][0]
    assert written.runs["seconds"][0] > written.runs["time_limit"][0]
    assert set(psutil.Process().children()) <= before


@pytest.mark.usefixtures("blank_figures")
def test_a_truncated_run_file_is_reported_and_run_again(tmp_path, caplog):
    settings = {"methods": [f"{HEURISTICS}:first_fit"], "runs": 2, "out": tmp_path}
    flpcompare.compare("n06a", **settings)
    victim = next((tmp_path / "runs").iterdir())
    victim.write_bytes(victim.read_bytes()[:100])
    assert "missing 1 run" in flpcompare.report(tmp_path).alerts[0]
    assert f"{victim} is damaged" in caplog.text
    assert len(flpcompare.compare("n06a", **settings).runs) == 2


@pytest.mark.usefixtures("blank_figures")
def test_a_full_disk_leaves_whole_files_only(tmp_path, monkeypatch):
    settings = {"methods": [f"{HEURISTICS}:first_fit"], "runs": 4, "out": tmp_path}
    write_bytes = files.Path.write_bytes

    def filling(path, content):
        if path.parent.name == "runs" and len(list(path.parent.iterdir())) == 2:
            write_bytes(path, content[:50])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(files.Path, "write_bytes", filling)
        with pytest.raises(flpcompare.InputError, match="No space left on device"):
            flpcompare.compare("n06a", **settings)
    assert [path.suffix for path in (tmp_path / "runs").iterdir()] == [".json", ".json"]
    assert len(flpcompare.compare("n06a", **settings).runs) == 4
