import gc
import json
import logging
import signal
import sys

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from flpcompare.cli import app
from tests.support import workshop

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries' objects last, so looking for garbage among them only takes time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_as_in_a_terminal():
    """A run in the background inherits an ignored Ctrl-C, and would hand that to its children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    sys.path_importer_cache.pop(".", None)  # it keeps the folder of an earlier test
    log = logging.getLogger("flpcompare")
    monkeypatch.setattr(log, "handlers", [])
    monkeypatch.setattr(log, "propagate", True)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def blank_figures(monkeypatch):
    """A report's figures are made but not rendered, which would take seconds."""
    monkeypatch.setattr("flpcompare.reporting.writer.render_figure", lambda *_, **__: b"")


@pytest.fixture
def workshop_file(tmp_path):
    path = tmp_path / "workshop.json"
    path.write_text(json.dumps(workshop()))
    return path
