"""Which elevator the trips between two floors take."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.instance import Instance
from flpcompare.problem.linear_program import Floats, LinearProgram
from flpcompare.problem.tolerances import ROUNDING

Ints = NDArray[np.int64]
_SCALE = 1e6  # of a capacity and of the dearest detour, so that HiGHS's tolerances do not show


class Service(NamedTuple):
    """The limits of an instance's elevators, in the instance's order."""

    serves: NDArray[np.bool_]  # [floor, elevator]
    capacity: Floats  # infinite where there is none. It includes the allowance for rounding.


def service_of(instance: Instance) -> Service:
    shafts = instance.building.shafts
    count = len(shafts)
    serves, capacity = np.ones((len(instance.floors), count), dtype=bool), np.full(count, np.inf)
    for number, shaft in enumerate(shafts):
        if shaft.floors:
            serves[:, number] = [shaft.serves(floor + 1) for floor in range(len(serves))]
        if shaft.capacity is not None:
            capacity[number] = shaft.capacity * (1 + ROUNDING)
    return Service(serves, capacity)


def cheapest_routing(costs: Floats, amounts: Floats, capacity: Floats) -> Ints | None:
    """An elevator for each pair, at least cost within the capacities. None if there is none.

    `costs` is by pair and elevator, and is infinite where the pair cannot take the elevator.
    """
    costs = np.where(amounts[:, None] > capacity, np.inf, costs)
    if not np.isfinite(costs).any(axis=1).all():
        return None
    nearest: Ints = costs.argmin(axis=1)
    if (np.bincount(nearest, amounts, len(capacity)) <= capacity).all():
        return nearest
    detours = costs - costs.min(axis=1, keepdims=True)
    return _by_mip(detours.tobytes(), amounts.tobytes(), capacity.tobytes())


@lru_cache(16)
def _by_mip(*arrays: bytes) -> Ints | None:
    """This is a generalised assignment problem. The check and the cost of a layout both ask.

    scipy's own copy of HiGHS would now and then print on standard output.
    """
    detours, amounts, capacity = map(np.frombuffer, arrays)
    pair, elevator = np.nonzero(np.isfinite(detours := detours.reshape(len(amounts), -1)))
    costs, program = detours[pair, elevator], LinearProgram()
    for cost in _SCALE * costs / (costs.max() or 1.0):
        program.column(0, 1, cost)
    program.make_integer()
    for first, end in pairwise(np.searchsorted(pair, np.arange(len(amounts) + 1)).tolist()):
        program.row(dict.fromkeys(range(first, end), 1.0), 1, 1)
    shares = _SCALE * amounts[pair] / np.maximum(capacity[elevator], 1e-300)
    for limited in np.flatnonzero(np.isfinite(capacity)).tolist():
        loads = {column: shares[column] for column in np.flatnonzero(elevator == limited).tolist()}
        program.row(loads, -math.inf, _SCALE)
    solved = program.solve(math.inf)
    return None if solved is None else elevator[solved[1] > 0.5]
