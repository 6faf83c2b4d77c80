"""The parent's side of a HiGHS run, which is in a child process under a hard deadline."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from flpcompare.mip import jobs
from flpcompare.mip.highs import Outcome
from flpcompare.runtime.clock import off_the_clock
from flpcompare.runtime.processes import Send, WorkerError, WorkerStoppedError, borrowed_worker
from flpcompare.search.run import InfeasibleError, Run, SolverError
from flpcompare.search.symmetry import is_mirrored
from flpcompare.search.tables import Ints, Tables

# HiGHS overruns its own limit, and may never stop. It gets this long to report its last bound.
_GRACE_SECONDS = 0.5


def start_worker() -> None:
    """Have a child ready, with Pyomo and HiGHS imported."""
    with borrowed_worker() as worker, suppress(WorkerError):  # the run will report the same error
        worker.call(jobs.ready)


def run_job(
    run: Run,
    job: Callable[..., Outcome],
    *arguments: object,
    share: float = 1.0,
    on_message: Send,
) -> Outcome | None:
    """Run a job for a share of the budget left. None if none was left, or it was stopped."""
    if run.out_of_nodes_or_time():
        return None
    with borrowed_worker() as worker:
        try:
            with off_the_clock():
                worker.call(jobs.ready, should_stop=lambda: run.interrupted)
            nodes = run.budget.iterations and math.ceil(share * run.nodes_left())
            limits = jobs.Limits(share * run.remaining(), nodes, run.seed, run.budget.threads)
            outcome = worker.call(
                job,
                limits,
                *arguments,
                seconds=limits.seconds + _GRACE_SECONDS,
                on_message=on_message,
                should_stop=lambda: run.interrupted,
            )
        except WorkerStoppedError:
            return None
        except WorkerError as error:
            raise SolverError(str(error)) from None
    run.work["nodes"] += outcome.nodes
    return outcome


WRONGLY_INFEASIBLE = "HiGHS calls the model infeasible, though the departments fit"


class BestFloors(NamedTuple):
    floor_of: Ints | None
    bound: float  # on the vertical cost, and so on the total
    proved: bool


def exact_packing(run: Run, tables: Tables) -> Ints | None:
    """Floors that fit and keep the rules of these tables, or None if time runs out first."""
    found: list[jobs.FoundFloors] = []
    job = jobs.solve_packing_with_rules if tables.has_rules else jobs.solve_packing
    outcome = run_job(run, job, tables, on_message=found.append)
    if outcome and outcome.status == "infeasible":
        raise InfeasibleError(
            "the areas fit in total, but cannot be divided among the floors. "
            "Enlarge a floor, or split a department."
        )
    return found[-1].floor_of if found else None


def least_vertical(run: Run, share: float) -> BestFloors:
    """Minimise the vertical cost alone, for at most this share of the budget left. All must fit."""
    floor_of, bound, began = None, 0.0, run.elapsed()

    def receive(message: object) -> None:
        nonlocal floor_of, bound
        match message:
            case jobs.Built():
                run.build_seconds += run.elapsed() - began
            case jobs.FoundFloors():
                floor_of = message.floor_of
            case jobs.Bound():
                bound = message.value

    outcome = run_job(
        run, jobs.solve_floors, run.tables, is_mirrored(run.tables), share=share, on_message=receive
    )
    if outcome is None:
        return BestFloors(floor_of, bound, proved=False)
    if outcome.status == "infeasible":
        raise SolverError(WRONGLY_INFEASIBLE)
    return BestFloors(floor_of, max(bound, outcome.bound), outcome.status == "optimal")
