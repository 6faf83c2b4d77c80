"""What the tests share."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import flpcompare

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
# From a separate exact solver. Nothing but the tests and the benchmarks may read them.
OPTIMA = json.loads((DATA / "optima.json").read_text())
HOSTILE_NAMES = ["<b>", "$x_1$", "50% & up", "a|b", "=SUM(A1)", "../x"]
# The one that is left out takes only a single row, and has its own tests.
METHODS = [name for name in flpcompare.list_methods() if name != "mip-love-wong"]
COMMAND = [sys.executable, "-m", "flpcompare"]


def outside_file(name):
    """Other people's files are not part of the project, so their tests may be skipped."""
    folder = os.environ.get("FLPCOMPARE_TEST_DATA")
    if not folder:
        pytest.skip("FLPCOMPARE_TEST_DATA does not name a folder of third-party files")
    return Path(folder, name)


def workshop(**changes):
    """Four departments whose costs can be worked out by hand. Each floor is 4 by 1 cells."""
    return {
        "format": 1,
        "name": "workshop",
        "departments": [
            {"name": "Saw", "area": 2},
            {"name": "Drill", "area": 1},
            {"name": "Paint", "area": 3},
            {"name": "Pack", "area": 1},
        ],
        "flows": [
            {"from": "Saw", "to": "Drill", "amount": 10},
            {"from": "Drill", "to": "Paint", "amount": 2},
            {"from": "Paint", "to": "Pack", "amount": 5},
        ],
        "building": {"floor_height": 3, "elevators": [[0, 0.5]]},
        "costs": {"horizontal": 1, "vertical": 2},
        "floors": [{"width": 4, "depth": 1}, {"width": 4, "depth": 1}],
    } | changes


def instance_of(data):
    return flpcompare.Instance.from_dict(data)


def run_program(*arguments, **settings):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **settings)


def wait_until(condition, seconds=200):
    """The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.05)
    return value
