"""Where the files that a scenario names are found."""

from collections.abc import Iterator
from dataclasses import dataclass
from glob import escape, has_magic, iglob
from os.path import abspath, lexists
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo


@dataclass(frozen=True)
class Source:
    """Where a scenario came from."""

    file: Path | None = None
    text: str = ""
    typed: frozenset[str] = frozenset()
    """Text given as an override. A path among it is looked for in the current folder first."""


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


def _locate(name: str, info: ValidationInfo) -> str:
    source = info.context or Source()
    if not name.strip():
        raise ValueError("the name of a file is needed")
    folders = [source.file.parent] if source.file else []
    if name in source.typed or not folders:
        folders.insert(0, Path.cwd())
    if name.startswith(("~/", "~\\")):
        name = str(Path.home() / name[2:])
    for folder in folders:
        if _exists(folder, name):
            return abspath(folder / name)  # noqa: PTH100 - a link keeps the name that the user knows it by
    raise ValueError(f"there is no such file or folder: {folders[-1] / name}")


InputPath = Annotated[str, AfterValidator(_locate)]
"""A file, folder or pattern that exists, relative to the scenario file. Validation makes it absolute."""
