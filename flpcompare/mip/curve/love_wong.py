"""Love and Wong's formulation for one row. See models/love-wong.md."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.model import Expression, Formulation, Model, Rows
from flpcompare.problem.instance import Instance
from flpcompare.search.run import Run, UnsupportedError
from flpcompare.search.symmetry import reflects
from flpcompare.search.tables import Floats, Orders, Tables


@dataclass
class LoveWongFormulation(Formulation):
    """A department's place along the row is continuous."""

    has_images: bool  # whether only one of an order and its reverse is kept
    name = "love-wong"

    def add_layout(self, model: Model) -> Expression:
        pyomo, length, pairs = model.pyomo, _lengths(model.tables), list(model.horizontal_pairs)
        pyomo.right_end = pyo.Var(range(len(length)))
        for department, end in pyomo.right_end.items():
            end.bounds = length[department], sum(length)
        pyomo.is_left = pyo.Var(list(combinations(range(len(length)), 2)), domain=pyo.Binary)
        pyomo.to_right = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        pyomo.to_left = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        model.add(one_after_the_other, signed_distance, side_by_side)
        for pair in self._anchors(model):
            pyomo.is_left[pair].setlb(1)
        distance = {pair: pyomo.to_right[pair] + pyomo.to_left[pair] for pair in pairs}
        return model.horizontal_cost(distance)

    def read(self, model: Model) -> Orders:
        ends = model.pyomo.right_end
        return [sorted(ends, key=lambda department: ends[department].value or 0)]

    def write(self, model: Model, orders: Orders) -> list[Expression]:
        place = np.argsort(orders[0])
        if any(place[one] > place[other] for one, other in self._anchors(model)):
            place = -place
        for (one, other), variable in model.pyomo.is_left.items():
            variable.value = int(place[one] < place[other])
        return list(model.pyomo.is_left.values())

    def least_distances(self, run: Run) -> Floats:
        length, pairs = np.array(_lengths(run.tables)), run.tables.pairs
        return np.asarray((length[pairs.first] + length[pairs.second]).reshape(-1, 1, 1) / 2)

    def units(self, tables: Tables) -> str:
        return "Lengths are in cells."

    def nonzeros(self, tables: Tables) -> float:
        return 3 * tables.movable**2 + 6 * len(tables.pairs.first)

    def _anchors(self, model: Model) -> list[tuple[int, int]]:
        return model.anchors if self.has_images else []


def love_wong_formulation(instance: Instance, mirror: bool) -> LoveWongFormulation:
    """Raises UnsupportedError unless the building is one straight row."""
    steps = np.diff(instance.grids[0].curve, axis=0)
    if len(instance.floors) > 1 or (steps != steps[:1]).any():
        raise UnsupportedError(
            "Love and Wong's model is for one row: a single floor that is one cell deep, with a "
            "curve from end to end. Use mip or bnb."
        )
    return LoveWongFormulation(mirror and reflects(instance))


def _lengths(tables: Tables) -> list[float]:
    return [float(size * tables.slot_cells) for size in tables.size]


def one_after_the_other(model: Model) -> Rows:
    """Of two departments, one ends before the other begins."""
    end, length = model.pyomo.right_end, _lengths(model.tables)
    for (one, other), is_left in model.pyomo.is_left.items():
        yield (one, other), end[other] - end[one] >= length[other] - sum(length) * (1 - is_left)
        yield (other, one), end[one] - end[other] >= length[one] - sum(length) * is_left


def signed_distance(model: Model) -> Rows:
    """The way from one centre to the other is a part to the right, less a part to the left."""
    pyomo, length = model.pyomo, _lengths(model.tables)
    for pair in model.horizontal_pairs:
        here, there = (pyomo.right_end[room] - length[room] / 2 for room in pair)
        yield pair, pyomo.to_right[pair] - pyomo.to_left[pair] == there - here


def side_by_side(model: Model) -> Rows:
    """Two centres are at least half of both lengths apart, on the side that their order gives."""
    pyomo, length = model.pyomo, _lengths(model.tables)
    for pair in model.horizontal_pairs:
        least = sum(length[room] for room in pair) / 2
        yield (*pair, 0), pyomo.to_right[pair] >= least * pyomo.is_left[pair]
        yield (*pair, 1), pyomo.to_left[pair] >= least * (1 - pyomo.is_left[pair])
