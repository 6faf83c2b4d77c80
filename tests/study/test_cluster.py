"""A real Dask scheduler and its worker processes, all on loopback."""

import json
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import distributed
import psutil
import pytest

import flpcompare
from tests.study.test_failures import GatedStudy, have_ended
from tests.support import OPTIMA, ROOT, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory, request):
    workers = getattr(request, "param", 1)
    home, processes = tmp_path_factory.mktemp("cluster"), []

    def launch(*words):
        folder = home / str(len(processes))  # each has its own, and none has the study's
        folder.mkdir()
        command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(
            subprocess.Popen(
                command, cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)}, **quiet
            )
        )

    try:
        file = home / "scheduler.json"
        launch("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(workers):
            launch("worker", address, "--nthreads", 1, "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield SimpleNamespace(address=address, scheduler=processes[0], workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.usefixtures("blank_figures")
def test_a_study_with_the_mip_gives_the_same_runs_as_at_home(cluster, tmp_path, workshop_file):
    settings = {
        "instances": ["n06a", workshop_file],
        "methods": ["mip", "sa"],
        "runs": 2,
        "iterations": 20_000,
    }
    there = flpcompare.compare(**settings, out=tmp_path / "there", scheduler=cluster.address).runs
    here = flpcompare.compare(**settings, out=tmp_path / "here", jobs=1).runs
    columns = ["instance", "method", "seed", "status", "cost"]
    assert there[columns].equals(here[columns])
    assert there.query("method == 'mip'")["cost"].max() == pytest.approx(OPTIMA["n06a"]["optimum"])


class ClusterStudy(GatedStudy):
    """Dask may start any seed first, so this waits for any that is held at the gate."""

    def wait(self):
        wait_until(lambda: any(seed for seed, _ in self.calls()))

    def solver(self):
        return psutil.Process(next(pid for seed, pid in self.calls() if seed))


@pytest.mark.parametrize("cluster", [2], indirect=True)
def test_the_runs_of_a_killed_worker_go_to_the_other(cluster, tmp_path):
    study = ClusterStudy(tmp_path, "--scheduler", cluster.address)
    solver = study.solver()
    next(worker for worker in cluster.workers if worker.pid == solver.ppid()).kill()
    assert have_ended([solver])
    study.open_gate()
    _, said = study.driver.communicate(timeout=200)
    assert (study.driver.returncode, "has left" in said) == (0, True)
    assert (study.out / "runs.csv").read_text().count("feasible") == 3


def test_ctrl_c_ends_the_runs_on_the_cluster(cluster, tmp_path):
    study = ClusterStudy(tmp_path, "--scheduler", cluster.address)
    solver = study.solver()
    study.driver.send_signal(signal.SIGINT)
    study.driver.communicate(timeout=60)
    assert study.driver.returncode == 130
    assert have_ended([solver])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_scheduler_that_dies_gets_a_plain_message(cluster, tmp_path, how):
    study = ClusterStudy(tmp_path, "--scheduler", cluster.address)
    cluster.scheduler.send_signal(how)
    _, said = study.driver.communicate(timeout=200)
    assert (study.driver.returncode, "Dask scheduler was lost" in said) == (2, True), said
    assert "Traceback" not in said, said
