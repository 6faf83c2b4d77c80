"""Annealing within an exact method's run, to give that method good layouts."""

import math

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.two_stage import anneal
from flpcompare.methods.first_layout import offer_first_layout
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.instance import Instance
from flpcompare.runtime.options import Budget
from flpcompare.runtime.threads import usable_cores
from flpcompare.search.families import encoding_of
from flpcompare.search.run import Run
from flpcompare.search.tables import Ints

_LARGEST_SHARE = 0.3  # of the time that is left
_SLOW_MOVES_PER_SECOND = 500_000


def moves_for_a_good_layout(instance: Instance, threads: int = 1) -> int:
    """Enough moves for an exact method's first layout. They take far less time than the proof."""
    effort = encoding_of(instance).annealing_effort
    return threads * min(effort * (len(instance.cells) ** 4 // 5 + 100), 5_000_000)


def anneal_within(run: Run, start: Ints, moves: int, *, joint: bool) -> FamilyLayout | None:
    """Anneal from these floors, and offer the run each layout. Returns the annealer's answer."""
    seconds, affordable = _LARGEST_SHARE * run.remaining(), _affordable_moves(run)
    if run.must_stop():
        return None
    if moves < affordable or run.budget.iterations:
        budget = Budget(iterations=math.ceil(min(moves, affordable)))
    else:
        budget = Budget(time_limit=seconds)
    with run.subrun(
        "annealing", budget.model_copy(update={"threads": run.budget.threads})
    ) as subrun:
        if offer_first_layout(subrun, start):
            anneal(subrun, AnnealingOptions(), start, joint=joint)
    return subrun.layout


def anneal_again(run: Run, start: Ints, moves: int) -> None:
    """A later call during a proof. Near the time limit it makes fewer moves, to leave the time."""
    anneal_within(run, start, max(int(min(moves, _affordable_moves(run) / 2)), 1), joint=True)


def _affordable_moves(run: Run) -> float:
    """A run with iterations must be repeatable, so there this does not depend on the clock."""
    if run.budget.iterations:
        return _LARGEST_SHARE * (run.budget.time_limit or math.inf) * _SLOW_MOVES_PER_SECOND
    cores = min(run.budget.threads, usable_cores()) if run.budget.threads > 1 else 1
    return _LARGEST_SHARE * run.remaining() * _SLOW_MOVES_PER_SECOND * cores
