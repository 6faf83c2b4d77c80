"""The memory that the branch and bound may take."""

from flpcompare.bnb.assignment.partition.floor_sets import MEMO_BYTES
from flpcompare.bnb.assignment.partition.problem import MOST_MOVABLE
from flpcompare.bnb.assignment.partition.search import MOST_LISTED
from flpcompare.bnb.floor_set import largest_floor
from flpcompare.solving.run import UnsupportedError
from flpcompare.solving.tables import Tables

MEMORY_LIMIT = 1_000_000_000  # bytes, for the searches' arrays and caches
TREE_CACHE_BYTES, PARTITION_CACHE_BYTES = 150_000_000, 50_000_000

_BOUNDED_TABLES = 250_000_000  # the pair bounds and the tables by subset, whose size has a limit


def memory_needed(tables: Tables) -> int:
    """The bytes that the tree search would take, at most."""
    count, floors, pairs = len(tables.size), len(tables.capacity), len(tables.pairs.first)
    level_one = count * count * (floors + 5) + 6 * pairs * floors * floors
    placements = 3 * len(set(tables.size.tolist())) * floors * int(tables.capacity.max())
    return 8 * (level_one + placements) + _level_two(tables) + TREE_CACHE_BYTES + _BOUNDED_TABLES


def partition_fits(tables: Tables) -> bool:
    """Whether the set-partitioning search can run beside the tree search."""
    own = _level_two(tables) + PARTITION_CACHE_BYTES + MEMO_BYTES + 80 * MOST_LISTED
    return tables.movable <= MOST_MOVABLE and memory_needed(tables) + own <= MEMORY_LIMIT


def check_supported(tables: Tables) -> None:
    """Raise UnsupportedError if the search would need too much memory."""
    if (needed := memory_needed(tables)) > MEMORY_LIMIT:
        raise UnsupportedError(
            f"the search would need about {needed / 1e9:.1f} GB, and its limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. Use larger cells, or the method sa-joint."
        )


def _level_two(tables: Tables) -> int:
    members, slots = largest_floor(tables)
    by_pair = len(tables.pairs.first) * (50 + 8 * len(tables.elevator_x))
    return 8 * (12 * members * slots + 4 * members * members) + by_pair
