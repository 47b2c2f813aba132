"""A hash of what a callable does, so that a study can tell whether its stored runs still hold."""

import pickle
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from inspect import isclass, iscode, isfunction, ismethod, ismodule
from types import CodeType
from typing import Any
from uuid import uuid4

from crowdship.hashing import hash_of

_LIBRARIES = (sys.prefix, sys.base_prefix)


def digest_of(thing: Any) -> str:
    """The same in every process for the same code, constants and state, wherever in a file it stands."""
    return hash_of("\0".join(_parts(thing, {})))


def _parts(thing: Any, seen: dict[int, Any]) -> Iterator[str]:
    if isinstance(thing, str | bytes | int | float | None):
        yield repr(thing)
    elif ismodule(thing):
        yield thing.__name__
    elif isinstance(thing, set | frozenset):
        yield from sorted("\0".join(_parts(member, dict(seen))) for member in thing)
    elif id(thing) not in seen or isinstance(thing, tuple):
        seen[id(thing)] = thing
        yield type(thing).__name__
        for part in _contents(thing):
            yield from _parts(part, seen)


def _contents(thing: Any) -> list[Any]:
    if (isfunction(thing) or isclass(thing)) and not _is_users(thing):
        return [thing.__module__, thing.__qualname__]
    if isfunction(thing):
        used = {name: thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__}
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, used]
    if iscode(thing):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isclass(thing):
        own = {name: value for name, value in vars(thing).items() if callable(value) or name[0] != "_"}
        return [thing.__bases__, own]
    if ismethod(thing):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, Mapping):
        return [part for item in thing.items() for part in item]
    if isinstance(thing, list | tuple):
        return list(thing)
    if hasattr(thing, "__dict__") and _is_users(type(thing)):
        return [type(thing), vars(thing)]
    try:
        return [hash_of(pickle.dumps(thing))]
    except Exception:
        return [uuid4().hex]  # What cannot be compared never passes for the same.


def _is_users(thing: Any) -> bool:
    if thing.__module__ == "__main__" or thing.__module__ not in sys.modules:
        return True
    file = getattr(sys.modules[thing.__module__], "__file__", None)
    ours = thing.__module__.partition(".")[0] in ("crowdship", "simulation")
    return file is not None and not file.startswith(_LIBRARIES) and not ours


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if iscode(constant):
            yield from _names(constant)
