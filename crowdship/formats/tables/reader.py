"""The one layer that reads tables: it finds the table in a file, and keeps the columns that are known."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from crowdship.errors import InputError, counted, listing
from crowdship.formats.tables.compressed import ZIP
from crowdship.formats.tables.delimited import text_grids
from crowdship.formats.tables.grid import HEADER_WITHIN, Grid, Remarks
from crowdship.formats.tables.header import Column, Header, HeaderError, simplify
from crowdship.formats.tables.options import PLAIN, ReadOptions
from crowdship.formats.tables.parquet import parquet_grid
from crowdship.formats.tables.table import MISSING, Table, Texts
from crowdship.formats.tables.text import (
    PARQUET,
    check_file,
    detect_encoding,
    first_bytes,
    refuse_other_formats,
)
from crowdship.formats.tables.totals import leave_out_non_data

Reshape = Callable[[Grid], Grid | None]

_CELLS_AT_ONCE = 100_000
_TEXT = np.dtypes.StringDType()
_SAMPLE = 200


class _Found(NamedTuple):
    grid: Grid
    line: int
    header: Header

    @property
    def rank(self) -> tuple[int, int]:
        """Most columns recognised. Where none is, the widest row is the likeliest header."""
        return len(self.header.position), 0 if self.header.position else len(set(self.header.cells))


def read_table(
    path: Path, columns: Sequence[Column | str], options: ReadOptions = PLAIN, reshape: Reshape | None = None
) -> Table:
    """The table in a text, Excel or Parquet file. A column given as a name is needed, and has no aliases.

    If no header is found, `reshape` may make a table with one out of what is there.
    """
    check_file(path)
    known = [Column(column) if isinstance(column, str) else column for column in columns]
    with open_grids(path, known, options) as grids:
        return table_in(path, grids, known, options, reshape)


def table_in(
    path: Path,
    grids: Sequence[Grid],
    columns: Sequence[Column],
    options: ReadOptions,
    reshape: Reshape | None = None,
) -> Table:
    """The table in whichever of a file's grids has one."""
    grid, line, header = _find_table(path, grids, columns, options)
    if header.missing and reshape and (reshaped := _reshaped(grids, reshape)):
        grid, line, header = _find_table(path, reshaped, columns, options)
    if not header.position and not options.headings_key:
        needed = ", ".join(column.name for column in columns if column.needed)
        raise HeaderError(f"{path}: no row near the top is a header with the columns {needed}")
    source = f"{path}, sheet {grid.sheet!r}" if grid.sheet else str(path)
    if faults := list(header.faults()):
        place = f"{source}, {'row' if grid.typed else 'line'} {line}" if line else source
        error = HeaderError(*(f"{place}: {fault}" for fault in faults))
        error.place, error.header, error.samples = place, header, _glimpse(grid, line, header)
        raise error
    body = _read_body(grid, line, header)
    table = Table(
        name=path.name,
        source=source,
        header=header,
        columns={column.name: column for column in columns},
        cells=body.cells,
        lines=np.array(body.lines, np.int64),
        typed=grid.typed,
        notes=list(grid.remarks.notes),
        samples=body.samples,
    )
    cause = "the row has more cells than the header; a cell that holds the separator needs quotes"
    table.complain(np.isin(table.lines, body.overlong), None, cause)
    _heed_remarks(table, grid.remarks, line)
    leave_out_non_data(table, body.last_label)
    return table


def _reshaped(grids: Sequence[Grid], reshape: Reshape) -> list[Grid]:
    """Every sheet that can be reshaped, or the text by the first separator that serves."""
    reshaped = filter(None, map(reshape, grids))
    return list(reshaped if grids[0].sheet else islice(reshaped, 1))


def _heed_remarks(table: Table, remarks: Remarks, top: int) -> None:
    used = table.header.position
    for name, position in used.items():
        row, cause = remarks.unreadable.get(position, (top, ""))
        if row > top:
            raise InputError(f"{table.source}: the column {table.heading(name)!r} cannot be read: {cause}")
        if "/" in (zone := remarks.zones.get(position, "")):
            table.zone = table.zone or ZoneInfo(zone)
    table.text_numbers = {name: remarks.text_numbers.get(position, set()) for name, position in used.items()}
    if rows := sorted(row for row in remarks.hidden_rows if row > top):
        table.notes.append(
            f"Left out of {table.name}: {counted(len(rows), 'hidden or filtered row')}, "
            f"from row {rows[0]}. Only rows that show in the sheet are read."
        )
    if hidden := [
        table.heading(name) for name, position in used.items() if position in remarks.hidden_columns
    ]:
        table.notes.append(f"Mind that hidden columns of {table.name} were read: {listing(hidden)}.")


