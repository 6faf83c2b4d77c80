"""A re-layout under one time limit: the exact search for few moves, and annealing for more."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flpcompare.methods.registry import find_method
from flpcompare.methods.warm_up import CompilationUnit, compile_likely_units
from flpcompare.planning.relayout.frontier import LEAST_SAVING, Found, Frontier
from flpcompare.planning.relayout.placements import (
    Spots,
    costs_between,
    pair_costs,
    spots_among,
    weights_of,
)
from flpcompare.planning.relayout.placing import Placing
from flpcompare.planning.relayout.plant import (
    EASED,
    NOWHERE,
    Placement,
    list_holes,
    new_holes,
    new_ones,
    plant_of,
)
from flpcompare.planning.relayout.ruin_and_recreate import Terms, load, new_rebuilding, rebuild
from flpcompare.problem.features import ELEVATOR_LIMITS, FREE
from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.support import Takes
from flpcompare.problem.today import places_today
from flpcompare.problem.tolerances import PROOF_TOLERANCE, ROUGH_CONTACT_TOLERANCE
from flpcompare.problem.walls import wall_pairs
from flpcompare.runtime.clock import Deadline, on_first_interrupt
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Status
from flpcompare.search.free.tables import edges_of
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, has_distance_rules
from flpcompare.search.travel import is_rectilinear

_KEPT = 5_000  # lists of holes, and of spots


class ExactSearch:
    """`least_unsettled` is a bound on the branches that it could neither solve nor rule out."""

    def __init__(self, frontier: Frontier, must_stop: Callable[[], bool]) -> None:
        self._frontier, self._plant, self.must_stop = frontier, frontier.plant, must_stop
        plant = self._plant
        self._weights, self._buffer = weights_of(plant), new_holes(plant)[0]
        self._new = tuple(new_ones(plant).tolist())
        self._holes = lru_cache(_KEPT)(self._find_holes)
        self._spots = lru_cache(_KEPT)(self._find_spots)
        ends, costs = pair_costs(plant, plant.today)
        self._today = np.zeros_like(self._weights.horizontal)  # the cost of each pair
        np.add.at(
            self._today, tuple(ends), np.where(plant.today.is_moved[ends].any(axis=0), 0, costs)
        )
        self._today += self._today.T
        self._own_cost = self._today.sum(axis=1)
        self._moves, self.least_unsettled = 0, math.inf
        old = (each for each in range(plant.tables.movable) if each not in self._new)
        self.candidates = sorted(old, key=lambda each: -self._own_cost[each])

    def sets(self, moves: int) -> Iterator[None]:
        """Solve each set of exactly this many departments, and yield after each."""
        self._moves = moves
        for chosen in combinations(self.candidates, moves):
            if moving := [*chosen, *self._new]:
                self._solve(moving)
            yield

    def _cutoff(self) -> float:
        """A stop ends every branch. The caller then knows that the set was not finished."""
        return -math.inf if self.must_stop() else self._frontier.cutoff(self._moves)

    def _solve(self, moving: list[int]) -> None:
        among = self._today[np.ix_(moving, moving)].sum()
        bound = (self._own_cost.sum() + among) / 2 - self._own_cost[moving].sum()
        if bound >= (cutoff := self._cutoff()):
            return
        floors, floor_of = range(len(self._plant.free.sides)), self._plant.today.floor_of
        left = [frozenset(each for each in moving if floor_of[each] == floor) for floor in floors]
        parts = [self._spots(each, *own) for each in moving for own in enumerate(left)]
        spots = Spots(*map(np.concatenate, zip(*parts, strict=True)))
        spots.costs[:, moving] = 0.0
        costs = spots.costs.sum(axis=1)
        is_own = spots.department == np.array(moving)[:, None]
        least = np.where(is_own, costs, np.inf).min(axis=1, initial=np.inf)
        if bound + least.sum() >= cutoff:
            return
        is_kept = costs - least @ is_own + bound + least.sum() < cutoff
        spots, is_own = Spots(*(each[is_kept] for each in spots)), is_own[:, is_kept]
        between = costs_between(self._plant, self._weights, spots)
        rows = sorted(map(np.flatnonzero, is_own), key=len)
        for chosen in self._choices(rows, costs[is_kept], between, bound, []):
            if self._have_room(spots, chosen):
                self._place(spots, chosen)

    def _choices(
        self,
        rows: list[np.ndarray],
        costs: Floats,
        between: Floats,
        bound: float,
        chosen: list[int],
    ) -> Iterator[list[int]]:
        """A spot for each department. `costs` has each spot's cost with those that are chosen."""
        if not rows:
            yield chosen
            return
        rest = bound + sum(costs[each].min() for each in rows[1:])
        for spot in rows[0][np.argsort(costs[rows[0]])].tolist():
            if rest + costs[spot] >= self._cutoff():
                return
            later = costs + between[spot]
            yield from self._choices(rows[1:], later, between, bound + costs[spot], [*chosen, spot])

    def _have_room(self, spots: Spots, chosen: Sequence[int]) -> bool:
        """Whether each hole has the area for all the departments that must lie within it."""
        holes, floor = spots.hole[chosen], spots.floor[chosen]
        signed = holes * [-1, -1, 1, 1]
        is_within = (signed <= signed[:, None]).all(axis=2) & (floor == floor[:, None])
        needed = is_within @ self._plant.free.area[spots.department[chosen]] * EASED**3
        return bool((needed <= (holes[:, 2:] - holes[:, :2]).prod(axis=1)).all())

    def _place(self, spots: Spots, chosen: Sequence[int]) -> None:
        holes = {int(spots.department[e]): (int(spots.floor[e]), spots.hole[e]) for e in chosen}
        placing = Placing(self._plant, self._plant.today, holes)
        for cost, placement in placing.layouts(self._cutoff):
            # With capacities, the true cost can be above that by the nearest elevators.
            if self._frontier.offer(placement) > cost * (1 + LEAST_SAVING / 2):
                self.least_unsettled = min(self.least_unsettled, cost)
        if placing.is_undecided:
            self.least_unsettled = 0.0

    def _find_holes(self, floor: int, left: frozenset[int]) -> Floats:
        others = self._plant.today._replace(floor_of=self._plant.today.floor_of.copy())
        others.floor_of[list(left)] = NOWHERE
        return np.array(self._buffer[: list_holes(self._plant, others, floor, self._buffer)])

    def _find_spots(self, department: int, floor: int, left: frozenset[int]) -> Spots:
        return spots_among(self._plant, self._weights, department, floor, self._holes(floor, left))


