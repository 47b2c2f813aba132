"""Where the files that a scenario names are found."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache, partial
from glob import escape, has_magic, iglob
from math import inf
from os import PathLike, fspath
from os.path import abspath, lexists
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel

from crowdship.files import is_clutter
from crowdship.formats.places.gis_files import with_side_files

PREVIOUS = "previous"
"""Within a results folder, where its earlier results are kept."""

Written = frozenset[tuple[str, str]]
"""Pairs of a dotted key and a text in its value. The keys of a study begin with `vary.` or `case.`."""


@dataclass(frozen=True)
class Source:
    """Where a scenario came from."""

    file: Path | None = None
    text: str = ""
    written: Written = frozenset()
    """By the file itself."""
    keys: frozenset[str] = frozenset()
    """The dotted keys that the file sets."""
    typed: Written = frozenset()
    """Given as overrides."""
    notes: tuple[str, ...] = ()
    """Which inputs have changed since the run that wrote this scenario."""
    unused: tuple[str, ...] = ()
    """Notes on the settings that were dropped, since a rule was set on top of them."""
    base: "Source | None" = None
    """The scenario that this one extends."""

    def depth_of(self, key: str) -> float:
        """0 if this file sets the key, 1 if the file that it extends does, and so on."""
        if key in self.keys:
            return 0
        return 1 + self.base.depth_of(key) if self.base else inf

    def folders_of(self, keys: Collection[str], text: str) -> list[Path]:
        """Where to look for what one of these keys names: beside the file that says so.

        What no file says is looked for in the current folder, and then beside the scenario.
        """
        pairs = {(key, text) for key in keys}
        source = self if self.typed.isdisjoint(pairs) else None
        while source and source.written.isdisjoint(pairs):
            source = source.base
        if source and source.file:
            return [source.file.absolute().parent]
        return [Path.cwd(), self.file.absolute().parent] if self.file else [Path.cwd()]


def written_in(tree: Any, key: str = "") -> Written:
    if isinstance(tree, dict):
        parts = [written_in(value, f"{key}.{name}" if key else str(name)) for name, value in tree.items()]
    elif isinstance(tree, list | tuple):
        parts = [written_in(value, key) for value in tree]
    else:
        return frozenset([(key, fspath(tree))] if isinstance(tree, str | PathLike) else [])
    return frozenset().union(*parts)


def is_pattern(name: str | None) -> bool:
    """Whether a file's name stands for many, as `days/*.csv` does."""
    return name is not None and has_magic(name) and not lexists(name)


def matches(pattern: Path) -> Iterator[str]:
    """The files of an absolute pattern. Folders that exist are meant literally, even `data [2024]`."""
    folder = next((parent for parent in pattern.parents if lexists(parent)), Path(pattern.anchor))
    return iglob(str(escape(str(folder)) / pattern.relative_to(folder)), recursive=True)  # noqa: PTH207


def _exists(folder: Path, name: str) -> bool:
    try:
        return (folder / name).exists() or (has_magic(name) and any(matches((folder / name).absolute())))
    except OSError:
        return False


def anchor_paths(
    tree: dict[str, Any],
    model: type[BaseModel],
    folders_of: Callable[[str, str], list[Path]],
    prefix: str = "",
) -> None:
    """Put a folder before each relative path in a tree of settings. `folders_of` takes a key and a path."""

    def anchored(key: str, name: str) -> str:
        if not name.strip() or name.startswith(("~/", "~\\")) or Path(name).is_absolute():
            return name
        folders = folders_of(key, name)
        return str(next((folder for folder in folders if _exists(folder, name)), folders[-1]) / name)

    for name, field in model.model_fields.items():
        if name in tree and name in _path_fields(model):
            tree[name] = rewrite(tree[name], partial(anchored, prefix + name))
        elif isinstance(tree.get(name), dict) and isinstance(field.default, BaseModel):
            anchor_paths(tree[name], type(field.default), folders_of, f"{prefix}{name}.")


def _locate(name: str) -> str:
    if not name.strip():
        raise ValueError("the name of a file is needed")
    if name.startswith(("~/", "~\\")):
        name = str(Path.home() / name[2:])
    if not _exists(Path.cwd(), name):
        raise ValueError(f"there is no such file or folder: {Path.cwd() / name}")
    return abspath(name)  # noqa: PTH100 - a link keeps the name that the user knows it by


InputPath = Annotated[str, AfterValidator(_locate)]
"""A file, folder or pattern that exists. Validation makes it absolute."""


def input_paths(settings: Any) -> Iterator[str]:
    """The value of every `InputPath` in a scenario, but for the folder of code."""
    if isinstance(settings, BaseModel):
        for name in type(settings).model_fields:
            value = getattr(settings, name)
            if name not in _path_fields(type(settings)):
                yield from input_paths(value)
            elif name != "code_folder":
                yield from texts_in(value)
    elif isinstance(settings, dict | list | tuple):
        for value in settings.values() if isinstance(settings, dict) else settings:
            yield from input_paths(value)


def files_in(name: str) -> list[Path]:
    """A file and its side files, the files of a folder, or those of all that a pattern matches."""
    path = Path(name)
    if is_pattern(name):
        return [file for match in sorted(matches(path)) for file in files_in(match)]
    if path.is_dir():
        return sorted(file for file in path.iterdir() if file.is_file() and not is_clutter(file.name))
    return with_side_files(path)


def rewrite(tree: Any, change: Callable[[str], Any]) -> Any:
    """A copy of a tree of settings, with `change` applied to each text in it."""
    if isinstance(tree, dict):
        return {key: rewrite(value, change) for key, value in tree.items()}
    if isinstance(tree, list | tuple):
        return [rewrite(value, change) for value in tree]
    return change(tree) if isinstance(tree, str) else tree


@cache
def _path_fields(model: type[BaseModel]) -> set[str]:
    def marked(annotation: Any) -> bool:
        return annotation == get_args(InputPath)[1] or any(map(marked, get_args(annotation)))

    return {
        name
        for name, field in model.model_fields.items()
        if any(map(marked, [field.annotation, *field.metadata]))
    }


def texts_in(tree: Any) -> list[str]:
    found: list[str] = []
    rewrite(tree, found.append)
    return found
