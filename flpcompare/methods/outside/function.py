"""A Python function as a contestant, and the watch through which its evaluations are counted."""

import builtins
import copy
import functools
import inspect
import pkgutil
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from flpcompare.methods import warm_up
from flpcompare.methods.outside.answer import Answer, OutsideMethod, digest_of
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.runtime.clock import off_the_clock
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import USER_STAGE, Result, layout_in
from flpcompare.search.run import InfeasibleError, Run, SolverError, UnsupportedError

Contestant = Callable[[Instance, Budget, int, dict[str, Any]], Any]
"""(instance, budget, seed, options) -> a layout, an Answer, or None if it found none."""

_Function = TypeVar("_Function", bound=Contestant)

_EXACT_MARK = "_is_exact_in_flpcompare"
_MOST_VERDICTS = 100  # on which instances are the run's


def exact(function: _Function) -> _Function:
    """Declare a function of your own to be an exact method, which returns an `Answer`.

    Parameters
    ----------
    function
        It takes `(instance, budget, seed, options)`.

    Returns
    -------
    function
        The same function, with a mark.

    Examples
    --------
    >>> @flpcompare.exact
    ... def no_cost_is_negative(instance, budget, seed, options):
    ...     return flpcompare.Answer(None, bound=0)
    >>> flpcompare.solve("n06a", no_cost_is_negative).status
    'no_solution'
    """
    setattr(function, _EXACT_MARK, True)
    return function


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
        with _imports_off_the_clock():
            yield
    finally:
        watch.run = None
        current_watch.reset(token)


@contextmanager
def _imports_off_the_clock() -> Iterator[None]:
    """Our methods import their solvers before a run. A function may do so within its own."""
    thread, plain_import = threading.get_ident(), builtins.__import__

    def paused_import(*arguments: Any, **keywords: Any) -> Any:
        is_ours = threading.get_ident() == thread and current_watch.get()
        with off_the_clock() if is_ours else nullcontext():
            return plain_import(*arguments, **keywords)

    builtins.__import__ = paused_import
    try:
        yield
    finally:
        builtins.__import__ = plain_import


def watched_run(instance: Instance) -> Run | None:
    """The run of the user's heuristic on this instance, if one is in progress."""
    return watch.run_on(instance) if (watch := current_watch.get()) else None


@dataclass(frozen=True)
class FunctionMethod(OutsideMethod):
    function: Contestant

    @classmethod
    def of(cls, function: Contestant, name: str | None = None) -> "FunctionMethod":
        owner = function if hasattr(function, "__qualname__") else type(function)
        name, layers = name or f"{owner.__module__}:{owner.__qualname__}", [*_layers_of(function)]
        modules = [sys.modules.get(name.partition(":")[0]), *map(inspect.getmodule, layers)]
        files = {Path(getattr(module, "__file__", None) or "") for module in modules}
        return cls._new(
            name,
            any(getattr(layer, _EXACT_MARK, False) for layer in (function, *layers)),
            f"The function {name}, which is not part of flpcompare.",
            function,
            units=warm_up.units_of("scorer"),
            own_versions=digest_of(files),
        )

    @classmethod
    def named(cls, name: str) -> "FunctionMethod":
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

    def search_for(self, instance: Instance) -> Callable[[Run, dict[str, Any]], None]:
        warm_up.load_units(self.units, instance.layout.family)  # the function has its own clock
        return self._search

    def _search(self, run: Run, options: dict[str, Any]) -> None:
        run.stage = USER_STAGE
        with off_the_clock():  # copies, so that the function cannot change what scores it
            arguments = run.instance.model_copy(), run.budget, run.seed, copy.deepcopy(options)
        try:
            with redirect_stdout(sys.stderr), _watching(run, arguments[0]):
                returned = self.function(*arguments)
            run.interrupted = isinstance(returned, Result) and returned.interrupted
            with off_the_clock():
                self._hand_in(run, self._as_answer(returned))
        except (UndecidedRoutingError, UnsupportedError, InfeasibleError, SolverError):
            raise
        except InputError as error:
            raise SolverError(str(error)) from None
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            raise SolverError(f"{type(error).__name__}: {error} ({place})") from None

    def _as_answer(self, returned: object) -> Answer:
        if not isinstance(returned, Result):
            return returned if isinstance(returned, Answer) else Answer(returned)
        if self.kind != "exact":
            return Answer(layout_in(returned))
        refusal = returned.message if returned.status == "unsupported" else None
        return Answer(layout_in(returned), returned.bound, returned.status == "infeasible", refusal)


def _layers_of(function: Callable[..., object]) -> Iterator[Callable[..., object]]:
    """A callable, and each function that it wraps as a partial or as a decorator."""
    if isinstance(function, functools.partial):
        yield from _layers_of(function.func)
        return
    yield function
    if (wrapped := inspect.unwrap(function)) is not function:
        yield from _layers_of(wrapped)
