"""Running what a study folder still lacks."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from flpcompare.solving.result import Status
from flpcompare.study.local import Executor
from flpcompare.study.plan import Plan, Task
from flpcompare.study.store import Store

_log = logging.getLogger("flpcompare")


OnProgress = Callable[[int, int, str], None]
"""Is told the runs done, the runs in all, and the last one."""


def run_study(plan: Plan, store: Store, executor: Executor, on_progress: OnProgress) -> None:
    """Do each run that is not stored, or that is stored as an error."""
    runner = _Runner(plan, store, executor, on_progress)
    try:
        if plan.study.stop_when_unproved:
            _climb(plan, runner)
        else:
            runner.run(plan.tasks())
    except KeyboardInterrupt:
        _log.warning(
            "Interrupted, with %d runs stored in %s. Run the same command to go on.",
            *(len(runner.statuses), store.folder),
        )
        raise
    if runner.reused:
        _log.info("%d of %d runs were already stored.", runner.reused, len(runner.statuses))


def _climb(plan: Plan, runner: "_Runner") -> None:
    """Go size by size. An exact method leaves a family at the first size with no proof."""
    by_size = defaultdict(list)
    for task in plan.tasks():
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
        proving = {series(task) for task in exact if runner.statuses[task.key] == "optimal"}
        ended |= {series(task) for task in exact} - proving


class _Runner:
    def __init__(
        self, plan: Plan, store: Store, executor: Executor, on_progress: OnProgress
    ) -> None:
        self._plan, self._store = plan, store
        self._executor, self._on_progress = executor, on_progress
        self._planned: list[Task] = []
        self.statuses: dict[str, Status] = {}
        self.reused = 0

    def run(self, tasks: Sequence[Task]) -> None:
        if not tasks:
            return
        store = self._store
        self._planned += tasks
        store.write_manifest(self._plan.manifest(self._planned))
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
