"""Which elevator the trips between two floors take."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.instance import Instance
from flpcompare.problem.mesh import ROUNDING

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
_SCALE = 1e6  # of a capacity and of the dearest detour, so that HiGHS's tolerances do not show


class Service(NamedTuple):
    """The limits of an instance's elevators."""

    serves: NDArray[np.bool_]  # [floor, elevator]
    capacity: Floats  # infinite where there is none. It includes the allowance for rounding.


def service_of(instance: Instance) -> Service:
    """In the order of the instance's elevators."""
    building, count = instance.building, len(instance.building.elevators)
    serves, capacity = np.ones((len(instance.floors), count), dtype=bool), np.full(count, np.inf)
    for elevator, own in enumerate(building.elevator_limits):
        serves[:, elevator] = [building.serves(elevator, n + 1) for n in range(len(serves))]
        capacity[elevator] = np.inf if own.capacity is None else own.capacity * (1 + ROUNDING)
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
    """This is a generalised assignment problem. The check and the cost of a layout both ask."""
    from scipy import optimize, sparse  # they are slow to import

    detours, amounts, capacity = (np.frombuffer(each) for each in arrays)
    pair, elevator = np.nonzero(np.isfinite(detours := detours.reshape(len(amounts), -1)))
    column, costs = np.arange(len(pair)), detours[pair, elevator]
    share = _SCALE * amounts[pair] / np.maximum(capacity[elevator], 1e-300)
    one_each = sparse.csr_array((np.ones(len(pair)), (pair, column)))
    loads = sparse.csr_array((share, (elevator, column)))
    solved = optimize.milp(
        _SCALE * costs / (costs.max() or 1.0),
        integrality=np.ones_like(pair),
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(one_each, 1, 1),
            optimize.LinearConstraint(loads, ub=_SCALE),
        ],
        options={"mip_rel_gap": 0},
    )
    return None if solved.x is None else elevator[solved.x > 0.5]
