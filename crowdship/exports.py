"""Public names that are imported when first used, so that `--help` need not wait for NumPy."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_first_use(package: str, names: list[str]) -> Callable[[str], Any]:
    """A package's `__getattr__`, which takes its public names from its `api` module."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.api"), name)

    return find
