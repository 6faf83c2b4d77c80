"""Where on its floor's curve each department starts. See models/common.md."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import compress

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.model import Expression, Model, Rows
from flpcompare.search.curve.placements import Placements, all_placements, distances
from flpcompare.search.tables import Floats, Orders


class CurveModel(Model):
    """A model whose departments start on curves."""

    @cached_property
    def placements(self) -> Mapping[tuple[int, int], Placements]:
        return all_placements(self.tables)


def add_curve(model: CurveModel) -> None:
    """Add the variables and constraints that place departments along the curves."""
    model.pyomo.starts_at = pyo.Var(
        [
            (department, floor, start)
            for (department, floor), placements in model.placements.items()
            for start in placements.start.tolist()
        ],
        domain=pyo.Binary,
    )
    for family in (one_start, no_gaps, far_enough):
        model.add(family)


def starts(model: CurveModel, department: int, floor: int) -> list[Expression]:
    """A department's variables on one floor, in the order of its placements."""
    offsets = model.placements[department, floor].start.tolist()
    return [model.pyomo.starts_at[department, floor, start] for start in offsets]


def at_placement(model: CurveModel, department: int, floor: int, values: Floats) -> Expression:
    """The value that goes with a department's placement, or 0 when it is on another floor."""
    terms = zip(values.tolist(), starts(model, department, floor), strict=True)
    return pyo.quicksum(value * variable for value, variable in terms)


def one_start(model: CurveModel) -> Rows:
    """A department has one start on its floor, and none on the others."""
    for department, floor in model.placements:
        on_floor = model.pyomo.on_floor[department, floor]
        yield (department, floor), sum(starts(model, department, floor)) == on_floor


def no_gaps(model: CurveModel) -> Rows:
    """At most one department starts a curve, and one starts later only where another ends."""
    starting, ending = defaultdict(list), defaultdict(list)
    for (department, floor, start), variable in model.pyomo.starts_at.items():
        if size := int(model.tables.size[department]):
            starting[floor, start].append(variable)
            ending[floor, start + size].append(variable)
    for (floor, start), variables in sorted(starting.items()):
        yield (floor, start), sum(variables) <= (sum(ending[floor, start]) if start else 1)


def far_enough(model: CurveModel) -> Rows:
    """A start of one department of a pair rules out the other's starts that are too near."""
    for (one, other), apart in model.apart_pairs.items():
        for floor in model.shared_floors(one, other) if apart < np.inf else ():
            here, there = model.placements[one, floor], model.placements[other, floor]
            distance = distances(model.tables, here, there)
            ruled_out = (distance < apart) | np.isinf(distance)
            for start, variable, row in zip(
                here.start.tolist(), starts(model, one, floor), ruled_out, strict=True
            ):
                if row.any():
                    others = compress(starts(model, other, floor), row)
                    yield (one, other, floor, start), variable + pyo.quicksum(others) <= 1


def read_orders(model: CurveModel) -> Orders:
    """The layout that the variables hold."""
    chosen = sorted(
        (start, department, floor)
        for (department, floor, start), variable in model.pyomo.starts_at.items()
        if department < model.tables.movable and variable.value > 0.5
    )
    return [
        [department for _, department, its_floor in chosen if its_floor == floor]
        for floor in range(len(model.tables.capacity))
    ]


def write_orders(model: CurveModel, orders: Orders) -> list[Expression]:
    """Give the placement variables the values of a layout, and return them."""
    variables = model.pyomo.starts_at
    for (department, _, _), variable in variables.items():
        variable.value = int(department >= model.tables.movable)
    for floor, order in enumerate(orders):
        start = 0
        for department in order:
            variables[department, floor, start].value = 1
            start += int(model.tables.size[department])
    return list(variables.values())
