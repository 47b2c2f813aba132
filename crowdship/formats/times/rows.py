"""The time columns of a table of trips, put on one time line, and the day that each row belongs to."""

from collections.abc import Mapping
from datetime import UTC, tzinfo
from math import inf, nan
from typing import NamedTuple

import numpy as np

from crowdship.formats.tables.header import speaks_of_ordering
from crowdship.formats.tables.options import ReadOptions
from crowdship.formats.tables.table import Floats, Mask, Table
from crowdship.formats.times.cells import BLANK, CLOCK, DAY, NUMBER, STAMP, Calendar, day_number
from crowdship.formats.times.columns import (
    CELL,
    NO_TIME,
    SERIAL_DATES,
    UNKNOWN,
    Cells,
    apply_unit,
    find_date_order,
    read_cells,
    read_dates,
    read_unix_times,
    refuse,
    refuse_strays,
)
from crowdship.formats.times.time_zones import to_local, to_utc, zone_of_offsets

FIELDS = ("start_opens", "start_closes", "release", "end_opens", "end_closes", "arrival")
"""A row's times."""
_START_OPENS, _START_CLOSES, _RELEASE, _END_OPENS, _END_CLOSES, _ARRIVAL = range(len(FIELDS))
_START, _END = [_START_OPENS, _START_CLOSES], [_END_OPENS, _END_CLOSES, _ARRIVAL]
_CLOSING, _OPENING = [_START_CLOSES, _END_CLOSES], [_START_OPENS, _RELEASE, _END_OPENS, _ARRIVAL]
DATES = ("date", "start_date", "end_date")

LATEST_START = 100 * DAY
_NEVER_AFTER = 5 * 365 * DAY

SAME_NIGHT = 4 * 3600


class Times(NamedTuple):
    seconds: Floats
    """Shape (fields, rows), NaN where not given. With dates, UTC from 1970; otherwise from midnight."""
    days: Floats
    """The local date of each row in days from 1970, or NaN if the table has no dates."""
    zone: tzinfo | None
    """The stated zone, else the file's own. None for local times in a zone unknown."""
    by_clock: bool
    """Clock times with no date, which a clock change would move."""
    overnight: Mask
    """The rows that reach past midnight, and count for the day on which they were ordered."""

    def possible_days(self, doubtful: Mask) -> Floats:
        """Shape (2, rows): the first and last date that each row may be on, if some have a time at fault."""
        days = np.floor(np.where(np.isfinite(self.seconds), self.seconds, nan) / DAY)
        around = np.array([np.fmin.reduce(days) - 1, np.fmax.reduce(days) + 1])
        return np.where(np.isnan(self.days), [[-inf], [inf]], np.where(doubtful, around, self.days))


class _Columns(NamedTuple):
    table: Table
    names: list[str | None]
    """For each of FIELDS, the column that gives it."""

    def complain(self, cells: Mask, cause: str, unsettled: bool = False) -> None:
        """Blame some cells, unless another time in their row is at fault, which may be the whole cause."""
        sound = ~self.table.bad_in(*filter(None, self.names), *self.table.dates)
        for name, rows in zip(self.names, cells, strict=True):
            if name:
                self.table.complain(rows & sound, name, cause, unsettled)


