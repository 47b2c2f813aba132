"""The one layer that reads tables: it finds the table in a file, and keeps the columns that are known."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowdship.errors import InputError
from crowdship.formats.delimited import text_grids
from crowdship.formats.grid import Grid
from crowdship.formats.header import Column, Header, MissingColumnsError, listing, simplify
from crowdship.formats.parquet import parquet_grid
from crowdship.formats.reading import PLAIN, Reading
from crowdship.formats.table import Table, Texts
from crowdship.formats.text import check_file, detect_encoding, first_bytes
from crowdship.formats.workbook import workbook_grids

HEADER_WITHIN = 100
"""How many rows down the header may be."""
_CELLS_AT_ONCE = 100_000
_TEXT = np.dtypes.StringDType()
_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1"


class _Found(NamedTuple):
    grid: Grid
    line: int
    header: Header

    @property
    def rank(self) -> tuple[int, int]:
        """Most columns recognised. Where none is, the widest row is the likeliest header."""
        return len(self.header.position), 0 if self.header.position else len(set(self.header.cells))


def is_text(path: Path) -> bool:
    return first_bytes(path, 4) not in (_ZIP, _PARQUET)


def read_table(path: Path, columns: Sequence[Column | str], reading: Reading = PLAIN) -> Table:
    """The table in a text, Excel or Parquet file. A column given as a name is needed, and has no aliases."""
    check_file(path)
    known = [Column(column) if isinstance(column, str) else column for column in columns]
    notes: list[str] = []
    with _grids(path, known, reading, notes) as grids:
        grid, line, header = _find_table(path, grids, known, reading)
        source = f"{path}, sheet {grid.sheet!r}" if grid.sheet else str(path)
        place = f"{source}, {'row' if grid.typed else 'line'} {line}" if line else source
        if faults := [f"{place}: {fault}" for fault in header.faults()]:
            raise (MissingColumnsError if len(header.missing) > 3 else InputError)(*faults)
        lines, cells, overlong = _read_body(grid, line, header)
    by_name = {column.name: column for column in known}
    table = Table(source, header, by_name, cells, np.array(lines, np.int64), grid.typed, notes)
    cause = "the row has more cells than the header; a cell that holds the separator needs quotes"
    table.complain(np.isin(table.lines, overlong), None, cause)
    return table


@contextmanager
def _grids(path: Path, columns: Sequence[Column], reading: Reading, notes: list[str]) -> Iterator[list[Grid]]:
    start = first_bytes(path, 4)
    if start == _ZIP:
        with workbook_grids(path, reading.sheet) as grids:
            yield grids
    elif start == _PARQUET:
        yield [parquet_grid(path, lambda names: Header(names, columns, reading).position.values())]
    else:
        encoding = detect_encoding(path, reading.encoding)
        if encoding.guessed:
            notes.append(f"{path.name} is not UTF-8, and was read as {encoding.name} (market.encoding).")
        yield text_grids(path, encoding.name)


def _find_table(path: Path, grids: Sequence[Grid], columns: Sequence[Column], reading: Reading) -> _Found:
    found: list[_Found] = []
    failure = InputError(f"{path}: the file is empty")
    for grid in grids:
        try:
            found += filter(None, [_find_header(grid, columns, reading)])
        except InputError as error:
            failure = error
    if not found:
        raise failure
    fitting = [each for each in found if not each.header.missing]
    if len(sheets := [each.grid.sheet for each in fitting if each.grid.sheet]) > 1:
        key = reading.headings_key.replace("columns", "sheet")
        advice = f"name one in {key}" if key else "keep or show only one"
        raise InputError(f"{path}: the sheets {listing(sheets)} each hold such a table; {advice}")
    best = fitting[0] if fitting else max(found, key=lambda each: each.rank)
    if not best.header.position and not reading.headings_key:
        needed = ", ".join(column.name for column in columns if column.needed)
        raise MissingColumnsError(f"{path}: no row near the top is a header with the columns {needed}")
    return best


def _find_header(grid: Grid, columns: Sequence[Column], reading: Reading) -> _Found | None:
    best = None
    with closing(grid.rows()) as rows:
        try:
            for line, cells in islice(rows, HEADER_WITHIN):
                if not any(cell.strip() for cell in cells):
                    continue
                found = _Found(grid, line, Header(cells[:20_000], columns, reading))
                if best is None or found.rank > best.rank:
                    best = found
                if line == 0 or not found.header.missing:  # Parquet's names come as row 0
                    return found
        except InputError:
            if best is None:  # else the wrong separator may be to blame
                raise
    return best


def _read_body(grid: Grid, top: int, header: Header) -> tuple[list[int], dict[str, Texts], list[int]]:
    """The rows' numbers, the known columns, and the numbers of the rows that are wider than the header."""
    width = len(header.cells)
    named = width if grid.typed else max(k + 1 for k, cell in enumerate(header.cells) if cell)
    first = min(header.position.values())
    lines, overlong, batch = list[int](), list[int](), list[Sequence[str]]()
    parts: dict[str, list[Texts]] = {name: [] for name in header.position}

    def store() -> None:
        for name, position in header.position.items():
            parts[name].append(np.array([row[position].strip() for row in batch], _TEXT))
        batch.clear()

    for line, cells in grid.rows():
        if line <= top or not "".join(cells).strip():
            continue
        if cells[0].startswith(("#", "```")) and not any(cells[1:]):
            continue
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        if cells[first] == header.cells[first] and _repeats(cells, header):
            continue
        if not grid.typed and len(cells) > named and "".join(cells[named:]).strip():
            overlong.append(line)
        lines.append(line)
        batch.append(cells)
        if len(batch) * width > _CELLS_AT_ONCE:
            store()
    store()
    return lines, {name: np.concatenate(parts.pop(name)) for name in header.position}, overlong


def _repeats(cells: Sequence[str], header: Header) -> bool:
    """Whether a row is the header again, as where exports were joined."""
    return all(simplify(cells[k]) == simplify(header.cells[k]) for k in header.position.values())
