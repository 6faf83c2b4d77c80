"""The heuristics that need no MIP. Each is handed its first layout."""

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
from flpcompare.methods.first_layout import heuristic_start
from flpcompare.search.run import Run, best_of_threads
from flpcompare.search.tables import Orders

_Options = TypeVar("_Options")


def solve_two_stage(run: Run, options: AnnealingOptions) -> None:
    if (start := heuristic_start(run)) is not None:
        anneal(run, options, start, joint=False)


def solve_joint(run: Run, options: AnnealingOptions) -> None:
    if (start := heuristic_start(run)) is not None:
        anneal(run, options, start, joint=True)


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
