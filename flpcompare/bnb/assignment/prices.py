"""Prices for set partitioning, at which few sets are near their floor's least reduced cost.

A random walk on each floor visits the sets whose star bounds are low, as in annealing at one
temperature. A department's price rises if the walks together take it less than once, and else
falls. Any prices give a valid bound.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator as Random

from flpcompare.bnb.assignment.columns import FloorPricer, PartitionProblem, StarTables, as_set
from flpcompare.bnb.assignment.workers import Worker
from flpcompare.bnb.primitives import charge
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.primitives import non_negative, random_index
from flpcompare.search.tables import Floats, Ints, link_owners

_ROUNDS = 120
_ROUNDS_THAT_REFIT = (0, _ROUNDS // 6, _ROUNDS // 2)
_EXAMPLES = 30  # sets, to which the listing's bounds are fitted
_SAMPLES = 100  # of a walk, in each round
_STAR_SHARE = 0.8  # about how much of a layout's cost its stars have
# A lower temperature tightens the Lagrangian bound, but leaves more columns to enumerate.
_TEMPERATURE = 0.25  # a share of the cost of a layout, for each department
_START_TEMPERATURE_RATIO = 3

_SET, _LOAD = range(2)
_MOST_CHANGED = 3  # departments in one move
_WORK_PER_MOVE = 60


class _SetWalk(NamedTuple):
    """The set at which the walk is, and those that its last call passed."""

    counters: Ints  # by _SET and _LOAD
    entry: Ints  # by depth: in the department's table
    changed: Ints  # the depths of the last move
    sets: Ints  # at even steps of the call
    reduced_bound: Floats


def find_prices(
    worker: Worker,
    problem: PartitionProblem,
    pricers: list[FloorPricer],
    floor_of: Ints,
    scale: float,
) -> Generator[None, None, tuple[Floats, list[float]]]:
    """The prices by department, and by floor the least reduced star bound that its walk met.

    The walks start from the sets of this assignment. `scale` is about the cost of a layout.
    """
    tables, random = problem.tables, worker.run.random.spawn(1)[0]
    bits, moves = np.arange(tables.movable), tables.movable**2 // 16 + 1
    weight = np.bincount(link_owners(tables), tables.links.horizontal, len(tables.size))[bits]
    prices = _STAR_SHARE * scale * (weight / (weight.sum() or 1))
    coldest = _TEMPERATURE * scale / max(tables.movable, 1)
    passed = [[as_set(floor_of[bits] == floor)] for floor in range(len(pricers))]
    history, walks = list[Floats](), list[_SetWalk]()

    def walk_on(prices: Floats, temperature: float) -> None:
        for pricer, walk in zip(pricers, walks, strict=True):
            take_steps(pricer.stars, walk, prices, temperature, moves, random)
            charge(worker.progress, _WORK_PER_MOVE * moves * _SAMPLES)

    for number in range(_ROUNDS):
        if number in _ROUNDS_THAT_REFIT:
            walks.clear()
            for pricer, sets in zip(pricers, passed, strict=True):
                pricer.fit_bounds(np.array(sets[-_EXAMPLES:], dtype=np.int64))
                walks.append(new_walk(pricer.stars, sets[-1], _SAMPLES))
                yield
        ratio = max(_START_TEMPERATURE_RATIO ** (1 - 3 * number / _ROUNDS), 1)
        walk_on(prices, temperature := ratio * coldest)
        taken = sum((walk.sets[:, None] >> bits & 1).mean(axis=0) for walk in walks)
        prices = prices + temperature * (1 - taken) / (1 + (2 * number >= _ROUNDS))
        history.append(prices)
        for sets, walk in zip(passed, walks, strict=True):
            sets += walk.sets[[_SAMPLES // 2, -1]].tolist()
        yield
    prices = np.mean(history[-_ROUNDS // 3 :], axis=0)
    walk_on(prices, coldest / 2)
    return prices, [float(walk.reduced_bound.min()) for walk in walks]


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
    stars: StarTables, walk: _SetWalk, price: Floats, temperature: float, moves: int, random: Random
) -> None:
    """Try `moves` for each sample. While the set breaks a rule, take any move that fits."""
    value = _reduced_bound(stars, walk, price)
    for sample in range(len(walk.sets)):
        for _ in range(moves):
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
        department = non_negative(stars.department[depth])
        is_member = members >> department & 1
        share = stars.share[stars.table_start[depth] + walk.entry[depth]] - price[department]
        bound += share if is_member else 0.0
        clashes |= stars.conflicts[depth] & -is_member
    return math.inf if clashes & members else float(bound)