def read_times(
    table: Table, present: Mapping[str, str], options: ReadOptions, longitude: float, of_requests: bool
) -> Times:
    """`present` gives the table's column for those of FIELDS and DATES that it has."""
    calendar = Calendar(options.date_order or find_date_order(table, present.values()), options.day)
    table.dates = [present[field] for field in DATES if field in present]
    columns = _Columns(table, [present.get(field) for field in FIELDS])
    cells = _read_fields(columns, options, calendar, longitude)
    forms, seconds, offsets = cells["form"], cells["seconds"], cells["offset"]
    zone = options.zone or table.zone or _own_zone(columns, cells)
    utc = seconds - offsets
    local = np.where(np.isnan(offsets), seconds, to_local(utc, zone or UTC))

    stated = {field: np.full(len(table), nan) for field in DATES}
    for field in DATES:
        if field in present:
            stated[field] = read_dates(table, present[field], calendar, only_dates=field == "date")
            if field != "end_date":
                table.complain(np.isinf(stated[field]), present[field], UNKNOWN)
                stated[field][np.isinf(stated[field])] = nan
    date_is_of_order = "date" in present and speaks_of_ordering(table.heading(present["date"]))
    dates = _dates_of_fields(np.where(forms == STAMP, np.floor(local / DAY), nan), stated, date_is_of_order)
    dated = _settle_if_dated(columns, forms, local, dates)
    if dated:
        in_day = (forms == CLOCK) | (forms == NUMBER)
        local = np.where(in_day, np.where(local > LATEST_START, inf, local) + dates * DAY, local)
        _move_to_eve(local, forms, stated, date_is_of_order)
        if date_is_of_order:
            _release_by_date(local, stated["date"], dates[_START_OPENS])
        if "end_date" in present and not any(columns.names[k] for k in _END):
            columns.names[_END_CLOSES] = present["end_date"]
            _due_by_date(table, present["end_date"], local, dates)
    _cross_midnight(local, (forms == CLOCK) & ~(dates < dates[_START_OPENS]))
    first = _first(local)
    if not dated:
        local += DAY * (first < options.day_starts)
        _check_order(columns, local, forms, np.zeros(len(table)))
        return Times(
            local, np.full(len(table), nan), None, bool((forms == CLOCK).any()), np.zeros(len(table), bool)
        )
    columns.complain(np.isinf(local) & np.isinf(first), "it is too far from the start of the day")
    row_times = RowTimes(
        **dict(zip(FIELDS, local, strict=True)), start_date=stated["start_date"], end_date=stated["end_date"]
    )
    days, overnight = _days_of_rows(row_times, options, of_requests)
    days = np.where(np.isnan(days), dates[_START_OPENS], days)
    days[np.isinf(days)] = nan
    naive = np.isnan(offsets)
    utc = np.where(naive, _naive_to_utc(columns, np.where(naive, local, nan), zone), utc)
    utc[_CLOSING] = np.where(local[_CLOSING] > first + _NEVER_AFTER, inf, utc[_CLOSING])
    _check_order(columns, utc, forms, days * DAY)
    return Times(utc, days, zone, False, overnight)


def _read_fields(columns: _Columns, options: ReadOptions, calendar: Calendar, longitude: float) -> Cells:
    """The cells of all FIELDS, with numbers in seconds and each slot spread over its window."""
    table, names = columns
    cells = np.full((len(FIELDS), len(table)), np.array(NO_TIME, CELL))
    given = [(k, name) for k, name in enumerate(names) if name]
    for k, name in given:
        if table.columns[name].needed:
            table.complain(table.blank(name), name, "a time is needed")
        cells[k] = read_cells(table, name, calendar, longitude)
    for k in _OPENING:
        read_unix_times(cells[k])
    # Beside seconds from the start of the day, a huge number that closes a window means never.
    if table.dates or (cells["form"] == STAMP).any() or (cells["form"][_OPENING] == BLANK).all():
        for k in _CLOSING:
            read_unix_times(cells[k])
    apply_unit(table, {name: cells[k] for k, name in given}, options)
    stamped = (cells["form"] == STAMP).any(axis=0)
    for k, name in given:
        number = np.where(cells[k]["form"] == NUMBER, cells[k]["seconds"], nan)
        refuse(table, name, cells[k], number < 0, "must not be negative")
        if k != _END_OPENS and not table.columns[name].needed:
            refuse(
                table, name, cells[k], (number == 0) & (stamped | (cells[k]["form"] == STAMP).any()), UNKNOWN
            )
        refuse_strays(table, name, cells[k])
        if k in (_RELEASE, _ARRIVAL):
            cause = "a slot, where one moment is needed; name the column as the start of a window"
            table.complain(~np.isnan(cells[k]["length"]), name, cause, unsettled=True)
    cells[_ARRIVAL][cells[_ARRIVAL]["seconds"] == inf] = NO_TIME  # not yet arrived
    if not options.time_unit:
        cause = "a spreadsheet's serial date? Format the column as a date"
        columns.complain(_serial_dates(cells["form"], cells["seconds"]), cause, unsettled=True)
    _spread_slots(names, cells)
    return cells


