"""The methods `sa`, `sa-joint` and `stages`."""

from flpcompare.annealing.cooling import Allowance
from flpcompare.annealing.floor_stage import TIE, Assignment, assign_floors
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import Excursion, OrderStage
from flpcompare.mip.first_fit import feasible_floors
from flpcompare.problem.layout import Layout
from flpcompare.solving.result import Budget
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Ints, Orders, floors_separate, orders_by_number

_FLOORS_SHARE = 0.4
# Of `sa-joint`. With several elevators the floors do not separate, so two stages can give less.
_TWO_STAGE_SHARE, _TWO_STAGE_SHARE_IF_COUPLED = 0.5, 0.1
_RUNNERS_UP = 10  # dearer assignments from stage 1 that the joint stage starts from
_ASIDE_SHARE = 0.3
_SLOW_MOVES_PER_SECOND = 500_000


def first_layout(run: Run) -> Ints | None:
    """Offer any layout that fits. Returns its floors if there is a choice left to search."""
    floor_of = feasible_floors(run)
    if floor_of is None:
        return None
    run.offer(orders_by_number(run.tables, floor_of))
    return floor_of if run.tables.movable and run.cost > 0 else None


def solve_two_stage(run: Run, options: AnnealingOptions) -> None:
    _anneal(run, options, joint=False)


def solve_joint(run: Run, options: AnnealingOptions) -> None:
    _anneal(run, options, joint=True)


def moves_for_a_good_layout(run: Run) -> int:
    """Enough for an exact method's first layout, and little beside the proof."""
    return min(run.tables.movable**4 // 5 + 100, 5_000_000)


def anneal_aside(run: Run, moves: int, *, joint: bool) -> Layout | None:
    """Anneal within an exact method's run, which is offered each layout. Returns the last."""
    seconds = _ASIDE_SHARE * run.remaining()
    if run.must_stop():
        return None
    affordable = moves < seconds * _SLOW_MOVES_PER_SECOND
    budget = Budget(iterations=moves) if affordable else Budget(time_limit=seconds)
    with run.aside("annealing", budget) as aside:
        _anneal(aside, AnnealingOptions(), joint=joint)
    return aside.layout


def _anneal(run: Run, options: AnnealingOptions, *, joint: bool) -> None:
    """Floors by vertical cost, then orders by horizontal cost, then if `joint` both at once."""
    if (start := first_layout(run)) is None:
        return
    allowance = Allowance(run)
    joint = joint and len(run.tables.capacity) > 1
    share = _TWO_STAGE_SHARE if floors_separate(run.tables) else _TWO_STAGE_SHARE_IF_COUPLED
    two_stages = allowance.part(share if joint else 1.0)
    assignments = assign_floors(run, start, options, two_stages.part(_FLOORS_SHARE))
    least = assignments[0].vertical_cost * (1 + TIE)
    ties = _layouts(run, [each for each in assignments if each.vertical_cost <= least])

    run.stage = "orders"
    stage = OrderStage(run, options, ties[0])
    warm = stage.calibrate(stage.within_floors, two_stages)
    stage.search(ties, [Excursion(stage.among_ties, warm)], warm, two_stages)
    if joint:
        run.stage = "joint"
        hot = stage.calibrate(stage.anywhere, allowance)
        hot = hot._replace(cold=min(hot.cold, warm.cold) or hot.cold)
        excursions = [
            Excursion(stage.anywhere, warm),
            Excursion(stage.anywhere, hot),
            Excursion(stage.anywhere, hot, from_scratch=True),
        ]
        others = [each for each in assignments if least < each.vertical_cost < run.cost]
        stage.search(_layouts(run, others[:_RUNNERS_UP]), excursions, warm, allowance)


def _layouts(run: Run, assignments: list[Assignment]) -> list[Orders]:
    return [orders_by_number(run.tables, each.floor_of) for each in assignments]
