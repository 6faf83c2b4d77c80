"""The layouts found that no other beats. The evaluator checks and costs each one."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from flpcompare.planning.relayout.plant import LayoutArrays, plant_of
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import Score, score
from flpcompare.problem.free import FreeFamily, FreeLayout, Requirement, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import Places, places_today, staying
from flpcompare.problem.tolerances import CONTACT_TOLERANCE, PROOF_TOLERANCE, ROUNDING
from flpcompare.runtime.clock import Deadline
from flpcompare.search.free.tables import overlaps
from flpcompare.search.tables import Flags

_LEAST_SAVING = 2e-5  # as a share of the cost. A smaller one may come from rounding alone.
_SHORTENING_SHARE = 0.05  # of the time that is left, for taking back one layout's useless moves


class Bill(NamedTuple):
    """What follows from the set of departments that move. In each field, less is better."""

    moves: int
    moving_cost: float  # infinite if one is not known
    is_broken: bool  # whether it leaves a requirement broken that a move could mend

    def is_within(self, other: "Bill") -> bool:
        return all(mine <= theirs for mine, theirs in zip(self, other, strict=True))


class Terms(NamedTuple):
    """What the user allows, and how a moving cost weighs against the cost of one period."""

    most: int  # moves
    budget: float = math.inf
    horizon: float | None = None

    def charge(self, bill: Bill) -> float:
        return bill.moving_cost / self.horizon if self.horizon else 0.0

    def allows(self, bill: Bill) -> bool:
        return bill.moves <= self.most and bill.moving_cost <= self.budget * (1 + ROUNDING)


class Found(NamedTuple):
    """A layout that the evaluator has accepted."""

    arrays: LayoutArrays
    layout: FreeLayout
    moved: tuple[str, ...]  # without the new departments
    score: Score
    bill: Bill
    broken: tuple[str, ...]

    @property
    def cost(self) -> float:
        return self.score.total

    @property
    def moving_cost(self) -> float:
        return self.bill.moving_cost

    def beats(self, other: "Found", share: float = 1.0) -> bool:
        """Whether it is no worse in its bill, and in this share of each of its two costs."""
        costs = (self.cost, other.cost), (self.score.handling, other.score.handling)
        return self.bill.is_within(other.bill) and all(share * a <= b for a, b in costs)


class Frontier:
    """Both searches offer their layouts here.

    A search aims at the options, which count the whole cost. Or it is *wide*, and aims at the least
    handling cost for each bill. It then uses the `handling_plant`, with no ratings or penalties.
    """

    def __init__(
        self, instance: Instance, broken: Sequence[Requirement], terms: Terms, deadline: Deadline
    ) -> None:
        self.terms, self._requirements, self._deadline = terms, broken, deadline
        self._instance, self._family = instance, FreeFamily(instance)
        self.plant = self.handling_plant = plant_of(instance, broken)
        hard_rules = [rule for rule in instance.next_to if rule.penalty is None]
        if instance.closeness or len(hard_rules) < len(instance.next_to):
            bare = instance.model_copy(update={"closeness": (), "next_to": hard_rules})
            self.handling_plant = plant_of(bare, broken)
        self.kept: list[Found] = []
        self._options: dict[int, Found | None] = {}

    def bill_of(self, is_moved: Flags) -> Bill:
        has_left = is_moved & ~self.plant.today.is_moved
        is_mended = (self.plant.mends & is_moved).any(axis=1).all()
        return Bill(int(has_left.sum()), math.fsum(self.plant.move_cost[has_left]), not is_mended)

    def best(self, moves: int) -> Found | None:
        """The option for at most this many moves. On a tie, the cheaper move wins."""
        if moves not in self._options:
            allowed = [found for found in self.kept if found.bill.moves <= moves]
            allowed = [found for found in allowed if not found.bill.is_broken] or allowed
            least = min(map(self._value, allowed), default=0.0)
            ties = (found for found in allowed if self._value(found) * (1 - _LEAST_SAVING) <= least)
            self._options[moves] = min(
                ties, key=lambda found: (found.moving_cost, found.bill.moves), default=None
            )
        return self._options[moves]

    def _value(self, found: Found) -> float:
        return found.cost + self.terms.charge(found.bill)

    def cutoff(self, bill: Bill, *, wide: bool) -> float:
        """What a layout with this bill must cost less than, to be of any use."""
        option = self.best(bill.moves)
        may_win_a_tie = not wide and option and bill.moving_cost < option.moving_cost
        share = 1 + PROOF_TOLERANCE if may_win_a_tie else 1 - _LEAST_SAVING
        return share * self.cost_to_beat(bill, None if wide else bill.moves)

    def cost_to_beat(self, bill: Bill, moves: int | None) -> float:
        """For the option with this many moves, or with None, in handling for the frontier."""
        if not self.terms.allows(bill):
            return -math.inf
        if moves is None:
            rivals = (found.score.handling for found in self.kept if found.bill.is_within(bill))
            return min(rivals, default=math.inf)
        if (option := self.best(moves)) is None or bill.is_broken < option.bill.is_broken:
            return math.inf
        if bill.is_broken > option.bill.is_broken:
            return -math.inf
        return self._value(option) - self.terms.charge(bill)

    def offer(self, arrays: LayoutArrays) -> None:
        """Keep a layout unless others beat it. One with too many moves may have useless ones."""
        found = self._checked(arrays)
        if found and (found.bill.moves > self.terms.most or self._is_of_use(found)):
            found = self._without_useless_moves(found)
            if self._is_of_use(found):
                self.kept = [*(kept for kept in self.kept if not found.beats(kept)), found]
                self._options.clear()

    def _is_of_use(self, new: Found) -> bool:
        rivals = (kept.cost for kept in self.kept if kept.bill.is_within(new.bill))
        least = min(rivals, default=math.inf)
        is_cheaper = self.terms.allows(new.bill) and new.cost < least * (1 - _LEAST_SAVING)
        return is_cheaper or new.score.handling < self.cutoff(new.bill, wide=True)

    def _checked(self, arrays: LayoutArrays) -> Found | None:
        instance, today, places = self._instance, self.plant.today, self._places_in(arrays)
        try:
            self._family.check_against_today(layout := as_layout(instance, places))
        except BrokenRuleError:
            return None
        stay, arrays = staying(instance, places), arrays.copy()
        arrays.put_back(np.flatnonzero([name in stay for name in instance.cells]), today)
        moved = tuple(compress(instance.cells, arrays.is_moved & ~today.is_moved))
        broken = tuple(fault for fault, names in self._requirements if names.isdisjoint(moved))
        total = score(instance, self._family.positions(layout))
        return Found(arrays, layout, moved, total, self.bill_of(arrays.is_moved), broken)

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
        """Put each department back, with those that are in its way, if that loses nothing."""
        today, first = self.plant.today, found
        waiting, tried = np.flatnonzero(found.arrays.is_moved).tolist(), set[bytes]()
        deadline = self._deadline.part(_SHORTENING_SHARE)
        while waiting and not deadline.must_stop():
            group = self._in_the_way(found.arrays, waiting.pop())
            if today.is_moved[group].any() or not found.arrays.is_moved[group].all():
                continue
            if group.tobytes() not in tried:
                tried.add(group.tobytes())
                (trial := found.arrays.copy()).put_back(group, today)
                shorter = self._checked(trial)
                if shorter and shorter.beats(first, 1 - _LEAST_SAVING / 2):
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
