"""Functions that become part of the kernels which call them.

Numba optimises each function and makes machine code of it, and then does both again in every caller, and in theirs.
Doing it only in the outermost takes a third off a first start. It also leaves one copy of the code, so that a kernel
sums in the same order whether it was compiled or loaded.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def link_into_callers(function: Callable[..., Any], **options: Any) -> None:
    """Let kernels call `function`. The options are those of `numba.njit`. For Python it stays as it is."""
    parameters = inspect.signature(function)

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, options | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})
        flags.no_compile = True
        context = cpu_target.target_context
        library = _Unfinished(context.codegen(), function.__name__)  # type: ignore[no-untyped-call]
        return compiler.compile_extra(cpu_target.typing_context, context, function, arguments, None, flags, {}, library)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            arguments = tuple(map(types.unliteral, parameters.bind(*args, **kws).args))
            return compiled(arguments).signature.replace(pysig=parameters)

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = compiled(signature.args)
        context.add_linking_libs([code.library])
        return context.call_internal(builder, code.fndesc, signature, values)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(call)
