"""A search along the curve with star bounds (bound 19 of models/bnb-partition.md).

A row has one department's star, by the bucket of its start.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import MEMBERS, FloorSet, linear_cost, pair_cost
from flpcompare.bnb.floor_solver import MOST_MOVABLE, FloorCost, FloorTask, StarCosts
from flpcompare.bnb.primitives import BEST, ENDED, LEAST_CLOSED, WORK_PER_CALL, pruning_threshold
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.curve.pair_bounds import PairBounds
from flpcompare.search.curve.placements import bucket_count, centroid
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables
from flpcompare.search.travel import travel_distance

_CHOICE_BITS = 6  # a department keeps its rows for up to 2**6 choices of its partners
_MOST_NODES_BITS = 14  # ruling out a set of m members may take 2**min(m, 14) nodes

_LEFT, _TOP, _RIGHT, _BOTTOM = range(4)
_DEPTH, _NODES, _SET_SIZE, _LOAD = range(4)
_WORK_PER_TRY = 20
_WORK_PER_SET = 400
_WORK_PER_NODE = 400


class _StarRows(NamedTuple):
    """First come the rows that are kept, each for one choice of partners, with none placed.

    Then each link has one: that of its own department, once the other end is placed.
    """

    floor: int
    stars: StarCosts
    half: Floats  # [link, bucket]: `stars.together`, where that is finite
    box: Floats  # [department, side, bucket]: around its centroids
    link_back: Indices  # by link: the same pair, seen from its other end
    bucket_of: Indices  # by slot
    work: Ints  # one number
    first_row: Ints  # by department; the last is that of the links
    partners: Ints  # by kept row: as bits, or -1 if it is empty
    star: Floats  # [row, bucket]
    onward: Floats  # [row, bucket]: the least in this bucket or a later one
    row: Indices  # by department, as is the next
    is_waiting: Flags  # whether it is a member that is not placed
    row_before: Indices  # by link


class _StarTree(NamedTuple):
    """The path of the search, and the best order found."""

    counters: Ints  # by _DEPTH, _NODES, _SET_SIZE and _LOAD
    costs: Floats  # by BEST and LEAST_CLOSED, which is the least bound of the closed branches
    best_order: Indices
    after: Indices  # by department: a twin that must come before it, or else itself
    order: Indices  # by depth: the members that are placed, and then those that wait
    next_try: Indices  # by depth, as are the next four: a position in `order`
    start: Indices
    x: Floats
    y: Floats
    cost: Floats  # the floor's term, and the stars of the members before it
    rows: _StarRows


class StarOrders:
    """Most sets that a listing finds are only just under their cutoff, and a few nodes end them."""

    def __init__(self, run: Run, floor_set: FloorSet, bounds: PairBounds) -> None:
        self._run, self._set, self._bounds = run, floor_set, bounds
        self.stars: dict[int, StarCosts] = {}  # by floor
        self._tree: _StarTree | None = None  # for one floor at a time, to save memory
        self._earlier_work = 0

    @property
    def work(self) -> int:
        return self._earlier_work + (int(self._tree.rows.work[0]) if self._tree else 0)

    def rule_out(self, floor: int, sets: Flags, cutoffs: Floats) -> Generator[None, None, Floats]:
        """For each set, a bound that reaches its cutoff, or NaN."""
        bounds, done = np.zeros(len(sets)), 0
        while done < len(sets):
            tree, batch = self._tree_of(floor), (sets[done:], cutoffs[done:], bounds[done:])
            done += _rule_out_many(self._run.tables, tree, batch, WORK_PER_CALL)
            yield
        return bounds

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        """The task must be loaded. Its restrictions only raise costs, so the stars still hold."""
        run, floor_set, tree = self._run, self._set, self._tree_of(task.floor)
        members = floor_set.counts[MEMBERS]
        _begin(run.tables, tree, task.is_on_floor)
        for earlier, later in np.argwhere(np.triu(floor_set.twins[:members, :members])):
            tree.after[floor_set.department[later]] = floor_set.department[earlier]
        tree.costs[BEST] = known.cost
        while tree.counters[_DEPTH] != ENDED:
            nodes = min(WORK_PER_CALL // _WORK_PER_NODE + 1, run.nodes_left())
            _advance(run.tables, floor_set, tree, cutoff, nodes)
            run.work["nodes"] += int(tree.counters[_NODES])
            if (cost := float(tree.costs[BEST])) < known.cost:
                known.cost, known.order = cost, tree.best_order[:members].tolist()
            if tree.counters[_DEPTH] == ENDED:
                known.raise_bound(min(known.cost, float(tree.costs[LEAST_CLOSED])))
            yield

    def _tree_of(self, floor: int) -> _StarTree:
        if self._tree is None or self._tree.rows.stars is not self.stars[floor]:
            rows = _new_star_rows(self._run.tables, self._bounds, floor, self.stars[floor])
            self._earlier_work, self._tree = self.work, _new_star_tree(rows)
        return self._tree


def star_rows_bytes(tables: Tables) -> int:
    """About how much the search of one floor takes."""
    if tables.movable > MOST_MOVABLE:
        return 0
    rows = int(_first_rows(tables)[-1]) + 2 * (len(tables.links.other) + tables.movable)
    return 16 * rows * bucket_count(tables)


def _first_rows(tables: Tables) -> Ints:
    partners = np.diff(tables.links.start[: tables.movable + 1]).astype(np.int64)
    return np.cumsum([0, *(1 << np.minimum(partners, _CHOICE_BITS))], dtype=np.int64)


def _new_star_rows(tables: Tables, bounds: PairBounds, floor: int, stars: StarCosts) -> _StarRows:
    """A kept row is filled when it is first needed."""
    links, first_row, buckets = len(tables.links.other), _first_rows(tables), bucket_count(tables)
    box = np.zeros((tables.movable, 4, buckets))
    for department, sides in enumerate(box):
        if boxes := bounds.boxes.get((department, floor)):
            sides[:, boxes.bucket] = np.concatenate([boxes.low, boxes.high])
    by_pair, link_back = np.argsort(tables.links.pair).reshape(-1, 2), np.zeros(links, np.uint32)
    link_back[by_pair] = by_pair[:, ::-1]
    star, onward = np.zeros((2, first_row[-1] + links, buckets))
    return _StarRows(
        floor=floor,
        stars=stars,
        half=np.where(np.isfinite(stars.together), stars.together, 0.0),
        box=box,
        link_back=link_back,
        bucket_of=np.arange(tables.capacity[floor] + 1, dtype=np.uint32) // bounds.bucket_width,
        work=np.zeros(1, dtype=np.int64),
        first_row=first_row,
        partners=np.full(first_row[-1], -1, dtype=np.int64),
        star=star,
        onward=onward,
        row=np.zeros(tables.movable, dtype=np.uint32),
        is_waiting=np.zeros(len(tables.size), dtype=bool),
        row_before=np.zeros(links, dtype=np.uint32),
    )


@inner
def _choose_row(tables: Tables, rows: _StarRows, department: int, is_on_floor: Flags) -> None:
    """Give a member its whole star. All members must be waiting."""
    links, partners, choice = tables.links, 0, 0
    for link in range(links.start[department], links.start[department + 1]):
        is_member = int(rows.is_waiting[links.other[link]])
        partners |= is_member << min(links.other[link], tables.movable)
        choice ^= is_member << (link - links.start[department]) % _CHOICE_BITS
    row = rows.row[department] = rows.first_row[department] + choice
    if rows.partners[row] != partners:
        rows.partners[row] = partners
        _fill_row(tables, rows, department, is_on_floor)


@subroutine
def _fill_row(tables: Tables, rows: _StarRows, department: int, is_on_floor: Flags) -> None:
    links, stars, row, least = tables.links, rows.stars, rows.row[department], math.inf
    for bucket in range(rows.star.shape[1] - 1, -1, -1):
        star = stars.alone[department, bucket]
        for link in range(links.start[department], links.start[department + 1]):
            is_here = is_on_floor[links.other[link]]
            star += stars.together[link, bucket] if is_here else stars.parted[link, bucket]
        least = min(least, star)
        rows.star[row, bucket], rows.onward[row, bucket] = star, least
    rows.work[0] += rows.star.shape[1] * (links.start[department + 1] - links.start[department])


@inner
def _place(
    tables: Tables,
    rows: _StarRows,
    department: int,
    point: tuple[float, float],
    slots: tuple[int, int],
) -> float:
    """Each waiting partner takes over the whole pair. Returns the halves that this end gives up.

    `slots` has the start of the department, and the end of the set.
    """
    links, bucket_of, (start, load), halves = tables.links, rows.bucket_of, slots, 0.0
    rows.is_waiting[department] = False
    for link in range(links.start[department], links.start[department + 1]):
        other, back = links.other[link], rows.link_back[link]
        if rows.is_waiting[other]:
            halves += rows.half[link, bucket_of[start]]
            rows.row_before[back], rows.row[other] = rows.row[other], rows.first_row[-1] + back
            first, last = start + tables.size[department], load - tables.size[other]
            _pull(tables, rows, other, back, point, (bucket_of[first], bucket_of[last]))
    return halves


@inner
def _unplace(tables: Tables, rows: _StarRows, department: int) -> None:
    """Take back the last `_place`."""
    links, rows.is_waiting[department] = tables.links, True
    for link in range(links.start[department], links.start[department + 1]):
        if rows.is_waiting[links.other[link]]:
            rows.row[links.other[link]] = rows.row_before[rows.link_back[link]]


@inner
def _pull(
    tables: Tables,
    rows: _StarRows,
    department: int,
    link: int,
    point: tuple[float, float],
    buckets: tuple[int, int],
) -> None:
    """Write a link's row, for the buckets in which its department can still start."""
    (x, y), box = point, rows.box[department]
    first, last = np.int64(buckets[0]), np.int64(buckets[1])
    before, half = rows.star[rows.row_before[link]], rows.half[link]
    star, onward = rows.star[rows.row[department]], rows.onward[rows.row[department]]
    weight, least = tables.links.horizontal[link], math.inf
    for bucket in range(np.uint64(first), np.uint64(last + 1)):  # unsigned, so it is vectorised
        across = max(max(box[_LEFT, bucket] - x, x - box[_RIGHT, bucket]), 0.0)
        down = max(max(box[_TOP, bucket] - y, y - box[_BOTTOM, bucket]), 0.0)
        pair = weight * travel_distance(tables, across, down)
        star[bucket] = before[bucket] - half[bucket] + pair
    for bucket in range(last, first - 1, -1):
        least = onward[np.uint64(bucket)] = min(least, star[np.uint64(bucket)])
    rows.work[0] += 2 * (last - first)


