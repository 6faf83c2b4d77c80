"""Shares work and memory among the searches of level 1. The first to end has the proof."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from flpcompare.bnb.assignment.columns import PartitionProblem, count_sets, partition_problem
from flpcompare.bnb.assignment.completion import Incumbent
from flpcompare.bnb.assignment.partition import (
    MEMO_BYTES,
    MOST_LISTED,
    PartitionSearch,
    TooManySetsError,
)
from flpcompare.bnb.assignment.star_search import STAR_MEMO_BYTES, StarSearch
from flpcompare.bnb.assignment.tree import TreeSearch
from flpcompare.bnb.assignment.workers import AssignmentSearch, Lanes
from flpcompare.bnb.families import LevelTwo, level_two_bytes
from flpcompare.bnb.floor_solver import MOST_MOVABLE
from flpcompare.bnb.options import SearchChoice
from flpcompare.search.families import orders_of
from flpcompare.search.run import Run, UnsupportedError
from flpcompare.search.tables import Ints, assignment_of

MEMORY_LIMIT = 1_000_000_000  # bytes, for the searches' arrays and caches
PARTITION_CACHE_BYTES, STAR_CACHE_BYTES = 50_000_000, 20_000_000

_LEAST_CACHE, _MOST_CACHE = 30_000_000, 150_000_000  # of the tree search


def memory_needed(run: Run, lanes: int = 1) -> int:
    """The bytes that the tree search would take at most, with its least cache."""
    tables, (shared, floor_solver) = run.tables, level_two_bytes(run)
    count, floors, pairs = len(tables.size), len(tables.capacity), len(tables.pairs.first)
    level_one = count * count * (lanes * floors + 5) + 6 * pairs * floors * floors
    return 8 * level_one + shared + lanes * floor_solver + _LEAST_CACHE


def tree_cache_bytes(run: Run, lanes: int) -> int:
    """The cache is smaller where the arrays leave little room."""
    return min(_MOST_CACHE, _LEAST_CACHE + MEMORY_LIMIT - memory_needed(run, lanes))


def partition_fits(run: Run, lanes: int = 1) -> bool:
    """Whether the set-partitioning search and the star search can run beside the tree search."""
    floor_solvers = lanes * level_two_bytes(run)[1]
    own = floor_solvers + PARTITION_CACHE_BYTES + MEMO_BYTES + 80 * MOST_LISTED
    own += floor_solvers + STAR_CACHE_BYTES + STAR_MEMO_BYTES
    is_small = memory_needed(run, lanes) + _MOST_CACHE + own <= MEMORY_LIMIT
    return run.tables.movable <= MOST_MOVABLE and is_small


def lanes_that_fit(run: Run) -> int:
    """One for each thread, unless their arrays would pass the limit or push out a search."""
    lanes = threads = run.budget.threads
    while lanes > 1 and (
        memory_needed(run, lanes) > MEMORY_LIMIT
        or partition_fits(run) != partition_fits(run, lanes)
    ):
        lanes -= 1
    if lanes < threads:
        run.warnings.append(
            f"the search used only {lanes} of {threads} threads, to stay within its "
            f"{MEMORY_LIMIT / 1e9:g} GB of memory."
        )
    return lanes


def check_supported(run: Run) -> None:
    """Raise UnsupportedError if the search would need too much memory."""
    if (needed := memory_needed(run)) > MEMORY_LIMIT:
        raise UnsupportedError(
            f"the search would need about {needed / 1e9:.1f} GB, and its limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Use the method sa-joint, or on curves, larger cells."
        )


# The tree works alone at first, which is enough for an easy instance: for longer if it is favoured.
_HEAD_START, _LONG_HEAD_START = 50_000_000, 1_500_000_000
_FEW_SETS, _TOO_MANY_SETS = 3e9, 1e13
_VERTICAL_DOMINATES = 0.5  # as a share of the cost
_LARGE_SHARE, _SMALL_SHARE = 8, 1 / 16  # of the partition search, where the tree's is 1
_TRAILING_SHARE, _FAR = 1 / 4, 1.5  # of the tree, while its gap is this many times the least
# With few sets a proof may be near, so the star search waits for this much work without a bound.
_WORK_BEFORE_STARS = 2_000_000_000


@dataclass
class _Turn:
    search: AssignmentSearch
    steps: Iterator[None]
    share: float
    work: int = 0
    charged: float = 0.0  # its work, each part divided by its share at the time


class SearchesInTurns:
    """Shares are counted in work and not in seconds, so that a run can be repeated."""

    def __init__(
        self, run: Run, level_two: LevelTwo, incumbent: Incumbent, start: Ints, choice: SearchChoice
    ) -> None:
        self._run, self._incumbent, self._start = run, incumbent, start
        self._turns: list[_Turn] = []
        self._new_lanes = partial(Lanes, run, level_two, lanes := lanes_that_fit(run))
        self._tree_cache_bytes = tree_cache_bytes(run, lanes)
        self._may_add_partition = choice == "auto" and len(run.tables.capacity) > 1
        self._stars_from = math.inf  # the work at which the star search joins
        self.bound, self.work = 0.0, 0
        if choice in ("auto", "tree"):
            self._add_tree()
        elif partition_fits(run):
            (self._add_stars if choice == "stars" else self._add_partition)(1.0)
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
            turn = min(self._turns, key=lambda each: each.charged)
            try:
                next(turn.steps)
            except (StopIteration, TooManySetsError):
                self._turns.remove(turn)
                if not (self._turns or turn.search.ended):
                    self._add_tree()
            self.work += turn.search.work - turn.work
            turn.charged += (turn.search.work - turn.work) / self._share_of(turn)
            turn.work = turn.search.work
            if turn.search.bound > self.bound:
                self.bound, self._run.details["bound_by"] = turn.search.bound, turn.search.name
            yield
            if not self.ended:
                self._change_searches()

    def _share_of(self, turn: _Turn) -> float:
        """A search that has a bound gains or loses by how that compares with the best one."""
        search, goal = turn.search, self._incumbent.threshold
        if not search.bound or self._is_tree_favoured:
            return turn.share
        if isinstance(search, TreeSearch):
            return _TRAILING_SHARE if goal - search.bound > _FAR * (goal - self.bound) else 1.0
        if isinstance(search, StarSearch):  # it can prove nothing
            return 1.0 if search.bound < self.bound else turn.share
        return turn.share if search.bound < self.bound else _LARGE_SHARE

    def _change_searches(self) -> None:
        if self._may_add_partition and self.work > self._head_start:
            self._may_add_partition = False
            if partition_fits(self._run):
                self._add_searches_of_sets()
        # Once the partition search has a bound, it soon passes any that the stars can reach.
        if any(isinstance(e.search, PartitionSearch) and e.search.bound for e in self._turns):
            self._turns = [e for e in self._turns if not isinstance(e.search, StarSearch)]
            self._stars_from = math.inf
        if self.work > self._stars_from:
            self._stars_from = math.inf
            self._add_stars(1.0)

    @cached_property
    def _partition(self) -> PartitionProblem:
        return partition_problem(self._run.tables)

    @property
    def _is_tree_favoured(self) -> bool:
        best = self._run.score
        return best is not None and best.vertical > _VERTICAL_DOMINATES * best.total

    @property
    def _head_start(self) -> int:
        return _LONG_HEAD_START if self._is_tree_favoured else _HEAD_START

    def _add_searches_of_sets(self) -> None:
        sets = count_sets(self._partition)
        if self._is_tree_favoured:
            if sets < _TOO_MANY_SETS:
                self._add_partition(_SMALL_SHARE)
        elif sets < _FEW_SETS:
            self._add_partition(_LARGE_SHARE)
            self._stars_from = self.work + _WORK_BEFORE_STARS
        else:
            self._add_stars(_LARGE_SHARE)
            if sets < _TOO_MANY_SETS:
                self._add_partition(1.0)

    def _add_tree(self) -> None:
        search = TreeSearch(self._new_lanes(self._tree_cache_bytes), self._incumbent)
        self._turns.append(_Turn(search, search.steps(), 1.0))

    def _add_partition(self, share: float) -> None:
        self._add_by_sets(PartitionSearch, PARTITION_CACHE_BYTES, share)

    def _add_stars(self, share: float) -> None:
        self._add_by_sets(StarSearch, STAR_CACHE_BYTES, share)

    def _add_by_sets(
        self, kind: type[PartitionSearch | StarSearch], cache_bytes: int, share: float
    ) -> None:
        run, floor_of = self._run, self._start
        if run.layout:
            floor_of = assignment_of(run.tables, orders_of(run.instance, run.layout))
        search = kind(self._new_lanes(cache_bytes), self._incumbent, self._partition, floor_of)
        self._turns.append(_Turn(search, search.steps(), share))
