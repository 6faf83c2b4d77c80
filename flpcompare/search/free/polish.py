"""Moving the walls of a layout to their best places. Its rooms need not stay a slicing tree."""

import math
from collections.abc import Sequence

from flpcompare.problem.free.family import FreeLayout
from flpcompare.search.free.compaction import Compaction
from flpcompare.search.free.contacts import Facing
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.tables import FreeTables, free_tables
from flpcompare.search.run import Run

# The shares by which an area may be too small:
_ROUGH = 1e-4
_FINE = 1e-7
_LEAST_GAIN = 1e-5  # the share of the cost that a new relation must save
_REACHES = 1.5, 0.7, 0.25, 0.05, 0.005, 2e-4  # lengths, in the solvers' unit
_MOST_FAILURES = 12  # changes of relation in a row, or pairs that did not meet
_CHANGES_PER_ROOM = 3
_MOST_ROOMS = 400


def polish(run: Run, layout: FreeLayout, hope: float = math.inf) -> Boxes | None:
    """Cheaper boxes for a layout's rooms, or None. They must still be checked.

    Rooms may also pass each other, or meet to save a penalty, if that could cost under `hope`.
    """
    if not (first := _first_compaction(run, layout, _REACHES[0])):
        return None
    free, compaction = first
    is_gaining, tries = compaction.cost < hope, _CHANGES_PER_ROOM * run.tables.movable
    while is_gaining and tries > 0 and not run.must_stop():
        is_gaining = False
        for pair, relation, _ in compaction.promising_changes()[:_MOST_FAILURES]:
            before, tries = compaction.relate(pair, relation), tries - 1
            if is_gaining := compaction.solve(_ROUGH, compaction.cost * (1 - _LEAST_GAIN)):
                break
            compaction.relate(pair, before)
    if hope:
        _save_penalties(run, compaction, hope)
    return _settled(run, free, compaction, _REACHES[1:], [])


def _save_penalties(run: Run, compaction: Compaction, hope: float) -> None:
    wishes, failures = compaction.wishes(), 0
    most_saved = sum(penalty for _, penalty in wishes)
    for pair, penalty in wishes:
        if failures == _MOST_FAILURES or compaction.cost - most_saved >= hope or run.must_stop():
            return
        failures += not compaction.join(pair, penalty, _ROUGH)
        most_saved -= penalty


def tidy(run: Run, layout: FreeLayout, most_cost: float) -> Boxes | None:
    """The layout with its slivers of spare room closed, as far as this cost allows."""
    if not (first := _first_compaction(run, layout, _REACHES[1])):
        return None
    (free, compaction), closed, tried = first, list[Facing](), set[Facing]()
    while untried := [facing for facing in compaction.slivers() if facing not in tried]:
        tried.add(untried[0])
        row = compaction.close(untried[0])
        if compaction.solve(_ROUGH if compaction.wraps else _FINE, most_cost):
            closed.append(untried[0])
        else:
            compaction.reopen(row)
        if run.must_stop():
            break
    return _settled(run, free, compaction, _REACHES[2:], closed) if closed else None


def _first_compaction(
    run: Run, layout: FreeLayout, reach: float
) -> tuple[FreeTables, Compaction] | None:
    if not 0 < run.tables.movable <= _MOST_ROOMS or run.must_stop():
        return None
    free, boxes = free_tables(run.instance), boxes_of(run.instance, layout)
    if (boxes.edges[:, 2:] <= boxes.edges[:, :2]).any():
        return None
    compaction = Compaction(run, free, boxes, reach)
    return (free, compaction) if compaction.solve(_ROUGH) else None


def _settled(
    run: Run, free: FreeTables, last: Compaction, reaches: Sequence[float], closed: list[Facing]
) -> Boxes | None:
    """Rooms that wrap are only nearly linear, so they take steps that get ever shorter."""
    if not last.wraps:
        return last.boxes if last.solve(_FINE) else None
    for reach in reaches:
        last = Compaction(run, free, last.boxes, reach)
        for facing in closed:
            last.close(facing)
        if not last.solve(min(max(reach**2 / 100, _FINE), _ROUGH)):
            return None
    return last.boxes
