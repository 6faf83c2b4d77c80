"""Branching on the elevators of a pair whose two ends walk to different ones (bound 12)."""

from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.bnb.floor_task import GAP, FloorCost, FloorTask
from flpcompare.solving.tables import Flags, Ints, Orders, Tables


class Node(NamedTuple):
    """An assignment, with some pairs restricted to some elevators. Both lists are by floor."""

    fixed_cost: float
    tasks: list[FloorTask]
    floors: list[FloorCost]

    @property
    def bound(self) -> float:
        return sum((known.bound for known in self.floors), self.fixed_cost)

    @property
    def orders(self) -> Orders:
        return [known.order for known in self.floors]

    @property
    def cost(self) -> float:
        """Of its orders, if the two ends of a pair could use different elevators."""
        return sum((known.cost for known in self.floors), self.fixed_cost)


class ElevatorBranching:
    """Compares the layout of a node whose floors are solved with what that layout truly costs."""

    def __init__(self, tables: Tables, solver: FloorSolver, floor_of: Ints, node: Node) -> None:
        self._pairs, self._cache = tables.pairs, solver.cache
        self._floor_of, self._node = floor_of, node
        first, second = tables.pairs.first, tables.pairs.second
        self._legs = legs = solver.to_elevators(node.orders)
        self._allowed = {pair: list(own) for task in node.tasks for pair, own in task.restrictions}
        nearest = legs.min(axis=1)
        counted, shared = nearest[first] + nearest[second], np.full(len(first), np.inf)
        for pair, own in self._allowed.items():
            counted[pair] = legs[first[pair], own].min() + legs[second[pair], own].min()
        for to_elevator in legs.T:
            np.minimum(shared, to_elevator[first] + to_elevator[second], out=shared)
        # A pair with a fixed end is costed exactly by its floors.
        may_detour = (floor_of[first] != floor_of[second]) & (second < tables.movable)
        weight = tables.pairs.horizontal * may_detour
        self._detour = weight * (shared - counted)
        self.true_cost = node.cost + float(self._detour.sum())

    def branches(self) -> list[Node]:
        """Split the elevators of the pair with the most costly detour, by the end they suit.

        In each branch one end keeps its nearest elevator, so its floor stays solved. The branch
        that looks cheaper comes last. With no detour the node is solved, and there are none.
        """
        if not self._detour.max(initial=0.0) > 0:
            return []
        pair = int(self._detour.argmax())
        ends = [self._pairs.first[pair], self._pairs.second[pair]]
        elevators = np.array(self._allowed.get(pair, range(self._legs.shape[1])))
        legs = self._legs[np.ix_(ends, elevators)]
        longer = legs - legs.min(axis=1, keepdims=True)

        def branch(is_kept: Flags) -> Node:
            child = Node(self._node.fixed_cost, self._node.tasks.copy(), self._node.floors.copy())
            for floor, own in zip(self._floor_of[ends].tolist(), longer[:, is_kept], strict=True):
                task = child.tasks[floor]
                restrictions = dict(task.restrictions) | {pair: tuple(elevators[is_kept].tolist())}
                child.tasks[floor] = task._replace(restrictions=tuple(sorted(restrictions.items())))
                child.floors[floor] = self._inherit(
                    child.tasks[floor],
                    child.floors[floor],
                    float(self._pairs.horizontal[pair] * own.min()),
                )
            return child

        suits_first = longer[0] <= longer[1]
        return sorted(map(branch, (suits_first, ~suits_first)), key=lambda each: -each.cost)

    def _inherit(self, task: FloorTask, parent: FloorCost, longer: float) -> FloorCost:
        """With fewer elevators no order is cheaper, and the parent's costs only this much more."""
        known = self._cache.of_task(task)
        if parent.cost + longer < known.cost:
            known.cost, known.order = parent.cost + longer, parent.order
        if known.hint is None:  # the parent's are good enough to search from
            known.hint, known.rounds = parent.hint, parent.rounds
        known.raise_bound(parent.bound * (1 - GAP))  # so that rounding does not add up with depth
        return known
