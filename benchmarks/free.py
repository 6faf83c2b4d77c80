"""Free rectangles: python -m benchmarks.free [PART...] [--jobs N]"""

import math
from itertools import product
from statistics import mean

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


def _solve_and_measure(name: str, method: str, limit: float) -> tuple[flpcompare.Result, int]:
    return solve_exactly(name, method, limit), harness.peak_megabytes()


def _proofs(cases: list[tuple[str, str, float]], jobs: int) -> None:
    results, megabytes = zip(*run_cases(_solve_and_measure, cases, jobs), strict=True)
    rows = [
        [
            name,
            method,
            *(f"{x or math.nan:.7g}" for x in (result.cost, result.bound)),
            outcome(result),
        ]
        for (name, method, _), result in zip(cases, results, strict=True)
    ]
    print_table(["instance", "method", "cost", "bound", "proof"], rows)
    print(f"The process took at most {max(megabytes)} MB.")
    for (name, method, _), result in zip(cases, results, strict=True):
        if name in _free(*_SMALL) and (method, result.status) == ("bnb", "optimal"):
            harness.keep(name, result)


def proofs(jobs: int) -> None:
    """bnb beside Montreuil's model, which gets 20 s."""
    names = _free("M6", "M7", "FO7", "O7", "O8", "O9", "vC10Ra", "free6a", "free6b")
    names += _free("free15", "free18", "free20", "core12", "core15")
    _proofs([(name, *limit) for name in names for limit in (("bnb", LIMIT), ("mip", 20))], jobs)


def long_proofs(jobs: int) -> None:
    """bnb for five minutes."""
    _proofs([*product(_free("MB12", "Ba12"), ["bnb"], [300])], jobs)


def bounds(jobs: int) -> None:
    """bnb for 20 s, on floors that it cannot prove."""
    _proofs([*product([*_free("AB20-ar03", "SC30", "Du62"), "SC30"], ["bnb"], [20])], jobs)


def _bound_with_wrapping(departments: int, seed: int) -> str:
    plant = flpcompare.generate(departments, plant=True, seed=seed, layout="free")
    result = flpcompare.solve(plant, "bnb", time_limit=20)
    return f"{outcome(result)} after {result.seconds.total:.2g} s"


def wrapping(jobs: int) -> None:
    """bnb for 20 s, on generated plants whose rooms may wrap around the stair core."""
    cases = [*product([12, 15, 20], [100, 101])]
    outcomes = run_cases(_bound_with_wrapping, cases, jobs)
    rows = ([*case, found] for case, found in zip(cases, outcomes, strict=True))
    print_table(["departments", "seed", "outcome"], rows)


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


def rules(jobs: int) -> None:
    """The same with rigid rooms, with a stair core, and with columns and corridors."""
    cases = [*product(_free("rigid-a", "rigid-b", "rigid-c"), [2])]
    cases += [*product(_free("core12", "core15"), [5]), ("pumps-blocked in free", 10)]
    annealing_table(cases, jobs)


def _mean_cost(method: str, seed: int) -> float:
    plant = flpcompare.generate(30, plant=True, elevators=2, seed=seed, layout="free")
    return mean(flpcompare.solve(plant, method, time_limit=1, seed=run).cost for run in range(5))


def joint_stage(jobs: int) -> None:
    """sa-joint beside sa for one second, on plants of 30 departments, as means of five runs."""
    seeds = range(2010, 2020)
    costs = iter(
        run_cases(_mean_cost, [(m, seed) for seed in seeds for m in ("sa", "sa-joint")], jobs)
    )
    rows = [
        (seed, sa, joint, f"{joint / sa - 1:.1%}")
        for seed, sa, joint in zip(seeds, costs, costs, strict=True)
    ]
    print_table(["seed", "sa", "sa-joint", "difference"], rows)


def large(jobs: int) -> None:
    """The same for longer, on the largest instances."""
    annealing_table([("AB20-ar03 in free", 20), *product(_free("Ba12", "SC30"), [30])], jobs)


if __name__ == "__main__":
    harness.main(
        [
            proofs,
            long_proofs,
            bounds,
            wrapping,
            floors,
            one_row,
            small,
            plants,
            rules,
            joint_stage,
            large,
        ]
    )