def _spread_slots(names: list[str | None], cells: Cells) -> None:
    """A slot under either end of a window gives that end, and the other unless it is given too."""
    for opens, closes in ((_START_OPENS, _START_CLOSES), (_END_OPENS, _END_CLOSES)):
        for own, other in ((opens, closes), (closes, opens)):
            slots = ~np.isnan(cells[own]["length"])
            free = slots & (cells[other]["form"] == BLANK)
            cells[other][free] = cells[own][free]
            if free.any():
                names[other] = names[other] or names[own]
        cells[closes]["seconds"] += np.nan_to_num(cells[closes]["length"])


def _dates_of_fields(stamped: Floats, stated: Mapping[str, Floats], date_is_of_order: bool) -> Floats:
    """The date of each of a row's times: that of its own end if there is one, else the nearest at hand.

    An order may be placed days ahead, so its date is the last resort of the other times.
    """
    end_date = np.where(np.isinf(stated["end_date"]), nan, stated["end_date"])
    of_start = [stated["start_date"], *stamped[_START]]
    of_row = [] if date_is_of_order else [stated["date"]]
    # A deadline may be days ahead as well, so only the opening of a delivery outranks the order.
    of_delivery = [stamped[_END_OPENS], end_date]
    of_order = [stated["date"], stamped[_RELEASE]]
    start = _first(np.array([*of_start, *of_row, *of_delivery, *of_order, *stamped[_END]]))
    dates = np.tile(start, (len(FIELDS), 1))
    dates[_RELEASE] = _first(np.array([stated["date"], start]))
    dates[_END] = _first(np.array([end_date, *stamped[_END], start]))
    dates[_END_CLOSES][np.isinf(stated["end_date"])] = inf
    return dates


def _settle_if_dated(columns: _Columns, forms: np.ndarray, local: Floats, dates: Floats) -> bool:
    """Whether the table has dates. If only some rows do, the rarer sort is at fault."""
    has_date = ~np.isnan(dates[_START_OPENS])
    lacks_date = ~has_date & (forms != BLANK).any(axis=0)
    if not columns.table.dates and lacks_date.sum() > 2 * has_date.sum():
        columns.complain(forms == STAMP, "it has a date, and the other rows have none")
        local[:, has_date] = nan
        return False
    if has_date.any():
        for name in columns.table.dates[:1]:
            columns.table.complain(lacks_date, name, "a date is needed")
        only_first = (forms != BLANK) & ((forms != BLANK).cumsum(axis=0) == 1)
        columns.complain(only_first & lacks_date, "it has no date, and other rows do")
    return bool(has_date.any())


def _move_to_eve(
    local: Floats, forms: np.ndarray, stated: Mapping[str, Floats], date_is_of_order: bool
) -> None:
    """A clock time that has borrowed the date of a later time, and then comes after it, is on the day before.

    So an order at 23:55 for a pickup at 00:10, with only the pickup's date, was placed the day before.
    """
    undated = np.isnan(stated["date"])
    by_clock = forms == CLOCK
    by_end_date = np.isnan(stated["start_date"]) & np.isfinite(stated["end_date"])
    only_end_dated = undated & by_end_date
    deadline = _first(local[[_END_CLOSES, _ARRIVAL]])
    ordered_earlier = date_is_of_order & (stated["date"] < stated["end_date"])
    after_deadline = by_end_date & (undated | ordered_earlier) & (_first(local[_START]) > deadline)
    local[_START] -= DAY * (after_deadline & by_clock[_START])
    after_pickup = local[_RELEASE] > _first(local[_START]) + DAY / 2
    borrowed = (undated & ~np.isnan(stated["start_date"])) | only_end_dated
    too_late = after_pickup | (only_end_dated & (local[_RELEASE] > deadline))
    local[_RELEASE] -= DAY * (by_clock[_RELEASE] & borrowed & too_late)


