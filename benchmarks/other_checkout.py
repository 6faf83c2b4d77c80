"""bnb and annealing beside those of another checkout: python -m benchmarks.other_checkout FOLDER

Each version has its own process, and the two take turns, so that both meet the same noise.
"""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.harness import BENCHMARK_SET, print_table

_SECONDS_FOR_EACH, _FEWEST_TURNS = 0.6, 3
_CASES = [
    f"bnb {name} curve"
    for name in [*BENCHMARK_SET, "thesis40", "thesis40-trips", "thesis40-six", "plant20b"]
]
_CASES += [f"bnb {name} bays" for name in ("bays7b", "n10a", "plant12a")]
_CASES += [f"sa-joint {name} {f}" for name in ("thesis40", "works22") for f in ("curve", "bays")]
_SERVER = """
import sys, flpcompare
for line in sys.stdin:
    method, name, family = line.split()
    moves = None if method == "bnb" else 1_000_000
    result = flpcompare.solve(name, method, iterations=moves, layout=family)
    assert moves or result.status == "optimal"
    print(result.seconds.total, flush=True)
"""


def _start(checkout: Path) -> subprocess.Popen[str]:
    settings = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, "-c", _SERVER], cwd=checkout, env=settings, text=True, **pipes
    )


def _seconds(server: subprocess.Popen[str], name: str) -> float:
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def _row(name: str, ours: subprocess.Popen[str], theirs: subprocess.Popen[str]) -> list[object]:
    turns: list[tuple[float, float]] = []
    while len(turns) < _FEWEST_TURNS or sum(own for own, _ in turns) < _SECONDS_FOR_EACH:
        turns.append((_seconds(ours, name), _seconds(theirs, name)))
    times = [f"{median(each):.3g}" for each in zip(*turns, strict=True)]
    return [name, len(turns), *times, f"{median(own / other for own, other in turns):.2f}"]


if __name__ == "__main__":
    with _start(Path(__file__).parents[1]) as ours, _start(Path(sys.argv[1]).resolve()) as theirs:
        print_table(
            [
                "method, instance and family",
                "turns",
                "seconds here",
                "seconds there",
                "median ratio",
            ],
            (_row(name, ours, theirs) for name in _CASES),
        )
