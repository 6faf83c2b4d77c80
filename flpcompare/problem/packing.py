"""Quick ways to fit departments on floors. They may fail where an exact method would not."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

UNPINNED = -1

_MOST_STEPS = 200_000  # departments looked at, in all


def pack(sizes: Sequence[int], pins: Sequence[int], capacities: Sequence[int]) -> list[int] | None:
    """A floor for each department such that all fit, or None if none was found."""
    for strategy in (_emptiest_floor_first, _fullest_floors):
        floors, room = list(pins), room_after_pins(sizes, pins, capacities)
        free = sorted(
            (index for index, pin in enumerate(pins) if pin == UNPINNED), key=lambda i: -sizes[i]
        )
        if min(room) >= 0 and strategy(free, sizes, room, floors):
            return floors
    return None


def room_after_pins(
    sizes: Sequence[int], pins: Sequence[int], capacities: Sequence[int]
) -> list[int]:
    """What each floor has left for departments that may go anywhere."""
    room = list(capacities)
    for size, pin in zip(sizes, pins, strict=True):
        if pin != UNPINNED:
            room[pin] -= size
    return room


def subset_sums(sizes: Sequence[int], most: int, sums: int = 1) -> int:
    """A bit set of the totals, up to `most`, that some of the sizes add to one of `sums`."""
    mask = (2 << most) - 1
    for size in sizes:
        sums |= (sums << size) & mask
    return sums


def _emptiest_floor_first(
    free: list[int], sizes: Sequence[int], room: list[int], floor_of: list[int]
) -> bool:
    for index in free:
        floor = room.index(max(room))
        room[floor] -= sizes[index]
        floor_of[index] = floor
    return min(room) >= 0


def _fullest_floors(
    free: list[int], sizes: Sequence[int], room: list[int], floor_of: list[int]
) -> bool:
    """Fill each floor as full as it can be, keeping small departments for later floors."""
    for floor in sorted(range(len(room)), key=room.__getitem__):
        mask = (2 << room[floor]) - 1
        sums = [1]
        for index in free:
            sums.append(sums[-1] | (sums[-1] << sizes[index]) & mask)
        total = sums[-1].bit_length() - 1
        for position in reversed(range(len(free))):
            if not sums[position] >> total & 1:
                index = free.pop(position)
                total -= sizes[index]
                floor_of[index] = floor
    return not free


def floor_sides(
    sizes: Sequence[int], floors: int, spare: float, multiple: int = 1, pins: Sequence[int] = ()
) -> tuple[int, int]:
    """Columns and rows of a small, near-square floor, `floors` of which hold these sizes.

    The building has at least `spare` more room than the sizes need, as a share of them.
    """
    pins = pins or [UNPINNED] * len(sizes)
    most_pinned = -min(room_after_pins(sizes, pins, [0] * floors))
    cells = max(sum(sizes) * (1 + spare) / floors, max(sizes), most_pinned)
    while True:
        side = max(1, int(cells**0.5 / multiple))
        shapes = []
        for rows in range(max(1, side * 3 // 4) * multiple, (side + 2) * multiple, multiple):
            columns = int(-(-cells * (1 - 1e-12) // (rows * multiple))) * multiple
            shapes.append((columns * rows, max(columns, rows), min(columns, rows)))
        capacity, columns, rows = min(shapes, key=lambda shape: (shape[1] > 2 * shape[2], shape))
        if pack(sizes, pins, [capacity] * floors):
            return columns, rows
        cells = capacity + 1


class Packing(NamedTuple):
    """A bin packing problem with conflicts."""

    sizes: Sequence[int]
    allowed: Sequence[Sequence[int]]  # the floors of each department
    conflicts: Sequence[tuple[int, int]]  # pairs that must be on different floors
    capacities: Sequence[int]


def search_packing(packing: Packing) -> list[int] | Literal["impossible", "unknown"]:
    """A floor for each department, by a short depth-first search."""
    sizes, allowed, conflicts, capacities = packing
    rivals: list[list[int]] = [[] for _ in sizes]
    for one, other in conflicts:
        rivals[one].append(other)
        rivals[other].append(one)
    order = sorted(range(len(sizes)), key=lambda i: (len(allowed[i]), -len(rivals[i]), -sizes[i]))
    floor_of, room = [-1] * len(sizes), list(capacities)
    untried: list[list[int]] = []  # by depth; the emptiest floor is last, and is tried first

    for _ in range(_MOST_STEPS // len(capacities) + len(sizes) + 1):
        if len(untried) == len(sizes):
            return floor_of
        department = order[len(untried)]
        taken = {floor_of[rival] for rival in rivals[department]}
        floors = [k for k in allowed[department] if k not in taken and sizes[department] <= room[k]]
        untried.append(sorted(floors, key=room.__getitem__))
        while not untried[-1]:
            untried.pop()
            if not untried:
                return "impossible"
            department = order[len(untried) - 1]
            room[floor_of[department]] += sizes[department]
            floor_of[department] = -1
        floor_of[department] = untried[-1].pop()
        room[floor_of[department]] -= sizes[department]
    return "unknown"
