"""Shares work and memory among the searches of level 1. The first to end has the proof."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

from flpcompare.bnb.assignment import partition
from flpcompare.bnb.assignment.completion import Incumbent
from flpcompare.bnb.assignment.tree import TreeSearch
from flpcompare.bnb.assignment.workers import AssignmentSearch, Workers
from flpcompare.bnb.families import LevelTwo, floor_family
from flpcompare.bnb.floor_solver import MOST_MOVABLE
from flpcompare.bnb.options import SearchChoice
from flpcompare.search.families import orders_of
from flpcompare.search.run import Run, UnsupportedError
from flpcompare.search.tables import Ints, assignment_of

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
