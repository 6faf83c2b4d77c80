"""A kernel as numba runs it: cached on disk, compiled off the clock, and safe from Ctrl-C."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from flpcompare.runtime.clock import off_the_clock, on_first_interrupt
from flpcompare.runtime.jit import array_groups  # noqa: F401  (numba gets a new type)
from flpcompare.runtime.jit.cache import KernelCache
from flpcompare.runtime.jit.linking import OPTIONS, link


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


def dispatcher(function: Callable[..., Any], unlinked: deque[Any]) -> Any:
    """`unlinked` has the arguments of `link`, for the functions that numba does not know yet."""
    compiled = numba.njit(**OPTIONS)(function)
    # If no folder can be written, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    compile_or_load = compiled.compile

    def link_and_compile(signature: object) -> Any:
        with off_the_clock(), _interruptible(), global_compiler_lock:
            while unlinked:
                link(*unlinked.popleft())
            return compile_or_load(signature)

    compiled.compile = link_and_compile
    return compiled
