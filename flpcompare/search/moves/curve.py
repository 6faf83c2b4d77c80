"""A curve layout as arrays, with its moves and their costs.

Every move exchanges two runs of departments, on one floor or two. Either run may be empty, so
swaps, insertions, block moves and reversals are all one operation. A move is tried in place, and
then committed or undone. Only the pairs of departments that moved are costed again.
"""

from typing import Annotated, Any, NamedTuple

from numpy.random import Generator

from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.curve.placements import centroid
from flpcompare.search.moves import positions
from flpcompare.search.moves.positions import Delta, SearchSpace, SearchState, Span
from flpcompare.search.primitives import index_range, non_negative, random_index, random_partner
from flpcompare.search.run import Run
from flpcompare.search.tables import Indices, Ints, Orders, Tables, axes_of, floors_separate


@positions.named_tuple
class CurveState(SearchState):
    """A broken rule adds a penalty to `pair_cost`, and does not count as a VIOLATION."""

    order: Annotated[Indices, "floor", "department"]
    start: Annotated[Ints, "department"]  # its first slot
    trial: Annotated[Indices, 2, "department"]  # by side: the new order of the span that changes
    old_start: Annotated[Ints, "department"]


class Move(NamedTuple):
    """Exchange two runs. On one floor, the first comes before the second."""

    floor: int
    at: int
    length: int
    other_floor: int
    other_at: int
    other_length: int
    reverse: bool


@kernel
def rebuild(tables: Tables, state: CurveState) -> None:
    """Compute the centroids and the cost of the order that the state has."""
    for floor in range(len(state.filled)):
        state.load[floor] = 0
        for position in range(state.filled[floor]):
            department = state.order[floor, position]
            state.position[department] = position
            _place(tables, state, department, floor, state.load[floor])
            state.load[floor] += tables.size[department]
    for department in range(tables.movable, len(tables.size)):
        positions.measure_to_elevators(tables, state, department)
    pairs = tables.pairs
    for pair in range(len(pairs.first)):
        one, other = pairs.first[pair], pairs.second[pair]
        state.pair_cost[pair] = _cost_of_pair(tables, state, one, other, pairs, pair)
    positions.add_up_cost(tables, state, 0.0)


@inner
def _place(tables: Tables, state: CurveState, department: int, floor: int, start: int) -> None:
    """Put a department at a slot of a floor, and compute its centroid."""
    state.x[department], state.y[department] = centroid(tables, department, floor, start)
    state.start[department], state.floor_of[department] = start, non_negative(floor)
    positions.measure_to_elevators(tables, state, department)


@inner
def _cost_of_pair(
    tables: Tables, state: CurveState, one: int, other: int, terms: Any, row: int
) -> float:
    """A pair's horizontal cost, plus a penalty if it breaks its rule. `terms` is Pairs or Links.

    With the penalty a layout costs more than any valid one. It falls as the pair moves apart.
    """
    distance, apart = positions.pair_distance(tables, state, one, other), terms.apart[row]
    cost: float = terms.horizontal[row] * distance
    if distance < apart and state.floor_of[one] == state.floor_of[other]:
        return cost + float(tables.cost_limit * (3 - distance / apart))
    return cost


@inner
def _start_at(state: CurveState, floor: int, position: int) -> int:
    """The slot at which a position begins; past the last one, the first spare slot."""
    floor = non_negative(floor)
    if position == state.filled[floor]:
        return int(state.load[floor])
    return int(state.start[state.order[floor, position]])


@inner
def _run_size(state: CurveState, floor: int, at: int, run_length: int) -> int:
    """The slots that a run of consecutive departments takes."""
    return _start_at(state, floor, at + run_length) - _start_at(state, floor, at)


@inner
def runs_of(tables: Tables, state: SearchState, move: Move) -> tuple[Span, Span]:
    return (move.at, move.length), (move.other_at, move.other_length)


