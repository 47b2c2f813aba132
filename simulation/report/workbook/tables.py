"""A sheet for each table of the results, with a frozen header and filters."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from math import ceil

import pandas as pd
from openpyxl import Workbook
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

from simulation.labels.wording import capitalised
from simulation.report.clock import Clock
from simulation.report.terminal import wrap
from simulation.report.workbook.cells import Sheet, header_cell, value_cell
from simulation.report.workbook.columns import Column, columns_of
from simulation.results.results import Results

MOST_ROWS = 1_048_575
"""What a sheet holds below its header."""
_FIRST = ("requests", "crowdshippers", "stops", "hours", "zones", "cases", "differences", "runs")
_NARROWEST, _WIDEST = 10, 60
_ROOM_FOR_BOLD = 4


def write_tables(book: Workbook, results: Results, tables: Mapping[str, pd.DataFrame]) -> None:
    for name in (*(name for name in _FIRST if name in tables), *sorted(set(tables) - set(_FIRST))):
        for part, first in enumerate(range(0, len(tables[name]), MOST_ROWS), 1):
            sheet = book.create_sheet(_title(name, part))
            _fill(sheet, list(columns_of(results, name, tables[name].iloc[first : first + MOST_ROWS])))


def notes_on_tables(results: Results, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    for name, table in tables.items():
        if len(table) > MOST_ROWS:
            last = _title(name, ceil(len(table) / MOST_ROWS))
            yield (
                f"The {len(table):,} rows of {name} are more than a sheet holds, so they run on from the "
                f"sheet {_title(name, 1)} to the sheet {last}."
            )
    if results.summary.get("study"):
        return
    clock = Clock(results.summary)
    if clock.start:
        yield f"Times are those on the local clock{f' ({clock.zone_name})' if clock.zone_name else ''}."
    else:
        yield "The day has no date, so times count from its midnight, and 25:00:00 is 01:00 on the next day."


def _title(name: str, part: int) -> str:
    return capitalised(name.replace("_", " ")) + (f" {part}" if part > 1 else "")


def _fill(sheet: Sheet, columns: list[Column]) -> None:
    widths = list(map(_width, columns))
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    lines = max(len(wrap(column.heading, width - 2)) for column, width in zip(columns, widths, strict=True))
    # The last line is for the filters' buttons.
    sheet.row_dimensions[1].height = 15 * (lines + 1)
    sheet.freeze_panes = "B2"
    sheet.print_title_rows = "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(columns[0].values) + 1}"
    sheet.append([header_cell(sheet, column.heading, not _is_text(column)) for column in columns])
    for row in zip(*(zip(column.values, column.formats, strict=True) for column in columns), strict=True):
        sheet.append([value_cell(sheet, value, number_format) for value, number_format in row])


def _is_text(column: Column) -> bool:
    return isinstance(next((value for value in column.values if value is not None), ""), str)


def _width(column: Column) -> int:
    """Wide enough that no number shows as ###. A heading wraps between its words."""
    heading = max(*map(cell_len, column.heading.split()), cell_len(column.heading) // 3)
    widths = (_width_of(value, form) for value, form in set(zip(column.values, column.formats, strict=True)))
    return min(max(_NARROWEST, heading + _ROOM_FOR_BOLD, max(widths) + 2), _WIDEST)


def _width_of(value: object, number_format: str) -> int:
    if isinstance(value, str):
        return cell_len(value[:_WIDEST])
    if isinstance(value, date | timedelta):
        return len(number_format)
    if isinstance(value, int | float):
        return len(f"{value:,.0f}") + len(number_format.partition(";")[0].replace("#,##0", ""))
    return 0
