"""Which elevator the trips between two floors take."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.linear_program import Floats, LinearProgram, StopRule
from flpcompare.problem.tolerances import ROUNDING

Ints = NDArray[np.int64]
_SCALE = 1e6  # of the dearest detour, so that HiGHS's tolerances do not show
_BASE = 1e5  # of the two digits in which a share of a capacity is written

# The evaluator is called from everywhere, so its time limit is not passed as an argument.
routing_deadline = ContextVar[Callable[[], StopRule | None]]("deadline", default=lambda: None)
"""It gives each routing its deadline. `Deadline.limiting_routings` sets it."""


class UndecidedRoutingError(Exception):
    """A routing was stopped. So its layout has no known cost, and may or may not be valid."""

    def explained(self, cause: str) -> str:
        """`cause` says what stopped it."""
        return (
            f"{cause} before it was decided which elevators the trips of a layout take. That is "
            "hard where the capacities are nearly full. Raise a capacity, or give more time."
        )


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
    Raises UndecidedRoutingError if the `routing_deadline` comes first.
    """
    costs = np.where(amounts[:, None] > capacity, np.inf, costs)
    if not np.isfinite(costs).any(axis=1).all():
        return None
    nearest: Ints = costs.argmin(axis=1)
    if (np.bincount(nearest, amounts, len(capacity)) <= capacity).all():
        return nearest
    detours = costs - costs.min(axis=1, keepdims=True)
    return _by_mip(detours.tobytes(), amounts.tobytes(), capacity.tobytes())


@lru_cache(256)
def _by_mip(*arrays: bytes) -> Ints | None:
    """This is a generalised assignment problem. It is cached, since each layout is routed often.

    scipy's own copy of HiGHS would now and then print on standard output.
    """
    detours, amounts, capacity = map(np.frombuffer, arrays)
    pair, elevator = np.nonzero(np.isfinite(detours := detours.reshape(len(amounts), -1)))
    costs, program = detours[pair, elevator], LinearProgram()
    for cost in _SCALE * costs / (costs.max() or 1.0):
        program.column(0, 1, cost)
    for first, end in pairwise(np.searchsorted(pair, np.arange(len(amounts) + 1)).tolist()):
        program.row(dict.fromkeys(range(first, end), 1.0), 1, 1)
    for limited in np.flatnonzero(np.isfinite(capacity) & (capacity > 0)):
        columns = np.flatnonzero(elevator == limited)
        _keep_capacity(program, columns.tolist(), amounts[pair[columns]] / capacity[limited])
    program.make_integer()
    deadline = routing_deadline.get()()
    while solved := program.solve(deadline):
        taken = np.flatnonzero(solved[1][: len(pair)] > 0.5)
        is_overloaded = np.bincount(elevator[taken], amounts, len(capacity)) > capacity
        if not is_overloaded.any():
            return elevator[taken]
        # The solution kept a capacity only within rounding. So one of these pairs must leave.
        together = taken[elevator[taken] == is_overloaded.argmax()].tolist()
        program.row(dict.fromkeys(together, 1.0), -math.inf, len(together) - 1)
    if program.has_stopped():
        raise UndecidedRoutingError
    if not program.is_infeasible():
        raise InputError(
            "HiGHS failed to divide the trips among the elevators. Change a capacity slightly."
        )
    return None


def _keep_capacity(program: LinearProgram, columns: list[int], shares: Floats) -> None:
    """The shares are rounded down to two digits, and summed as on paper, with a carry.

    With one row of real numbers, HiGHS cuts off valid solutions where a load nearly fits.
    With whole numbers, no load comes within its tolerances of the limit.
    """
    high, low = np.divmod(np.floor(shares * _BASE**2), _BASE)
    carry = program.column(0, len(columns))
    program.row(dict(zip(columns, low, strict=True)) | {carry: -_BASE}, -math.inf, 0)
    program.row(dict(zip(columns, high, strict=True)) | {carry: 1}, -math.inf, _BASE)