def _new_star_tree(rows: _StarRows) -> _StarTree:
    """The arrays for any set of the rows' floor."""
    best_order, after, order, next_try, start = np.zeros((5, len(rows.row) + 1), dtype=np.uint32)
    x, y, cost = np.zeros((3, len(order)))
    counters, costs = np.zeros(4, dtype=np.int64), np.zeros(2)
    return _StarTree(counters, costs, best_order, after, order, next_try, start, x, y, cost, rows)


@kernel
def _begin(tables: Tables, tree: _StarTree, is_on_floor: Flags) -> float:
    """Open the root for a set, and return its bound."""
    rows, members, load = tree.rows, 0, 0
    for department in range(tables.movable):
        rows.is_waiting[department] = is_on_floor[department]
        tree.order[members] = tree.after[department] = department
        members += is_on_floor[department]
    for department in tree.order[:members]:
        _choose_row(tables, rows, department, is_on_floor)
        load += tables.size[department]
    tree.counters[_SET_SIZE], tree.counters[_LOAD] = members, load
    tree.counters[_DEPTH] = tree.next_try[0] = 0
    tree.cost[0], tree.costs[LEAST_CLOSED] = rows.stars.floor_term[load], math.inf
    rows.work[0] += _WORK_PER_SET
    return float(tree.cost[0] + _onward(tree, 0, 0))


