"""The decorators that compile kernels with numba.

A kernel allocates nothing: Python owns every array. So numba can leave out reference counting,
which would cost more than an annealing move.

numba is slow to import, and only `kernel` imports it. So a module can have functions for kernels
beside plain ones, at no cost to those who need only the plain ones.
"""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Implementation = Callable[..., Any]


# For each function that kernels can call: the name by which they know it, how its implementation
# follows from the types of the arguments, and whether it is inlined. The next compilation reads it.
_unlinked = deque[tuple[Implementation, Callable[[tuple[Any, ...]], Implementation], bool]]()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    It is compiled or loaded at its first call, and the clock stands still for that.
    """
    from flpcompare.runtime.jit.compiler import dispatcher

    return cast(Function, dispatcher(function, _unlinked))


def subroutine(function: Function) -> Function:
    """Let kernels call a function that is too large to copy into each caller."""
    _unlinked.append((function, lambda _: function, False))
    return function


def inner(function: Function) -> Function:
    """Let kernels call a function. It is compiled into each of its callers."""
    _unlinked.append((function, lambda _: function, True))
    return function


def by_state(implementations: Mapping[type, Implementation]) -> Implementation:
    """A function for kernels, with an `inner` one for each class of its second argument.

    The choice is made when the kernel is compiled, so it costs nothing in a run.
    """

    def dispatch(*arguments: object) -> Any:
        return implementations[type(arguments[1])](*arguments)

    plain = {state: getattr(chosen, "py_func", chosen) for state, chosen in implementations.items()}
    _unlinked.append((dispatch, lambda types: plain[types[1].instance_class], True))
    return dispatch
