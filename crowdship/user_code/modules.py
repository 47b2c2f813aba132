"""Which of a user's files a module's name stands for.

Python keeps one module for each name, and reads its file once. But two scenarios may each have a `policy.py`
beside them, and a file may be edited between two runs in one notebook.
"""

import ast
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from importlib import import_module, invalidate_caches, reload
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from inspect import isclass, iscode, isfunction
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from crowdship.errors import InputError
from crowdship.hashing import hash_file
from crowdship.user_code.digest import digest_of
from crowdship.user_code.state import Values, hashes_of, values_of

PRODUCT = ("crowdship", "simulation")
_INSTALLED = {"site-packages", "dist-packages"}


class _Import(NamedTuple):
    """A module as it was first met."""

    spec: ModuleSpec | None
    """Reloading a module gives it another."""
    source: str
    values: Values | None
    """Hashes of what it held straight after its import; None if the user imported it."""


class _Finder:
    """Finds the modules that a scenario needs in its own folders, ahead of Python's path."""

    def __init__(self) -> None:
        self.code_folder: str | None = None
        self.folders: list[str] = []
        self.added_to_path: list[str] = []
        self.folder_of: dict[str, str] = {}
        """For each top-level module that was found in one of the `folders`."""
        self.checked: set[str] = set()
        self.brought_in: dict[str, str] = {}
        """Those of `folder_of` that were imported for a scenario, and not by the user."""
        self.shelved: dict[tuple[str, str], dict[str, ModuleType]] = {}
        """The modules of other scenarios, by folder and top-level name."""
        self.displaced: dict[str, dict[str, ModuleType]] = {}
        """The user's imports whose names the present scenario has taken."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, [self.folder_of[name]]) if name in self.folder_of else None
        return spec if spec and spec.origin else None


_finder = _Finder()
_imports = WeakKeyDictionary[ModuleType, _Import]()


def code_folders(code_folder: str | None) -> list[str]:
    return list(dict.fromkeys(folder for folder in (code_folder, str(Path.cwd())) if folder))


def look_in(code_folder: str | None) -> None:
    """From now on, take the user's modules from this folder or the current one, as their files then stand."""
    finder, folders = _finder, code_folders(code_folder)
    finder.code_folder = code_folder
    finder.checked.clear()
    if folders == finder.folders:
        return
    sys.path[:] = [folder for folder in sys.path if folder not in finder.added_to_path]
    for name, folder in list(finder.brought_in.items()):
        if folder not in sys.path or name in finder.displaced:
            finder.shelved[finder.brought_in.pop(name), name] = _take_out(name)
    for name in list(finder.displaced):
        sys.modules.update(finder.displaced.pop(name))
    finder.folders, finder.folder_of = folders, {}
    finder.added_to_path = [folder for folder in folders if folder not in sys.path]
    sys.path += finder.added_to_path


def keep_looking_in(code_folder: str | None) -> None:
    """For a run that goes on, perhaps after another scenario's."""
    if code_folder != _finder.code_folder:
        look_in(code_folder)


def look_again() -> None:
    """For code that is named outside a run."""
    look_in(_finder.code_folder)


def import_named(name: str) -> ModuleType:
    """The module that a setting names. Raises InputError if what would run is not what its file says."""
    top = name.partition(".")[0]
    if top in PRODUCT or name in _finder.checked:
        return import_module(name)
    if _finder.folders != code_folders(_finder.code_folder):
        look_again()
    invalidate_caches()
    files = own_code(frozenset([top]), _finder.folders)
    for package, of_package in _by_package(files).items():
        _claim(package, of_package, is_named=package == top)
    known = {_module_name(relative) for relative in files} | {name}
    _catch_up([module for each, module in list(sys.modules.items()) if each in known])
    before = set(sys.modules)
    module = import_module(name)
    for each in known & sys.modules.keys() - before:
        _note(sys.modules[each], with_values=True)
    _finder.checked.add(name)
    return module


def _by_package(files: dict[str, Path]) -> dict[str, dict[str, Path]]:
    packages: dict[str, dict[str, Path]] = {}
    for relative, file in files.items():
        packages.setdefault(_module_name(relative).partition(".")[0], {})[relative] = file
    return packages


def _module_name(relative: str) -> str:
    return relative.partition(".")[0].removesuffix("/__init__").replace("/", ".")


def _claim(package: str, files: dict[str, Path], is_named: bool) -> None:
    """Make a top-level name stand for these files, unless it is that of a library."""
    relative, file = next(iter(files.items()))
    finder, folder = _finder, str(file.parents[relative.count("/")])
    imported = [
        (sys.modules[name], files[each]) for each in files if (name := _module_name(each)) in sys.modules
    ]
    others = [module for module, own in imported if not _is_from(module, own)]
    if package in sys.stdlib_module_names or any(is_library(module.__name__) for module in others):
        if is_named:
            raise InputError(f"{file} has the name of a library, which Python would run instead; rename it")
        return
    if others and package in finder.brought_in:
        finder.shelved[finder.brought_in.pop(package), package] = _take_out(package)
    elif others:
        finder.displaced[package] = _take_out(package)
    if package not in sys.modules:
        sys.modules.update(finder.shelved.pop((folder, package), {}))
        finder.brought_in[package] = folder
    finder.folder_of[package] = folder
    if finder not in sys.meta_path:
        sys.meta_path.insert(0, finder)


