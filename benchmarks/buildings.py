"""Corridors, limited elevators and the planar graph: python -m benchmarks.buildings [PART...]"""

from itertools import product

import flpcompare
from benchmarks import harness
from benchmarks.harness import annealing_table, outcome, print_table, run_cases, solve_exactly


def corridors(jobs: int) -> None:
    """sa-joint over ten seeds, on the plant with corridors."""
    annealing_table([("halls22 in free", 10)], jobs)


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
    harness.main([corridors, lifts, adjacency])
