"""The branch and bound, for the whole problem or for two stages, and its scheduler."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from flpcompare.bnb.assignment import partition
from flpcompare.bnb.assignment.completion import Incumbent, Objective
from flpcompare.bnb.assignment.tree import TreeSearch
from flpcompare.bnb.assignment.workers import AssignmentSearch, Workers
from flpcompare.bnb.families import LevelTwo, floor_family
from flpcompare.bnb.floor_set import FloorTask
from flpcompare.bnb.floor_solver import MOST_MOVABLE
from flpcompare.bnb.options import SearchChoice
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import score
from flpcompare.problem.features import WRAPPING
from flpcompare.problem.tolerances import AGREEMENT, PRUNING_GAP, ROUNDING
from flpcompare.search.families import layout_of, orders_of
from flpcompare.search.infeasibility import no_valid_order
from flpcompare.search.run import Run, SolverError, UnsupportedError
from flpcompare.search.tables import Ints, Orders, assignment_of, orders_may_fail

MEMORY_LIMIT = 1_000_000_000  # bytes, for the searches' arrays and caches
_LEAST_TREE_CACHE_BYTES = 30_000_000
_MOST_TREE_CACHE_BYTES = 150_000_000
_PARTITION_CACHE_BYTES = 50_000_000

# The tree works alone at first, which is enough for an easy instance: for longer if it is favoured.
_HEAD_START = 50_000_000
_LONG_HEAD_START = 1_500_000_000
_VERTICAL_DOMINATES = 0.5  # the share of the cost above which the tree is favoured

# Shares of the work, where the tree's is 1.
_LARGE_SHARE = 8
_SMALL_SHARE = 1 / 16
_TRAILING_SHARE = 1 / 4  # of its own, for a search whose gap is _TRAILING_GAP_RATIO times the least
_TRAILING_GAP_RATIO = 1.5


@dataclass
class _Rival:
    """A search that is running, with its claim on the work."""

    search: AssignmentSearch
    steps: Iterator[None]
    share: float
    work: int = 0
    charged: float = 0.0  # its work, each part divided by its share at the time


class Scheduler:
    """Gives the next step to the search that is furthest behind its share.

    Shares are counted in work and not in seconds, so that a run can be repeated.
    """

    def __init__(
        self, run: Run, level_two: LevelTwo, incumbent: Incumbent, start: Ints, choice: SearchChoice
    ) -> None:
        self._run, self._incumbent, self._start = run, incumbent, start
        self._rivals: list[_Rival] = []
        workers = workers_that_fit(run)
        self._new_workers = partial(Workers, run, level_two, workers)
        self._tree_cache_bytes = tree_cache_bytes(run, workers)
        self._may_add_partition = (
            choice == "auto" and len(run.tables.capacity) > 1 and level_two.family.has_tight_stars
        )
        self.bound, self.work = 0.0, 0
        if choice in ("auto", "tree"):
            self._add_tree()
        elif _partition_fits(run):
            self._add_partition(1.0, combines=choice == "partition")
        else:
            raise UnsupportedError(
                f"the {choice} search takes at most {MOST_MOVABLE} movable departments, on a grid "
                "that fits in memory. Leave out the option search."
            )

    @property
    def ended(self) -> bool:
        return self.bound >= self._incumbent.threshold

    def steps(self) -> Iterator[None]:
        """Search to the end, and yield at pauses."""
        while not self.ended:
            rival = min(self._rivals, key=attrgetter("charged"))
            try:
                next(rival.steps)
            except (StopIteration, partition.TooManySetsError):
                self._rivals.remove(rival)
                if not (self._rivals or rival.search.ended):
                    self._add_tree()
            self.work += rival.search.work - rival.work
            rival.charged += (rival.search.work - rival.work) / self._share_of(rival)
            rival.work = rival.search.work
            if rival.search.bound > self.bound:
                self.bound, self._run.details["bound_by"] = rival.search.bound, rival.search.name
            yield
            if self._may_add_partition and self.work > self._head_start and not self.ended:
                self._may_add_partition = False
                if _partition_fits(self._run):
                    self._add_partition(_SMALL_SHARE if self._is_tree_favoured else _LARGE_SHARE)

    def _share_of(self, rival: _Rival) -> float:
        """A search that has a bound loses work while that is far behind the best one."""
        bound, goal = rival.search.bound, self._incumbent.threshold
        is_trailing = bound and goal - bound > _TRAILING_GAP_RATIO * (goal - self.bound)
        return rival.share * (_TRAILING_SHARE if is_trailing and not self._is_tree_favoured else 1)

    @property
    def _is_tree_favoured(self) -> bool:
        best = self._run.score
        return best is not None and best.between_floors > _VERTICAL_DOMINATES * best.total

    @property
    def _head_start(self) -> int:
        return _LONG_HEAD_START if self._is_tree_favoured else _HEAD_START

    def _add_tree(self) -> None:
        search = TreeSearch(self._new_workers(self._tree_cache_bytes), self._incumbent)
        self._rivals.append(_Rival(search, search.steps(), 1.0))

    def _add_partition(self, share: float, *, combines: bool = True) -> None:
        run, floor_of = self._run, self._start
        if run.layout:
            floor_of = assignment_of(run.tables, orders_of(run.instance, run.layout))
        workers = self._new_workers(_PARTITION_CACHE_BYTES)
        search = partition.PartitionSearch(workers, self._incumbent, floor_of, combines=combines)
        self._rivals.append(_Rival(search, search.steps(), share))


def check_supported(run: Run) -> None:
    """Raise UnsupportedError if the search would need too much memory."""
    if (needed := memory_needed(run)) > MEMORY_LIMIT:
        raise UnsupportedError(
            f"the search would need about {needed / 1e9:.1f} GB, and its limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Use the method sa-joint, or on curves, larger cells."
        )


def memory_needed(run: Run, workers: int = 1) -> int:
    """The bytes that the tree search would take at most, with its least cache."""
    tables, (shared, floor_solver) = run.tables, floor_family(run).bytes_needed(run.tables)
    count, floors, pairs = len(tables.size), len(tables.capacity), len(tables.pairs.first)
    level_one = count * count * (workers * floors + 5) + 6 * pairs * floors * floors
    return 8 * level_one + shared + workers * floor_solver + _LEAST_TREE_CACHE_BYTES


def tree_cache_bytes(run: Run, workers: int) -> int:
    """The cache is smaller where the arrays leave little room."""
    spare = MEMORY_LIMIT - memory_needed(run, workers)
    return min(_MOST_TREE_CACHE_BYTES, _LEAST_TREE_CACHE_BYTES + spare)


def _partition_fits(run: Run, workers: int = 1) -> bool:
    """Whether the set-partitioning search can run beside the tree search."""
    needed = memory_needed(run, workers) + _MOST_TREE_CACHE_BYTES + _PARTITION_CACHE_BYTES
    needed += workers * floor_family(run).bytes_needed(run.tables)[1]
    needed += partition.MEMO_BYTES + 80 * partition.MOST_LISTED
    return run.tables.movable <= MOST_MOVABLE and needed <= MEMORY_LIMIT


def workers_that_fit(run: Run) -> int:
    """One for each thread, unless their arrays would pass the limit or push out a search."""
    workers = threads = run.budget.threads
    while workers > 1 and (
        memory_needed(run, workers) > MEMORY_LIMIT
        or _partition_fits(run) != _partition_fits(run, workers)
    ):
        workers -= 1
    if workers < threads:
        run.warnings.append(
            f"the search used only {workers} of {threads} threads, to stay within its "
            f"{MEMORY_LIMIT / 1e9:g} GB of memory."
        )
    return workers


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
