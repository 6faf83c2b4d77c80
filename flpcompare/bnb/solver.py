"""The methods `bnb` and `bnb-two-stage`."""

import math
from collections.abc import Iterator

from pydantic import StrictBool

from flpcompare.annealing.two_stage import anneal_aside, moves_for_a_good_layout
from flpcompare.bnb.floor_costs import CACHE_BYTES
from flpcompare.bnb.order_problem import largest_floor
from flpcompare.bnb.quota import out_of_budget
from flpcompare.bnb.search import Objective, Search
from flpcompare.mip.first_fit import feasible_floors
from flpcompare.problem.evaluator import Score, score
from flpcompare.problem.layout import plan_of
from flpcompare.solving.pair_bounds import least_walks
from flpcompare.solving.result import Options
from flpcompare.solving.run import Run, SolverError, UnsupportedError
from flpcompare.solving.tables import Orders, Tables, floors_separate, layout_of, orders_by_number

MEMORY_LIMIT = 1_000_000_000  # bytes, for the search's arrays and cache

_WORK_PER_MOVE = 2_000  # annealing gets about a tenth of the time of a long search
_VERTICAL_DOMINANCE = 100


class BnbOptions(Options):
    # Off, the search starts with no layout at all, so that a good one cannot hide a wrong bound.
    annealing: StrictBool = True


def solve_whole(run: Run, options: BnbOptions) -> None:
    if (some := _begin(run, options, joint=True)) is None:
        return
    with run.building():
        search = Search(run, least_walks(run), Objective(), run.offer)
    search.best = run.cost
    annealed = moves_for_a_good_layout(run) * _WORK_PER_MOVE
    for _ in _within_budget(run, search.steps(some.total)):
        run.raise_bound(search.bound)
        # A poor layout slows the proof, so the longer that takes, the more annealing is due.
        if options.annealing and search.work > max(2 * annealed, 1e8):
            anneal_aside(run, (search.work - annealed) // _WORK_PER_MOVE, joint=True)
            search.best, annealed = min(search.best, run.cost), search.work
    if search.ended:
        run.prove(search.bound)
    elif not out_of_budget(run):
        raise SolverError("the search ended with no layout, though the departments fit")


def solve_two_stage(run: Run, options: BnbOptions) -> None:
    """The least vertical cost, and then the best layout that has it."""
    run.details.update(least_vertical=None, two_stage_proved=False)
    if (some := _begin(run, options, joint=False)) is None:
        return
    with run.building():
        walks = least_walks(run)

    def search_to_end(objective: Objective, best: float, reachable: float) -> bool:
        def take(orders: Orders, value: float) -> None:
            run.offer(orders, replace=True)
            assert run.score
            run.check_claim(value, objective.value(run.score))

        search = Search(run, walks, objective, take)
        search.best = best
        for _ in _within_budget(run, search.steps(reachable)):
            pass
        return search.ended

    run.stage = "floors"
    known = run.score.vertical if run.score else math.inf
    if not search_to_end(Objective(horizontal=False), known, some.vertical) or not run.score:
        return
    least = run.details["least_vertical"] = run.score.vertical
    run.stage = "orders"
    step = least or min(filter(None, run.tables.pairs.vertical.tolist()), default=1.0)
    weighed_against = math.inf
    # The search resolves a share of the weighted value, so the weight must follow the cost down.
    while run.score.horizontal < weighed_against / 10:
        weighed_against = run.score.horizontal
        # Any weight is valid, since the limit decides. A large one prunes on vertical cost early.
        weight = _VERTICAL_DOMINANCE * weighed_against / step
        objective = Objective(vertical_weight=weight, vertical_limit=least * (1 + 1e-9))
        if not search_to_end(objective, objective.value(run.score), objective.value(run.score)):
            return
    run.details["two_stage_proved"] = True
    run.message = "proved the best layout among those of least vertical cost"


def memory_needed(tables: Tables) -> int:
    """The bytes that the search would take, at most."""
    count, floors, pairs = len(tables.size), len(tables.capacity), len(tables.pairs.first)
    members, slots = largest_floor(tables)
    level_one = count * count * (floors + 5) + 6 * pairs * floors * floors
    level_two = 12 * members * slots + 3 * members * members
    placements = 3 * len(set(tables.size.tolist())) * floors * slots
    return 8 * (level_one + level_two + placements) + CACHE_BYTES


def check_supported(tables: Tables) -> None:
    if not floors_separate(tables):
        raise UnsupportedError(
            "with several elevators the floors cannot be solved one at a time. Use mip."
        )
    if (needed := memory_needed(tables)) > MEMORY_LIMIT:
        raise UnsupportedError(
            f"the search would need about {needed / 1e9:.1f} GB, and its limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Use larger cells, or the method sa-joint."
        )


def _begin(run: Run, options: BnbOptions, *, joint: bool) -> Score | None:
    """The cost of some layout, or None if time ran out before one was known to exist."""
    check_supported(run.tables)
    if (floor_of := feasible_floors(run)) is None:
        return None
    layout = layout_of(run.instance, orders_by_number(run.tables, floor_of))
    if options.annealing:
        run.offer_layout(layout)
        annealed = anneal_aside(run, moves_for_a_good_layout(run), joint=joint)
        if annealed and not joint:  # two stages want the least vertical cost, not the least total
            run.offer_layout(annealed, replace=True)
    run.stage = "search"
    return score(run.instance, plan_of(run.instance, layout))


def _within_budget(run: Run, steps: Iterator[None]) -> Iterator[None]:
    for _ in steps:
        yield
        if out_of_budget(run):
            return
