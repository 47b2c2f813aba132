"""Functions that are compiled only as part of the kernels that call them.

Numba optimises every function together with all that it calls, and makes machine code of it, so the work
on a function is repeated for each one above it. A helper stops short of that, and leaves it to the kernel.
"""

import inspect
import logging
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar

import numba
from numba import types
from numba.core.errors import TypingError
from numba.extending import lower_builtin, type_callable

from crowdship.kernels.compiler.progress import progress

Function = TypeVar("Function", bound=Callable[..., Any])


def share(function: Function, inline: bool) -> Function:
    """Teach Numba to call this function, which itself stays as it is."""
    if function.__defaults__:
        raise TypeError(f"the helper {function.__name__} cannot have default arguments")
    parameters = inspect.signature(function)
    progress.expect(function)

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        progress.reach(function)
        try:
            return _for_linking(function, arguments, inline)
        except TypingError:
            raise
        except Exception as error:
            logging.getLogger("crowdship").debug("This Numba compiles helpers the slow way: %r", error)
            return _in_full(function, arguments)

    @wraps(function)
    def signature(*given: Any, **named: Any) -> Any:
        found = compiled(tuple(map(_widen, parameters.bind(*given, **named).args))).signature
        if _holds_array(found.return_type):  # Its caller would free the array.
            raise TypingError(f"the helper {function.__name__} cannot return an array")
        return found

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    type_callable(function)(lambda context: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _holds_array(kind: Any) -> bool:
    return (
        any(map(_holds_array, kind)) if isinstance(kind, types.BaseTuple) else isinstance(kind, types.Array)
    )


def _widen(kind: Any) -> Any:
    """Numba would compile a function anew for each constant argument and each width of integer."""
    return numba.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _in_full(function: Function, arguments: tuple[Any, ...]) -> Any:
    dispatcher = numba.njit(function, error_model="numpy")
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]


def _for_linking(function: Function, arguments: tuple[Any, ...], inline: bool) -> Any:
    """Compile to LLVM's intermediate form and no further, for which Numba has no public hook."""
    from numba.core import codegen, compiler
    from numba.core.registry import cpu_target

    class Unfinished(codegen.JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    flags, context = compiler.Flags(), cpu_target.target_context
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model, flags.forceinline, flags.nrt = "numpy", inline, False
    library = Unfinished(context.codegen(), function.__qualname__)
    result = compiler.compile_extra(
        context.typing_context, context, function, arguments, None, flags, {}, library
    )
    library.finalize()
    return result
