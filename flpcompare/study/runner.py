"""Doing the runs that a study folder lacks. Each has a child process, so a crash costs one run."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import groupby
from operator import attrgetter

from flpcompare.methods import warm_up
from flpcompare.methods.outside.program import START_UP_SECONDS
from flpcompare.problem.errors import InputError
from flpcompare.problem.generator import generate
from flpcompare.runtime import processes
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.processes import Pool, Send, Worker, WorkerError, WorkerStoppedError
from flpcompare.runtime.result import Result, Seconds, Status
from flpcompare.runtime.threads import usable_cores
from flpcompare.search.run import SolverError
from flpcompare.study.experiment import Experiment, Task
from flpcompare.study.records import Machine, StoredRun, this_machine
from flpcompare.study.store import Store

# A run is ended when it has taken this many times its limit, and these seconds more.
OVERRUN_FACTOR = 1.25
OVERRUN_SECONDS = 10.0

_MOST_DEFAULT_JOBS = 4  # each may take a gigabyte

Executor = Callable[[Sequence[Task]], Iterator[StoredRun]]
"""Runs tasks, and yields each as it ends."""

_REHEARSAL_DEPARTMENTS = 5
_REHEARSAL_SECONDS = 0.1
_rehearsed = set[tuple[str, str]]()  # in this process: labels, each with a layout family

_log = logging.getLogger("flpcompare")


@contextmanager
def local_executor(jobs: int | None, threads: int = 1) -> Iterator[Executor]:
    """`threads` is the most that any run uses. Leaving ends the runs in progress."""
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"jobs: {jobs!r} is not allowed. Give a whole number of 1 or more.")
    at_once = jobs or min(max(usable_cores() // threads, 1), _MOST_DEFAULT_JOBS)
    check_cores(at_once, threads, usable_cores(), "on this machine", "Use fewer jobs.")
    pool = Pool(at_once)

    def run(tasks: Sequence[Task]) -> Iterator[StoredRun]:
        warm_up.compile_jobs({job for task in tasks for job in _jobs_of(task)})
        return pool.start([partial(execute, task, at_once, pool.stop.is_set) for task in tasks])

    processes.close_idle_workers()  # one may hold an older import of a user's heuristic
    try:
        yield run
    finally:
        pool.close()
        processes.close_idle_workers()


def _jobs_of(task: Task) -> set[warm_up.Job]:
    """What a run needs compiled. The driver does that once, or else each worker would."""
    method, instance = task.find_method(), task.subject.instance
    return warm_up.jobs_of(() if method.refusal(instance) else method.units, instance.layout.family)


def execute(task: Task, runs_at_once: int, should_stop: Callable[[], bool]) -> StoredRun:
    """Run a task. Whatever goes wrong is returned as a run with the status `error`."""
    seconds = OVERRUN_FACTOR * (task.method.budget.time_limit or math.inf) + OVERRUN_SECONDS
    seconds += START_UP_SECONDS if task.method.command else 0
    solving, machine = None, None if task.method.recorded else this_machine()
    try:
        with _prepared_worker(task, should_stop) as worker:
            solving = Deadline(seconds)
            result = worker.call(_solve, task, seconds=solving.remaining(), should_stop=should_stop)
    except WorkerStoppedError:
        cause = f"the run overran its time limit, and was ended after {seconds:g} s"
    except WorkerError as error:
        cause = str(error)
    else:
        return StoredRun(key=task.key, machine=machine, runs_at_once=runs_at_once, result=result)
    return failed(task, cause, runs_at_once, machine, solving.elapsed() if solving else 0.0)


@contextmanager
def _prepared_worker(task: Task, should_stop: Callable[[], bool]) -> Iterator[Worker]:
    """If the rehearsal hangs or crashes, the run gets a worker that has had none."""
    with processes.borrowed_worker() as worker:
        worker.call(_prepare, task, should_stop=should_stop)
        with suppress(WorkerError, WorkerStoppedError):
            worker.call(_rehearse, task, seconds=OVERRUN_SECONDS, should_stop=should_stop)
        if worker.alive:
            yield worker
            return
    with processes.borrowed_worker() as worker:
        worker.call(_prepare, task, should_stop=should_stop)
        yield worker


def failed(
    task: Task, cause: str, runs_at_once: int, machine: Machine | None, seconds: float = 0.0
) -> StoredRun:
    """The stored run of a task that ended in an error, after it had solved for this long."""
    result = Result(
        instance=task.subject.instance.name,
        method=task.method.method,
        seed=task.seed,
        family=task.subject.instance.layout.family,
        travel=task.subject.instance.travel,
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
    method = task.find_method()
    here, wanted = method.versions(), task.method.versions
    unlike = [
        f"{name} {here.get(name)}, not {version}"
        for name, version in wanted.items()
        if here.get(name) != version
    ]
    if unlike:
        raise SolverError(f"the worker has {'; '.join(unlike)}. Install the driver's versions.")
    if not method.refusal(instance := task.subject.instance):
        warm_up.load_units(method.units, instance.layout.family)
        method.search_for(instance)


def _rehearse(send: Send, task: Task) -> None:
    """A first call is slow in any language. So each process makes it on a tiny instance."""
    settings, family = task.method, task.subject.entry.layout
    if not task.contestant and (settings.label, family) not in _rehearsed:
        _rehearsed.add((settings.label, family))
        tiny = generate(_REHEARSAL_DEPARTMENTS, floors=2, layout=family)
        iterations = settings.budget.iterations and min(settings.budget.iterations, 1000)
        seconds = settings.budget.time_limit and min(settings.budget.time_limit, _REHEARSAL_SECONDS)
        budget = settings.budget.model_copy(
            update={"time_limit": seconds, "iterations": iterations}
        )
        task.find_method()(tiny, budget, task.seed, settings.options)


def _solve(send: Send, task: Task) -> Result:
    settings, instance = task.method, task.subject.instance
    return task.find_method()(instance, settings.budget, task.seed, settings.options)


def check_cores(runs: int, threads: int, cores: int, where: str, advice: str) -> None:
    """Refuse threads on shared cores, where a time would not show what they gain. Warn of runs."""
    if threads > 1 and runs * threads > cores:
        who = f"{threads} threads"
        who = f"{runs} runs at once with {who} each" if runs > 1 else who
        has = "is 1 core" if cores == 1 else f"are {cores} cores"
        raise InputError(
            f"threads: {who} need {runs * threads} cores, but there {has} {where}. "
            + (advice if threads <= cores else "Use fewer threads.")
        )
    if runs > cores:
        _log.warning(
            "%d runs at once will share %d cores %s, so they will get less done in their time.",
            *(runs, cores, where),
        )


OnProgress = Callable[[int, int, str], None]
"""Is called with the number of runs done, the total number, and the name of the last run."""


def run_study(
    experiment: Experiment, store: Store, executor: Executor, on_progress: OnProgress
) -> None:
    """Do each run that is not stored, is stored as an error, or is to be made again."""
    statuses: dict[str, Status] = {}
    planned, made = list[Task](), 0
    try:
        for tasks in filter(None, _batches(experiment, statuses)):
            planned += tasks
            store.write_manifest(experiment.manifest(planned))
            for entry, instance in {t.subject.entry: t.subject.instance for t in tasks}.items():
                store.write_instance(entry.digest, instance)
            stored = _stored_statuses(store, tasks, experiment.again)
            statuses.update(stored)
            missing = {task.key: task for task in tasks if task.key not in stored}
            total = len(statuses.keys() | missing)
            on_progress(len(statuses), total, "starting")
            for run in executor(sorted(missing.values(), key=_longest_first)):
                store.write_run(run)
                statuses[run.key] = run.result.status
                made += 1
                if run.result.status == "error":
                    _log.warning("%s failed: %s", missing[run.key], run.result.message)
                on_progress(len(statuses), total, str(missing[run.key]))
    except KeyboardInterrupt:
        _log.warning(
            "Interrupted, with %d runs stored in %s. Run the same command to continue.",
            *(len(statuses), store.folder),
        )
        raise
    if made < len(statuses):
        _log.info("%d of %d runs were already stored.", len(statuses) - made, len(statuses))


def _stored_statuses(store: Store, tasks: list[Task], again: frozenset[str]) -> dict[str, Status]:
    """Of the runs that need not be made. Two labels with the same settings share their runs."""
    replaced = {task.key for task in tasks if task.method.label in again}
    keys = dict.fromkeys(task.key for task in tasks if task.key not in replaced)
    runs = filter(None, map(store.read_run, keys))
    return {run.key: run.result.status for run in runs if run.result.status != "error"}


def _batches(experiment: Experiment, statuses: dict[str, Status]) -> Iterator[list[Task]]:
    """The tasks, in batches. Each depends on the `statuses`, to which the caller adds meanwhile."""

    def has_proved(task: Task) -> bool:
        return statuses.get(task.key) == "optimal"

    every, by_size = experiment.tasks(), experiment.study.stop_when_unproved
    for tasks in _by_size(every, has_proved) if by_size else [every]:
        yield [task for task in tasks if not task.method.only_if_unproved]
        ours = (task for task in tasks if not task.method.is_outside)  # a claim still needs rivals
        proved = {task.subject.entry for task in ours if has_proved(task)}
        waiting = [task for task in tasks if task.method.only_if_unproved]
        yield [task for task in waiting if task.subject.entry not in proved]


def _by_size(every: list[Task], has_proved: Callable[[Task], bool]) -> Iterator[list[Task]]:
    """An exact method leaves a family at the first size with no proof."""

    def series(task: Task) -> tuple[str, object]:
        return task.method.label, task.subject.entry.family

    ended: set[tuple[str, object]] = set()
    size_of = attrgetter("subject.entry.departments")
    for _, of_size in groupby(sorted(every, key=size_of), size_of):
        tasks = [task for task in of_size if series(task) not in ended]
        exact = [task for task in tasks if task.method.kind == "exact"]
        if ended:  # heuristics go only as far as some exact method does
            families = {task.subject.entry.family for task in exact}
            tasks = [task for task in tasks if task.subject.entry.family in families]
        yield tasks
        ended |= set(map(series, exact)) - set(map(series, filter(has_proved, exact)))


def _longest_first(task: Task) -> tuple[float, int]:
    """So that no core is left with one long run at the end."""
    return -(task.method.budget.time_limit or math.inf), -task.subject.entry.departments
