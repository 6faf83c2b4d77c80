"""The best rectangles for a few rooms: a branch and bound on one linear program.

The program starts with no separations, and has no binary variables. The search branches on a pair
of rooms only where they overlap, and on any other choice only where the point breaks it.
models/bnb-free.md argues each row, and rectangle_problem.py turns the rules into choices.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.problem.tolerances import (
    LP_TOLERANCE,
    PROOF_TOLERANCE,
    ROUNDING,
    UNITS_ON_A_SIDE,
)
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free import relaxation, simplex
from flpcompare.search.free.relaxation import AREA, SEPARATIONS, WEIGHT, RectangleProblem
from flpcompare.search.free.simplex import POINT, Bases
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.tables import Floats, Ints, zeroed

GAP = PROOF_TOLERANCE / 2  # a branch is closed when its bound is within this share of the cutoff
MOST_ROOMS = 62  # a set of rooms is the bits of a whole number

_OPEN, _NODES, _WORK = range(3)
_BEST, _LEAST_CLOSED = range(2)
_NO_CHOICE = -1

_ROUGH_AREA = 2e-3  # the share by which an area may be short, until no choice is broken
_PERTURBATION = 1e-8  # of the total weight, for a room as large as the floor
_WORK_PER_VARIABLE = 10  # in one pivot
_MOST_PIVOTS = 50  # in one solve, for each variable
_LEAST_SUBTREE = 0.02  # what a child that stays open counts for, however much its bound has risen
_SLOTS_PER_ROOM = 40  # a search that needs more would be too long to finish


class _Path(NamedTuple):
    """What the decisions from the root to the present node imply."""

    rows: Annotated[Floats, "row", simplex.ROW_LENGTH]
    row_count: Annotated[Ints, "depth"]
    choice: Annotated[Ints, "depth"]
    paid: Annotated[Floats, "depth"]  # the constant, and the costs of the options
    after: Annotated[Ints, "depth", 2, "room"]  # by axis: the rooms that are beyond it, as bits
    margins: Annotated[Floats, "depth", "room", 4]  # the least distance from each wall of the floor


class _Tree(NamedTuple):
    """The open nodes. Each has a slot, with the basis that solves its program."""

    counters: Ints  # by _OPEN, _NODES and _WORK
    costs: Floats  # by _BEST, and by _LEAST_CLOSED, the least bound of the closed branches
    best: Annotated[Floats, "variable"]  # the variables of the best layout's rooms
    tolerance: float  # of a row
    priority: Floats  # [room, box]: the weight of an overlap. A room's own entry is for choices.
    stack: Ints  # the slots of the open nodes, and then the free ones
    bound: Floats  # by slot
    depth: Annotated[Ints, "slot"]
    choice: Annotated[Ints, "slot"]  # a pair of boxes, or after those, one of the problem's choices
    option: Annotated[Ints, "slot"]
    path: _Path
    bases: Bases


def fits_in(memory: Floats, rooms: int, variables: int) -> bool:
    """Whether this memory holds enough bases for a search of this size to get anywhere."""
    slots = len(memory) // simplex.basis_size(variables)
    return rooms <= MOST_ROOMS and slots >= 2 * SEPARATIONS * rooms


class RectangleSearch:
    """One search, which can be continued. No other search may use its memory meanwhile."""

    def __init__(self, problem: RectangleProblem, memory: Floats, best_cost: float = math.inf):
        self._problem, self._tree = problem, _new_tree(problem, memory, best_cost)
        self._cost_taken = best_cost

    def advance(self, cutoff: float, most_work: int, most_nodes: int) -> tuple[int, int]:
        """Look for layouts under the cutoff, which must never rise. Returns nodes and work."""
        _advance(self._problem, self._tree, float(cutoff), most_work, most_nodes)
        return int(self._tree.counters[_NODES]), int(self._tree.counters[_WORK])

    @property
    def ended(self) -> bool:
        """The bound is then within GAP of the cutoff or the cost, unless rounding prevented it."""
        return not self._tree.counters[_OPEN]

    @property
    def bound(self) -> float:
        tree = self._tree
        open_bounds = tree.bound[tree.stack[: tree.counters[_OPEN]]]
        return float(open_bounds.min(initial=tree.costs[_LEAST_CLOSED]))

    @property
    def cost(self) -> float:
        return float(self._tree.costs[_BEST])

    def take_layout(self) -> Floats | None:
        """[room, edge]: the best layout, if it is new since the last call."""
        if self.cost >= self._cost_taken:
            return None
        self._cost_taken = self.cost
        centres, sides = np.hsplit(self._tree.best.reshape(-1, 4), 2)
        return np.hstack([centres - sides / 2, centres + sides / 2])


def _new_tree(problem: RectangleProblem, memory: Floats, best_cost: float) -> _Tree:
    rooms, weights = len(problem.shapes), problem.flows[:, WEIGHT]
    by_axis = weights.copy()
    by_axis[problem.diagonal] = 0.0
    cost = np.concatenate([np.zeros(4 * rooms), np.repeat(by_axis, 2), weights[problem.diagonal]])
    wanted = _SLOTS_PER_ROOM * rooms + 3 * len(problem.option_cost)
    slots = min(wanted, len(memory) // simplex.basis_size(len(cost)))
    shortest = float(problem.shapes[:, relaxation.SHORTEST].min())
    size = _PERTURBATION * (weights.sum() or 1.0) * shortest / problem.reach
    noise = size * (1 + np.arange(len(cost)) * 0.618 % 1)
    # No path decides anything twice.
    depths = problem.gaps.size + len(problem.choice_room) + 2
    path = zeroed(_Path, {"row": len(problem.rows) + depths, "depth": depths, "room": rooms})
    path.rows[: problem.first_row[0]] = problem.rows[: problem.first_row[0]]
    path.row_count[0], path.paid[0] = problem.first_row[0], problem.constant
    path.margins[0] = problem.margins
    return zeroed(
        _Tree,
        {"slot": slots, "variable": 4 * rooms},
        counters=np.array([1, 0, 0]),
        costs=np.array([best_cost, math.inf]),
        tolerance=LP_TOLERANCE * min(shortest, float(problem.sides.max()) / UNITS_ON_A_SIDE),
        priority=_priorities(problem),
        stack=np.arange(slots),
        bound=np.full(slots, problem.constant),
        path=path,
        bases=simplex.new_bases(cost, noise, problem.reach, slots, memory),
    )


def _priorities(problem: RectangleProblem) -> Floats:
    """Parting two rooms costs their own flow, and moves the lighter one from its partners."""
    rooms, boxes = problem.gaps.shape
    weight = np.zeros((rooms, rooms + 1))  # the last column is that of TO_TARGET
    np.add.at(weight, tuple(problem.ends.T), problem.flows[:, WEIGHT])
    between = weight[:, :rooms] + weight[:, :rooms].T
    degree = between.sum(axis=1) + weight[:, relaxation.TO_TARGET]
    priority = np.repeat(degree[:, None] / 2, boxes, axis=1)
    priority[:, :rooms] = between + np.minimum.outer(degree, degree) / 2
    return np.asarray(priority + ROUNDING * (degree.max() or 1.0))


@kernel
def _advance(
    problem: RectangleProblem, tree: _Tree, cutoff: float, most_work: int, most_nodes: int
) -> None:
    counters = tree.counters
    counters[_NODES] = counters[_WORK] = 0
    while counters[_OPEN] and counters[_WORK] < most_work and counters[_NODES] < most_nodes:
        counters[_OPEN] -= 1
        slot, threshold = tree.stack[counters[_OPEN]], min(cutoff, tree.costs[_BEST]) * (1 - GAP)
        if tree.bound[slot] >= threshold:
            _close(tree, tree.bound[slot])
        else:
            counters[_NODES] += 1
            _expand(problem, tree, slot, threshold)


@inner
def _close(tree: _Tree, bound: float) -> float:
    """Give up a branch. Its bound counts in the end, whatever the reason was."""
    tree.costs[_LEAST_CLOSED] = min(tree.costs[_LEAST_CLOSED], bound)
    return math.inf


@inner
def _expand(problem: RectangleProblem, tree: _Tree, slot: int, threshold: float) -> None:
    """Branch on what the node's point breaks, or keep it as a layout if it breaks nothing."""
    first = second = _NO_CHOICE
    if tree.depth[slot]:
        _decide(problem, tree.path, tree.depth[slot], tree.choice[slot], tree.option[slot])
    for is_exact in range(2):
        if is_exact or not tree.depth[slot]:
            area_error = 0.0 if is_exact else _ROUGH_AREA
            tree.bound[slot] = _solve(problem, tree, slot, threshold, area_error)
            if tree.bound[slot] == math.inf:
                return
        first, second = _most_broken(problem, tree, slot)
        if first != _NO_CHOICE:
            _branch(problem, tree, slot, (first, second), threshold)
            return
    point, cost = tree.bases.lines[slot, POINT], tree.path.paid[tree.depth[slot]]
    for variable in range(len(tree.bases.cost)):
        cost += tree.bases.cost[variable] * point[variable]
    if cost < tree.costs[_BEST]:
        tree.costs[_BEST] = cost
        for variable in range(len(tree.best)):
            tree.best[variable] = point[variable]
    _close(tree, tree.bound[slot])


