"""Slicing trees as arrays, with their rooms and cost, for heuristics to change move by move."""

from typing import NamedTuple

import numpy as np

from flpcompare.moves.positions import measure_to_elevators
from flpcompare.moves.room_costs import BROKEN, remember_room, restore_rooms
from flpcompare.moves.routing import Routing, new_routing
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.free.rooms import Scratch, new_scratch, room_in_cell
from flpcompare.solving.free.slicing import Nodes, new_nodes, slice_floor
from flpcompare.solving.free.tables import FreeTables
from flpcompare.solving.free.walls import box_at
from flpcompare.solving.tables import Floats, Indices, Ints, Tables

FLOOR, _CELL, BOX, _FIELDS = BROKEN + 1, BROKEN + 2, BROKEN + 6, BROKEN + 10
_SAME = 1e-11  # cells that differ by less are equal; a floor's side is about 32
_POSITIONS_PER_DEPARTMENT = 12  # a department, a cut, and all the margins that they can have


class FreeState(NamedTuple):
    """A RoomState. solving/free/tokens.py defines its order."""

    free: FreeTables
    scratch: Scratch
    nodes: Nodes
    order: Ints  # [floor, position], as is the next
    begin: Ints  # the first position of the node's subtree
    filled: Ints  # by floor, as is the next
    load: Ints
    floor_of: Ints  # by department, as are the next five
    position: Ints
    x: Floats
    y: Floats
    to_elevator: Floats
    room: Floats  # its violation as BROKEN, its FLOOR, the box of its cell, and its own BOX
    pair_cost: Floats
    pair_violation: Floats
    wall_costs: Floats  # [rule on a pair's walls, its penalty or its violation]
    routing: Routing
    cost: Floats
    # The move being tried, which changes one floor or two:
    trial: Ints  # [side, position]
    trial_filled: Ints
    moved: Indices
    share: Floats
    old_floor: Ints
    old_place: Floats
    old_room: Floats


def new_state(tables: Tables, free: FreeTables) -> FreeState:
    """The arrays for an instance, with no layout yet."""
    departments, floors, elevators = len(tables.size), len(tables.capacity), len(tables.elevator_x)
    positions = _POSITIONS_PER_DEPARTMENT * departments + 4
    order, begin = np.zeros((2, floors, positions), dtype=np.int64)
    return FreeState(
        free=free,
        scratch=new_scratch(free),
        nodes=new_nodes(positions),
        order=order,
        begin=begin,
        filled=np.zeros(floors, dtype=np.int64),
        load=np.zeros(floors, dtype=np.int64),
        floor_of=tables.pin.copy(),
        position=np.zeros(departments, dtype=np.int64),
        x=tables.fixed_x.copy(),
        y=tables.fixed_y.copy(),
        to_elevator=np.zeros((departments, elevators)),
        room=np.hstack([np.zeros((departments, BOX)), free.walls.fixed]),
        wall_costs=np.zeros((len(free.walls.gap), 2)),
        pair_cost=np.zeros(len(tables.pairs.first)),
        pair_violation=np.zeros(len(tables.pairs.first)),
        routing=new_routing(tables),
        cost=np.zeros(3),
        trial=np.zeros((2, 2 * positions), dtype=np.int64),
        trial_filled=np.zeros(2, dtype=np.int64),
        moved=np.zeros(departments, dtype=np.uint32),
        share=np.ones(departments),
        old_floor=np.zeros(departments, dtype=np.int64),
        old_place=np.zeros((departments, 2 + elevators)),
        old_room=np.zeros((departments, _FIELDS)),
    )


@subroutine
def place_trial(tables: Tables, state: FreeState, side: int, floor: int, moved: int) -> int:
    """Slice one side's trial tree. Only rooms that change are computed, and added to `moved`."""
    trial, rooms = state.trial[side], state.room
    slice_floor(state.free, state.nodes, floor, trial, state.trial_filled[side])
    for node in range(state.trial_filled[side]):
        department = trial[node]
        if department < 0:
            continue
        cell, change = box_at(state.nodes.figures, node), abs(rooms[department, FLOOR] - floor)
        for edge in range(4):
            change += abs(rooms[department, _CELL + edge] - state.nodes.figures[node, edge])
        if change < _SAME:
            continue
        remember_room(state, moved, department, _FIELDS)
        moved += 1
        room = room_in_cell(state.free, state.scratch, floor, department, cell)
        rooms[department, BROKEN], rooms[department, FLOOR] = room.violation, floor
        for edge in range(4):
            rooms[department, _CELL + edge] = state.nodes.figures[node, edge]
            rooms[department, BOX + edge] = room.box[edge]
        state.floor_of[department], state.x[department], state.y[department] = floor, room.x, room.y
        measure_to_elevators(tables, state, department)
    return moved


@inner
def undo(tables: Tables, state: FreeState, moved: int) -> None:
    """Take back the move that was tried."""
    restore_rooms(state, moved, _FIELDS)
