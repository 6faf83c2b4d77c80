"""Compiling before a run, on all cores, and starting HiGHS. No run counts that time.

The kernels are grouped in compilation units, which can be compiled side by side. Pyomo and numba
are slow to import, so a unit gives its trial by name, and each function imports what it needs.
"""

import gc
import logging
import pkgutil
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple, get_args

from flpcompare.baselines import options as baselines
from flpcompare.bnb.options import BnbOptions
from flpcompare.problem.generator import generate
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName
from flpcompare.runtime.clock import off_the_clock
from flpcompare.runtime.options import Budget, Options
from flpcompare.runtime.processes import Pool, Send, Worker, WorkerError, WorkerStoppedError
from flpcompare.runtime.threads import usable_cores
from flpcompare.search.run import Run

_FAMILIES: tuple[FamilyName, ...] = get_args(FamilyName)
_CURVE_AND_BAYS: tuple[FamilyName, ...] = "curve", "bays"
_MANY_DEPARTMENTS = 12  # with fewer, a floor's set is seldom large
_MOST_PROCESSES = 8  # each takes about 400 MB

_log = logging.getLogger("flpcompare")


def _always(_: Instance) -> bool:
    return True


def _seldom(_: Instance) -> bool:
    return False


def _has_floors(instance: Instance) -> bool:
    return len(instance.floors) > 1


def _has_large_sets(instance: Instance) -> bool:
    return len(instance.cells) > _MANY_DEPARTMENTS


@dataclass(frozen=True)
class CompilationUnit:
    """The kernels that one trial calls. A trial is a short run on a tiny instance.

    A unit that is not likely to be needed is compiled only when a run first calls it.
    """

    name: str
    trial: str  # "module:function" within the package. It takes a Run and the `settings`.
    families: tuple[FamilyName, ...] = _FAMILIES
    is_likely: Callable[[Instance], bool] = _always
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)
    is_shared: bool = False  # its kernels are the same in every family


def _floor_search(
    name: str, search: str, family: FamilyName, is_likely: Callable[[Instance], bool] = _always
) -> CompilationUnit:
    trial = "methods.trials:search_a_row"
    return CompilationUnit(name, trial, (family,), is_likely, {"search": search})


def _search_of_sets(name: str, search: str, *, is_shared: bool) -> CompilationUnit:
    trial, options = "methods.branch_and_bound:solve_whole", {"search": search, "annealing": False}
    settings = {"options": BnbOptions.from_dict(options)}
    return CompilationUnit(name, trial, _CURVE_AND_BAYS, _seldom, settings, is_shared)


def _baseline(
    name: str, function: str, families: tuple[FamilyName, ...], options: Options
) -> CompilationUnit:
    trial = f"methods.heuristics:{function}"
    return CompilationUnit(name, trial, families, settings={"options": options})


_RECTANGLES = _floor_search("search of rectangles", "rectangles", "free")
MENDING_UNITS = (_RECTANGLES,)  # a MIP's areas may be a little short, and the polish mends them

# The slowest come first, so that no core is left with a long one. A unit that calls the kernels of
# another comes late, when those are on disk.
UNITS = (
    CompilationUnit("annealing of orders", "methods.trials:anneal_orders"),
    _RECTANGLES,
    _floor_search("search of bays", "tree", "bays"),
    _floor_search("search of large sets", "forest", "curve", _has_large_sets),
    _floor_search("search of small sets", "small sets", "curve"),
    _floor_search("search of large floors", "large sets", "bays", _seldom),
    CompilationUnit("search of floors", "methods.trials:search_floors", is_shared=True),
    CompilationUnit(
        "annealing of floors", "methods.trials:anneal_floors", is_likely=_has_floors, is_shared=True
    ),
    _floor_search("search by stars", "stars", "curve", _seldom),
    _floor_search("search of equal areas", "equal areas", "curve", _seldom),
    _floor_search("search of one row", "single row", "curve", _seldom),
    _baseline("tabu", "solve_tabu", _FAMILIES, baselines.TabuOptions()),
    _baseline("ga", "solve_genetic", _CURVE_AND_BAYS, baselines.GeneticOptions(population=2)),
    _search_of_sets("search by set partitioning", "partition", is_shared=False),
    _search_of_sets("search for a star bound", "stars", is_shared=True),
    _baseline("descent", "solve_descent", _FAMILIES, baselines.DescentOptions()),
    CompilationUnit("scorer", "methods.outside.scorer:cost_one_row"),
    _baseline("aco", "solve_colony", _CURVE_AND_BAYS, baselines.ColonyOptions(ants=2)),
    _baseline("pso", "solve_swarm", _CURVE_AND_BAYS, baselines.SwarmOptions(particles=2)),
    _baseline("sa-thesis", "solve_thesis", ("curve",), baselines.ThesisOptions()),
)


