"""A bound for plants that are too large to prove: the star search of models/bnb-partition.md.

It fits prices to the star bounds alone, and then raises each floor's least reduced cost step by
step. It combines no sets, so it finds no layout.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator as Random

from flpcompare.bnb.assignment.columns import PartitionProblem, StarTables, as_set
from flpcompare.bnb.assignment.completion import Incumbent
from flpcompare.bnb.assignment.pricing import EXAMPLES, FloorPricer, Prices, shares_by_flow
from flpcompare.bnb.assignment.workers import AssignmentSearch, Workers
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.primitives import random_index
from flpcompare.search.tables import Floats, Ints

STAR_MEMO_BYTES = 20_000_000

# Shares of the cost of a layout, for all floors together:
_FIRST_SHORTFALL = 0.3
_LONGEST_STEP = 0.09
_SHORTEST_STEP = 0.006
_LISTING_GROWTH = 2.5  # each listing is meant to take this many times the work of the floor's last

_ROUNDS = 120
_ROUNDS_THAT_REFIT = (0, _ROUNDS // 6, _ROUNDS // 2)
_SAMPLES = 100  # of a walk, in each round
_STAR_SHARE = 0.8  # about how much of a layout's cost its stars have
# A lower temperature tightens the Lagrangian bound, but leaves more columns to enumerate.
_TEMPERATURE = 0.006  # a share of the cost of a layout
_START_TEMPERATURE_RATIO = 3

_SET, _LOAD = range(2)
_MOST_CHANGED = 3  # departments in one move
_WORK_PER_MOVE = 60


@dataclass
class _Floor:
    pricer: FloorPricer
    level: float  # that the next listing tries to prove
    step: float
    least: float = -math.inf
    work: float = 0.0  # of the last listing; infinite once the least is found

    def work_per_gain(self) -> float:
        return self.work / self.step


class StarSearch(AssignmentSearch):
    """The steps of this search end when every floor's least is found, which is seldom a proof."""

    name = "stars"

    def __init__(
        self, workers: Workers, incumbent: Incumbent, problem: PartitionProblem, start: Ints
    ) -> None:
        """`start` is an assignment that fits."""
        super().__init__(workers, incumbent)
        self._problem, self._start, floors = problem, start, range(len(problem.allowed))
        self._pricers = [FloorPricer(workers, problem, floor, STAR_MEMO_BYTES) for floor in floors]
        self._pricing = _StarPricing(problem, self._pricers, workers.run.random.spawn(1)[0])

    @property
    def work(self) -> int:
        return super().work + self._pricing.work

    def steps(self) -> Iterator[None]:
        """Each step lists the floor that promises the most for its work."""
        priced = yield from self._pricing.find_prices(self._start, self._incumbent.threshold)
        if math.inf in priced.known_least:  # a walk met no set that keeps the rules
            return
        prices, unit = priced.prices, priced.scale / len(self._pricers)
        floors = [
            _Floor(pricer, known - _FIRST_SHORTFALL * unit, _LONGEST_STEP * unit)
            for pricer, known in zip(self._pricers, priced.known_least, strict=True)
        ]
        rounding = sum(pricer.rounding(prices) for pricer in self._pricers)
        constant = self._problem.constant + float(prices.sum()) - rounding
        while (floor := min(floors, key=_Floor.work_per_gain)).work < math.inf:
            before = self.work
            found = yield from floor.pricer.cheapest(prices, floor.level, 0.0, 1)
            work, floor.least = self.work - before, found.complete_below
            bound = constant + sum(other.least for other in floors)
            self.bound = max(self.bound, min(bound, self._incumbent.threshold))
            growth = max(work / floor.work, 1.01) if floor.work else _LISTING_GROWTH
            step = floor.step * min(math.log(_LISTING_GROWTH) / math.log(growth), 1.5)
            floor.step = min(max(step, _SHORTEST_STEP * unit), _LONGEST_STEP * unit)
            floor.level += floor.step
            floor.work = math.inf if len(found.sets) else work
            yield


class _SetWalk(NamedTuple):
    """The set at which the walk is, and those that its last call passed."""

    counters: Ints  # by _SET and _LOAD
    entry: Ints  # by depth: in the department's table
    changed: Ints  # the depths of the last move
    sets: Ints  # at even steps of the call
    reduced_bound: Floats


