"""Slicing trees as Polish expressions, with the edits that change them, and their costs.

A subtree is named by the position of its root, which is its last.
"""

import math
from typing import Annotated, NamedTuple

from flpcompare.problem.tolerances import SAME_LENGTH
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free import geometry
from flpcompare.search.free.geometry import SLACK
from flpcompare.search.free.rooms import Room, Scratch, new_scratch, room_in_cell
from flpcompare.search.free.slicing import Nodes, new_nodes, slice_floor
from flpcompare.search.free.tables import TOP, WEIGHT_SHIFT, FreeTables
from flpcompare.search.moves import positions, room_costs
from flpcompare.search.moves.positions import HORIZONTAL, VIOLATION, Delta, Span
from flpcompare.search.moves.room_costs import BROKEN, DOORS, RoomState
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.tables import Box, Floats, Ints, Tables, axes_of
from flpcompare.search.travel import room_leg

# The fields of a room:
_FLOOR = DOORS + 1
_CELL = _FLOOR + 1  # four edges, as is the next
_BOX = _CELL + 4
_FIELDS = _BOX + 4

_POSITIONS_PER_DEPARTMENT = 12  # a department, a cut, and all the margins that they can have
_ON_TWO_FLOORS = 0.7  # the violation of a pair that must share a wall

NOTHING, EXCHANGE_EDIT, GRAFT_EDIT, ORIENT_EDIT, REPLACE_EDIT, INSERT_EDIT = range(6)
# A subtree's new orientation is any sum of these:
_MIRROR_X = 1
_MIRROR_Y = 2
_TRANSPOSE = 4
NO_SYMBOL = 1 << 62


@positions.named_tuple
class FreeState(RoomState):
    """search/free/tables.py defines its order."""

    free: FreeTables
    scratch: Scratch
    nodes: Nodes
    begin: Annotated[Ints, "floor", "position"]  # the first position of the node's subtree
    wall_costs: Annotated[Floats, "rule", 2]  # the penalty and the violation of a rule on walls


class Move(NamedTuple):
    """An edit of a node and of one other.

    EXCHANGE_EDIT  swaps the two subtrees. `symbol` and `other_symbol` are their orientations.
    GRAFT_EDIT     moves the first subtree, whose parent is a cut, beside the other.
                   `symbol` is its orientation, and `other_symbol` the new cut.
    ORIENT_EDIT    gives the subtree the orientation `symbol`.
    REPLACE_EDIT   replaces the two marks by these symbols.
    INSERT_EDIT    puts `other_symbol` after the other node, and `symbol` in place of the first.
    """

    edit: int
    floor: int
    node: int
    other_floor: int
    other_node: int
    symbol: int
    other_symbol: int


def new_state(tables: Tables, free: FreeTables) -> FreeState:
    length, rules = _POSITIONS_PER_DEPARTMENT * len(tables.size) + 4, len(free.walls.gap)
    axes = axes_of(tables, position=length, trial_position=2 * length, field=_FIELDS, rule=rules)
    given = {"free": free, "scratch": new_scratch(free), "nodes": new_nodes(length)}
    state = positions.new_state(FreeState, tables, axes, **given)
    state.room[:, _BOX:] = free.walls.fixed
    return state


@inner
def no_move() -> Move:
    return Move(NOTHING, 0, 0, 0, 0, 0, 0)


@inner
def is_margin(symbol: int) -> bool:
    return symbol < 0 and ~symbol >> WEIGHT_SHIFT > 0


@inner
def is_within(state: FreeState, floor: int, node: int, root: int) -> bool:
    return bool(state.begin[floor, root] <= node <= root)


@inner
def parent_of(state: FreeState, floor: int, node: int) -> int:
    """The position of a node's parent. For the root, it is past the last position."""
    parent = node + 1
    while parent < state.filled[floor] and state.begin[floor, parent] > node:
        parent += 1
    return parent


@kernel
def rebuild(tables: Tables, state: FreeState) -> None:
    """Compute the rooms and the cost of the order that the state has."""
    for department in range(tables.movable):
        state.room[department, _FLOOR] = -1
    for floor in range(len(state.filled)):
        order = state.order[floor, : state.filled[floor]]
        _place(tables, state, floor, order, 0)
        _keep(tables, state, floor, order)
    cost_state(tables, state)


@inner
def cost_state(tables: Tables, state: FreeState) -> None:
    """Compute the cost from the rooms."""
    for department in range(tables.movable, len(tables.size)):
        _measure_travel(tables, state, department)
    room_costs.cost_all_pairs(tables, state, state.free.network, 0.0)
    for rule in range(len(state.wall_costs)):  # a search counts penalties as horizontal cost
        state.wall_costs[rule, 0], state.wall_costs[rule, 1] = _cost_of_rule(state, rule)
        state.cost[HORIZONTAL] += state.wall_costs[rule, 0]
        state.cost[VIOLATION] += state.wall_costs[rule, 1]


