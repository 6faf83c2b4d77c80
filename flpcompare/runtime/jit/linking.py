"""Functions that only kernels call. They become machine code only as a part of a kernel.

numba would optimise each on its own and make its machine code, and then do both again in every
caller. It would also compile a function once more for each constant that is passed to it.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, type_callable

OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

Implementation = Callable[..., Any]
_too_large_to_inline = set[Implementation]()


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only what makes the code short, since each caller gets a copy."""
        module.data_layout, passes = (
            self._codegen._data_layout,
            llvm.create_new_module_pass_manager(),
        )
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


def link(
    name: Implementation, choose: Callable[[tuple[Any, ...]], Implementation], is_inlined: bool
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
def _compiled(function: Implementation, arguments: tuple[Any, ...]) -> Any:
    flags, target = compiler.Flags(), cpu_target.target_context
    inline = function not in _too_large_to_inline
    options = {"nopython": True, "no_cpython_wrapper": True, "forceinline": inline}
    cpu_target.options.parse_as_flags(flags, OPTIONS | options)
    flags.no_compile = True
    library = _Unfinished(target.codegen(), function.__qualname__)
    typing = cpu_target.typing_context
    return compiler.Compiler(typing, target, library, arguments, None, flags, {}).compile_extra(
        function
    )


def expect_short_loops() -> None:
    """Call this in a kernel or a subroutine whose loops mostly have a few turns.

    LLVM would unroll and vectorise each one, and the tests for that cost more than the loop.
    """


@type_callable(expect_short_loops)  # type: ignore[untyped-decorator]
def _takes_nothing(_: object) -> Callable[[], Any]:
    return lambda: types.none


@lower_builtin(expect_short_loops)  # type: ignore[untyped-decorator]
def _optimise_for_size(context: Any, builder: Any, *_: object) -> Any:
    builder.function.attributes.add("optsize")
    return context.get_dummy_value()
