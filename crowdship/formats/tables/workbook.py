"""Excel workbooks (.xlsx), read as a person sees them. openpyxl is slow to load, so import this on use."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import cache, partial
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from crowdship.errors import InputError, suggestion
from crowdship.formats.tables.compressed import MEGABYTE, open_seekable
from crowdship.formats.tables.grid import Grid, Remarks, Rows, check_rows

_WORTH_PARSING = re.compile(rb"""hidden=["'][1t]|mergeCell|[<:]f[ >/]""")
_TRUE = ("1", "true")


LARGEST_UNPACKED = 1000 * MEGABYTE
# A sheet is read a row at a time, but the other parts are held in memory.
_LARGEST_HELD = 150 * MEGABYTE
_SERIAL_ZERO = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
_UNSAVED = (
    "its formulas have no saved values; open the workbook in a spreadsheet program and save it, so that it "
    "holds them"
)


@dataclass
class SheetLayout:
    """What a sheet's XML says beyond its values, which openpyxl drops when it reads a row at a time.

    Rows count from 1, as in the sheet, and columns from 0.
    """

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: dict[int, list[tuple[int, int, int]]] = field(default_factory=dict)
    """By its first row, each merged range's first column, last column and last row."""
    unsaved: dict[int, list[int]] = field(default_factory=dict)
    """By row, the columns of the formulas whose values were not saved."""


def _read_layout(source: Callable[[], IO[bytes]], never_calculated: bool) -> SheetLayout:
    """If the workbook was `never_calculated`, a formula's 0 is only a stand-in that its writer left."""
    scan = _Scan(never_calculated)
    with source() as file:
        tail = b""
        while (chunk := file.read(MEGABYTE)) and not _WORTH_PARSING.search(tail + chunk):
            tail = chunk[-20:]
    if chunk:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
        parser.CharacterDataHandler = scan.text
        with source() as file:
            parser.ParseFile(file)
    return scan.layout


class _Scan:
    def __init__(self, never_calculated: bool) -> None:
        self.layout = SheetLayout()
        self._stand_ins = ("", "0") if never_calculated else ("",)
        self._row, self._column = 0, -1
        self._type = self._value = self._tag = ""
        self._is_formula = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag = tag.rpartition(" ")[2]
        if tag == "c":
            at = attributes.get("r")
            self._column = coordinate_to_tuple(at)[1] - 1 if at else self._column + 1
            self._type, self._value, self._is_formula = attributes.get("t", "n"), "", False
        elif tag == "f":
            self._is_formula = True
        elif tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), -1
            if attributes.get("hidden") in _TRUE:
                self.layout.hidden_rows.add(self._row)
        elif tag == "col" and attributes.get("hidden") in _TRUE:
            self.layout.hidden_columns.update(
                range(int(attributes["min"]) - 1, min(int(attributes["max"]), 16384))
            )
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(attributes["ref"])
            self.layout.merged.setdefault(top, []).append((left - 1, right - 1, bottom))

    def text(self, text: str) -> None:
        if self._tag == "v":
            self._value += text.strip()

    def end(self, tag: str) -> None:
        # A formula of type text may well come to nothing, as =IF(A1="", "", A1) does.
        if self._is_formula and tag.rpartition(" ")[2] == "c":
            if self._type == "n" and self._value in self._stand_ins:
                self.layout.unsaved.setdefault(self._row, []).append(self._column)
            self._is_formula = False


@contextmanager
def workbook_grids(path: Path, sheet: str | None) -> Iterator[list[Grid]]:
    """The named sheet, or else every visible one."""
    # openpyxl warns of each feature that it would drop on saving, and goes by the suffix if given a path.
    with warnings.catch_warnings(action="ignore"), open_seekable(path) as file:
        with _damage_reported(path):
            archive = zipfile.ZipFile(file)
            _check_parts(path, archive.infolist())
            stale = any(
                re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
                for name in archive.namelist()
                if name == "xl/workbook.xml"
            )
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
        titles = [page.title for page in sheets]
        if sheet is not None and sheet not in titles:
            advice = suggestion(sheet, titles) or f"; there are {', '.join(map(repr, titles))}"
            raise InputError(f"{path}: there is no sheet {sheet!r}{advice}")
        yield [
            _grid(path, page, stale)
            for page in sheets
            if page.title == sheet or (sheet is None and page.sheet_state == "visible")
        ]


def _check_parts(path: Path, parts: list[zipfile.ZipInfo]) -> None:
    if not any(
        part.filename.startswith("xl/worksheets/") and part.filename.endswith(".xml") for part in parts
    ):
        raise InputError(
            f"{path}: the file is an archive or a document, but not a workbook; save it as .xlsx or CSV"
        )
    sizes = {part.filename: part.file_size for part in parts if part.filename.endswith((".xml", ".rels"))}
    held = sum(size for name, size in sizes.items() if not name.startswith("xl/worksheets/"))
    if sum(sizes.values()) > LARGEST_UNPACKED or held > _LARGEST_HELD:
        raise InputError(
            f"{path}: unpacked, the workbook is past the limit of {LARGEST_UNPACKED // MEGABYTE:,} MB, or of "
            f"{_LARGEST_HELD // MEGABYTE} MB of text; save the sheet as CSV"
        )


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip, XML and number parsers raise
        raise InputError(f"{path}: the workbook is damaged: {str(error)[:100]!r}") from None


def _grid(path: Path, sheet: Any, never_calculated: bool) -> Grid:
    remarks, layout = Remarks(), cache(partial(_read_layout, sheet._get_source, never_calculated))

    def rows() -> Rows:
        with _damage_reported(path):
            sheet.reset_dimensions()  # some programs state a wrong size
            yield from _visible_rows(path, sheet, layout(), remarks)

    return Grid(rows, sheet.title, typed=True, remarks=remarks)


def _visible_rows(path: Path, sheet: Any, layout: SheetLayout, remarks: Remarks) -> Rows:
    remarks.hidden_columns = layout.hidden_columns
    spans: list[tuple[int, int, int, str]] = []  # the merged ranges that reach this row, with their text
    for number, row in enumerate(sheet.iter_rows(), 1):
        check_rows(path, number)
        cells = [_text(cell) for cell in row]
        for position, cell in enumerate(row):
            if cell.data_type == "s" and ("." in cells[position] or "," in cells[position]):
                remarks.see_text(position, cells[position].strip())
        for position in layout.unsaved.get(number, ()):
            cells[position] = "="
            remarks.unreadable[position] = number, _UNSAVED
        spans = [span for span in spans if span[2] >= number]
        spans += [(*span, "".join(cells[span[0] : span[0] + 1])) for span in layout.merged.get(number, ())]
        for left, right, _, text in spans:
            # Across a row of its own, a range is a title. Beside other cells, it fills all that it covers.
            if any(cells[:left]) or any(cells[right + 1 :]):
                cells += [""] * (right + 1 - len(cells))
                cells[left : right + 1] = [text] * (right + 1 - left)
        if number not in layout.hidden_rows:
            yield number, cells
        elif any(cells):
            remarks.hidden_rows.add(number)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.year in _SERIAL_ZERO:
        value -= _SERIAL_ZERO[value.year]  # a clock time of 24:00 or later
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        value = value.date()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # an id shown as 00123
    if type(value) is int and re.fullmatch(r'[0#]{1,2}(\\?:|":")00', cell.number_format):
        return f"{value // 100}:{value % 100:02}"  # 830 shown as 08:30
    return "" if value is None else str(value)
