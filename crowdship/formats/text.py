"""Files as bytes and as text, however they were saved."""

import codecs
from pathlib import Path

from crowdship.errors import InputError, suggestion

MEGABYTE = 1_000_000
LARGEST_FILE = 500 * MEGABYTE

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_file(path: Path, largest: int = LARGEST_FILE) -> None:
    """Refuse what is not a readable file of at most `largest` bytes."""
    try:
        if not path.exists():
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(f"{path}: there is no such file{suggestion(path.name, beside)}")
        if not path.is_file():
            raise InputError(f"{path}: this is not a file")
        if (size := path.stat().st_size) > largest:
            raise InputError(
                f"{path}: the file has {size / MEGABYTE:,.1f} MB, and the limit is {largest / MEGABYTE:g} MB"
            )
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    """A file's text in whatever encoding it has, with no byte-order mark and every line end a newline."""
    check_file(path, largest)
    data = path.read_bytes()
    text = data.decode(detect_encoding(path, data), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def detect_encoding(path: Path, data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1254"
    return "utf-8-sig"