@kernel
def _rule_out_many(
    tables: Tables, tree: _StarTree, batch: tuple[Flags, Floats, Floats], most_work: int
) -> int:
    """Try sets from the first, until the work is done, and return how many.

    The batch has the sets, their cutoffs, and an array for a bound that reaches the cutoff, or NaN.
    """
    sets, cutoffs, bounds = batch
    last_work = tree.rows.work[0] + most_work
    for row in range(len(sets)):
        if tree.rows.work[0] >= last_work:
            return row
        bounds[row] = _begin(tables, tree, sets[row])
        if bounds[row] < cutoffs[row]:
            _descend(
                tables, tree, cutoffs[row], 1 << min(tree.counters[_SET_SIZE], _MOST_NODES_BITS)
            )
            bounds[row] = tree.costs[LEAST_CLOSED] if tree.counters[_DEPTH] == ENDED else math.nan
    return len(sets)


@kernel
def _advance(
    tables: Tables, floor_set: FloorSet, tree: _StarTree, cutoff: float, most_nodes: int
) -> None:
    """Search for orders of the loaded set under the cutoff, until the tree or the nodes end."""
    counters, costs, nodes = tree.counters, tree.costs, 0
    while counters[_DEPTH] != ENDED and nodes < most_nodes:
        nodes += _descend(tables, tree, pruning_threshold(cutoff, costs[BEST]), most_nodes - nodes)
        if counters[_DEPTH] == counters[_SET_SIZE]:
            cost = _exact_cost(tables, floor_set, tree)
            if cost < costs[BEST]:
                costs[BEST] = cost
                for depth in range(counters[_SET_SIZE]):
                    tree.best_order[depth] = tree.order[depth]
            counters[_DEPTH] = _back_from(tables, tree, counters[_DEPTH])
    counters[_NODES] = nodes


