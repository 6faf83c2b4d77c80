"""Layouts as rows, for heuristics that search permutations. Any permutation is a row.

A row has the movable departments, and then one separator for each floor after the first. In bays
it also has breaks, each of which ends a bay, and four wall symbols for each floor. The first of
those four in the row gives the floor's wall.

A department that may not take its floor takes the nearest that it may. An overfull floor passes
its last departments to the nearest floors that have room. So most rows fit, and a row that fits
as it stands is not changed.
"""

from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.problem.schema import FamilyName
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.bays import BREAK, FIRST_WALL, WALLS
from flpcompare.search.moves.positions import SearchState
from flpcompare.search.moves.space import penalised_cost, rebuild
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Floats, Ints, Tables, axes_of, zeroed

_WALLS = len(WALLS)
_HAS_BAYS: dict[FamilyName, bool] = {"curve": False, "bays": True}  # the families that have rows


class RowCode(NamedTuple):
    """Where each kind of symbol begins, and the arrays in which a row is decoded."""

    first_break: int
    first_wall: int
    length: int
    overfull_cost: float  # only a row that does not fit costs more
    floor_of: Annotated[Ints, "department"]
    is_passed_on: Annotated[Flags, "department"]
    spare: Annotated[Ints, "floor"]  # in slots


def new_row_code(run: Run) -> RowCode:
    tables, in_bays = run.tables, _HAS_BAYS[run.instance.layout.family]
    count, floors = tables.movable, len(tables.capacity)
    first_break = count + floors - 1
    first_wall = first_break + in_bays * max(count - 1, 0)
    rules = int(np.count_nonzero(tables.pairs.apart)) + tables.limits.has_capacities
    return zeroed(
        RowCode,
        axes_of(tables),
        first_break=first_break,
        first_wall=first_wall,
        length=first_wall + in_bays * _WALLS * floors,
        overfull_cost=tables.cost_limit * (2 + 3 * rules + 20 * in_bays * count),
    )


@kernel
def cost_rows(tables: Tables, state: SearchState, code: RowCode, rows: Ints, costs: Floats) -> None:
    """Fill in the `penalised_cost` of each row. The state has the last one, if that fits."""
    for number in range(len(rows)):
        overflow = _assign_floors(tables, code, rows[number])
        if overflow:
            costs[number] = code.overfull_cost * (1 + overflow)
        else:
            _write_orders(tables, state, code, rows[number])
            rebuild(tables, state)
            costs[number] = min(penalised_cost(tables, state), code.overfull_cost)


@subroutine
def _assign_floors(tables: Tables, code: RowCode, row: Ints) -> float:
    """Returns the share of the departments' area that still does not fit."""
    for floor in range(len(code.spare)):
        code.spare[floor] = tables.capacity[floor]
    floor = total = overflow = 0
    for symbol in row:
        floor += tables.movable <= symbol < code.first_break
        if symbol < tables.movable:
            taken = _nearest_floor(tables, code, symbol, floor, False)
            code.floor_of[symbol], code.is_passed_on[symbol] = taken, False
            code.spare[taken] -= tables.size[symbol]
            total += tables.size[symbol]
    for symbol in row[::-1]:
        if symbol < tables.movable and code.spare[code.floor_of[symbol]] < 0:
            source = code.floor_of[symbol]
            target = _nearest_floor(tables, code, symbol, source, True)
            code.floor_of[symbol], code.is_passed_on[symbol] = target, target != source
            code.spare[source] += tables.size[symbol]
            code.spare[target] -= tables.size[symbol]
    for spare in code.spare:
        overflow += max(-spare, 0)
    return overflow / max(total, 1)


@inner
def _nearest_floor(
    tables: Tables, code: RowCode, department: int, floor: int, must_fit: bool
) -> int:
    """The nearest one that the department may take, or else this one."""
    for step in range(1, 2 * len(code.spare)):
        other = floor + (step // 2 if step % 2 else -step // 2)
        is_allowed = 0 <= other < len(code.spare) and tables.allowed[department, other]
        if is_allowed and not (must_fit and code.spare[other] < tables.size[department]):
            return other
    return floor


@inner
def _write_orders(tables: Tables, state: SearchState, code: RowCode, row: Ints) -> None:
    in_bays = code.length > code.first_break
    for floor in range(len(state.filled)):
        state.filled[floor] = in_bays  # the mark of the wall comes first
    floor = 0
    for symbol in row:
        if symbol < tables.movable:
            if not code.is_passed_on[symbol]:
                _append(state, code.floor_of[symbol], symbol)
        elif symbol < code.first_break:
            floor += 1
        elif symbol < code.first_wall and _ends_in_department(state, floor):
            _append(state, floor, BREAK)
    for symbol in row[::-1]:
        if symbol >= code.first_wall:
            floor, wall = divmod(symbol - code.first_wall, _WALLS)
            state.order[floor, 0] = FIRST_WALL + wall
        elif symbol < tables.movable and code.is_passed_on[symbol]:
            _append(state, code.floor_of[symbol], symbol)
    for floor in range(len(state.filled) if in_bays else 0):
        state.filled[floor] -= state.order[floor, state.filled[floor] - 1] == BREAK


@inner
def _append(state: SearchState, floor: int, item: int) -> None:
    state.order[floor, state.filled[floor]] = item
    state.filled[floor] += 1


@inner
def _ends_in_department(state: SearchState, floor: int) -> bool:
    return bool(state.filled[floor] > 1 and state.order[floor, state.filled[floor] - 1] != BREAK)


@kernel
def write_row(tables: Tables, state: SearchState, code: RowCode, row: Ints) -> None:
    """The row of the state's layout. Spare breaks and the wall symbols come last."""
    at, next_break = 0, code.first_break
    for floor in range(len(state.filled)):
        if floor:
            row[at], at = tables.movable + floor - 1, at + 1
        for item in state.order[floor, : state.filled[floor]]:
            if item >= 0:
                row[at], at = item, at + 1
            elif item == BREAK:
                row[at], at, next_break = next_break, at + 1, next_break + 1
    for symbol in range(next_break, code.length):
        row[at], at = symbol, at + 1
        if symbol >= code.first_wall:
            floor, offset = divmod(symbol - code.first_wall, _WALLS)
            wall = int(state.order[floor, 0]) - FIRST_WALL
            row[at - 1] = symbol - offset + (wall + offset) % _WALLS
