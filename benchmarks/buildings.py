"""Corridors, limited elevators and the planar graph: python -m benchmarks.buildings [PART...]"""

from itertools import product

import numpy as np

import flpcompare
from benchmarks import harness
from benchmarks.harness import annealing_table, outcome, print_table, run_cases, solve_exactly

_DOUBLE_ROW = {"S9": 1179, "S10": 1351, "S11": 3424.5, "P15": 3195}  # after Amaral


def corridor_proofs(jobs: int) -> None:
    """bnb along corridors, beside the MIP, which gets 20 s."""
    names = [f"{name} in free" for name in ("hall13", "hall16", "halls22")]
    cases = [(name, *limit) for name in names for limit in (("bnb", 60), ("mip", 20))]
    results = run_cases(solve_exactly, cases, jobs)
    rows = ([result.instance, result.method, result.cost, outcome(result)] for result in results)
    print_table(["instance", "method", "cost", "proof"], rows)


def corridors(jobs: int) -> None:
    """sa-joint over ten seeds, on the plants with corridors."""
    annealing_table([*product(["hall13 in free", "hall16 in free", "halls22 in free"], [5])], jobs)


def _double_row_gap(name: str, seed: int) -> float:
    """Published costs count only the distance along the corridor."""
    keys = harness.instance(name).to_dict()
    length = sum(room["area"] for room in keys["departments"])
    keys["departments"] = [
        {"name": room["name"], "size": [room["area"], 1]} for room in keys["departments"]
    ]
    keys["floors"] = [{"width": length, "depth": 3, "corridors": [[0, 1, length, 1]]}]
    instance = flpcompare.Instance.from_dict(keys | {"layout": {"family": "free"}})
    across = 2 * sum(flow.amount for flow in instance.flows)
    cost = flpcompare.solve(instance, time_limit=5, seed=seed).cost - across
    return cost / _DOUBLE_ROW[name] - 1


def double_row(jobs: int) -> None:
    """sa-joint for 5 s over five seeds, against the published values."""
    gaps = np.reshape(run_cases(_double_row_gap, product(_DOUBLE_ROW, range(5)), jobs), (-1, 5))
    rows = (
        [name, (row < 1e-4).sum(), f"{row.max():.2%}"]
        for name, row in zip(_DOUBLE_ROW, gaps, strict=True)
    )
    print_table(["instance", "reached", "worst gap"], rows)


def _moves_per_second(name: str, travel: str) -> float:
    plant = flpcompare.load(name)
    plant = plant.model_copy(update={"costs": plant.costs.to_dict() | {"travel": travel}})
    result = flpcompare.solve(plant, "tabu", time_limit=2)
    return result.work["evaluations"] / result.seconds.total


def moves(_: int) -> None:
    """Moves a second in tabu search, which has no other work. Each is a median of three runs."""
    rows = []
    for name in ("halls22", "pumps"):
        rates = run_cases(_moves_per_second, [(name, "straight"), (name, "corridors")] * 3, 1)
        straight, along = np.median(np.reshape(rates, (3, 2)), axis=0)
        rows.append([name, f"{straight:,.0f}", f"{along:,.0f}", f"{along / straight:.2f}"])
    print_table(["instance", "straight", "along corridors", "ratio"], rows)


def lifts(jobs: int) -> None:
    """Proofs and annealing, with elevators that have stops and capacities."""
    cases = [*product(["lifts7"], ["bnb", "mip"])]
    results = run_cases(solve_exactly, cases, jobs)
    rows = ([result.method, result.cost, outcome(result)] for result in results)
    print_table(["method", "cost", "proof"], rows)
    annealing_table([("lifts7", 2)], jobs)


def _graph(departments: int, density: float, seed: int) -> flpcompare.Adjacency:
    instance = flpcompare.generate(departments, density=density, seed=seed)
    return flpcompare.adjacency(instance, time_limit=20)


def adjacency(jobs: int) -> None:
    """How far the exact method proves in 20 s, on three generated instances of each kind."""
    kinds = [(10, 4.5), (12, 3), (15, 3), (20, 2), (30, 2)]
    found = iter(
        run_cases(_graph, [(*kind, seed) for kind in kinds for seed in (100, 101, 102)], jobs)
    )
    rows = []
    for kind in kinds:
        answers = [next(found) for _ in range(3)]
        ends = (
            f"{answer.exact.seconds:.2g} s"
            if answer.status == "optimal"
            else f"{1 - answer.exact.weight / answer.bound:.1%} left"
            for answer in answers
        )
        gaps = (f"{answer.gap:.1%}" for answer in answers)
        rows.append([*kind, ", ".join(ends), ", ".join(gaps)])
    print_table(["departments", "density", "proof", "the heuristic's gap from the bound"], rows)


if __name__ == "__main__":
    harness.main([corridor_proofs, corridors, double_row, moves, lifts, adjacency])