_STEPS_PER_CALL, _CYCLES = 50, 25
_FIRST_STEPS, _GROWTH = 60, 0.08  # for each department; and of that, at each round of the counts
# As shares of a department's mean cost:
_HOT, _WARM, _COLD, _PRICES = 0.35, 0.1, 0.01, (0.3, 1.5)
_NEAR = 0.25  # the lower this is, the more often an anneal starts from a layout with more moves
_FRESH = 0.25  # the share of the anneals that start from today's layout
_HOPE = 0.01  # the share of its cost that a polish may take off a layout
_MOST_POLISHED = 150  # departments


class Heuristic:
    """It offers its layouts to the frontier, and starts from those that the frontier has."""

    def __init__(self, frontier: Frontier, seed: int) -> None:
        self._frontier, self._plant = frontier, frontier.plant
        self._state = new_rebuilding(self._plant, frontier.most)
        self._random, self._anneals = np.random.default_rng(seed), 0

    def anneal(self, counts: Sequence[int], must_stop: Callable[[], bool]) -> None:
        """One anneal, for the next of these numbers of moves."""
        plant, state, random = self._plant, self._state, self._random
        rounds, turn = divmod(self._anneals, len(counts))
        self._anneals, moves = self._anneals + 1, counts[turn]
        parent = self._frontier.best(moves - 2 + int(random.geometric(_NEAR)))
        is_fresh = parent is None or random.random() < _FRESH
        load(plant, state, plant.today if is_fresh or not parent else parent.placement)
        known = self._frontier.best(moves)
        scale = (
            known.score.total if known else plant.tables.cost_limit / 20
        ) / plant.tables.movable
        hot = _HOT if is_fresh else _WARM * (_HOT / _WARM) ** random.random()
        prices = np.geomspace(*_PRICES, _CYCLES) * scale * random.uniform(0.5, 1.5)
        steps = _FIRST_STEPS * plant.tables.movable * (1 + _GROWTH * rounds * len(counts) ** 0.5)
        state.best_cost[:] = np.inf
        for price, temperature in zip(
            prices, np.geomspace(hot, _COLD, _CYCLES) * scale, strict=True
        ):
            for _ in range(math.ceil(steps / _CYCLES / _STEPS_PER_CALL)):
                if not must_stop():
                    rebuild(plant, state, Terms(moves, price, temperature), _STEPS_PER_CALL, random)
        for count in np.flatnonzero(np.isfinite(state.best_cost)).tolist():
            if state.best_cost[count] * (1 - _HOPE) < self._frontier.cutoff(count):
                self._offer(count, must_stop)

    def _offer(self, count: int, must_stop: Callable[[], bool]) -> None:
        state, placement = self._state, self._plant.today.copy()
        for each in np.flatnonzero(state.best_floor[count] != NOWHERE).tolist():
            placement.put(each, state.best_floor[count, each], state.best_edges[count, each])
        if not must_stop() and 0 < placement.is_moved.sum() <= _MOST_POLISHED:
            placing = Placing(self._plant, placement, self._holes_of(placement))
            placing.follow(placement)
            for _, polished in placing.layouts(lambda: self._frontier.cutoff(count)):
                self._frontier.offer(polished)
        if state.best_cost[count] < self._frontier.cutoff(count):
            self._frontier.offer(placement)

    def _holes_of(self, placement: Placement) -> dict[int, tuple[int, np.ndarray]]:
        """For each moved department, the largest hole around it that the staying ones leave."""
        stay = placement._replace(
            floor_of=np.where(placement.is_moved, NOWHERE, placement.floor_of)
        )
        buffer, found = self._state.holes[0], {}
        for each in np.flatnonzero(placement.is_moved).tolist():
            floor = int(placement.floor_of[each])
            holes = buffer[: list_holes(self._plant, stay, floor, buffer)]
            beyond = ((placement.edges[each] - holes) * [-1, -1, 1, 1]).max(axis=1)
            areas = (holes[:, 2:] - holes[:, :2]).prod(axis=1)
            found[each] = (
                floor,
                holes[np.lexsort((-areas, np.maximum(beyond, ROUGH_CONTACT_TOLERANCE)))[0]].copy(),
            )
        return found


