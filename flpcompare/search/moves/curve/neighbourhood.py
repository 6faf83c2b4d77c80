"""The kinds of move on a curve layout, and how one of each is drawn."""

from numpy.random import Generator

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.moves.curve.state import CurveState, Move, new_state, rebuild, run_size
from flpcompare.search.moves.positions import SearchSpace, floor_effort
from flpcompare.search.primitives import non_negative, random_index
from flpcompare.search.run import Run
from flpcompare.search.tables import Orders, Tables, floors_separate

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
        self.state = new_state(run.tables)

    def shuffled(self, orders: Orders) -> Orders:
        return [self._permuted(order).tolist() for order in orders]

    def search_length(self, sizes: list[int]) -> int:
        # With several elevators the floors are one problem, which needs a longer search.
        problems = sizes if floors_separate(self._tables) else [sum(sizes)]
        return int(_MOVES_PER_PAIR * floor_effort(problems))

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
        difference = run_size(state, floor, low, first) - run_size(state, floor, high, second)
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
    """Send a run to another floor, and take back at least what that floor has no room for."""
    floor, at, links = state.floor_of[department], state.position[department], tables.links
    target = random_index(len(state.filled) - 1, random)
    target += target >= floor
    other_at = random_index(state.filled[target] + 1, random)
    if kind == JOIN:
        degree = links.start[department + 1] - links.start[department]
        if not degree:
            return _no_move()
        partner = links.other[links.start[department] + random_index(degree, random)]
        target = state.floor_of[partner]
        if target == floor:
            return _no_move()
        other_at = (
            state.position[partner] + random_index(2, random) if partner < tables.movable else 0
        )
    run = min(1 + int(random.random() ** 3 * _LONGEST_RUN), state.filled[floor] - at)
    size = run_size(state, floor, at, run)
    excess = state.load[target] + size - tables.capacity[target]
    wanted = max(excess, 1) if kind == EXCHANGE else excess
    returned = 0
    while run_size(state, target, other_at, returned) < wanted:
        if other_at + returned == state.filled[target]:
            return _no_move()
        returned += 1
    return Move(floor, at, run, target, other_at, returned, random.random() < 0.5)
