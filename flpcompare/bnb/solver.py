"""The branch and bound, for the whole problem or for two stages."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flpcompare.bnb.assignment.completion import Incumbent, Objective
from flpcompare.bnb.assignment.tree import TreeSearch
from flpcompare.bnb.assignment.workers import Workers
from flpcompare.bnb.families import LevelTwo, floor_family
from flpcompare.bnb.floor_set import FloorTask
from flpcompare.bnb.options import SearchChoice
from flpcompare.bnb.scheduler import Scheduler, tree_cache_bytes, workers_that_fit
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import score
from flpcompare.problem.features import WRAPPING
from flpcompare.problem.tolerances import AGREEMENT, PRUNING_GAP, ROUNDING
from flpcompare.search.families import layout_of
from flpcompare.search.infeasibility import no_valid_order
from flpcompare.search.run import Run, SolverError
from flpcompare.search.tables import Ints, Orders, orders_may_fail

_WORK_BEFORE_HEURISTIC = 100_000_000
_ONLY_A_BOUND = (
    "where rooms may wrap around obstacles, this method gives a bound and seldom a proof. For a "
    "proof among plain rectangles, set wrap = false under [layout]."
)
_LAST_EFFORT = 10  # of the heuristic after a relaxation is solved, where its first is 1
_VERTICAL_DOMINANCE = 100  # in stage 2, the weighted vertical cost over the horizontal cost


class PrimalHeuristic(NamedTuple):
    """A heuristic that the search may call for better layouts. It offers them to the run."""

    search: Callable[[int], object]  # takes a number of moves
    first_moves: int  # the moves that it has made before the search starts


def prove_optimum(
    run: Run, start: Ints, heuristic: PrimalHeuristic | None, choice: SearchChoice
) -> None:
    """Search all layouts. `start` is an assignment to floors that fits."""
    if run.must_stop():
        return
    run.stage = "search"
    with run.building():
        level_two = LevelTwo(run)

    is_relaxed = run.instance.features >= WRAPPING  # the search then places only the rooms' cores

    def offer(orders: Orders, value: float) -> None:
        solution = level_two.family.solution(orders)
        if is_relaxed:
            run.offer_if_valid(solution)
        else:
            run.offer(solution, value)

    proved = 1 - level_two.family.overstatement  # the share of a search's bound that is sure
    ceiling = min(_ceiling(run, Objective(), start), cutoff := run.cutoff / proved)
    incumbent = Incumbent(Objective(), offer, ceiling, run.cost)
    with run.building():
        search = Scheduler(run, level_two, incumbent, start, choice)
    work_per_move = level_two.family.work_per_move
    heuristic_work = heuristic.first_moves * work_per_move if heuristic else 0
    for _ in _within_budget(run, search.steps()):
        if incumbent.value < math.inf or not search.ended:
            run.raise_bound(proved * min(search.bound, incumbent.value))
        # A poor layout slows the proof, so a longer proof gives the heuristic more moves.
        if heuristic and search.work > max(2 * heuristic_work, _WORK_BEFORE_HEURISTIC):
            heuristic.search((search.work - heuristic_work) // work_per_move)
            incumbent.value, heuristic_work = min(incumbent.value, run.cost), search.work
    is_below = incumbent.value < min(run.cost, cutoff) * (1 - PRUNING_GAP)
    if is_relaxed and (is_below or not search.ended):
        if heuristic and search.ended:
            heuristic.search(_LAST_EFFORT * heuristic.first_moves)
        run.message = _ONLY_A_BOUND if run.layout else None
    elif search.ended and cutoff < run.cost * (1 - PRUNING_GAP):
        run.raise_bound(run.cutoff)
        run.message = f"no layout costs less than {run.cutoff:.10g}, so the search was cut short."
    elif search.ended:
        _require_layout(run)
        run.prove(proved * min(search.bound, incumbent.value), level_two.family.tolerance)


def prove_two_stage(run: Run, start: Ints) -> None:
    """Find the least vertical cost, and then the best layout that has it."""
    if run.must_stop():
        return
    with run.building():
        count, level_two = workers_that_fit(run), LevelTwo(run)
        workers = Workers(run, level_two, count, tree_cache_bytes(run, count))

    def search_to_end(objective: Objective, ceiling: float) -> bool:
        def take(orders: Orders, value: float) -> None:
            run.offer(level_two.family.solution(orders), replace=True)
            assert run.score
            run.check_claim(value, objective.value(run.score))

        best = objective.value(run.score) if run.score else math.inf
        incumbent = Incumbent(objective, take, ceiling, best)
        search = TreeSearch(workers, incumbent)
        for _ in _within_budget(run, search.steps()):
            pass
        return search.ended

    run.stage = "floors"
    vertical_only = Objective(horizontal=False)
    if not search_to_end(vertical_only, _ceiling(run, vertical_only, start)):
        return
    _require_layout(run)
    assert run.score
    least = run.details["least_vertical"] = run.score.between_floors
    run.stage = "orders"
    step = least or min(filter(None, run.tables.pairs.vertical.tolist()), default=1.0)
    weighed_against = math.inf
    # The search's precision is a share of the weighted value, so the weight falls with the cost.
    while (horizontal := run.score.within_floors) < weighed_against / 10:
        weighed_against = horizontal
        # Any weight is valid, since the limit decides. A large one prunes on vertical cost early.
        weight = _VERTICAL_DOMINANCE * weighed_against / step
        objective = Objective(vertical_weight=weight, vertical_limit=least * (1 + ROUNDING))
        if not search_to_end(objective, math.inf):
            return
    run.details["two_stage_proved"] = True
    if tolerance := level_two.family.tolerance:
        run.details["tolerance"] = tolerance
    run.message = "this is proved to be the best layout among those of least vertical cost."


def call_tree(run: Run, start: Ints) -> None:
    """Compile the tree of level 1, on an instance whose vertical cost needs no level 2."""
    vertical_only = Objective(horizontal=False)
    incumbent = Incumbent(vertical_only, lambda *_: None, _ceiling(run, vertical_only, start))
    list(TreeSearch(Workers(run, LevelTwo(run), 1, 0), incumbent).steps())


def call_floor_search(run: Run, search: str) -> None:
    """Compile one search of level 2, on an instance with a few equal departments in one row."""
    task = FloorTask(0, run.tables.allowed[:, 0].copy())
    LevelTwo(run).new_solver(0).call_search(task, search)


def _ceiling(run: Run, objective: Objective, start: Ints) -> float:
    """A value above that of some layout, by more than any tolerance, if any layout exists."""
    tables, layout = run.tables, layout_of(run.instance, run.first_orders(start))
    try:
        value = objective.value(score(run.instance, run.family.positions(run.family.check(layout))))
    except BrokenRuleError:
        return tables.cost_limit
    weights = float(tables.pairs.horizontal.sum() + tables.pairs.vertical.sum())
    return value * (1 + floor_family(run).tolerance) + AGREEMENT * (value + weights or 1.0)


def _require_layout(run: Run) -> None:
    """A search that ends with no layout has proved that none exists."""
    if run.score is None and orders_may_fail(run.tables):
        raise no_valid_order(run)
    if run.score is None:
        raise SolverError("the search ended with no layout, though the departments fit")


def _within_budget(run: Run, steps: Iterator[None]) -> Iterator[None]:
    for _ in steps:
        yield
        if run.out_of_nodes_or_time():
            return
