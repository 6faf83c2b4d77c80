"""The holes of a floor: the empty rectangles that cannot grow in any direction. Compiled.

Every empty rectangle lies within a hole.
"""

import numpy as np

from flpcompare.methods.free.relayout.plant import Placement, Plant
from flpcompare.solving.compiled import inner, kernel, subroutine
from flpcompare.solving.free.tables import Box
from flpcompare.solving.free.walls import box_at, gaps_between
from flpcompare.solving.tables import Floats

TOUCHING = 1e-6  # a floor's side is about 32
EASED = 1 - 2e-7  # by which a room may miss its limits, so that an exact fit is found


def new_holes(plant: Plant) -> Floats:
    """[floor, hole, edge]. Around n things there can be about n² holes, but seldom many."""
    things = len(plant.today.floor_of) + len(plant.obstacles)
    return np.zeros((len(plant.free.sides), 4 * min(things + 2, 60) * (things + 2), 4))


@kernel
def list_holes(plant: Plant, placement: Placement, floor: int, holes: Floats) -> int:
    """`find_holes`, for Python."""
    return find_holes(plant, placement, floor, holes)


@subroutine
def find_holes(plant: Plant, placement: Placement, floor: int, holes: Floats) -> int:
    """Fill in those that could hold some department, and return how many they are."""
    least_side, least_area = np.inf, np.inf
    for department in range(len(plant.shortest)):
        least_side = min(least_side, plant.shortest[department] * EASED)
        least_area = min(least_area, plant.free.area[department] * EASED**2)
    least, count = (least_side, least_area), 1
    _write(holes, 0, (0.0, 0.0, plant.free.sides[floor, 0], plant.free.sides[floor, 1]))
    for obstacle in range(plant.obstacle_start[floor], plant.obstacle_start[floor + 1]):
        count = _cut_out(holes, count, box_at(plant.obstacles, obstacle), least)
    for department in range(len(placement.floor_of)):
        if placement.floor_of[department] == floor:
            count = _cut_out(holes, count, box_at(placement.edges, department), least)
    return count


@subroutine
def _cut_out(holes: Floats, count: int, thing: Box, least: tuple[float, float]) -> int:
    """Replace each hole that meets a thing by its four parts beyond that thing's edges."""
    kept, end = 0, count
    for hole in range(count):
        box = box_at(holes, hole)
        if max(gaps_between(box, thing)) > -TOUCHING:
            _write(holes, kept, box)
            kept += 1
            continue
        left, top, right, bottom = box
        for part in (
            (left, top, thing[0], bottom),
            (left, top, right, thing[1]),
            (thing[2], top, right, bottom),
            (left, thing[3], right, bottom),
        ):
            width, depth = part[2] - part[0], part[3] - part[1]
            if min(width, depth) >= least[0] and width * depth >= least[1]:
                if end == len(holes):
                    raise MemoryError("a floor has too many holes")
                _write(holes, end, part)
                end += 1
    for candidate in range(count, end):
        box = box_at(holes, candidate)
        if not (_is_within(box, holes, 0, kept) or _is_within(box, holes, candidate + 1, end)):
            _write(holes, kept, box)
            kept += 1
    return kept


@inner
def _is_within(box: Box, holes: Floats, first: int, end: int) -> bool:
    for hole in range(first, end):
        left, top, right, bottom = box_at(holes, hole)
        if left <= box[0] and top <= box[1] and box[2] <= right and box[3] <= bottom:
            return True
    return False


@inner
def _write(holes: Floats, row: int, box: Box) -> None:
    holes[row, 0], holes[row, 1], holes[row, 2], holes[row, 3] = box