@inner
def make(tables: Tables, state: CurveState, move: Move, vertical: float) -> Delta:
    if move.length + move.other_length == 0:
        return positions.not_made()
    moved = 0
    first_slot = _start_at(state, move.floor, move.at)
    other_first_slot = _start_at(state, move.other_floor, move.other_at)
    for side in range(1 if move.floor == move.other_floor else 2):
        floor, at, end = _write_trial(state, move, side)
        start = other_first_slot if side else first_slot
        for position in index_range(at, end):
            department = state.trial[side, position]
            if state.start[department] != start or state.floor_of[department] != floor:
                entry = non_negative(moved)
                positions.remember_position(state, entry, department)
                state.old_start[entry] = state.start[department]
                _place(tables, state, department, floor, start)
                moved += 1
            start += tables.size[department]
    links, delta = tables.links, 0.0
    for entry in index_range(0, moved):
        department = state.moved[entry]
        for link in range(links.start[department], links.start[department + 1]):
            other = links.other[link]
            cost = _cost_of_pair(tables, state, department, other, links, link)
            delta += state.share[other] * (cost - state.pair_cost[links.pair[link]])
    return Delta(True, delta, vertical, 0.0, moved)


@inner
def commit(tables: Tables, state: CurveState, move: Move, moved: int) -> None:
    for side in range(1 if move.floor == move.other_floor else 2):
        floor, at, end = _changed_span(state, move, side)
        for position in index_range(at, end):
            state.order[floor, position] = state.trial[side, position]
            state.position[state.trial[side, position]] = position
        if move.floor != move.other_floor:
            state.filled[floor] = end
    links = tables.links
    for entry in index_range(0, moved):
        department = state.moved[entry]
        state.share[department] = 1.0
        state.load[state.old_floor[entry]] -= tables.size[department]
        state.load[state.floor_of[department]] += tables.size[department]
        for link in range(links.start[department], links.start[department + 1]):
            other, pair = links.other[link], links.pair[link]
            state.pair_cost[pair] = _cost_of_pair(tables, state, department, other, links, link)


@inner
def undo(tables: Tables, state: CurveState, moved: int) -> None:
    for entry in index_range(0, moved):
        positions.restore_position(state, entry)
        state.start[state.moved[entry]] = state.old_start[entry]


@inner
def _changed_span(state: CurveState, move: Move, side: int) -> tuple[int, int, int]:
    """The floor of one side of a move, and the positions that it rewrites there."""
    if move.floor == move.other_floor:
        return move.floor, move.at, move.other_at + move.other_length
    gain = move.other_length - move.length
    if side:
        return move.other_floor, move.other_at, state.filled[move.other_floor] - gain
    return move.floor, move.at, state.filled[move.floor] + gain


@inner
def _write_trial(state: CurveState, move: Move, side: int) -> tuple[int, int, int]:
    """Write one side's new order into `trial`, and return its span."""
    floor, at, end = _changed_span(state, move, side)
    trial, order, leaving = state.trial[side], state.order[floor], move.length
    coming_floor, coming_at, coming = move.other_floor, move.other_at, move.other_length
    if side:
        leaving = move.other_length
        coming_floor, coming_at, coming = move.floor, move.at, move.length
    returning = move.length if move.floor == move.other_floor else 0
    _copy(state.order[coming_floor], coming_at, trial, at, at + coming, move.reverse)
    _copy(order, at + leaving, trial, at + coming, end - returning, False)
    _copy(order, at, trial, end - returning, end, move.reverse)
    return floor, at, end


@inner
def _copy(order: Indices, source: int, trial: Indices, at: int, end: int, reverse: bool) -> None:
    """Fill the trial from `at` to `end`, with the run of an order that begins at `source`."""
    source, step = (source + end - at - 1, -1) if reverse else (source, 1)
    for position in index_range(at, end):
        trial[position], source = order[non_negative(source)], source + step


SWAP, SHORT_INSERT, INSERT, BLOCK, REVERSE, EQUAL_EXCHANGE, TRANSFER, EXCHANGE, JOIN = range(9)

_SHORT_REACH = 3
_LONGEST_RUN = 6
_MOVES_PER_PAIR = 60


