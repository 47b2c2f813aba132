"""One column of times. The column settles what a cell leaves open.

A bare number such as 1415 may count seconds, minutes or hours, or be a clock time.
"""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.formats.tables.header import speaks_of_hours
from crowdship.formats.tables.options import DateOrder, ReadOptions
from crowdship.formats.tables.table import Floats, Mask, Table
from crowdship.formats.times.cells import (
    BLANK,
    CLOCK,
    DATE,
    DAY,
    DUMMY,
    NUMBER,
    STAMP,
    Calendar,
    date_order,
    parse_clock,
    parse_time,
)
from crowdship.settings import parse_duration

CELL = np.dtype([("form", np.int8), ("seconds", np.float64), ("offset", np.float64), ("length", np.float64)])
Cells = NDArray[Any]
"""An array of CELL, whose fields are those of `cells.Time`."""
NO_TIME = (BLANK, nan, nan, nan)
UNKNOWN = "that stands for an unknown time; leave the cell blank"
SERIAL_DATES = (36526, 62094)
"""How spreadsheets count the years 2000 to 2069."""

_SERIAL_1970 = 25569
_HOUR = 3600
_FAR_FUTURE = 3_439_756_800  # 2079, where SQL Server's short dates end; other databases' "never" is later
_LAST_32_BIT_DAY = 2**31 // DAY
_LEADING_ZERO = re.compile(r"0\d{3}|0\d{5}|0\d[.,][0-5]\d")

_SECONDS = {"s": 1, "min": 60, "h": 3600}
_LAST_HOUR = 48
_MINUTES_IN_A_DAY = 1440
_LAST_CLOCK = 2400
_UNIT_IN_HEADING = re.compile(
    r"(?<![a-z])(s|secs?|seconds|mins?|minutes|h|hrs?|hours)[)\] ]*$", re.IGNORECASE
)
LONGEST_STOP = 86400.0


def find_date_order(table: Table, names: Iterable[str]) -> DateOrder | None:
    found: set[str] = set()
    for name in names:
        cells = table.cells[name]
        marked = (np.strings.find(cells, "/", 1, 14) >= 0) | (np.strings.find(cells, "-", 1, 3) >= 0)
        found.update(cell[:11] if cell[0].isdigit() else cell[:21] for cell in cells[marked])
    # A stand-in such as 12/31/9999 is often written by another program than the real dates.
    return date_order(cell for cell in found if not re.search(r"[-/](1[89]|2[1-9]|[3-9]\d)\d\d", cell))


def read_cells(table: Table, name: str, calendar: Calendar, longitude: float = nan) -> Cells:
    """A column's cells. `longitude` is the table's, which tells a slot's end from a likely UTC offset."""
    if (numbers := table.plain_numbers(name)) is not None:
        cells = np.full(len(table), np.array(NO_TIME, CELL))
        cells["form"], cells["seconds"] = np.where(np.isnan(numbers), BLANK, NUMBER), numbers
    else:
        read = partial(parse_time, table.number_parser(name), calendar)
        cells = np.fromiter(table.parse(name, read, NO_TIME), CELL)
    _compact_stamps(cells)
    _settle_slots(table, name, cells, longitude)
    _drop_dummy_dates(table, name, cells)
    mark_never(cells)
    return cells


def refuse(table: Table, name: str, cells: Cells, rows: Mask, cause: str) -> None:
    """Record a fault, and blank the cells, so that they get no other cell into trouble."""
    table.complain(rows, name, cause)
    cells[rows] = NO_TIME


