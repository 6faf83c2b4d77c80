"""The layouts of any family, as a heuristic and its kernels see them.

A move is drawn and tried. Unless it was impossible, it is then committed or undone.
"""

from collections.abc import Callable
from typing import Any

from flpcompare.problem.schema import FamilyName
from flpcompare.runtime.jit.decorators import Implementation, by_state, inner
from flpcompare.search.moves import curve, positions
from flpcompare.search.moves.bays import neighbourhood as bay_moves
from flpcompare.search.moves.bays import state as bay_state
from flpcompare.search.moves.free import neighbourhood as free_moves
from flpcompare.search.moves.free import state as free_state
from flpcompare.search.moves.positions import HORIZONTAL, VERTICAL, VIOLATION, Delta, SearchState
from flpcompare.search.moves.routing import keep_routing, route
from flpcompare.search.rooms import LEAST_VIOLATION
from flpcompare.search.run import Run
from flpcompare.search.tables import Tables

_VIOLATION_ROUNDING = 1e-9

_SPACES: dict[FamilyName, Callable[[Run], positions.SearchSpace]] = {
    "curve": curve.CurveSpace,
    "bays": bay_moves.BaySpace,
    "free": free_moves.SlicingSpace,
}


def _by_family(*functions: Implementation) -> Implementation:
    states = curve.CurveState, bay_state.BayState, free_state.FreeState
    return by_state(dict(zip(states, functions, strict=True)))


# (tables, state), once a new order has been written into the state
rebuild = _by_family(curve.rebuild, bay_state.rebuild, free_state.rebuild)
# (tables, state, kind, random) -> a move
draw_move = _by_family(curve.draw_move, bay_moves.draw_move, free_moves.draw_move)
# (tables, state, department, index) -> a move
neighbour = _by_family(curve.neighbour, bay_moves.neighbour, free_moves.neighbour)
# (tables, state, move) -> the Span that leaves each of its two floors
_leaving = _by_family(curve.runs_of, curve.runs_of, free_state.subtrees_of)
# (tables, state, move, its change in vertical cost) -> Delta
_make = _by_family(curve.make, bay_state.make, free_state.make)
# (tables, state, move, delta.moved)
_commit = _by_family(curve.commit, bay_state.commit, free_state.commit)
# (tables, state, delta.moved)
undo = _by_family(curve.undo, bay_state.undo, free_state.undo)


def space_of(run: Run) -> positions.SearchSpace:
    return _SPACES[run.instance.layout.family](run)


@inner
def try_move(tables: Tables, state: SearchState, move: Any, largest_vertical: float) -> Delta:
    """Make a move, unless it is impossible, or adds more vertical cost than `largest_vertical`."""
    vertical, routing = 0.0, state.routing
    if move.floor != move.other_floor:
        floors, spans = (move.floor, move.other_floor), _leaving(tables, state, move)
        fits, vertical = positions.exchange_floors(tables, state, floors, spans)
        if not fits or vertical > largest_vertical:
            return positions.not_made()
    delta: Delta = _make(tables, state, move, vertical)
    if not (tables.limits.has_capacities and delta.is_made):
        return delta
    detour, excess = route(tables.pairs, tables.limits, state.floor_of, state.to_elevator, routing)
    horizontal = delta.horizontal + detour - routing.kept[0]
    violation = delta.violation + excess - routing.kept[1]
    return Delta(True, horizontal, vertical, violation, delta.moved)


@inner
def commit(tables: Tables, state: SearchState, move: Any, delta: Delta) -> float:
    """Keep the move that was tried, and return the new `penalised_cost`."""
    _commit(tables, state, move, delta.moved)
    if tables.limits.has_capacities:
        keep_routing(state.routing)
    state.cost[HORIZONTAL] += delta.horizontal
    state.cost[VERTICAL] += delta.vertical
    violation = state.cost[VIOLATION] + delta.violation  # if it is tiny, it is only rounding
    state.cost[VIOLATION] = 0.0 if violation < LEAST_VIOLATION / 2 else violation
    return penalised_cost(tables, state)


@inner
def penalised_cost(tables: Tables, state: SearchState) -> float:
    """The cost of a valid layout. That of an invalid one is above `cost_limit`."""
    cost, violation = state.cost[HORIZONTAL] + state.cost[VERTICAL], state.cost[VIOLATION]
    return float(cost + tables.cost_limit * (1 + violation) if violation else cost)


@inner
def validity_first(tables: Tables, delta: Delta) -> float:
    """The change in cost of a move, where any violation counts for more than any cost."""
    violation = delta.violation if abs(delta.violation) > _VIOLATION_ROUNDING else 0.0
    return delta.vertical + delta.horizontal + 100 * tables.cost_limit * violation
