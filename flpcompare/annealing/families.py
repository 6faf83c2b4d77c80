"""The strategy of each layout family."""

from flpcompare.annealing.free import PolishedSearch
from flpcompare.annealing.order_stage import OrderStage
from flpcompare.annealing.strategy import Strategy
from flpcompare.problem.schema import FamilyName
from flpcompare.search.run import Run

_STRATEGIES: dict[FamilyName, type[Strategy]] = {
    "curve": Strategy,
    "bays": Strategy,
    "free": PolishedSearch,
}


def strategy_of(stage: OrderStage, run: Run) -> Strategy:
    return _STRATEGIES[run.instance.layout.family](stage, run)