TAKES: Takes = {"free": FREE | ELEVATOR_LIMITS}
RELAYOUT_UNIT = CompilationUnit("relayout", "planning.relayout.search:call_kernels", ("free",))
# Of the time that is left:
_FIRST_LOOK, _FOR_A_PROOF, _FOR_THE_LAST_PROOF, _FROM_NOTHING = 0.05, 0.3, 0.9, 0.2
_TRIAL = 0.1  # of a proof's time, after which it goes on only if it is likely to end
_MOST_MOVE = 0.75  # with this share of the departments, a plan from nothing can compete
_FEW_SETS = 500


class Outcome(NamedTuple):
    """For one number of moves."""

    status: Status
    found: Found | None


class RelayoutSearch:
    """`run` fills in the frontier, for 0 to `most` moves."""

    def __init__(self, instance: Instance, most: int, seconds: float, seed: int) -> None:
        compile_likely_units([RELAYOUT_UNIT], instance)
        self.deadline, self._seed = Deadline(seconds), seed
        self._instance, self._plant = instance, plant_of(instance)
        self._old = self._plant.tables.movable - len(new_ones(self._plant))
        self._frontier = Frontier(instance, self._plant, min(most, self._old))
        self._heuristic = Heuristic(self._frontier, seed)
        self._proved = -1  # the most moves for which every set is solved
        self._unsettled: list[float] = []  # by the number of moves, as in ExactSearch

    def run(self) -> None:
        most = self._frontier.most
        if self._old == self._plant.tables.movable:
            self._frontier.offer(self._plant.today)
        with on_first_interrupt(self.deadline.interrupt):
            exact = ExactSearch(self._frontier, self.deadline.must_stop)
            while self._proved < most and self._prove(exact, self._proved + 1):
                self._proved += 1
                self._unsettled.append(exact.least_unsettled)
            if counts := [e for e in range(most + 1) if not self._is_proved(e)]:
                if most + len(new_ones(self._plant)) >= _MOST_MOVE * self._plant.tables.movable:
                    self._plan_from_nothing()
                while not self.deadline.must_stop():
                    self._heuristic.anneal(counts, self.deadline.must_stop)

    def outcome(self, moves: int) -> Outcome:
        moves = min(moves, self._frontier.most)
        found, is_proved = self._frontier.best(moves), self._is_proved(moves)
        if found:
            return Outcome("optimal" if is_proved else "feasible", found)
        return Outcome("infeasible" if is_proved else "no_solution", None)

    def _is_proved(self, moves: int) -> bool:
        if not moves and self._old == self._plant.tables.movable:
            return True
        if moves > self._proved or not self._has_every_layout:
            return False
        return self._unsettled[moves] >= self._frontier.cutoff(moves) * (1 - PROOF_TOLERANCE / 2)

    @cached_property
    def _has_every_layout(self) -> bool:
        """The exact search takes a room that stays as its rectangle, and a circle as a polygon."""
        instance, tables = self._instance, self._plant.tables
        ruled = {name for each in wall_pairs(instance) for name in (each.one, each.other)}
        family = FreeFamily(instance)
        floors = enumerate(as_layout(instance, places_today(instance)))
        rooms = (each for floor in floors for each in family.free_rooms(*floor).items())
        wraps = any(room.covers_obstacle for name, room in rooms if name in ruled)
        return not wraps and (is_rectilinear(tables) or not has_distance_rules(tables))

    def _prove(self, exact: ExactSearch, moves: int) -> bool:
        """Whether every set of this size was solved. A good layout first makes that quicker."""
        sets = math.comb(self._old, moves)
        if sets > _FEW_SETS or self._frontier.best(moves) is None:
            for _ in range(4):
                self._heuristic.anneal([moves], self.deadline.part(_FIRST_LOOK / 4).must_stop)
        share = _FOR_THE_LAST_PROOF if moves == self._frontier.most else _FOR_A_PROOF
        proof = self.deadline.part(share)
        exact.must_stop, seconds = proof.must_stop, proof.remaining()
        for done, _ in enumerate(exact.sets(moves), 1):
            taken = proof.elapsed()
            # The first sets are the slowest, since their departments have the most to save.
            if proof.must_stop() or (
                taken > _TRIAL * seconds and taken * sets / done > 4 * seconds
            ):
                return False
        return True

    def _plan_from_nothing(self) -> None:
        instance, placement = self._instance, self._plant.today.copy()
        plain = instance.model_copy(update={"layout": instance.layout.to_dict() | {"wrap": False}})
        if (
            seconds := _FROM_NOTHING * self.deadline.remaining()
        ) < 1e-3 or self.deadline.interrupted:
            return
        result = find_method("sa-joint")(plain, Budget(time_limit=seconds), self._seed, {})
        for number, name in enumerate(instance.cells if result.rectangles else ()):
            own = (result.rectangles or {})[name]
            edges = edges_of([(own.x, own.y, own.width, own.depth)], self._plant.tables.length_unit)
            placement.put(number, own.floor - 1, edges[0])
        if result.rectangles:
            self._frontier.offer(placement)


def call_kernels(run: Run) -> None:
    """Compile both searches, on an instance whose departments all count as new."""
    plant = plant_of(run.instance)
    Heuristic(Frontier(run.instance, plant, 0), run.seed).anneal([0], run.must_stop)
    list_holes(plant, plant.today, 0, new_holes(plant)[0])