class CurveSpace(SearchSpace):
    rebuild = staticmethod(rebuild)
    kinds = JOIN + 1
    kinds_within_floor = TRANSFER

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.state = positions.new_state(CurveState, run.tables, axes_of(run.tables))

    def shuffled(self, orders: Orders) -> Orders:
        return [self._permuted(order).tolist() for order in orders]

    def search_length(self, sizes: list[int]) -> int:
        # With several elevators the floors are one problem, which needs a longer search.
        problems = sizes if floors_separate(self._tables) else [sum(sizes)]
        return int(_MOVES_PER_PAIR * positions.floor_effort(problems))

    def neighbours(self, department: int) -> int:
        return self._tables.movable - department - 1


@inner
def draw_move(tables: Tables, state: CurveState, kind: int, random: Generator) -> Move:
    """A random move of one kind. It is empty if the draw gave no possible move."""
    department = random_index(tables.movable, random)
    floor, at = non_negative(state.floor_of[department]), non_negative(state.position[department])
    if kind >= TRANSFER:
        return _between_floors(tables, state, kind, department, random)
    count = state.filled[floor]
    if count < 2:
        return _no_move()
    other = random_index(count - 1, random)
    if kind == SHORT_INSERT:
        reach = random_index(2 * _SHORT_REACH, random) - _SHORT_REACH
        other = min(max(at + reach, 0), count - 2)
    other += other >= at
    low, high = min(at, other), max(at, other)
    if kind == SWAP:
        return Move(floor, low, 1, floor, high, 1, False)
    if kind == REVERSE:
        return Move(floor, low, high + 1 - low, floor, high + 1, 0, True)
    if kind == EQUAL_EXCHANGE:
        return _equal_exchange(state, floor, low, high, random)
    run = min(2 + random_index(_LONGEST_RUN - 1, random), high - low) if kind == BLOCK else 1
    reverse = run > 1 and random.random() < 0.5
    if at < other:
        return Move(floor, low, run, floor, high + 1, 0, reverse)
    return Move(floor, low, 0, floor, high + 1 - run, run, reverse)


@inner
def neighbour(tables: Tables, state: CurveState, department: int, index: int) -> Move:
    """The exchange of a department with a later one. `index` counts those from 0."""
    one, other = department, department + 1 + index
    if state.position[one] >= state.position[other]:
        one, other = other, one
    at, other_at = state.position[one], state.position[other]
    return Move(state.floor_of[one], at, 1, state.floor_of[other], other_at, 1, False)


@inner
def _no_move() -> Move:
    return Move(0, 0, 0, 0, 0, 0, False)


@inner
def _equal_exchange(state: CurveState, floor: int, low: int, high: int, random: Generator) -> Move:
    """Two runs of equal size, so that nothing between them moves."""
    first = second = 1
    while low + first <= high and high + second <= state.filled[floor]:
        difference = _run_size(state, floor, low, first) - _run_size(state, floor, high, second)
        if difference == 0:
            return Move(floor, low, first, floor, high, second, random.random() < 0.5)
        if first + second > _LONGEST_RUN:
            break
        first += difference < 0
        second += difference > 0
    return _no_move()


@inner
def _between_floors(
    tables: Tables, state: CurveState, kind: int, department: int, random: Generator
) -> Move:
    """Send a run to another floor, and take back enough departments to make room for it."""
    floor, at = state.floor_of[department], state.position[department]
    target = random_index(len(state.filled) - 1, random)
    target += target >= floor
    other_at = random_index(state.filled[target] + 1, random)
    if kind == JOIN:
        partner = random_partner(tables, department, random)
        target = state.floor_of[partner]
        if target == floor:
            return _no_move()
        is_fixed = partner >= tables.movable
        other_at = 0 if is_fixed else state.position[partner] + random_index(2, random)
    run = min(1 + int(random.random() ** 3 * _LONGEST_RUN), state.filled[floor] - at)
    size = _run_size(state, floor, at, run)
    excess = state.load[target] + size - tables.capacity[target]
    wanted = max(excess, 1) if kind == EXCHANGE else excess
    returned = 0
    while _run_size(state, target, other_at, returned) < wanted:
        if other_at + returned == state.filled[target]:
            return _no_move()
        returned += 1
    return Move(floor, at, run, target, other_at, returned, random.random() < 0.5)