@subroutine
def _descend(tables: Tables, tree: _StarTree, cutoff: float, most_nodes: int) -> int:
    """Search until a whole order is under the cutoff, or else to the end. Returns the nodes."""
    rows, members, depth, nodes = tree.rows, tree.counters[_SET_SIZE], tree.counters[_DEPTH], 0
    while ENDED < depth < members and nodes < most_nodes:
        if tree.next_try[depth] == members:
            depth = _back_from(tables, tree, depth)
            continue
        department, start = _swap(tree, depth), tree.start[depth]
        end, twin = start + tables.size[department], tree.after[department]
        cost = tree.cost[depth] + rows.star[rows.row[department], rows.bucket_of[start]]
        is_too_early = twin != department and rows.is_waiting[twin]
        bound = math.inf if is_too_early else cost + _onward(tree, depth + 1, end)
        if bound < cutoff:
            nodes += 1
            point = tree.x[depth], tree.y[depth] = centroid(tables, department, rows.floor, start)
            cost -= _place(tables, rows, department, point, (start, tree.counters[_LOAD]))
            bound = cost + _onward(tree, depth + 1, end)
            if bound < cutoff:
                depth += 1
                tree.next_try[depth], tree.start[depth], tree.cost[depth] = depth, end, cost
                continue
            _unplace(tables, rows, department)
        tree.costs[LEAST_CLOSED] = min(tree.costs[LEAST_CLOSED], bound)
        _swap(tree, depth)
        tree.next_try[depth] += 1
        rows.work[0] += _WORK_PER_TRY
    tree.counters[_DEPTH] = depth
    return nodes


@inner
def _back_from(tables: Tables, tree: _StarTree, depth: int) -> int:
    if depth:
        _unplace(tables, tree.rows, tree.order[depth - 1])
        _swap(tree, depth - 1)
        tree.next_try[depth - 1] += 1
    return depth - 1


@inner
def _swap(tree: _StarTree, depth: int) -> int:
    """Bring the member whose turn it is to this depth, or take it back."""
    order, position = tree.order, tree.next_try[depth]
    order[depth], order[position] = order[position], order[depth]
    return int(order[depth])


@inner
def _onward(tree: _StarTree, depth: int, start: int) -> float:
    """The stars of the members from this depth on, none of which starts before this slot."""
    rows, total, bucket = tree.rows, 0.0, tree.rows.bucket_of[start]
    for position in range(depth, tree.counters[_SET_SIZE]):
        total += rows.onward[rows.row[tree.order[position]], bucket]
    return total


@inner
def _exact_cost(tables: Tables, floor_set: FloorSet, tree: _StarTree) -> float:
    cost = floor_set.constant[0]
    for depth in range(tree.counters[_SET_SIZE]):
        member, x, y = floor_set.member_of[tree.order[depth]], tree.x[depth], tree.y[depth]
        cost += linear_cost(tables, floor_set, member, x, y)
        for earlier in range(depth):
            other = floor_set.member_of[tree.order[earlier]]
            distance = travel_distance(tables, x - tree.x[earlier], y - tree.y[earlier])
            cost += pair_cost(
                floor_set.weight[member, other], floor_set.apart[member, other], distance
            )
    tree.rows.work[0] += _WORK_PER_SET
    return float(cost)
