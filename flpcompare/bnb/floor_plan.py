"""What level 1 knows before it searches: its order, its pair costs, and a forest at each depth.

Level 1 numbers departments by their depth in its tree.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.forest import ROOT, Forest, grow_forest, new_forest
from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.compiled import kernel
from flpcompare.solving.placements import is_mirrored
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats, Ints, Tables

NO_TWIN = -1

_TOTAL_WEIGHT = 1.5  # in the branching order, of all ties against those to earlier departments


class FloorPlan(NamedTuple):
    department: Ints  # by depth, as are the next three
    size: Ints
    pin: Ints
    twin: Ints  # the nearest earlier depth whose department is interchangeable, or NO_TWIN
    capacity: Ints
    mirrored: bool
    link_start: Ints  # the links of tables.links, by depth
    link_other: Ints
    link_cost: Floats  # [link, own floor, other's floor]: above the pair's least cost
    least_total: float  # the sum of all pairs' least costs
    sequence: Ints  # [depth, entry]: the forest of the departments not yet assigned
    parent_link: Ints  # [depth, entry]: the link to the parent, or ROOT


def plan_floors(run: Run, walks: Floats, horizontal: float, vertical: float) -> FloorPlan:
    """A plan to minimise the horizontal and the vertical cost, each with its weight."""
    tables = run.tables
    pairs, links, count = tables.pairs, tables.links, len(tables.size)
    floors = np.arange(len(tables.capacity))
    possible = np.isfinite(walks)
    cost = horizontal * pairs.horizontal[:, None, None] * np.where(possible, walks, 0.0)
    cost += vertical * pairs.vertical[:, None, None] * np.abs(floors[:, None] - floors)
    cost[~possible] = np.inf
    least = cost.min(axis=(1, 2))
    cost -= least[:, None, None]

    strength = np.zeros((count, count))
    strength[pairs.first, pairs.second] = horizontal * pairs.horizontal + vertical * pairs.vertical
    strength += strength.T
    order = _branching_order(tables, strength)
    depth_of = np.argsort(order)

    owner = np.repeat(np.arange(count), np.diff(links.start))
    by_depth = np.argsort(depth_of[owner], kind="stable")
    link_cost = cost[links.pair[by_depth]]
    turned = (owner > links.other)[by_depth]
    link_cost[turned] = link_cost[turned].transpose(0, 2, 1)
    plan = FloorPlan(
        department=order,
        size=tables.size[order],
        pin=tables.pin[order],
        twin=_twins(tables, order),
        capacity=tables.capacity,
        mirrored=is_mirrored(tables),
        link_start=np.searchsorted(depth_of[owner][by_depth], np.arange(count + 1)),
        link_other=depth_of[links.other[by_depth]],
        link_cost=link_cost,
        least_total=float(least.sum()),
        sequence=np.add.outer(np.arange(count), np.arange(count)),
        parent_link=np.full((count, count), ROOT),
    )
    strength, forest = strength[np.ix_(order, order)], new_forest(count)
    for depth in range(count):
        if run.must_stop():  # the forests that are left have no edges, which is valid
            break
        _plan_forest(plan, depth, strength, forest)
    return plan


def _branching_order(tables: Tables, strength: Floats) -> Ints:
    """Pinned departments first, then always the most strongly tied, above all to those before."""
    order = np.flatnonzero(tables.pin != UNPINNED).tolist()
    total = strength.sum(axis=1)
    pull = strength[order].sum(axis=0) + _TOTAL_WEIGHT * total
    pull[total == 0] = -1 / (1 + tables.size[total == 0])  # spacers last, large ones first
    pull[order] = -np.inf
    while len(order) < len(pull):
        order.append(chosen := int(pull.argmax()))
        pull += strength[chosen]
        pull[chosen] = -np.inf
    return np.array(order)


def _twins(tables: Tables, order: Ints) -> Ints:
    """Twins have the same size and the same prices to every other department."""
    links = tables.links

    def prices(department: int) -> dict[int, tuple[float, float]]:
        span = slice(links.start[department], links.start[department + 1])
        both = zip(links.horizontal[span].tolist(), links.vertical[span].tolist(), strict=True)
        return dict(zip(links.other[span].tolist(), both, strict=True))

    def alike(one: int, other: int) -> bool:
        return all(ties[other].get(to) == price for to, price in ties[one].items() if to != other)

    ties = [prices(department) for department in range(len(order))]
    twin = np.full(len(order), NO_TWIN)
    latest: dict[object, list[int]] = defaultdict(list)  # the deepest of each class of twins
    for depth, department in enumerate(order.tolist()):
        if tables.pin[department] != UNPINNED:
            continue
        classes = latest[tables.size[department], tuple(sorted(ties[department].values()))]
        for earlier in classes:
            if alike(department, int(order[earlier])):
                twin[depth] = earlier
                classes.remove(earlier)
                break
        classes.append(depth)
    return twin


@kernel
def _plan_forest(plan: FloorPlan, depth: int, strength: Floats, forest: Forest) -> None:
    count = len(plan.size) - depth
    for entry in range(count):
        forest.sequence[entry] = depth + entry
    grow_forest(forest, count, strength)
    for entry in range(count):
        vertex = plan.sequence[depth, entry] = forest.sequence[entry]
        plan.parent_link[depth, entry] = ROOT
        for link in range(plan.link_start[vertex], plan.link_start[vertex + 1]):
            if plan.link_other[link] == forest.parent[vertex]:
                plan.parent_link[depth, entry] = link
