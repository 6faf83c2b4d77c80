"""The heuristics: python -m benchmarks.annealing [PART...] [--jobs N]"""

from itertools import product
from statistics import median

import flpcompare
from benchmarks import harness
from benchmarks.harness import QAPLIB, gap, instance, print_table, run_cases

SEEDS = range(20)


def _solve(name: str, method: str, seconds: float, seed: int) -> flpcompare.Result:
    return flpcompare.solve(instance(name), method, time_limit=seconds, seed=seed)


def _sample(cases: list[tuple[str, str, float]], jobs: int) -> list[list[flpcompare.Result]]:
    results = run_cases(_solve, [(*case, seed) for case, seed in product(cases, SEEDS)], jobs)
    return [results[first : first + len(SEEDS)] for first in range(0, len(results), len(SEEDS))]


def _quality(name: str, costs: list[float]) -> list[object]:
    gaps = [gap(cost, name) for cost in costs]
    return [gaps.count(0), f"{median(gaps):.3f}%", f"{max(gaps):.3f}%"]


def published(jobs: int) -> None:
    """sa-joint on published instances (20 seeds), beside scipy's quadratic_assignment (10). 5 s."""
    from benchmarks.annealing_peers import restarted_scipy

    names = ["nug12", "scr12", "nug20", "nug30", "kra30b", "sko42", "sko100a", "S11", "P15", "H20"]
    rows = []
    for name in names:
        (ours,) = _sample([(name, "sa-joint", 5.0)], jobs)
        cases = [(harness.outside_file(name), 5.0, seed) for seed in SEEDS[:10]]
        theirs = (
            _quality(name, run_cases(restarted_scipy, cases, jobs)) if name in QAPLIB else ["–"] * 3
        )
        rows.append([name, *_quality(name, [result.cost for result in ours]), *theirs])
    print_table(
        ["instance", "hits", "median gap", "worst", "scipy hits", "median gap", "worst"], rows
    )


def simanneal(_: int) -> None:
    """Beside the simanneal package on thesis40, 2 s each, taking turns. Medians of 20 seeds."""
    from benchmarks import annealing_peers

    samples = {"simanneal": [], "sa": [], "sa-joint": []}
    for seed in SEEDS:
        samples["simanneal"].append(annealing_peers.simanneal(instance("thesis40"), 2.0, seed))
        for method in ("sa", "sa-joint"):
            result = _solve("thesis40", method, 2.0, seed)
            samples[method].append(
                (result.cost, result.work["evaluated_moves"] / result.seconds.total)
            )
    rates = {name: median(rate for _, rate in runs) for name, runs in samples.items()}
    print_table(
        ["annealer", "evaluated moves a second", "ratio", "hits", "median gap", "worst"],
        (
            [
                name,
                f"{rate:,.0f}",
                f"{rate / rates['simanneal']:.0f}×",
                *_quality("thesis40", [c for c, _ in samples[name]]),
            ]
            for name, rate in rates.items()
        ),
    )


def growth(_: int) -> None:
    """The time of a move against size, in 2 s runs of sa on generated instances."""
    rows = []
    for departments, floors in (
        (25, 3),
        (50, 3),
        (100, 3),
        (100, 10),
        (200, 10),
        (400, 10),
        (1000, 10),
    ):
        generated = flpcompare.generate(departments, floors=floors)
        flat = generated.model_copy(update={"costs": {"vertical": 0}})  # which leaves stage 2 alone
        whole, second = (flpcompare.solve(each, "sa", time_limit=2) for each in (generated, flat))
        times = [f"{1e9 * r.seconds.solve / r.work['moves']:.0f}" for r in (whole, second)]
        rows.append(
            [departments, floors, *times, f"{whole.seconds.total:.2f}", harness.peak_megabytes()]
        )
    print_table(
        ["departments", "floors", "ns a move", "ns in stage 2", "seconds", "peak MB so far"], rows
    )


if __name__ == "__main__":
    harness.main([simanneal, growth, published])
