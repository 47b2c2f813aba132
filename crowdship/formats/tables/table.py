"""The columns of a table as text, numbers and ids, with every fault found on the way."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import SCREENFUL, InputError
from crowdship.formats.tables.header import Column, Header
from crowdship.formats.tables.numbers import UnsettledError, decimal_marks, parse_number, settle_marks

Texts = NDArray[Any]
"""An array of NumPy's StringDType, which takes a third of the memory of a list of str."""
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

LARGEST_AMOUNT = 1e12
LONGEST_ID = 200
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
MISSING = ("", "NA", "N/A", "n/a", "NULL", "null", "None", "\\N")
_TOTALS = ("total", "totals", "grand total", "sum", "toplam")
_YES, _NO = ("1", "1.0", "true", "yes", "y"), ("0", "0.0", "false", "no", "n", "")


@dataclass
class Table:
    """Columns go by their plain names. Reading a bad cell records a fault and gives NaN."""

    name: str
    """The file's name, without its folder."""
    source: str
    """The file, and the sheet if it has sheets."""
    header: Header
    columns: Mapping[str, Column]
    cells: dict[str, Texts]
    lines: NDArray[np.int64]
    typed: bool
    notes: list[str] = field(default_factory=list)
    samples: dict[int, list[str]] = field(default_factory=dict)
    """Some of the cells of every column that are not blank, by position, whether it is known or not."""
    text_numbers: Mapping[str, set[str]] = field(default_factory=dict)
    """In a typed file, each column's numbers that are stored as text, whose marks may be anybody's."""
    zone: tzinfo | None = None
    """The time zone that the file itself names."""
    dates: list[str] = field(default_factory=list)
    """The columns that are read as dates."""
    unused_times: list[str] = field(default_factory=list)
    """The headings of the columns that hold dates or times, and are not read."""
    unknown_places: str = ""
    """A sentence that names and counts the ids of places that could not be located."""
    unsettled: bool = False
    """Some fault is that of no row, but of the way the file is written, so skipping rows cannot mend it."""
    _faults: list[tuple[Mask, str | None, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        return f"{self.source}, {self.line(row)}"

    def line(self, row: int) -> str:
        return f"{'row' if self.typed else 'line'} {self.lines[row]}"

    def heading(self, name: str) -> str:
        """What the file calls a column."""
        return self.header.cells[self.header.position[name]]

    def sample(self, name: str) -> list[str]:
        return self.samples[self.header.position[name]]

    def drop(self, name: str) -> None:
        """Leave a column unused after all."""
        del self.cells[name], self.header.position[name]

    def keep(self, rows: Mask) -> None:
        """Leave the other rows out, as no part of the data."""
        self.lines = self.lines[rows]
        self.cells = {name: cells[rows] for name, cells in self.cells.items()}
        self._faults = [(at_fault[rows], name, cause) for at_fault, name, cause in self._faults]

    def rename(self, name: str, new: str) -> None:
        """Use a column as another one."""
        self.cells[new], self.header.position[new] = self.cells.pop(name), self.header.position.pop(name)

    def complain(self, rows: Mask, name: str | None, cause: str, unsettled: bool = False) -> None:
        """Record a fault in some rows: in the cell of one column, or in the row as a whole."""
        for earlier, column, _ in self._faults:
            if column in (None, name):  # one fault of a cell, or of a row's shape, explains the rest
                rows = rows & ~earlier
        if rows.any():
            self._faults.append((rows, name, cause))
            self.unsettled |= unsettled

    def bad_in(self, *names: str) -> Mask:
        """The rows with a fault in any of these columns."""
        return np.any(
            [np.zeros(len(self), bool), *(rows for rows, name, _ in self._faults if name in names)], axis=0
        )

    @property
    def bad(self) -> Mask:
        return np.any([np.zeros(len(self), bool), *(rows for rows, _, _ in self._faults)], axis=0)

    def causes(self, row: int) -> list[str]:
        return [self._describe(row, name, cause) for rows, name, cause in self._faults if rows[row]]

    def _describe(self, row: int, name: str | None, cause: str) -> str:
        if name is None:
            return cause
        cell = str(self.cells[name][row])
        return f"{self.heading(name)} is {repr(cell[:40]) if cell else 'empty'}: {cause}"

    def faults(self, advice: str = "", among: Mask | bool = True, most: int = SCREENFUL) -> list[str]:
        """The faults `among` some rows, in `most` lines. If there are more, each kind gets its turn."""
        found = sorted(
            (nth, row, self._describe(row, name, cause))
            for rows, name, cause in self._faults
            for nth, row in enumerate(np.flatnonzero(rows & among)[:most].tolist())
        )
        shown = sorted(found[: most - 1], key=lambda fault: fault[1])
        faults = [f"{self.where(row)}: {text}" for _, row, text in shown]
        if len(found) > len(shown) or (found and advice):
            bad = np.count_nonzero(self.bad & among)
            faults.append(
                f"{self.source}: {bad:,} of {len(self):,} rows {'is' if bad == 1 else 'are'} bad{advice}"
            )
        return faults

    def raise_faults(self) -> None:
        if faults := self.faults():
            raise InputError(*faults)

    def blank(self, name: str) -> Mask:
        """Where a column has no value. Databases and R write NULL or NA there."""
        if name not in self.cells:
            return np.ones(len(self), bool)
        return np.any([self.cells[name] == word for word in MISSING], axis=0)

    def parse(self, name: str, read: Callable[[str], Any], failed: Any) -> Iterator[Any]:
        """`read` of each cell. It gives `failed` for blanks, and for cells at which it raises ValueError."""
        cells, blank = self.cells[name], self.blank(name)
        causes: dict[tuple[str, bool], list[int]] = {}
        for row, (cell, is_blank) in enumerate(zip(cells, blank.tolist(), strict=True)):
            try:
                yield failed if is_blank else read(cell)
            except ValueError as error:
                causes.setdefault((str(error), isinstance(error, UnsettledError)), []).append(row)
                yield failed
        for (cause, unsettled), rows in causes.items():
            self.complain(np.isin(np.arange(len(self)), rows), name, cause, unsettled)

    def numbers(self, name: str, low: float = -LARGEST_AMOUNT, high: float = LARGEST_AMOUNT) -> Floats:
        """A column's numbers, NaN where it is blank or absent. A blank in a needed column is a fault."""
        if name not in self.cells:
            return np.full(len(self), nan)
        values = self.plain_numbers(name)
        if values is None:
            values = np.array(list(self.parse(name, self.number_parser(name), nan)), dtype=np.float64)
        if self.columns[name].needed:
            self.complain(self.blank(name), name, "a number is needed")
        self.complain(values < low, name, "must not be negative" if low == 0 else f"must be at least {low:g}")
        self.complain(values > high, name, f"must be at most {high:g}")
        return np.where((values < low) | (values > high), nan, values)

    def plain_numbers(self, name: str) -> Floats | None:
        """The quick way, if every cell is blank or a number with no mark but a decimal point."""
        cells, filled = self.cells[name], ~self.blank(name)
        pointed = not self.text_numbers.get(name) if self.typed else self._table_marks == {"."}
        if not (pointed or self.columns[name].degrees):
            return None
        values = np.full(len(self), nan)
        with suppress(ValueError), np.errstate(all="ignore"):
            values[filled] = cells[filled].astype(np.float64)
            if not np.isnan(values[filled]).any() and not (np.strings.find(cells, "_") >= 0).any():
                return values
        return None

    def number_parser(self, name: str) -> Callable[[str], float]:
        if self.columns[name].degrees:
            decimal, thousands = {".", ","}, set[str]()
        else:
            decimal, thousands = settle_marks(decimal_marks(self._written(name)), self._table_marks)
        if not self.typed:
            return lambda cell: parse_number(cell, decimal, thousands)
        text = self.text_numbers.get(name, ())
        return lambda cell: parse_number(cell, *((decimal, thousands) if cell in text else ({"."}, set())))

    @cached_property
    def _table_marks(self) -> set[str]:
        marks = (decimal_marks(self._written(name), self.columns[name].degrees) for name in self.cells)
        return set[str]().union(*marks)

    def _written(self, name: str) -> list[str]:
        """Some cells as somebody wrote them. A number that a file stores as a number shows nobody's marks."""
        if self.typed:
            return list(self.text_numbers.get(name, ()))
        return self.cells[name][:: len(self) // 2000 + 1].tolist()

    def flags(self, name: str) -> Mask:
        """Yes or no; no where the column is blank or absent."""
        if name not in self.cells:
            return np.zeros(len(self), bool)
        words = np.strings.lower(self.cells[name])
        yes, no = (np.any([words == word for word in answers], axis=0) for answers in (_YES, _NO))
        self.complain(~(yes | no | self.blank(name)), name, "must be true or false, yes or no, 1 or 0")
        return yes

    def labels(self, name: str) -> list[str]:
        """Text that names something. Accents are put in one form, so that equal names are equal."""
        labels = [unicodedata.normalize("NFC", cell) for cell in self.cells[name].tolist()]
        joined = "".join(labels)
        if joined.isprintable() and "\ufffd" not in joined and max(map(len, labels), default=0) <= LONGEST_ID:
            return labels
        checks: Sequence[tuple[Callable[[str], object], str]] = (
            (_UNPRINTABLE.search, "it has a line break or a control character"),
            (lambda label: "\ufffd" in label, "a letter is damaged, or in another encoding than the rest"),
            (lambda label: len(label) > LONGEST_ID, f"it is longer than {LONGEST_ID} characters"),
        )
        for test, cause in checks:
            self.complain(np.array([bool(test(label)) for label in labels], bool), name, cause)
        return labels

    def ids(self, name: str, within: NDArray[Any] | None = None) -> list[str]:
        """Labels that are not blank, and differ among the rows that have the same value of `within`."""
        ids = self.labels(name)
        self.complain(self.cells[name] == "", name, "an id is needed")
        if len(ids) > 1 and ids[-1].casefold() in _TOTALS:
            self.complain(np.arange(len(self)) == len(self) - 1, name, "a row of totals is not data")
        keys: Sequence[object] = ids if within is None else list(zip(within.tolist(), ids, strict=True))
        good = np.flatnonzero(~self.bad)[::-1].tolist()
        repeated = ~self.bad
        repeated[list({keys[row]: row for row in good}.values())] = False
        self.complain(repeated, name, "an earlier row has the same id")
        return ids
