"""The decorators that compile kernels, and their cache.

Numba's own cache misses an edit to a helper in another file, and fails where it cannot write. Ours is
named after the content of the sources: those of the base, and those of the function's own sub-package. A
sub-package may therefore call the base but not another sub-package, and reads no constant from elsewhere.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, config

from crowdship.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_BASE = Path(__file__).parent

whole: Any = np.int64
"""Widens an index read from a record, so that arithmetic on it is signed with or without compilation."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and may allocate arrays."""
    return _compile(function, nogil=True, forceinline=False, _nrt=True)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code may call: a call from Python would crash.

    It counts no references, so tuples of arrays are cheap to pass, but it cannot allocate or return arrays
    (which rules out `a[:] = b`, sorting and array arithmetic). Give it scratch space instead.
    """
    return _compile(function, no_cpython_wrapper=True, forceinline=False, _nrt=False)


def inlined(function: Function) -> Function:
    """A `helper` of a few lines, which is copied into its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True, _nrt=False)


def _compile(function: Function, **options: bool) -> Function:
    if config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(function, error_model="numpy", no_cfunc_wrapper=True, **options)
    dispatcher._cache = _Cache(function)
    # Numba would compile a function anew for each constant argument and each width of integer.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template(tuple(map(_widen, arguments)), named)
    return dispatcher


def _widen(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


@cache
def _cache_folder(package: Path) -> Path | None:
    """Where the kernels of a package are kept, or None if there is nowhere to write."""
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__} {bool(config.BOUNDSCHECK)}".encode())
    for folder in dict.fromkeys([_BASE, package]):
        for source in sorted(folder.glob("*.py")):
            digest.update(source.name.encode() + source.read_bytes())
    return cache_folder(f"kernels/{package.name}-{digest.hexdigest()[:20]}")


@cache
def _announce() -> None:
    logging.getLogger("crowdship").warning(
        "Compiling the solver for this computer. This takes up to a minute, and only the first time."
    )


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = function.__code__.co_filename
        self.folder = _cache_folder(Path(self._py_file).parent)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"


class _Storage(caching.CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._lineno = function.__code__.co_firstlineno
        self._locator = _Locator(function)
        self._filename_base = self.get_filename_base(f"{function.__module__}.{function.__qualname__}", "")


class _Cache(caching.FunctionCache):
    """A cache whose troubles (a damaged file, a full disk) cost a compilation and never a run."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = None
        if self._impl.locator.folder:
            try:
                compiled = super().load_overload(signature, context)
            except Exception:
                with suppress(OSError):
                    self.flush()
        if compiled is None:
            _announce()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._impl.locator.folder:
            with suppress(OSError):
                super().save_overload(signature, compiled)
