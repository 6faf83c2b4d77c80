"""The memory that the branch and bound may take."""

from flpcompare.bnb.assignment.partition.floor_sets import MEMO_BYTES
from flpcompare.bnb.assignment.partition.problem import MOST_MOVABLE
from flpcompare.bnb.assignment.partition.search import MOST_LISTED
from flpcompare.bnb.curve import single_row
from flpcompare.bnb.curve.small_sets import search as small_sets
from flpcompare.bnb.floor_set import largest_floor
from flpcompare.solving.curve.buckets import bucket_width
from flpcompare.solving.run import UnsupportedError
from flpcompare.solving.tables import Tables

MEMORY_LIMIT = 1_000_000_000  # bytes, for the searches' arrays and caches
PARTITION_CACHE_BYTES = 50_000_000

_LEAST_CACHE, _MOST_CACHE = 30_000_000, 150_000_000  # of the tree search


def memory_needed(tables: Tables) -> int:
    """The bytes that the tree search would take at most, with its least cache."""
    count, floors, pairs = len(tables.size), len(tables.capacity), len(tables.pairs.first)
    level_one = count * count * (floors + 5) + 6 * pairs * floors * floors
    placements = 3 * len(set(tables.size.tolist())) * floors * int(tables.capacity.max())
    return 8 * (level_one + placements + 2 * _by_bucket(tables)) + _level_two(tables) + _LEAST_CACHE


def tree_cache_bytes(tables: Tables) -> int:
    """The cache is smaller where the arrays leave little room."""
    return min(_MOST_CACHE, _LEAST_CACHE + MEMORY_LIMIT - memory_needed(tables))


def partition_fits(tables: Tables) -> bool:
    """Whether the set-partitioning search can run beside the tree search."""
    own = _level_two(tables) + PARTITION_CACHE_BYTES + MEMO_BYTES + 80 * MOST_LISTED
    is_small = memory_needed(tables) + _MOST_CACHE + own <= MEMORY_LIMIT
    return tables.movable <= MOST_MOVABLE and is_small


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
    small, row = small_sets.most_members(tables), min(members, single_row.most_members(tables))
    by_subset = 3 * (small + 2) * 2**small + 2**row
    by_member = 12 * members * slots + 4 * members * members
    return int(8 * (by_member + by_subset + _by_bucket(tables)) + by_pair)


def _by_bucket(tables: Tables) -> int:
    """The entries of a table by floor, link and bucket."""
    buckets = int(tables.capacity.max()) // bucket_width(tables) + 1
    return len(tables.capacity) * len(tables.links.other) * buckets
