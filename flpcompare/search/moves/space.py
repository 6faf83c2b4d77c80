"""The layouts of any family, as a heuristic sees them. Kernels call the functions at the end.

A move is drawn and tried. If it was made, it is then committed or undone.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from flpcompare.problem.schema import FamilyName
from flpcompare.runtime.jit.decorators import by_state, inner
from flpcompare.search.moves.bays import neighbourhood as bay_moves
from flpcompare.search.moves.bays import state as bay_costing
from flpcompare.search.moves.bays import state as bay_state
from flpcompare.search.moves.bays.neighbourhood import BaySpace
from flpcompare.search.moves.bays.state import BayState
from flpcompare.search.moves.curve import neighbourhood as curve_moves
from flpcompare.search.moves.curve import state
from flpcompare.search.moves.curve import state as curve_state
from flpcompare.search.moves.curve.neighbourhood import CurveSpace
from flpcompare.search.moves.curve.state import CurveState
from flpcompare.search.moves.free import neighbourhood as free_moves
from flpcompare.search.moves.free import state as free_costing
from flpcompare.search.moves.free import state as free_state
from flpcompare.search.moves.free.neighbourhood import SlicingSpace
from flpcompare.search.moves.free.state import FreeState
from flpcompare.search.moves.positions import HORIZONTAL, VERTICAL, VIOLATION, Delta, SearchState
from flpcompare.search.moves.routing import keep_routing, kept_routing, route
from flpcompare.search.rooms import LEAST_VIOLATION
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Orders, Tables


class SearchSpace(Protocol):
    """One family's search state for a run, and what Python does with it."""

    kinds: int  # of move. Those within one floor have the lowest numbers.
    kinds_within_floor: int
    temperature_factor: float  # on the first temperature of an anneal
    # How often to draw each kind: in an anneal, and to set its temperatures. If these are empty,
    # the annealer finds out by itself.
    shares: Sequence[float]
    sampling_shares: Sequence[float]

    @property
    def state(self) -> SearchState: ...

    def load(self, orders: Orders) -> None:
        """Make the state hold this layout, and compute its cost."""

    def shuffled(self, orders: Orders) -> Orders:
        """A random layout with the same departments on each floor."""

    def floor_costs(self) -> Floats:
        """`horizontal_by_floor`, with the penalty of each floor that is invalid."""

    def search_length(self, sizes: list[int]) -> int:
        """The moves that one search needs, given the number of departments on each floor."""

    def neighbours(self, department: int) -> int:
        """How many moves `neighbour` has for a department."""


_SPACES: dict[FamilyName, Callable[[Run], SearchSpace]] = {
    "curve": CurveSpace,
    "bays": BaySpace,
    "free": SlicingSpace,
}


def space_of(run: Run) -> SearchSpace:
    """A new search state in the family of a run's instance."""
    return _SPACES[run.instance.layout.family](run)


def penalised_cost(tables: Tables, state: SearchState) -> float:
    """The cost of a valid layout. That of an invalid one is above `cost_limit`."""
    cost, violation = state.cost[HORIZONTAL] + state.cost[VERTICAL], state.cost[VIOLATION]
    return float(cost + tables.cost_limit * (1 + violation) if violation else cost)


compiled_penalised_cost = inner(penalised_cost)


@inner
def add_delta(tables: Tables, state: SearchState, delta: Delta) -> float:
    """Add a committed move's changes to the cost. Returns the `penalised_cost`."""
    state.cost[HORIZONTAL] += delta.horizontal
    state.cost[VERTICAL] += delta.vertical
    violation = state.cost[VIOLATION] + delta.violation
    state.cost[VIOLATION] = 0.0 if violation < LEAST_VIOLATION / 2 else violation  # or is rounding
    return compiled_penalised_cost(tables, state)


@inner
def validity_first(tables: Tables, delta: Delta) -> float:
    """The change in cost of a move, where any violation counts for more than any cost."""
    violation = delta.violation if abs(delta.violation) > 1e-9 else 0.0
    return delta.vertical + delta.horizontal + 100 * tables.cost_limit * violation


def kinds_of_move(tables: Tables, space: SearchSpace) -> int:
    """How many kinds of move the instance has."""
    return space.kinds if len(tables.capacity) > 1 else space.kinds_within_floor


# (tables, state): after its order was written
rebuild = by_state(
    {
        CurveState: curve_state.rebuild,
        BayState: bay_costing.rebuild,
        FreeState: free_costing.rebuild,
    }
)
# (tables, state, kind, random) -> a move
draw_move = by_state(
    {
        CurveState: curve_moves.draw_move,
        BayState: bay_moves.draw_move,
        FreeState: free_moves.draw_move,
    }
)
# (tables, state, department, index) -> a move
neighbour = by_state(
    {
        CurveState: curve_moves.neighbour,
        BayState: bay_moves.neighbour,
        FreeState: free_moves.neighbour,
    }
)
# (tables, state, move, largest vertical delta) -> Delta
_try_move = by_state(
    {
        CurveState: state.try_move,
        BayState: bay_costing.try_move,
        FreeState: free_costing.try_move,
    }
)
# (tables, state, move, delta.moved)
_commit = by_state(
    {CurveState: state.commit, BayState: bay_costing.commit, FreeState: free_costing.commit}
)
# (tables, state, delta.moved)
undo = by_state({CurveState: state.undo, BayState: bay_state.undo, FreeState: free_state.undo})


@inner
def try_move(tables: Tables, state: SearchState, move: Any, largest_vertical: float) -> Delta:
    """Make a move, unless it is impossible, or adds more vertical cost than this."""
    delta: Delta = _try_move(tables, state, move, largest_vertical)
    if not (tables.limits.has_capacities and delta.is_made):
        return delta
    kept_detour, kept_violation = kept_routing(state.routing)
    detour, violation = route(
        tables.pairs, tables.limits, state.floor_of, state.to_elevator, state.routing
    )
    horizontal, violation = (
        delta.horizontal + detour - kept_detour,
        delta.violation + violation - kept_violation,
    )
    return Delta(True, horizontal, delta.vertical, violation, delta.moved)


@inner
def commit(tables: Tables, state: SearchState, move: Any, moved: int) -> None:
    """Keep the move that was tried. The caller adds its deltas to the cost."""
    _commit(tables, state, move, moved)
    if tables.limits.has_capacities:
        keep_routing(state.routing)
