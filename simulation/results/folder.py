"""Writing a results folder so that nothing in it is ever lost or damaged.

The marker file lists what we wrote, with a fingerprint of each file. Only a file that is listed and
unchanged is ever replaced or removed.

New files are first written whole into a hidden folder. One rename then marks them complete, and they are
moved into place. If that is cut short, or must wait for a file that another program has open, whoever next
opens the folder finishes the move.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os.path import lexists
from pathlib import Path, PurePosixPath
from uuid import uuid4

from crowdship.errors import InputError, listing
from crowdship.files import as_bytes, is_clutter, why_not_written, write_file, write_to_disk
from crowdship.hashing import file_fingerprint, fingerprint
from simulation.scenario.paths import PREVIOUS

MARKER = ".crowdship-sim"
MOST_PREVIOUS = 5
PAGE, ROUTES, PAPER = "report.html", "routes.geojson", "paper"
WORKBOOK = "results.xlsx"
_COMPLETE = ".complete"
_WRITING = ".writing-"
_WAITING = "The new results are safe, and the next command that opens the folder puts them in place."
_ON_EVERY_PAGE = b"<footer>Made by crowdship-sim"


def check_folder(folder: Path, names: Iterable[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder in which writing these names would fail, or would harm an input or a user's file."""
    try:
        if lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder}: is a file, not a folder for results")
        if folder.is_dir() and not (folder / MARKER).is_file() and (names_in_it := files_of_note(folder)):
            raise InputError(
                f"{folder}: holds files that crowdship-sim did not write ({listing(names_in_it, 3)}), so it "
                "is left alone; name a new or empty folder with --out"
            )
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"{folder}: cannot be written; name another folder with --out")
        _move_into_place(folder)
        _check_inputs(folder, names := list(names), inputs)
        _check_names(folder, names, "move it, or name another folder with --out")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def files_of_note(folder: Path) -> list[str]:
    """The names in a folder, less those that a file manager or an office program has left there."""
    return sorted(path.name for path in folder.iterdir() if not is_clutter(path.name))


def claim_folder(folder: Path) -> None:
    """Make the folder ours, if it is new or empty."""
    check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MARKER).touch()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def result_files(folder: Path) -> list[str]:
    """The names of the files of the result in a folder, without users' files, the page and the exports."""
    _move_into_place(folder)
    return [name for name in _listed(folder) if name not in (PAGE, ROUTES, WORKBOOK) and "/" not in name]


def replace_folder(
    folder: Path, texts: Mapping[str, str], inputs: Iterable[Path] = (), keep_previous: bool = False
) -> Path | None:
    """Replace the folder's result with these files. Returns where the earlier result is, if it was kept."""
    claim_folder(folder)
    contents = {name: as_bytes(text) for name, text in texts.items()}
    with _locked(folder):
        check_folder(folder, texts, inputs)
        for abandoned in folder.glob(f"{_WRITING}*"):
            shutil.rmtree(abandoned)
        kept = _keep_previous(folder) if keep_previous else None
        with _staging(folder, folder / _COMPLETE) as staging:
            for name, content in {**contents, MARKER: _marker(_fingerprints(contents))}.items():
                write_to_disk(staging / name, content)
        _move_into_place(folder)
        for old in _previous(folder)[:-MOST_PREVIOUS]:
            with suppress(PermissionError):  # A file of it is open elsewhere; a later run removes the rest.
                _remove(old, [*_unchanged(old), MARKER])
    return kept


def add_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Add files that are made from a folder's result, and that leave with it."""
    new = {name: as_bytes(content) for name, content in contents.items()}
    with _locked(folder):
        different = [name for name in new if file_fingerprint(folder / name) != fingerprint(new[name])]
        _check_names(folder, different, "move or delete it, and try again")
        for name in different:
            write_file(folder / name, new[name])
            if (folder / MARKER).is_file():
                write_file(folder / MARKER, _marker(_listed(folder) | {name: fingerprint(new[name])}))


def is_our_page(file: Path) -> bool:
    return file.is_file() and _ON_EVERY_PAGE in file.read_bytes()


def _check_inputs(folder: Path, names: list[str], inputs: Iterable[Path]) -> None:
    at_risk = {(folder / name).resolve() for name in names}
    at_risk |= {(each / name).resolve() for each in (folder, *_previous(folder)) for name in _listed(each)}
    for file in inputs:
        if file.resolve() in at_risk:
            raise InputError(
                f"{file}: is an input of this run, and results in {folder} would replace it; "
                "copy it elsewhere, or name another folder with --out"
            )


