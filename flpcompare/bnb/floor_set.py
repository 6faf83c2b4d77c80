"""One floor's share of the problem, compiled: its movable departments, and what pulls on them.

The arrays are sized once, for the largest floor, and filled for each set of departments.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb.primitives import Progress
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.primitives import index_range
from flpcompare.search.symmetry import Pulls, are_pulled_alike, is_pulled
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables, zeroed
from flpcompare.search.travel import fixed_surcharges, least_travel, travel_distance

MEMBERS, SLOTS, FLOOR, ITEMS = range(4)
X, Y, WEIGHT, APART = range(4)
NO_ROW = -1  # in place of a row of surcharges

Place = tuple[float, ...]  # a centroid, or a Box that it is in
# Pairs in rising order, each with the only elevators that it may use.
Restrictions = tuple[tuple[int, tuple[int, ...]], ...]


class FloorTask(NamedTuple):
    """A flow that leaves the floor goes to the nearest elevator that its pair may use."""

    floor: int
    is_on_floor: Flags  # by department
    restrictions: Restrictions = ()


class FloorSet(NamedTuple):
    """A set of departments on one floor. Its movable departments are called members.

    An anchor pulls on a member. It is a fixed department on the floor, or the best elevator for a
    flow that has surcharges on some of them.
    """

    tables: Tables
    progress: Progress  # of its search
    best_order: Annotated[Ints, "item"]  # that the search has found: departments, and any marks
    counts: Annotated[Ints, 4]  # by MEMBERS, SLOTS, FLOOR, and the ITEMS of the best order
    constant: Annotated[Floats, 1]  # the cost that no layout of the members changes
    department: Annotated[Indices, "member"]
    size: Annotated[Ints, "member"]
    leaving: Annotated[Floats, "member"]  # the weight toward its nearest elevator
    anchor_start: Annotated[Ints, "boundary"]  # m has the anchors from entry m to entry m + 1
    anchors: Annotated[Floats, "anchor", 4]  # by X, Y, WEIGHT and APART
    anchor_row: Annotated[Ints, "anchor"]  # its row of surcharges, or NO_ROW if it is a point
    weight: Annotated[Floats, "member", "member"]
    apart: Annotated[Floats, "member", "member"]  # the least distance
    twins: Annotated[Flags, "member", "member"]  # whether the two are interchangeable
    member_of: Annotated[Indices, "department"]
    is_restricted: Annotated[Flags, "pair"]  # whether it may use only some elevators
    # [row, elevator]: a distance to add. First each department has a row: if it is fixed, how much
    # farther the elevator is than its nearest. Then each pair has one: infinite where it may not
    # go, and elsewhere that of its fixed end.
    surcharge: Floats


def largest_floor(tables: Tables) -> tuple[int, int]:
    """The most members, and the most slots, that any floor can have."""
    slots = int(tables.capacity.max())
    smallest_first = np.cumsum(np.sort(tables.size[: tables.movable]))
    return int(np.searchsorted(smallest_first, slots, "right")), slots


def floor_set_bytes(tables: Tables) -> int:
    """About how much memory a FloorSet takes, with a search's copies of its square arrays."""
    by_pair = len(tables.pairs.first) * (50 + 8 * len(tables.elevator_x))
    return 32 * largest_floor(tables)[0] ** 2 + by_pair


def new_floor_set(tables: Tables) -> FloorSet:
    """The arrays for an instance's largest floor. `load_set` fills them."""
    members, pairs = largest_floor(tables)[0], len(tables.pairs.first)
    surcharge = np.zeros((len(tables.size) + pairs, len(tables.elevator_x)))
    surcharge[: len(tables.size)] = fixed_surcharges(tables)
    lengths = {"member": members, "boundary": members + 1, "anchor": pairs, "pair": pairs}
    lengths |= {"department": len(tables.size), "item": 2 * members + 2}
    progress = zeroed(Progress, {})
    return zeroed(FloorSet, lengths, tables=tables, progress=progress, surcharge=surcharge)


def load_task(floor_set: FloorSet, task: FloorTask) -> None:
    """Its restrictions hold for each later `load_set` too."""
    tables, floor_set.is_restricted[:] = floor_set.tables, False
    for pair, elevators in task.restrictions:
        row = floor_set.surcharge[len(floor_set.member_of) + pair]
        floor_set.is_restricted[pair], row[:] = True, np.inf
        second, allowed = tables.pairs.second[pair], list(elevators)
        row[allowed] = floor_set.surcharge[second, allowed] if second >= tables.movable else 0.0
    load_set(floor_set, task.is_on_floor, task.floor)


def pair_surcharges(floor_set: FloorSet) -> Floats:
    """[pair, elevator]: what a member adds to its leg, if the pair's other end is elsewhere."""
    tables, second = floor_set.tables, floor_set.tables.pairs.second
    to_fixed = floor_set.surcharge[second] * (second >= tables.movable)[:, None]
    of_pair = floor_set.surcharge[len(tables.size) :]
    return np.where(floor_set.is_restricted[:, None], of_pair, to_fixed)


@kernel
def load_set(floor_set: FloorSet, is_on_floor: Flags, floor: int) -> None:
    """Fill the arrays for these departments on this floor."""
    tables, counts, members, slots = floor_set.tables, floor_set.counts, 0, 0
    for department in range(tables.movable):
        if is_on_floor[department]:
            floor_set.department[members], floor_set.member_of[department] = department, members
            floor_set.size[members] = tables.size[department]
            members += 1
            slots += tables.size[department]
    counts[MEMBERS], counts[SLOTS], counts[FLOOR], counts[ITEMS] = members, slots, floor, members
    for member in range(members):
        _load_member(floor_set, is_on_floor, member)
    pulls = _pulls(floor_set)
    for member in range(members):
        kind = tables.kind[floor_set.department[member]]
        for other in range(member + 1):
            is_like = kind == tables.kind[floor_set.department[other]]
            are_twins = is_like and other < member and are_pulled_alike(pulls, member, other)
            floor_set.twins[member, other] = floor_set.twins[other, member] = are_twins
    floor_set.constant[0] = _constant_cost(floor_set, is_on_floor)


