"""A random walk over the sets of one floor, by their star bounds, compiled.

A set with a lower reduced bound is visited more often, as in annealing at one temperature.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.bnb.assignment.partition.star_tables import StarTables
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.primitives import random_index
from flpcompare.solving.tables import Floats, Ints

WORK_PER_MOVE = 60

_SET, _LOAD = range(2)
_MOST_CHANGED = 3  # departments in one move


class SetWalk(NamedTuple):
    """The set at which the walk is, and those that its last call passed."""

    counters: Ints  # by _SET and _LOAD
    entry: Ints  # by depth: in the department's table
    changed: Ints  # the depths of the last move
    sets: Ints  # at even steps of the call
    reduced_bound: Floats


def new_walk(stars: StarTables, start: int, samples: int) -> SetWalk:
    """A walk at this set, which must fit."""
    is_member = start >> stars.department & 1
    entry = np.diff(stars.table_start) // 2
    changes = stars.watcher_bit * np.repeat(is_member, np.diff(stars.watcher_start))
    np.add.at(entry, stars.watcher, changes)
    return SetWalk(
        counters=np.array([start, is_member @ stars.size], dtype=np.int64),
        entry=entry,
        changed=np.zeros(_MOST_CHANGED, dtype=np.int64),
        sets=np.zeros(samples, dtype=np.int64),
        reduced_bound=np.zeros(samples),
    )


@kernel
def advance(
    stars: StarTables,
    walk: SetWalk,
    price: Floats,
    temperature: float,
    moves_per_sample: int,
    random: Generator,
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
def _draw(stars: StarTables, walk: SetWalk, count: int, random: Generator) -> bool:
    """Choose who joins or leaves. Returns whether the set then fits."""
    members, load = walk.counters[_SET], walk.counters[_LOAD]
    for each in range(count):
        depth = walk.changed[each] = random_index(len(stars.size), random)
        if not (stars.may_join[depth] and stars.may_stay_out[depth]):
            return False
        load += stars.size[depth] * (1 - 2 * (members >> stars.department[depth] & 1))
        members ^= 1 << stars.department[depth]
    return bool(stars.least_load <= load < len(stars.floor_term))


@inner
def _change(stars: StarTables, walk: SetWalk, count: int) -> None:
    """Make the drawn move, or take it back."""
    for each in range(count):
        depth = walk.changed[each]
        was_member = walk.counters[_SET] >> stars.department[depth] & 1
        walk.counters[_LOAD] += stars.size[depth] * (1 - 2 * was_member)
        walk.counters[_SET] ^= 1 << stars.department[depth]
        for place in range(stars.watcher_start[depth], stars.watcher_start[depth + 1]):
            walk.entry[stars.watcher[place]] ^= stars.watcher_bit[place]


@inner
def _reduced_bound(stars: StarTables, walk: SetWalk, price: Floats) -> float:
    members, clashes = walk.counters[_SET], 0
    bound = stars.floor_term[walk.counters[_LOAD]]
    for depth in range(len(stars.size)):
        is_member = members >> stars.department[depth] & 1
        share = stars.share[stars.table_start[depth] + walk.entry[depth]] - price[depth]
        bound += share if is_member else 0.0
        clashes |= stars.conflicts[depth] & -is_member
    return math.inf if clashes & members else float(bound)
