"""The decorators that compile kernels with numba.

A kernel allocates nothing: Python owns every array. So numba can leave out reference counting,
which would cost more than an annealing move.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from flpcompare.runtime.clock import off_the_clock, on_first_interrupt
from flpcompare.runtime.jit import array_groups  # noqa: F401  (numba gets a new type)
from flpcompare.runtime.jit.cache import KernelCache
from flpcompare.runtime.jit.indexing import KernelCompiler
from flpcompare.runtime.jit.linking import OPTIONS, link, link_choice

Function = TypeVar("Function", bound=Callable[..., Any])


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
def _interruptible() -> Iterator[None]:
    """Make Ctrl-C wait for the compiler's next pass.

    Inside a call from LLVM it would be lost, and would leave numba in a broken state.
    """
    listener = _StopBetweenPasses()
    with on_first_interrupt(listener.interrupt), event.install_listener("numba:run_pass", listener):
        yield
    listener.on_start(None)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    It is compiled or loaded at its first call, and the clock stands still for that.
    """
    compiled = numba.njit(**OPTIONS, pipeline_class=KernelCompiler)(function)
    # If no folder can be written, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    compiled.compile = off_the_clock()(_interruptible()(compiled.compile))
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Let kernels call a function that is too large to copy into each caller."""
    link(function, inline=False)
    return function


def inner(function: Function) -> Function:
    """Let kernels call a function. It is compiled into each of its callers."""
    link(function, inline=True)
    return function


def by_state(implementations: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A function for kernels, with an `inner` one for each class of its second argument.

    The choice is made when the kernel is compiled, so it costs nothing in a run.
    """

    def dispatch(*arguments: object) -> Any:
        return implementations[type(arguments[1])](*arguments)

    plain = {state: getattr(each, "py_func", each) for state, each in implementations.items()}
    link_choice(dispatch, lambda types: plain[types[1].instance_class])
    return dispatch
