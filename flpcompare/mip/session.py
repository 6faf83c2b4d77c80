"""The parent's side of a HiGHS run: a child process under a hard deadline."""

import math
from collections.abc import Callable
from contextlib import suppress

from flpcompare.mip import jobs
from flpcompare.mip.highs import Outcome
from flpcompare.solving.clock import off_the_clock
from flpcompare.solving.run import Run, SolverError
from flpcompare.solving.worker import Send, WorkerError, WorkerStoppedError, borrowed_worker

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
