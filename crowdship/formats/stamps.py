"""One cell's time: a number of seconds, a clock time or a timestamp."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from math import nan

from crowdship.formats.reading import DateOrder

BLANK, NUMBER, CLOCK, DATE, STAMP = range(5)
DAY = 86400

_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=UTC)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.ASCII)
_ZONE = re.compile(r"(?<=[\dm]) ?(?:z|utc|gmt|(?:utc|gmt)?([+-])([01]?\d)(?::?([0-5]\d))?)\Z", re.ASCII)
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9}),?[-/. ] ?(\d{1,4})(?:\.?,?(?:t| +)(.+))?", re.ASCII
)
_FORMS = "not a time; write seconds, a clock time such as 08:30, or a timestamp such as 2024-05-31 08:30"


Time = tuple[int, float, float]
"""The form; seconds as written (from midnight, or with a date from 1970); seconds ahead of UTC, or NaN."""


def parse_time(number: Callable[[str], float], order: DateOrder | None, cell: str) -> Time:
    """`number` reads what is only a number, and `order` says how to take 01/02/2024."""
    if cell[4:5] == "-" and cell[13:14] == ":":
        try:  # the quick way, for ISO 8601
            return _from_datetime(datetime.fromisoformat(cell))
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell[:100]).lower()
    if (clock := parse_clock(text)) is not None:
        return CLOCK, clock, nan
    try:
        return NUMBER, number(cell), nan
    except ValueError as error:
        if date := _DATE.fullmatch(text):
            return _from_parts(date, order)
        raise ValueError(str(error).replace("not a number", _FORMS)) from None


def parse_clock(text: str) -> float | None:
    """Seconds after midnight for 8:30, 08:30:15, 8:30 pm or 25:10; None for anything else."""
    if not (match := _CLOCK.fullmatch(text.strip().lower())):
        return None
    hours = int(match[1])
    if match[4]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (match[4] == "p")
    return 3600 * hours + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))


def date_order(cells: Iterable[str]) -> DateOrder | None:
    """The order that some date among the cells proves, as 31/01/2024 does, if none proves the other."""
    orders: set[DateOrder] = set()
    for cell in cells:
        if match := re.match(r"(\d\d?)[-/](\d\d?)[-/]\d\d", cell, re.ASCII):
            if int(match[1]) > 12:
                orders.add("day-first")
            if int(match[2]) > 12:
                orders.add("month-first")
    return orders.pop() if len(orders) == 1 else None


def _from_datetime(moment: datetime) -> Time:
    if not 1971 <= moment.year <= 9998:
        raise ValueError("the year must lie between 1971 and 9998")
    if (offset := moment.utcoffset()) is None:
        return STAMP, (moment - _EPOCH).total_seconds(), nan
    return STAMP, (moment - _UTC_EPOCH + offset).total_seconds(), offset.total_seconds()


def _from_parts(date: re.Match[str], order: DateOrder | None) -> Time:
    first, mark, second, third, rest = date.groups()
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha():
        month, day, year = first, second, third
    elif second.isalpha() or int(first) == int(second) or order == "day-first" or (mark == "." and not order):
        day, month, year = first, second, third
    elif order == "month-first":
        month, day, year = first, second, third
    else:
        raise ValueError('day or month may come first; set market.date_order = "day-first" or "month-first"')
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        midnight = _from_datetime(datetime(int(year) + 2000 * (len(year) == 2), number, int(day)))[1]
    except ValueError:
        raise ValueError("there is no such date") from None
    if rest is None:
        return DATE, midnight, nan
    offset = nan
    if zone := _ZONE.search(rest):
        rest, sign = rest[: zone.start()], -1 if zone[1] == "-" else 1
        offset = sign * (3600 * int(zone[2] or 0) + 60 * int(zone[3] or 0))
    if (clock := parse_clock(rest)) is None or clock > DAY:
        raise ValueError(_FORMS)
    return STAMP, midnight + clock, offset
