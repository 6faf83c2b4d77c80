"""A layout in bays as arrays, with its cost, for heuristics to change move by move.

It may break limits. Its violation says by how much, and a search puts a price on that.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.moves.positions import (
    measure_to_elevators,
)
from flpcompare.moves.room_costs import BROKEN, remember_room, restore_rooms
from flpcompare.moves.routing import Routing, new_routing
from flpcompare.solving.bays.orders import FIRST_WALL
from flpcompare.solving.bays.rooms import (
    Strips,
    bay_end,
    far_wall,
    load_strip,
    new_strips,
    on_floor,
    room,
)
from flpcompare.solving.bays.tables import BayTables
from flpcompare.solving.compiled import inner
from flpcompare.solving.rooms.violations import LEAST_VIOLATION
from flpcompare.solving.tables import Floats, Indices, Ints, Tables

VIEW, BAY_START, BAY_END, BAY_AREA, AREA_BEFORE, _FIELDS = range(BROKEN + 1, 7)
_SAME = 1e-11  # lengths and areas that differ by less are equal; a floor's side is about 32
_OVERFLOW = 5  # the violation of bays that take twice the floor


class BayState(NamedTuple):
    """A layout with its rooms and costs, and what is needed to undo a move."""

    bays: BayTables
    strips: Strips
    by_area: Ints  # the movable departments, from the smallest
    area_rank: Ints  # by department
    order: Ints  # [floor, position]: departments and marks, as in solving/bays/orders.py
    filled: Ints  # by floor, as are the next two
    load: Ints
    overflow: Floats  # the violation of bays that pass the far wall
    floor_of: Ints  # by department, as are the next five
    position: Ints
    x: Floats
    y: Floats
    to_elevator: Floats
    room: Floats  # its VIEW, BAY_START, BAY_END, BAY_AREA, AREA_BEFORE it, and violation as BROKEN
    pair_cost: Floats
    pair_violation: Floats  # of a rule
    routing: Routing
    cost: Floats
    # The move being tried, which changes one floor or two:
    trial: Ints  # [side, position]
    trial_filled: Ints  # by side, as is the next
    trial_overflow: Floats
    moved: Indices
    share: Floats
    old_floor: Ints
    old_place: Floats
    old_room: Floats


def new_state(tables: Tables, bays: BayTables) -> BayState:
    """The arrays for an instance, with no layout yet."""
    departments, floors, elevators = len(tables.size), len(tables.capacity), len(tables.elevator_x)
    by_area, positions = np.argsort(bays.area, kind="stable"), 2 * departments + 2
    return BayState(
        bays=bays,
        strips=new_strips(bays, 1),
        by_area=by_area,
        area_rank=np.argsort(by_area),
        order=np.zeros((floors, positions), dtype=np.int64),
        filled=np.zeros(floors, dtype=np.int64),
        load=np.zeros(floors, dtype=np.int64),
        overflow=np.zeros(floors),
        floor_of=tables.pin.copy(),
        position=np.zeros(departments, dtype=np.int64),
        x=tables.fixed_x.copy(),
        y=tables.fixed_y.copy(),
        to_elevator=np.zeros((departments, elevators)),
        room=np.zeros((departments, _FIELDS)),
        pair_cost=np.zeros(len(tables.pairs.first)),
        pair_violation=np.zeros(len(tables.pairs.first)),
        routing=new_routing(tables),
        cost=np.zeros(3),
        trial=np.zeros((2, positions), dtype=np.int64),
        trial_filled=np.zeros(2, dtype=np.int64),
        trial_overflow=np.zeros(2),
        moved=np.zeros(departments, dtype=np.uint32),
        share=np.ones(departments),
        old_floor=np.zeros(departments, dtype=np.int64),
        old_place=np.zeros((departments, 2 + elevators)),
        old_room=np.zeros((departments, _FIELDS)),
    )


@inner
def place_trial(tables: Tables, state: BayState, side: int, floor: int, moved: int) -> int:
    """Place one side's trial order. Only rooms that change are computed, and added to `moved`."""
    bays, trial, rooms, filled = state.bays, state.trial, state.room, state.trial_filled[side]
    view, first, start, end = 4 * floor + trial[side, 0] - FIRST_WALL, 1, 0.0, 0.0
    placed_area = 0.0
    while first < filled:
        last, area = first, 0.0
        while last < filled and trial[side, last] >= 0:
            area += bays.area[trial[side, last]]
            last += 1
        before, is_loaded = 0.0, False
        for position in range(first, last):
            department = trial[side, position]
            if _is_placed(state, department, view, start, area, before):
                end = rooms[department, BAY_END]
            else:
                if not is_loaded:
                    end, is_loaded = bay_end(bays, view, start, area, placed_area), True
                    load_strip(bays, state.strips, 0, view, start, end)
                remember_room(state, moved, department, _FIELDS)
                moved += 1
                across, along, rooms[department, BROKEN] = room(
                    bays, state.strips, 0, department, before
                )
                rooms[department, VIEW], rooms[department, AREA_BEFORE] = view, before
                rooms[department, BAY_START], rooms[department, BAY_END] = start, end
                rooms[department, BAY_AREA], state.floor_of[department] = area, floor
                state.x[department], state.y[department] = on_floor(bays, view, across, along)
                measure_to_elevators(tables, state, department)
            before += bays.area[department]
        first, start, placed_area = last + 1, end + bays.aisle, placed_area + area
    excess = end / far_wall(bays, view) - 1
    state.trial_overflow[side] = LEAST_VIOLATION + _OVERFLOW * excess if excess > 1e-12 else 0.0
    return moved


@inner
def _is_placed(
    state: BayState, department: int, view: int, start: float, area: float, before: float
) -> bool:
    """Whether a department already has the room that these figures give."""
    rooms = state.room
    change = abs(rooms[department, BAY_START] - start) + abs(rooms[department, BAY_AREA] - area)
    change += abs(rooms[department, AREA_BEFORE] - before) + abs(rooms[department, VIEW] - view)
    return bool(change < _SAME)


@inner
def undo(tables: Tables, state: BayState, moved: int) -> None:
    """Take back the move that was tried."""
    restore_rooms(state, moved, _FIELDS)
