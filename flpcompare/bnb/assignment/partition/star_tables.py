"""A department's least share of a floor's cost, for each choice of its partners on that floor.

Departments are decided in a fixed order, and numbered by their depth in it.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.branching_order import most_linked_first
from flpcompare.bnb.assignment.partition.problem import PartitionProblem
from flpcompare.bnb.floor_solver import StarCosts
from flpcompare.solving.tables import Floats, Indices, Ints, link_owners

# Of one department. Any others count as on the floor or off it, whichever is less.
_MOST_PARTNERS = 11
_SIZE_WEIGHT = 3  # in the order of the decisions, against the flows


class StarTables(NamedTuple):
    """Each department's table is a binary heap. Entry 1 knows nothing of its partners.

    From entry e, the next partner leads to 2e + 1 if it is on the floor, and to 2e if it is not.
    """

    department: Ints  # by depth, as are the next five
    size: Ints
    may_join: Ints  # 1 or 0
    may_stay_out: Ints
    conflicts: Ints  # a set
    table_start: Ints
    size_from: Ints  # by depth: of all from there on that may join
    # Depth d is in the tables of watcher[watcher_start[d]:watcher_start[d + 1]].
    watcher_start: Indices
    watcher: Indices
    watcher_bit: Ints  # what it adds to the number of a last entry there, by being on the floor
    share: Floats  # all the tables
    floor_term: Floats  # by load
    least_load: int


def star_tables(problem: PartitionProblem, floor: int, costs: StarCosts) -> StarTables:
    """The tables of one floor. They have the floor's share of the vertical cost too."""
    tables = problem.tables
    links, order = tables.links, _decision_order(problem, floor)
    depth_of = np.argsort(order)
    cut = problem.cut_share[floor] * problem.cut_weight
    parted = costs.parted + cut[:, None]
    heaps, watchers = [], [list[tuple[int, int]]() for _ in order]
    for depth, department in enumerate(order.tolist()):
        own = np.arange(links.start[department], links.start[department + 1], dtype=np.int64)
        is_fixed = links.other[own] >= tables.movable
        own, to_fixed = own[~is_fixed], own[is_fixed]
        is_here = tables.allowed[links.other[to_fixed], floor, None]
        base = costs.alone[department] + problem.to_pinned[floor, department]
        base = base + np.where(is_here, costs.together[to_fixed], parted[to_fixed]).sum(axis=0)
        own = own[np.argsort(-links.horizontal[own] - cut[own], kind="stable")]
        watched, others = own[:_MOST_PARTNERS], own[_MOST_PARTNERS:]
        base = base + np.minimum(costs.together[others], parted[others]).sum(axis=0)
        watched = watched[np.argsort(depth_of[links.other[watched]])]
        heaps.append(_heap(base, np.stack([parted[watched], costs.together[watched]], axis=1)))
        for later, partner in enumerate(depth_of[links.other[watched[::-1]]].tolist()):
            watchers[partner].append((depth, 1 << later))
    may_join = problem.allowed[floor] >> order & 1
    joining_size = may_join * tables.size[order]
    return StarTables(
        department=order,
        size=tables.size[order],
        may_join=may_join,
        may_stay_out=1 - (problem.required[floor] >> order & 1),
        conflicts=problem.conflicts[order],
        table_start=np.cumsum([0, *map(len, heaps)], dtype=np.int64),
        size_from=np.cumsum([0, *joining_size[::-1]], dtype=np.int64)[::-1].copy(),
        watcher_start=np.cumsum([0, *map(len, watchers)]).astype(np.uint32),
        watcher=np.array([depth for each in watchers for depth, _ in each], dtype=np.uint32),
        watcher_bit=np.array([bit for each in watchers for _, bit in each], dtype=np.int64),
        share=np.concatenate([np.zeros(0), *heaps]),
        floor_term=costs.floor_term,
        least_load=int(problem.least_load[floor]),
    )


def _heap(base: Floats, terms: Floats) -> Floats:
    """`base` is by place, and `terms` by partner, by off or on the floor, and by place."""
    by_place = base[None]
    for term in terms:
        by_place = (by_place[:, None] + term).reshape(-1, len(base))
    levels = [by_place.min(axis=1)]
    while len(levels[-1]) > 1:
        levels.append(levels[-1].reshape(-1, 2).min(axis=1))
    return np.concatenate([[np.inf], *levels[::-1]])


def _decision_order(problem: PartitionProblem, floor: int) -> Ints:
    """Those with no choice come first, and then large ones with much flow to earlier ones."""
    tables = problem.tables
    links, movable = tables.links, tables.movable
    weight = np.zeros((len(tables.size), len(tables.size)))
    weight[link_owners(tables), links.other] = links.horizontal
    weight = weight[:movable, :movable]
    departments = np.arange(movable)
    has_choice = (problem.allowed[floor] & ~problem.required[floor]) >> departments & 1
    size = tables.size[:movable]
    by_size = _SIZE_WEIGHT * weight.sum() * size / max(size.sum(), 1)
    priority = np.where(has_choice, weight.sum(axis=1) + by_size, np.inf)
    return np.array(most_linked_first(priority, weight, movable), dtype=np.int64)
