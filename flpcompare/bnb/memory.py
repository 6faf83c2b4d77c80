"""The memory that the branch and bound may take."""

from flpcompare.bnb.assignment.partition.search import MEMO_BYTES, MOST_LISTED
from flpcompare.bnb.assignment.partition.star_search import STAR_MEMO_BYTES
from flpcompare.bnb.families import level_two_bytes
from flpcompare.bnb.floor_solver import MOST_MOVABLE
from flpcompare.solving.run import Run, UnsupportedError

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
