"""Solving the whole problem as a MIP, with its strengthenings."""

import numpy as np

from flpcompare.mip import jobs, size
from flpcompare.mip.assignment import WRONGLY_INFEASIBLE, least_vertical
from flpcompare.mip.formulations import WEIGHT_RANGE, Formulation, ModelVariant
from flpcompare.mip.options import MipOptions
from flpcompare.mip.session import run_job
from flpcompare.mip.split_pool import Splits, useful_splits
from flpcompare.problem.evaluator import AGREEMENT
from flpcompare.solving.curve.pair_bounds import pair_bounds
from flpcompare.solving.infeasibility import distances_cannot_be_kept
from flpcompare.solving.run import Run, SolverError, UnsupportedError
from flpcompare.solving.tables import (
    Tables,
    has_distance_rules,
    is_mirrored,
    orders_by_number,
    orders_of,
    pinned_to,
)

# Shares of the time left:
_FLOORS_SHARE = 0.25
_FIRST_LAYOUT_SHARE = 0.2


def choose_formulation(tables: Tables) -> Formulation:
    """Neither formulation is always faster, and the compact one stays buildable for longer."""
    return "pairwise" if tables.euclidean else "compact"


def check_supported(tables: Tables, formulation: Formulation) -> None:
    """Raise UnsupportedError if the formulation does not apply, or would be too large."""
    if formulation == "compact" and tables.euclidean:
        raise UnsupportedError("the compact model is rectilinear only. Use mip or mip-pairwise.")
    size.refuse_if_large(size.layout_nonzeros(tables, formulation), formulation)


def solve_formulation(run: Run, options: MipOptions, formulation: Formulation) -> None:
    """Solve an instance whose departments fit, starting from the run's layout if it has one."""
    tables = run.tables
    with run.building():
        least_horizontal = float(tables.pairs.horizontal @ pair_bounds(run).least.min(axis=(1, 2)))
    least = _floors_first(run, options, formulation, least_horizontal)
    splits = _splits(run, least_horizontal) if options.splits else []
    mirror = options.mirror and is_mirrored(tables)
    cut = least if options.vertical_cut and not splits else 0.0
    variant = ModelVariant(formulation, mirror, options.neighbour_cuts, cut, splits)
    start = run.layout and orders_of(run.instance, run.layout)
    run.stage = "mip"
    unit, listener = _cost_unit(tables, least_horizontal + least), _Listener(run, whole=True)
    outcome = run_job(
        run, jobs.solve_layout, tables, variant, unit, start, on_message=listener.receive
    )
    if outcome is None:
        return
    if outcome.status == "infeasible":
        if run.layout is None and has_distance_rules(tables):
            raise distances_cannot_be_kept(run)
        raise SolverError(WRONGLY_INFEASIBLE)
    if outcome.status == "optimal":
        run.prove(outcome.bound)
    else:
        run.raise_bound(outcome.bound)


def _floors_first(
    run: Run, options: MipOptions, formulation: Formulation, least_horizontal: float
) -> float:
    """Two smaller MIPs: the least vertical cost, and then a first layout on those floors.

    Returns a lower bound on the vertical cost. `least_horizontal` is one on the horizontal cost.
    """
    wants_layout = options.floors_first and run.layout is None
    if not run.tables.pairs.vertical.any() or not (wants_layout or options.vertical_cut):
        return 0.0
    run.stage = "floors"
    best = least_vertical(run, _FLOORS_SHARE)
    run.raise_bound(best.bound)
    if wants_layout and best.floor_of is not None:
        run.stage = "orders"
        pinned = pinned_to(run.tables, best.floor_of)
        run.offer_if_valid(orders_by_number(pinned, best.floor_of))
        model = (
            pinned,
            ModelVariant(formulation),
            _cost_unit(pinned, least_horizontal + best.bound),
            None,
        )
        receive = _Listener(run, whole=False).receive
        run_job(run, jobs.solve_layout, *model, share=_FIRST_LAYOUT_SHARE, on_message=receive)
    return best.bound


def _splits(run: Run, least_horizontal: float) -> list[Splits]:
    """The splits of all layouts that could cost no more than the run's, if they are few."""
    if run.layout is None or run.must_stop():
        return []
    with run.building():
        return useful_splits(run.tables, run.cost * (1 + AGREEMENT) - least_horizontal) or []


def _cost_unit(tables: Tables, lower_bound: float) -> float:
    """The cost that HiGHS sees as 1, so small that its tolerances cannot hide a better layout.

    It must be a lower bound: a heavy pair may end at distance 0, and then only light ones count.
    """
    weights = np.concatenate([tables.pairs.horizontal, tables.pairs.vertical])
    if not weights.any():
        return 1.0
    least_cost = max(lower_bound, float(weights[weights > 0].min()))
    if weights.max() > WEIGHT_RANGE * least_cost:
        raise UnsupportedError(
            f"one flow can cost over {WEIGHT_RANGE:g} times as much as a whole layout, which is "
            "beyond the precision of HiGHS. Use bnb."
        )
    return least_cost / 1000


class _Listener:
    """Passes the child's messages on to the run, and checks its costs against the evaluator."""

    def __init__(self, run: Run, *, whole: bool) -> None:
        """A model that is not of the `whole` problem gives layouts, but no bound."""
        self._run, self._whole = run, whole
        self._began = run.elapsed()

    def receive(self, message: object) -> None:
        run = self._run
        match message:
            case jobs.Built():
                run.build_seconds += run.elapsed() - self._began
                run.work.update(message.size if self._whole else {})
            case jobs.Started(cost):
                run.check_claim(cost, run.cost)
                run.details["start_taken"] = False
            case jobs.FoundLayout(orders, claimed):
                if "start_taken" in run.details and not run.exceeds(claimed, run.cost):
                    run.details["start_taken"] = True
                # Before the optimum a distance variable may have slack, so a claim may be high.
                if run.exceeds(cost := run.offer(orders), claimed):
                    raise SolverError(f"the model costs a layout of {cost!r} at {claimed!r}")
            case jobs.Bound(value) if self._whole:
                run.raise_bound(value)
