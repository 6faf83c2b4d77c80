"""Alternatives: good layouts that really differ from the best.

They come from shaking a good layout, and letting it settle again.
"""

import math
from contextlib import suppress
from functools import partial
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from flpcompare.annealing.families import strategy_of
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import CostedLayout, OrderStage
from flpcompare.methods import warm_up
from flpcompare.methods.heuristics import moves_for_a_good_layout
from flpcompare.methods.method import layout_outcome
from flpcompare.problem.errors import BrokenRuleError, joined
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.runtime.clock import on_first_interrupt
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Result, TracePoint, layout_in
from flpcompare.search.families import build_tables, layout_of, orders_of
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.symmetry import twin_classes
from flpcompare.search.tables import Flags, Floats, Ints, Orders

_NEAR = 0.6  # of the side of a square room. A department that shifts by less is in the same place.
_DEPARTMENTS_PER_CHANGE = 8  # in a larger plant, more must change
_MOST_NAMED = 5

_TRIES = 100
_TRIES_PER_ALTERNATIVE = 30
_POLISHED_PER_ALTERNATIVE = 3
_MOST_MOVES = 3_000_000
_SEARCH_SHARE = 0.85  # of the time; the rest is for the polish
_HARDER_SHAKE = 1.25  # after one that changed too little
_SOFTER_SHAKE = 0.85
_STAGE = "alternatives"
_CREDIT = "the search for alternatives"


def with_alternatives(
    instance: Instance, best: Result, count: int, seconds: float | None
) -> Result:
    """With no seconds, the search has a number of moves, so that the seed fixes its answer."""
    warm_up.compile_likely_units(warm_up.units_of("annealing"), instance)
    moves = min(4 * moves_for_a_good_layout(instance) + 100_000, _MOST_MOVES)
    budget = Budget(iterations=moves) if seconds is None else Budget(time_limit=max(seconds, 0.01))
    run = Run(instance, budget, best.seed)
    with on_first_interrupt(run.interrupt), run.limiting_routings():
        search = _Search(run, run.family.check(layout_in(best)), count)
        found = search.alternatives()
    if search.cheapest.cost < (best.cost or 0.0):
        best = _improved(best, layout_outcome(instance, search.cheapest.layout), run.elapsed())
    common = best.model_dump(include={"instance", "seed", "family", "bound", "versions"})
    common |= {"method": "alternatives", "status": "feasible", "stages": {}, "budget": budget}
    common["seconds"] = run.seconds()
    outcomes = (layout_outcome(instance, layout) | {"difference": how} for layout, how in found)
    alternatives = [Result.model_validate(common | outcome) for outcome in outcomes]
    lacking = f"Only {len(found)} of the {count} alternatives were found."
    warnings = (*best.warnings, *[lacking] * (len(found) < count))
    return best.model_copy(
        update={"alternatives": alternatives, "interrupted": run.interrupted, "warnings": warnings}
    )


def _improved(best: Result, outcome: dict[str, Any], seconds: float) -> Result:
    """The result, with a cheaper layout. What the method said of its own no longer holds."""
    point = TracePoint(
        seconds=round(best.seconds.total + seconds, 6),
        stage=_STAGE,
        cost=outcome["cost"],
        vertical_cost=outcome["vertical_cost"],
        bound=best.bound,
    )
    changes = {
        "message": f"{_CREDIT} found this layout. That of {best.method} costs {best.cost:.10g}.",
        "warnings": (*best.overruns, *outcome["warnings"]),
        "details": {"tolerance": best.tolerance} if best.status == "optimal" else {},
        "stages": best.stages | {_STAGE: _CREDIT},
        "trace": (*best.trace, point),
    }
    return best.model_copy(update=outcome | changes)


class Difference(NamedTuple):
    """The departments that have another floor, and those that have another place on theirs."""

    other_floor: list[str]
    other_place: list[str]
    is_upside_down: bool

    def __str__(self) -> str:
        floor_words = "is on another floor", "are on other floors"
        place_words = "has another place on its floor", "have other places on their floors"
        changes = (self.other_floor, floor_words), (self.other_place, place_words)
        text = ", and ".join(
            f"{_names(names)} {one if len(names) == 1 else many}"
            for names, (one, many) in changes
            if names
        )
        turned = " The floors also come in the reverse order." * self.is_upside_down
        is_numbered = (self.other_floor or self.other_place)[0].isdigit()
        return f"{text[0].upper() if is_numbered else text[0]}{text[1:]}.{turned}"


