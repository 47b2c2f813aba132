"""Files on disk: writing one whole or not at all, and telling when it has changed or is only clutter."""

import os
import re
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from crowdship.errors import InputError

_CLUTTER = re.compile(
    r"\.DS_Store|\.localized|\._.*|Icon\r"  # macOS
    r"|(eh)?Thumbs\.db|desktop\.ini"  # Windows
    r"|\.directory|\.gitkeep"  # KDE, Git
    r"|~\$.*|\.~lock\..*#",  # while Excel or LibreOffice has a file open
    re.IGNORECASE,
)


class FileVersion(NamedTuple):
    """Differs once a file has been written again."""

    size: int
    modified_ns: int
    changed_ns: int


def version_of(file: Path) -> FileVersion:
    status = file.stat()
    return FileVersion(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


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


def is_clutter(name: str) -> bool:
    """Whether it is a file that operating systems and office programs leave beside a user's own."""
    return bool(_CLUTTER.fullmatch(name))
