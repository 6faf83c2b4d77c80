"""The memory that the branch and bound may take."""

from flpcompare.bnb.assignment.partition.problem import MOST_MOVABLE
from flpcompare.bnb.assignment.partition.search import MEMO_BYTES, MOST_LISTED
from flpcompare.bnb.assignment.partition.star_search import STAR_MEMO_BYTES
from flpcompare.bnb.families import level_two_bytes
from flpcompare.solving.run import Run, UnsupportedError

MEMORY_LIMIT = 1_000_000_000  # bytes, for the searches' arrays and caches
PARTITION_CACHE_BYTES, STAR_CACHE_BYTES = 50_000_000, 20_000_000

_LEAST_CACHE, _MOST_CACHE = 30_000_000, 150_000_000  # of the tree search


def memory_needed(run: Run) -> int:
    """The bytes that the tree search would take at most, with its least cache."""
    tables = run.tables
    count, floors, pairs = len(tables.size), len(tables.capacity), len(tables.pairs.first)
    level_one = count * count * (floors + 5) + 6 * pairs * floors * floors
    return 8 * level_one + sum(level_two_bytes(run)) + _LEAST_CACHE


def tree_cache_bytes(run: Run) -> int:
    """The cache is smaller where the arrays leave little room."""
    return min(_MOST_CACHE, _LEAST_CACHE + MEMORY_LIMIT - memory_needed(run))


def partition_fits(run: Run) -> bool:
    """Whether the set-partitioning search and the star search can run beside the tree search."""
    _, floor_solver = level_two_bytes(run)
    own = floor_solver + PARTITION_CACHE_BYTES + MEMO_BYTES + 80 * MOST_LISTED
    own += floor_solver + STAR_CACHE_BYTES + STAR_MEMO_BYTES
    is_small = memory_needed(run) + _MOST_CACHE + own <= MEMORY_LIMIT
    return run.tables.movable <= MOST_MOVABLE and is_small


def check_supported(run: Run) -> None:
    """Raise UnsupportedError if the search would need too much memory."""
    if (needed := memory_needed(run)) > MEMORY_LIMIT:
        raise UnsupportedError(
            f"the search would need about {needed / 1e9:.1f} GB, and its limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Use the method sa-joint, or on curves, larger cells."
        )
