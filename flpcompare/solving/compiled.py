"""The decorators that compile kernels with numba.

A kernel allocates nothing: Python owns every array. So numba can leave out reference counting,
which would cost more than an annealing move.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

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
        if (found := super().load_overload(signature, context)) is None:
            _say_compiling()
        return found


@cache
def _say_compiling() -> None:
    logging.getLogger("flpcompare").info("Compiling, for up to a minute. This is done only once.")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # if no folder can be written, each process compiles for itself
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
