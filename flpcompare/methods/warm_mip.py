"""The method `mip-warm`: annealing, and then the MIP from its layout, on one clock."""

from flpcompare.methods.first_layout import offer_first_layout
from flpcompare.methods.mip import begin_mip
from flpcompare.methods.primal_annealing import anneal_within, moves_for_a_good_layout
from flpcompare.mip.families import formulation_for
from flpcompare.mip.model import Wanted
from flpcompare.mip.options import MipOptions
from flpcompare.mip.solver import solve_formulation
from flpcompare.solving.run import Run

# HiGHS is slower than bnb, so a better start is worth more annealing here.
_EFFORT, _LEAST_MOVES = 8, 100_000


def solve_warm(run: Run, options: MipOptions) -> None:
    """The method `mip-warm`."""
    formulation = formulation_for(run.instance, Wanted(mirror=options.mirror, is_rough=True))
    if (start := begin_mip(run, formulation)) is None:
        return
    if offer_first_layout(run, start):
        anneal_within(
            run,
            start,
            _EFFORT * moves_for_a_good_layout(run.instance, run.budget.threads) + _LEAST_MOVES,
            joint=True,
        )
    solve_formulation(run, options, formulation)
