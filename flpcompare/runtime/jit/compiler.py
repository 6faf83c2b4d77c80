"""How numba compiles a kernel, and links into it the functions that only kernels call.

Those become machine code only as a part of a kernel. numba would optimise each on its own and make
its machine code, and then do both again in every caller. It would also compile a function once
more for each constant that is passed to it.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import compiler, event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, type_callable

from flpcompare.runtime.clock import off_the_clock, on_first_interrupt
from flpcompare.runtime.jit import array_groups  # noqa: F401  (numba gets a new type)
from flpcompare.runtime.jit.cache import KernelCache

_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

_Implementation = Callable[..., Any]
_too_large_to_inline = set[_Implementation]()


def dispatcher(function: Callable[..., Any], unlinked: deque[Any]) -> Any:
    """A kernel as numba runs it: cached on disk, compiled off the clock, and safe from Ctrl-C.

    `unlinked` has the arguments of `_link`, for the functions that numba does not know yet.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    # If no folder can be written, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    compile_for_arguments = compiled._compile_for_args

    def link_and_compile(*arguments: object) -> Any:
        with off_the_clock(), interruptible(), global_compiler_lock:
            while unlinked:
                _link(*unlinked.popleft())
            return compile_for_arguments(*arguments)

    compiled._compile_for_args = link_and_compile
    # numba calls this only for a kind of argument that it has not seen in this process.
    compiled.typeof_pyval = off_the_clock()(compiled.typeof_pyval)
    return compiled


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
def interruptible() -> Iterator[None]:
    """Make Ctrl-C wait for the compiler's next pass.

    Inside a call from LLVM it would be lost, and would leave numba in a broken state. It would
    also be lost in a finaliser, and in those imports that catch every exception.
    """
    listener = _StopBetweenPasses()
    with on_first_interrupt(listener.interrupt), event.install_listener("numba:run_pass", listener):
        yield
    listener.on_start(None)


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only what makes the code short, since each caller gets a copy."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(
            module, llvm.create_pass_builder(self._codegen._tm, llvm.PipelineTuningOptions())
        )

    def _optimize_final_module(self) -> None:
        """The kernel does this, once."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _link(
    name: _Implementation, choose: Callable[[tuple[Any, ...]], _Implementation], is_inlined: bool
) -> None:
    """Let kernels call `name`, and get the function that suits the types of their arguments."""
    if not is_inlined:
        _too_large_to_inline.add(name)

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = name

        def generic(self, arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> Any:
            assert not keywords
            return _compiled(choose(arguments), tuple(map(types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = _compiled(choose(signature.args), signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    infer_global(name, types.Function(Typing))
    lower_builtin(name, types.VarArg(types.Any))(call)


@cache
def _compiled(function: _Implementation, arguments: tuple[Any, ...]) -> Any:
    flags, target = compiler.Flags(), cpu_target.target_context
    inline = function not in _too_large_to_inline
    options = {"nopython": True, "no_cpython_wrapper": True, "forceinline": inline}
    cpu_target.options.parse_as_flags(flags, _OPTIONS | options)
    flags.no_compile = True
    library = _Unfinished(target.codegen(), function.__qualname__)
    typing = cpu_target.typing_context
    return compiler.Compiler(typing, target, library, arguments, None, flags, {}).compile_extra(
        function
    )


def expect_short_loops() -> None:
    """Call this in a kernel or a subroutine whose loops mostly have a few iterations.

    LLVM would unroll and vectorise each one, and the tests for that cost more than the loop.
    """


@type_callable(expect_short_loops)  # type: ignore[untyped-decorator]
def _takes_nothing(_: object) -> Callable[[], Any]:
    return lambda: types.none


@lower_builtin(expect_short_loops)  # type: ignore[untyped-decorator]
def _optimise_for_size(context: Any, builder: Any, *_: object) -> Any:
    builder.function.attributes.add("optsize")
    return context.get_dummy_value()
