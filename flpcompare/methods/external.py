"""A user's own heuristic as a Method, and the watch through which its evaluations are counted."""

import copy
import functools
import hashlib
import inspect
import json
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flpcompare.methods import warm_up
from flpcompare.methods.method import Method
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import LayoutLike
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.problem.support import EVALUATOR_TAKES
from flpcompare.runtime.clock import off_the_clock
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import OVERRUN, USER_STAGE, USER_STAGES, Result, layout_in
from flpcompare.search.run import Run, SolverError

Heuristic = Callable[[Instance, Budget, int, dict[str, Any]], LayoutLike | Result | None]
"""(instance, budget, seed, options) -> a layout, or None if it found none."""

_DEFAULT_SECONDS = 2.0
_MOST_VERDICTS = 100  # on which instances are the run's


class Watch:
    """A run in progress, with the copy of its instance that the heuristic was given."""

    def __init__(self, run: Run, instance: Instance) -> None:
        self.run: Run | None = run  # None once it has ended
        self._verdicts = {id(instance): (instance, True)}

    def run_on(self, instance: Instance) -> Run | None:
        """The run, if it is on this instance. A heuristic may also evaluate others."""
        if self.run and id(instance) not in self._verdicts:
            if len(self._verdicts) > _MOST_VERDICTS:
                self._verdicts.popitem()
            is_the_runs = instance.to_dict() == self.run.instance.to_dict()
            self._verdicts[id(instance)] = instance, is_the_runs
        return self.run if self.run and self._verdicts[id(instance)][1] else None


current_watch: ContextVar[Watch | None] = ContextVar("current_watch", default=None)


@contextmanager
def _watching(run: Run, instance: Instance) -> Iterator[None]:
    """Within this, the scorer and `evaluate` report to the run."""
    token = current_watch.set(watch := Watch(run, instance))
    try:
        yield
    finally:
        watch.run = None
        current_watch.reset(token)


def watched_run(instance: Instance) -> Run | None:
    """The run of the user's heuristic on this instance, if one is in progress."""
    return watch.run_on(instance) if (watch := current_watch.get()) else None


@dataclass(frozen=True)
class ExternalMethod(Method):
    """Only the layout is taken from the function. It is checked and scored like any other."""

    function: Heuristic

    @classmethod
    def of(cls, function: Heuristic, name: str | None = None) -> "ExternalMethod":
        owner = function if hasattr(function, "__qualname__") else type(function)
        name = name or f"{owner.__module__}:{owner.__qualname__}"
        return cls(
            name,
            "heuristic",
            _DEFAULT_SECONDS,
            f"The function {name}, which is not part of flpcompare.",
            function,
            takes=EVALUATOR_TAKES,
            stages=USER_STAGES,
            units=warm_up.units_of("scorer"),
            uses_start=False,
        )

    @classmethod
    def named(cls, name: str) -> "ExternalMethod":
        """The function that `package.module:function` names."""
        try:
            with redirect_stdout(sys.stderr):
                function = pkgutil.resolve_name(name)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"method {name!r} cannot be imported ({type(error).__name__}: {error}). Write "
                "package.module:function, with the module in this folder or installed."
            ) from None
        if not callable(function):
            raise InputError(f"method {name!r} is not a function. Name one.")
        return cls.of(function, name)

    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        try:
            json.dumps(dict(options), allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"options of {self.name}: {error}. Give values that JSON holds."
            ) from None
        return dict(options)

    def search_for(self, instance: Instance) -> Callable[[Run, dict[str, Any]], None]:
        warm_up.load_units(self.units, instance.layout.family)  # the function has its own clock
        return self._search

    def versions(self) -> dict[str, str]:
        """With a digest of the heuristic's files, so that a study reruns an edited heuristic."""
        named = sys.modules.get(self.name.partition(":")[0])
        modules = [named, *map(inspect.getmodule, _layers_of(self.function))]
        files = {getattr(module, "__file__", None) or "" for module in modules}
        paths = [Path(file) for file in files if Path(file).is_file()]
        if not paths:
            return super().versions()
        content = b"".join(sorted(path.read_bytes() for path in paths))
        return super().versions() | {"own": hashlib.sha256(content).hexdigest()[:12]}

    def _search(self, run: Run, options: dict[str, Any]) -> None:
        run.stage = USER_STAGE
        with off_the_clock():  # copies, so that the function cannot change what scores it
            arguments = run.instance.model_copy(), run.budget, run.seed, copy.deepcopy(options)
        try:
            with redirect_stdout(sys.stderr), _watching(run, arguments[0]):
                answer = self.function(*arguments)
                layout = layout_in(answer) if isinstance(answer, Result) else answer
                run.interrupted = isinstance(answer, Result) and answer.interrupted
                if layout is None:
                    run.layout, run.score, run.trace = None, None, []
                    run.message = "the heuristic returned no layout"
                    return
                run.offer_layout(layout, replace=True)
        except UndecidedRoutingError:
            raise
        except InputError as error:
            raise SolverError(str(error)) from None
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            raise SolverError(f"{type(error).__name__}: {error} ({place})") from None
        if (limit := run.budget.time_limit) and run.elapsed() > OVERRUN * limit + 0.05:
            run.overruns.append(f"The heuristic overran its time limit of {limit:g} s.")
        if (most := run.budget.iterations) and (made := run.work["evaluations"]) > OVERRUN * most:
            run.overruns.append(
                f"The heuristic overran its {most:,} evaluations, and made {made:,}."
            )


def _layers_of(function: Callable[..., object]) -> Iterator[Callable[..., object]]:
    """A callable, and each function that it wraps as a partial or as a decorator."""
    if isinstance(function, functools.partial):
        yield from _layers_of(function.func)
        return
    yield function
    if (wrapped := inspect.unwrap(function)) is not function:
        yield from _layers_of(wrapped)
