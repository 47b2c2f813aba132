"""The `[checksums]` of a resolved scenario, by which a results folder knows its inputs wherever it lies."""

# ruff: noqa: PTH100, PTH111 - a link keeps the name that the user knows it by

import os
import re
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from glob import has_magic
from os.path import abspath, commonpath, lexists, relpath
from pathlib import Path
from typing import Any

import tomli_w

from crowdship.cache import recall, remember
from crowdship.errors import InputError
from crowdship.hashing import hash_file, hash_of
from crowdship.user_code.modules import own_code
from simulation.scenario.own_code import named_modules
from simulation.scenario.paths import PREVIOUS, files_in, input_paths, is_pattern, rewrite

TABLE = "checksums"
ELSEWHERE = "inputs"
"""Stands for the folder of an input that no short path leads to."""


def checksums(tree: Mapping[str, Any], scenarios: Iterable[Any]) -> dict[str, str]:
    """The SHA-256 of each input, by its path. A folder, a pattern, a Shapefile or code has one for all."""
    paths = dict.fromkeys(path for scenario in scenarios for path in input_paths(scenario))
    found = {path: _checksum(path, tree) for path in (*paths, tree.get("code_folder")) if path}
    return {path: checksum for path, checksum in found.items() if checksum}


def find_inputs(
    tree: dict[str, Any], file: Path, in_use: Collection[str]
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """A stored scenario with its inputs' present paths, and a note on each input that has changed."""
    recorded = tree.pop(TABLE)
    if not isinstance(recorded, dict) or not all(isinstance(each, str) for each in recorded.values()):
        raise InputError(f"{file}: [{TABLE}] should give each input's path a SHA-256 in quotes; or delete it")
    places, notes, faults = {}, [], []
    for name, checksum in recorded.items():
        if name not in in_use:
            continue
        if not (found := _find(name, checksum, tree, file.absolute().parent)):
            faults.append(
                f"{file}: its input {name} is missing. Put it at {abspath(file.parent / name)}, "
                f"or name its place with --set. Its SHA-256 is {checksum}"
            )
            continue
        places[name] = found[0]
        if found[1] != checksum:
            what = "Your own code" if name == tree.get("code_folder") else f"The input {Path(name).name}"
            notes.append(f"{what} has changed since the run that wrote {file.name}, so results may differ.")
    if faults:
        raise InputError(*faults)
    return rewrite(tree, lambda text: places.get(text, text)), tuple(notes)


class Relocation:
    """A resolved scenario as a results folder holds it: with no path that tells where its author works."""

    def __init__(self, scenario: str, origin: Path | None, folder: Path) -> None:
        """`origin` is the folder that the scenario's relative paths start from."""
        tree = tomllib.loads(scenario)
        self._checksums: dict[str, str] = tree.get(TABLE, {})
        self._paths = {name: abspath((origin or folder) / name) for name in self._checksums}
        self._names: dict[str, str] = {}
        for name, path in self._paths.items():
            is_code, is_known = name == tree.get("code_folder"), name == path or lexists(_fixed_part(path))
            self._names[name] = _nearby(path, folder) or self._elsewhere(path, is_code) if is_known else name
        self.files = [
            file
            for name, path in self._paths.items()
            if name != tree.get("code_folder")
            for file in files_in(path)
        ]
        tree = rewrite(tree, lambda text: self._names.get(text, text))
        tree[TABLE] = {self._names[name]: checksum for name, checksum in self._checksums.items()}
        self.scenario = tomli_w.dumps(tree) if self._checksums else scenario
        folders = {str(each) for path in self._paths.values() for each in _folders_of(path)}
        self._shorter = {f"{each}{os.sep}": "" for each in folders if Path(each).name}
        self._shorter |= {
            path: self._names[name] for name, path in self._paths.items() if not Path(path).is_dir()
        }
        longest_first = sorted(self._shorter, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<![\w.])(?:{'|'.join(map(re.escape, longest_first))})")

    def in_text(self, text: str) -> str:
        """A note, a message or a cell without the folders of the inputs."""
        if os.sep not in text or not self._shorter:
            return text
        return self._pattern.sub(lambda match: self._shorter[match[0]], text)

    def remember(self) -> None:
        """So that, on this machine, the folder finds its inputs wherever it is moved."""
        for name, path in self._paths.items():
            if lexists(_fixed_part(path)):
                remember(self._names[name] + self._checksums[name], path)

    def _elsewhere(self, path: str, is_code: bool) -> str:
        tail = "code" if is_code else _tail(path)
        name, number = f"{ELSEWHERE}/{tail}", 1
        while name in self._names.values():
            name = f"{ELSEWHERE}/{(number := number + 1)}/{tail}"
        return name


def _nearby(path: str, folder: Path) -> str | None:
    """The relative path, unless it would spell out the way from the root or into the user's home."""
    start = abspath(folder)
    with suppress(ValueError):  # On Windows, it may be on another drive.
        shared, home = Path(commonpath([path, start])), Path(os.path.expanduser("~"))
        if shared.name and not (shared in home.parents and Path(path).is_relative_to(home)):
            return Path(relpath(path, start)).as_posix()
    return None


def _fixed_part(path: str) -> Path:
    """A pattern's folder; any other path itself."""
    if not is_pattern(path):
        return Path(path)
    return next(each for each in Path(path).parents if lexists(each) or not has_magic(str(each)))


def _tail(path: str) -> str:
    return Path(path).relative_to(_fixed_part(path)).as_posix() if is_pattern(path) else Path(path).name


def _folders_of(path: str) -> Iterator[Path]:
    fixed = _fixed_part(path)
    yield fixed.parent
    if fixed.is_dir():
        yield fixed


def _find(name: str, checksum: str, tree: Mapping[str, Any], folder: Path) -> tuple[str, str] | None:
    """An input's path and present checksum. Away from its own place, only the very same content will do."""

    def existing(*paths: str | Path | None) -> Iterator[tuple[str, str]]:
        for path in (abspath(path) for path in paths if path):
            if found := _checksum(path, tree, name == tree.get("code_folder")):
                yield path, found

    first_folder = folder.parents[1] if folder.parent.name == PREVIOUS else folder
    known, beside = recall(name + checksum), "" if name == tree.get("code_folder") else Path(name).name
    same = (each for each in existing(folder / beside, Path.cwd() / beside) if each[1] == checksum)
    return (
        next(existing(first_folder / name, folder / name), None)
        or next(same, None)
        or next(existing(known), None)
    )


def _checksum(path: str, tree: Mapping[str, Any], is_code: bool = False) -> str | None:
    """None if there is nothing to read."""
    try:
        if is_code or path == tree.get("code_folder"):
            files = list(own_code(named_modules(tree), [path]).values())
        elif (files := files_in(path)) == [Path(path)]:
            return hash_file(files[0])
        listing = "".join(f"{hash_file(file)}  {file.name}\n" for file in files)
    except OSError:
        return None
    return hash_of(listing) if files else None
