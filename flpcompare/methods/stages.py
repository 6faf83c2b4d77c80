"""The method `stages`: Meller and Bozer's STAGES, floors by MIP and then orders by annealing."""

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.two_stage import anneal_orders_only
from flpcompare.methods.first_layout import heuristic_start
from flpcompare.mip import size
from flpcompare.mip.assignment import least_vertical
from flpcompare.solving.run import Run
from flpcompare.solving.tables import vertical_cost

_FLOORS_SHARE = 0.8


def solve_stages(run: Run, options: AnnealingOptions) -> None:
    """The method `stages`."""
    tables = run.tables
    size.refuse_if_large(size.floors_nonzeros(tables), "floor assignment")
    if (floor_of := heuristic_start(run)) is None:
        return
    run.stage = "floors"
    if tables.pairs.vertical.any():
        best = least_vertical(run, _FLOORS_SHARE)
        run.details["floors_proved"] = best.proved
        if best.floor_of is not None:
            floor_of = min(best.floor_of, floor_of, key=lambda each: vertical_cost(tables, each))
    anneal_orders_only(run, options, floor_of)
