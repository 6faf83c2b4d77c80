"""Windows, macOS and notebooks. docs/limits.md says what is simulated here, and what is real."""

import errno
import json
import os
import queue
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import nbformat
import psutil
import pytest
from nbclient import NotebookClient
from packaging.requirements import Requirement

import flpcompare
from flpcompare.runtime import processes
from flpcompare.runtime.processes import Worker
from tests.support import ROOT, heuristics, run_program, wait_until, workshop

NOTEBOOK = [
    f"import flpcompare\nplant = flpcompare.Instance.from_dict({workshop(name='<i>$a$</i>')})",
    "best = flpcompare.solve(plant, iterations=2000)\nbest",
    "flpcompare.plot_layout(plant, best, flows=2)",
    "flpcompare.evaluate(plant, best)",
    "flpcompare.validate(plant, runs=2, iterations=2000)",
    "flpcompare.compare(plant, ['sa'], runs=1, iterations=2000)",
]


def test_a_real_kernel_shows_the_picture_and_tables(tmp_path):
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in NOTEBOOK])
    NotebookClient(book, timeout=280, resources={"metadata": {"path": tmp_path}}).execute()
    _, result, plot, *tables = (
        [output.get("data", {}) for output in cell.outputs] for cell in book.cells
    )
    assert sum("image/png" in output for output in plot) == 1
    for outputs in (result, *tables):
        html = outputs[-1]["text/html"]
        assert ("<table>" in html, "&lt;i&gt;$a$" in html, "<i>" in html) == (True, True, False)


def test_outside_a_notebook_a_plot_leaves_no_figure_open():
    import matplotlib.pyplot as plt

    flpcompare.plot_layout("n06a", flpcompare.solve("n06a", iterations=10))
    assert plt.get_fignums() == []


AS_ON_WINDOWS = """
import subprocess

class Popen(subprocess.Popen):
    def __init__(self, *arguments, start_new_session=False, **settings):
        super().__init__(*arguments, **settings)

subprocess.Popen = Popen
from flpcompare.cli import main
main()
"""


def test_ctrl_c_that_reaches_highs_too_keeps_the_best_layout():
    """On Windows the console sends it to every process."""
    words = ["solve", "n30a", "--method", "mip-warm", "--time-limit", "500", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = subprocess.Popen(
        [sys.executable, "-c", AS_ON_WINDOWS, *words], start_new_session=True, **pipes
    )
    try:
        children = psutil.Process(command.pid).children
        wait_until(lambda: any(child.cpu_times().user > 4 for child in children()))
        os.killpg(command.pid, signal.SIGINT)
        printed, said = command.communicate(timeout=60)
    finally:
        command.kill()
    result = json.loads(printed)
    assert (command.returncode, result["status"], result["interrupted"]) == (130, "feasible", True)
    assert "Traceback" not in said


@pytest.mark.usefixtures("blank_figures")
def test_a_study_never_waits_without_a_time_limit(tmp_path, monkeypatch):
    """On Windows, Ctrl-C cannot interrupt such a wait."""
    timeouts = []

    class WatchedQueue(queue.SimpleQueue):
        def get(self, block=True, timeout=None):
            timeouts.append(timeout)
            return super().get(block, timeout)

    monkeypatch.setattr(processes, "queue", Mock(SimpleQueue=WatchedQueue, Empty=queue.Empty))
    method = f"{heuristics.__name__}:first_fit"
    assert len(flpcompare.compare("n06a", [method], runs=2, out=tmp_path).runs) == 2
    assert timeouts
    assert None not in timeouts


def limit_timers_as_on_windows(send):
    import faulthandler

    def start_timer(seconds, **_):
        if seconds > 2**31 / 1000:
            raise OverflowError("timeout value is too large")

    faulthandler.dump_traceback_later = start_timer


def echo(send, value):
    return value


def test_the_longest_time_limit_does_not_overflow_a_timer():
    worker = Worker()
    worker.call(limit_timers_as_on_windows)
    assert worker.call(echo, 7, seconds=1.25e8) == 7
    worker.close()


def test_a_file_that_is_open_in_excel_gets_the_right_advice(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(flpcompare.InputError, match="open in another program, such as Excel"):
        flpcompare.save(flpcompare.load("n06a"), tmp_path / "a.toml")
    assert list(tmp_path.iterdir()) == []


def test_an_input_under_another_name_is_not_overwritten(cli, tmp_path, workshop_file):
    """A hard link stands in for a file system that ignores letter case."""
    cli("solve", workshop_file, "--iterations", 9, "--grid", "plan.xlsx")
    cli("solve", workshop_file, "--iterations", 9, "--grid", "plan.csv")
    (tmp_path / "Plan.xlsx").hardlink_to("plan.xlsx")
    for words in (
        ["plan.xlsx", "--grid", "Plan.xlsx"],
        ["plan-floor1.csv", "plan-floor2.csv", "--grid", "plan.csv"],
    ):
        answer = cli("evaluate", workshop_file, *words)
        assert (answer.exit_code, "it is an input" in answer.stderr) == (2, True)


@pytest.mark.parametrize(
    ("system", "machine", "numba"),
    [
        ("darwin", "x86_64", "==0.62.1"),
        ("darwin", "arm64", "==0.68.1"),
        ("win32", "AMD64", "==0.68.1"),
    ],
)
def test_each_machine_has_one_pinned_numba_that_exists_for_it(system, machine, numba):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if line.startswith("numba")]
    where = {"sys_platform": system, "platform_machine": machine}
    assert [str(pin.specifier) for pin in pins if pin.marker.evaluate(where)] == [numba]


def test_names_that_are_not_ascii_work_where_the_system_knows_only_ascii(tmp_path):
    (tmp_path / "flüsse.csv").write_text("Von,Nach,Menge,Größe\nSäge,Bohrer,5,1\n", "utf-8")
    (tmp_path / "étude.toml").write_text(
        'instances = ["werk-ä.toml"]\nmethods = ["descent"]', "utf-8"
    )
    settings = {"cwd": tmp_path, "env": os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0"}}
    for command in (
        "import --flows flüsse.csv --from-column Von --to-column Nach --amount-column Größe "
        "--default-area 4 --floors 1 -o werk-ä.toml",
        "compare --study étude.toml --runs 1 --iterations 9 --jobs 1",
    ):
        done = run_program(*command.split(), **settings)
        assert done.returncode == 0, done.stderr
    assert flpcompare.load(tmp_path / "werk-ä.toml").name == "werk-ä"
    assert "flüsse.csv" in (tmp_path / "werk-ä.toml").read_text("utf-8")
    table = (tmp_path / "results/étude/runs.csv").read_bytes()
    assert table.startswith(b"\xef\xbb\xbfinstance")  # so that Excel reads it as UTF-8
    assert "werk-ä".encode() in table
