"""What the benchmarks share: instances with known values, a way to run, and a way to print."""

import argparse
import json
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
KNOWN = {name: facts["optimum"] for name, facts in OPTIMA.items()} | QAPLIB | SINGLE_ROW


def outside_file(name: str) -> Path:
    if not (folder := os.environ.get("FLPCOMPARE_TEST_DATA")):
        sys.exit("Set FLPCOMPARE_TEST_DATA to a folder with qaplib/ and single-row/ in it.")
    return Path(folder, f"qaplib/{name}.dat" if name in QAPLIB else f"single-row/{name}.txt")


@cache
def instance(name: str) -> flpcompare.Instance:
    if name in QAPLIB:
        return flpcompare.import_qaplib(outside_file(name))
    if name in SINGLE_ROW:
        return flpcompare.import_single_row(outside_file(name))
    return flpcompare.load(name)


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
        "--jobs", type=int, default=1, help="runs at once, in parts that time no peer"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - by_name.keys():
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(this_machine(), solver_versions(), sep="\n")
    for name in arguments.parts or by_name:
        print(f"\n## {name}\n\n{by_name[name].__doc__}\n", flush=True)
        by_name[name](arguments.jobs)