def mark_never(cells: Cells) -> None:
    seconds = np.where(cells["form"] >= DATE, cells["seconds"], 0)
    cells[(seconds >= _FAR_FUTURE) | (seconds // DAY == _LAST_32_BIT_DAY)] = NUMBER, inf, nan, nan


def read_unix_times(cells: Cells) -> None:
    """Make timestamps of numbers that count seconds from 1970, or thousandths, millionths or billionths."""
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = cells["seconds"] / per_second
        unix = (cells["form"] == NUMBER) & (seconds > 1e9) & (seconds < 1e10)
        cells["form"][unix], cells["seconds"][unix], cells["offset"][unix] = STAMP, seconds[unix], 0
    mark_never(cells)


def _has_leading_zeros(table: Table, name: str, cells: Cells) -> bool:
    """Whether some number is written as 0830 or 08.30 is, and the others could be clock times too."""
    texts = table.cells[name][cells["form"] == NUMBER]
    texts = texts[np.strings.startswith(texts, "0")][:2000]
    return any(map(_LEADING_ZERO.fullmatch, texts.tolist())) and _could_be_clocks(cells)


def _could_be_clocks(cells: Cells) -> bool:
    """Whether the bare numbers, a slip or two aside, could be clock times without their colon."""
    clocks = _as_clocks(cells["seconds"][_bare_numbers(cells)])
    return bool(len(clocks)) and np.isnan(clocks).sum() <= max(len(clocks) > 1, len(clocks) / 10)


def _read_numbers_as_clocks(table: Table, name: str, cells: Cells) -> None:
    bare = _bare_numbers(cells)
    cells["form"][bare], cells["seconds"][bare] = CLOCK, _as_clocks(cells["seconds"][bare])
    refuse(
        table,
        name,
        cells,
        bare & np.isnan(cells["seconds"]),
        "not a clock time such as 0830, as the rest are",
    )


def refuse_strays(table: Table, name: str, cells: Cells) -> None:
    """Beside 9:45, a 9.30 or 930 is no count of seconds. Whichever form is the rarer takes the blame."""
    forms = cells["form"]
    bare, written = _bare_numbers(cells) & (cells["seconds"] != 0), forms > NUMBER
    if bare.sum() > 2 * written.sum():
        refuse(table, name, cells, written, "a clock time or timestamp, where other rows have bare numbers")
    elif written.any():
        refuse(table, name, cells, bare, "a bare number, where other rows have clock times or timestamps")
    if not (forms == STAMP).any():  # among timestamps, a bare date is how some programs write midnight
        refuse(table, name, cells, forms == DATE, "a date with no time of day")
    forms[forms == DATE] = STAMP


def read_dates(table: Table, name: str, calendar: Calendar, only_dates: bool) -> Floats:
    """Days from 1970, infinite for "never". With `only_dates`, a time of day is a fault."""
    cells = read_cells(table, name, calendar)
    serial = (
        (cells["form"] == NUMBER)
        & (SERIAL_DATES[0] <= cells["seconds"])
        & (cells["seconds"] < SERIAL_DATES[1])
    )
    cells["form"][serial] = DATE
    cells["seconds"][serial] = (cells["seconds"][serial] - _SERIAL_1970) * DAY
    never = cells["seconds"] == inf
    undated = ((cells["form"] == NUMBER) & ~never) | (cells["form"] == CLOCK)
    refuse(table, name, cells, undated, "not a date such as 2024-05-31")
    seconds = np.where(never, nan, cells["seconds"])
    if only_dates:
        cause = "a date column has no time of day; map this column to one of the times"
        table.complain(seconds % DAY > 0, name, cause)
    return np.where(never, inf, np.floor(seconds / DAY))


def read_durations(table: Table, name: str) -> Floats:
    """Seconds, from cells such as 1800, 30min or 0:30. A heading may give the unit of bare numbers."""
    number = table.number_parser(name)
    unit = _UNIT_IN_HEADING.search(table.heading(name))
    bare_seconds = {"s": 1, "m": 60, "h": 3600}[unit[1][0].lower()] if unit else 1
    bare: list[float] = []

    def read(cell: str) -> float:
        if (clock := parse_clock(cell)) is not None:
            return clock
        if cell[-1].isalpha() and cell.lower() != "inf":
            return parse_duration(cell)
        bare.append(number(cell))
        return bare[-1] * bare_seconds

    seconds = np.array(list(table.parse(name, read, nan)), np.float64)
    table.complain(seconds < 0, name, "must not be negative")
    longest = max((value for value in bare if value < np.inf), default=0.0)
    if not unit and 0 < longest <= 180:
        table.notes.append(
            f"{table.heading(name)} is read as seconds, at most {longest:g}; write minutes as 30min."
        )
    return seconds


def read_handling_times(table: Table, name: str) -> Floats:
    """As `read_durations`, for a field of `Handling`."""
    seconds = read_durations(table, name)
    if name != "max_time_aboard":
        table.complain(seconds > LONGEST_STOP, name, "a stop takes at most a day")
        is_unclear = (np.strings.count(table.cells[name], ":") == 1) & (seconds >= 3600)
        table.complain(is_unclear, name, "it could be hours or minutes; write it as 3min, or as 3h")
    return seconds


def _bare_numbers(cells: Cells) -> Mask:
    """The numbers, but for those so large that they can only mean "never"."""
    return np.asarray((cells["form"] == NUMBER) & (cells["seconds"] < 1e8))


def _as_clocks(numbers: Floats) -> Floats:
    """Seconds for 830, 83000 or 8.30, whichever the column has, and NaN for what is no clock time."""
    if not len(numbers):
        return numbers
    numbers = np.where(numbers < 0, nan, numbers)
    if (numbers % 1 > 0).mean() > 0.1 or not (numbers > 24).any():
        digits = np.round(numbers * 10_000, 6)
    else:
        digits = numbers if (numbers > 4800).mean() > 0.5 else numbers * 100
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    valid = (hours < 48) & (minutes < 60) & (seconds < 60) & (digits % 1 == 0)
    return np.where(valid, _HOUR * hours + 60 * minutes + seconds, nan)


def _compact_stamps(cells: Cells) -> None:
    """Read 20240531, 202405310830 and 20240531083000."""
    for scale in (1, 10_000, 1_000_000):
        numbers = np.where(cells["form"] == NUMBER, cells["seconds"], 0)
        rows = np.flatnonzero((numbers > 2000_00_00 * scale) & (numbers < 2079_00_00 * scale))
        day, clock = np.divmod(numbers[rows].astype(np.int64), scale)
        month, clock = day // 100 % 100, clock * (1_000_000 // scale)
        months = ((day // 10_000 - 1970) * 12 + month - 1).astype("datetime64[M]")
        dates = months.astype("datetime64[D]") + (day % 100 - 1).astype("timedelta64[D]")
        seconds = clock // 10_000 * _HOUR + clock // 100 % 100 * 60 + clock % 100
        valid = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months) & (seconds <= DAY)
        cells["form"][rows[valid]] = DATE if scale == 1 else STAMP
        cells["seconds"][rows[valid]] = (dates.astype(np.int64) * DAY + seconds)[valid]


def _settle_slots(table: Table, name: str, cells: Cells, longitude: float) -> None:
    """Decide whether `2024-05-31 08:00-10:00` is a slot, or a time 10 hours behind UTC."""
    either = ~np.isnan(cells["offset"] + cells["length"])
    if either.any():
        offsets, lengths = cells["offset"][either], cells["length"][either]
        one_zone = np.ptp(offsets) <= _HOUR and offsets.min() >= -12 * _HOUR
        local = abs(offsets[0] / _HOUR - longitude / 15) <= 3.5
        like_slots = ((lengths > 0) | ((lengths <= -DAY / 2) & ~one_zone)).mean()
        are_slots = (like_slots == 1 and not local) if one_zone else like_slots >= 0.5
        cells["offset" if are_slots else "length"][either] = nan
    cells["length"] += DAY * (cells["length"] <= -DAY / 2)
    refuse(table, name, cells, cells["length"] < 0, "the slot ends before it begins")


def _drop_dummy_dates(table: Table, name: str, cells: Cells) -> None:
    """A time of day on a dummy date is a clock time. Among real dates, it stands for no time at all."""
    dummy = cells["form"] == DUMMY
    if not dummy.any():
        return
    seconds = cells["seconds"][dummy]
    if np.isin(cells["form"], (DATE, STAMP)).any() or not (seconds % DAY).any():
        refuse(table, name, cells, dummy, UNKNOWN)
        return
    days = seconds // DAY - seconds.min() // DAY  # 25:00 falls on the day after the dummy date
    cells["form"][dummy], cells["seconds"][dummy] = CLOCK, seconds % DAY + DAY * np.where(days < 5, days, 0)


def apply_unit(table: Table, columns: Mapping[str, Cells], options: ReadOptions) -> None:
    """Turn the numbers in these columns, which go by name, into seconds or clock times."""
    if "hour" in columns:  # the only time of a table of flows
        _read_hours(table, "hour", columns["hour"], options)
    elif options.time_unit:
        for name, cells in columns.items():
            _convert(table, name, cells, options.time_unit)
    else:
        _infer_units(table, columns, options)


def _convert(table: Table, name: str, cells: Cells, unit: str) -> None:
    if unit == "hhmm":
        _read_numbers_as_clocks(table, name, cells)
    else:
        cells["seconds"][cells["form"] == NUMBER] *= _SECONDS[unit]


def _numbers(cells: Cells) -> Floats:
    return cells["seconds"][_bare_numbers(cells)]


def _infer_units(table: Table, columns: Mapping[str, Cells], options: ReadOptions) -> None:
    if any(_has_leading_zeros(table, name, cells) for name, cells in columns.items()):
        _read_as_clocks(table, {name: cells for name, cells in columns.items() if _could_be_clocks(cells)})
    largest = {name: _numbers(cells).max(initial=0) for name, cells in columns.items()}
    for name, cells in columns.items():
        if speaks_of_hours(table.heading(name)) and 0 < largest[name] <= _LAST_HOUR:
            _convert(table, name, cells, "h")
            del largest[name]
    # Beside clock times, one such column is suspect. Among seconds, it may only be early.
    beside_clocks = any((cells["form"] > NUMBER).any() for cells in columns.values())
    all_early = max(largest.values(), default=0) <= _LAST_CLOCK
    small = [name for name in largest if 0 < largest[name] <= _LAST_CLOCK and (beside_clocks or all_early)]
    if small and options.headings_key:
        table.notes.append(
            f"Mind that the numbers under {', '.join(map(table.heading, small))} are read as seconds, "
            'and all lie in the first 40 minutes of the day. Set market.time_unit to "hhmm" if 830 is '
            '08:30, or to "min" or "h".'
        )


def _read_as_clocks(table: Table, columns: Mapping[str, Cells]) -> None:
    for name, cells in columns.items():
        _read_numbers_as_clocks(table, name, cells)
    headings = ", ".join(map(table.heading, columns))
    table.notes.append(f"The numbers under {headings} are read as clock times: 0830 is 08:30.")


def _read_hours(table: Table, name: str, cells: Cells, options: ReadOptions) -> None:
    """Numbers that can be hours are, since `time_unit` may be meant for the market's other table."""
    numbers = _numbers(cells)
    beyond = _bare_numbers(cells) & (cells["seconds"] > _LAST_HOUR)
    if _has_leading_zeros(table, name, cells) and options.time_unit in (None, "hhmm"):
        _read_as_clocks(table, {name: cells})
    elif not beyond.any():
        _convert(table, name, cells, "h")
    elif options.time_unit:
        _convert(table, name, cells, options.time_unit)
    elif np.count_nonzero(numbers) > 2 * beyond.sum():
        refuse(table, name, cells, beyond, f"an hour lies between 0 and {_LAST_HOUR}")
        _convert(table, name, cells, "h")
    elif _could_be_clocks(cells) and _unlike_minutes(numbers):
        _read_as_clocks(table, {name: cells})
    else:
        cause = 'too large for an hour; set market.time_unit to "hhmm" if 830 is 08:30, or to "min" or "s"'
        table.complain(beyond, name, cause, unsettled=True)


def _unlike_minutes(numbers: Floats) -> bool:
    """As 700 and 1600 are. Both 420 and 600 could be minutes after midnight."""
    too_late = numbers.max() > _MINUTES_IN_A_DAY
    on_the_hour = not (numbers % 100).any() and (numbers % 60).any()
    return bool(numbers.max() <= _LAST_CLOCK and (too_late or on_the_hour))
