"""Cells of a grid, on one floor or several, recovered from the distances between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.errors import InputError
from flpcompare.problem.tolerances import ROUNDING

_Matrix = NDArray[np.float64]
_Points = NDArray[np.int64]  # one column, row and floor in each row

_SPACINGS_TRIED = 12
_LONGEST_JUMP = 40  # in cells, from a location to the nearest one placed before it
_TRIES_PER_LOCATION = 8
_TIE_BREAK = 1e-6  # the weight of a location's distance from the centre


class Grid(NamedTuple):
    """The cell of each location, the side of a cell, and the height of a floor."""

    cells: _Points
    step: float
    floor_height: float


def recover_grid(distance: _Matrix) -> Grid:
    """Cells whose rectilinear distances are exactly these, in any numbering, or InputError."""
    apart = distance[~np.eye(len(distance), dtype=bool)]
    if distance.diagonal().any():
        raise InputError("a location is not at distance 0 from itself")
    if not np.array_equal(distance, distance.T):
        raise InputError("it is not symmetric")
    if (apart <= 0).any():
        raise InputError("two locations are at distance 0")
    order = _compact_order(distance)
    ordered = distance[np.ix_(order, order)]
    shortest, *longer = np.unique(apart)[:_SPACINGS_TRIED].tolist() or [1.0]
    spacings = [(shortest, height) for height in (0.0, shortest, *longer)]  # 0 is for one floor
    for step, height in spacings + [(step, shortest) for step in longer]:
        if (cells := _embed(ordered, step, height)) is not None:
            return Grid(cells[np.argsort(order)] - cells.min(axis=0), step, height)
    raise InputError("no cells of a grid have these rectilinear distances")


def _compact_order(distance: _Matrix) -> list[int]:
    """Grow a blob from the centre, so that a wrong turn soon meets a contradiction."""
    order, remoteness = [], distance.mean(axis=1) * _TIE_BREAK
    for _ in distance:
        order.append(nearest := int(remoteness.argmin()))
        remoteness += distance[nearest]
        remoteness[nearest] = np.inf
    return order


def _embed(distance: _Matrix, step: float, height: float) -> _Points | None:
    cells = np.zeros((len(distance), 3), dtype=np.int64)
    choices: list[list[_Points]] = [[cells[0].copy()]]
    for _ in range(_TRIES_PER_LOCATION * len(distance) + 200):
        while choices and not choices[-1]:
            choices.pop()
        if not choices:
            break
        placed = len(choices)
        cells[placed - 1] = choices[-1].pop()
        if placed == len(distance):
            return cells
        choices.append(_candidates(cells[:placed], distance[placed, :placed], step, height))
    return None


def _candidates(placed: _Points, wanted: _Matrix, step: float, height: float) -> list[_Points]:
    """The cells at the wanted distances from all the placed ones, the likeliest last."""
    nearest = int(wanted.argmin())
    offsets = []
    for floors in range(min(int(wanted[nearest] / height + ROUNDING), 3) + 1 if height else 1):
        reach = round((wanted[nearest] - floors * height) / step)
        for across in range(-reach, reach + 1) if reach <= _LONGEST_JUMP else ():
            down = reach - abs(across)
            offsets += [(across, y, z) for y in {down, -down} for z in {floors, -floors}]
    cells = placed[nearest] + np.array(offsets, dtype=np.int64).reshape(-1, 3)
    # Along an axis that nothing has used yet, the two directions are mirror images.
    cells = cells[(cells[:, ~placed.any(axis=0)] >= 0).all(axis=1)]
    found = np.abs(cells[:, None] - placed) @ np.array([step, step, height])
    cells = cells[np.isclose(found, wanted, rtol=ROUNDING, atol=0).all(axis=1)]
    low, high = np.minimum(placed.min(axis=0), cells), np.maximum(placed.max(axis=0), cells)
    return list(cells[np.lexsort((cells[:, 0], -(high - low + 1).prod(axis=1)))])
