"""The methods that join the MIP and annealing: `mip-warm`, and Meller and Bozer's STAGES."""

from functools import partial

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.two_stage import anneal_orders_only
from flpcompare.methods.first_layout import heuristic_start, offer_first_layout
from flpcompare.methods.heuristics import anneal_within, moves_for_a_good_layout
from flpcompare.methods.mip import begin_mip
from flpcompare.mip import solver
from flpcompare.mip.families import formulation_for
from flpcompare.mip.model import Wanted
from flpcompare.mip.options import MipOptions
from flpcompare.search.run import Run
from flpcompare.search.tables import vertical_cost

# HiGHS is slower than bnb, so a better start is worth more annealing here.
_ANNEALING_EFFORT = 8
_LEAST_MOVES = 100_000

_FLOORS_SHARE = 0.8  # of the budget of `stages`


def solve_warm(run: Run, options: MipOptions) -> None:
    formulation = formulation_for(run.instance, Wanted(mirror=options.mirror, is_rough=True))
    if (start := begin_mip(run, formulation, options.solver)) is None:
        return
    if offer_first_layout(run, start):
        moves = moves_for_a_good_layout(run.instance, run.budget.threads)
        anneal_within(run, start, _ANNEALING_EFFORT * moves + _LEAST_MOVES, joint=True)
    solver.solve_formulation(run, options, formulation)


def solve_stages(run: Run, options: AnnealingOptions) -> None:
    tables = run.tables
    solver.refuse_if_large(solver.floors_nonzeros(tables), "floor assignment")
    if (floor_of := heuristic_start(run)) is None:
        return
    run.stage = "floors"
    if tables.pairs.vertical.any():
        best = solver.least_vertical(run, _FLOORS_SHARE)
        run.details["floors_proved"] = best.proved
        if best.floor_of is not None:
            floor_of = min(best.floor_of, floor_of, key=partial(vertical_cost, tables))
    anneal_orders_only(run, options, floor_of)