@contextmanager
def open_grids(path: Path, columns: Sequence[Column], options: ReadOptions) -> Iterator[list[Grid]]:
    """The ways in which a table with these columns may be found in a file."""
    start = first_bytes(path, 4)
    if start != ZIP and options.sheet is not None:
        raise InputError(
            f"{path}: there is no sheet {options.sheet!r}, as {options.sheet_key} says, since this is "
            "no workbook"
        )
    if start == ZIP:
        from crowdship.formats.tables.workbook import workbook_grids

        with workbook_grids(path, options.sheet) as grids:
            yield grids
    elif start == PARQUET:

        def wanted(names: Sequence[str]) -> Collection[int]:
            header = Header(names, columns, options)
            return range(len(names)) if header.missing else header.position.values()

        yield [parquet_grid(path, wanted)]
    else:
        encoding = detect_encoding(path, options.encoding)
        grids = text_grids(path, encoding.name)
        if encoding.guessed:
            note = f"{path.name} is not UTF-8, and was read as {encoding.name} (market.encoding)."
            for grid in grids:
                grid.remarks.notes.append(note)
        yield grids


def _find_table(path: Path, grids: Sequence[Grid], columns: Sequence[Column], options: ReadOptions) -> _Found:
    found: list[_Found] = []
    failure = InputError(f"{path}: the file is empty")
    for grid in grids:
        try:
            found += filter(None, [_find_header(grid, columns, options)])
        except InputError as error:
            failure = error
    fitting = [each for each in found if not each.header.missing]
    if not fitting and any(grid.separator for grid in grids):
        refuse_other_formats(path)
    if not found:
        raise failure
    if any(each.grid.separator != " " and len(set(each.header.cells)) > 2 for each in found):
        # Split at its spaces, any header has words such as "id" and "time" that look like headings.
        found = [each for each in found if each.grid.separator != " "]
    if len(sheets := [each.grid.sheet for each in fitting if each.grid.sheet]) > 1:
        advice = f"name one in {options.sheet_key}" if options.sheet_key else "keep or show only one"
        raise InputError(f"{path}: the sheets {listing(sheets)} each hold such a table; {advice}")
    return fitting[0] if fitting else max(found, key=lambda each: each.rank)


def _find_header(grid: Grid, columns: Sequence[Column], options: ReadOptions) -> _Found | None:
    best = None
    with closing(grid.rows()) as rows:
        try:
            for line, cells in islice(rows, HEADER_WITHIN):
                if not any(cell.strip() for cell in cells):
                    continue
                found = _Found(grid, line, Header(cells[:20_000], columns, options))
                if best is None or found.rank > best.rank:
                    best = found
                if line == 0 or not found.header.missing:  # Parquet's names come as row 0
                    return found
        except InputError:
            if best is None:  # else the wrong separator may be to blame
                raise
    return best


def _glimpse(grid: Grid, top: int, header: Header) -> dict[int, list[str]]:
    """The first cells of each column, as far as they can be read."""
    rows: list[Sequence[str]] = []
    with closing(grid.rows()) as source, suppress(InputError):
        rows.extend(cells for line, cells in islice(source, HEADER_WITHIN + _SAMPLE) if line > top)
    return _by_position(rows, header)


def _by_position(rows: Sequence[Sequence[str]], header: Header) -> dict[int, list[str]]:
    return {
        position: [
            cell for row in rows if position < len(row) and (cell := row[position].strip()) not in MISSING
        ]
        for position in range(len(header.cells))
    }


class _Body(NamedTuple):
    lines: list[int]
    cells: dict[str, Texts]
    """Of the known columns."""
    samples: dict[int, list[str]]
    """Of all columns."""
    overlong: list[int]
    """The lines that have too many cells."""
    last_label: str
    """The first cell of the last row that is not blank."""


def _read_body(grid: Grid, top: int, header: Header) -> _Body:
    width = len(header.cells)
    named = width if grid.typed else max(k + 1 for k, cell in enumerate(header.cells) if cell)
    first = min(header.position.values())
    lines, overlong, batch = list[int](), list[int](), list[Sequence[str]]()
    parts: dict[str, list[Texts]] = {name: [] for name in header.position}

    sampled: list[Sequence[str]] = []
    last_row: Sequence[str] = ()

    def store() -> None:
        sampled.extend(batch[:: len(batch) // (2 if sampled else _SAMPLE) + 1] + batch[_SAMPLE:][-1:])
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
        last_row = cells
        if len(batch) * width > _CELLS_AT_ONCE:
            store()
    store()
    columns = {name: np.concatenate(parts.pop(name)) for name in header.position}
    last_label = next(filter(None, map(str.strip, last_row)), "")
    return _Body(lines, columns, _by_position(sampled, header), overlong, last_label)


def _repeats(cells: Sequence[str], header: Header) -> bool:
    """Whether a row is the header again, as where exports were joined."""
    return all(simplify(cells[k]) == simplify(header.cells[k]) for k in header.position.values())
