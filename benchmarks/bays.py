"""Layouts in bays: python -m benchmarks.bays [PART...] [--jobs N]"""

from itertools import product
from statistics import median

from benchmarks import harness
from benchmarks.harness import annealing_table, outcome, print_table, solve_exactly

PROVED = ["O7", "O8", "O9", "vC10Ra", "vC10Rs", "vC10Ea", "MB12", "MB15"]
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


def annealing(jobs: int) -> None:
    """sa-joint over ten seeds, against the optimum or the best known value."""
    cases = [*product(PROVED, [2]), *product(["Ba12", "AB20-ar03"], [10])]
    annealing_table(cases, jobs)


def works22(jobs: int) -> None:
    """The same on a plant with three floors, two elevators and a max_aspect of 3."""
    annealing_table([*product(["works22 in bays"], [2, 10])], jobs)


def long_annealing(jobs: int) -> None:
    """The same for a minute, on the two largest instances."""
    annealing_table([("SC30", 60), ("Du62", 60)], jobs)


if __name__ == "__main__":
    harness.main([proofs, beside_mip, annealing, works22, long_annealing])