@inner
def subtrees_of(tables: Tables, state: FreeState, move: Move) -> tuple[Span, Span]:
    first = state.begin[move.floor, move.node]
    other = state.begin[move.other_floor, move.other_node]
    coming = move.other_node + 1 - other if move.edit == EXCHANGE_EDIT else 0
    return (first, move.node + 1 - first), (other, coming)


@inner
def make(tables: Tables, state: FreeState, move: Move, vertical: float) -> Delta:
    if move.edit == NOTHING:
        return positions.not_made()
    sides, moved, network = 1 if move.floor == move.other_floor else 2, 0, state.free.network
    for side in range(sides):
        _write_trial(state, move, side)
        if state.trial_filled[side] > state.order.shape[1]:
            return positions.not_made()
    for side in range(sides):
        floor = move.other_floor if side else move.floor
        moved = _place(tables, state, floor, state.trial[side, : state.trial_filled[side]], moved)
    horizontal, violation = room_costs.changes_of_moved(tables, state, network, moved, 0.0)
    if len(state.wall_costs):
        penalties, broken = _changes_at_walls(state, moved)
        horizontal, violation = horizontal + penalties, violation + broken
    return Delta(True, horizontal, vertical, violation, moved)


@inner
def commit(tables: Tables, state: FreeState, move: Move, moved: int) -> None:
    for side in range(1 if move.floor == move.other_floor else 2):
        floor = move.other_floor if side else move.floor
        _keep(tables, state, floor, state.trial[side, : state.trial_filled[side]])
    for entry in range(moved):
        room_costs.cost_pairs(tables, state, state.free.network, state.moved[entry])
        _keep_walls(state, state.moved[entry])


@inner
def undo(tables: Tables, state: FreeState, moved: int) -> None:
    room_costs.restore_rooms(state, moved, _FIELDS)


@inner
def _keep(tables: Tables, state: FreeState, floor: int, order: Ints) -> None:
    room_costs.keep_order(tables, state, floor, order)
    begin = state.begin[floor]
    for node, symbol in enumerate(order):
        first = node if symbol >= 0 else begin[node - 1]
        begin[node] = first if symbol >= 0 or is_margin(symbol) else begin[first - 1]


@subroutine
def _place(tables: Tables, state: FreeState, floor: int, trial: Ints, moved: int) -> int:
    """Slice one floor's tree. Only rooms that change are computed, and added to `moved`."""
    floor, rooms = non_negative(floor), state.room
    slice_floor(state.free, state.nodes, floor, trial)
    for node in range(len(trial)):
        department = trial[node]
        if department < 0:
            continue
        cell = geometry.box_at(state.nodes.figures, node)
        change = abs(rooms[department, _FLOOR] - floor)
        for edge in range(4):
            change += abs(rooms[department, _CELL + edge] - state.nodes.figures[node, edge])
        if change < SAME_LENGTH:
            continue
        room_costs.remember_room(state, moved, department, _FIELDS)
        moved += 1
        room = room_in_cell(state.free, state.scratch, floor, department, cell)
        for edge in range(4):
            rooms[department, _CELL + edge] = state.nodes.figures[node, edge]
        put_room(tables, state, department, floor, room)
    return moved


@inner
def put_room(tables: Tables, state: FreeState, department: int, floor: int, room: Room) -> None:
    state.room[department, BROKEN], state.room[department, _FLOOR] = room.violation, floor
    for edge in range(4):
        state.room[department, _BOX + edge] = room.box[edge]
    state.floor_of[department], state.x[department], state.y[department] = floor, room.x, room.y
    _measure_travel(tables, state, department)


@inner
def _measure_travel(tables: Tables, state: FreeState, department: int) -> None:
    """Find the doors of a department that has its place, and its legs to the elevators."""
    network, floor = state.free.network, non_negative(state.floor_of[department])
    if not network.counts[floor]:
        state.room[department, DOORS] = 0
        positions.measure_to_elevators(tables, state, department)
        return
    x, y, box = state.x[department], state.y[department], _box_of(state, department)
    doors = geometry.doors_of(state.free, floor, department, box, x, y)
    state.room[department, DOORS] = doors
    for elevator in index_range(0, state.to_elevator.shape[1]):
        leg = room_leg(tables, network, floor, (x, y, doors), elevator)
        state.to_elevator[department, elevator] = leg + tables.limits.bar[floor, elevator]


