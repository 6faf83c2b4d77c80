"""This checkout beside another: python -m benchmarks.other_checkout FOLDER [PART...]

Each version has its own process. Where speeds are compared, the two take turns. Where both get the
same time, they run at once, on a core each. Either way they meet the same noise.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks import harness
from benchmarks.harness import BENCHMARK_SET, LIMIT, OPTIMA, print_table

_SECONDS_FOR_EACH, _FEWEST_TURNS = 0.6, 3
_ANNEALED_PLANTS = range(100, 108)  # annealing varies more from plant to plant
_SERVER = """
import json, sys, flpcompare
for line in sys.stdin:
    instance, method, settings = json.loads(line)
    if not isinstance(instance, str):
        instance = flpcompare.generate(instance[0], plant=True, elevators=2, seed=instance[1])
    result = flpcompare.solve(instance, method, **settings)
    print(json.dumps([result.status, result.seconds.total, result.cost]), flush=True)
"""

Subject = str | tuple[int, int]  # a bundled instance, or the departments and the seed of a plant


class Answer(NamedTuple):
    status: str
    seconds: float
    cost: float


class Checkout:
    """One version of the package, in a process of its own."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.server = subprocess.Popen(
            [sys.executable, "-c", _SERVER], cwd=folder, env=self.environment, text=True, **pipes
        )

    def ask(self, subject: Subject, method: str, **settings: Any) -> None:
        print(json.dumps([subject, method, settings]), file=self.server.stdin, flush=True)

    def answer(self) -> Answer:
        return Answer(*json.loads(self.server.stdout.readline()))

    def solve(self, subject: Subject, method: str, **settings: Any) -> Answer:
        self.ask(subject, method, **settings)
        return self.answer()

    def first_proof(self, cache: str) -> float:
        """The seconds of a whole command, with this folder for the compiled code."""
        command = [sys.executable, "-m", "flpcompare", "solve", "thesis40", "--method", "bnb"]
        settings, began = self.environment | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
        said = subprocess.run(command, cwd=self.folder, env=settings, capture_output=True).stdout
        assert b"optimal" in said
        return time.perf_counter() - began


@contextmanager
def _checkouts(other: Path) -> Iterator[tuple[Checkout, Checkout]]:
    ours, theirs = Checkout(Path(__file__).parents[1]), Checkout(other)
    with ours.server, theirs.server:
        yield ours, theirs


def _at_once(both: tuple[Checkout, ...], *request: Any, **settings: Any) -> list[Answer]:
    for each in both:
        each.ask(*request, **settings)
    return [each.answer() for each in both]


def _ratio_cells(turns: list[tuple[float, float]]) -> list[object]:
    times = [f"{median(each):.3g}" for each in zip(*turns, strict=True)]
    return [len(turns), *times, f"{median(own / other for own, other in turns):.2f}"]


_RATIO_HEADERS = ["turns", "seconds here", "seconds there", "median ratio"]


def start(other: Path, _: int) -> None:
    """The command `solve thesis40 --method bnb`, with an empty cache and with a full one."""
    empty, full = [], []
    with _checkouts(other) as both:
        for _ in range(2):
            with TemporaryDirectory() as cache:
                empty.append(tuple(each.first_proof(cache) for each in both))
                full += [tuple(each.first_proof(cache) for each in both) for _ in range(5)]
    rows = [["empty", *_ratio_cells(empty)], ["full", *_ratio_cells(full)]]
    print_table(["cache", *_RATIO_HEADERS], rows)


def searches(other: Path, _: int) -> None:
    """The proofs of bnb, and a million moves of sa-joint."""
    on_curves = [*BENCHMARK_SET, "thesis40", "thesis40-trips", "thesis40-six", "plant20b"]
    cases = [("bnb", name, "curve") for name in on_curves]
    cases += [("bnb", name, "bays") for name in ("bays7b", "n10a", "plant12a")]
    cases += [("sa-joint", n, f) for n in ("thesis40", "works22") for f in ("curve", "bays")]

    def row(method: str, name: str, family: str) -> list[object]:
        turns, moves = list[tuple[float, float]](), None if method == "bnb" else 1_000_000
        while len(turns) < _FEWEST_TURNS or sum(own for own, _ in turns) < _SECONDS_FOR_EACH:
            answers = [each.solve(name, method, iterations=moves, layout=family) for each in both]
            assert moves or {each.status for each in answers} == {"optimal"}
            turns.append((answers[0].seconds, answers[1].seconds))
        return [f"{method} {name} {family}", *_ratio_cells(turns)]

    with _checkouts(other) as both:
        print_table(["method, instance and family", *_RATIO_HEADERS], (row(*e) for e in cases))


def _annealed(both: tuple[Checkout, ...], subject: Subject, seconds: float) -> list[list[float]]:
    """Each version's costs, over ten seeds."""
    runs = [_at_once(both, subject, "sa-joint", time_limit=seconds, seed=s) for s in harness.SEEDS]
    return [[each.cost for each in own] for own in zip(*runs, strict=True)]


def _gap_cells(costs: list[list[float]], reference: float) -> list[str]:
    above = [[max(cost / reference - 1, 0) for cost in own] for own in costs]
    return [f"{figure(own):.2%}" for figure in (median, mean) for own in above]


_GAP_HEADERS = ["median here", "median there", "mean here", "mean there"]


def annealing(other: Path, _: int) -> None:
    """sa-joint for 1 s on plants of 40 departments, above the best of sa-joint and ga in 60 s."""

    def row(seed: int) -> list[object]:
        costs = _annealed(both, (40, seed), 1)
        for each, method in zip(both, ("sa-joint", "ga"), strict=True):
            each.ask((40, seed), method, time_limit=LIMIT, seed=len(harness.SEEDS))
        best = min(*(each.answer().cost for each in both), *costs[0], *costs[1])
        for own, so_far in zip(costs, ratios, strict=True):
            so_far += [cost / best for cost in own]
        return [seed, f"{best:.1f}", *_gap_cells(costs, best)]

    ratios: list[list[float]] = [[], []]
    with _checkouts(other) as both:
        rows = [row(seed) for seed in _ANNEALED_PLANTS]
    print_table(["seed", "best cost", *_GAP_HEADERS], [*rows, ["all", "", *_gap_cells(ratios, 1)]])


def bundled(other: Path, _: int) -> None:
    """sa-joint for half a second on the bundled plants, above the optimum."""
    names = [name for name in OPTIMA if name.startswith(("thesis", "plant", "works"))]
    with _checkouts(other) as both:
        rows = ([n, *_gap_cells(_annealed(both, n, 0.5), OPTIMA[n]["optimum"])] for n in names)
        print_table(["instance", *_GAP_HEADERS], rows)


if __name__ == "__main__":
    parts = [start, searches, annealing, bundled]
    harness.main(parts, Path(sys.argv.pop(1)).resolve())
