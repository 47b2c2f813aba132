"""The user's modules as they were left when a study began. Each of its runs starts from that state.

A worker imports them from their files, and so would lose a margin or weights that a script has set.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from inspect import isclass, isfunction, ismodule
from types import ModuleType
from typing import NamedTuple
from weakref import WeakKeyDictionary

from crowdship.errors import InputError
from crowdship.user_code import Code, describe, find_function
from crowdship.user_code.digest import digest_of
from crowdship.user_code.functions import modules_used
from crowdship.user_code.modules import (
    PRODUCT,
    imported_by,
    is_library,
    look_in,
    refuse_if_edited,
    source_of,
    values_when_imported,
)
from crowdship.user_code.state import Values, hashes_of, set_values, values_of, variables_of
from simulation.scenario import Scenario
from simulation.scenario.own_code import named_code


class SavedModule(NamedTuple):
    name: str
    source: str
    """A hash of its file."""
    changes: Values
    """The variables that are not known to be as its file makes them."""
    digest: str
    """Of those, and the same in every process."""


# In a worker: what each module's file gave, and what its runs start from.
_fresh = WeakKeyDictionary[ModuleType, Values]()


def save_modules(scenario: Scenario) -> tuple[SavedModule, ...]:
    """Those that the scenario's code can reach. Raises InputError if a worker would import other code."""
    return tuple(map(_save, _reachable(_import_code(scenario))))


@contextmanager
def leaving_as_found(scenario: Scenario) -> Iterator[None]:
    """For trying the scenario's code in the user's own process, which is to leave no trace there."""
    before = {module: values_of(module) for module in _reachable(_import_code(scenario))}
    try:
        yield
    finally:
        for module, values in before.items():
            set_values(module, values)


def _import_code(scenario: Scenario) -> list[str]:
    """Import all that the scenario names, and return the modules that its code begins in."""
    look_in(scenario.code_folder)
    names: list[str] = []
    for key, text in named_code(scenario).items():
        find_function("solver" if key == "solver.name" else f"{key}:", text)
        if isinstance(text, Code):
            names += [name for name in sorted(modules_used(text)) if not is_library(name)]
        else:
            names.append(text.partition(":")[0])
    return [name for name in names if name.partition(".")[0] not in PRODUCT]


def _reachable(names: list[str]) -> list[ModuleType]:
    found: dict[str, ModuleType] = {}
    while names:
        name = names.pop()
        module = sys.modules.get(name)
        if name in found or name == "__main__" or not getattr(module, "__spec__", None):
            continue
        assert module
        found[name] = module
        used = [*imported_by(module), *map(_module_of, list(vars(module).values()))]
        names += [each for each in used if not is_library(each)]
    return [found[name] for name in sorted(found)]


def _module_of(value: object) -> str:
    if ismodule(value):
        return value.__name__
    return str((value if isfunction(value) or isclass(value) else type(value)).__module__)


def _save(module: ModuleType) -> SavedModule:
    refuse_if_edited(module)
    values, imported = values_of(module), values_when_imported(module)
    changes = {name: values[name] for name, value in hashes_of(values).items() if value != imported.get(name)}
    sent = {name: value for name, value in variables_of(module) if isinstance(changes.get(name), bytes)}
    return SavedModule(module.__name__, source_of(module), changes, digest_of(sent) if sent else "")


def restore(scenario: Scenario, modules: tuple[SavedModule, ...]) -> None:
    """In a worker, before a run."""
    _import_code(scenario)
    for saved in modules:
        module = None
        # If it cannot be imported here, the run either has no use for it or will report that itself.
        with suppress(Exception):
            module = import_module(saved.name)
        if module:
            _restore(module, saved)


def _restore(module: ModuleType, saved: SavedModule) -> None:
    if source_of(module) != saved.source:
        raise InputError(f"a worker finds other code for the module {saved.name}, in {module.__file__}")
    if module not in _fresh:
        _fresh[module] = values_of(module)
    fresh = _fresh[module]
    for name, value in saved.changes.items():
        if isinstance(value, str) and value != fresh.get(name):
            raise InputError(
                f"{saved.name}.{name} is not what the module's file makes it, and this {value} cannot be "
                "sent to a worker process; have the module or the policy's class make it"
            )
    try:
        set_values(module, fresh | saved.changes)
    except (pickle.UnpicklingError, AttributeError, ImportError, TypeError) as error:
        raise InputError(
            f"a worker cannot give the module {saved.name} its values: {describe(error)}"
        ) from error
