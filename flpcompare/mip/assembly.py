"""Whole models, put together from the families of constraints. See models/common.md."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip import floors
from flpcompare.mip.families import Formulation
from flpcompare.mip.model import ROW_SLACK, Expression, Model, Rows
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.packing import UNPINNED, room_after_pins
from flpcompare.search.tables import Floats, Tables

WEIGHT_RANGE = 1e8  # the widest ratio between two weights that HiGHS is trusted with


class ModelVariant(NamedTuple):
    """A formulation, and the strengthenings that go with it."""

    formulation: Formulation
    mirror: bool = False
    neighbour_cuts: bool = False
    least_vertical: float = 0.0
    splits: Sequence[Splits] = ()


def layout_model(tables: Tables, variant: ModelVariant) -> Model:
    """The whole problem. Its objective is the cost in the user's units."""
    model = variant.formulation.new_model(tables, variant.splits)
    floors.add_floors(model, variant.mirror, variant.neighbour_cuts)
    if variant.splits:
        _add_splits(model)
    horizontal = variant.formulation.add_layout(model)
    vertical = pyo.quicksum(weight * variable for weight, variable in floors.vertical_terms(model))
    if variant.least_vertical > 0:
        floors.add_least_vertical(model, variant.least_vertical)
    model.pyomo.cost = pyo.Objective(expr=horizontal + vertical)
    return model


def floors_model(tables: Tables, mirror: bool) -> tuple[Model, float]:
    """The assignment to floors at least vertical cost, and the least weight in its objective."""
    model = Model(tables)
    floors.add_floors(model, mirror, neighbour_cuts=True)
    terms = floors.vertical_terms(model)
    # Leaving out what HiGHS cannot resolve keeps its bound a lower bound.
    smallest = max((weight for weight, _ in terms), default=0.0) / WEIGHT_RANGE
    terms = [(weight, variable) for weight, variable in terms if weight >= smallest]
    vertical = pyo.quicksum(weight * variable for weight, variable in terms)
    model.pyomo.cost = pyo.Objective(expr=vertical)
    return model, min((weight for weight, _ in terms), default=1.0)


def packing_model(tables: Tables) -> Any:
    """How many unpinned departments of each size go on each floor, so that all fit."""
    sizes, pins = tables.size.tolist(), tables.pin.tolist()
    room = room_after_pins(sizes, pins, tables.capacity.tolist())
    wanted = Counter(size for size, pin in zip(sizes, pins, strict=True) if pin == UNPINNED)
    levels = range(len(room))
    model = pyo.ConcreteModel()
    count = model.count = pyo.Var(sorted(wanted), levels, domain=pyo.NonNegativeIntegers)
    model.all_placed = pyo.Constraint(
        sorted(wanted), rule=lambda _, size: sum(count[size, :]) == wanted[size]
    )
    model.floor_capacity = pyo.Constraint(
        levels,
        rule=lambda _, floor: sum(size * count[size, floor] for size in wanted) <= room[floor],
    )
    model.cost = pyo.Objective(expr=0)
    return model


def rules_model(tables: Tables) -> Model:
    """Any assignment to floors that fits and keeps the rules."""
    model = Model(tables)
    floors.add_assignment(model)
    model.pyomo.cost = pyo.Objective(expr=0)
    return model


def _add_splits(model: Model) -> None:
    """The plain relaxation spreads every department over the floors, and pays no vertical cost.

    A mixture of splits that each fit cannot, so its bound starts near the least vertical cost.
    """
    indices = [
        (boundary, split)
        for boundary, splits in enumerate(model.splits)
        for split in range(len(splits.cost))
    ]
    model.pyomo.split = pyo.Var(indices, domain=pyo.NonNegativeReals)
    model.add(one_split, split_sides, split_cost)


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
    return pyo.quicksum(value * model.pyomo.split[boundary, n] for n, value in terms if value)
