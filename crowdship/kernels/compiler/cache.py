"""Keeping compiled kernels between runs. Trouble with the cache costs a compilation, and never a run.

Numba's own cache misses an edit to a helper in another file, and fails where it cannot write. Ours is
named after the content of the sources: those of the base, those of the function's own package, and the
modules of ours that they import, from which they may take constants and plain functions.
"""

import gc
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from crowdship.cache import cache_folder
from crowdship.hashing import hash_of, hash_sources
from crowdship.kernels.compiler.progress import progress

# How long to wait for another process that is compiling the same kernel, before compiling it here too.
PATIENCE_SECONDS = 120
_BASE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from ((?:crowdship|simulation)[\w.]*) import", re.MULTILINE)


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit` with our cache, or with none if there is nowhere to write or Numba will not use it."""
    progress.expect(function)
    locator = Locator.from_function(function, function.__code__.co_filename)
    usual = getattr(numba.config, "CACHE_LOCATOR_CLASSES", None)
    if locator and usual is not None:
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
        try:
            with suppress(Exception):
                return _guarded(numba.njit(function, cache=True, **options), locator)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual
    return numba.njit(function, **options)


class Locator:
    """Tells Numba where a kernel is kept: in a folder of its own, within that of its package."""

    def __init__(self, folder: Path, source: str) -> None:
        self.folder, self._py_file = folder, source

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "Locator | None":
        package = _package_folder(Path(source).parent)
        return (
            cls(package / f"{Path(source).stem}.{function.__name__.strip('<>')}", source) if package else None
        )

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"


@cache
def _package_folder(package: Path) -> Path | None:
    versions = sys.version_info[:2], numba.__version__, np.__version__, bool(numba.config.BOUNDSCHECK)
    folders = dict.fromkeys([_BASE, Path(__file__).parent, package])
    sources = [source for folder in folders for source in sorted(folder.glob("*.py"))]
    sources += sorted({module for source in sources for module in _imported_by(source)} - set(sources))
    return cache_folder(f"kernels/{package.name}-{hash_sources(sources, versions)[:20]}")


@cache
def _imported_by(source: Path) -> list[Path]:
    names = _IMPORT.findall(source.read_text("utf-8"))
    modules = [_BASE.parents[1].joinpath(*name.split(".")).with_suffix(".py") for name in names]
    return [module for module in modules if module.is_file()]


def _guarded(dispatcher: Any, locator: Locator) -> Any:
    load_or_compile = dispatcher.compile

    def carefully(signature: Any) -> Any:
        with _one_at_a_time(locator, signature), _no_collecting():
            try:
                return load_or_compile(signature)
            except NumbaError:
                raise
            except Exception:
                # A file is damaged, or the disk is full. In the second case the kernel is in memory by now.
                for stored in locator.folder.glob("*.nb[ic]"):
                    with suppress(OSError):
                        stored.unlink()
            with suppress(OSError):
                return load_or_compile(signature)
            return load_or_compile(signature)

    dispatcher.compile = carefully
    return dispatcher


@contextmanager
def _one_at_a_time(locator: Locator, signature: Any) -> Iterator[None]:
    """Let one process compile a kernel while the others wait to load it. Later loads wait for nobody."""
    done = locator.folder / f"{hash_of(str(signature))[:20]}.done"
    if done.exists():
        yield
        return
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            locator.ensure_cache_path()
            held.enter_context(FileLock(locator.folder / "lock", timeout=PATIENCE_SECONDS))
        yield
        with suppress(OSError):
            done.touch()


@contextmanager
def _no_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for garbage among them only slows it."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
