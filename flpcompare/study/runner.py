"""Doing the runs that a study folder does not have yet."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from flpcompare.runtime.result import Status
from flpcompare.study.execution import Executor
from flpcompare.study.experiment import Experiment, Task
from flpcompare.study.store import Store

_log = logging.getLogger("flpcompare")


OnProgress = Callable[[int, int, str], None]
"""Is called with the number of runs done, the total number, and the name of the last run."""


def run_study(
    experiment: Experiment, store: Store, executor: Executor, on_progress: OnProgress
) -> None:
    """Do each run that is not stored, or that is stored as an error."""
    runner = _Runner(experiment, store, executor, on_progress)
    try:
        if experiment.study.stop_when_unproved:
            _run_by_size(experiment, runner)
        else:
            runner.run(experiment.tasks())
    except KeyboardInterrupt:
        _log.warning(
            "Interrupted, with %d runs stored in %s. Run the same command to continue.",
            *(len(runner.statuses), store.folder),
        )
        raise
    if runner.reused:
        _log.info("%d of %d runs were already stored.", runner.reused, len(runner.statuses))


def _run_by_size(experiment: Experiment, runner: "_Runner") -> None:
    """Go size by size. An exact method leaves a family at the first size with no proof."""
    by_size = defaultdict(list)
    for task in experiment.tasks():
        by_size[task.subject.entry.departments].append(task)

    def series(task: Task) -> tuple[str, object]:
        return task.method.label, task.subject.entry.family

    ended: set[tuple[str, object]] = set()
    for size in sorted(by_size):
        tasks = [task for task in by_size[size] if series(task) not in ended]
        exact = [task for task in tasks if task.method.kind == "exact"]
        if ended:  # heuristics go only as far as some exact method does
            families = {task.subject.entry.family for task in exact}
            tasks = [task for task in tasks if task.subject.entry.family in families]
        runner.run(tasks)
        proving = {series(task) for task in exact if runner.has_proved(task)}
        ended |= {series(task) for task in exact} - proving


class _Runner:
    def __init__(
        self, experiment: Experiment, store: Store, executor: Executor, on_progress: OnProgress
    ) -> None:
        self._experiment, self._store = experiment, store
        self._executor, self._on_progress = executor, on_progress
        self._planned: list[Task] = []
        self.statuses: dict[str, Status] = {}
        self.reused = 0

    def run(self, tasks: Sequence[Task]) -> None:
        self._run_all([task for task in tasks if not task.method.only_if_unproved])
        proved = {task.subject.entry for task in tasks if self.has_proved(task)}
        waiting = [task for task in tasks if task.method.only_if_unproved]
        self._run_all([task for task in waiting if task.subject.entry not in proved])

    def has_proved(self, task: Task) -> bool:
        return self.statuses.get(task.key) == "optimal"

    def _run_all(self, tasks: Sequence[Task]) -> None:
        if not tasks:
            return
        store = self._store
        self._planned += tasks
        store.write_manifest(self._experiment.manifest(self._planned))
        for digest, instance in {t.subject.entry.digest: t.subject.instance for t in tasks}.items():
            store.write_instance(digest, instance)
        missing = {}
        for key, task in {task.key: task for task in tasks}.items():
            if (stored := store.read_run(key)) and stored.result.status != "error":
                self.statuses[key] = stored.result.status
                self.reused += 1
            else:
                missing[key] = task
        total = len(self.statuses) + len(missing)
        self._on_progress(len(self.statuses), total, "starting")
        for run in self._executor(sorted(missing.values(), key=_longest_first)):
            store.write_run(run)
            self.statuses[run.key] = run.result.status
            if run.result.status == "error":
                _log.warning("%s failed: %s", missing[run.key], run.result.message)
            self._on_progress(len(self.statuses), total, str(missing[run.key]))


def _longest_first(task: Task) -> tuple[float, int]:
    """So that no core is left with one long run at the end."""
    return -(task.method.budget.time_limit or math.inf), -task.subject.entry.departments
