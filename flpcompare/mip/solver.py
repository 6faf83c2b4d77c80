"""The parent's side of a MIP: its strengthenings, and a solver in a child with a deadline."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flpcompare.mip import jobs
from flpcompare.mip.common import WEIGHT_RANGE, ModelVariant
from flpcompare.mip.highs import Outcome
from flpcompare.mip.model import Formulation
from flpcompare.mip.options import DEFAULT_SOLVER, MipOptions
from flpcompare.mip.split_pool import Splits, useful_splits
from flpcompare.problem.tolerances import AGREEMENT
from flpcompare.runtime.clock import off_the_clock
from flpcompare.runtime.processes import Send, WorkerError, WorkerStoppedError, borrowed_worker
from flpcompare.search.infeasibility import no_valid_order
from flpcompare.search.run import InfeasibleError, Run, SolverError, UnsupportedError
from flpcompare.search.symmetry import is_mirrored
from flpcompare.search.tables import Ints, Tables, orders_may_fail, pinned_to

# HiGHS overruns its own limit, and may never stop. It gets this long to report its last bound.
_GRACE_SECONDS = 0.5

# Pyomo and HiGHS together take about a gigabyte at this size.
_MOST_NONZEROS = 2_500_000
_FLOORS_SHARE = 0.25  # of the budget that is left
_FIRST_LAYOUT_SHARE = 0.2
_MOST_ROUNDING = 0.01  # the share of a cost that a layout can gain from the evaluator's tolerance
_WRONGLY_INFEASIBLE = "the solver calls the model infeasible, though the departments fit"


@dataclass
class Report:
    """All that a job has said. One that had no budget, or that was ended, counts as stopped."""

    status: str = "stopped"
    bound: float = 0.0
    solution: Any = None  # the last


def solve_formulation(run: Run, options: MipOptions, formulation: Formulation) -> None:
    """Solve an instance whose departments fit, starting from the run's layout if it has one."""
    tables, plain = run.tables, ModelVariant(formulation)
    with run.building():
        least_horizontal = least_horizontal_cost(run, formulation)
    least = _floors_first(run, options, plain, least_horizontal)
    splits = _splits(run, least_horizontal, formulation.tolerance) if options.splits else []
    run.details["splits"] = sum(len(boundary.cost) for boundary in splits)
    variant: ModelVariant | None = plain._replace(
        mirror=options.mirror and is_mirrored(tables),
        neighbour_cuts=options.neighbour_cuts,
        least_vertical=least if options.vertical_cut and not splits else 0.0,
        splits=splits,
    )
    run.stage = "mip"
    while variant:
        variant = _solve_once(run, variant, cost_unit(run, least_horizontal + least))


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
        run.offer_first_layout(best.floor_of)
        model = pinned, plain, cost_unit(run, least_horizontal + best.bound), None
        receive = partial(_take_layout, run, plain.formulation)
        run_job(run, jobs.solve_layout, *model, share=_FIRST_LAYOUT_SHARE, on_message=receive)
    return best.bound


def _splits(run: Run, least_horizontal: float, tolerance: float) -> list[Splits]:
    """The splits of all layouts that could cost no more than the run's, if they are few."""
    if run.layout is None or run.must_stop():
        return []
    with run.building():
        most_vertical = run.cost * (1 + AGREEMENT + tolerance) - least_horizontal
        return useful_splits(run.tables, most_vertical)


def _solve_once(run: Run, variant: ModelVariant, unit: float) -> ModelVariant | None:
    """Returns the next model to solve, if this one was only a relaxation at its own optimum."""
    formulation = variant.formulation

    def receive(message: object) -> None:
        match message:
            case jobs.Built(size):
                for name, count in size.items():
                    run.work[name] = count
            case jobs.Started(cost):
                if not formulation.tolerance:
                    run.check_claim(cost if formulation.is_exact else max(cost, run.cost), run.cost)
                run.details["start_taken"] = False
            case jobs.Bound(value):
                run.raise_bound(_below_start(run, formulation, value))
        _take_layout(run, formulation, message)

    start = run.layout and formulation.encode(run.instance, run.layout)
    report = run_job(run, jobs.solve_layout, run.tables, variant, unit, start, on_message=receive)
    if report.status == "infeasible":
        if run.layout and formulation.tolerance:
            run.message = "the layout keeps its limits only within rounding, so there is no proof."
            return None
        if run.layout is None and orders_may_fail(run.tables):
            raise no_valid_order(run)
        raise SolverError(_WRONGLY_INFEASIBLE)
    if conclude(run, formulation, report) or report.status != "optimal":
        return None
    if refined := formulation.refined(run, report.solution):
        return variant._replace(formulation=refined)
    run.message = "the solver's tolerances are too coarse to prove this instance."
    return None


def _take_layout(run: Run, formulation: Formulation, message: object) -> None:
    """Offer any layout in the message to the run, and check its cost against the evaluator."""
    if not isinstance(message, jobs.Found):
        return
    solution, claimed = message
    if "start_taken" in run.details and not run.exceeds(claimed, run.cost):
        run.details["start_taken"] = True
    # Before the optimum a distance variable may have slack, so a claim may be high.
    cost = run.offer(solution) if formulation.is_exact else run.offer_if_valid(solution)
    if cost == math.inf and (mended := formulation.mended(run, solution)):
        run.offer_if_valid(mended)
    if formulation.is_exact and run.exceeds(cost, claimed):
        raise SolverError(f"the model costs a layout of {cost!r} at {claimed!r}")


