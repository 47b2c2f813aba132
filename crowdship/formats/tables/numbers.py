"""Numbers as people write them: with a decimal point or comma, thousands marks or a currency sign."""

import re
import unicodedata
from collections.abc import Iterable

_CURRENCY = re.compile(r"\A[$€£₺¥] ?| ?[$€£₺¥]\Z")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?")
_OTHER = {".": ",", ",": "."}


class UnsettledError(ValueError):
    """A cell that is sound, but that the file gives no way to read. Its row is not to blame."""


def could_be_thousands(cell: str) -> bool:
    return bool(_EITHER_WAY.fullmatch(_tidy(cell)))


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    return _CURRENCY.sub("", cell)


def decimal_marks(cells: Iterable[str], ungrouped: bool = False) -> set[str]:
    """The marks that are beyond doubt decimal marks in some cell. In 1,234 the comma is not."""
    marks = set()
    for cell in map(_tidy, cells):
        if not ungrouped and _EITHER_WAY.fullmatch(cell):
            continue
        if decimal := _DECIMAL.fullmatch(cell):
            marks.add(decimal[1])
        elif (grouped := _GROUPED.fullmatch(cell)) and grouped[3]:
            marks.add(cell[grouped.start(3) - 1])
    return marks


def parse_number(cell: str, decimal: set[str], thousands: set[str]) -> float:
    """A cell's number. The two sets say how to take the mark in 1.234 or 1,234; in neither, it is refused."""
    cell = _tidy(cell)
    if either := _EITHER_WAY.fullmatch(cell):
        mark = either[1]
        if mark not in decimal | thousands:
            raise UnsettledError(f"'{mark}' could mark decimals or thousands; save it as a plain number")
        cell = cell.replace(mark, "." if mark in decimal else "")
    elif grouped := _GROUPED.fullmatch(cell):
        cell = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    if not _PLAIN.fullmatch(cell := cell.replace(",", ".")):
        raise ValueError("not a number")
    return float(cell)


def settle_marks(in_column: set[str], in_table: set[str]) -> tuple[set[str], set[str]]:
    """Which marks stand for decimals and which for thousands, given the decimal marks seen beyond doubt."""
    seen = in_column | in_table
    decimal = seen if len(seen) == 1 else in_column if len(in_column) == 1 else set()
    return decimal, {_OTHER[mark] for mark in seen} - seen
