"""A curve layout in arrays, with its cost, for heuristics to change move by move."""

from typing import NamedTuple

import numpy as np

from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.primitives import elevator_distance, length
from flpcompare.solving.tables import Floats, Indices, Ints, Orders, Tables

HORIZONTAL, VERTICAL = range(2)


class CurveState(NamedTuple):
    """A layout with its centroids and costs, and what is needed to undo a move."""

    order: Indices  # [floor, position]
    filled: Ints  # by floor: how many departments
    load: Ints
    floor_of: Ints  # by department, as are the next five
    position: Ints
    start: Ints
    x: Floats
    y: Floats
    to_elevator: Floats  # [department, elevator]
    pair_cost: Floats  # horizontal, with the penalty for a broken rule
    cost: Floats  # by HORIZONTAL and VERTICAL
    # The move being tried:
    trial: Indices  # [side, position]: the new order of the span that changes on each floor
    moved: Indices
    share: Floats  # 0.5 for a department that moved, since its pairs may be counted twice; else 1
    old_floor: Ints
    old_start: Ints
    old_place: Floats  # [entry]: x, y, and the distance to each elevator


def new_state(tables: Tables) -> CurveState:
    """The arrays for an instance. `load_layout` fills them."""
    departments, floors, elevators = len(tables.size), len(tables.capacity), len(tables.elevator_x)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return CurveState(
        order=np.zeros((floors, departments), dtype=np.uint32),
        filled=whole(floors),
        load=whole(floors),
        floor_of=tables.pin.copy(),
        position=whole(departments),
        start=whole(departments),
        x=tables.fixed_x.copy(),
        y=tables.fixed_y.copy(),
        to_elevator=np.zeros((departments, elevators)),
        pair_cost=np.zeros(len(tables.pairs.first)),
        cost=np.zeros(2),
        trial=np.zeros((2, departments), dtype=np.uint32),
        moved=np.zeros(departments, dtype=np.uint32),
        share=np.ones(departments),
        old_floor=whole(departments),
        old_start=whole(departments),
        old_place=np.zeros((departments, 2 + elevators)),
    )


def load_layout(tables: Tables, state: CurveState, orders: Orders) -> None:
    """Make the state hold this layout, and compute its cost."""
    for floor, order in enumerate(orders):
        state.order[floor, : len(order)] = order
        state.filled[floor] = len(order)
    _rebuild(tables, state)


def orders_in(order: Indices, count: Ints) -> Orders:
    """The layout that these arrays hold: the first `count` departments of each floor."""
    return [row[:filled] for row, filled in zip(order.tolist(), count.tolist(), strict=True)]


def floor_costs(tables: Tables, state: CurveState) -> Floats:
    """The horizontal cost of each floor, with its travel to the one elevator."""
    first, second, weight = tables.pairs.first, tables.pairs.second, tables.pairs.horizontal
    apart = state.floor_of[first] != state.floor_of[second]
    first_pays = np.where(apart, weight * state.to_elevator[first, 0], state.pair_cost)
    second_pays = np.where(apart, weight * state.to_elevator[second, 0], 0.0)
    floors = state.floor_of[np.concatenate([first, second])]
    paid = np.bincount(floors, np.concatenate([first_pays, second_pays]), len(state.filled))
    return paid.astype(np.float64)


@kernel
def _rebuild(tables: Tables, state: CurveState) -> None:
    for floor in range(len(state.filled)):
        state.load[floor] = 0
        for position in range(state.filled[floor]):
            department = state.order[floor, position]
            state.position[department] = position
            place(tables, state, department, floor, state.load[floor])
            state.load[floor] += tables.size[department]
    for department in range(tables.movable, len(tables.size)):
        _measure_to_elevators(tables, state, department)
    pairs = tables.pairs
    state.cost[HORIZONTAL] = state.cost[VERTICAL] = 0.0
    for pair in range(len(pairs.first)):
        one, other = pairs.first[pair], pairs.second[pair]
        state.pair_cost[pair] = cost_of_pair(
            tables, state, one, other, pairs.horizontal[pair], pairs.apart[pair]
        )
        state.cost[HORIZONTAL] += state.pair_cost[pair]
        floors_apart = abs(state.floor_of[one] - state.floor_of[other])
        state.cost[VERTICAL] += pairs.vertical[pair] * floors_apart


@inner
def place(tables: Tables, state: CurveState, department: int, floor: int, start: int) -> None:
    """Put a department at a slot of a floor, and compute its centroid."""
    state.floor_of[department], state.start[department] = floor, start
    state.x[department], state.y[department] = centroid(tables, department, floor, start)
    _measure_to_elevators(tables, state, department)


@inner
def _measure_to_elevators(tables: Tables, state: CurveState, department: int) -> None:
    for elevator in range(state.to_elevator.shape[1]):
        distance = elevator_distance(tables, elevator, state.x[department], state.y[department])
        state.to_elevator[department, elevator] = distance


@inner
def cost_of_pair(
    tables: Tables, state: CurveState, one: int, other: int, weight: float, apart: float
) -> float:
    """A pair's horizontal cost, plus a penalty if it breaks its rule.

    With the penalty a layout costs more than any valid one. It falls as the pair moves apart.
    """
    distance = _distance(tables, state, one, other)
    if distance < apart and state.floor_of[one] == state.floor_of[other]:
        return weight * distance + tables.cost_limit * (3 - distance / apart)
    return weight * distance


@inner
def _distance(tables: Tables, state: CurveState, one: int, other: int) -> float:
    """The horizontal distance of two departments, by the best elevator if they need one."""
    if state.floor_of[one] == state.floor_of[other]:
        return length(
            tables.euclidean, state.x[one] - state.x[other], state.y[one] - state.y[other]
        )
    shortest = state.to_elevator[one, 0] + state.to_elevator[other, 0]
    for elevator in range(1, state.to_elevator.shape[1]):
        shortest = min(
            shortest, state.to_elevator[one, elevator] + state.to_elevator[other, elevator]
        )
    return float(shortest)


def shuffle_floors(orders: Orders, random: np.random.Generator) -> Orders:
    """The same departments on each floor, in a random order."""
    return [random.permutation(np.array(order, dtype=int)).tolist() for order in orders]
