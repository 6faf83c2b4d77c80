"""Solving the whole problem as a MIP, with its strengthenings."""

import numpy as np

from flpcompare.mip import jobs, size
from flpcompare.mip.assignment import WRONGLY_INFEASIBLE, least_vertical
from flpcompare.mip.bays.data import bay_data
from flpcompare.mip.bays.refining import refined
from flpcompare.mip.formulations import WEIGHT_RANGE, Formulation, ModelVariant
from flpcompare.mip.options import MipOptions
from flpcompare.mip.session import run_job
from flpcompare.mip.split_pool import Splits, useful_splits
from flpcompare.problem.evaluator import AGREEMENT
from flpcompare.problem.instance import Instance
from flpcompare.solving.bays.clearances import clearances_of
from flpcompare.solving.curve.pair_bounds import pair_bounds
from flpcompare.solving.infeasibility import no_valid_order
from flpcompare.solving.orders import orders_of
from flpcompare.solving.run import Run, SolverError, UnsupportedError
from flpcompare.solving.tables import (
    Orders,
    Tables,
    is_mirrored,
    orders_may_fail,
    pinned_to,
)

# Shares of the budget left:
_FLOORS_SHARE = 0.25
_FIRST_LAYOUT_SHARE = 0.2


def choose_formulation(instance: Instance) -> Formulation:
    """On curves, neither is always faster, and the compact one stays buildable for longer."""
    if instance.layout.family == "bays":
        return "bays"
    return "pairwise" if instance.costs.metric == "euclidean" else "compact"


def check_supported(instance: Instance, tables: Tables, formulation: Formulation) -> None:
    """Raise UnsupportedError if the formulation does not apply, or would be too large."""
    if instance.layout.family == "bays" and formulation != "bays":
        raise UnsupportedError(f"the {formulation} model is for curves. In bays, use mip or bnb.")
    if formulation == "bays" and any(space.obstacles for space in instance.free_spaces):
        raise UnsupportedError(
            "in bays, the MIP takes only floors with no blocked areas and no fixed departments. "
            "Use bnb, which takes any."
        )
    if formulation == "compact" and tables.euclidean:
        raise UnsupportedError("the compact model is rectilinear only. Use mip or mip-pairwise.")
    size.refuse_if_large(size.layout_nonzeros(tables, formulation), formulation)


def plain_variant(instance: Instance, formulation: Formulation, *, mirror: bool) -> ModelVariant:
    """A formulation with no strengthening, except that `mirror` may leave out images of bays."""
    bays = bay_data(instance, mirror=mirror) if formulation == "bays" else None
    return ModelVariant(formulation, bays=bays)


def solve_formulation(run: Run, options: MipOptions, formulation: Formulation) -> None:
    """Solve an instance whose departments fit, starting from the run's layout if it has one."""
    tables, plain = run.tables, plain_variant(run.instance, formulation, mirror=options.mirror)
    with run.building():
        bounds = clearances_of(run.instance, tables) if plain.bays else pair_bounds(run)
        least_horizontal = float(tables.pairs.horizontal @ bounds.least.min(axis=(1, 2)))
    least = _floors_first(run, options, plain, least_horizontal)
    splits = _splits(run, least_horizontal) if options.splits else []
    run.details["splits"] = sum(len(each.cost) for each in splits)
    variant: ModelVariant | None = plain._replace(
        mirror=options.mirror and is_mirrored(tables),
        neighbour_cuts=options.neighbour_cuts,
        least_vertical=least if options.vertical_cut and not splits else 0.0,
        splits=splits,
    )
    run.stage = "mip"
    while variant:
        variant = _solve_once(run, variant, _cost_unit(tables, least_horizontal + least))


def _solve_once(run: Run, variant: ModelVariant, unit: float) -> ModelVariant | None:
    """Returns the next model to solve, if this one was only a relaxation at its own optimum."""
    start, listener = (
        run.layout and orders_of(run.instance, run.layout),
        _Listener(run, variant, whole=True),
    )
    outcome = run_job(
        run, jobs.solve_layout, run.tables, variant, unit, start, on_message=listener.receive
    )
    if outcome is None:
        return None
    if outcome.status == "infeasible":
        if run.layout is None and orders_may_fail(run.tables):
            raise no_valid_order(run)
        raise SolverError(WRONGLY_INFEASIBLE)
    if outcome.status == "optimal" and not (variant.bays and run.exceeds(run.cost, outcome.bound)):
        run.prove(outcome.bound)
        return None
    run.raise_bound(outcome.bound)
    if outcome.status != "optimal" or not variant.bays:
        return None
    if bays := refined(run, variant.bays, listener.last_orders):
        return variant._replace(bays=bays)
    run.message = "the tolerances of HiGHS are too coarse to prove this instance. Use bnb."
    return None


def _floors_first(
    run: Run, options: MipOptions, plain: ModelVariant, least_horizontal: float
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
        run.offer_if_valid(run.first_orders(best.floor_of))
        model = (
            pinned,
            plain,
            _cost_unit(pinned, least_horizontal + best.bound),
            None,
        )
        receive = _Listener(run, plain, whole=False).receive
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

    def __init__(self, run: Run, variant: ModelVariant, *, whole: bool) -> None:
        """A model that is not of the `whole` problem gives layouts, but no bound."""
        self._run, self._whole = run, whole
        self._began = run.elapsed()
        # The bay model may count a length too short, or keep a limit only within its tolerances.
        self._is_exact = variant.bays is None
        self.last_orders: Orders = ()

    def receive(self, message: object) -> None:
        run = self._run
        match message:
            case jobs.Built():
                run.build_seconds += run.elapsed() - self._began
                for name, count in message.size.items() if self._whole else ():
                    run.work[name] = count
            case jobs.Started(cost):
                run.check_claim(cost if self._is_exact else max(cost, run.cost), run.cost)
                run.details["start_taken"] = False
            case jobs.FoundLayout(orders, claimed):
                if "start_taken" in run.details and not run.exceeds(claimed, run.cost):
                    run.details["start_taken"] = True
                # Before the optimum a distance variable may have slack, so a claim may be high.
                self.last_orders = orders
                cost = run.offer(orders) if self._is_exact else run.offer_if_valid(orders)
                if self._is_exact and run.exceeds(cost, claimed):
                    raise SolverError(f"the model costs a layout of {cost!r} at {claimed!r}")
            case jobs.Bound(value) if self._whole:
                run.raise_bound(value)