@inner
def _branch(
    problem: RectangleProblem, tree: _Tree, slot: int, candidates: tuple[int, int], threshold: float
) -> None:
    """Solve the children of both candidates, and open those of the one that leaves less to do."""
    stack, top, bound = tree.stack, tree.counters[_OPEN], tree.bound[slot]
    room_to_rise = min(threshold, 3 * bound + tree.bases.scale) - bound
    least_size, kept, depth = math.inf, 0, tree.depth[slot] + 1
    for choice in candidates:
        options = _option_count(problem, choice)
        if choice == _NO_CHOICE or top + 1 + kept + options > len(stack):
            break
        size, opened = 0.0, 0
        for option in range(options):
            child = stack[top + 1 + kept + opened]
            tree.depth[child], tree.choice[child], tree.option[child] = depth, choice, option
            if _solve_child(problem, tree, slot, child, threshold) < math.inf:
                size += _LEAST_SUBTREE + (1 - (tree.bound[child] - bound) / room_to_rise) ** 3
                opened += 1
            if size >= least_size:
                break
        if size < least_size:
            for position in range(top + 1, top + 1 + opened):
                stack[position], stack[position + kept] = stack[position + kept], stack[position]
            least_size, kept = size, opened
        if kept <= 1:
            break
    if least_size == math.inf:  # the memory is full
        _close(tree, bound)
    stack[top], stack[top + kept] = stack[top + kept], stack[top]
    for position in range(top + 1, top + kept):  # the least bound goes on top
        while position > top and tree.bound[stack[position]] > tree.bound[stack[position - 1]]:
            stack[position], stack[position - 1] = stack[position - 1], stack[position]
            position -= 1
    tree.counters[_OPEN] += kept


