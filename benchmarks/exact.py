"""The exact methods: python -m benchmarks.exact [PART...] [--jobs N]"""

import math
import os
import subprocess
import sys
import time
from collections.abc import Generator
from itertools import product
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

import flpcompare
from benchmarks import harness
from benchmarks.harness import (
    BENCHMARK_SET,
    KNOWN,
    LIMIT,
    OPTIMA,
    instance,
    outcome,
    print_table,
    run_cases,
    solve_exactly,
)

RIVALS_LIMIT = 12  # seconds


def side_by_side(_: int) -> None:
    """Seconds to a proof, one thread each and one run at a time, and the ratio to bnb."""
    from examples import cpsat

    def cell(proved: bool, gap: float | None, seconds: float, ours: float) -> str:
        if proved:
            return f"{seconds:.3g} s ({seconds / ours:.0f}×)"
        return "no layout" if gap is None else f"solver gap {gap:.2%} after {seconds:.3g} s"

    def row(name: str) -> list[str]:
        ours = sorted(solve_exactly(name, "bnb").seconds.total for _ in range(5))[2]
        results = [solve_exactly(name, method) for method in ("mip-compact", "mip-pairwise")]
        cells = [
            "unsupported"
            if r.status == "unsupported"
            else cell(r.status == "optimal", r.solver_gap, r.seconds.total, ours)
            for r in results
        ]
        peer = flpcompare.solve(instance(name), cpsat.solve, time_limit=LIMIT)
        is_proved = peer.status == "optimal"
        is_right = not is_proved or math.isclose(peer.cost, KNOWN[name], rel_tol=1e-4)
        assert is_right, "the peer's model is wrong"
        return [
            name,
            f"{ours:.2g} s",
            *cells,
            cell(is_proved, peer.solver_gap, peer.seconds.total, ours),
        ]

    names = ["n08a", "n10a", "n12a", "n12b", "plant12b", "plant15b"]
    print_table(["instance", "bnb", "mip-compact", "mip-pairwise", "CP-SAT"], map(row, names))


def _proofs(names: list[str]) -> None:
    results = [solve_exactly(name, "bnb") for name in names]
    rows = (
        [r.instance, f"{r.cost:.6f}", outcome(r), r.details.get("bound_by"), r.work["nodes"]]
        for r in results
    )
    print_table(["instance", "cost", "proof", "search", "nodes"], rows)
    print(f"\nPeak memory: {harness.peak_megabytes()} MB")


def bnb(_: int) -> None:
    """bnb on the bundled instances, one run at a time."""
    _proofs(list(OPTIMA))


def dense(_: int) -> None:
    """bnb on QAPLIB and single-row files, whose flows are dense, one run at a time."""
    _proofs(["nug12", "scr12", "nug14", "nug15", *harness.SINGLE_ROW])


def start_up(_: int) -> None:
    """The seconds of `solve thesis40 --method bnb`: with nothing compiled, and again."""
    command = [sys.executable, "-m", "flpcompare", "solve", "thesis40", "--method", "bnb"]
    with TemporaryDirectory() as cache:
        for turn in ("first", "second"):
            began, settings = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            assert b"optimal" in subprocess.run(command, env=settings, capture_output=True).stdout
            print(f"The {turn} run took {time.perf_counter() - began:.2g} s.")


def nug20(_: int) -> None:
    """bnb on nug20, for up to two minutes."""
    print(outcome(solve_exactly("nug20", "bnb", 120)))


def _solve_generated(departments: int, settings: dict[str, Any], seed: int) -> str:
    generated = flpcompare.generate(departments, seed=seed, **settings)
    return outcome(flpcompare.solve(generated, "bnb", time_limit=LIMIT))


def large(jobs: int) -> None:
    """bnb on generated instances, with seeds 100, 101 and 102."""
    plant, crowded = {"plant": True, "elevators": 2}, {"density": 4, "cost_ratio": 0.5}
    shapes = [(departments, plant) for departments in (24, 27, 30, 40)]
    shapes += [(25, plant | {"layout": "bays"}), (25, crowded)]
    shapes += [(departments, {"floors": 4}) for departments in (40, 60)]
    seeds = range(100, 103)
    cells = iter(
        run_cases(_solve_generated, [(*shape, seed) for shape in shapes for seed in seeds], jobs)
    )
    rows = [[*shape, *(next(cells) for _ in seeds)] for shape in shapes]
    print_table(["departments", "settings", *map(str, seeds)], rows)


