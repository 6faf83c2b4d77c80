"""The decorators that compile kernels with numba.

A kernel allocates nothing: Python owns every array. So numba can leave out reference counting,
which would cost more than an annealing move.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import overload

from flpcompare.solving.interrupts import on_first_interrupt
from flpcompare.solving.versions import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


class _SourceAwareCache(FunctionCache):  # type: ignore[misc]
    """numba checks only a kernel's own file, so it would keep old copies of what that calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # A kernel calls only code in its own layer, and in the layers that all solvers share.
        self._layers = ("problem", "solving", "moves", function.__module__.split(".")[1])

    def _index_key(self, signature: object, codegen: object) -> object:
        return super()._index_key(signature, codegen), source_digest(self._layers)

    def load_overload(self, signature: object, context: object) -> object:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # a damaged file can fail to load in any way
            found = None
            self._forget()
        if found is None:
            _say_once(logging.INFO, "Compiling, for up to a minute. This is done only once.")
        return found

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            self._forget()  # numba writes the index first, so it may now point at older code
            cause = getattr(error, "strerror", None) or type(error).__name__
            _say_once(
                logging.WARNING,
                f"The compiled code cannot be stored ({cause}), so each run will compile it again. "
                "To store it elsewhere, set NUMBA_CACHE_DIR to a folder with free space.",
            )

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self.cache_path, f"{self._impl.filename_base}.nbi").unlink()


@cache
def _say_once(level: int, message: str) -> None:
    logging.getLogger("flpcompare").log(level, "%s", message)


class _StopBetweenPasses(event.Listener):  # type: ignore[misc]
    interrupted = False

    def interrupt(self) -> None:
        self.interrupted = True

    def on_start(self, _: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt

    def on_end(self, _: object) -> None:
        """Only the start of a pass is a safe place to stop."""


@contextmanager
def interruptible_compiling() -> Iterator[None]:
    """Make Ctrl-C wait for the compiler's next pass.

    Inside a call from LLVM it would be lost, and would leave numba in a broken state.
    """
    listener = _StopBetweenPasses()
    with on_first_interrupt(listener.interrupt), event.install_listener("numba:run_pass", listener):
        yield
    listener.on_start(None)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    # If no folder can be written, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        compiled._cache = _SourceAwareCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that is too large to copy into each."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, into each of its callers."""
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def by_state(implementations: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A function for kernels, with an `inner` one for each class of its second argument.

    The choice is made when the kernel is compiled, so it costs nothing in a run.
    """

    def dispatch(*arguments: object) -> Any:
        return implementations[type(arguments[1])](*arguments)

    @overload(dispatch, jit_options=_OPTIONS | {"forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
    def choose(*types: Any) -> Any:
        return cast(Any, implementations[types[1].instance_class]).py_func

    return dispatch
