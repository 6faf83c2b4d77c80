"""How kernels are compiled, and the geometry that all of them share.

A kernel allocates nothing: Python owns every array. That lets numba drop reference counting,
which otherwise costs more than an annealing move.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from flpcompare.solving.tables import Tables
from flpcompare.solving.versions import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


class _SourceAwareCache(FunctionCache):  # type: ignore[misc]
    """numba watches only a kernel's own file, and would keep stale copies of what it calls."""

    def _index_key(self, signature: object, codegen: object) -> object:
        return super()._index_key(signature, codegen), source_digest()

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


@inner
def length(euclidean: bool, across: float, down: float) -> float:
    return math.sqrt(across * across + down * down) if euclidean else abs(across) + abs(down)


@inner
def centroid(tables: Tables, department: int, floor: int, start: int) -> tuple[float, float]:
    """Where a movable department lies when it begins at this slot."""
    end = start + tables.size[department]
    cells = tables.size[department] * tables.slot_cells
    return (
        (tables.sum_x[floor, end] - tables.sum_x[floor, start]) / cells,
        (tables.sum_y[floor, end] - tables.sum_y[floor, start]) / cells,
    )


@inner
def leg(tables: Tables, elevator: int, x: float, y: float) -> float:
    """The walk from a point to an elevator."""
    return length(
        tables.euclidean, x - tables.elevator_x[elevator], y - tables.elevator_y[elevator]
    )
