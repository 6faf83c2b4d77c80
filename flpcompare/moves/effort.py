"""How much work a search is, and how much of it a kernel does in one call."""

from flpcompare.solving.compiled import inner
from flpcompare.solving.tables import Tables

# A kernel returns to Python after this many steps, a few milliseconds, so that the clock is read.
WORK_PER_CALL = 1_000_000
WORK_PER_DRAW = 8


@inner
def effort_per_department(tables: Tables) -> int:
    """About how many elementary steps it takes to cost one department that has moved."""
    return len(tables.elevator_x) * (2 + len(tables.links.other) // len(tables.size))


def floor_effort(sizes: list[int]) -> float:
    """How hard floors with this many departments are: their pairs, and more above ten."""
    return sum(size**2 * max(1, size / 10) for size in sizes)
