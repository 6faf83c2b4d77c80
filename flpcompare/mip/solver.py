"""The methods `mip`, `mip-compact` and `mip-pairwise`."""

import numpy as np
from pydantic import StrictBool

from flpcompare.mip import highs, jobs, size
from flpcompare.mip.assignment import WRONGLY_INFEASIBLE, least_vertical
from flpcompare.mip.first_fit import feasible_floors
from flpcompare.mip.formulations import PRICE_RANGE, Design, Formulation
from flpcompare.mip.session import run_job
from flpcompare.mip.split_pool import Splits, useful_splits
from flpcompare.problem.evaluator import AGREEMENT
from flpcompare.solving.pair_bounds import least_walks
from flpcompare.solving.placements import is_mirrored
from flpcompare.solving.result import Options
from flpcompare.solving.run import Run, SolverError, UnsupportedError
from flpcompare.solving.tables import Tables, orders_by_number, orders_of

# Shares of the time left:
_FLOORS_SHARE = 0.25
_FIRST_LAYOUT_SHARE = 0.2


class MipOptions(Options):
    """Strengthenings. models/common.md states each, and docs/performance.md measures it."""

    mirror: StrictBool = True
    floors_first: StrictBool = True
    splits: StrictBool = True
    vertical_cut: StrictBool = True
    neighbour_cuts: StrictBool = False


def solve_best(run: Run, options: MipOptions) -> None:
    solve_formulation(run, options, choose_formulation(run.tables))


def solve_compact(run: Run, options: MipOptions) -> None:
    solve_formulation(run, options, "compact")


def solve_pairwise(run: Run, options: MipOptions) -> None:
    solve_formulation(run, options, "pairwise")


def choose_formulation(tables: Tables) -> Formulation:
    """Neither formulation is always faster, and the compact one stays buildable for longer."""
    return "pairwise" if tables.euclidean else "compact"


def check_supported(tables: Tables, formulation: Formulation) -> None:
    if formulation == "compact" and tables.euclidean:
        raise UnsupportedError("the compact model is rectilinear only. Use mip or mip-pairwise.")
    size.refuse_if_large(size.layout_nonzeros(tables, formulation), formulation)


def solve_formulation(run: Run, options: MipOptions, formulation: Formulation) -> None:
    """Solve the whole problem, starting from the run's layout if it has one."""
    tables = run.tables
    run.details.update(formulation=formulation, threads=highs.THREADS)
    check_supported(tables, formulation)
    if feasible_floors(run) is None:
        return
    with run.building():
        walking = float(tables.pairs.horizontal @ least_walks(run).min(axis=(1, 2)))
    least = _floors_first(run, options, formulation, walking)
    splits = _splits(run, walking) if options.splits else []
    mirror = options.mirror and is_mirrored(tables)
    cut = least if options.vertical_cut and not splits else 0.0
    design = Design(formulation, mirror, options.neighbour_cuts, cut, splits)
    start = run.layout and orders_of(run.instance, run.layout)
    run.stage = "mip"
    unit, listener = _cost_unit(tables, walking + least), _Listener(run, whole=True)
    ending = run_job(run, jobs.solve_layout, tables, design, unit, start, on_message=listener.hear)
    if ending is None:
        return
    if ending.status == "infeasible":
        raise SolverError(WRONGLY_INFEASIBLE)
    if ending.status == "optimal":
        run.prove(ending.bound)
    else:
        run.raise_bound(ending.bound)


def _floors_first(run: Run, options: MipOptions, formulation: Formulation, walking: float) -> float:
    """Two smaller MIPs: the least vertical cost, and then a first layout on those floors.

    Returns a lower bound on the vertical cost. `walking` is one on the horizontal cost.
    """
    wants_layout = options.floors_first and run.layout is None
    if not run.tables.pairs.vertical.any() or not (wants_layout or options.vertical_cut):
        return 0.0
    run.stage = "floors"
    best = least_vertical(run, _FLOORS_SHARE)
    run.raise_bound(best.bound)
    if wants_layout and best.floor_of is not None:
        run.stage = "orders"
        pinned = run.tables._replace(pin=best.floor_of)
        run.offer(orders_by_number(pinned, best.floor_of))
        model = pinned, Design(formulation), _cost_unit(pinned, walking + best.bound), None
        hear = _Listener(run, whole=False).hear
        run_job(run, jobs.solve_layout, *model, share=_FIRST_LAYOUT_SHARE, on_message=hear)
    return best.bound


def _splits(run: Run, walking: float) -> list[Splits]:
    """The splits of all layouts that could cost no more than the run's, if they are few."""
    if run.layout is None or run.must_stop():
        return []
    with run.building():
        return useful_splits(run.tables, run.cost * (1 + AGREEMENT) - walking) or []


def _cost_unit(tables: Tables, lower_bound: float) -> float:
    """The cost that HiGHS sees as 1, so small that its tolerances cannot hide a better layout.

    It must come from below: a dear pair may end up at distance 0, and then only cheap ones count.
    """
    prices = np.concatenate([tables.pairs.horizontal, tables.pairs.vertical])
    if not prices.any():
        return 1.0
    least_cost = max(lower_bound, float(prices[prices > 0].min()))
    if prices.max() > PRICE_RANGE * least_cost:
        raise UnsupportedError(
            f"a price is over {PRICE_RANGE:g} times what a layout may cost, which HiGHS cannot "
            "resolve. Use bnb."
        )
    return least_cost / 1000


class _Listener:
    """Passes the child's messages on to the run, and checks its costs against the evaluator."""

    def __init__(self, run: Run, *, whole: bool) -> None:
        """A model that is not of the `whole` problem gives layouts, but no bound."""
        self._run, self._whole = run, whole
        self._began = run.elapsed()

    def hear(self, message: object) -> None:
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
                    raise SolverError(f"the model prices a layout of {cost!r} at {claimed!r}")
            case jobs.Bound(value) if self._whole:
                run.raise_bound(value)