def _rule_out_nothing(
    _search: object, _floor: int, _stars: object, sets: np.ndarray, _cutoffs: np.ndarray
) -> Generator[None, None, np.ndarray]:
    yield
    return np.full(len(sets), np.nan)


def rivals(_: int) -> None:
    """bnb with and without each of its searches, and a second thread, one run at a time."""
    from flpcompare.bnb.curve import quadratic_assignment, single_row
    from flpcompare.bnb.curve.floor_solver import CurveFloorSolver
    from flpcompare.bnb.solver import Scheduler

    def named(*names: str) -> list[flpcompare.Instance]:
        return [instance(name) for name in names]

    def plants(departments: int, *seeds: int) -> list[flpcompare.Instance]:
        return [flpcompare.generate(departments, plant=True, elevators=2, seed=s) for s in seeds]

    def run(plant: flpcompare.Instance, **settings: Any) -> str:
        return outcome(flpcompare.solve(plant, "bnb", time_limit=RIVALS_LIMIT, **settings))

    switches = {
        "set partitioning": (
            patch.object(Scheduler, "_add_partition"),
            named("works22", "dense20") + plants(24, 100),
        ),
        "star search": (patch.object(Scheduler, "_add_partition"), plants(40, 101, 102)),
        "ruling out by stars": (
            patch.object(CurveFloorSolver, "rule_out", _rule_out_nothing),
            plants(24, 100) + plants(27, 101, 102),
        ),
        "one row": (patch.object(single_row, "applies", lambda *_: False), named("P15", "H20")),
        "equal areas": (
            patch.object(quadratic_assignment, "applies", lambda _: False),
            named("nug12", "nug14", "nug15"),
        ),
    }

    def rows() -> Generator[list[str], None, None]:
        # The scheduler begins with the tree, so only the option can leave that out.
        for plant in named("n40b", "thesis40"):
            yield ["tree", plant.name, run(plant), run(plant, options={"search": "partition"})]
        for part, (switch, instances) in switches.items():
            for plant in instances:
                with_it = run(plant)
                with switch:
                    without = run(plant)
                yield [part, plant.name, with_it, without]
        for plant in named("works22") + plants(27, 101, 102):
            yield ["second thread", plant.name, run(plant, threads=2), run(plant)]

    print_table(["part", "instance", "with", "without"], rows())


def mip(jobs: int) -> None:
    """mip with its defaults, on the instances that it should prove."""
    names = [*BENCHMARK_SET[:10], "features-a", "features-b"]
    results = run_cases(solve_exactly, [(name, "mip") for name in names], jobs)
    print_table(["instance", "proof"], ([r.instance, outcome(r)] for r in results))


def strengthenings(jobs: int) -> None:
    """mip with one option changed at a time, for 30 s."""
    plain = dict.fromkeys(["mirror", "floors_first", "splits", "vertical_cut"], False)
    variants = {
        "defaults": {},
        "no mirror": {"mirror": False},
        "no splits": {"splits": False},
        "no splits, no vertical_cut": {"splits": False, "vertical_cut": False},
        "with neighbour_cuts": {"neighbour_cuts": True},
        "none": plain,
    }
    names = ["n10a", "n12a", "n12b", "n15b"]
    cells = iter(
        run_cases(
            solve_exactly, [(n, "mip", 30, o) for o, n in product(variants.values(), names)], jobs
        )
    )
    print_table(
        ["options", *names],
        ([label, *(outcome(next(cells)) for _ in names)] for label in variants),
    )


def beyond(jobs: int) -> None:
    """The MIP where it cannot finish: its layout, its bound, and how well it keeps its limit."""
    cases = [
        ("thesis40", "mip-warm", 120, {}),
        ("thesis40", "mip", 20, {}),
        *(
            (name, method, 30, {})
            for name in ("n20a", "n30a")
            for method in ("mip-compact", "mip-pairwise")
        ),
    ]
    rows = [
        [
            *case,
            f"{r.seconds.total:.1f}",
            r.cost and f"{r.cost:.1f}",
            r.bound and f"{r.bound:.1f}",
            outcome(r),
        ]
        for case, r in zip(cases, run_cases(solve_exactly, cases, jobs), strict=True)
    ]
    print_table(
        ["instance", "method", "limit", "options", "seconds", "cost", "bound", "outcome"], rows
    )


if __name__ == "__main__":
    harness.main(
        [
            side_by_side,
            bnb,
            dense,
            start_up,
            nug20,
            large,
            rivals,
            mip,
            strengthenings,
            beyond,
        ]
    )