@inner
def _option_count(problem: RectangleProblem, choice: int) -> int:
    listed = choice - problem.gaps.size
    if listed < 0:
        return SEPARATIONS
    return int(problem.first_option[listed + 1] - problem.first_option[listed])


@inner
def _solve_child(
    problem: RectangleProblem, tree: _Tree, parent: int, child: int, threshold: float
) -> float:
    _decide(problem, tree.path, tree.depth[child], tree.choice[child], tree.option[child])
    if tree.path.paid[tree.depth[child]] == math.inf:
        return math.inf
    simplex.copy_basis(tree.bases, parent, child)
    bound = _solve(problem, tree, child, threshold, _ROUGH_AREA)
    tree.bound[child] = max(bound, tree.bound[parent])
    return bound


@subroutine
def _decide(problem: RectangleProblem, path: _Path, depth: int, choice: int, option: int) -> None:
    """Extend the path to this depth, with one option of a choice."""
    count, paid = path.row_count[depth - 1], path.paid[depth - 1]
    for room in range(len(problem.shapes)):
        for axis in range(2):
            path.after[depth, axis, room] = path.after[depth - 1, axis, room]
        for edge in range(4):
            path.margins[depth, room, edge] = path.margins[depth - 1, room, edge]
    if choice < problem.gaps.size:
        room, box = divmod(choice, problem.gaps.shape[1])
        count += _separate(problem, path, depth, (room, box), option)
        paid = math.inf if problem.is_barred[room, box, option] else paid
    else:
        option += problem.first_option[choice - problem.gaps.size]
        paid += problem.option_cost[option]
        for row in range(problem.first_row[option], problem.first_row[option + 1]):
            simplex.copy_row(problem.rows[row], path.rows[count])
            count += 1
    path.row_count[depth], path.paid[depth], path.choice[depth] = count, paid, choice


@inner
def _separate(
    problem: RectangleProblem, path: _Path, depth: int, pair: tuple[int, int], option: int
) -> int:
    """Put a room before a box or after it. Returns how many rows that took."""
    (room, box), (axis, is_after), rooms = pair, divmod(option, 2), len(problem.shapes)
    gap, margins = problem.gaps[room, box], path.margins[depth]
    if box >= rooms:
        obstacle = problem.obstacles[box - rooms]
        centre, side = obstacle[axis], obstacle[axis + 2]
        far_wall = problem.sides[room, axis]
        edge, middle = (axis, centre) if is_after else (axis + 2, far_wall - centre)
        margins[room, edge] = max(margins[room, edge], middle + side / 2 + gap)
        return 0
    earlier, later = (box, room) if is_after else (room, box)
    one, other = 4 * earlier + axis, 4 * later + axis
    row = path.rows[path.row_count[depth - 1]]
    simplex.write_row(row, (other, one, one + 2, other + 2), (1.0, -1.0, -0.5, -0.5), gap)
    _area_cuts(problem, path.after[depth, axis], margins, axis, (earlier, later))
    return 1


