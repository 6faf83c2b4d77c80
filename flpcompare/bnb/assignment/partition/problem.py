"""Which sets a floor can take, and each set's share of the vertical cost.

A set is a whole number, with one bit for each movable department.
"""

from dataclasses import dataclass

import numpy as np

from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.tables import Flags, Floats, Ints, Tables, link_owners


@dataclass(frozen=True)
class PartitionProblem:
    """The vertical cost is at least `constant` plus the floors' shares, and equal on three floors.

    A pair with a pinned end is charged exactly, to its other end. Any other pair that leaves a set
    is charged `cut_share` of one floor's height.
    """

    tables: Tables
    constant: float
    to_pinned: Floats  # [floor, department]
    cut_share: Floats  # by floor
    cut_weight: Floats  # by link: its vertical weight, or 0 if an end is pinned
    allowed: Ints  # by floor: a set
    required: Ints  # by floor: a set
    conflicts: Ints  # by department: the set that may not share its floor
    least_load: Ints  # by floor: what the other floors have no room for

    def members(self, floor: int, sets: Ints) -> Flags:
        """[set, department]: who is on the floor, with its fixed departments."""
        tables = self.tables
        on_floor = np.tile(tables.allowed[:, floor], (len(sets), 1))
        on_floor[:, : tables.movable] = sets[:, None] >> np.arange(tables.movable) & 1
        return on_floor

    def vertical_share(self, floor: int, members: Flags) -> Floats:
        links = np.flatnonzero(self.cut_weight * self.cut_share[floor])
        owner, other = link_owners(self.tables)[links], self.tables.links.other[links]
        cut = (members[:, owner] > members[:, other]) @ self.cut_weight[links]
        return np.asarray(members @ self.to_pinned[floor] + self.cut_share[floor] * cut)

    def assignments(self, sets: Ints) -> Ints:
        """[row, department]: the floors, given a set for each floor in each row."""
        floors = range(sets.shape[1])
        by_floor = [floor * self.members(floor, sets[:, floor]) for floor in floors]
        return np.asarray(np.sum(by_floor, axis=0, dtype=np.int64))


def as_set(flags: Flags) -> int:
    """The set of the departments that are marked."""
    return sum(1 << department for department in np.flatnonzero(flags).tolist())


def partition_problem(tables: Tables) -> PartitionProblem:
    """The data of an instance that has at most MOST_MOVABLE movable departments."""
    links, owner, movable = tables.links, link_owners(tables), tables.movable
    floors, is_free = np.arange(len(tables.capacity)), tables.pin == UNPINNED
    floors_apart = np.abs(floors[:, None] - tables.pin[links.other])
    to_pinned = links.vertical * ~is_free[links.other] * floors_apart
    by_department = np.array(
        [np.bincount(owner, each, len(is_free)) for each in to_pinned], dtype=float
    )
    pinned = np.flatnonzero(~is_free)
    never_meet = np.zeros((len(is_free), len(is_free)), dtype=bool)
    never_meet[owner, links.other] = np.isinf(links.apart)
    beside_fixed = never_meet[:, movable:] @ tables.allowed[movable:]
    allowed = tables.allowed & ~beside_fixed & (tables.size[:, None] <= tables.capacity)

    def sets(rows: Flags) -> Ints:
        return np.array([as_set(row[:movable]) for row in rows], dtype=np.int64)

    return PartitionProblem(
        tables=tables,
        constant=float(by_department[tables.pin[pinned], pinned].sum()) / 2,
        to_pinned=by_department * is_free,
        cut_share=np.array([1.0, 0.0, 1.0]) if len(floors) == 3 else np.full(len(floors), 0.5),
        cut_weight=links.vertical * (is_free[owner] & is_free[links.other]),
        allowed=sets(allowed.T),
        required=sets((allowed & (allowed.sum(axis=1, keepdims=True) == 1)).T),
        conflicts=sets(never_meet[:movable]),
        least_load=tables.size.sum() - (tables.capacity.sum() - tables.capacity),
    )


def count_sets(problem: PartitionProblem) -> float:
    """About how many sets fit, summed over the floors."""
    tables, total = problem.tables, 0.0
    for floor, capacity in enumerate(tables.capacity.tolist()):
        unit = capacity // 1000 + 1
        ways = np.zeros(capacity // unit + 1)  # by load
        ways[0] = 1
        sizes = np.rint(tables.size[: tables.movable] / unit).astype(int)
        for department, size in enumerate(sizes):
            if problem.allowed[floor] >> department & 1:
                with_it = np.concatenate([np.zeros(size), ways])[: len(ways)]
                ways = with_it if problem.required[floor] >> department & 1 else ways + with_it
        total += ways[max(problem.least_load[floor], 0) // unit :].sum()
    return total
