"""Floors as a mixture of whole splits at each boundary. See models/common.md.

The plain relaxation spreads every department evenly over the floors, and pays no vertical cost.
A mixture of splits that each fit cannot, so its bound starts near the least vertical cost.
"""

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.model import ROW_SLACK, Expression, Model, Rows
from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.tables import Floats


def add_splits(model: Model) -> None:
    """Add the variables and constraints of the model's splits."""
    model.pyomo.split = pyo.Var(
        [(b, each) for b, splits in enumerate(model.splits) for each in range(len(splits.cost))],
        domain=pyo.NonNegativeReals,
    )
    for family in (one_split, split_sides, split_cost):
        model.add(family)


def one_split(model: Model) -> Rows:
    """The splits at a boundary mix to one."""
    for boundary, splits in enumerate(model.splits):
        yield (boundary,), _mixed(model, boundary, np.ones(len(splits.cost))) == 1


def split_sides(model: Model) -> Rows:
    """A department is below a boundary as much as the mixture has it there."""
    free = np.flatnonzero(model.tables.pin == UNPINNED).tolist()
    for boundary, splits in enumerate(model.splits):
        for bit, department in enumerate(free):
            floors = [floor for floor in model.floors[department] if floor > boundary]
            above = sum(model.pyomo.on_floor[department, floor] for floor in floors)
            below = _mixed(model, boundary, (splits.below >> bit & 1).astype(float))
            yield (boundary, department), below + above == 1


def split_cost(model: Model) -> Rows:
    """The pairs that cross a boundary cost as much as the mixture does."""
    for boundary, splits in enumerate(model.splits):
        if not (highest := float(splits.cost.max())):
            continue
        # The row is scaled by the most costly split. A larger weight would add nothing.
        weights = np.minimum(model.tables.pairs.vertical / highest, 1.0).tolist()
        weight = dict(zip(model.pairs, weights, strict=True))
        crossing = pyo.quicksum(
            weight[one, other] * variable
            for (one, other, *floors), variable in model.pyomo.floor_pair.items()
            if min(floors) <= boundary < max(floors)
        )
        yield (boundary,), crossing >= _mixed(model, boundary, splits.cost / highest) - ROW_SLACK


def _mixed(model: Model, boundary: int, values: Floats) -> Expression:
    terms = enumerate(values.tolist())
    return pyo.quicksum(value * model.pyomo.split[boundary, each] for each, value in terms if value)
