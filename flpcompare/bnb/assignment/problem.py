"""What level 1 knows before it searches: its order, its pair costs, and a forest at each depth.

Level 1 numbers departments by their depth in its tree.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.branching_order import most_linked_first
from flpcompare.bnb.forest import ROOT, Forest, grow_forest, new_forest
from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.compiled import kernel
from flpcompare.solving.run import Run
from flpcompare.solving.symmetry import earlier_twins, is_mirrored
from flpcompare.solving.tables import Flags, Floats, Ints, Tables, link_owners

_TOTAL_WEIGHT = 1.5  # in the branching order, of all flows against flows to earlier departments


class AssignmentProblem(NamedTuple):
    """The departments in branching order, with the least cost of each pair on each two floors."""

    department: Ints  # by depth, as are the next three
    size: Ints
    allowed: Flags  # [depth, floor]
    twin: Ints  # the nearest earlier depth whose department is interchangeable, or NO_TWIN
    capacity: Ints
    mirrored: bool
    link_start: Ints  # the links of tables.links, by depth
    link_other: Ints
    link_cost: Floats  # [link, own floor, other's floor]: above the pair's least cost
    least_total: float  # the sum of all pairs' least costs
    sequence: Ints  # [depth, entry]: the forest of the departments not yet assigned
    parent_link: Ints  # [depth, entry]: the link to the parent, or ROOT


def assignment_problem(
    run: Run, distances: Floats, horizontal: float, vertical: float
) -> AssignmentProblem:
    """The data for minimising the horizontal and the vertical cost, each with its weight."""
    tables = run.tables
    pairs, links, count = tables.pairs, tables.links, len(tables.size)
    floors = np.arange(len(tables.capacity))
    possible = np.isfinite(distances)
    cost = horizontal * pairs.horizontal[:, None, None] * np.where(possible, distances, 0.0)
    cost += vertical * pairs.vertical[:, None, None] * np.abs(floors[:, None] - floors)
    cost[~possible] = np.inf
    least = cost.min(axis=(1, 2))
    cost -= np.where(np.isfinite(least), least, 0.0)[:, None, None]

    weight_between = np.zeros((count, count))
    weight = horizontal * pairs.horizontal + vertical * pairs.vertical
    weight_between[pairs.first, pairs.second] = weight
    weight_between += weight_between.T
    order = _branching_order(tables, weight_between)
    depth_of = np.argsort(order)

    owner = link_owners(tables)
    by_depth = np.argsort(depth_of[owner], kind="stable")
    link_cost = cost[links.pair[by_depth]]
    turned = (owner > links.other)[by_depth]
    link_cost[turned] = link_cost[turned].transpose(0, 2, 1)
    problem = AssignmentProblem(
        department=order,
        size=tables.size[order],
        allowed=tables.allowed[order],
        twin=earlier_twins(tables, order),
        capacity=tables.capacity,
        mirrored=is_mirrored(tables),
        link_start=np.searchsorted(depth_of[owner][by_depth], np.arange(count + 1)),
        link_other=depth_of[links.other[by_depth]],
        link_cost=link_cost,
        least_total=float(least.sum()),
        sequence=np.add.outer(np.arange(count), np.arange(count)),
        parent_link=np.full((count, count), ROOT),
    )
    weight_between, forest = weight_between[np.ix_(order, order)], new_forest(count)
    for depth in range(count):
        if run.must_stop():  # the forests that are left have no edges, which is valid
            break
        _choose_forest(problem, depth, weight_between, forest)
    return problem


def _branching_order(tables: Tables, weight_between: Floats) -> Ints:
    """Pinned departments first, then those with the most flow, above all to earlier ones."""
    order = np.flatnonzero(tables.pin != UNPINNED).tolist()
    total = weight_between.sum(axis=1)
    priority = weight_between[order].sum(axis=0) + _TOTAL_WEIGHT * total
    priority[total == 0] = -1 / (1 + tables.size[total == 0])  # no flow: last, and large ones first
    priority[order] = -np.inf
    return np.array(order + most_linked_first(priority, weight_between, len(total) - len(order)))


@kernel
def _choose_forest(
    problem: AssignmentProblem, depth: int, weight_between: Floats, forest: Forest
) -> None:
    count = len(problem.size) - depth
    for entry in range(count):
        forest.sequence[entry] = depth + entry
    grow_forest(forest, count, weight_between)
    for entry in range(count):
        vertex = problem.sequence[depth, entry] = forest.sequence[entry]
        problem.parent_link[depth, entry] = ROOT
        for link in range(problem.link_start[vertex], problem.link_start[vertex + 1]):
            if problem.link_other[link] == forest.parent[vertex]:
                problem.parent_link[depth, entry] = link
