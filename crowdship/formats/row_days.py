"""Which day each row of a table with dates belongs to."""

from typing import NamedTuple

import numpy as np

from crowdship.formats.reading import Reading
from crowdship.formats.table import Floats, Mask
from crowdship.formats.time_cells import DAY, day_number

SAME_NIGHT = 4 * 3600


class RowTimes(NamedTuple):
    """Local seconds from 1970 for each of `times.FIELDS`, then days from 1970. NaN where not given."""

    start_opens: Floats
    start_closes: Floats
    release: Floats
    end_opens: Floats
    end_closes: Floats
    arrival: Floats
    start_date: Floats
    end_date: Floats


def days_of_rows(times: RowTimes, reading: Reading, of_requests: bool) -> tuple[Floats, Mask]:
    """Each row's day, and which rows stay overnight in the day on which they were ordered.

    The delivery date picks a request's day, unless it has to be collected on an earlier one. Without a
    delivery date the row's start does, or else its deadline. When it was ordered counts only if nothing else
    is known.
    """

    def day_of(seconds: Floats) -> Floats:
        return np.floor((seconds - reading.day_starts) / DAY)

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
    real_days = [*np.unique(days[~spills]), *([day_number(reading.day)] if reading.day else [])]
    is_last = spills & np.isin(ordered, days[~spills]) & ~np.isin(days, real_days)
    return np.where(is_last, ordered, days), straddles | is_last


def _or_else(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first


def _finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)
