"""The one layer that reads tables: it finds the header, keeps the known columns and collects faults."""

import csv
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf, nan
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from crowdship.errors import InputError, suggestion
from crowdship.formats.text import read_text


class Table:
    def __init__(self, path: Path, cells: dict[str, list[str]], lines: Sequence[int]) -> None:
        self.path, self.cells, self.lines = path, cells, lines
        self.faults: list[tuple[int, str]] = []

    def complain(self, rows: Iterable[int], column: str, cause: str) -> None:
        for row in rows:
            self.faults.append((row, f"{column} is {self.cells[column][row]!r}: {cause}"))

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*(f"{self.path}, line {self.lines[r]}: {f}" for r, f in sorted(self.faults)))

    def numbers(self, column: str, low: float = -inf, high: float = inf) -> NDArray[np.float64]:
        values = np.full(len(self.lines), nan)
        for row, cell in enumerate(self.cells.get(column, ())):
            try:
                values[row] = float(cell)
            except ValueError:
                self.complain([row], column, "not a number")
            else:
                if not low <= values[row] <= high:
                    self.complain([row], column, f"must lie between {low:g} and {high:g}")
        return values


def read_table(path: Path, required: Collection[str], optional: Collection[str] = ()) -> Table:
    lines = read_text(path).split("\n")
    rows = list(csv.reader(lines, delimiter=max(",;\t", key=lines[0].count)))
    header = rows[0]
    if missing := [name for name in required if name not in header]:
        raise InputError(*(f"{path}: no column '{name}'{suggestion(name, header)}" for name in missing))
    body: Mapping[int, list[str]] = {line: row for line, row in enumerate(rows[1:], 2) if any(row)}
    names = [name for name in (*required, *optional) if name in header]
    return Table(
        path, {name: [row[header.index(name)] for row in body.values()] for name in names}, list(body)
    )
