"""What the search states of all layout families share: positions, and the cost of pairs."""

import math
from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar, cast, get_type_hints

import numpy as np

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.moves.routing import Routing, keep_routing, new_routing, route
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Indices, Ints, Orders, Tables, departments_in, zeroed
from flpcompare.search.travel import elevator_distance, travel_distance

HORIZONTAL, VERTICAL, VIOLATION = range(3)

# A kernel returns to Python after this many steps, a few milliseconds, so that the clock is read.
WORK_PER_CALL = 1_000_000
WORK_PER_DRAW = 8

# What rounding adds to a running total of deltas, as shares of the sums of the weights:
_HORIZONTAL_DRIFT = 1e-11
_VERTICAL_DRIFT = 1e-14


class SearchState:
    """A layout in arrays, with its cost. Each family extends it, as a `named_tuple`."""

    order: Indices | Ints  # [floor, position]: the layout's Orders
    filled: Annotated[Ints, "floor"]  # the positions that are used
    load: Annotated[Ints, "floor"]  # the slots that are used
    floor_of: Ints
    position: Annotated[Ints, "department"]
    x: Floats
    y: Floats
    to_elevator: Annotated[Floats, "department", "elevator"]
    pair_cost: Annotated[Floats, "pair"]  # its horizontal cost
    routing: Routing
    cost: Annotated[Floats, 3]  # by HORIZONTAL, VERTICAL, and VIOLATION of limits
    moved: Annotated[Indices, "department"]  # those that the last move shifted come first
    share: Floats  # by department: 0.5 if it moved, since its pairs may be counted twice; else 1
    old_floor: Annotated[Ints, "department"]  # by entry of `moved`
    old_place: Floats  # by entry of `moved`: the distance to each elevator, and then x and y


State = TypeVar("State", bound=SearchState)
Span = tuple[int, int]  # of an order: the first position, and how many there are


def named_tuple(state: type[State]) -> type[State]:
    """Kernels take named tuples, and a NamedTuple cannot inherit fields."""
    fields = get_type_hints(state, include_extras=True)
    made = namedtuple(state.__name__, fields, module=state.__module__)  # type: ignore[misc]
    made.__annotations__ = fields
    return cast(type[State], made)


def new_state(state: type[State], tables: Tables, axes: dict[str, int], **given: Any) -> State:
    """A state that has no layout yet. `axes` and `given` are as in `zeroed`."""
    departments, elevators = len(tables.size), len(tables.elevator_x)
    given |= {"floor_of": tables.pin.copy(), "x": tables.fixed_x.copy(), "y": tables.fixed_y.copy()}
    given |= {"share": np.ones(departments), "old_place": np.zeros((departments, elevators + 2))}
    return zeroed(state, axes, routing=new_routing(tables), **given)


class SearchSpace(ABC):
    """One family's search state for a run, and what Python does with it."""

    state: SearchState
    rebuild: Callable[[Tables, Any], None]  # the kernel that costs the order that the state has
    kinds: int  # of move. Those within one floor have the lowest numbers.
    kinds_within_floor: int
    price_range = math.inf  # the factor after which the price of a violation rises only slowly
    temperature_factor = 1.0  # on the first temperature of an anneal
    # How often to draw each kind: in an anneal, and to set its temperatures. If these are empty,
    # the annealer finds out by itself.
    shares: Sequence[float] = ()
    sampling_shares: Sequence[float] = ()

    def __init__(self, run: Run) -> None:
        self._tables, self._random = run.tables, run.random

    @property
    def usable_kinds(self) -> int:
        return self.kinds if len(self._tables.capacity) > 1 else self.kinds_within_floor

    def load(self, orders: Orders) -> None:
        """Make the state hold this layout, and compute its cost."""
        for floor, order in enumerate(orders):
            self.state.order[floor, : len(order)] = order
            self.state.filled[floor] = len(order)
        self.rebuild(self._tables, self.state)

    @abstractmethod
    def shuffled(self, orders: Orders) -> Orders:
        """A random layout with the same departments on each floor."""

    def floor_costs(self) -> Floats:
        """The horizontal cost of each floor, if each end of a flow took its nearest elevator."""
        state, pairs = self.state, self._tables.pairs
        first, second, weight = pairs.first, pairs.second, pairs.horizontal
        apart, leg = state.floor_of[first] != state.floor_of[second], state.to_elevator.min(axis=1)
        first_pays = np.where(apart, weight * leg[first], state.pair_cost)
        second_pays = np.where(apart, weight * leg[second], 0.0)
        floors = state.floor_of[np.concatenate([first, second])]
        paid = np.bincount(floors, np.concatenate([first_pays, second_pays]), len(state.filled))
        return paid.astype(np.float64)

    @abstractmethod
    def search_length(self, sizes: list[int]) -> int:
        """The moves that one search needs, given the number of departments on each floor."""

    @abstractmethod
    def neighbours(self, department: int) -> int:
        """How many moves `neighbour` has for a department."""

    def _permuted(self, order: Sequence[int]) -> Ints:
        return self._random.permutation(np.array(departments_in(order), dtype=np.int64))


def floor_effort(sizes: list[int]) -> float:
    """How hard floors with this many departments are: their pairs, and more above ten."""
    return sum(size**2 * max(1, size / 10) for size in sizes)


def orders_in(order: Indices | Ints, filled: Ints) -> Orders:
    """The layout that these arrays of a state hold."""
    return [row[:count] for row, count in zip(order.tolist(), filled.tolist(), strict=True)]