def _release_by_date(local: Floats, ordered: Floats, started: Floats) -> None:
    """An order with an earlier date and no time of day is known by the end of that date."""
    earlier = np.isnan(local[_RELEASE]) & (ordered < started) & ~np.isnan(_first(local))
    local[_RELEASE][earlier] = (ordered[earlier] + 1) * DAY - 1


def _due_by_date(table: Table, name: str, local: Floats, dates: Floats) -> None:
    """A later date with no time of day means any time up to that date's end."""
    first_date = np.where(
        np.isnan(_first(local[_START])), np.floor(local[_RELEASE] / DAY), dates[_START_OPENS]
    )
    later = (dates[_END_CLOSES] != first_date) & ~np.isnan(dates[_END_CLOSES] + _first(local))
    local[_END_CLOSES][later] = (dates[_END_CLOSES][later] + 1) * DAY
    if later.any():
        table.notes.append(
            f"{table.heading(name)} has no time of day, so a later date's end is taken as the deadline."
        )


def _first(times: Floats) -> Floats:
    """Each row's first time that is given."""
    return np.take_along_axis(times, np.isnan(times).argmin(axis=0)[None], axis=0)[0]


def _serial_dates(forms: np.ndarray, seconds: Floats) -> Mask:
    """Whether all times are days with fractions. As seconds, everything would happen within minutes."""
    given = forms == NUMBER
    values = seconds[given]
    in_range = len(values) > 1 and SERIAL_DATES[0] <= values.min() and values.max() < SERIAL_DATES[1]
    return given & bool(in_range and np.ptp(values) < 1000 and (values % 1 > 0).mean() > 0.5)


def _own_zone(columns: _Columns, cells: Cells) -> tzinfo | None:
    known = ~np.isnan(cells["offset"])
    if not known.any():
        return None
    cause = "it has no UTC offset, and other times do; set market.time_zone"
    columns.complain((cells["form"] >= CLOCK) & ~known, cause, unsettled=True)
    offsets = cells["offset"][known]
    return zone_of_offsets(cells["seconds"][known] - offsets, offsets)


def _cross_midnight(local: Floats, by_clock: Mask) -> None:
    """A clock time over 12 hours before the time that it should follow is on the next day: 23:50 to 00:30."""

    def follow(earlier: Floats, *later: int) -> None:
        crosses = by_clock[later[0]] & (local[later[0]] < earlier - DAY / 2)
        for field in later:
            local[field] += DAY * (crosses & by_clock[field])

    follow(local[_RELEASE], _START_OPENS, _START_CLOSES)
    follow(_first(local[[_START_OPENS, _RELEASE]]), _START_CLOSES)
    start = _first(local[: _RELEASE + 1])
    follow(local[_END_OPENS], _END_CLOSES)
    follow(start, _END_CLOSES, _END_OPENS)
    follow(start, _ARRIVAL)
    follow(np.where(np.isnan(local[_END_CLOSES]), start, nan), _END_OPENS)


def _naive_to_utc(columns: _Columns, local: Floats, zone: tzinfo | None) -> Floats:
    if zone is None:
        return local
    before, after = to_utc(local, zone), to_utc(local, zone, fold=1)
    columns.complain(before < after, f"clocks in {zone} went back and showed this twice; add the UTC offset")
    columns.complain(before > after, f"clocks in {zone} went forward and never showed this")
    return before


