"""What a module holds besides its code: its variables, and those of its classes and functions."""

import pickle
import warnings
from collections.abc import Iterator
from inspect import isclass, isfunction, ismodule
from types import ModuleType
from typing import Any

from crowdship.hashing import hash_of

Values = dict[str, bytes | str]
"""By dotted name within the module: a pickle, or the name of the type of what cannot be pickled."""

_DEFAULTS = ("__defaults__", "__kwdefaults__")


def variables_of(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """Each dotted name and its value. What a `def`, `class` or `import` of a module made is code."""
    for name, value in list(vars(module).items()):
        if name.startswith("__") or not name.isidentifier() or ismodule(value):
            continue
        if not _is_defined_as(value, module, name):
            yield name, value
        elif isfunction(value):
            yield from ((f"{name}.{part}", getattr(value, part)) for part in _DEFAULTS)
            yield from ((f"{name}.{key}", inner) for key, inner in vars(value).items() if key[:2] != "__")
        elif isclass(value):
            for key, inner in vars(value).items():
                is_code = hasattr(type(inner), "__get__") and not _is_patched(inner, key)
                if not (key.startswith("__") or is_code):
                    yield f"{name}.{key}", inner


def _is_defined_as(value: Any, module: ModuleType, name: str) -> bool:
    if not callable(value):
        return False
    # A function under `functools.wraps` or Numba's decorator has the names of the one inside.
    return (
        getattr(value, "__module__", None) == module.__name__ and getattr(value, "__qualname__", None) == name
    )


def _is_patched(member: Any, name: str) -> bool:
    return isfunction(member) and member.__name__ != name


def values_of(module: ModuleType) -> Values:
    import cloudpickle

    values: Values = {}
    with warnings.catch_warnings(action="ignore"):
        for name, value in variables_of(module):
            try:
                values[name] = cloudpickle.dumps(value)
            except Exception:
                values[name] = type(value).__name__
    return values


def hashes_of(values: Values) -> Values:
    return {
        name: hash_of(value).encode() if isinstance(value, bytes) else value for name, value in values.items()
    }


def set_values(module: ModuleType, wanted: Values) -> None:
    """Set the variables that differ from these, and delete any others. What has no pickle is left alone."""
    present = values_of(module)
    for name in present.keys() - wanted.keys():
        delattr(*_owner(module, name))
    for name, value in wanted.items():
        if isinstance(value, bytes) and value != present.get(name):
            setattr(*_owner(module, name), pickle.loads(value))


def _owner(module: ModuleType, name: str) -> tuple[Any, str]:
    outer, _, inner = name.rpartition(".")
    return getattr(module, outer) if outer else module, inner
