"""The heuristics against each other: python -m benchmarks.contest [PART...] [--jobs N]"""

import tempfile
import time
from collections.abc import Callable
from itertools import product
from statistics import mean, median

import numpy as np

import flpcompare
from benchmarks import harness
from benchmarks.harness import OPTIMA, gap, instance, print_table, run_cases

SEEDS = range(3)
PLANTS = [name for name in OPTIMA if name.startswith(("plant", "works", "dense", "bays"))]
PLANTS += ["thesis40-two", "thesis40-six"]
_PLAIN = {"local_search": False}
_RIVALS = {
    "sa-joint": ("sa-joint", {}),
    **{name: (name, {}) for name in ("tabu", "ga", "aco", "pso")},
    **{f"{name} alone": (name, _PLAIN) for name in ("ga", "aco", "pso")},
    "pymoo": ("examples.pymoo_search:search", {}),
}


def scorer(_: int) -> None:
    """Each scorer in batches of 1,000 valid layouts, beside evaluate. They take five turns."""
    headers = ["instance", "layouts a second", "calls of evaluate a second", "ratio"]
    print_table(headers, map(_scorer_row, ["n20a", "free6a", "free20", "pumps"]))


def _scorer_row(name: str) -> list[str]:
    own = flpcompare.scorer(plant := instance(name))
    if isinstance(own, flpcompare.BoxScorer):
        results = (flpcompare.solve(plant, iterations=50_000, seed=seed) for seed in range(10))
        placed = [result.rectangles for result in results if result.rectangles]
        rows = [[list(its[room].to_dict().values()) for room in own.names] for its in placed]
    else:
        rows = np.random.default_rng(0).random((1_000, own.length)).argsort(axis=1)
        rows = [row for row in rows if own.layout(row)]
    rows = np.resize(rows, (1_000, *np.shape(rows)[1:]))
    layouts = [own.layout(row) for row in rows[:200]]

    def rate(count: int, work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return count / (time.perf_counter() - began)

    turns = [
        (
            rate(100 * len(rows), lambda: [own.costs(rows) for _ in range(100)]),
            rate(len(layouts), lambda: [flpcompare.evaluate(plant, each) for each in layouts]),
        )
        for _ in range(5)
    ]
    fast, slow = map(median, zip(*turns, strict=True))
    return [name, f"{fast:,.0f}", f"{slow:,.0f}", f"{fast / slow:,.0f}×"]


def _gap(name: str, label: str, seconds: float, seed: int) -> float:
    method, options = _RIVALS[label]
    result = flpcompare.solve(
        instance(name), method, time_limit=seconds, seed=seed, options=options
    )
    return gap(result.cost or np.inf, name)


def plants(jobs: int) -> None:
    """Median gaps of three seeds at 2 s. A method that is "alone" has no local search."""
    cases = list(product(PLANTS, _RIVALS, [2], SEEDS))
    gaps = np.reshape(run_cases(_gap, cases, jobs), (len(PLANTS), len(_RIVALS), len(SEEDS)))
    medians = np.median(gaps, axis=2)
    rows = dict(zip(PLANTS, medians, strict=True))
    rows |= {"median of all runs": np.median(gaps, axis=(0, 2)), "mean": gaps.mean(axis=(0, 2))}
    print_table(["", *_RIVALS], ([name, *map("{:.2f}%".format, own)] for name, own in rows.items()))


def many_elevators(jobs: int) -> None:
    """sa-joint over twenty seeds. kra30b has two floors, and an elevator in every cell."""
    rows = []
    for name, seconds in (("thesis40-six", 1), ("kra30b", 2)):
        gaps = run_cases(_gap, product([name], ["sa-joint"], [seconds], range(20)), jobs)
        figures = (f"{figure(gaps):.3f}%" for figure in (median, mean, max))
        rows.append([name, seconds, gaps.count(0), *figures])
    print_table(["instance", "seconds", "hits", "median gap", "mean", "worst"], rows)


def parameters(jobs: int) -> None:
    """Studies of real runs. An anneal that ends hot is worse, and `restarts` is never reached."""
    plants = [flpcompare.generate(20, plant=True, seed=seed) for seed in range(300, 310)]
    unreached = {"restarts": [10**6, 10**7, 10**8]}
    for factors in (
        {"start_acceptance": [0.7], "end_acceptance": [0.004, 0.6]} | unreached,
        unreached,
    ):
        with tempfile.TemporaryDirectory() as folder:
            settings = {"runs": 3, "time_limit": 0.05, "out": folder, "jobs": jobs}
            report = flpcompare.compare(plants, ["sa"], factors={"sa": factors}, **settings)
        print(*(each for each in report.findings if "settings of" in each or "For sa" in each))


if __name__ == "__main__":
    harness.main([scorer, plants, many_elevators, parameters])
