"""Writing a results folder so that an interruption never damages the result that was there.

New files are first written whole into a hidden folder inside it. One rename then marks them complete, and
they are moved into place. If that is cut short, whoever next opens the folder finishes the move.
"""

import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import mkdtemp

from crowdship.errors import InputError

MARKER = ".crowdship-sim"
_COMPLETE = ".complete"
_WRITING = ".writing-"
# Made from the results on request, and so out of date once those are replaced.
_DERIVED = ("report.html", "routes.geojson")


def check_folder(folder: Path) -> None:
    """Refuse a folder that holds anything and that crowdship-sim did not write, or that cannot be written."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file, not a folder for results")
        if folder.is_dir() and not (folder / MARKER).is_file() and any(folder.iterdir()):
            raise InputError(
                f"{folder}: holds files that crowdship-sim did not write, so it is left alone; "
                "name a new or empty folder with --out"
            )
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{folder}: cannot be written; name another folder with --out")


def claim_folder(folder: Path) -> None:
    """Make the folder ours, if it is new or empty."""
    check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MARKER).touch()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def owned_files(folder: Path) -> list[str]:
    """The names of the files of the result in a folder. Users' own files there are not among them."""
    _move_into_place(folder)
    return _listed(folder)


def replace_folder(folder: Path, texts: Mapping[str, str]) -> None:
    """Replace the folder's result with these files. Whatever else users keep there stays."""
    from filelock import FileLock

    claim_folder(folder)
    try:
        with FileLock(folder / f"{MARKER}.lock"):
            _move_into_place(folder)
            for abandoned in folder.glob(f"{_WRITING}*"):
                shutil.rmtree(abandoned)
            _stage(folder, {**texts, MARKER: json.dumps(sorted(texts))})
            _move_into_place(folder)
    except OSError as error:
        raise InputError(f"{folder}: the results could not be written: {error.strerror}") from None


def _stage(folder: Path, texts: Mapping[str, str]) -> None:
    staging = Path(mkdtemp(prefix=_WRITING, dir=folder))
    try:
        for name, text in texts.items():
            with (staging / name).open("w", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        staging.rename(folder / _COMPLETE)
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        raise


def _move_into_place(folder: Path) -> None:
    complete = folder / _COMPLETE
    if not complete.is_dir():
        return
    if (complete / MARKER).is_file():
        new = _listed(complete)
        # The summary goes first and returns last, so that a mix of old and new never looks like a result.
        stale = {*_listed(folder), *_DERIVED} - set(new)
        for name in ["summary.json"] * (complete / "summary.json").exists() + sorted(stale):
            (folder / name).unlink(missing_ok=True)
        for name in [*sorted(new, key=lambda name: name == "summary.json"), MARKER]:
            if (complete / name).exists():
                (complete / name).replace(folder / name)
    complete.rmdir()


def _listed(folder: Path) -> list[str]:
    try:
        names = json.loads((folder / MARKER).read_text(encoding="utf-8"))
        return [name for name in names if Path(name).name == name]
    except (OSError, ValueError, TypeError):
        return []