@inner
def effort_per_department(tables: Tables) -> int:
    """About how many elementary steps it takes to cost one department that has moved."""
    return len(tables.elevator_x) * (2 + len(tables.links.other) // len(tables.size))


class Delta(NamedTuple):
    """What a move changed. If the move was made, it must be committed or undone."""

    is_made: bool
    horizontal: float
    vertical: float
    violation: float
    moved: int  # departments


@inner
def not_made() -> Delta:
    return Delta(False, 0.0, 0.0, 0.0, 0)


@inner
def measure_to_elevators(tables: Tables, state: SearchState, department: int) -> None:
    """Compute a department's elevator legs. One is infinite if its floor is not served."""
    x, y, floor = state.x[department], state.y[department], state.floor_of[department]
    for elevator in index_range(0, state.to_elevator.shape[1]):
        distance = elevator_distance(tables, elevator, x, y)
        state.to_elevator[department, elevator] = distance + tables.limits.bar[floor, elevator]


@inner
def remember_position(state: SearchState, entry: int, department: int) -> None:
    """Enter a department in `moved`, before it moves."""
    state.moved[entry], state.old_floor[entry] = department, state.floor_of[department]
    state.share[department] = 0.5
    state.old_place[entry, -2] = state.x[department]
    state.old_place[entry, -1] = state.y[department]
    for elevator in index_range(0, state.to_elevator.shape[1]):
        state.old_place[entry, elevator] = state.to_elevator[department, elevator]


@inner
def restore_position(state: SearchState, entry: int) -> None:
    department = state.moved[entry]
    state.share[department], state.floor_of[department] = 1.0, state.old_floor[entry]
    state.x[department] = state.old_place[entry, -2]
    state.y[department] = state.old_place[entry, -1]
    for elevator in index_range(0, state.to_elevator.shape[1]):
        state.to_elevator[department, elevator] = state.old_place[entry, elevator]


@inner
def pair_distance(tables: Tables, state: SearchState, one: int, other: int) -> float:
    """The horizontal distance of two departments, by the best elevator if they need one."""
    if state.floor_of[one] == state.floor_of[other]:
        return travel_distance(tables, state.x[one] - state.x[other], state.y[one] - state.y[other])
    legs, shortest = state.to_elevator, math.inf
    for elevator in index_range(0, legs.shape[1]):
        shortest = min(shortest, legs[one, elevator] + legs[other, elevator])
    return float(shortest)


@inner
def add_up_cost(tables: Tables, state: SearchState, violation: float) -> None:
    """Set the state's cost from those of its pairs, and add what the capacities cost."""
    pairs, horizontal, vertical = tables.pairs, 0.0, 0.0
    for pair in range(len(pairs.first)):
        floors_apart = abs(state.floor_of[pairs.first[pair]] - state.floor_of[pairs.second[pair]])
        vertical += pairs.vertical[pair] * floors_apart
        horizontal += state.pair_cost[pair]
    if tables.limits.has_capacities:
        legs = state.to_elevator
        detour, excess = route(pairs, tables.limits, state.floor_of, legs, state.routing)
        keep_routing(state.routing)
        horizontal, violation = horizontal + detour, violation + excess
    state.cost[HORIZONTAL], state.cost[VERTICAL] = horizontal, vertical
    state.cost[VIOLATION] = violation


@inner
def vertical_delta(tables: Tables, floor_of: Ints, department: int, target: int) -> float:
    """The change in vertical cost if a department went to another floor."""
    links, source, delta = tables.links, floor_of[department], 0.0
    for link in range(links.start[department], links.start[department + 1]):
        floor = floor_of[links.other[link]]
        delta += links.vertical[link] * (abs(target - floor) - abs(source - floor))
    return delta


@inner
def exchange_floors(
    tables: Tables, state: SearchState, floors: tuple[int, int], spans: tuple[Span, Span]
) -> tuple[bool, float]:
    """Whether a span of each of two floors fits on the other, and the change in vertical cost."""
    (one, other), floor_of = floors, state.floor_of
    leaving, size, may_leave = _list_span(tables, state, one, other, spans[0], 0)
    count, coming_size, may_come = _list_span(tables, state, other, one, spans[1], leaving)
    spare = tables.capacity[one] - state.load[one]
    other_spare = tables.capacity[other] - state.load[other]
    if not (may_leave and may_come and -other_spare <= coming_size - size <= spare):
        return False, 0.0
    delta = 0.0
    for entry in index_range(0, count):
        department = state.moved[entry]
        target = one + other - floor_of[department]
        delta += vertical_delta(tables, floor_of, department, target)
        floor_of[department] = target
    for entry in index_range(0, count):
        floor_of[state.moved[entry]] = one + other - floor_of[state.moved[entry]]
    return True, delta


@inner
def _list_span(
    tables: Tables, state: SearchState, floor: int, target: int, span: Span, count: int
) -> tuple[int, int, bool]:
    """Add its departments to `moved`. Returns the count, their size, and whether all may go."""
    size, is_allowed = 0, True
    for position in index_range(span[0], span[0] + span[1]):
        department = state.order[non_negative(floor), position]
        if department >= 0:
            state.moved[non_negative(count)], count = department, count + 1
            size += tables.size[department]
            is_allowed &= tables.allowed[department, non_negative(target)]
    return count, size, is_allowed


class BestLayout(NamedTuple):
    """A copy of a search state's layout, with its cost."""

    order: Indices | Ints
    filled: Ints
    cost: Floats  # one number
    tolerance: float  # a smaller gain is rounding


def new_best_layout(tables: Tables, state: SearchState) -> BestLayout:
    pairs = tables.pairs
    tolerance = _HORIZONTAL_DRIFT * pairs.horizontal.sum() + _VERTICAL_DRIFT * pairs.vertical.sum()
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