@inner
def _load_member(floor_set: FloorSet, is_on_floor: Flags, member: int) -> None:
    tables, department = floor_set.tables, floor_set.department[member]
    links, anchor, floor_set.leaving[member] = tables.links, floor_set.anchor_start[member], 0.0
    for other in range(floor_set.counts[MEMBERS]):
        floor_set.weight[member, other] = floor_set.apart[member, other] = 0.0
    for link in range(links.start[department], links.start[department + 1]):
        other, weight, apart = links.other[link], links.horizontal[link], links.apart[link]
        if is_on_floor[other] and other < tables.movable:
            floor_set.weight[member, floor_set.member_of[other]] = weight
            floor_set.apart[member, floor_set.member_of[other]] = apart
            continue
        row = _surcharge_row(floor_set, department, link)
        if is_on_floor[other]:
            x, y, row = tables.fixed_x[other], tables.fixed_y[other], NO_ROW
        elif row != NO_ROW:
            x = y = apart = 0.0
        else:
            floor_set.leaving[member] += weight
            continue
        pull, floor_set.anchor_row[anchor] = floor_set.anchors[anchor], row
        pull[X], pull[Y], pull[WEIGHT], pull[APART] = x, y, weight, apart
        anchor += 1
    floor_set.anchor_start[member + 1] = anchor


@inner
def _surcharge_row(floor_set: FloorSet, department: int, link: int) -> int:
    """A flow to a fixed department is costed exactly: its first end pays for the other's detour."""
    tables = floor_set.tables
    other, pair = int(tables.links.other[link]), int(tables.links.pair[link])
    if department >= tables.movable and department > other:
        return NO_ROW
    if floor_set.is_restricted[pair]:
        return len(floor_set.member_of) + pair
    return other if other >= tables.movable and len(tables.elevator_x) > 1 else NO_ROW


@inner
def _constant_cost(floor_set: FloorSet, is_on_floor: Flags) -> float:
    """The travel of this floor's fixed departments to the elevators, and the pairs among them."""
    tables, links, cost = floor_set.tables, floor_set.tables.links, 0.0
    for department in range(tables.movable, len(is_on_floor)):
        if not is_on_floor[department]:
            continue
        x, y = tables.fixed_x[department], tables.fixed_y[department]
        for link in range(links.start[department], links.start[department + 1]):
            other, weight = links.other[link], links.horizontal[link]
            if not is_on_floor[other]:
                row = _surcharge_row(floor_set, department, link)
                cost += weight * _to_elevator(floor_set, row, (x, y))
            elif other > department:
                across, down = x - tables.fixed_x[other], y - tables.fixed_y[other]
                cost += pair_cost(weight, links.apart[link], travel_distance(tables, across, down))
    return cost


@inner
def _pulls(floor_set: FloorSet) -> Pulls:
    anchors = floor_set.anchor_start, floor_set.anchors, floor_set.anchor_row
    pairs = floor_set.weight, floor_set.apart
    return Pulls(floor_set.counts[MEMBERS], floor_set.leaving, *anchors, *pairs)


def has_rules(floor_set: FloorSet) -> bool:
    """Whether a distance rule applies to a member."""
    members = floor_set.counts[MEMBERS]
    anchors = floor_set.anchors[: floor_set.anchor_start[members]]
    return bool(floor_set.apart[:members, :members].any() or anchors[:, APART].any())


@inner
def has_linear_costs(floor_set: FloorSet) -> bool:
    """Whether `linear_cost` is above 0 for some member."""
    return is_pulled(_pulls(floor_set))


@inner
def pair_cost(weight: float, apart: float, distance: float) -> float:
    """The cost of a pair on one floor. It is infinite if the pair is too near."""
    return weight * distance if distance >= apart else math.inf


@inner
def linear_cost(floor_set: FloorSet, member: int, place: Place) -> float:
    """A member's cost toward elevators and fixed departments, or infinity if it breaks a rule.

    For a box it is a lower bound: each term takes its own best centroid, and rules are left out.
    """
    cost = floor_set.leaving[member] * _to_elevator(floor_set, NO_ROW, place)
    for anchor in index_range(floor_set.anchor_start[member], floor_set.anchor_start[member + 1]):
        pull, row = floor_set.anchors[anchor], floor_set.anchor_row[anchor]
        if row <= NO_ROW:
            distance = _distance(floor_set.tables, place, pull[X], pull[Y])
        else:
            distance = _to_elevator(floor_set, row, place)
        cost += pair_cost(pull[WEIGHT], pull[APART] if len(place) == 2 else 0.0, distance)
    return float(cost)


@inner
def _to_elevator(floor_set: FloorSet, row: int, place: Place) -> float:
    tables, least = floor_set.tables, math.inf
    for elevator in range(len(tables.elevator_x)):
        leg = _distance(tables, place, tables.elevator_x[elevator], tables.elevator_y[elevator])
        least = min(least, leg + (0.0 if row == NO_ROW else floor_set.surcharge[row, elevator]))
    return least


@inner
def _distance(tables: Tables, place: Place, x: float, y: float) -> float:
    """The length of a tuple is known while compiling, so the test costs nothing."""
    if len(place) == 2:
        return travel_distance(tables, place[0] - x, place[1] - y)
    return least_travel(tables, (place[0], place[1], place[-2], place[-1]), x, y)
