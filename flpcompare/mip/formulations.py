"""Whole models, put together from the constraint families."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo

from flpcompare.mip import floors
from flpcompare.mip.families import Formulation
from flpcompare.mip.model import Model
from flpcompare.mip.split_pool import Splits
from flpcompare.mip.splits import add_splits
from flpcompare.problem.packing import UNPINNED, room_after_pins
from flpcompare.solving.tables import Tables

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
    _add_floors(model, variant.mirror, variant.neighbour_cuts)
    if variant.splits:
        add_splits(model)
    horizontal = variant.formulation.add_layout(model)
    vertical = pyo.quicksum(weight * variable for weight, variable in floors.vertical_terms(model))
    if variant.least_vertical > 0:
        floors.add_least_vertical(model, variant.least_vertical)
    model.pyomo.cost = pyo.Objective(expr=horizontal + vertical)
    return model


def floors_model(tables: Tables, mirror: bool) -> tuple[Model, float]:
    """The assignment to floors at least vertical cost, and the least weight in its objective."""
    model = Model(tables)
    _add_floors(model, mirror, neighbour_cuts=True)
    terms = floors.vertical_terms(model)
    # Leaving out what HiGHS cannot resolve keeps its bound a lower bound.
    smallest = max((weight for weight, _ in terms), default=0.0) / WEIGHT_RANGE
    terms = [(weight, variable) for weight, variable in terms if weight >= smallest]
    model.pyomo.cost = pyo.Objective(expr=pyo.quicksum(weight * each for weight, each in terms))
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


def _add_floors(model: Model, mirror: bool, neighbour_cuts: bool) -> None:
    floors.add_floors(model, neighbour_cuts)
    if mirror:
        model.add(floors.lower_half)
