"""How rectangles meet: their overlap, the walls that they share, and their gap."""

from collections.abc import Sequence

from flpcompare.problem.parts import Floor, Rectangle

TOLERANCE = 1e-6  # relative; for contact and overlap, of the floor's longer side


def tolerance_on(floor: Floor) -> float:
    """The length within which two walls on this floor are the same."""
    return TOLERANCE * max(floor.width, floor.depth)


def overlap(one: Rectangle, other: Rectangle) -> tuple[float, float]:
    """How far two rectangles overlap in x, and in y. A gap is negative."""
    across, down = (
        min(one[axis] + one[axis + 2], other[axis] + other[axis + 2]) - max(one[axis], other[axis])
        for axis in (0, 1)
    )
    return across, down


def contact(parts: Sequence[Rectangle], others: Sequence[Rectangle], tolerance: float) -> float:
    """The length of the walls that two things share. Each is made of rectangles."""
    overlaps = (sorted(overlap(one, other)) for one in parts for other in others)
    return sum(along for across, along in overlaps if abs(across) <= tolerance < along)


def outside_of(floor: Floor) -> list[Rectangle]:
    """Four rectangles that lie along the floor's border."""
    width, depth = floor.width, floor.depth
    return [(x, 0, width, depth) for x in (-width, width)] + [
        (0, y, width, depth) for y in (-depth, depth)
    ]


def gap_between(parts: Sequence[Rectangle], others: Sequence[Rectangle]) -> float:
    """The larger of two things' gaps in x and in y."""
    return max(
        min(each[axis] for each in later) - max(each[axis] + each[axis + 2] for each in earlier)
        for earlier, later in ((parts, others), (others, parts))
        for axis in (0, 1)
    )
