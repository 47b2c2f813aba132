"""Files as they are downloaded: gzip, bzip2, xz, or a zip archive that holds one table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

from crowdship.errors import InputError, listing
from crowdship.files import FileVersion, is_clutter, version_of

MEGABYTE = 1_000_000
ZIP = b"PK\x03\x04"

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    OSError,
    EOFError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    NotImplementedError,
)
# What archives hold beside their table: documents, and files such as LICENSE or README_en.txt.
_DOCUMENT = re.compile(
    r".*\.(pdf|md|rst|rtf|html?|docx?|xml)"
    r"|(read_?me|licen[cs]e)s?(\.\w+)?"
    r"|(read_?me|licen[cs]e[-_.](cc|odbl|mit|apache|[a-z]{2}))([-_. ].*)?\.txt",
    re.IGNORECASE,
)


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked as it is read."""
    with path.open("rb") as raw, damage_reported(path), _unpacked(path, raw) or raw as file:
        yield file


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{path}: the file is damaged or incomplete: {str(error)[:100]!r}") from None


@contextmanager
def open_seekable(path: Path) -> Iterator[IO[bytes]]:
    """The same, for formats that are not read from front to back."""
    with open_bytes(path) as file:
        yield file if isinstance(file, io.BufferedReader) else io.BytesIO(file.read())


def check_unpacked(path: Path, largest: int) -> None:
    """Refuse a packed file that unpacks to more than `largest` bytes, whatever size it states."""
    _check_unpacked(path, largest, version_of(path))


@lru_cache(maxsize=16)
def _check_unpacked(path: Path, largest: int, version: FileVersion) -> None:
    with open_bytes(path) as file:
        size = 0
        while not isinstance(file, io.BufferedReader) and (chunk := file.read(MEGABYTE)):
            if (size := size + len(chunk)) > largest:
                raise InputError(f"{path}: unpacked, the file is past the limit of {largest / MEGABYTE:g} MB")


def _unpacked(path: Path, raw: IO[bytes]) -> IO[bytes] | None:
    start = raw.read(10)
    raw.seek(0)
    for mark, unpack in _STREAMS.items():
        if re.match(mark, start):
            return unpack(raw)
    if not start.startswith((ZIP, b"PK\x05\x06")):
        return None
    archive = zipfile.ZipFile(raw)
    if any(re.fullmatch(r"xl/.*\.(xml|bin)|mimetype|word/.*", name) for name in archive.namelist()):
        raw.seek(0)
        return None  # an office document
    return open_member(path, archive, _only_table(path, archive))


def open_member(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.flag_bits & 1:
        raise InputError(f"{path}: the archive has a password; unpack it first")
    return archive.open(member)


def data_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """An archive's files, less hidden ones and documents."""
    return [member for member in archive.infolist() if _holds_data(member.filename.replace("\\", "/"))]


def _holds_data(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in path.parts)
    return not (name.endswith("/") or hidden or is_clutter(path.name) or _DOCUMENT.fullmatch(path.name))


def _only_table(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = data_members(archive)
    names = [member.filename for member in members]
    if shapefiles := [member for member in members if member.filename.lower().endswith(".shp")]:
        return shapefiles[0]  # The other files are its parts.
    if not members:
        raise InputError(f"{path}: the archive holds no table")
    if len(members) > 1:
        raise InputError(
            f"{path}: the archive holds {len(names):,} files ({listing(names, 5)}); unpack it and name one"
        )
    return members[0]
