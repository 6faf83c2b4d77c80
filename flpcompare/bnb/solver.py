"""The branch and bound, for the whole problem or for two stages."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flpcompare.bnb.assignment.tree_search import Objective, TreeSearch
from flpcompare.bnb.curve.floor_solver import CACHE_BYTES, CurveFloorSolver
from flpcompare.bnb.curve.order_problem import largest_floor
from flpcompare.bnb.work_limits import out_of_budget
from flpcompare.problem.evaluator import Score, score
from flpcompare.solving.curve.pair_bounds import least_distances
from flpcompare.solving.run import Run, SolverError, UnsupportedError
from flpcompare.solving.tables import (
    Ints,
    Orders,
    Tables,
    floors_separate,
    layout_of,
    orders_by_number,
)

MEMORY_LIMIT = 1_000_000_000  # bytes, for the search's arrays and cache

_WORK_PER_MOVE = 2_000  # the heuristic gets about a tenth of the time of a long search
_VERTICAL_DOMINANCE = 100


class PrimalHeuristic(NamedTuple):
    """A heuristic that the search may call for better layouts. It offers them to the run."""

    search: Callable[[int], object]  # takes a number of moves
    first_moves: int  # the moves that it has made before the search starts


def prove_optimum(run: Run, start: Ints, heuristic: PrimalHeuristic | None) -> None:
    """Search all layouts. `start` is an assignment to floors that fits."""
    run.stage = "search"
    with run.building():
        search = TreeSearch(
            run, least_distances(run), CurveFloorSolver(run), Objective(), run.offer
        )
    search.best = run.cost
    heuristic_work = heuristic.first_moves * _WORK_PER_MOVE if heuristic else 0
    for _ in _within_budget(run, search.steps(_score_of(run, start).total)):
        run.raise_bound(search.bound)
        # A poor layout slows the proof, so a longer proof gives the heuristic more moves.
        if heuristic and search.work > max(2 * heuristic_work, 1e8):
            heuristic.search((search.work - heuristic_work) // _WORK_PER_MOVE)
            search.best, heuristic_work = min(search.best, run.cost), search.work
    if search.ended:
        run.prove(search.bound)
    elif not out_of_budget(run):
        raise SolverError("the search ended with no layout, though the departments fit")


def prove_two_stage(run: Run, start: Ints) -> None:
    """Find the least vertical cost, and then the best layout that has it."""
    with run.building():
        distances = least_distances(run)

    def search_to_end(objective: Objective, best: float, reachable: float) -> bool:
        def take(orders: Orders, value: float) -> None:
            run.offer(orders, replace=True)
            assert run.score
            run.check_claim(value, objective.value(run.score))

        search = TreeSearch(run, distances, CurveFloorSolver(run), objective, take)
        search.best = best
        for _ in _within_budget(run, search.steps(reachable)):
            pass
        return search.ended

    run.stage = "floors"
    known = run.score.vertical if run.score else math.inf
    reachable = _score_of(run, start).vertical
    if not search_to_end(Objective(horizontal=False), known, reachable) or not run.score:
        return
    least = run.details["least_vertical"] = run.score.vertical
    run.stage = "orders"
    step = least or min(filter(None, run.tables.pairs.vertical.tolist()), default=1.0)
    weighed_against = math.inf
    # The search's precision is a share of the weighted value, so the weight falls with the cost.
    while run.score.horizontal < weighed_against / 10:
        weighed_against = run.score.horizontal
        # Any weight is valid, since the limit decides. A large one prunes on vertical cost early.
        weight = _VERTICAL_DOMINANCE * weighed_against / step
        objective = Objective(vertical_weight=weight, vertical_limit=least * (1 + 1e-9))
        if not search_to_end(objective, objective.value(run.score), objective.value(run.score)):
            return
    run.details["two_stage_proved"] = True
    run.message = "this is proved to be the best layout among those of least vertical cost."


def memory_needed(tables: Tables) -> int:
    """The bytes that the search would take, at most."""
    count, floors, pairs = len(tables.size), len(tables.capacity), len(tables.pairs.first)
    members, slots = largest_floor(tables)
    level_one = count * count * (floors + 5) + 6 * pairs * floors * floors
    level_two = 12 * members * slots + 3 * members * members
    placements = 3 * len(set(tables.size.tolist())) * floors * slots
    return 8 * (level_one + level_two + placements) + CACHE_BYTES


def check_supported(tables: Tables) -> None:
    """Raise UnsupportedError if the search does not apply, or would need too much memory."""
    if not floors_separate(tables):
        raise UnsupportedError(
            "with several elevators the floors cannot be solved one at a time. Use mip."
        )
    if (needed := memory_needed(tables)) > MEMORY_LIMIT:
        raise UnsupportedError(
            f"the search would need about {needed / 1e9:.1f} GB, and its limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Use larger cells, or the method sa-joint."
        )


def _score_of(run: Run, floor_of: Ints) -> Score:
    layout = layout_of(run.instance, orders_by_number(run.tables, floor_of))
    return score(run.instance, run.family.positions(layout))


def _within_budget(run: Run, steps: Iterator[None]) -> Iterator[None]:
    for _ in steps:
        yield
        if out_of_budget(run):
            return
