"""Which elevator each pair takes. See models/common.md."""

import math

import pyomo.environ as pyo

from flpcompare.mip.floors import on_one_floor
from flpcompare.mip.model import Model, Rows


def add_elevators(model: Model) -> None:
    """Add the choices. A pair with no horizontal cost needs one only if there are capacities."""
    pairs = model.pairs if model.tables.limits.has_capacities else list(model.horizontal_pairs)
    model.pyomo.takes = pyo.Var(pairs, range(len(model.tables.elevator_x)), domain=pyo.Binary)
    model.add(one_elevator)
    if model.tables.limits.has_any:
        model.add(served_floors)
        model.add(elevator_capacity)


def costed_choices(model: Model) -> list[tuple[int, int, int]]:
    """Each pair that has a horizontal cost, with each elevator."""
    return [index for index in model.pyomo.takes if index[:2] in model.horizontal_pairs]


def one_elevator(model: Model) -> Rows:
    """A pair either shares a floor or takes one elevator."""
    elevators = range(len(model.tables.elevator_x))
    for one, other in dict.fromkeys(index[:2] for index in model.pyomo.takes):
        taken = sum(model.pyomo.takes[one, other, each] for each in elevators)
        yield (one, other), on_one_floor(model, one, other) + taken == 1


def served_floors(model: Model) -> Rows:
    """A pair takes an elevator only between two floors that it serves."""
    is_barred = model.tables.limits.bar > 0
    for (one, other, elevator), takes in model.pyomo.takes.items():
        if is_barred[:, elevator].any():
            served = sum(
                model.pyomo.floor_pair[one, other, floor, other_floor]
                for floor in model.floors[one]
                for other_floor in model.floors[other]
                if floor != other_floor and not is_barred[[floor, other_floor], elevator].any()
            )
            yield (one, other, elevator), takes <= served


def elevator_capacity(model: Model) -> Rows:
    """The trips of the pairs that take an elevator are within its capacity."""
    amounts, takes = model.tables.limits.amount.tolist(), model.pyomo.takes
    for elevator, capacity in enumerate(model.tables.limits.capacity.tolist()):
        if capacity < sum(amounts) < math.inf:
            # In thousandths of the capacity, so that HiGHS's tolerance is the evaluator's.
            shares = [min(1e3 * each / (capacity or 1e-300), 2e3) for each in amounts]
            load = sum(
                e * takes[*pair, elevator] for pair, e in zip(model.pairs, shares, strict=True)
            )
            yield (elevator,), load <= 1e3
