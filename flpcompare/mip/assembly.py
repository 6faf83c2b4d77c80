"""Whole models, put together from the families of constraints. See models/common.md."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip import floors
from flpcompare.mip.model import ROW_SLACK, Expression, Formulation, Model, Rows
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.packing import UNPINNED
from flpcompare.search.tables import Floats, Ints, Tables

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
    model = variant.formulation.new_model(tables)
    floors.add_floors(model, variant.mirror, variant.neighbour_cuts)
    if variant.splits:
        _add_splits(model, variant.splits)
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


def packing_model(tables: Tables) -> tuple[Any, Callable[[], Ints]]:
    """Any assignment to floors that fits and keeps the rules, and a function that reads it.

    It only counts the departments of each kind on each floor, so equal ones cause no symmetry.
    """
    conflicts = [pair for pair, apart in Model(tables).apart_pairs.items() if apart == np.inf]
    in_conflict, by_kind = set(chain(*conflicts)), defaultdict[object, list[int]](list)
    for room, size in enumerate(sizes := tables.size.tolist()):
        by_kind[room if room in in_conflict else (size, *tables.allowed[room])].append(room)
    kinds, levels = {rooms[0]: rooms for rooms in by_kind.values()}, range(len(tables.capacity))
    model = pyo.ConcreteModel()
    count = model.count = pyo.Var(list(kinds), levels, domain=pyo.NonNegativeIntegers)
    model.rows, model.cost = pyo.ConstraintList(), pyo.Objective(expr=0)
    for kind, rooms in kinds.items():
        model.rows.add(sum(count[kind, floor] for floor in levels) == len(rooms))
    for floor, capacity in enumerate(tables.capacity.tolist()):
        model.rows.add(sum(sizes[kind] * count[kind, floor] for kind in kinds) <= capacity)
        for one, other in conflicts:
            model.rows.add(count[one, floor] + count[other, floor] <= 1)
    for index, variable in count.items():
        variable.setub(None if tables.allowed[index] else 0)

    def read() -> Ints:
        floor_of = tables.pin.copy()
        for kind, rooms in kinds.items():
            floor_of[rooms] = np.repeat(levels, [round(count[kind, n].value) for n in levels])
        return floor_of

    return model, read


def _add_splits(model: Model, pool: Sequence[Splits]) -> None:
    """The plain relaxation spreads every department over the floors, and pays no vertical cost.

    A mixture of splits that each fit cannot, so its bound starts near the least vertical cost.
    """
    model.splits = pool
    counts = [len(splits.cost) for splits in pool]
    indices = [(boundary, n) for boundary, count in enumerate(counts) for n in range(count)]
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
