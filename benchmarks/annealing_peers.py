"""Other people's heuristics, on the same problems."""

import math
import random
import time
from pathlib import Path

import numpy as np
from scipy.optimize import quadratic_assignment
from simanneal import Annealer

import flpcompare
from flpcompare.search.families import build_tables, layout_of, orders_of


class LayoutAnnealer(Annealer):  # type: ignore[misc]
    """simanneal with our moves: exchange two runs, on one floor or two, perhaps reversed.

    It is used as its manual describes, with `energy` costing the whole layout from tables.
    """

    updates = 0

    def __init__(self, instance: flpcompare.Instance) -> None:
        tables = build_tables(instance)
        self.size, self.capacity = tables.size.tolist(), tables.capacity.tolist()
        self.sums = list(zip(tables.sum_x.tolist(), tables.sum_y.tolist(), strict=True))
        self.slot_cells, self.elevator = (
            tables.slot_cells,
            (tables.elevator_x.item(), tables.elevator_y.item()),
        )
        self.floor_of = tables.pin.tolist()
        self.point = list(zip(tables.fixed_x.tolist(), tables.fixed_y.tolist(), strict=True))
        self.pairs = list(zip(*(each.tolist() for each in tables.pairs[:4]), strict=True))
        start = flpcompare.solve(instance, "descent", iterations=1).layout
        super().__init__([list(order) for order in orders_of(instance, start or ())])

    def copy_state(self, state: list[list[int]]) -> list[list[int]]:
        return [order[:] for order in state]

    def move(self) -> None:
        while not self._try_move():
            pass

    def _try_move(self) -> bool:
        one, other = random.choice(self.state), random.choice(self.state)
        at, other_at = random.randint(0, len(one)), random.randint(0, len(other))
        length, other_length = random.choice((1, 1, 1, 2, 3)), random.choice((0, 1, 1, 2))
        step = random.choice((1, -1))
        run, other_run = (
            one[at : at + length][::step],
            other[other_at : other_at + other_length][::step],
        )
        if one is other:
            if abs(at - other_at) < (length if at < other_at else other_length) or not run:
                return False
        else:
            gain = sum(self.size[d] for d in other_run) - sum(self.size[d] for d in run)
            for order, change in ((one, gain), (other, -gain)):
                room = next(
                    c for c, own in zip(self.capacity, self.state, strict=True) if own is order
                )
                if not run or sum(self.size[d] for d in order) + change > room:
                    return False
        edits = [(at, length, one, other_run), (other_at, other_length, other, run)]
        for start, count, order, new in sorted(edits, key=lambda edit: edit[:2], reverse=True):
            order[start : start + count] = new
        return True

    def energy(self) -> float:
        point, floor_of, size, dist = self.point, self.floor_of, self.size, math.dist
        for floor, (order, (sum_x, sum_y)) in enumerate(zip(self.state, self.sums, strict=True)):
            start = 0
            for department in order:
                end, cells = start + size[department], size[department] * self.slot_cells
                point[department] = (
                    (sum_x[end] - sum_x[start]) / cells,
                    (sum_y[end] - sum_y[start]) / cells,
                )
                floor_of[department], start = floor, end
        cost = 0.0
        for one, other, horizontal, vertical in self.pairs:
            if apart := abs(floor_of[one] - floor_of[other]):
                distance = dist(point[one], self.elevator) + dist(self.elevator, point[other])
                cost += horizontal * distance + vertical * apart
            else:
                cost += horizontal * dist(point[one], point[other])
        return cost


def simanneal(instance: flpcompare.Instance, seconds: float, seed: int) -> tuple[float, float]:
    """The evaluator's cost of its layout, and its moves a second. For Euclidean, one elevator."""
    random.seed(seed)
    steps = 3_000
    for _ in range(2):  # the first pass only measures how many steps fit in the time
        annealer = LayoutAnnealer(instance)
        annealer.Tmax, annealer.Tmin, annealer.steps = 150.0, 1.0, steps
        began = time.perf_counter()
        orders, _ = annealer.anneal()
        rate = steps / (time.perf_counter() - began)
        steps = int(rate * seconds)
    return flpcompare.evaluate(instance, layout_of(instance, orders)).cost, rate


def restarted_scipy(path: Path, seconds: float, seed: int) -> float:
    """The best of scipy's FAQ method from random starts, within the time."""
    numbers = np.array(path.read_text().split(), dtype=float)
    count = int(numbers[0])
    first, second = numbers[-2 * count**2 :].reshape(2, count, count)
    options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
    best, deadline = math.inf, time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        best = min(best, quadratic_assignment(first, second, options=options).fun)
    return best
