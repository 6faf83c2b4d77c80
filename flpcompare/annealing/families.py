"""How the anneals of stage 2 and of the joint stage follow each other, in each layout family."""

from collections.abc import Callable
from typing import Protocol

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.free import PolishedSearch
from flpcompare.annealing.joint_stage import anneal_jointly
from flpcompare.annealing.order_stage import CostedLayout, Neighbourhood, OrderStage, Restart
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.schema import FamilyName
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Orders


class Strategy(Protocol):
    """`starts` have floors that are worth a try, and `warm` is the schedule of stage 2."""

    def mend(self, found: CostedLayout) -> None:
        """Offer a valid layout that is like this invalid one, if there is a quick way to one."""

    def orders(
        self, starts: list[Orders], moves: Neighbourhood, warm: Schedule, budget: BudgetShare
    ) -> None: ...

    def jointly(self, starts: list[Orders], warm: Schedule, budget: BudgetShare) -> None: ...

    def finish(self) -> None: ...

    def finished(self, layout: FamilyLayout) -> FamilyLayout:
        """Any one layout of an anneal, with the last touches. It must still be checked."""


class _PlainSearch:
    """For a family in which an anneal can reach every layout."""

    def __init__(self, stage: OrderStage, run: Run) -> None:
        self._stage = stage

    def mend(self, found: CostedLayout) -> None:
        """Only an anneal can."""

    def orders(
        self, starts: list[Orders], moves: Neighbourhood, warm: Schedule, budget: BudgetShare
    ) -> None:
        self._stage.search(starts, [Restart(moves, warm)], warm, budget)

    def jointly(self, starts: list[Orders], warm: Schedule, budget: BudgetShare) -> None:
        anneal_jointly(self._stage, starts, warm, budget)

    def finish(self) -> None:
        """Its best layout is the answer."""

    def finished(self, layout: FamilyLayout) -> FamilyLayout:
        return layout


_STRATEGIES: dict[FamilyName, Callable[[OrderStage, Run], Strategy]] = {
    "curve": _PlainSearch,
    "bays": _PlainSearch,
    "free": PolishedSearch,
}


def strategy_of(stage: OrderStage, run: Run) -> Strategy:
    """That of the family of a run's instance."""
    return _STRATEGIES[run.instance.layout.family](stage, run)
