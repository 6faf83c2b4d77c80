"""One run in a child process, so that a crash or an overrun costs that run alone."""

import math
import time
from collections.abc import Callable

from flpcompare.methods import warm_up
from flpcompare.methods.registry import find_method
from flpcompare.solving.result import Result, Seconds
from flpcompare.solving.run import SolverError
from flpcompare.solving.worker import Send, WorkerError, WorkerStoppedError, borrowed_worker
from flpcompare.study.experiment import Task
from flpcompare.study.machine import this_machine
from flpcompare.study.records import Machine, StoredRun

# A run is ended when it has taken this many times its limit, and these seconds more.
OVERRUN_FACTOR, OVERRUN_SECONDS = 1.25, 10.0


def execute(task: Task, runs_at_once: int, should_stop: Callable[[], bool]) -> StoredRun:
    """Run a task. Whatever goes wrong is returned as a run with the status `error`."""
    deadline = OVERRUN_FACTOR * (task.method.budget.time_limit or math.inf) + OVERRUN_SECONDS
    began = math.inf
    try:
        with borrowed_worker() as worker:
            worker.call(_prepare, task, should_stop=should_stop)
            began = time.perf_counter()
            result = worker.call(_solve, task, seconds=deadline, should_stop=should_stop)
    except WorkerStoppedError:
        cause = f"the run overran its time limit, and was ended after {deadline:g} s"
    except WorkerError as error:
        cause = str(error)
    else:
        machine = this_machine()
        return StoredRun(key=task.key, machine=machine, runs_at_once=runs_at_once, result=result)
    return failed(task, cause, runs_at_once, this_machine(), max(time.perf_counter() - began, 0))


def failed(
    task: Task, cause: str, runs_at_once: int, machine: Machine | None, seconds: float = 0.0
) -> StoredRun:
    """The stored run of a task that ended in an error, after it had solved for this long."""
    result = Result(
        instance=task.subject.instance.name,
        method=task.method.method,
        seed=task.seed,
        family=task.subject.instance.layout.family,
        status="error",
        message=cause,
        stages={},
        seconds=Seconds(solve=round(seconds, 6), total=round(seconds, 6)),
        budget=task.method.budget,
        threads=task.method.budget.threads,
        options=task.method.options,
    )
    return StoredRun(key=task.key, machine=machine, runs_at_once=runs_at_once, result=result)


def _prepare(send: Send, task: Task) -> None:
    method = find_method(task.method.method)
    here, wanted = method.versions(), task.method.versions
    if unlike := [
        f"{name} {here.get(name)}, not {v}" for name, v in wanted.items() if here.get(name) != v
    ]:
        raise SolverError(f"the worker has {'; '.join(unlike)}. Install the driver's versions.")
    if not method.refusal(instance := task.subject.instance):
        warm_up.load_parts(method.parts, instance.layout.family)
        method.search_for(instance)


def _solve(send: Send, task: Task) -> Result:
    settings, instance = task.method, task.subject.instance
    return find_method(settings.method)(instance, settings.budget, task.seed, settings.options)
