"""The best layout so far for each number of moves. The evaluator checks and costs each one."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from flpcompare.planning.relayout.plant import LayoutArrays, Plant
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import score
from flpcompare.problem.free.family import FreeFamily, FreeLayout, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import Places, places_today, staying
from flpcompare.problem.tolerances import CONTACT_TOLERANCE
from flpcompare.search.free.tables import overlaps
from flpcompare.search.tables import Flags

LEAST_SAVING = 2e-5  # as a share of the cost. A smaller one may come from rounding alone.


class Found(NamedTuple):
    """A layout that the evaluator has accepted."""

    arrays: LayoutArrays
    layout: FreeLayout
    moved: tuple[str, ...]  # without the new departments
    cost: float


class Frontier:
    """Both searches offer their layouts here. It keeps none with more than `most` moves."""

    def __init__(self, instance: Instance, plant: Plant, most: int) -> None:
        self.plant, self.most = plant, most
        self._instance, self._family = instance, FreeFamily(instance)
        self._by_count: dict[int, Found] = {}

    def best(self, moves: int) -> Found | None:
        """The best with at most this many moves. More are taken only if they save something."""
        best = None
        for count, found in sorted(self._by_count.items()):
            if count <= moves and found.cost < _cost_to_beat(best):
                best = found
        return best

    def cutoff(self, moves: int) -> float:
        """What a layout with this many moves must cost less than, to be of any use."""
        return _cost_to_beat(self.best(moves))

    def offer(self, arrays: LayoutArrays) -> float:
        """Keep a layout if it is the best so far. Returns its cost: infinite if it is invalid."""
        if not (found := self._checked(arrays)):
            return math.inf
        if found.cost < self.cutoff(len(found.moved)):
            kept = self._without_useless_moves(found)
            known = self._by_count.get(len(kept.moved))
            if len(kept.moved) <= self.most and (not known or kept.cost < known.cost):
                self._by_count[len(kept.moved)] = kept
        return found.cost

    def _checked(self, arrays: LayoutArrays) -> Found | None:
        instance, today, places = self._instance, self.plant.today, self._places_in(arrays)
        try:
            self._family.check_against_today(layout := as_layout(instance, places))
        except BrokenRuleError:
            return None
        stay, arrays = staying(instance, places), arrays.copy()
        arrays.put_back(np.flatnonzero([name in stay for name in instance.cells]), today)
        moved = tuple(compress(instance.cells, arrays.is_moved & ~today.is_moved))
        return Found(arrays, layout, moved, score(instance, self._family.positions(layout)).total)

    def _places_in(self, arrays: LayoutArrays) -> Places:
        """The departments that stay keep today's numbers, with no rounding."""
        places, unit = dict(places_today(self._instance)), self.plant.tables.length_unit
        for number, name in enumerate(self._instance.cells):
            if arrays.is_moved[number]:
                left, top, right, bottom = (arrays.edges[number] * unit).tolist()
                left, top = max(0.0, left), max(0.0, top)
                places[name] = int(arrays.floor_of[number]), (left, top, right - left, bottom - top)
        return places

    def _without_useless_moves(self, found: Found) -> Found:
        """Put each department back, with those that are in its way, if that costs nothing."""
        today, most = self.plant.today, found.cost * (1 + LEAST_SAVING / 2)
        waiting, tried = np.flatnonzero(found.arrays.is_moved).tolist(), set[bytes]()
        while waiting:
            group = self._in_the_way(found.arrays, waiting.pop())
            if today.is_moved[group].any() or not found.arrays.is_moved[group].all():
                continue
            if group.tobytes() not in tried:
                tried.add(group.tobytes())
                (trial := found.arrays.copy()).put_back(group, today)
                if (shorter := self._checked(trial)) and shorter.cost <= most:
                    found, waiting, tried = shorter, np.flatnonzero(trial.is_moved).tolist(), set()
        return found

    def _in_the_way(self, arrays: LayoutArrays, department: int) -> Flags:
        """A department, those that stand in its old place, those in theirs, and so on."""
        today, group = self.plant.today, np.arange(len(arrays.floor_of)) == department
        while True:
            meets = overlaps(today.edges[group, None], arrays.edges).min(axis=2) > CONTACT_TOLERANCE
            meets &= today.floor_of[group, None] == arrays.floor_of
            if not (more := meets.any(axis=0) & arrays.is_moved & ~group).any():
                return np.asarray(group)
            group |= more


def _cost_to_beat(found: Found | None) -> float:
    return found.cost * (1 - LEAST_SAVING) if found else math.inf
