"""Compiling before a run, on all cores, and starting HiGHS. No run counts that time.

Pyomo and numba are slow to import, so each function imports only what it needs.
"""

import logging
import pkgutil
import threading
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from functools import cache
from typing import NamedTuple

from flpcompare.methods.parts import PARTS
from flpcompare.problem.generator import generate
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import DEFAULT_FAMILY, FamilyName
from flpcompare.solving.clock import off_the_clock
from flpcompare.solving.cores import usable_cores
from flpcompare.solving.result import Budget
from flpcompare.solving.run import Run
from flpcompare.solving.worker import Send, Worker, WorkerError, WorkerStoppedError

_MOST_PROCESSES = 8  # each takes about 400 MB
_POLL_SECONDS = 0.1

_log = logging.getLogger("flpcompare")


class Job(NamedTuple):
    """One part of the compiled code, in one family."""

    part: str
    family: FamilyName

    def __str__(self) -> str:
        return self.part if PARTS[self.part].is_shared else f"{self.part} ({self.family})"


def jobs_of(parts: Iterable[str], family: FamilyName) -> set[Job]:
    """Those of these parts that a family has."""
    own = (name for name in parts if family in PARTS[name].families)
    return {Job(name, DEFAULT_FAMILY if PARTS[name].is_shared else family) for name in own}


def compile_all() -> None:
    """Compile every method now, on all cores, and keep the machine code on disk.

    This is never required. Without it, each run compiles what it needs, outside its time limit.
    """
    compile_jobs(
        {job for n, part in PARTS.items() for f in part.families for job in jobs_of([n], f)}
    )


def compile_likely_parts(parts: Iterable[str], instance: Instance) -> None:
    """Compile those that the instance is likely to need, unless they are on disk."""
    likely = (name for name in parts if PARTS[name].is_likely(instance))
    compile_jobs(jobs_of(likely, instance.layout.family))


def load_parts(parts: Iterable[str], family: FamilyName) -> None:
    """Have all these parts in this process, so that no run has to stop for one."""
    for job in _in_order(jobs_of(parts, family)):
        _run_trial(job)


def start_highs() -> None:
    """Have a process ready, with Pyomo and HiGHS imported."""
    from flpcompare.mip.session import start_worker

    start_worker()


def compile_jobs(jobs: set[Job]) -> None:
    """Compile what is not on disk yet. This process takes its share, beside its children."""
    if not jobs:
        return
    with off_the_clock():
        from flpcompare.solving.compiling import notes

        if missing := [job for job in _in_order(jobs) if not notes.is_compiled(str(job))]:
            _Compilation(missing).run(usable_cores() if notes.can_store() else 1)


class _Compilation:
    def __init__(self, jobs: list[Job]) -> None:
        self._waiting, self._total, self._done = deque(jobs), len(jobs), list[Job]()
        self._stop = threading.Event()

    def run(self, cores: int) -> None:
        children = min(cores, self._total, _MOST_PROCESSES) - 1
        _log.info("Compiling. This is done only once, and is not a part of any time limit.")
        self._show(0, "starting")
        own = self._next()
        with ThreadPoolExecutor(max(children, 1)) as threads:
            try:
                helpers = [threads.submit(self._serve_child) for _ in range(children)]
                while own:
                    _run_trial(own)
                    self._finish(own)
                    own = self._next()
                while wait(helpers, _POLL_SECONDS).not_done:  # so that Ctrl-C works on Windows
                    pass
            finally:
                self._stop.set()
                if len(self._done) < self._total:
                    self._show(self._total, "stopped")

    def _serve_child(self) -> None:
        """If a child fails, its kernels are compiled when a run calls them."""
        with closing(Worker()) as child, suppress(WorkerError, WorkerStoppedError):
            while job := self._next():
                child.call(_run_trial_in_child, job, should_stop=self._stop.is_set)
                self._finish(job)

    def _next(self) -> Job | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def _finish(self, job: Job) -> None:
        self._done.append(job)
        self._show(len(self._done), str(job))

    def _show(self, done: int, last: str) -> None:
        """The command line draws such records as a bar."""
        _log.info(
            "%d/%d %s", done, self._total, last, extra={"progress": (done, self._total, last)}
        )


def _in_order(jobs: set[Job]) -> list[Job]:
    return sorted(jobs, key=lambda job: (list(PARTS).index(job.part), job.family))


@cache
def _run_trial(job: Job) -> None:
    from flpcompare.solving.compiling import notes

    part, tiny = PARTS[job.part], generate(7, floors=2, cost_ratio=0.1, layout=job.family)
    trial = pkgutil.resolve_name(f"{__package__}.{part.trial}")
    trial(Run(tiny, Budget(iterations=5_000), seed=0), **part.settings)
    notes.note_compiled(str(job))


def _run_trial_in_child(_: Send, job: Job) -> None:
    _run_trial(job)
