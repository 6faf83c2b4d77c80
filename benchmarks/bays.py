"""Layouts in bays: python -m benchmarks.bays [PART...] [--jobs N]"""

import json
from itertools import product
from pathlib import Path
from statistics import median

import flpcompare
from benchmarks import harness
from benchmarks.harness import UAFLP, each, gap, instance, outcome, print_table, solve_exactly

SEEDS = range(10)
PROVED = ["O7", "O8", "O9", "vC10Ra", "vC10Rs", "vC10Ea", "MB12", "MB15"]
RECORDS = Path(__file__).parent / "best_layouts"
_MIP_LIMIT = 90


def proofs(_: int) -> None:
    """bnb, one run at a time."""
    plants = ["plant12a in bays", "plant12b in bays", "plant15b in bays"]
    rows = []
    for name in ["bays7a", "bays7b", *PROVED, *plants, "Ba12", "AB20-ar03"]:
        result = solve_exactly(name, "bnb")
        rows.append([name, f"{result.cost:.6f}", f"{result.bound:.6f}", outcome(result)])
    print_table(["instance", "cost", "bound", "proof"], rows)
    print(f"\nPeak memory: {harness.peak_megabytes()} MB")


def beside_mip(_: int) -> None:
    """bnb, as a median of five, beside mip. One run at a time."""
    rows = []
    for name in PROVED[:3]:
        ours = median(solve_exactly(name, "bnb").seconds.total for _ in range(5))
        theirs = solve_exactly(name, "mip", _MIP_LIMIT)
        ratio = f"{'' if theirs.status == 'optimal' else 'over '}{theirs.seconds.total / ours:.0f}×"
        rows.append([name, f"{ours:.2g} s", outcome(theirs), ratio])
    print_table(["instance", "bnb", "mip", "ratio"], rows)


def _anneal(name: str, seconds: float, seed: int) -> flpcompare.Result:
    return flpcompare.solve(instance(name), "sa-joint", time_limit=seconds, seed=seed)


def _annealing(cases: list[tuple[str, float]], jobs: int) -> None:
    results = iter(each(_anneal, [(*case, seed) for case, seed in product(cases, SEEDS)], jobs))
    rows = []
    for name, seconds in cases:
        valid = [result for _, result in zip(SEEDS, results, strict=False) if result.cost]
        assert valid, f"no run has a valid layout of {name}"
        gaps, best = [gap(each.cost, name) for each in valid], min(valid, key=lambda r: r.cost)
        figures = [f"{figure(gaps):.2f}%" for figure in (min, median, max)]
        reached = sum(each < 1e-4 for each in gaps)
        rows.append([name, seconds, len(valid), reached, *figures, f"{best.cost:.2f}"])
        if name in UAFLP and min(gaps) < -1e-3:
            _keep(name, best)
    headers = [
        "instance",
        "seconds",
        "valid",
        "reached",
        "best gap",
        "median",
        "worst",
        "best cost",
    ]
    print_table(headers, rows)


def _keep(name: str, result: flpcompare.Result) -> None:
    """Store a layout that beats the best known value, unless a cheaper one is stored."""
    path = RECORDS / f"{name}.json"
    if not path.exists() or result.cost < json.loads(path.read_text())["cost"]:
        record = {key: result.to_dict()[key] for key in ("instance", "cost", "bays")}
        path.write_text(json.dumps(record) + "\n")


def annealing(jobs: int) -> None:
    """sa-joint over ten seeds, against the optimum or the best known value."""
    cases = [*product(PROVED, [2]), *product(["Ba12", "AB20-ar03"], [10])]
    _annealing(cases, jobs)


def works22(jobs: int) -> None:
    """The same on a plant with three floors, two elevators and a max_aspect of 3."""
    _annealing([*product(["works22 in bays"], [2, 10])], jobs)


def long_annealing(jobs: int) -> None:
    """The same for a minute, on the two largest instances."""
    _annealing([("SC30", 60), ("Du62", 60)], jobs)


if __name__ == "__main__":
    harness.main([proofs, beside_mip, annealing, works22, long_annealing])
