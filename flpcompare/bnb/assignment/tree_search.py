"""The tree search: passes of the whole tree under a rising threshold (iterative deepening).

A pass that finds nothing under its threshold proves that the threshold is a lower bound. A single
depth-first search would have only its root's weak bound until the very end.
"""

import math
from collections.abc import Generator, Iterator

from flpcompare.bnb.assignment import tree as assignment_tree
from flpcompare.bnb.assignment.lanes import Lane, Lanes
from flpcompare.bnb.assignment.problem import assignment_problem
from flpcompare.bnb.assignment.search import AssignmentSearch
from flpcompare.bnb.assignment.tree import DEPTH, ENDED, LEAVES, NODES, WORK
from flpcompare.bnb.floor_task import GAP
from flpcompare.bnb.incumbent import Incumbent
from flpcompare.bnb.work_limits import WORK_PER_CALL
from flpcompare.solving.tables import floors_separate

_GROWTH = 8  # each pass is meant to take this many times the work of the last
_FIRST_STEP = 0.15  # of the distance from the first bound to the best layout
_FURTHEST = 0.6  # of the distance that is left
# Of the best cost. Branching on elevators is slow, so there the best layout should be found first.
_CLOSE, _CLOSE_WITH_ELEVATORS = 0.02, 0.003
_ALWAYS_QUICK = 15  # departments
_TRIVIAL_WORK = 200_000
_WORK_PER_LEAF = 6_000


class TreeSearch(AssignmentSearch):
    """It is strong where vertical travel is most of the cost, and it takes any objective."""

    name = "tree"

    def __init__(self, lanes: Lanes, incumbent: Incumbent) -> None:
        super().__init__(lanes, incumbent)
        weights = float(incumbent.objective.horizontal), incumbent.objective.vertical_weight
        self._problem = problem = assignment_problem(lanes.run, lanes.distances, *weights)
        self._trees = {e: assignment_tree.new_assignment_tree(problem, e.share) for e in lanes.all}
        self._least_open = dict[Lane, float]()  # a bound on what is left of each lane's pass
        self.bound = problem.least_total

    def steps(self) -> Iterator[None]:
        incumbent, tables = self._incumbent, self._run.tables
        step = _FIRST_STEP * (incumbent.threshold - self.bound)
        last_work = _TRIVIAL_WORK
        # Level 2 has nothing to do until the first assignments come under the threshold.
        work_can_jump = len(tables.capacity) > 1 and len(tables.size) > _ALWAYS_QUICK
        close = _CLOSE if floors_separate(tables) else _CLOSE_WITH_ELEVATORS
        while not self.ended:
            goal = incumbent.threshold
            if work_can_jump:  # so passes go only part of the way until they are close
                step = min(step, max(_FURTHEST * (goal - self.bound), close * goal))
            near_the_end = self.bound + 1.5 * step >= goal or step <= GAP * goal
            threshold, before = math.inf if near_the_end else self.bound + step, self.work
            if (yield from self._try_pass(threshold, goal * (1 - close))):
                work = max(self.work - before, _TRIVIAL_WORK)
                growth = math.log(max(work / last_work, 1.01))
                step *= min(max(math.log(_GROWTH) / growth, 0.5), 1.5)
                last_work = work
            yield

    def _try_pass(self, threshold: float, much_better: float) -> Generator[None, None, bool]:
        """Raise the bound by one pass. Returns False if the pass was given up.

        With several elevators, a layout under `much_better` shows that the pass aimed too high.
        The cache keeps its work, and a lower pass finds better layouts sooner.
        """
        lanes, may_give_up = self._lanes, not floors_separate(self._run.tables)
        for lane in lanes.all:
            lane.completion.pass_threshold, self._least_open[lane] = threshold, self.bound
        completion = lanes.first.completion
        for _ in lanes.each(self._pass):
            self.bound = max(self.bound, min(*self._least_open.values(), completion.threshold))
            yield
            if may_give_up and self._incumbent.threshold < min(much_better, threshold):
                return False
        self.bound = max(self.bound, completion.threshold)
        return True

    def _pass(self, lane: Lane) -> Iterator[None]:
        """Solve each of the lane's assignments that may be under the threshold."""
        run, tree, completion = lane.run, self._trees[lane], lane.completion
        assignment_tree.restart(self._problem, tree)
        while tree.counters[DEPTH] != ENDED:
            assignment_tree.advance(
                self._problem, tree, completion.threshold, WORK_PER_CALL, run.nodes_left()
            )
            count = int(tree.counters[LEAVES])
            run.work.update(nodes=int(tree.counters[NODES]), assignments=count)
            lane.own_work += int(tree.counters[WORK]) + _WORK_PER_LEAF * count
            in_tree = assignment_tree.least_open_bound(tree)
            for bound in completion.solve_each(tree.leaves[:count], tree.leaf_bound[:count]):
                self._least_open[lane] = min(in_tree, bound)
                yield
            self._least_open[lane] = in_tree
            yield
