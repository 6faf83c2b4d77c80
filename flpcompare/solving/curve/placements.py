"""Where a department can be placed on a floor, and the symmetries among layouts.

The exact methods share these. None of it is compiled, so the MIP's process needs no numba.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flpcompare.problem.packing import subset_sums
from flpcompare.solving.tables import Floats, Ints, Tables


@dataclass(frozen=True, eq=False)
class Placements:
    """Every way to place one department on one floor. A fixed one has a single way, of no size."""

    size: int
    start: Ints
    x: Floats
    y: Floats


def allowed_floors(tables: Tables, department: int) -> list[int]:
    """The floors that a department may take, and that are large enough for it."""
    fitting = tables.allowed[department] & (tables.size[department] <= tables.capacity)
    return list(np.flatnonzero(fitting).tolist())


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
    x, y = (
        (sums[floor, start + size] - sums[floor, start]) / (size * tables.slot_cells)
        for sums in (tables.sum_x, tables.sum_y)
    )
    return Placements(size, start, x, y)


def lengths(tables: Tables, across: Floats, down: Floats) -> Floats:
    """The lengths of offsets, in the instance's metric."""
    return np.hypot(across, down) if tables.euclidean else np.abs(across) + np.abs(down)


def elevator_distances(tables: Tables, placements: Placements) -> Floats:
    """[placement, elevator]: the distance from one to the other."""
    across = placements.x[:, None] - tables.elevator_x
    return lengths(tables, across, placements.y[:, None] - tables.elevator_y)


def fixed_surcharges(tables: Tables) -> Floats:
    """[department, elevator]: how much farther it is from a fixed department than the nearest."""
    legs = lengths(
        tables,
        tables.fixed_x[:, None] - tables.elevator_x,
        tables.fixed_y[:, None] - tables.elevator_y,
    )
    return np.asarray(legs - legs.min(axis=1, keepdims=True))


def distances(tables: Tables, one: Placements, other: Placements) -> Floats:
    """The distance between each two placements on one floor; infinite where they overlap."""
    distance = lengths(tables, one.x[:, None] - other.x, one.y[:, None] - other.y)
    if one.size and other.size:
        lead = other.start - one.start[:, None]
        distance[(lead < one.size) & (-lead < other.size)] = np.inf
    return distance


def is_mirrored(tables: Tables) -> bool:
    """Whether turning any layout upside down gives a layout of the same cost."""
    return len(tables.capacity) > 1 and (
        np.array_equal(tables.allowed, tables.allowed[:, ::-1])
        and all(np.array_equal(each, each[::-1]) for each in (tables.sum_x, tables.sum_y))
        and np.array_equal(tables.capacity, tables.capacity[::-1])
    )