def _names(names: list[str]) -> str:
    more = [f"{len(names) - _MOST_NAMED + 1} more"] * (len(names) > _MOST_NAMED)
    listed = joined([*names[: _MOST_NAMED - len(more)], *more])
    # A bare number would read as a count: "3 has another place".
    return f"department{'s' * (len(names) > 1)} {listed}" if names[0].isdigit() else listed


class Comparer:
    """Tells how layouts differ. Departments that cost nothing, wherever they are, do not count."""

    def __init__(self, instance: Instance) -> None:
        counted = {name for flow in instance.priced_flows if flow.amount for name in flow[:2]}
        counted |= {name for pair in instance.closeness if pair.weight for name in pair.departments}
        counted |= {name for rule in instance.next_to for name in rule.departments}
        # Twins are twins whatever the elevators' limits, which the symmetries do not know.
        plain = instance.building.model_copy(update={"shafts": instance.building.elevators})
        classes = twin_classes(build_tables(instance.model_copy(update={"building": plain})))
        kept = [(n, name) for n, name in enumerate(instance.cells) if name in counted]
        areas = {department.name: department.room_area for department in instance.departments}
        self._names, self._classes = [name for _, name in kept], classes[[n for n, _ in kept]]
        self._areas = np.array([areas[name] for name in self._names])
        self._sides = np.array([(floor.width, floor.depth) for floor in instance.floors])
        self._enough = max(round(len(kept) / _DEPARTMENTS_PER_CHANGE), 1)

    def difference(self, best: Positions, other: Positions) -> Difference | None:
        """How the other layout differs from the nearest image of the best, if it really does."""
        (floor_of, points), (others_floor, others) = map(self._arrays, (best, other))
        floors, found = range(len(self._sides)), list[Difference]()
        for turned in (floor_of, len(floors) - 1 - floor_of):
            has_floor, has_place = np.zeros((2, len(points)), dtype=bool)
            for floor in floors:
                ours = np.flatnonzero(turned == floor)
                theirs = np.flatnonzero(others_floor == floor)
                are_alike = self._classes[ours, None] == self._classes[theirs]
                matches = [
                    _matched(are_alike * (1 + len(points) * self._are_near(image, others, theirs)))
                    for image in self._images(points[ours], others[theirs], floor)
                ]
                gains = max(matches, key=np.sum)
                has_floor[theirs], has_place[theirs] = gains > 0, gains > 1
            changes = self._named(~has_floor), self._named(has_floor & ~has_place)
            found.append(Difference(*changes, is_upside_down=bool(found)))
        nearest = min(found, key=lambda change: len(change.other_floor + change.other_place))
        if len(nearest.other_floor + nearest.other_place) < self._enough:
            return None
        return min(found, key=lambda change: (len(change.other_floor), len(change.other_place)))

    def _arrays(self, positions: Positions) -> tuple[Ints, Floats]:
        places = [positions[name] for name in self._names]
        centroids = np.reshape([place.centroid for place in places], (-1, 2))
        return np.array([place.floor for place in places], int), centroids

    def _images(self, points: Floats, others: Floats, floor: int) -> list[Floats]:
        """Reflected and turned about the middle of the floor, and also shifted onto the others."""
        middle = self._sides[floor] / 2
        symmetries = product(([0, 1], [1, 0]), product((1, -1), repeat=2))
        images = [(points - middle)[:, axes] * signs + middle for axes, signs in symmetries]
        if len(points) == len(others) > 0:
            images += [image - image.mean(axis=0) + others.mean(axis=0) for image in images]
        return images

    def _are_near(self, points: Floats, others: Floats, theirs: Ints) -> Flags:
        distances = np.linalg.norm(points[:, None] - others[theirs], axis=2)
        return np.asarray(distances < _NEAR * np.sqrt(self._areas[theirs]))

    def _named(self, is_chosen: Flags) -> list[str]:
        return list(compress(self._names, is_chosen))


def _matched(gains: Ints) -> Ints:
    """By column: its gain in the best matching of rows and columns."""
    rows, columns = linear_sum_assignment(gains, maximize=True)
    matched = np.zeros(gains.shape[1], dtype=np.int64)
    matched[columns] = gains[rows, columns]
    return matched