def _check_names(folder: Path, names: Iterable[str], advice: str) -> None:
    listed = _listed(folder)
    if faults := [
        f"{folder / name}: "
        + ("has been changed since crowdship-sim wrote it" if name in listed else "is not crowdship-sim's")
        + f", so it will not be replaced; {advice}"
        for name in names
        if lexists(folder / name) and not _is_ours(folder, name, listed)
    ]:
        raise InputError(*faults)


def _is_ours(folder: Path, name: str, listed: Mapping[str, str | None]) -> bool:
    if (folder / name).is_symlink() or not (folder / name).is_file():
        return False
    if name in listed:
        return listed[name] in (None, file_fingerprint(folder / name))
    # Release 1.0 did not list the page, and a folder that was sent on may have lost its hidden marker.
    return name in (PAGE, ROUTES) and PAGE not in listed and is_our_page(folder / PAGE)


def _unchanged(folder: Path) -> list[str]:
    listed = _listed(folder)
    return [name for name in sorted({*listed, PAGE, ROUTES}) if _is_ours(folder, name, listed)]


def _previous(folder: Path) -> list[Path]:
    """The earlier results that were kept, oldest first."""
    found = [marker.parent for marker in folder.glob(f"{PREVIOUS}/*/{MARKER}")]
    return sorted((each for each in found if each.name.isdecimal()), key=lambda each: int(each.name))


def _keep_previous(folder: Path) -> Path:
    earlier = _previous(folder)
    number = int(earlier[-1].name) + 1 if earlier else 1
    while lexists(kept := folder / PREVIOUS / str(number)):
        number += 1
    kept.parent.mkdir(exist_ok=True)
    with _staging(folder, kept) as staging:
        names = _unchanged(folder)
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            shutil.copy2(folder / name, staging / name)
        write_to_disk(staging / MARKER, _marker({name: file_fingerprint(staging / name) for name in names}))
    return kept


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock

    try:
        with FileLock(folder / f"{MARKER}.lock"):
            yield
    except OSError as error:
        raise InputError(f"{folder}: the results could not be written: {error.strerror}") from None


@contextmanager
def _staging(folder: Path, final: Path) -> Iterator[Path]:
    """A hidden folder to fill, which gets its final name only once it is whole."""
    staging = folder / f"{_WRITING}{uuid4().hex[:8]}"
    staging.mkdir()
    try:
        yield staging
        staging.rename(final)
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
        in_order = sorted(new, key=lambda name: name == "summary.json")
        waiting = [name for name in in_order if (complete / name).exists()]
        stale = [name for name in _unchanged(folder) if name not in new]
        _check_names(folder, waiting, f"move it. {_WAITING}")
        for name in (*waiting, *stale):
            with _named_if_held(folder / name), suppress(FileNotFoundError):
                # This changes nothing, but Windows refuses it for a file that another program has open.
                (folder / name).replace(folder / name)
        for name in ["summary.json"] * ("summary.json" in waiting) + stale:
            with _named_if_held(folder / name):
                _remove(folder, [name])
        for name in (*waiting, MARKER):
            with _named_if_held(folder / name):
                (complete / name).replace(folder / name)
    with _named_if_held(complete):
        complete.rmdir()


@contextmanager
def _named_if_held(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{file}: cannot be replaced: {why_not_written(error)}. {_WAITING}") from None


def _remove(folder: Path, names: Iterable[str]) -> None:
    """Remove files, and the folders that this leaves empty."""
    for name in names:
        (folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            (folder / name).parent.rmdir()


def _listed(folder: Path) -> dict[str, str | None]:
    """The fingerprint of each file that we wrote. Release 1.0 listed only their names."""
    try:
        listed = json.loads((folder / MARKER).read_text(encoding="utf-8"))
        listed = listed if isinstance(listed, dict) else dict.fromkeys(listed)
        return {
            name: mark
            for name, mark in listed.items()
            if name in (Path(name).name, f"{PAPER}/{PurePosixPath(name).name}")
        }
    except (OSError, ValueError, TypeError):
        return {}


def _marker(fingerprints: Mapping[str, str | None]) -> bytes:
    return json.dumps(fingerprints, indent=0, sort_keys=True).encode()


def _fingerprints(contents: Mapping[str, bytes]) -> dict[str, str]:
    return {name: fingerprint(content) for name, content in contents.items()}