class _StarPricing:
    """Looks for prices at which few sets are near their floor's least.

    A random walk on each floor visits its cheap sets, as in annealing at one temperature. A
    department's price rises if the walks together take it less than once, and else falls.
    """

    def __init__(
        self, problem: PartitionProblem, floors: list[FloorPricer], random: Random
    ) -> None:
        self._problem, self._floors, self._random = problem, floors, random
        self.work = 0

    def find_prices(self, floor_of: Ints, scale: float) -> Generator[None, None, Prices]:
        """Start from the sets of this assignment. Each floor's known least is a star bound."""
        tables = self._problem.tables
        bits, prices = np.arange(tables.movable), _STAR_SHARE * scale * shares_by_flow(tables)
        passed = [[as_set(floor_of[bits] == floor)] for floor in range(len(self._floors))]
        history, walks = list[Floats](), list[_SetWalk]()
        for number in range(_ROUNDS):
            if number in _ROUNDS_THAT_REFIT:
                walks = []
                for pricer, sets in zip(self._floors, passed, strict=True):
                    pricer.fit_bounds(np.array(sets[-EXAMPLES:], dtype=np.int64))
                    walks.append(new_walk(pricer.stars, sets[-1], _SAMPLES))
                    yield
            ratio = max(_START_TEMPERATURE_RATIO ** (1 - 3 * number / _ROUNDS), 1)
            self._walk(walks, prices, temperature := ratio * _TEMPERATURE * scale)
            taken = sum((walk.sets[:, None] >> bits & 1).mean(axis=0) for walk in walks)
            prices = prices + temperature * (1 - taken) / (1 + (2 * number >= _ROUNDS))
            history.append(prices)
            for sets, walk in zip(passed, walks, strict=True):
                sets += walk.sets[[_SAMPLES // 2, -1]].tolist()
            yield
        prices = np.mean(history[-_ROUNDS // 3 :], axis=0)
        self._walk(walks, prices, _TEMPERATURE * scale / 2)
        return Prices(prices, [float(walk.reduced_bound.min()) for walk in walks], scale)

    def _walk(self, walks: list[_SetWalk], prices: Floats, temperature: float) -> None:
        moves = len(prices) ** 2 // 16 + 1  # between two samples
        for pricer, walk in zip(self._floors, walks, strict=True):
            by_depth = prices[pricer.stars.department]
            take_steps(pricer.stars, walk, by_depth, temperature, moves, self._random)
            self.work += _WORK_PER_MOVE * moves * _SAMPLES


def new_walk(stars: StarTables, start: int, samples: int) -> _SetWalk:
    """A walk at this set, which must fit."""
    is_member = start >> stars.department & 1
    entry = np.diff(stars.table_start).astype(np.int64) // 2
    changes = stars.watcher_bit * np.repeat(is_member, np.diff(stars.watcher_start))
    np.add.at(entry, stars.watcher, changes)
    return _SetWalk(
        counters=np.array([start, is_member @ stars.size], dtype=np.int64),
        entry=entry,
        changed=np.zeros(_MOST_CHANGED, dtype=np.int64),
        sets=np.zeros(samples, dtype=np.int64),
        reduced_bound=np.zeros(samples),
    )


@kernel
def take_steps(
    stars: StarTables,
    walk: _SetWalk,
    price: Floats,
    temperature: float,
    moves_per_sample: int,
    random: Random,
) -> None:
    """`price` is by depth. While the set breaks a rule, the walk takes any move that fits."""
    value = _reduced_bound(stars, walk, price)
    for sample in range(len(walk.sets)):
        for _ in range(moves_per_sample):
            count = 1 + random_index(_MOST_CHANGED, random)
            if not _draw(stars, walk, count, random):
                continue
            _change(stars, walk, count)
            tried = _reduced_bound(stars, walk, price)
            if tried <= value or tried < value - temperature * math.log(1 - random.random()):
                value = tried
            else:
                _change(stars, walk, count)
        walk.sets[sample], walk.reduced_bound[sample] = walk.counters[_SET], value


@inner
def _draw(stars: StarTables, walk: _SetWalk, count: int, random: Random) -> bool:
    """Choose who joins or leaves. Returns whether the set then fits."""
    members, load = walk.counters[_SET], walk.counters[_LOAD]
    for index in range(count):
        depth = walk.changed[index] = random_index(len(stars.size), random)
        if not (stars.may_join[depth] and stars.may_stay_out[depth]):
            return False
        load += stars.size[depth] * (1 - 2 * (members >> stars.department[depth] & 1))
        members ^= 1 << stars.department[depth]
    return bool(stars.least_load <= load < len(stars.floor_term))


@inner
def _change(stars: StarTables, walk: _SetWalk, count: int) -> None:
    """Make the drawn move, or take it back."""
    for index in range(count):
        depth = walk.changed[index]
        was_member = walk.counters[_SET] >> stars.department[depth] & 1
        walk.counters[_LOAD] += stars.size[depth] * (1 - 2 * was_member)
        walk.counters[_SET] ^= 1 << stars.department[depth]
        for index in range(stars.watcher_start[depth], stars.watcher_start[depth + 1]):
            walk.entry[stars.watcher[index]] ^= stars.watcher_bit[index]


@inner
def _reduced_bound(stars: StarTables, walk: _SetWalk, price: Floats) -> float:
    members, clashes = walk.counters[_SET], 0
    bound = stars.floor_term[walk.counters[_LOAD]]
    for depth in range(len(stars.size)):
        is_member = members >> stars.department[depth] & 1
        share = stars.share[stars.table_start[depth] + walk.entry[depth]] - price[depth]
        bound += share if is_member else 0.0
        clashes |= stars.conflicts[depth] & -is_member
    return math.inf if clashes & members else float(bound)