class _Found(NamedTuple):
    cost: float
    layout: FamilyLayout
    positions: Positions
    orders: Orders


class _Search:
    def __init__(self, run: Run, best: FamilyLayout, count: int) -> None:
        self._run, self._count, self._comparer = run, count, Comparer(run.instance)
        self._start, self._best = orders_of(run.instance, best), run.family.positions(best)
        cost = score(run.instance, self._best).total
        self._given = self.cheapest = _Found(cost, best, self._best, self._start)
        self._pool: list[_Found] = []  # each differs from the best, and from the others
        self._seen: dict[str, bool] = {}  # by cost: whether that layout differs from the best

    def alternatives(self) -> list[tuple[FamilyLayout, str]]:
        """Cheapest first, each with the sentence on how it differs."""
        run = self._run
        if run.tables.movable < 2:
            return []
        stage = OrderStage(run, AnnealingOptions(), self._start)
        with suppress(UndecidedRoutingError):
            self._shake_and_settle(stage, BudgetShare(run).part(_SEARCH_SHARE))
        strategy, rough, self._pool = strategy_of(stage, run), self._pool, []
        for found in rough:
            try:
                polished = strategy.finished(found.layout)
                layout = polished if self._positions(polished) else found.layout
            except UndecidedRoutingError:
                layout = found.layout
            self._consider(layout, found.orders)
        pool = sorted([self._given, *self._pool], key=lambda found: found.cost)
        compare = partial(self._comparer.difference, self.cheapest.positions)
        different = [(found.layout, how) for found in pool if (how := compare(found.positions))]
        return [(layout, str(how)) for layout, how in different[: self._count]]

    def _shake_and_settle(self, stage: OrderStage, budget: BudgetShare) -> None:
        random, tries = self._run.random, _TRIES + _TRIES_PER_ALTERNATIVE * self._count
        hot = stage.calibrate(stage.anywhere, budget)
        shake, most = 3.0, 200.0 * self._run.tables.movable
        for done in budget.rounds(tries):
            parents = [self._start] * len(self._pool) + [found.orders for found in self._pool]
            start = parents[random.integers(len(parents))] if parents else self._start
            temperature = (hot.hot or math.inf) * random.choice([1, 3, 10])
            shaken = stage.shaken(start, temperature, math.ceil(shake), budget)
            schedule = hot.reheated(random.uniform(0.0, 0.7))
            part = budget.part(min(2 / (tries - done), 1) * random.random())
            settled = stage.anneal(shaken.orders, stage.anywhere, schedule, part)
            differs = self._try(settled)
            self._try(shaken)  # in a small plant, every anneal ends at the best again
            shake = min(max(shake * (_SOFTER_SHAKE if differs else _HARDER_SHAKE), 1.0), most)

    def _try(self, found: CostedLayout) -> bool:
        """Whether the shake was hard enough."""
        key = f"{found.cost:.9g}"
        if found.cost >= self._run.tables.cost_limit:
            return True  # a softer shake is more likely to stay valid
        is_full = len(self._pool) == _POLISHED_PER_ALTERNATIVE * self._count
        if is_full and found.cost >= self._pool[-1].cost:
            return True
        if not self._seen.get(key):
            layout = layout_of(self._run.instance, found.orders)
            self._seen[key] = self._consider(layout, found.orders)
        return self._seen[key]

    def _positions(self, layout: FamilyLayout) -> Positions | None:
        try:
            return self._run.family.positions(self._run.family.check(layout))
        except BrokenRuleError:
            return None

    def _consider(self, layout: FamilyLayout, orders: Orders) -> bool:
        if not (positions := self._positions(layout)):
            return False
        cost = score(self._run.instance, positions).total
        if self._run.exceeds(self.cheapest.cost, cost):
            self.cheapest = _Found(cost, layout, positions, orders)
        if not self._comparer.difference(self._best, positions):
            return False
        others = []
        for found in self._pool:
            if self._comparer.difference(found.positions, positions):
                others.append(found)
            elif found.cost <= cost:  # the pool has one like it, which is no worse
                return True
        others.append(_Found(cost, layout, positions, orders))
        ranked = sorted(others, key=lambda found: found.cost)
        self._pool = ranked[: _POLISHED_PER_ALTERNATIVE * self._count]
        return True
