"""What the published formats share: lines of words and numbers."""

from math import isfinite
from pathlib import Path
from typing import NamedTuple

from crowdship.errors import InputError
from crowdship.formats.tables.text import MEGABYTE, read_text

LARGEST_BENCHMARK = 150 * MEGABYTE
MOST_NODES = 20_001


class Line(NamedTuple):
    number: int
    text: str


def read_lines(path: Path) -> list[Line]:
    """The lines that are neither blank nor comments."""
    text = read_text(path, LARGEST_BENCHMARK)
    if text.count("\n") > 10 * MOST_NODES:
        raise InputError(f"{path}: too many lines; the limit is {MOST_NODES:,} nodes")
    lines = (Line(number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.text and not line.text.startswith("#")]


def numbers(path: Path, line: Line, count: int, meaning: str) -> list[float]:
    """Exactly `count` finite numbers."""
    words = line.text.split()
    if len(words) != count:
        raise InputError(f"{path}, line {line.number}: {len(words)} values, where {count} belong: {meaning}")
    try:
        values = list(map(float, words))
    except ValueError as error:
        raise InputError(f"{path}, line {line.number}: {str(error)[:80]}") from None
    if not isfinite(total := sum(map(abs, values))) or total > 1e12:
        raise InputError(f"{path}, line {line.number}: a value is not a number, or is too large")
    return values