def units_of(*words: str) -> tuple[CompilationUnit, ...]:
    """The units whose names begin with one of these words."""
    return tuple(unit for unit in UNITS if unit.name.split()[0] in words)


class Job(NamedTuple):
    """One compilation unit, in one family."""

    unit: CompilationUnit
    family: FamilyName

    def __str__(self) -> str:
        return self.unit.name if self.unit.is_shared else f"{self.unit.name} ({self.family})"

    @property
    def layer(self) -> str:
        return self.unit.trial.partition(".")[0]


def jobs_of(units: Iterable[CompilationUnit], family: FamilyName) -> set[Job]:
    """The jobs of those units that the family has."""
    in_family = (unit for unit in units if family in unit.families)
    return {Job(unit, DEFAULT_FAMILY if unit.is_shared else family) for unit in in_family}


def compile_likely_units(units: Iterable[CompilationUnit], instance: Instance) -> None:
    """Compile those that the instance is likely to need, unless they are on disk."""
    likely = (unit for unit in units if unit.is_likely(instance))
    compile_jobs(jobs_of(likely, instance.layout.family))


def load_units(units: Iterable[CompilationUnit], family: FamilyName) -> None:
    """Have all these units in this process, so that no run has to stop for one."""
    for job in _in_order(jobs_of(units, family)):
        _run_trial(job)


def start_highs() -> None:
    """Have a process ready, with Pyomo and HiGHS imported."""
    from flpcompare.mip.solver import start_worker

    start_worker()


def compile_jobs(jobs: set[Job]) -> None:
    """Compile what is not on disk yet. This process takes its share, beside its children."""
    if not jobs:
        return
    with off_the_clock():
        from flpcompare.runtime.jit.cache import can_store, is_compiled

        if missing := [job for job in _in_order(jobs) if not is_compiled(str(job), job.layer)]:
            _Compilation(missing).run(usable_cores() if can_store() else 1)


class _Compilation:
    def __init__(self, jobs: list[Job]) -> None:
        self._waiting, self._total, self._done = deque(jobs), len(jobs), list[Job]()

    def run(self, cores: int) -> None:
        from flpcompare.runtime.jit.compiler import interruptible

        children = min(cores, self._total, _MOST_PROCESSES) - 1
        _log.info("Compiling. This is done only once, and is not a part of any time limit.")
        self._show(0, "starting")
        job, pool = self._next(), Pool(children)
        try:
            with interruptible():
                helpers = pool.start([lambda: self._serve_child(pool)] * children)
                while job:
                    _run_trial(job)
                    self._finish(job)
                    job = self._next()
            list(helpers)
        finally:
            pool.close()
            if len(self._done) < self._total:
                self._show(self._total, "stopped")

    def _serve_child(self, pool: Pool) -> None:
        """If a child fails, its kernels are compiled when a run calls them."""
        with closing(Worker()) as child, suppress(WorkerError, WorkerStoppedError):
            while job := self._next():
                child.call(_run_trial_in_child, job, should_stop=pool.stop.is_set)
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
    """A planning tool's unit is not in UNITS, and comes first."""
    position = {unit: number for number, unit in enumerate(UNITS)}
    return sorted(jobs, key=lambda job: (position.get(job.unit, -1), job.family))


@cache
def _run_trial(job: Job) -> None:
    from flpcompare.runtime.jit.cache import note_compiled

    tiny = generate(7, floors=2, cost_ratio=0.1, layout=job.family)
    trial = pkgutil.resolve_name(f"flpcompare.{job.unit.trial}")
    trial(Run(tiny, Budget(iterations=5_000), seed=0), **job.unit.settings)
    note_compiled(str(job), job.layer)


def _run_trial_in_child(_: Send, job: Job) -> None:
    gc.set_threshold(100_000)  # numba makes many objects that last, as in cli/__init__.py
    _run_trial(job)
