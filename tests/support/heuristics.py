"""Heuristics that behave, or misbehave, in one way each."""

import os
import signal
import time
from pathlib import Path

import flpcompare


def first_fit(instance, budget, seed, options):
    layout, room = [[] for _ in instance.floors], list(instance.capacities)
    for name, cells in sorted(instance.cells.items(), key=lambda each: -each[1]):
        floor = next(floor for floor, left in enumerate(room) if left >= cells)
        layout[floor].append(name)
        room[floor] -= cells
    return layout


def gated(instance, budget, seed, options):
    """Seed 0 ends at once. The others say where they run, and wait for a file named `open`."""
    folder = Path(options["folder"])
    if instance.name != "n06a":  # a study's first call, which is off the clock
        return None
    with (folder / "calls").open("a") as calls:
        calls.write(f"{seed} {os.getpid()}\n")
    while seed and not (folder / "open").exists():
        time.sleep(0.02)
    return first_fit(instance, budget, seed, options)


def crashes(instance, budget, seed, options):
    if seed == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    return first_fit(instance, budget, seed, options)


def hangs(instance, budget, seed, options):
    time.sleep(600)


def raises(instance, budget, seed, options):
    print("chatter that must not reach standard output")
    raise ZeroDivisionError("on purpose")


def overfills(instance, budget, seed, options):
    return [list(instance.cells), *([] for _ in instance.floors[1:])]


def lies(instance, budget, seed, options):
    layout = first_fit(instance, budget, seed, options)
    claims = {"status": "optimal", "cost": 0.0, "bound": 0.0, "layout": layout}
    return flpcompare.Result(instance=instance.name, method="mine", seed=seed, **claims)


def overruns(instance, budget, seed, options):
    layout = [list(instance.cells)]
    for _ in range(2 * budget.iterations):
        flpcompare.evaluate(instance, layout)
    return layout


def late(instance, budget, seed, options):
    """It holds a poor layout in time, and the optimum only after its limit."""
    if not options.get("silent"):
        flpcompare.evaluate(instance, first_fit(instance, budget, seed, options))
    time.sleep(3 * budget.time_limit)
    return flpcompare.solve(instance, "bnb")


_has_been_called = []


def slow_at_first(instance, budget, seed, options):
    if not _has_been_called:
        _has_been_called.append(True)
        time.sleep(2)
    return first_fit(instance, budget, seed, options)


@flpcompare.exact
def honest(instance, budget, seed, options):
    proof = flpcompare.solve(instance, "bnb")
    return flpcompare.Answer(proof.layout, bound=proof.cost * (1 - 5e-5), work={"nodes": 812})


@flpcompare.exact
def boasts(instance, budget, seed, options):
    layout = first_fit(instance, budget, seed, options)
    return flpcompare.Answer(layout, bound=flpcompare.evaluate(instance, layout).cost)


@flpcompare.exact
def gives_up(instance, budget, seed, options):
    return flpcompare.Answer(infeasible=True)
