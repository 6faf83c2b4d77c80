"""The heuristics: python -m benchmarks.annealing [PART...] [--jobs N]"""

import math
from itertools import product
from statistics import mean, median, stdev

import flpcompare
from benchmarks import harness
from benchmarks.harness import BENCHMARK_SET, OPTIMA, QAPLIB, each, gap, instance, print_table

SEEDS = range(20)


def _solve(name: str, method: str, seconds: float, seed: int) -> flpcompare.Result:
    return flpcompare.solve(instance(name), method, time_limit=seconds, seed=seed)


def _sample(cases: list[tuple[str, str, float]], jobs: int) -> list[list[flpcompare.Result]]:
    results = each(_solve, [(*case, seed) for case, seed in product(cases, SEEDS)], jobs)
    return [results[first : first + len(SEEDS)] for first in range(0, len(results), len(SEEDS))]


def _quality(name: str, costs: list[float]) -> list[object]:
    gaps = [gap(cost, name) for cost in costs]
    return [gaps.count(0), f"{median(gaps):.3f}%", f"{max(gaps):.3f}%"]


def benchmark_set(jobs: int) -> None:
    """sa and sa-joint against the optimum. Counts are of 20 seeds."""
    cases = list(product([*BENCHMARK_SET, "thesis40", "thesis40-trips"], ["sa", "sa-joint"], [2.0]))
    cases += [("thesis40", "sa-joint", seconds) for seconds in (1.0, 5.0)]
    rows = []
    for case, results in zip(cases, _sample(cases, jobs), strict=True):
        least = OPTIMA[case[0]]["least_vertical"]
        at_least = sum(math.isclose(result.vertical_cost, least) for result in results)
        rows.append([*case, at_least, *_quality(case[0], [result.cost for result in results])])
    print_table(
        ["instance", "method", "seconds", "least vertical", "optimum", "median gap", "worst"], rows
    )


def published(jobs: int) -> None:
    """sa-joint on published instances (20 seeds), beside scipy's quadratic_assignment (10). 5 s."""
    from benchmarks.annealing_peers import restarted_scipy

    names = ["nug12", "scr12", "nug20", "nug30", "kra30b", "sko42", "sko100a", "S11", "P15", "H20"]
    rows = []
    for name in names:
        (ours,) = _sample([(name, "sa-joint", 5.0)], jobs)
        cases = [(harness.outside_file(name), 5.0, seed) for seed in SEEDS[:10]]
        theirs = _quality(name, each(restarted_scipy, cases, jobs)) if name in QAPLIB else ["–"] * 3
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


def thesis(_: int) -> None:
    """sa-thesis on thesis40 over 78 seeds. The thesis's mean vertical cost is 8865.6."""
    results = [_solve("thesis40", "sa-thesis", 10.0, seed) for seed in range(78)]
    vertical, total = [r.vertical_cost for r in results], [r.cost for r in results]
    figures = [f"{each:.1f}" for each in (mean(vertical), stdev(vertical), mean(total))]
    print_table(["mean vertical", "deviation", "mean total"], [figures])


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
    harness.main([simanneal, thesis, growth, benchmark_set, published])
