"""Which parts are compiled before a run, and how."""

import logging
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

import flpcompare
from flpcompare.methods import warm_up
from flpcompare.methods.registry import find_method
from flpcompare.runtime.jit import cache
from tests.support import wait_until


@pytest.mark.parametrize(
    ("name", "method", "units"),
    [
        ("n06a", "mip", []),
        ("n06a", "sa", ["annealing of orders (curve)", "annealing of floors"]),
        (
            "bays7a",
            "bnb",
            [
                *("annealing of orders (bays)", "search of bays (bays)"),
                *("search of floors", "annealing of floors"),
            ],
        ),
    ],
)
def test_only_the_likely_units_are_compiled_first(monkeypatch, caplog, name, method, units):
    compiled = []
    monkeypatch.setattr(cache, "is_compiled", lambda *_: False)
    monkeypatch.setattr(warm_up, "usable_cores", lambda: 1)
    monkeypatch.setattr(warm_up, "_run_trial", compiled.append)
    with caplog.at_level(logging.INFO, "flpcompare"):
        warm_up.compile_likely_units(find_method(method).units, flpcompare.load(name))
    assert list(map(str, compiled)) == units
    shown = [record.progress[0] for record in caplog.records if hasattr(record, "progress")]
    assert shown == [*range(len(units) + 1)] * bool(units)


def test_the_command_compiles_every_unit(cli):
    assert cli("compile").stdout == "Every method is compiled.\n"
    assert cache.is_compiled("tabu (free)", "methods")
    assert cli("compile").stderr == ""


def test_ctrl_c_while_compiling_is_not_lost_in_code_that_catches_everything(monkeypatch):
    def careless_trial(_):
        with suppress(BaseException):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(cache, "is_compiled", lambda *_: False)
    monkeypatch.setattr(warm_up, "usable_cores", lambda: 1)
    monkeypatch.setattr(warm_up, "_run_trial", careless_trial)
    with pytest.raises(KeyboardInterrupt):
        warm_up.compile_jobs(warm_up.jobs_of(warm_up.units_of("tabu"), "curve"))


@pytest.mark.skipif(warm_up.usable_cores() < 2 or os.name == "nt", reason="needs a second core")
def test_ctrl_c_while_compiling_ends_the_children_too(tmp_path):
    words = [sys.executable, "-m", "flpcompare", "compile"]
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(words, env=settings, stderr=subprocess.PIPE, text=True) as command:
        children = wait_until(psutil.Process(command.pid).children)
        command.send_signal(signal.SIGINT)
        printed = command.communicate(timeout=100)[1]
    # After a Ctrl-C inside `exec`, Python ends itself by the signal, which a shell shows as 130.
    assert command.returncode in (130, -signal.SIGINT), printed
    assert "Traceback" not in printed
    assert not any(child.is_running() for child in children)
