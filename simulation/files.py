"""Writing one file whole or not at all, and remembering where a file was."""

import os
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

from crowdship.cache import cache_folder
from crowdship.errors import InputError


def write_file(file: Path, content: bytes) -> None:
    """An interruption or a full disk leaves the file as it was."""
    try:
        if file.exists() and not file.is_file():  # a pipe or a device, which cannot be replaced
            file.write_bytes(content)
            return
        target = file.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid4().hex}.part")
        try:
            write_to_disk(draft, content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {why_not_written(error)}") from None


def why_not_written(error: OSError) -> str:
    """Windows denies access to a file that is open in another program, and does not say that this is why."""
    if isinstance(error, PermissionError):
        return f"{error.strerror}; if another program, such as Excel, has it open, close it there"
    return str(error.strerror)


def write_to_disk(file: Path, content: bytes) -> None:
    with file.open("xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def as_bytes(content: str | bytes) -> bytes:
    """A name that the file system could not decode must not stop a result from being written."""
    return content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")


def fingerprint(content: bytes) -> str:
    """Tells whether a file is still as we wrote it, even if Git has changed its line ends."""
    return sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def file_fingerprint(file: Path) -> str | None:
    return fingerprint(file.read_bytes()) if file.is_file() else None


def remember(key: str, path: str) -> None:
    """Note a path in the user's cache, where it is not shared along with the results."""
    if (entry := _entry(key)) and recall(key) != path:
        with suppress(InputError):
            write_file(entry, os.fsencode(path))


def recall(key: str) -> str | None:
    entry = _entry(key)
    return os.fsdecode(entry.read_bytes()) if entry and entry.is_file() else None


def _entry(key: str) -> Path | None:
    folder = cache_folder("paths")
    return folder and folder / sha256(as_bytes(key)).hexdigest()[:32]
