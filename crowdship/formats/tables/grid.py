"""What every kind of table file is turned into: numbered rows of text."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from crowdship.errors import InputError
from crowdship.formats.tables.numbers import could_be_thousands, decimal_marks

MOST_ROWS = 2_000_000
HEADER_WITHIN = 100
"""How many rows down the header may be."""

Rows = Generator[tuple[int, Sequence[str]]]


@dataclass
class Remarks:
    """What a workbook or a Parquet file knows beyond its cells' text. Columns go by position."""

    text_numbers: dict[int, set[str]] = field(default_factory=dict)
    """Numbers that are stored as text: all such as 1,250, and some that show which mark is decimal."""
    zones: dict[int, str] = field(default_factory=dict)
    """The time zone that a column's type names."""
    unreadable: dict[int, tuple[int, str]] = field(default_factory=dict)
    """The last row in which a column has a value that cannot be had, and why."""
    hidden_columns: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    """The numbers of the rows that hold something and are left out, since nobody sees them."""
    notes: list[str] = field(default_factory=list)
    """How the grid was made out of the file, for the report."""

    def see_text(self, position: int, cell: str) -> None:
        seen = self.text_numbers.setdefault(position, set())
        if could_be_thousands(cell) or (len(seen) < 100 and decimal_marks([cell])):
            seen.add(cell)


@dataclass(frozen=True)
class Grid:
    """One way to find a table in a file: a separator to split it by, or a sheet of a workbook."""

    rows: Callable[[], Rows]
    """Each row's number in the file, and its cells. Every call starts again from the top."""
    sheet: str = ""
    typed: bool = False
    """The file stores numbers as numbers, and they are given with a decimal point."""
    separator: str = ""
    remarks: Remarks = field(default_factory=Remarks)
    """Filled in as the rows are read."""


def check_rows(path: Path, count: int) -> None:
    if count > MOST_ROWS + 1:
        raise InputError(
            f"{path}: there are more than {MOST_ROWS:,} rows, which is the limit; export fewer dates"
        )