@subroutine
def _write_trial(state: FreeState, move: Move, side: int) -> None:
    """Write the new order of the move's floor, or for side 1, of its other floor."""
    side, floor = non_negative(side), non_negative(move.other_floor if side else move.floor)
    node = move.node if floor == move.floor else -1
    other = move.other_node if floor == move.other_floor else -1
    state.trial_filled[side], end, cut = 0, state.filled[floor], -1
    if move.edit == GRAFT_EDIT and node >= 0:
        cut = parent_of(state, floor, node)
        end = 0 if cut == end else end  # the whole tree leaves
    if move.edit == GRAFT_EDIT and side and not end:
        _copy_subtree(state, side, move.floor, move.node, move.symbol)
    position = 0
    while position < end:
        symbol = state.order[floor, position]
        if move.edit in (REPLACE_EDIT, INSERT_EDIT):
            symbol = move.symbol if position == node else symbol
            is_replaced = position == other and move.edit == REPLACE_EDIT
            symbol = move.other_symbol if is_replaced else symbol
        elif node >= 0 and position == state.begin[floor, node]:
            position, symbol = node, NO_SYMBOL
            if move.edit == EXCHANGE_EDIT:
                _copy_subtree(state, side, move.other_floor, move.other_node, move.other_symbol)
            elif move.edit == ORIENT_EDIT:
                _copy_subtree(state, side, floor, node, move.symbol)
        elif move.edit == EXCHANGE_EDIT and other >= 0 and position == state.begin[floor, other]:
            position, symbol = other, NO_SYMBOL
            _copy_subtree(state, side, move.floor, move.node, move.symbol)
        _append(state, side, NO_SYMBOL if position == cut else symbol)
        if position == other and move.edit in (GRAFT_EDIT, INSERT_EDIT):
            if move.edit == GRAFT_EDIT:
                _copy_subtree(state, side, move.floor, move.node, move.symbol)
            _append(state, side, move.other_symbol)
        position += 1


@inner
def _append(state: FreeState, side: int, symbol: int) -> None:
    filled = state.trial_filled[side]
    state.trial[side, filled], state.trial_filled[side] = symbol, filled + (symbol != NO_SYMBOL)


@subroutine
def _copy_subtree(state: FreeState, side: int, floor: int, root: int, orientation: int) -> None:
    for position in range(state.begin[floor, root], root + 1):
        symbol = state.order[floor, position]
        if symbol < 0:
            mirror = _MIRROR_Y if ~symbol & TOP else _MIRROR_X
            symbol ^= (orientation & mirror > 0) | (orientation & _TRANSPOSE) >> 1
        _append(state, side, symbol)


@inner
def _changes_at_walls(state: FreeState, moved: int) -> tuple[float, float]:
    """The changes in penalties and in violation, of the move that was tried."""
    walls, penalties, violations = state.free.walls, 0.0, 0.0
    for department in state.moved[:moved]:
        for entry in range(walls.rule_start[department], walls.rule_start[department + 1]):
            rule = walls.rule[entry]
            share = state.share[walls.ends[rule, 0] + walls.ends[rule, 1] - int(department)]
            penalty, violation = _cost_of_rule(state, rule)
            penalties += share * (penalty - state.wall_costs[rule, 0])
            violations += share * (violation - state.wall_costs[rule, 1])
    return penalties, violations


@inner
def _keep_walls(state: FreeState, department: int) -> None:
    """Store the costs of the rules of a department whose move is kept."""
    walls = state.free.walls
    for entry in range(walls.rule_start[department], walls.rule_start[department + 1]):
        rule = walls.rule[entry]
        state.wall_costs[rule, 0], state.wall_costs[rule, 1] = _cost_of_rule(state, rule)


@inner
def _box_of(state: FreeState, department: int) -> Box:
    room = state.room[department]
    return room[_BOX], room[_BOX + 1], room[_BOX + 2], room[_BOX + 3]


@subroutine
def _cost_of_rule(state: FreeState, rule: int) -> tuple[float, float]:
    """The penalty and the violation of a rule on walls."""
    free, walls = state.free, state.free.walls
    one, other, penalty = walls.ends[rule, 0], walls.ends[rule, 1], walls.penalty[rule]
    floor, here, there = state.floor_of[one], _box_of(state, one), _box_of(state, other)
    if floor != state.floor_of[other]:
        return (0.0, _ON_TWO_FLOORS) if penalty == math.inf else (penalty, 0.0)
    if walls.gap[rule]:
        across, down = geometry.gaps_between(here, there)
        return 0.0, geometry.shortfall(max(across, down, 0.0), walls.gap[rule])
    distance, shared = geometry.distance_between(here, there), 0.0
    if distance <= SLACK and one >= len(free.area):  # both are fixed
        shared = max(geometry.overlap_of(here, there))
    elif distance <= SLACK:
        shared = geometry.contact(free, floor, here, there, other < len(free.area))
    violation = geometry.wall_violation(free, floor, distance, shared)
    return (0.0, violation) if penalty == math.inf else (penalty * (violation > 0), 0.0)
