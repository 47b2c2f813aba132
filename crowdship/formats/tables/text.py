"""Files as bytes and as text, however they were saved."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from crowdship.errors import InputError, suggestion
from crowdship.formats.tables.compressed import MEGABYTE as MEGABYTE
from crowdship.formats.tables.compressed import ZIP, check_unpacked, open_bytes

LARGEST_FILE = 500 * MEGABYTE
# How files begin.
PARQUET = b"PAR1"
SHAPEFILE = b"\0\0\x27\x0a"
GEOPACKAGE = b"SQLite format"

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as .xlsx or CSV",
    b"PK\x03\x04": "a zip archive or an office document, not plain text",
    b"\x1f\x8b": "packed twice over; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    SHAPEFILE: "a Shapefile, which is read only as market.places",
    GEOPACKAGE: "a database or a GeoPackage; export a table as CSV, or give a GeoPackage as market.places",
    b"%PDF": "a PDF, not plain text",
    b"{\\rtf": "rich text; save it as plain text",
}

# Western and Turkish text share most bytes, and ids are too short for statistics of whole languages.
# So the Latin pages are told apart by which language's letters account for the most bytes.
_LETTERS = (
    ("cp1252", "àâæçéèêëîïôœùûüÿ"),  # French, Dutch
    ("cp1252", "äöüßé"),  # German
    ("cp1252", "áàâãçéêíñóôõúü"),  # Spanish, Portuguese
    ("cp1252", "àèéìòù"),  # Italian
    ("cp1252", "åäæöøéü"),  # Nordic
    ("cp1254", "çğıİöşüâîû"),  # Turkish
    ("cp1252", "áðéíóúýþæö"),  # Icelandic
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áäčďéěíľňóôřšťúůýž"),  # Czech, Slovak
    ("cp1250", "áéíóöőúüű"),  # Hungarian
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1250", "čćđšž"),  # Croatian, Slovene
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gb18030"]

_TABLES = "a table is CSV, Excel (.xlsx) or Parquet"
_INSTANCES = "the formats read are the thesis's, Li & Lim, Sartori & Buriol, Grubhub, Rnd8 and VRPOD"
_FORMATS = (
    (r"^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:|^\s*NODE_COORD_SECTION", "VRPLIB or TSPLIB", _INSTANCES),
    (r"^\s*CUST\s*NO\.", "Solomon's format", _INSTANCES),
    (
        r"\A\s*\d+( +\d+){3,4}\s*\n\s*\d+(\s+-?[\d.]+)+\s*$",
        "a list of numbers with no header, such as Cordeau's",
        _INSTANCES,
    ),
    (r'\A\s*\{.*"(FeatureCollection|features)"', "GeoJSON", f"{_TABLES}, and zones go in market.places"),
    (r'\A\s*(\[\s*)?\{\s*"', "JSON", f"{_TABLES}, and a list of stations goes in market.places"),
    (r"\A\s*<(\?xml[^>]*>\s*<)?osm", "an OpenStreetMap extract", "roads go in travel.roads"),
    (r"\A\s*<(!doctype|html|table)", "a web page", f"{_TABLES}; if it is a download, it may have failed"),
    (r"\A\s*<[?a-z]", "XML", _TABLES),
    (r"\Aversion https://git-lfs", "a Git LFS pointer", "fetch the file that it stands for"),
)


class Encoding(NamedTuple):
    name: str
    guessed: bool = False


def check_file(path: Path, largest: int = LARGEST_FILE) -> None:
    """Refuse what is not a readable file of at most `largest` bytes, packed and unpacked."""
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
        check_unpacked(path, largest)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def first_bytes(path: Path, count: int) -> bytes:
    with open_bytes(path) as file:
        return file.read(count)


def is_text(path: Path) -> bool:
    return first_bytes(path, 4) not in (ZIP, PARQUET)


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    """A file's text in whatever encoding it has, with no byte-order mark and every line end a newline."""
    check_file(path, largest)
    return "".join(chunks(path, detect_encoding(path).name)).lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[TextIO]:
    """What cannot be decoded becomes U+FFFD."""
    with open_bytes(path) as file:
        yield io.TextIOWrapper(file, encoding, errors="replace")


def chunks(path: Path, encoding: str) -> Iterator[str]:
    """The text, a million characters at a time."""
    with open_text(path, encoding) as file:
        while chunk := file.read(MEGABYTE):
            yield chunk


def detect_encoding(path: Path, stated: str | None = None) -> Encoding:
    """The encoding that the file marks, else the `stated` one, else the one that its bytes suggest."""
    start = first_bytes(path, 4096)
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return Encoding(name)
    for mark, what in _NOT_TEXT.items():
        if start.startswith(mark):
            raise InputError(f"{path}: the file is {what}")
    if start[257:262] == b"ustar":
        raise InputError(f"{path}: the file is a tar archive; unpack it first")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < len(start) / 32:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    if even + odd > len(start) / 8:
        raise InputError(f"{path}: the file is not text")
    if stated and not codecs.lookup(stated).name.startswith(("utf-16", "utf-32")):
        return Encoding(stated)
    words = _words_beyond_ascii(path)
    decoded = words.decode("utf-8", errors="replace")
    broken = decoded.count("\ufffd") - words.count("\ufffd".encode())
    # In a code page, few runs of bytes are valid UTF-8 by chance. In UTF-8, few bytes are strays.
    if len(re.findall(r"[^\0-\x7f]", decoded)) >= 3 * broken:
        return Encoding("utf-8")
    return Encoding(guess_code_page(words), guessed=True)


def _words_beyond_ascii(path: Path, enough: int = 2000) -> bytes:
    words: dict[bytes, None] = {}
    scanned = 0
    with open_bytes(path) as file:
        while scanned < 20 and len(words) < enough and (chunk := file.read(MEGABYTE) + file.readline(4096)):
            if not chunk.isascii():
                scanned += 1
                found = re.findall(rb"[@-\xff]+", chunk)
                words.update((word, None) for word in found if not word.isascii())
    return b" ".join(list(words)[:enough])[: 50 * enough]


def guess_code_page(words: bytes) -> str:
    """The likeliest page for some words, each of which has a byte above 127. No file names its page."""
    high = re.sub(rb"[\0-\x7f]", b"", words)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{4,}", words)))

    def letters(language: tuple[str, str]) -> int:
        page, alphabet = language
        capitals = alphabet.upper()
        return sum(letter in alphabet or letter in capitals for letter in high.decode(page, errors="ignore"))

    latin = max(_LETTERS, key=letters)
    if in_runs > len(high) / 2 or (letters(latin) < len(high) / 2 and re.search(rb"[\x80-\xff]{2}", words)):
        from charset_normalizer import from_bytes

        if match := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    return latin[0]


def refuse_other_formats(path: Path) -> None:
    """Raise if a text file, in which nothing readable was found, is in a format that we know by sight."""
    start = next(chunks(path, detect_encoding(path).name), "")[:4000].lstrip("\ufeff")
    for pattern, name, advice in _FORMATS:
        if re.search(pattern, re.sub(r"\n\s+", "\n", start), re.MULTILINE | re.IGNORECASE | re.DOTALL):
            raise InputError(f"{path}: the file is {name}, which is not read here; {advice}")
