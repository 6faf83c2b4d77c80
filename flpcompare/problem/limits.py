"""The largest input that is accepted. docs/limits.md states the same figures."""

from flpcompare.problem.errors import InputError

DEPARTMENTS = 2_000
FLOORS = 100
ELEVATORS = 1_000
FLOWS = 250_000
APART_PAIRS = 10_000
ITEMS = {"departments": DEPARTMENTS, "floors": FLOORS, "flows": FLOWS, "routes": FLOWS}
ITEMS |= {"closeness": FLOWS, "apart": APART_PAIRS, "next_to": APART_PAIRS}
CELLS_PER_FLOOR = 250_000
CELLS = 1_000_000
GRAPH_DEPARTMENTS = 300  # in `adjacency`
RELAYOUT_DEPARTMENTS = 300
ALTERNATIVES = 50
THREADS = 64
OBSTACLES = 200  # on a floor with rooms
CORRIDORS = 40  # on a floor, if trips follow them
COLUMNS = 2_000  # on a floor
LEAST_SHARE = 1e-6  # of the largest floor, for a room
# Products of a few such numbers stay far from overflow and underflow.
LARGEST_NUMBER = 1e30
SMALLEST_NUMBER = 1e-30

FILE_BYTES = 20_000_000
UNPACKED_BYTES = 50_000_000
SHEET_ROWS = 260_000
SHEET_CELLS = 1_100_000
STUDY_INSTANCES = 10_000
STUDY_SETTINGS = 200  # of one method
PACKED_BYTES = 10**9  # of a study's compressed file, when it is unpacked
STUDY_RUNS = 100_000


def check(count: float, limit: int, what: str, advice: str) -> None:
    """Refuse a count that is above its limit. `advice` says how to fix that."""
    if count > limit:
        shown = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        raise InputError(f"{shown} {what} is more than the limit of {limit:,}. {advice}")


def check_items(count: int, key: str) -> None:
    check(count, ITEMS[key], key, "Merge some of them, or split the plant.")
