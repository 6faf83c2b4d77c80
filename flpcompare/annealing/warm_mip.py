"""The method `mip-warm`: annealing, then the MIP from its layout, on one clock."""

from flpcompare.annealing.two_stage import anneal_aside, first_layout, moves_for_a_good_layout
from flpcompare.mip.solver import MipOptions, check_supported, choose_formulation, solve_formulation
from flpcompare.solving.run import Run

# HiGHS is slow enough that a better start is worth more annealing than bnb gives it.
_EFFORT, _LEAST_MOVES = 8, 100_000


def solve_warm(run: Run, options: MipOptions) -> None:
    formulation = choose_formulation(run.tables)
    check_supported(run.tables, formulation)
    if first_layout(run) is not None:
        anneal_aside(run, _EFFORT * moves_for_a_good_layout(run) + _LEAST_MOVES, joint=True)
    solve_formulation(run, options, formulation)