def _check_order(columns: _Columns, times: Floats, forms: np.ndarray, midnights: Floats) -> None:
    table, names = columns
    opening = np.isin(np.arange(len(FIELDS)), _OPENING)[:, None]
    too_late = (times - midnights > LATEST_START) & (opening | (times == _first(times)))
    columns.complain(
        too_late & np.isinf(times), "it means never, which can only be a deadline beside other times"
    )
    columns.complain(
        too_late & (forms == STAMP), f"over {LATEST_START // DAY} days after the row's first time"
    )
    columns.complain(
        too_late, f"over {LATEST_START // DAY} days after the start of the day; times are seconds"
    )
    pairs = [(_START_OPENS, _START_CLOSES), (_END_OPENS, _END_CLOSES), (_START_OPENS, _ARRIVAL)]
    for opens, closes in [*pairs, (_START_OPENS, _END_CLOSES), (_RELEASE, _END_CLOSES)]:
        if (earlier := names[opens]) and (later := names[closes]):
            wrong = (times[closes] < times[opens]) & ~table.bad_in(earlier, *table.dates)
            if (opens, closes) not in pairs:  # in an instance, that only makes a request impossible
                wrong &= (forms[closes] != NUMBER) | (not table.columns[later].needed)
            verb = "it comes before" if closes == _ARRIVAL else "the window closes before it opens at"
            table.complain(wrong, later, f"{verb} {table.heading(earlier)}")


class RowTimes(NamedTuple):
    """Local seconds from 1970 for each of FIELDS, then days from 1970. NaN where not given."""

    start_opens: Floats
    start_closes: Floats
    release: Floats
    end_opens: Floats
    end_closes: Floats
    arrival: Floats
    start_date: Floats
    end_date: Floats


def _days_of_rows(times: RowTimes, options: ReadOptions, of_requests: bool) -> tuple[Floats, Mask]:
    """Each row's day, and which rows stay overnight in the day on which they were ordered.

    The delivery date picks a request's day, unless it has to be collected on an earlier one. Without a
    delivery date the row's start does, or else its deadline. When it was ordered counts only if nothing else
    is known.
    """

    def day_of(seconds: Floats) -> Floats:
        return np.floor((seconds - options.day_starts) / DAY)

    start = _or_else(times.start_opens, times.start_closes)
    deadline = _finite(_or_else(times.end_closes, times.arrival))
    due = day_of(deadline - 1)  # what is due at midnight is due on the day that ends then
    ordered = day_of(times.release)
    days = _or_else(day_of(start), np.fmax(ordered, _or_else(day_of(times.end_opens), due)))
    days = _or_else(days, day_of(times.end_closes))
    if of_requests:
        end_date = _finite(times.end_date)
        delivery = _or_else(day_of(times.end_opens), np.minimum(end_date, due))
        collected_earlier = (day_of(times.start_closes - 1) < delivery) | (times.start_date < delivery)
        days = np.where((delivery > days) & ~collected_earlier, delivery, days)
        days = _or_else(days, times.start_date, end_date)

    # On the next day, what is ready at 23:50 and due at 00:20 would lose a part of its time.
    ready = _or_else(start, times.release)
    straddles = np.isnan(times.end_opens) & (day_of(ready) < days) & (deadline <= ready + SAME_NIGHT)
    days = np.where(straddles, day_of(ready), days)

    # Nor should the last orders of an export make a day of their own.
    opens = _or_else(start, times.end_opens)
    spills = (ordered < days) & (days == day_of(opens)) & (opens <= times.release + SAME_NIGHT)
    real_days = [*np.unique(days[~spills]), *([day_number(options.day)] if options.day else [])]
    is_last = spills & np.isin(ordered, days[~spills]) & ~np.isin(days, real_days)
    return np.where(is_last, ordered, days), straddles | is_last


def _or_else(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first


def _finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)
