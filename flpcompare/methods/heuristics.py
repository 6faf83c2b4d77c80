"""The heuristics that need no MIP. Each is handed its first layout."""

from collections.abc import Callable
from typing import TypeVar

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import OrderStage
from flpcompare.annealing.two_stage import anneal
from flpcompare.baselines import ant_colony, genetic, swarm, tabu
from flpcompare.baselines.descent import descend
from flpcompare.baselines.options import (
    DescentOptions,
    ThesisOptions,
)
from flpcompare.baselines.thesis import run_thesis_procedure
from flpcompare.methods.first_layout import heuristic_start
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders

OwnOptions = TypeVar("OwnOptions")


def solve_two_stage(run: Run, options: AnnealingOptions) -> None:
    """The method `sa`."""
    if (start := heuristic_start(run)) is not None:
        anneal(run, options, start, joint=False)


def solve_joint(run: Run, options: AnnealingOptions) -> None:
    """The method `sa-joint`."""
    if (start := heuristic_start(run)) is not None:
        anneal(run, options, start, joint=True)


def solve_thesis(run: Run, options: ThesisOptions) -> None:
    """The method `sa-thesis`."""
    if (start := heuristic_start(run)) is not None:
        run_thesis_procedure(run, options, start)


def solve_descent(run: Run, options: DescentOptions) -> None:
    """The method `descent`. Its random layouts come from an anneal at infinite temperature."""
    if (start := heuristic_start(run)) is not None:
        run.stage = "descent"
        random_walk = OrderStage(run, AnnealingOptions(), run.first_orders(start))
        descend(run, options, random_walk.shuffled)


def _from_first_layout(
    stage: str, search: Callable[[Run, OwnOptions, Orders], None]
) -> Callable[[Run, OwnOptions], None]:
    def solve(run: Run, options: OwnOptions) -> None:
        if (start := heuristic_start(run)) is not None:
            run.stage = stage
            search(run, options, run.start_orders or run.first_orders(start))

    return solve


solve_tabu = _from_first_layout("tabu", tabu.search)
solve_genetic = _from_first_layout("ga", genetic.evolve)
solve_colony = _from_first_layout("aco", ant_colony.forage)
solve_swarm = _from_first_layout("pso", swarm.fly)
