"""Re-layout: python -m benchmarks.relayout [PART...] [--jobs N]"""

import random
from itertools import product

import flpcompare
from benchmarks import harness
from benchmarks.harness import print_table, run_cases


def existing_plant(departments: int, seed: int) -> flpcompare.Instance:
    """A generated plant, whose layout today was made when its routes were different."""
    plant = flpcompare.generate(departments, corridors=True, elevators=2, seed=seed)
    keys, draw = plant.to_dict(), random.Random(seed)
    names = [department.name for department in plant.departments]
    former = dict(zip(names, draw.sample(names, len(names)), strict=True))
    flows = [
        {"from": former[flow.source], "to": former[flow.target], "amount": flow.amount}
        for flow in plant.priced_flows
    ]
    before = flpcompare.Instance.from_dict(keys | {"flows": flows, "routes": []})
    placed = flpcompare.solve(before, iterations=1_000_000).rectangles
    for department in keys["departments"]:
        if "at" not in department:
            at = placed[department["name"]]
            department["move_cost"] = round(department["area"] * draw.uniform(100, 1000))
            department["today"] = {"floor": at.floor, "at": [at.x, at.y, at.width, at.depth]}
    return flpcompare.Instance.from_dict(keys)


def proofs(jobs: int) -> None:
    """halls22: the time for all options and the frontier, up to each number of moves."""
    rows = []
    for moves in range(1, 6):
        answer = flpcompare.relayout("halls22", moves, time_limit=300)
        last = answer.options[-1]
        proofs = last.status, answer.frontier_is_complete
        rows.append([moves, f"{last.cost:.3f}", *proofs, f"{answer.seconds:.2g}"])
    print_table(["moves", "cost", "status", "whole frontier", "seconds"], rows)


def _curve(seed: int) -> list[float]:
    return [option.cost for option in flpcompare.relayout("halls22", 21, seed=seed).options]


def curve(jobs: int) -> None:
    """halls22 with every department free to move, for 60 s, with three seeds."""
    curves = run_cases(_curve, [(seed,) for seed in range(3)], jobs)
    rows = (
        [moves, *(f"{cost:.0f}" for cost in costs)]
        for moves, costs in enumerate(zip(*curves, strict=True))
    )
    print_table(["moves", "seed 0", "seed 1", "seed 2"], rows)


def _reach(departments: int, seed: int) -> int:
    options = flpcompare.relayout(existing_plant(departments, seed), 8, time_limit=20).options
    return sum(option.status == "optimal" for option in options) - 1


def reach(jobs: int) -> None:
    """Generated plants: how many of eight moves are proved within 20 s for them all."""
    cases = list(product((15, 25, 40), (100, 101)))
    proved = run_cases(_reach, cases, jobs)
    print_table(
        ["departments", "seed", "moves proved"],
        ([*a, b] for a, b in zip(cases, proved, strict=True)),
    )


if __name__ == "__main__":
    harness.main([proofs, curve, reach])
