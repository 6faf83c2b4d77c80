"""A curve layout in arrays, with its cost, for heuristics to change move by move."""

from typing import NamedTuple

import numpy as np

from flpcompare.moves.positions import (
    HORIZONTAL,
    VERTICAL,
    VIOLATION,
    add_routing,
    measure_to_elevators,
    pair_distance,
)
from flpcompare.moves.routing import Routing, new_routing
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.tables import Floats, Indices, Ints, Orders, Tables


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
    routing: Routing
    cost: Floats  # its VIOLATION is only that of capacities, since pairs' costs have penalties
    # The move being tried:
    trial: Indices  # [side, position]: the new order of the span that changes on each floor
    moved: Indices
    share: Floats
    old_floor: Ints
    old_start: Ints
    old_place: Floats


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
        routing=new_routing(tables),
        cost=np.zeros(3),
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
    rebuild(tables, state)


@kernel
def rebuild(tables: Tables, state: CurveState) -> None:
    """Compute the centroids and the cost of the order that the state has."""
    for floor in range(len(state.filled)):
        state.load[floor] = 0
        for position in range(state.filled[floor]):
            department = state.order[floor, position]
            state.position[department] = position
            place(tables, state, department, floor, state.load[floor])
            state.load[floor] += tables.size[department]
    for department in range(tables.movable, len(tables.size)):
        measure_to_elevators(tables, state, department)
    pairs = tables.pairs
    state.cost[HORIZONTAL] = state.cost[VERTICAL] = state.cost[VIOLATION] = 0.0
    for pair in range(len(pairs.first)):
        one, other = pairs.first[pair], pairs.second[pair]
        state.pair_cost[pair] = cost_of_pair(
            tables, state, one, other, pairs.horizontal[pair], pairs.apart[pair]
        )
        state.cost[HORIZONTAL] += state.pair_cost[pair]
        floors_apart = abs(state.floor_of[one] - state.floor_of[other])
        state.cost[VERTICAL] += pairs.vertical[pair] * floors_apart
    add_routing(tables, state)


@inner
def place(tables: Tables, state: CurveState, department: int, floor: int, start: int) -> None:
    """Put a department at a slot of a floor, and compute its centroid."""
    state.floor_of[department], state.start[department] = floor, start
    state.x[department], state.y[department] = centroid(tables, department, floor, start)
    measure_to_elevators(tables, state, department)


@inner
def cost_of_pair(
    tables: Tables, state: CurveState, one: int, other: int, weight: float, apart: float
) -> float:
    """A pair's horizontal cost, plus a penalty if it breaks its rule.

    With the penalty a layout costs more than any valid one. It falls as the pair moves apart.
    """
    distance = pair_distance(tables, state, one, other)
    if distance < apart and state.floor_of[one] == state.floor_of[other]:
        return weight * distance + tables.cost_limit * (3 - distance / apart)
    return weight * distance
