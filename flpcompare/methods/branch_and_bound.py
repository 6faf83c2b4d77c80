"""The methods `bnb` and `bnb-two-stage`: the search, with annealing as its primal heuristic."""

from functools import partial

from flpcompare.bnb.options import BnbOptions, TwoStageOptions
from flpcompare.bnb.solver import PrimalHeuristic, check_supported, prove_optimum, prove_two_stage
from flpcompare.methods.first_layout import feasible_floors, offer_first_layout
from flpcompare.methods.heuristics import anneal_again, anneal_within, moves_for_a_good_layout
from flpcompare.search.run import Run


def solve_whole(run: Run, options: BnbOptions) -> None:
    check_supported(run)
    if (start := feasible_floors(run)) is None:
        return
    heuristic = None
    if options.annealing:
        moves = moves_for_a_good_layout(run.instance, run.budget.threads)
        heuristic = PrimalHeuristic(partial(anneal_again, run, start), moves)
        offer_first_layout(run, start)
        anneal_within(run, start, heuristic.first_moves, joint=True)
    prove_optimum(run, start, heuristic, options.search)


def solve_two_stage(run: Run, options: TwoStageOptions) -> None:
    run.details.update(least_vertical=None, two_stage_proved=False)
    check_supported(run)
    if (start := feasible_floors(run)) is None:
        return
    if options.annealing:
        offer_first_layout(run, start)
        moves = moves_for_a_good_layout(run.instance, run.budget.threads)
        if annealed := anneal_within(run, start, moves, joint=False):
            # Two stages want the least vertical cost, even if the total is higher.
            run.offer_layout(annealed, replace=True)
    prove_two_stage(run, start)
