"""Where a department can be placed on a floor's curve.

The exact methods share these. None of it is compiled, so the MIP's process needs no numba.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flpcompare.problem.packing import subset_sums
from flpcompare.solving.distances import elevator_legs, lengths
from flpcompare.solving.tables import Floats, Ints, Tables, allowed_floors


@dataclass(frozen=True, eq=False)
class Placements:
    """Every way to place one department on one floor. A fixed one has a single way, of no size."""

    size: int
    start: Ints
    x: Floats
    y: Floats


def all_placements(tables: Tables) -> dict[tuple[int, int], Placements]:
    """Placements by department and floor, at the starts that other departments can add up to.

    Departments of one size share one object on each floor.
    """
    found: dict[tuple[int, int], Placements] = {}
    by_size = [_placements_by_size(tables, floor) for floor in range(len(tables.capacity))]
    for department, size in enumerate(tables.size.tolist()):
        for floor in allowed_floors(tables, department):
            if size:
                found[department, floor] = by_size[floor][size]
            else:
                x, y = tables.fixed_x[[department]], tables.fixed_y[[department]]
                found[department, floor] = Placements(0, np.zeros(1, dtype=np.int64), x, y)
    return found


def possible_starts(tables: Tables, floor: int) -> Ints:
    """The slots of a floor that some departments add up to."""
    return _members(subset_sums(_candidates(tables, floor), int(tables.capacity[floor])))


def _candidates(tables: Tables, floor: int) -> list[int]:
    """The sizes of the departments that may take cells of this floor's curve."""
    allowed = tables.allowed[:, floor]
    return sorted(
        size for size in tables.size[allowed].tolist() if 0 < size <= tables.capacity[floor]
    )


def _members(bits: int) -> Ints:
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def _placements_by_size(tables: Tables, floor: int) -> dict[int, Placements]:
    capacity = int(tables.capacity[floor])

    def without_each(sizes: list[int], sums: int) -> Iterator[tuple[int, int]]:
        """Each size, with what all the others add up to. Halving makes this n log n."""
        if len(sizes) > 1:
            low, high = sizes[: len(sizes) // 2], sizes[len(sizes) // 2 :]
            yield from without_each(low, subset_sums(high, capacity, sums))
            yield from without_each(high, subset_sums(low, capacity, sums))
        elif sizes:
            yield sizes[0], sums

    return {
        size: _placements(tables, size, floor, _members(sums & (2 << capacity - size) - 1))
        for size, sums in dict(without_each(_candidates(tables, floor), 1)).items()
    }


def _placements(tables: Tables, size: int, floor: int, start: Ints) -> Placements:
    return Placements(size, start, *centroids(tables, floor, start, size))


def centroids(tables: Tables, floor: int, start: Ints, size: Ints | int) -> tuple[Floats, Floats]:
    """The x and the y of departments that take these slots of a floor."""
    x, y = (
        (sums[floor, start + size] - sums[floor, start]) / (size * tables.slot_cells)
        for sums in (tables.sum_x, tables.sum_y)
    )
    return x, y


def elevator_distances(tables: Tables, placements: Placements) -> Floats:
    """[placement, elevator]: the distance from one to the other."""
    return elevator_legs(tables, placements.x, placements.y)


def distances(tables: Tables, one: Placements, other: Placements) -> Floats:
    """The distance between each two placements on one floor; infinite where they overlap."""
    distance = lengths(tables, one.x[:, None] - other.x, one.y[:, None] - other.y)
    if one.size and other.size:
        lead = other.start - one.start[:, None]
        distance[(lead < one.size) & (-lead < other.size)] = np.inf
    return distance
