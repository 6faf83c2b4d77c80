"""A floor plan: the cells that each department occupies, in any layout family."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flpcompare.problem.geometry import Cells, Mesh, label_pieces
from flpcompare.problem.layout import Position, Positions
from flpcompare.problem.schema import Rectangle


class Region(NamedTuple):
    """The cells of one department. All regions of a floor have one mesh."""

    floor: int  # counted from 0
    cells: Cells
    mesh: Mesh

    @property
    def area(self) -> float:
        return float(self.mesh.areas(self.cells).sum())


FloorPlan = Mapping[str, Region]
"""The region of every department, including the fixed ones."""


def pieces(cells: Cells) -> list[Cells]:
    """The connected parts of a region. Cells that meet only at a corner are not connected."""
    columns, rows = (cells - cells.min(axis=0)).T
    mask = np.zeros((columns.max() + 1, rows.max() + 1), dtype=bool)
    mask[columns, rows] = True
    labels, count = label_pieces(mask)
    return [cells[labels[columns, rows] == label] for label in range(1, count + 1)]


def shared_walls(plan: FloorPlan) -> list[tuple[str, str]]:
    """The pairs of departments that share at least one side of a cell, in the plan's order."""
    names, pairs = list(plan), set()
    for floor in {region.floor for region in plan.values()}:
        cells_of = {
            n: region.cells for n, region in enumerate(plan.values()) if region.floor == floor
        }
        owner = np.full(np.vstack(list(cells_of.values())).max(axis=0) + 1, -1)
        for number, cells in cells_of.items():
            owner[cells[:, 0], cells[:, 1]] = number
        for one, other in ((owner[1:], owner[:-1]), (owner[:, 1:], owner[:, :-1])):
            is_wall = (one != other) & (one >= 0) & (other >= 0)
            pairs |= set(map(tuple, np.sort([one[is_wall], other[is_wall]], axis=0).T.tolist()))
    return [(names[one], names[other]) for one, other in sorted(pairs)]


def split_departments(plan: FloorPlan) -> dict[str, str]:
    """Each department that is in several pieces, with a warning that says so."""
    return {
        name: f"Department {name!r} is in {count} pieces on floor {region.floor + 1}."
        for name, region in plan.items()
        if (count := len(pieces(region.cells))) > 1
    }


def positions_in(plan: FloorPlan, size: float, *, with_walls: bool = False) -> Positions:
    """The floor and the centroid of each region of a plan in square cells of this size."""
    positions = {}
    for name, (floor, cells, _) in plan.items():
        columns, rows = cells.sum(axis=0).tolist()
        centroid = (columns / len(cells) + 0.5) * size, (rows / len(cells) + 0.5) * size
        positions[name] = Position(
            floor, centroid, tuple(_strips(cells, size)) if with_walls else ()
        )
    return positions


def _strips(cells: Cells, size: float) -> Iterator[Rectangle]:
    """Each run of cells in a row."""
    columns, rows = cells[np.lexsort(cells.T)].T
    starts = np.flatnonzero(np.r_[True, (np.diff(columns) != 1) | (np.diff(rows) != 0)])
    for first, end in pairwise([*starts.tolist(), len(cells)]):
        yield float(columns[first] * size), float(rows[first] * size), (end - first) * size, size
