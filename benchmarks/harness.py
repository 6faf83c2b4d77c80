"""What the benchmarks share: instances with known values, a way to run, and a way to print."""

import argparse
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import flpcompare
from flpcompare.runtime.versions import solver_versions
from flpcompare.study.records import this_machine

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
KNOWN["lifts7"] = 11714.580634
KNOWN["works22 in bays"] = 38894.9  # the best known
# In free rectangles. Up to free6b they are proved, and the others are the best public values.
_FREE = {"M6": 82.25688, "M7": 106.7569, "FO7": 20.72983, "O7": 131.6531, "O8": 243.0707}
_FREE |= {"O9": 236.1385, "free6a": 7402.582, "free6b": 2979.137, "vC10Ra": 18520.82}
_FREE |= {"MB12": 123.6667, "Ba12": 8067, "AB20-ar03": 5189.31, "SC30": 3277.16}
# The best of an earlier, separate annealer:
_FREE |= {"works22": 37251.7, "plant12b": 22020, "halls22": 49364.365}
_FREE |= {"free15": 4492.42, "free18": 4050.25, "free20": 6066.49}  # from a separate solver
_FREE |= {"hall13": 29184.96, "hall16": 41729.75}
_FREE |= {"core12": 52623.55, "core15": 41368.59}
_FREE |= {"rigid-a": 6076.0416, "rigid-b": 127885662300.44, "rigid-c": 1.667091283e-05}  # by mip
_FREE |= {"pumps-blocked": 142394.45}  # the best of ten runs, with straight travel
KNOWN |= {f"{name} in free": value for name, value in _FREE.items()}
LIMIT, SEEDS = 60, range(10)
RECORDS = Path(__file__).parent / "best_layouts"


def outside_file(name: str) -> Path:
    if not (folder := os.environ.get("FLPCOMPARE_TEST_DATA")):
        sys.exit("Set FLPCOMPARE_TEST_DATA to a folder with qaplib/, single-row/ and uaflp/ in it.")
    if name in QAPLIB:
        return Path(folder, f"qaplib/{name}.dat")
    return Path(folder, "single-row" if name in SINGLE_ROW else "uaflp", f"{name}.txt")


@cache
def instance(name: str) -> flpcompare.Instance:
    if name in QAPLIB:
        return flpcompare.import_qaplib(outside_file(name))
    if name in SINGLE_ROW:
        return flpcompare.import_single_row(outside_file(name))
    stem, _, family = name.partition(" in ")
    if (path := Path(__file__).parent / f"instances/{stem}.toml").is_file():
        return flpcompare.load(path)
    if (path := Path(__file__).parents[1] / f"tests/data/{stem}.json").is_file():
        return flpcompare.load(path)
    if stem not in flpcompare.list_instances():
        return flpcompare.import_uaflp(outside_file(stem), layout=family or "bays")
    if stem == "works22" and family:
        limits = {"family": family, "max_aspect": 3}
        return flpcompare.load(stem).model_copy(update={"layout": limits})
    return flpcompare.load(stem, layout=family or None)


def solve_exactly(
    name: str, method: str, limit: float = LIMIT, options: Any = None
) -> flpcompare.Result:
    """Run an exact method, and check its bound and its proof against any known value."""
    result = flpcompare.solve(instance(name), method, time_limit=limit, options=options)
    if known := KNOWN.get(name):
        assert (result.bound or 0) <= known * (1 + 1e-6), f"{method} has a false bound on {name}"
        is_known = math.isclose(result.cost or 0, known, rel_tol=result.tolerance or 1e-6)
        assert is_known or result.status != "optimal"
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


def run_cases(function: Callable[..., Any], cases: Iterable[Sequence[Any]], jobs: int) -> list[Any]:
    """`function` on each case, in fresh processes of one thread each."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (headers, ["---"] * len(headers)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def _anneal(name: str, seconds: float, seed: int) -> flpcompare.Result:
    return flpcompare.solve(instance(name), "sa-joint", time_limit=seconds, seed=seed)


def annealing_table(cases: list[tuple[str, float]], jobs: int) -> None:
    """sa-joint over ten seeds, on each instance for its seconds."""
    results = iter(
        run_cases(_anneal, [(*case, seed) for case, seed in product(cases, SEEDS)], jobs)
    )
    rows = []
    for name, seconds in cases:
        valid = [result for _, result in zip(SEEDS, results, strict=False) if result.cost]
        assert valid, f"no run has a valid layout of {name}"
        gaps, best = [gap(each.cost, name) for each in valid], min(valid, key=lambda r: r.cost)
        figures = [f"{figure(gaps):.2f}%" for figure in (min, median, max)]
        reached = sum(each < 1e-4 for each in gaps)
        rows.append([name, seconds, len(valid), reached, *figures, f"{best.cost:.2f}"])
        if name.removesuffix(" in free") in UAFLP and min(gaps) < -1e-3:
            keep(name, best)
    headers = [
        "instance",
        "seconds",
        "valid",
        "reached",
        "best gap",
        "median",
        "worst",
        "best cost",
    ]
    print_table(headers, rows)


def keep(name: str, result: flpcompare.Result) -> None:
    """Store a layout of a public instance, unless a cheaper one is stored."""
    path = RECORDS / f"{name.replace(' ', '-')}.json"
    if not path.exists() or result.cost < json.loads(path.read_text())["cost"]:
        keys = (
            "instance",
            "method",
            "status",
            "cost",
            "bound",
            "bays" if result.bays else "rectangles",
        )
        record = {key: result.to_dict()[key] for key in keys}
        path.write_text(json.dumps(record) + "\n")


def main(parts: Sequence[Callable[..., None]], *shared: object) -> None:
    """Run the parts that the command line names, or all of them. Each gets `shared` and --jobs."""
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
        by_name[name](*shared, arguments.jobs)