def conclude(run: Run, formulation: Formulation, report: Report) -> bool:
    """Record the bound with which the solver ended, and say whether it proves the run's layout."""
    bound = _below_start(run, formulation, report.bound)
    is_reached = not run.exceeds(run.cost * (1 - formulation.tolerance), bound)
    if report.status == "optimal" and run.layout and (formulation.is_exact or is_reached):
        run.prove(bound, formulation.tolerance)
    else:
        run.raise_bound(bound)
    return run.proved


def _below_start(run: Run, formulation: Formulation, bound: float) -> float:
    """A user's layout may use all the rounding that the evaluator allows, and so beat a bound."""
    is_rounded = formulation.tolerance and run.start is not None and run.layout is run.start
    return min(bound, run.cost) if is_rounded and bound < run.cost * (1 + _MOST_ROUNDING) else bound


def least_horizontal_cost(run: Run, formulation: Formulation) -> float:
    """A lower bound. A pair with no possible place adds nothing, since the model will show that."""
    distances = formulation.least_distances(run).min(axis=(1, 2))
    return float(run.tables.pairs.horizontal @ np.where(np.isfinite(distances), distances, 0.0))


def cost_unit(run: Run, lower_bound: float) -> float:
    """The cost that the solver sees as 1, so small that its tolerances cannot hide a better layout.

    It must be a lower bound: a heavy pair may end at distance 0, and then only light ones count.
    """
    pairs, penalties = run.tables.pairs, [rule.penalty or 0.0 for rule in run.instance.next_to]
    weights = np.concatenate([pairs.horizontal, pairs.vertical, penalties])
    if not weights.any():
        return 1.0
    least_cost = max(lower_bound, float(weights[weights > 0].min()))
    if weights.max() > WEIGHT_RANGE * least_cost:
        is_penalty = weights.max() in penalties
        advice = "Lower its penalty, or remove that to make it a rule" if is_penalty else "Use bnb"
        raise UnsupportedError(
            f"one pair can cost over {WEIGHT_RANGE:g} times as much as a whole layout, which is "
            f"beyond the precision of a MIP solver. {advice}."
        )
    return least_cost / 1000


def check_size(tables: Tables, formulation: Formulation) -> None:
    nonzeros = floors_nonzeros(tables) + formulation.nonzeros(tables)
    refuse_if_large(nonzeros, formulation.name)


def floors_nonzeros(tables: Tables) -> float:
    """An estimate for the model that only assigns floors."""
    choices = tables.allowed.sum(axis=1)
    pairs = tables.pairs
    return float(3 * (choices[pairs.first] * choices[pairs.second]).sum() + 2 * choices.sum())


def refuse_if_large(nonzeros: float, model: str) -> None:
    """Raise UnsupportedError for a model that would take too much memory."""
    if nonzeros > _MOST_NONZEROS:
        raise UnsupportedError(
            f"the {model} model would have about {nonzeros:,.0f} nonzeros, and the limit is "
            f"{_MOST_NONZEROS:,}. Use the method sa-joint, or on curves, larger cells."
        )


class BestFloors(NamedTuple):
    floor_of: Ints | None
    bound: float  # on the vertical cost, and so on the total
    proved: bool


def least_vertical(run: Run, share: float) -> BestFloors:
    """Minimise the vertical cost alone, for at most this share of the budget left. All must fit."""
    report = run_job(run, jobs.solve_floors, run.tables, is_mirrored(run.tables), share=share)
    if report.status == "infeasible":
        raise SolverError(_WRONGLY_INFEASIBLE)
    return BestFloors(report.solution, report.bound, report.status == "optimal")


def exact_packing(run: Run, tables: Tables) -> Ints | None:
    """Floors that fit and keep the rules of these tables, or None if time runs out first."""
    report = run_job(run, jobs.solve_packing, tables)
    if report.status == "infeasible":
        raise InfeasibleError(
            "the areas fit in total, but cannot be divided among the floors. "
            "Enlarge a floor, or split a department."
        )
    return None if report.solution is None else np.asarray(report.solution)


def run_job(
    run: Run,
    job: Callable[..., Outcome],
    *arguments: object,
    share: float = 1.0,
    on_message: Send = lambda _: None,
) -> Report:
    """Run a job for a share of the budget left."""
    report, began = Report(), run.elapsed()
    if run.out_of_nodes_or_time():
        return report

    def receive(message: object) -> None:
        match message:
            case jobs.Built():
                run.build_seconds += run.elapsed() - began
            case jobs.Found():
                report.solution = message.solution
            case jobs.Bound():
                report.bound = message.value
        on_message(message)

    solver = str(run.details.get("solver", DEFAULT_SOLVER))
    with borrowed_worker() as worker:
        try:
            with off_the_clock():
                worker.call(jobs.ready, solver, should_stop=lambda: run.interrupted)
            nodes = run.budget.iterations and math.ceil(share * run.nodes_left())
            limits = jobs.Limits(
                share * run.remaining(), nodes, run.seed, run.budget.threads, solver
            )
            outcome = worker.call(
                job,
                limits,
                *arguments,
                seconds=limits.seconds + _GRACE_SECONDS,
                on_message=receive,
                should_stop=lambda: run.interrupted,
            )
        except WorkerStoppedError:
            return report
        except WorkerError as error:
            raise SolverError(str(error).removeprefix("SolverError: ")) from None
    run.work["nodes"] += outcome.nodes
    return Report(outcome.status, max(report.bound, outcome.bound), report.solution)


def start_worker() -> None:
    """Have a child ready, with Pyomo and HiGHS imported."""
    with borrowed_worker() as worker, suppress(WorkerError):  # the run will report the same error
        worker.call(jobs.ready)
