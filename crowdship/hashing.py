"""The SHA-256, in hexadecimal, of texts, files and source code.

Results folders store what `hash_of`, `hash_file` and `fingerprint` give, so these must not change.
"""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import file_digest, sha256
from pathlib import Path

from crowdship.files import FileVersion, as_bytes, version_of

# Bytes. A script can rewrite a smaller file faster than the file's time ticks.
_WORTH_KEEPING = 1_000_000


def hash_of(content: str | bytes) -> str:
    return sha256(as_bytes(content)).hexdigest()


def hash_file(file: Path) -> str:
    """What `sha256sum` prints. A large file is read again only once it has changed. Raises OSError."""
    version = version_of(file)
    if version.size < _WORTH_KEEPING:
        return _read(file)
    return _read_once(file, version)


def fingerprint(content: bytes) -> str:
    """Tells whether a file is still as it was written, even if Git has changed its line ends."""
    return hash_of(content.replace(b"\r\n", b"\n"))


def file_fingerprint(file: Path) -> str | None:
    """The same for a file's content, or None if there is no such file."""
    return fingerprint(file.read_bytes()) if file.is_file() else None


def hash_sources(sources: Iterable[Path], settings: object) -> str:
    """Names what some code makes: it changes with any of the files, or with the `repr` of the settings."""
    lines = [f"{source.name} {fingerprint(source.read_bytes())}" for source in sources]
    return hash_of("\n".join([repr(settings), *lines]))


def _read(file: Path) -> str:
    with file.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


@lru_cache(256)
def _read_once(file: Path, version: FileVersion) -> str:
    return _read(file)
