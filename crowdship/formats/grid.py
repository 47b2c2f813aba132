"""What every kind of table file is turned into: numbered rows of text."""

from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import NamedTuple

from crowdship.errors import InputError

MOST_ROWS = 2_000_000

Rows = Generator[tuple[int, Sequence[str]]]


class Grid(NamedTuple):
    """One way to find a table in a file: a separator to split it by, or a sheet of a workbook."""

    rows: Callable[[], Rows]
    """Each row's number in the file, and its cells. Every call starts again from the top."""
    sheet: str = ""
    typed: bool = False
    """The file stores numbers as numbers, and they are given with a decimal point."""


def check_rows(path: Path, count: int) -> None:
    if count > MOST_ROWS + 1:
        raise InputError(
            f"{path}: there are more than {MOST_ROWS:,} rows, which is the limit; export fewer dates"
        )
