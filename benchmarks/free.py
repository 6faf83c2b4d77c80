"""Free rectangles: python -m benchmarks.free [PART...] [--jobs N]"""

from itertools import product

from benchmarks import harness
from benchmarks.harness import annealing_table, outcome, print_table, run_cases, solve_exactly

_SMALL = ["M6", "M7", "FO7", "O7", "O8", "O9", "vC10Ra", "MB12"]


def _free(*names: str) -> list[str]:
    return [f"{name} in free" for name in names]


def _proofs(cases: list[tuple[str, str, float]], jobs: int) -> None:
    rows = [
        [name, method, f"{result.cost:.7g}", f"{result.bound:.7g}", outcome(result)]
        for (name, method, _), result in zip(
            cases, run_cases(solve_exactly, cases, jobs), strict=True
        )
    ]
    print_table(["instance", "method", "cost", "bound", "proof"], rows)


def proofs(jobs: int) -> None:
    """Montreuil's model, and Love and Wong's."""
    names = _free("M6", "M7", "free6a", "free6b", "FO7")
    rows = product(["S8", "S9"], ["mip-love-wong"], [60])
    _proofs([*product(names, ["mip", "mip-plain"], [120]), *rows], jobs)


def o7(jobs: int) -> None:
    """The same on O7, for ten minutes."""
    _proofs([*product(_free("O7"), ["mip"], [600])], jobs)


def small(jobs: int) -> None:
    """sa-joint over ten seeds, against the optimum or the best public value."""
    annealing_table([*product(_free(*_SMALL, "free6a", "free6b"), [2])], jobs)


def plants(jobs: int) -> None:
    """The same on two plants with three floors."""
    annealing_table([*product(_free("works22", "plant12b"), [10])], jobs)


def large(jobs: int) -> None:
    """The same for longer, on the largest instances."""
    annealing_table([("AB20-ar03 in free", 20), *product(_free("Ba12", "SC30"), [60])], jobs)


if __name__ == "__main__":
    harness.main([proofs, o7, small, plants, large])
