"""Alternatives come from shaking a good layout, and letting it settle again."""

import math
from typing import NamedTuple

from flpcompare.annealing.cooling import between
from flpcompare.annealing.families import strategy_of
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import CostedLayout, OrderStage
from flpcompare.methods import warm_up
from flpcompare.methods.alternatives.difference import Comparer
from flpcompare.methods.parts import ANNEALING
from flpcompare.methods.primal_annealing import moves_for_a_good_layout
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.solving.budget_share import BudgetShare
from flpcompare.solving.families import layout_of, orders_of
from flpcompare.solving.interrupts import on_first_interrupt
from flpcompare.solving.method import layout_outcome
from flpcompare.solving.result import Budget, Result, layout_in
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders

_TRIES, _TRIES_FOR_EACH, _MOST_MOVES = 100, 30, 3_000_000
_SEARCH_SHARE = 0.85  # of the time; the rest is for the polish
_HARDER, _SOFTER = 1.25, 0.85  # the next shake, after one that changed too little, or enough
_POLISHED_FOR_EACH = 3


class _Found(NamedTuple):
    cost: float
    layout: FamilyLayout
    positions: Positions
    orders: Orders


def with_alternatives(
    instance: Instance, best: Result, count: int, seconds: float | None
) -> Result:
    """With no seconds, the search has a number of moves, so that the seed fixes its answer."""
    warm_up.compile_likely_parts(ANNEALING, instance)
    moves = min(4 * moves_for_a_good_layout(instance) + 100_000, _MOST_MOVES)
    budget = Budget(iterations=moves) if seconds is None else Budget(time_limit=max(seconds, 0.01))
    run = Run(instance, budget, best.seed)
    with on_first_interrupt(run.interrupt):
        found = _Search(run, run.family.check(layout_in(best)), count).alternatives()
    common = {
        "instance": best.instance,
        "seed": best.seed,
        "family": best.family,
        "bound": best.bound,
    }
    common |= {
        "method": "alternatives",
        "status": "feasible",
        "stages": {},
        "versions": best.versions,
    }
    common |= {"seconds": run.seconds(), "budget": budget}
    alternatives = [
        Result.model_validate(
            common | layout_outcome(instance, layout) | {"difference": difference}
        )
        for layout, difference in found
    ]
    lacking = f"Only {len(found)} of the {count} alternatives were found."
    warnings = (*best.warnings, *[lacking] * (len(found) < count))
    return best.model_copy(
        update={"alternatives": alternatives, "interrupted": run.interrupted, "warnings": warnings}
    )


class _Search:
    def __init__(self, run: Run, best: FamilyLayout, count: int) -> None:
        self._run, self._count, self._comparer = run, count, Comparer(run.instance)
        self._start, self._best = orders_of(run.instance, best), run.family.positions(best)
        self._pool: list[_Found] = []  # each differs from the best, and from the others
        self._seen: dict[str, bool] = {}  # by cost: whether that layout differs from the best

    def alternatives(self) -> list[tuple[FamilyLayout, str]]:
        """Cheapest first, each with the sentence on how it differs."""
        run = self._run
        if run.tables.movable < 2:
            return []
        stage = OrderStage(run, AnnealingOptions(), self._start)
        self._shake_and_settle(stage, BudgetShare(run).part(_SEARCH_SHARE))
        strategy, rough, self._pool = strategy_of(stage, run), self._pool, []
        for each in rough:
            polished = strategy.finished(each.layout)
            self._consider(polished if self._positions(polished) else each.layout, each.orders)
        kept = self._pool[: self._count]
        return [(e.layout, str(self._comparer.difference(self._best, e.positions))) for e in kept]

    def _shake_and_settle(self, stage: OrderStage, budget: BudgetShare) -> None:
        random, tries = self._run.random, _TRIES + _TRIES_FOR_EACH * self._count
        hot = stage.calibrate(stage.anywhere, budget)
        shake, most = 3.0, 200.0 * self._run.tables.movable
        for done in budget.rounds(tries):
            parents = [self._start] * len(self._pool) + [each.orders for each in self._pool]
            start = parents[random.integers(len(parents))] if parents else self._start
            temperature = (hot.hot or math.inf) * random.choice([1, 3, 10])
            shaken = stage.shaken(start, temperature, math.ceil(shake), budget)
            heat = random.uniform(0.0, 0.7)
            schedule = hot._replace(hot=between(hot, heat))
            part = budget.part(min(2 / (tries - done), 1) * random.random())
            settled = stage.best_of_anneal(shaken.orders, stage.anywhere, schedule, part)
            differs = self._try(settled)
            self._try(shaken)  # in a small plant, every anneal ends at the best again
            shake = min(max(shake * (_SOFTER if differs else _HARDER), 1.0), most)

    def _try(self, found: CostedLayout) -> bool:
        """Whether the shake was hard enough."""
        key = f"{found.cost:.9g}"
        if found.cost >= self._run.tables.cost_limit:
            return True  # a softer shake is more likely to stay valid
        is_full = len(self._pool) == _POLISHED_FOR_EACH * self._count
        if is_full and found.cost >= self._pool[-1].cost:
            return True
        if not self._seen.get(key):
            self._seen[key] = self._consider(
                layout_of(self._run.instance, found.orders), found.orders
            )
        return self._seen[key]

    def _positions(self, layout: FamilyLayout) -> Positions | None:
        try:
            return self._run.family.positions(self._run.family.check(layout))
        except BrokenRuleError:
            return None

    def _consider(self, layout: FamilyLayout, orders: Orders) -> bool:
        positions = self._positions(layout)
        if not positions or not self._comparer.difference(self._best, positions):
            return False
        cost = score(self._run.instance, positions).total
        alike = [e for e in self._pool if not self._comparer.difference(e.positions, positions)]
        if all(cost < each.cost for each in alike):
            others = [each for each in self._pool if not any(each is own for own in alike)]
            ranked = sorted(
                [*others, _Found(cost, layout, positions, orders)], key=lambda e: e.cost
            )
            self._pool = ranked[: _POLISHED_FOR_EACH * self._count]
        return True
