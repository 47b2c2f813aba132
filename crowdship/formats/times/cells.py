"""One cell's time: a number of seconds, a clock time, a timestamp, or a slot from one time to another."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from datetime import date as Date
from math import nan
from typing import NamedTuple

from crowdship.formats.tables.numbers import UnsettledError
from crowdship.formats.tables.options import DateOrder

BLANK, NUMBER, CLOCK, DATE, STAMP, DUMMY = range(6)
"""The forms of a time. DUMMY is a timestamp on a date that programs use when they have none."""
DAY = 86400

_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=UTC)
# Day 0 of .NET, of Excel and SQL Server, of Excel for the Mac, and of Unix.
_DUMMY_DATES = (datetime(1, 1, 1), datetime(1899, 12, 30), datetime(1904, 1, 1), _EPOCH)
_LEAP_YEAR = Date(2024, 7, 1)
"""Every date with no year is in this one, for a first look."""
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    r"(\d{1,3})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m| ?uhr))"
    r" ?(?:([ap])\.?m\.?|h|uhr)?",
    re.ASCII,
)
_COMPACT_CLOCK = re.compile(r"([0-2]\d)\.?([0-5]\d)(?:\.?([0-5]\d))?", re.ASCII)
_ZONE = re.compile(r"(?<=[\dm]) ?(?:z|utc|gmt|(?:utc|gmt)?([+-])([01]?\d)(?::?([0-5]\d))?)\Z", re.ASCII)
_WEEKDAY = re.compile(r"\A(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9}),?[-/. ] ?(\d{1,4})(?:\.?,?(?:t| +)(.+))?", re.ASCII
)
_YEAR = re.compile(r"(?<![\d+.:])20\d\d")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_CLOCK_AFTER = r"(?:,? +(?P<clock>\d\d?(?:[:h]\d\d| ?[ap]\.?m).*))"
# Without a time of day, 3-18 is a slot and 18.03 a number.
_YEARLESS = tuple(
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)\.?{_CLOCK_AFTER}",
        r"(?P<first>\d\d)(?P<mark>/)(?P<second>\d\d)(?P<clock>)",
        r"(?P<first>\d\d?)(?P<mark>\.)(?P<second>\d\d?)\.(?P<clock>)",
        rf"(?P<first>\d\d?)\.?(?P<mark>[-/ ])(?P<second>{_MONTH})\.?{_CLOCK_AFTER}?",
        rf"(?P<first>{_MONTH})\.?(?P<mark>[-/ ])(?P<second>\d\d?){_CLOCK_AFTER}?",
    )
)
MONTH_AND_DAY = re.compile(r"\d\d-\d\d", re.ASCII)
"""In either order. Anywhere but in a column of dates, it is a slot."""
_COMPACT_DATE = re.compile(r"(20\d\d)()(\d\d)(\d\d)[t ](.+)", re.ASCII)
_END = r"\d{1,4}(?:[:.h]\d\d){0,2}(?: ?[ap]\.?m\.?)?"
_SLOT = re.compile(rf"(.+[ t])?({_END})( ?)([-\u2013\u2014]|to|bis)( ?)({_END})(?: ?(?:h|uhr))?")
EITHER_ORDER = 'day or month may come first; set market.date_order = "day-first" or "month-first"'
_FORMS = "not a time; write seconds, a clock time such as 08:30, or a timestamp such as 2024-05-31 08:30"


Time = tuple[int, float, float, float]
"""The form; seconds as written (from midnight, or with a date from 1970); seconds ahead of UTC, or NaN; and
for a slot, its last clock time less its first, else NaN. `2024-05-31 08:00-10:00` has both of these."""


class Calendar(NamedTuple):
    """What settles a date that its cell leaves open."""

    order: DateOrder | None = None
    """How to take 01/02/2024."""
    near: Date | None = None
    """A date with no year is in the year that brings it nearest to this."""


def parse_time(number: Callable[[str], float], calendar: Calendar, cell: str) -> Time:
    """`number` reads what is only a number."""
    if cell[4:5] == "-" and cell[13:14] == ":" and cell[16:17] != "-" and cell[25:26] != ":":
        with suppress(ValueError):  # the quick way, for ISO 8601 that cannot be a slot
            return _from_datetime(datetime.fromisoformat(cell))
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", cell[:100]).lower())
    if (clock := parse_clock(text)) is not None:
        return CLOCK, clock, nan, nan
    if (slot := _SLOT.fullmatch(text)) and (time := _from_slot(slot, calendar)):
        return time
    if not _YEAR.search(text) and (yearless := _without_year(text)):
        return _in_nearest_year(yearless, calendar)
    try:
        return NUMBER, number(cell), nan, nan
    except UnsettledError:
        raise
    except ValueError:
        if date := _DATE.fullmatch(text) or _COMPACT_DATE.fullmatch(text):
            return _from_parts(_Parts(*date.groups()), calendar.order)
        raise ValueError(_FORMS) from None


def day_number(day: Date) -> int:
    """Days from 1970."""
    return (day - _EPOCH.date()).days


def parse_clock(text: str) -> float | None:
    """Seconds after midnight for 8:30, 08:30:15, 8h30, 8:30 pm or 25:10; None for anything else."""
    if not (match := _CLOCK.fullmatch(text.strip().lower())):
        return None
    hours = int(match[1])
    if match[4]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (match[4] == "p")
    return 3600 * hours + 60 * int(match[2] or 0) + float((match[3] or "0").replace(",", "."))


def date_order(cells: Iterable[str]) -> DateOrder | None:
    """The order that some date among the cells proves, as 31/01/2024 does, if none proves the other."""
    orders: set[DateOrder] = set()
    for cell in cells:
        match = re.search(
            r"(?<![\d/:-])(\d\d?)[-/](\d\d?)(?:[-/]\d\d|,? +\d\d?:|(?<=/\d\d)$)", cell, re.ASCII
        )
        if match and (int(match[1]) > 12) != (int(match[2]) > 12):
            orders.add("day-first" if int(match[1]) > 12 else "month-first")
    return orders.pop() if len(orders) == 1 else None


def _any_clock(text: str) -> float | None:
    """Where nothing but a clock time can stand, 0830 and 08.30 are clock times too."""
    compact = _COMPACT_CLOCK.fullmatch(text.zfill(5) if "." in text else text)
    return parse_clock(":".join(filter(None, compact.groups())) if compact else text)


def _from_slot(slot: re.Match[str], calendar: Calendar) -> Time | None:
    day, first, before, dash, after, last = slot.groups()
    if (before and not after) or (first.count(":") != last.count(":") and not last.endswith(("m", "m."))):
        return None  # a UTC offset
    half = last.lstrip("0123456789:.h ")
    ends = [first if "m" in first else first + half, last]
    start, end = (_any_clock(f"{text}:00" if len(text) < 3 else text) for text in ends)
    if start is None or end is None or max(start, end) > 2 * DAY:
        return None
    if half and "m" not in first and start > end:  # 11-1 pm
        start = (start + DAY / 2) % DAY
    if not day:
        return CLOCK, start, nan, end - start
    day = day[:-1].rstrip(" ,")
    if yearless := _without_year(f"{day} 00:00"):
        form, midnight, _, _ = _in_nearest_year(yearless, calendar)
    elif (date := _DATE.fullmatch(day)) and not date[5]:
        form, midnight, _, _ = _from_parts(_Parts(*date.groups()), calendar.order)
    else:
        return None
    like_offset = dash == "-" and not after and last.count(":") < 2 and not half
    return max(form, STAMP), midnight + start, -end if like_offset else nan, end - start


def _from_datetime(moment: datetime) -> Time:
    if moment.year < 1971:
        moment = moment.replace(tzinfo=None)
        if not any(0 <= (moment - dummy).days < 5 for dummy in _DUMMY_DATES):
            raise ValueError("the year must be 1971 or later")
        return DUMMY, (moment - _EPOCH).total_seconds(), nan, nan
    if (offset := moment.utcoffset()) is None:
        return STAMP, (moment - _EPOCH).total_seconds(), nan, nan
    return STAMP, (moment - _UTC_EPOCH + offset).total_seconds(), offset.total_seconds(), nan


class _Parts(NamedTuple):
    """A date in the order in which it is written, and what follows it."""

    first: str
    mark: str
    second: str
    third: str
    clock: str | None


def _without_year(text: str) -> _Parts | None:
    for pattern in _YEARLESS:
        if match := pattern.fullmatch(text):
            return _Parts(match["first"], match["mark"], match["second"], "", match["clock"] or None)
    return None


def _in_nearest_year(date: _Parts, calendar: Calendar) -> Time:
    if calendar.near is None:
        _from_parts(date._replace(third=str(_LEAP_YEAR.year)), calendar.order)
        raise UnsettledError('it has no year; set market.date to the day that is wanted, as "2024-05-31"')
    times, failures = [], []
    for year in range(calendar.near.year - 1, calendar.near.year + 2):
        try:
            times.append(_from_parts(date._replace(third=str(year)), calendar.order))
        except ValueError as error:  # 29 February is in only some years
            failures.append(error)
    if not times:
        raise failures[0]
    wanted = day_number(calendar.near) * DAY
    return min(times, key=lambda time: abs(time[1] - wanted))


def _midnight(date: _Parts, order: DateOrder | None) -> Time:
    first, mark, second, third, _ = date
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha():
        month, day, year = first, second, third
    elif second.isalpha() or int(first) == int(second):
        day, month, year = first, second, third
    elif len(third) == 4 and not 1971 <= int(third) < 2079:  # a stand-in, which no program writes ambiguously
        (month, day), year = sorted((first, second), key=int), third
    elif order == "day-first" or (mark == "." and not order) or min(int(first), int(second)) > 12:
        day, month, year = first, second, third
    elif order == "month-first":
        month, day, year = first, second, third
    else:
        raise UnsettledError(EITHER_ORDER)
    if year == "0000":
        raise ValueError("that stands for an unknown date; leave the cell blank")
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        moment = datetime(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        raise ValueError("there is no such date") from None
    return _from_datetime(moment)


def _from_parts(date: _Parts, order: DateOrder | None) -> Time:
    form, midnight, _, _ = _midnight(date, order)
    if (rest := date.clock) is None:
        return DATE if form == STAMP else form, midnight, nan, nan
    offset = nan
    if zone := _ZONE.search(rest):
        rest, sign = rest[: zone.start()], -1 if zone[1] == "-" else 1
        offset = sign * (3600 * int(zone[2] or 0) + 60 * int(zone[3] or 0))
    if (clock := _any_clock(rest)) is None or clock > DAY:
        raise ValueError(_FORMS)
    return form, midnight + clock, offset if form == STAMP else nan, nan


def moment_of(cell: str) -> Time:
    """A cell's time for a first look at its column, with the form BLANK if it is none."""
    for order in ("day-first", "month-first"):
        with suppress(ValueError):
            return parse_time(float, Calendar(order, _LEAP_YEAR), cell)
    return BLANK, nan, nan, nan


def form_of(cell: str) -> int:
    """A cell's form as a person would name it: midnight on some date is a date, and a dummy date is none."""
    form, seconds, _, _ = moment_of(cell)
    return DATE if form == STAMP and not seconds % DAY else CLOCK if form == DUMMY else form
