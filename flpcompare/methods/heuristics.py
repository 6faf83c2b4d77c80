"""The heuristics that need no MIP: as methods, and as the primal heuristic of an exact one."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import OrderStage
from flpcompare.annealing.two_stage import anneal
from flpcompare.baselines import ant_colony, genetic, swarm, tabu
from flpcompare.baselines.descent import descend
from flpcompare.baselines.options import DescentOptions, ThesisOptions
from flpcompare.baselines.thesis import run_thesis_procedure
from flpcompare.methods.first_layout import heuristic_start, offer_first_layout
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.instance import Instance
from flpcompare.runtime.options import Budget
from flpcompare.runtime.threads import usable_cores
from flpcompare.search.families import encoding_of
from flpcompare.search.run import Run, best_of_threads
from flpcompare.search.tables import Ints, Orders

_Options = TypeVar("_Options")


def solve_two_stage(run: Run, options: AnnealingOptions, *, joint: bool = False) -> None:
    if (start := heuristic_start(run)) is not None:
        anneal(run, options, start, joint=joint)


solve_joint = partial(solve_two_stage, joint=True)


def solve_thesis(run: Run, options: ThesisOptions) -> None:
    if (start := heuristic_start(run)) is not None:
        best_of_threads(run, lambda thread_run: run_thesis_procedure(thread_run, options, start))


def solve_descent(run: Run, options: DescentOptions) -> None:
    """Its random layouts come from an anneal at infinite temperature."""

    def search(thread_run: Run, first: Orders) -> None:
        descend(thread_run, options, OrderStage(thread_run, AnnealingOptions(), first).shuffled)

    if (start := heuristic_start(run)) is not None:
        run.stage = "descent"
        best_of_threads(run, partial(search, first=run.first_orders(start)))


def _from_first_layout(
    stage: str, search: Callable[[Run, _Options, Orders], None]
) -> Callable[[Run, _Options], None]:
    def solve(run: Run, options: _Options) -> None:
        if (start := heuristic_start(run)) is not None:
            run.stage, first = stage, run.start_orders or run.first_orders(start)
            best_of_threads(run, lambda thread_run: search(thread_run, options, first))

    return solve


solve_tabu = _from_first_layout("tabu", tabu.search)
solve_genetic = _from_first_layout("ga", genetic.evolve)
solve_colony = _from_first_layout("aco", ant_colony.forage)
solve_swarm = _from_first_layout("pso", swarm.fly)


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
