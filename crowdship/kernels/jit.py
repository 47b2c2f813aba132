"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from crowdship.kernels.compiler.cache import cached
from crowdship.kernels.compiler.helpers import share
from crowdship.kernels.compiler.references import pass_by_reference

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = TypeVar("Kind", bound=type)

whole: Any = np.int64
"""Widens an index read from a record, so that arithmetic on it is signed with or without compilation."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and may allocate arrays."""
    if numba.config.DISABLE_JIT:
        return function
    return cached(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)


def helper(function: Function) -> Function:
    """Let compiled code call a function. Called from Python, it runs as plain Python.

    It counts no references, so it cannot allocate or return arrays (which rules out `a[:] = b`, sorting and
    array arithmetic). Give it scratch space instead.
    """
    return share(function, inline=False)


def inlined(function: Function) -> Function:
    """A `helper` of a few lines, which is copied into its callers."""
    return share(function, inline=True)


def pasted(function: Function) -> Function:
    """A function of one line that returns an array in a tuple. Its code becomes its caller's own."""
    return register_jitable(inline="always")(function)


def borrow(*functions: Callable[..., Any]) -> None:
    """Make helpers of plain functions from a module that does not import Numba."""
    for function in functions:
        inlined(function)


def by_reference(kind: Kind) -> Kind:
    """Have compiled code pass a named tuple as one pointer, and not as seven words for each array.

    Compiled code can read its fields by name, but can neither build it, unpack it nor return it.
    """
    pass_by_reference(kind)
    return kind