def _take_out(package: str) -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == package]
    return {name: sys.modules.pop(name) for name in names}


def _is_from(module: ModuleType, file: Path) -> bool:
    own = getattr(module, "__file__", None)
    return own is not None and Path(own).resolve() == file.resolve()


def is_library(name: str) -> bool:
    """Whether an imported module is part of Python, installed, or the product's own."""
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    top = name.partition(".")[0]
    return top in PRODUCT or top in sys.stdlib_module_names or not _INSTALLED.isdisjoint(Path(file).parts)


def _catch_up(modules: Sequence[ModuleType]) -> None:
    """Run edited files again, unless that would lose something. Modules come after those that they import."""
    if not (edited := [module for module in modules if _is_edited(module)]):
        return
    if any(_imports[module].values != hashes_of(values_of(module)) for module in modules):
        raise _edited_error(edited[0])
    for module in modules:
        # Python would take a file of the same size, saved within the same second, for the one it has cached.
        with suppress(OSError):
            Path(getattr(module, "__cached__", None) or "").unlink()
        _note(reload(module), with_values=True)


def refuse_if_edited(module: ModuleType) -> None:
    """For a module that another process is to import from its file."""
    if _is_edited(module):
        raise _edited_error(module)


def _edited_error(module: ModuleType) -> InputError:
    return InputError(
        f"{module.__file__} has been edited since it was imported, so the code in memory is not that of the "
        f"file; call importlib.reload({module.__name__}), or start Python again"
    )


def _is_edited(module: ModuleType) -> bool:
    if module not in _imports or _imports[module].spec is not module.__spec__:
        _note(module, with_values=False)
    return _imports[module].source != source_of(module)


def _note(module: ModuleType, with_values: bool) -> None:
    source = source_of(module) if with_values or _has_its_files_functions(module) else "unknown"
    _imports[module] = _Import(module.__spec__, source, hashes_of(values_of(module)) if with_values else None)


def values_when_imported(module: ModuleType) -> Values:
    """Hashes of what a module held straight after its import, as far as that is known."""
    noted = _imports.get(module)
    return (noted.values or {}) if noted and noted.spec is module.__spec__ else {}


def source_of(module: ModuleType) -> str:
    """A hash of the module's file as it now stands; empty if it has none."""
    try:
        return hash_file(Path(getattr(module, "__file__", None) or ""))
    except OSError:
        return ""


def _has_its_files_functions(module: ModuleType) -> bool:
    """Whether each function that came from the module's file is still in it. Only plain imports can tell."""
    if type(getattr(module.__spec__, "loader", None)) is not SourceFileLoader:
        return True
    file = str(module.__file__)
    try:
        whole = compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
    except (SyntaxError, ValueError, OSError):
        return False
    in_file = {digest_of(code) for code in _code_within(whole)}
    members = list(vars(module).values())
    members += [member for kind in filter(isclass, members) for member in vars(kind).values()]
    own = [each.__code__ for each in members if isfunction(each) and each.__code__.co_filename == file]
    return all(digest_of(code) in in_file for code in own)


def _code_within(code: CodeType) -> Iterator[CodeType]:
    for constant in filter(iscode, code.co_consts):
        yield constant
        yield from _code_within(constant)


def own_code(modules: frozenset[str], folders: list[str]) -> dict[str, Path]:
    """The files of these modules, and of the modules beside them that they import, by relative name."""
    found: dict[str, Path] = {}
    waiting = [(module, tuple(folders)) for module in sorted(modules)]
    sought = set()
    while waiting:
        module, places = waiting.pop()
        if module in PRODUCT or (module, places) in sought:
            continue
        sought.add((module, places))
        if not (spec := PathFinder.find_spec(module, places)):
            continue
        for path in map(Path, spec.submodule_search_locations or [str(spec.origin)]):
            for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
                if (name := file.relative_to(path.parent).as_posix()) not in found:
                    found[name] = file
                    if path.parent.name not in _INSTALLED:
                        waiting += [(imported, (str(path.parent),)) for imported in _imported_by(file)]
    return found


def imported_by(module: ModuleType) -> list[str]:
    """The top-level modules that its file imports, within functions too."""
    return _imported_by(Path(getattr(module, "__file__", None) or ""))


def _imported_by(file: Path) -> list[str]:
    try:
        return _imports_in(file.read_bytes())
    except (SyntaxError, ValueError, OSError):  # Importing it will say what is wrong.
        return []


@lru_cache(maxsize=1024)
def _imports_in(source: bytes) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    return [name.partition(".")[0] for name in names]
