"""Excel workbooks (.xlsx)."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from crowdship.errors import InputError, suggestion
from crowdship.formats.grid import Grid, Rows, check_rows
from crowdship.formats.text import MEGABYTE

LARGEST_UNPACKED = 1000 * MEGABYTE
# A sheet is read a row at a time, but the other parts are held in memory.
_LARGEST_HELD = 150 * MEGABYTE
_SERIAL_ZERO = datetime(1899, 12, 31)


@contextmanager
def workbook_grids(path: Path, sheet: str | None) -> Iterator[list[Grid]]:
    """The named sheet, or else every visible one."""
    import openpyxl

    # openpyxl warns of each feature that it would drop on saving, and goes by the suffix if given a path.
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        with _damage_reported(path):
            _check_parts(path, zipfile.ZipFile(file).infolist())
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
        titles = [page.title for page in sheets]
        if sheet is not None and sheet not in titles:
            advice = suggestion(sheet, titles) or f"; there are {', '.join(map(repr, titles))}"
            raise InputError(f"{path}: there is no sheet {sheet!r}{advice}")
        yield [
            Grid(partial(_rows, path, page), page.title, typed=True)
            for page in sheets
            if page.title == sheet or (sheet is None and page.sheet_state == "visible")
        ]


def _check_parts(path: Path, parts: list[zipfile.ZipInfo]) -> None:
    if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
        raise InputError(
            f"{path}: the file is a zip archive, but not a workbook; unpack it, or save as .xlsx"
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


def _rows(path: Path, sheet: Any) -> Rows:
    with _damage_reported(path):
        sheet.reset_dimensions()  # some programs state a wrong size
        for number, row in enumerate(sheet.iter_rows(), 1):
            check_rows(path, number)
            yield number, [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.year <= 1900:
        value -= _SERIAL_ZERO  # a clock time of 24:00 or later
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        value = value.date()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # an id shown as 00123
    return "" if value is None else str(value)