@inner
def _area_cuts(
    problem: RectangleProblem, after: Ints, margins: Floats, axis: int, pair: tuple[int, int]
) -> None:
    """The rooms that are beyond a room, directly or through others, need their area there."""
    earlier, later = pair
    gained = after[later] | 1 << later
    for room in range(len(after)):
        if room == earlier or after[room] >> earlier & 1:
            after[room] |= gained
    for room in range(len(after)):
        before, beyond, across = 0.0, 0.0, problem.sides[room, 1 - axis]
        for other in range(len(after)):
            before += problem.shapes[other, AREA] * (after[other] >> room & 1)
            beyond += problem.shapes[other, AREA] * (after[room] >> other & 1)
        margins[room, axis] = max(margins[room, axis], before / across)
        margins[room, axis + 2] = max(margins[room, axis + 2], beyond / across)


@subroutine
def _most_broken(problem: RectangleProblem, tree: _Tree, slot: int) -> tuple[int, int]:
    """The two choices that the point breaks most, by their priorities."""
    point, (rooms, boxes) = tree.bases.lines[slot, POINT], problem.gaps.shape
    ranking = (0.0, _NO_CHOICE, 0.0, _NO_CHOICE)
    for room in range(rooms):
        for box in index_range(room + 1, boxes):
            other = point[4 * box :] if box < rooms else problem.obstacles[box - rooms]
            depth = _overlap(point[4 * room :], other) + problem.gaps[room, box]
            if depth > 2 * tree.tolerance:
                ranking = _rank(ranking, depth * tree.priority[room, box], room * boxes + int(box))
    for listed in range(len(problem.choice_room)):
        room, choice = problem.choice_room[listed], rooms * boxes + listed
        score = _shortfall(problem, tree, point, listed, tree.priority[room, room])
        for depth_of_path in range(1, tree.depth[slot] + 1):
            score *= tree.path.choice[depth_of_path] != choice
        ranking = _rank(ranking, score, choice)
    return ranking[1], ranking[3]


@inner
def _overlap(one: Floats, other: Floats) -> float:
    """How far two boxes would have to move apart. Each begins with its centre and its sides."""
    across = (one[2] + other[2]) / 2 - abs(one[0] - other[0])
    return float(min(across, (one[3] + other[3]) / 2 - abs(one[1] - other[1])))


@inner
def _shortfall(
    problem: RectangleProblem, tree: _Tree, point: Floats, listed: int, weight: float
) -> float:
    """About what the nearest option of a choice would cost. It is 0 if a free one holds."""
    least = math.inf
    for option in range(problem.first_option[listed], problem.first_option[listed + 1]):
        worst = 0.0
        for row in range(problem.first_row[option], problem.first_row[option + 1]):
            worst = max(worst, simplex.violation(problem.rows[row], point))
        least = min(least, problem.option_cost[option] + weight * worst * (worst > tree.tolerance))
    return least


@inner
def _rank(
    ranking: tuple[float, int, float, int], score: float, choice: int
) -> tuple[float, int, float, int]:
    """`ranking` has the best score and its choice, and then the second best."""
    if score > ranking[0]:
        return score, choice, ranking[0], ranking[1]
    return (ranking[0], ranking[1], score, choice) if score > ranking[2] else ranking


@subroutine
def _solve(
    problem: RectangleProblem, tree: _Tree, slot: int, threshold: float, area_error: float
) -> float:
    """Pivot until no row is broken, and return the bound. Infinity means that it is closed."""
    bases, depth = tree.bases, non_negative(tree.depth[slot])
    point, paid, variables = bases.lines[slot, POINT], tree.path.paid[depth], len(bases.cost)
    margins = tree.path.margins[depth]
    for _ in range(_MOST_PIVOTS * variables):
        tree.counters[_WORK] += _WORK_PER_VARIABLE * variables
        if paid + bases.objective[slot] >= threshold:
            bound = paid + simplex.safe_bound(bases, slot)
            if bound >= threshold:
                return _close(tree, bound)
        worst = _broken_path_row(tree.path, depth, point, bases.entering, tree.tolerance)
        worst = relaxation.broken_flow_row(problem, point, bases.entering, worst)
        worst = relaxation.broken_length_row(problem, point, bases.entering, worst)
        worst = relaxation.broken_wall_row(problem, margins, point, bases.entering, worst)
        worst = relaxation.broken_shape_row(problem, area_error, point, bases.entering, worst)
        if worst <= tree.tolerance:
            return float(paid + simplex.safe_bound(bases, slot))
        if not simplex.pivot(bases, slot, worst):
            if simplex.is_infeasible(bases, slot):
                return math.inf
            break
    return _close(tree, paid + simplex.safe_bound(bases, slot))


@inner
def _broken_path_row(path: _Path, depth: int, point: Floats, row: Floats, worst: float) -> float:
    """Like the functions of relaxation.py, for the rows of the path."""
    for number in range(path.row_count[depth]):
        short = simplex.violation(path.rows[number], point)
        if short > worst:
            worst = short
            simplex.copy_row(path.rows[number], row)
    return worst
