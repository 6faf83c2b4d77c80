"""What the benchmarks share: instances with known values, a way to run, and a way to print."""

import argparse
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import flpcompare
from flpcompare.solving.versions import solver_versions
from flpcompare.study.machine import this_machine

OPTIMA = json.loads((Path(__file__).parents[1] / "tests/data/optima.json").read_text())
BENCHMARK_SET = [name for name in OPTIMA if name.startswith("n")]
# The two sko values are the best known; the others are proved.
QAPLIB = {"nug12": 578, "nug14": 1014, "nug15": 1150, "nug20": 2570, "nug30": 6124, "scr12": 31410}
QAPLIB |= {"kra30b": 91420, "sko42": 15812, "sko100a": 152002}
SINGLE_ROW = {"S8": 801, "S9": 2469.5, "S10": 2781.5, "S11": 6933.5, "P15": 6305, "H20": 15549}
# In bays. The values from Ba12 on are the best known.
UAFLP = {"O7": 134.190075, "O8": 245.505644, "O9": 241.061625, "MB12": 125, "MB15": 29587.361208}
UAFLP |= {"vC10Ra": 20140.353846, "vC10Rs": 22897.650952, "vC10Ea": 18461.237934}
UAFLP |= {"Ba12": 8382, "AB20-ar03": 5372.60, "SC30": 3559.15, "Du62": 3615914.11}
KNOWN = {name: facts["optimum"] for name, facts in OPTIMA.items()} | QAPLIB | SINGLE_ROW | UAFLP
KNOWN["works22 in bays"] = 38894.9  # the best known
LIMIT = 60


def outside_file(name: str) -> Path:
    if not (folder := os.environ.get("FLPCOMPARE_TEST_DATA")):
        sys.exit("Set FLPCOMPARE_TEST_DATA to a folder with qaplib/, single-row/ and uaflp/ in it.")
    if name in QAPLIB:
        return Path(folder, f"qaplib/{name}.dat")
    return Path(folder, "uaflp" if name in UAFLP else "single-row", f"{name}.txt")


@cache
def instance(name: str) -> flpcompare.Instance:
    if name in QAPLIB:
        return flpcompare.import_qaplib(outside_file(name))
    if name in SINGLE_ROW:
        return flpcompare.import_single_row(outside_file(name))
    if name in UAFLP:
        return flpcompare.import_uaflp(outside_file(name))
    if name == "works22 in bays":
        limits = {"family": "bays", "max_aspect": 3}
        return flpcompare.load("works22").model_copy(update={"layout": limits})
    bundled, in_bays, _ = name.partition(" in bays")
    return flpcompare.load(bundled, layout="bays" if in_bays else None)


def solve_exactly(
    name: str, method: str, limit: float = LIMIT, options: Any = None
) -> flpcompare.Result:
    """Run an exact method, and check its bound and its proof against any known value."""
    result = flpcompare.solve(instance(name), method, time_limit=limit, options=options)
    if known := KNOWN.get(name):
        assert (result.bound or 0) <= known * (1 + 1e-6), f"{method} has a false bound on {name}"
        assert result.status != "optimal" or math.isclose(result.cost or 0, known, rel_tol=1e-6)
    return result


def outcome(result: flpcompare.Result) -> str:
    """The time of a proof, or what was left."""
    if result.status == "optimal":
        return f"{result.seconds.total:.3g} s"
    return "no layout" if result.solver_gap is None else f"solver gap {result.solver_gap:.1%}"


def gap(cost: float, name: str) -> float:
    """In percent of the known value, and exactly 0 at it."""
    return round(100 * (cost / KNOWN[name] - 1), 6) + 0.0


def peak_megabytes() -> int:
    """Of this process so far."""
    import resource  # not on Windows

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> (
        20 if sys.platform == "darwin" else 10
    )


def each(function: Callable[..., Any], cases: Iterable[Sequence[Any]], jobs: int) -> list[Any]:
    """`function` on each case, in fresh processes of one thread each."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (headers, ["---"] * len(headers)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(parts: Sequence[Callable[[int], None]]) -> None:
    """Run the parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(by_name)}")
    parser.add_argument(
        "--jobs", type=int, default=1, help="runs at once, in parts that compare no speeds"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - by_name.keys():
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(this_machine(), solver_versions(), sep="\n")
    for name in arguments.parts or by_name:
        print(f"\n## {name}\n\n{by_name[name].__doc__}\n", flush=True)
        by_name[name](arguments.jobs)
