"""The best layout so far for each number of moves. The evaluator checks and costs each one."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.planning.relayout.plant import Placement, Plant, places_in
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import Score, score
from flpcompare.problem.free.family import FreeFamily, FreeLayout, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import staying
from flpcompare.problem.tolerances import CONTACT_TOLERANCE
from flpcompare.search.tables import Flags

LEAST_SAVING = 2e-5  # as a share of the cost. A smaller one may come from rounding alone.


class Found(NamedTuple):
    """A valid layout."""

    placement: Placement
    layout: FreeLayout
    moved: tuple[str, ...]  # without the new departments
    score: Score


class Frontier:
    """Up to `most` moves."""

    def __init__(self, instance: Instance, plant: Plant, most: int) -> None:
        self.instance, self.plant, self.most = instance, plant, most
        self._family = FreeFamily(instance)
        self._by_count: dict[int, Found] = {}

    def best(self, moves: int) -> Found | None:
        """With at most this many moves. More moves are taken only if they save something."""
        best = None
        for count, found in sorted(self._by_count.items()):
            if count <= moves and (not best or found.score.total < _under(best)):
                best = found
        return best

    def cutoff(self, moves: int) -> float:
        """What a layout with this many moves must cost less than, to be of any use."""
        return _under(best) if (best := self.best(moves)) else math.inf

    def offer(self, placement: Placement) -> float:
        """Keep a layout if it is the best so far. Returns its cost: infinite if it is invalid."""
        if not (found := self._checked(placement)):
            return math.inf
        if found.score.total < self.cutoff(len(found.moved)):
            kept = self._without_useless_moves(found)
            known = self._by_count.get(len(kept.moved))
            if len(kept.moved) <= self.most and (not known or kept.score.total < known.score.total):
                self._by_count[len(kept.moved)] = kept
        return found.score.total

    def _checked(self, placement: Placement) -> Found | None:
        instance = self.instance
        places = places_in(instance, self.plant, placement)
        try:
            self._family.check_against_today(layout := as_layout(instance, places))
        except BrokenRuleError:
            return None
        stay, placement = staying(instance, places), placement.copy()
        numbered = list(enumerate(instance.cells))
        placement.put_back(
            np.array([n for n, name in numbered if name in stay], int), self.plant.today
        )
        is_moved = placement.is_moved & ~self.plant.today.is_moved
        moved = tuple(name for number, name in numbered if is_moved[number])
        return Found(placement, layout, moved, score(instance, self._family.positions(layout)))

    def _without_useless_moves(self, found: Found) -> Found:
        """Put each department back, with those that are in its way, if that costs nothing."""
        today, most = self.plant.today, found.score.total * (1 + LEAST_SAVING / 2)
        waiting, tried = np.flatnonzero(found.placement.is_moved).tolist(), set[bytes]()
        while waiting:
            group = self._in_the_way(found.placement, waiting.pop())
            if today.is_moved[group].any() or not found.placement.is_moved[group].all():
                continue
            if group.tobytes() not in tried:
                tried.add(group.tobytes())
                (trial := found.placement.copy()).put_back(group, today)
                if (shorter := self._checked(trial)) and shorter.score.total <= most:
                    found, waiting, tried = shorter, np.flatnonzero(trial.is_moved).tolist(), set()
        return found

    def _in_the_way(self, placement: Placement, department: int) -> Flags:
        """A department, those that stand in its old place, those in theirs, and so on."""
        today, group = self.plant.today, np.arange(len(placement.floor_of)) == department
        while True:
            homes = today.edges[group, None]
            shared = np.minimum(homes[..., 2:], placement.edges[:, 2:]) - np.maximum(
                homes[..., :2], placement.edges[:, :2]
            )
            meets = (shared.min(axis=2) > CONTACT_TOLERANCE) & (
                today.floor_of[group, None] == placement.floor_of
            )
            if not (more := meets.any(axis=0) & placement.is_moved & ~group).any():
                return np.asarray(group)
            group |= more


def _under(found: Found) -> float:
    return found.score.total * (1 - LEAST_SAVING)
