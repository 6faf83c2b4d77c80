"""A set whose members have one size has fixed places, so it is a quadratic assignment problem."""

from collections.abc import Iterator

import numpy as np

from flpcompare.bnb import quadratic_assignment
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, FloorSet, has_rules, linear_cost
from flpcompare.bnb.floor_task import FloorCost
from flpcompare.bnb.quadratic_assignment import DEPTH, ENDED, NODES, WORK, new_quadratic_search
from flpcompare.bnb.work_limits import WORK_PER_CALL
from flpcompare.solving.compiled import kernel
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.distances import lengths
from flpcompare.solving.run import Run
from flpcompare.solving.symmetry import has_earlier_image
from flpcompare.solving.tables import Floats, Tables

_MOST_MEMBERS = 64
_LEAST_DENSITY = 2  # pairs for each member. With fewer, a forest has most of the flow.
_MOST_TWINS = 3  # pairs of them. This search tries each of their orders.


class EqualAreas:
    """Solves the set that is loaded, if its members have one size and dense flows."""

    def __init__(self, run: Run, own: FloorSet) -> None:
        self._run, self._set = run, own
        self.work = 0

    def applies(self) -> bool:
        own, members = self._set, int(self._set.counts[MEMBERS])
        among = np.s_[:members, :members]
        return bool(
            1 < members <= _MOST_MEMBERS
            and (own.size[:members] == own.size[0]).all()
            and np.count_nonzero(own.weight[among]) >= 2 * _LEAST_DENSITY * members
            and np.count_nonzero(own.twins[among]) <= 2 * _MOST_TWINS
            and not has_rules(own)
        )

    def solve(self, known: FloorCost, cutoff: float) -> Iterator[None]:
        run, own, members = self._run, self._set, int(self._set.counts[MEMBERS])
        points, linear = np.zeros((2, members)), np.zeros((members, members))
        _load_places(run.tables, own, points, linear)
        weight = own.weight[:members, :members]
        distance = lengths(run.tables, *(points[:, :, None] - points[:, None]))
        is_image = has_earlier_image(run.instance, points, linear)
        linear[weight.sum(axis=1).argmax(), is_image] = np.inf
        search = new_quadratic_search(weight, distance, linear, float(own.constant[0]), known.cost)
        while search.counters[DEPTH] != ENDED:
            quadratic_assignment.advance(search, cutoff, WORK_PER_CALL, run.nodes_left())
            run.work["nodes"] += int(search.counters[NODES])
            self.work += int(search.counters[WORK])
            if (cost := float(search.best_cost[0])) < known.cost:
                known.cost = cost
                known.order = own.department[np.argsort(search.best_place)].tolist()
            known.raise_bound(min(cutoff, quadratic_assignment.least_open_bound(search)))
            yield


@kernel
def _load_places(tables: Tables, own: FloorSet, points: Floats, linear: Floats) -> None:
    for place in range(len(linear)):
        x, y = centroid(tables, own.department[0], own.counts[FLOOR], place * own.size[0])
        points[0, place], points[1, place] = x, y
        for member in range(len(linear)):
            linear[member, place] = linear_cost(tables, own, member, x, y)
