"""The methods `sa`, `sa-joint`, `sa-thesis` and `descent`. Each is handed its first layout."""

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import OrderStage
from flpcompare.annealing.two_stage import anneal
from flpcompare.baselines.descent import descend
from flpcompare.baselines.options import DescentOptions, ThesisOptions
from flpcompare.baselines.thesis import run_thesis_procedure
from flpcompare.methods.first_layout import heuristic_start
from flpcompare.solving.run import Run, UnsupportedError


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
    if run.instance.layout.family != "curve":
        raise UnsupportedError(
            "the thesis's procedure is for curves. In bays, use sa-joint or bnb."
        )
    if (start := heuristic_start(run)) is not None:
        run_thesis_procedure(run, options, start)


def solve_descent(run: Run, options: DescentOptions) -> None:
    """The method `descent`. Its random layouts come from an anneal at infinite temperature."""
    if (start := heuristic_start(run)) is not None:
        run.stage = "descent"
        random_walk = OrderStage(run, AnnealingOptions(), run.first_orders(start))
        descend(run, options, random_walk.shuffled)
