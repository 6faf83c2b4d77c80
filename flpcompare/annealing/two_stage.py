"""The two stages in turn, and the joint stage that may follow them."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import product

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.families import strategy_of
from flpcompare.annealing.floor_stage import TIE, Assignment, assign_floors
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import CostedLayout, Neighbourhood, OrderStage
from flpcompare.annealing.strategy import Strategy
from flpcompare.search.budget import BudgetShare, best_of_threads, cheapest
from flpcompare.search.run import Run
from flpcompare.search.tables import Ints, Orders, floors_separate, orders_by_number

_FLOORS_SHARE = 0.4
# Of `sa-joint`. Two stages achieve less with several elevators, and with rooms.
_TWO_STAGE_SHARE = 0.5
_TWO_STAGE_SHARE_IF_COUPLED = 0.1
_OTHER_ASSIGNMENTS = 10  # more costly assignments from stage 1, from which the joint stage starts

# For a first valid layout:
_TRIES = 3  # anneals of each given assignment, where rooms have limits
_ENOUGH_FOUND = 6  # valid layouts on other floors, from which the least vertical cost is taken
_HORIZONTAL_WEIGHT = 0.02


def anneal(run: Run, options: AnnealingOptions, start: Ints, *, joint: bool) -> None:
    """Floors by vertical cost, then orders by horizontal cost, then if `joint` both at once.

    `start` is an assignment to floors that fits.
    """
    search = partial(_anneal, options=options, start=start, joint=joint)
    best_of_threads(run, search, cheapest if joint else _best_in_two_stages)


def _best_in_two_stages(runs: list[Run]) -> Run:
    """The least vertical cost comes first, as it does within each thread."""
    vertical = {run: run.score.between_floors if run.score else math.inf for run in runs}
    least = min(vertical.values()) * (1 + TIE)
    return cheapest([run for run in runs if vertical[run] <= least])


def _anneal(run: Run, options: AnnealingOptions, start: Ints, joint: bool) -> None:
    budget = BudgetShare(run)
    joint = joint and len(run.tables.capacity) > 1
    is_enough = floors_separate(run.tables) and not run.tables.has_shape_limits
    share = _TWO_STAGE_SHARE if is_enough else _TWO_STAGE_SHARE_IF_COUPLED
    two_stages = budget.part(share if joint else 1.0)
    assignments = assign_floors(run, start, options, two_stages.part(_FLOORS_SHARE))
    least = assignments[0].vertical_cost * (1 + TIE)
    ties = _layouts(run, [found for found in assignments if found.vertical_cost <= least])

    run.stage = "orders"
    stage = OrderStage(run, options, run.first_orders(assignments[0].floor_of))
    stage.improve_given_start(budget)
    strategy = strategy_of(stage, run)
    _repair(stage, strategy, _layouts(run, assignments[:_OTHER_ASSIGNMENTS]), budget, joint)
    warm = stage.calibrate(stage.within_floors, two_stages)
    strategy.orders(ties, stage.among_ties, warm, two_stages)
    if joint:
        has_least = stage.best.vertical_cost <= least
        if has_least:
            strategy.finish_orders(ties, warm, budget)
        run.stage = "joint"
        others = [found for found in assignments if least < found.vertical_cost < run.cost]
        starts = ([] if has_least else ties) + _layouts(run, others)
        strategy.jointly(starts[:_OTHER_ASSIGNMENTS], warm, budget)
    strategy.finish()


def anneal_orders_only(run: Run, options: AnnealingOptions, floor_of: Ints) -> None:
    """Stage 2 alone: the order on each floor of a given assignment."""
    best_of_threads(run, partial(_anneal_orders, options=options, floor_of=floor_of))


def _anneal_orders(run: Run, options: AnnealingOptions, floor_of: Ints) -> None:
    stage = OrderStage(run, options, run.first_orders(floor_of))
    run.stage = "orders"
    budget = BudgetShare(run)
    stage.improve_given_start(budget)
    strategy = strategy_of(stage, run)
    _repair(stage, strategy, [stage.best.orders], budget, False)
    schedule = stage.calibrate(stage.within_floors, budget)
    strategy.orders([], stage.within_floors, schedule, budget)
    strategy.finish()


def _layouts(run: Run, assignments: list[Assignment]) -> list[Orders]:
    return [orders_by_number(run.tables, found.floor_of) for found in assignments]


def _repair(
    stage: OrderStage,
    strategy: Strategy,
    starts: Sequence[Orders],
    budget: BudgetShare,
    joint: bool,
) -> None:
    """Anneal until a layout is valid: on the floors of these layouts, and then on any.

    If a joint stage follows, the least vertical cost does not matter, and any valid layout will do.
    """
    if stage.is_valid:
        return
    tables, cycles = budget.run.tables, stage.options.cycles
    if tables.has_shape_limits:
        schedule, tries = stage.calibrate(stage.within_floors, budget), _TRIES
    else:
        schedule, tries = Schedule(0.3 * tables.cost_limit, 0.003 * tables.cost_limit, cycles), 1

    def attempt(start: Orders, moves: Neighbourhood, share: float) -> None:
        shuffled = stage.space.shuffled(start)
        found = stage.anneal(shuffled, moves, schedule, budget.part(share))
        stage.remember(found)
        if not stage.is_valid:
            strategy.mend(found, moves, budget)

    def is_done() -> bool:
        return stage.is_valid or (joint and stage.has_offered) or budget.spent()

    neighbourhoods = [stage.within_floors] * tries
    if joint and tables.has_shape_limits:
        neighbourhoods[1] = stage.anywhere
    for start, moves in product(starts, neighbourhoods):
        if not is_done():
            attempt(start, moves, 0.1)
    if not is_done() and tables.has_shape_limits and len(tables.capacity) > 1:
        _by_vertical_cost(stage, budget.part(0.3))
    while not is_done():
        attempt(stage.best.orders, stage.anywhere, 0.3)


def _by_vertical_cost(stage: OrderStage, budget: BudgetShare) -> None:
    """Stage 1 again, but on whole layouts, so that it sees which floors have valid rooms."""
    neighbourhood = stage.anywhere._replace(horizontal_weight=_HORIZONTAL_WEIGHT)
    schedule, valid = stage.calibrate(stage.anywhere, budget), list[CostedLayout]()
    schedule = schedule._replace(cold=schedule.cold * _HORIZONTAL_WEIGHT)
    while len(valid) < _ENOUGH_FOUND and not (stage.is_valid or budget.spent()):
        start = stage.space.shuffled(stage.best.orders)
        found = stage.anneal(start, neighbourhood, schedule, budget.part(0.3))
        if found.cost < budget.run.tables.cost_limit:
            valid.append(found)
        elif not valid:
            stage.remember(found)
    if valid:
        stage.remember(min(valid, key=lambda found: (found.vertical_cost, found.cost)))
