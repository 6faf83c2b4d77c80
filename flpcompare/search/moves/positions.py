"""What the search states of all layout families share: positions, and the cost of pairs."""

from typing import NamedTuple, Protocol

import numpy as np

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.moves.routing import Routing, keep_routing, route
from flpcompare.search.tables import Floats, Indices, Ints, Orders, Tables
from flpcompare.search.travel import elevator_distance, travel_distance

HORIZONTAL, VERTICAL, VIOLATION = range(3)


class SearchState(Protocol):
    """A layout in arrays, with its cost. Each family has a named tuple with these and more."""

    @property
    def order(self) -> Indices | Ints:
        """[floor, position]: the layout in numbers."""

    @property
    def filled(self) -> Ints:
        """By floor: the positions that are used."""

    @property
    def floor_of(self) -> Ints: ...

    @property
    def x(self) -> Floats: ...

    @property
    def y(self) -> Floats: ...

    @property
    def to_elevator(self) -> Floats:
        """[department, elevator]"""

    @property
    def moved(self) -> Indices:
        """The departments that the last move shifted come first."""

    @property
    def share(self) -> Floats:
        """By department: 0.5 if it moved, since its pairs may be counted twice; else 1."""

    @property
    def old_floor(self) -> Ints:
        """By entry of `moved`."""

    @property
    def old_place(self) -> Floats:
        """By entry of `moved`: x, y, and the distance to each elevator."""

    @property
    def pair_cost(self) -> Floats:
        """By pair: its horizontal cost."""

    @property
    def routing(self) -> Routing: ...

    @property
    def cost(self) -> Floats:
        """By HORIZONTAL, VERTICAL and VIOLATION, which is by how much limits are broken."""


@inner
def add_routing(tables: Tables, state: SearchState) -> None:
    """Add what the capacities cost, to a state whose cost was computed without them."""
    if tables.limits.has_capacities:
        detour, violation = route(
            tables.pairs, tables.limits, state.floor_of, state.to_elevator, state.routing
        )
        keep_routing(state.routing)
        state.cost[HORIZONTAL] += detour
        state.cost[VIOLATION] += violation


class Delta(NamedTuple):
    """The changes that a move made, if it was possible. It must then be committed or undone."""

    is_made: bool
    horizontal: float
    vertical: float
    violation: float
    moved: int  # departments


@inner
def not_made() -> Delta:
    """For a move that is not possible."""
    return Delta(False, 0.0, 0.0, 0.0, 0)


def orders_in(order: Indices | Ints, filled: Ints) -> Orders:
    """The layout that these arrays of a state hold."""
    return [row[:count] for row, count in zip(order.tolist(), filled.tolist(), strict=True)]


def horizontal_by_floor(tables: Tables, state: SearchState) -> Floats:
    """The horizontal cost of each floor, if each end of a flow took its nearest elevator."""
    first, second, weight = tables.pairs.first, tables.pairs.second, tables.pairs.horizontal
    apart, leg = state.floor_of[first] != state.floor_of[second], state.to_elevator.min(axis=1)
    first_pays = np.where(apart, weight * leg[first], state.pair_cost)
    second_pays = np.where(apart, weight * leg[second], 0.0)
    floors = state.floor_of[np.concatenate([first, second])]
    paid = np.bincount(floors, np.concatenate([first_pays, second_pays]), len(state.filled))
    return paid.astype(np.float64)


@inner
def measure_to_elevators(tables: Tables, state: SearchState, department: int) -> None:
    """Compute a department's elevator legs. One is infinite if its floor is not served."""
    x, y, floor = state.x[department], state.y[department], state.floor_of[department]
    for elevator in range(state.to_elevator.shape[1]):
        distance = elevator_distance(tables, elevator, x, y)
        state.to_elevator[department, elevator] = distance + tables.limits.bar[floor, elevator]


@inner
def remember_position(state: SearchState, entry: int, department: int) -> None:
    """Enter a department in `moved`, before it moves."""
    state.moved[entry], state.old_floor[entry] = department, state.floor_of[department]
    state.share[department] = 0.5
    state.old_place[entry, 0], state.old_place[entry, 1] = state.x[department], state.y[department]
    for elevator in range(state.to_elevator.shape[1]):
        state.old_place[entry, 2 + elevator] = state.to_elevator[department, elevator]


@inner
def restore_position(state: SearchState, entry: int) -> None:
    """Put an entry of `moved` back."""
    department = state.moved[entry]
    state.share[department], state.floor_of[department] = 1.0, state.old_floor[entry]
    state.x[department], state.y[department] = state.old_place[entry, 0], state.old_place[entry, 1]
    for elevator in range(state.to_elevator.shape[1]):
        state.to_elevator[department, elevator] = state.old_place[entry, 2 + elevator]


@inner
def pair_distance(tables: Tables, state: SearchState, one: int, other: int) -> float:
    """The horizontal distance of two departments, by the best elevator if they need one."""
    if state.floor_of[one] == state.floor_of[other]:
        return travel_distance(tables, state.x[one] - state.x[other], state.y[one] - state.y[other])
    shortest = state.to_elevator[one, 0] + state.to_elevator[other, 0]
    for elevator in range(1, state.to_elevator.shape[1]):
        shortest = min(
            shortest, state.to_elevator[one, elevator] + state.to_elevator[other, elevator]
        )
    return float(shortest)


@inner
def change_floor(tables: Tables, state: SearchState, department: int, target: int) -> float:
    """Put a department on another floor, and return the change in vertical cost."""
    links, source, delta = tables.links, state.floor_of[department], 0.0
    for link in range(links.start[department], links.start[department + 1]):
        floor = state.floor_of[links.other[link]]
        delta += links.vertical[link] * (abs(target - floor) - abs(source - floor))
    state.floor_of[department] = target
    return delta


class BestLayout(NamedTuple):
    """A copy of a search state's layout, with its cost."""

    order: Indices | Ints
    filled: Ints
    cost: Floats  # one number
    tolerance: float  # a smaller gain is rounding


def new_best_layout(tables: Tables, state: SearchState) -> BestLayout:
    """It has no layout yet."""
    tolerance = 1e-11 * tables.pairs.horizontal.sum() + 1e-14 * tables.pairs.vertical.sum()
    return BestLayout(state.order.copy(), state.filled.copy(), np.full(1, np.inf), float(tolerance))


@inner
def keep_if_best(state: SearchState, best: BestLayout, cost: float) -> bool:
    """Keep the state's layout if this cost is the least so far, and say whether it is."""
    if cost >= best.cost[0] - best.tolerance:
        return False
    best.cost[0] = cost
    for floor in range(len(state.filled)):
        best.filled[floor] = state.filled[floor]
        for position in range(state.filled[floor]):
            best.order[floor, position] = state.order[floor, position]
    return True


# A kernel returns to Python after this many steps, a few milliseconds, so that the clock is read.
WORK_PER_CALL = 1_000_000
WORK_PER_DRAW = 8


@inner
def effort_per_department(tables: Tables) -> int:
    """About how many elementary steps it takes to cost one department that has moved."""
    return len(tables.elevator_x) * (2 + len(tables.links.other) // len(tables.size))


def floor_effort(sizes: list[int]) -> float:
    """How hard floors with this many departments are: their pairs, and more above ten."""
    return sum(size**2 * max(1, size / 10) for size in sizes)
