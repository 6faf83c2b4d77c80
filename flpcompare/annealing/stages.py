"""The method `stages`: Meller and Bozer's STAGES, floors by MIP and then orders by annealing."""

from flpcompare.annealing.cooling import Allowance
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import Excursion, OrderStage
from flpcompare.annealing.two_stage import first_layout
from flpcompare.mip import size
from flpcompare.mip.assignment import least_vertical
from flpcompare.solving.run import Run
from flpcompare.solving.tables import orders_by_number, vertical_cost

_FLOORS_SHARE = 0.8


def solve_stages(run: Run, options: AnnealingOptions) -> None:
    tables = run.tables
    size.refuse_if_large(size.floors_nonzeros(tables), "floor assignment")
    if (floor_of := first_layout(run)) is None:
        return
    run.stage = "floors"
    if tables.pairs.vertical.any():
        best = least_vertical(run, _FLOORS_SHARE)
        run.details["floors_proved"] = best.proved
        if best.floor_of is not None:
            floor_of = min(best.floor_of, floor_of, key=lambda each: vertical_cost(tables, each))
    stage = OrderStage(run, options, orders_by_number(tables, floor_of))
    run.stage = "orders"
    allowance = Allowance(run)
    schedule = stage.calibrate(stage.within_floors, allowance)
    stage.search([], [Excursion(stage.within_floors, schedule)], schedule, allowance)
