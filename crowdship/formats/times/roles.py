"""Which columns hold a table's times, by their cells as well as their headings."""

import re
from collections.abc import Mapping

import numpy as np

from crowdship.formats.tables.header import Column
from crowdship.formats.tables.options import ReadOptions
from crowdship.formats.tables.table import Table
from crowdship.formats.times.cells import BLANK, MONTH_AND_DAY, NUMBER, STAMP, form_of, parse_clock
from crowdship.model.problem import Handling

_PROMISED = re.compile("due|deadline|promis", re.IGNORECASE)
# A number, however its digits are grouped, and perhaps with units of time.
_LENGTH = re.compile(r"inf|[-+]?[\d.,][\d.,'\u2019\s]{0,20}(e[-+]?\d+|[smh][\w\s.]{0,20})?", re.I)
_EARLIEST_TIME_OF_DAY = 6 * 3600


def settle_time_columns(table: Table, layout: Mapping[str, Column], options: ReadOptions) -> None:
    """Use a date column that holds timestamps as a time, and let go of columns that only sound right.

    A "window" may be just a length, a "stop time" a time of day, and a "delivery service" a firm.
    """
    names = {field: column.name for field, column in layout.items()}
    for field in ("start_opens", "end_closes"):
        name = names.get(field, "")
        guessed = name in table.cells and name not in options.headings
        if (
            guessed
            and re.search("(window|slot)$", table.heading(name).lower())
            and _forms(table, name) <= {BLANK, NUMBER}
        ):
            table.drop(name)
    for name in Handling._fields:
        if name in table.cells and name not in options.headings and not _holds_lengths(table, name):
            table.drop(name)
    for field, time in (("start_date", "start_opens"), ("end_date", "arrival"), ("date", main_time(layout))):
        name = names.get(field, "")
        if name not in table.cells:
            continue
        if table.sample(name) and all(map(MONTH_AND_DAY.fullmatch, table.sample(name))):
            cells = table.cells[name].tolist()
            table.cells[name] = np.array([cell.replace("-", "/") for cell in cells], table.cells[name].dtype)
        if field != "date" and name not in options.headings and _forms(table, name) <= {BLANK}:
            table.drop(name)
        elif STAMP in _forms(table, name):
            if field == "end_date" and _PROMISED.search(table.heading(name)):
                time = "end_closes"
            if time in names and names[time] not in table.cells and options.headings.get(names[time]) != "":
                table.rename(name, names[time])
            elif name not in options.headings and field == "end_date":
                table.drop(name)  # it may be when the parcel came, which is no deadline


def _holds_lengths(table: Table, name: str) -> bool:
    """Whether at least half of a column's cells look like lengths of time."""

    def is_length(cell: str) -> bool:
        if (clock := parse_clock(cell)) is not None:
            return name == "max_time_aboard" or clock < _EARLIEST_TIME_OF_DAY
        return bool(_LENGTH.fullmatch(cell))

    cells = table.sample(name)
    return 2 * sum(map(is_length, cells)) >= len(cells)


def main_time(layout: Mapping[str, Column]) -> str:
    """What a table's only time is: when a parcel is ordered, or when somebody sets off."""
    return "start_opens" if "arrival" in layout or "count" in layout else "release"


def _forms(table: Table, name: str) -> set[int]:
    return {form_of(cell) for cell in table.sample(name)}
