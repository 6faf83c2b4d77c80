"""Free rectangles: python -m benchmarks.free [PART...] [--jobs N]"""

import math
from itertools import product

import flpcompare
from benchmarks import harness
from benchmarks.harness import (
    LIMIT,
    annealing_table,
    outcome,
    print_table,
    run_cases,
    solve_exactly,
)

_SMALL = ["M6", "M7", "FO7", "O7", "O8", "O9", "vC10Ra", "MB12"]


def _free(*names: str) -> list[str]:
    return [f"{name} in free" for name in names]


def _proofs(cases: list[tuple[str, str, float]], jobs: int) -> None:
    rows = [
        [
            name,
            method,
            *(f"{value or math.nan:.7g}" for value in (result.cost, result.bound)),
            outcome(result),
        ]
        for (name, method, _), result in zip(
            cases, run_cases(solve_exactly, cases, jobs), strict=True
        )
    ]
    print_table(["instance", "method", "cost", "bound", "proof"], rows)


def proofs(jobs: int) -> None:
    """bnb beside Montreuil's model, which gets 20 s."""
    names = _free("M6", "M7", "FO7", "O7", "O8", "O9", "vC10Ra", "free6a", "free6b")
    names += _free("free15", "free18", "free20", "core12", "core15")
    _proofs([(name, *limit) for name in names for limit in (("bnb", LIMIT), ("mip", 20))], jobs)


def long_proofs(jobs: int) -> None:
    """bnb for five minutes."""
    _proofs([*product(_free("MB12"), ["bnb"], [300])], jobs)


def bounds(jobs: int) -> None:
    """bnb for 20 s, on floors that it cannot prove."""
    _proofs([*product([*_free("AB20-ar03", "SC30"), "SC30"], ["bnb"], [20])], jobs)


def _solve_generated(departments: int, elevators: int, seed: int) -> str:
    generated = flpcompare.generate(departments, elevators=elevators, seed=seed, layout="free")
    return outcome(flpcompare.solve(generated, "bnb", time_limit=LIMIT))


def floors(jobs: int) -> None:
    """bnb on generated instances with three floors, with one elevator and with two."""
    cases = [*product([15], [1, 2], [100, 101]), *product([25, 30], [1], [100])]
    outcomes = run_cases(_solve_generated, cases, jobs)
    rows = ([*case, found] for case, found in zip(cases, outcomes, strict=True))
    print_table(["departments", "elevators", "seed", "proof"], rows)


def one_row(jobs: int) -> None:
    """Love and Wong's model."""
    _proofs([*product(["S8", "S9"], ["mip-love-wong"], [60])], jobs)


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
    harness.main([proofs, long_proofs, bounds, floors, one_row, small, plants, large])
