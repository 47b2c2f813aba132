"""One day out of tables with dates."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np

from crowdship.errors import InputError
from crowdship.formats.times.cells import DAY, day_number
from crowdship.formats.times.rows import FIELDS
from crowdship.formats.times.time_zones import midnight
from crowdship.formats.trips.reader import TripFile, Trips

_EPOCH = date(1970, 1, 1)


def dates_in(file: TripFile) -> list[date]:
    days = file.trips["day"]
    return [_EPOCH + timedelta(days=day) for day in np.unique(days[~np.isnan(days)]).tolist()]


def describe_dates(file: TripFile) -> str:
    dates = dates_in(file)
    span = (
        f"{len(dates):,} dates from {dates[0]} to {dates[-1]}" if len(dates) > 1 else f"the date {dates[0]}"
    )
    return f"{file.table.source} has {span}"


def only_date(files: Sequence[TripFile]) -> date:
    """The date of tables whose rows all start on it, or within 24 hours of the first."""
    dates = sorted({day for file in files for day in dates_in(file)})
    starts = np.concatenate([_starts(file.trips) for file in files])
    if len(dates) > 1 and not np.ptp(starts) < DAY:
        raise InputError(
            f"{', and '.join(map(describe_dates, files))}; in the scenario, choose one with "
            f'market.date = "{dates[0]}", or make each a replication with market.date = "each"'
        )
    return dates[0]


def day_start(file: TripFile, day: date) -> datetime:
    """The moment that is second 0."""
    return midnight(day, file.zone or UTC)


def on_date(trips: Trips, day: date) -> Trips:
    return trips[trips["day"] == day_number(day)]


def count_from(trips: Trips, start: datetime) -> Trips:
    """The trips with their timestamps as seconds from `start`, and none before it."""
    trips = trips.copy()
    for field in FIELDS:
        # Seconds from 1970 carry about a tenth of a microsecond of rounding.
        trips[field] = np.maximum(np.round(trips[field] - start.timestamp(), 6), 0)
    return trips


def _starts(trips: Trips) -> np.ndarray:
    starts = trips["start_opens"]
    for field in ("start_closes", "end_opens", "release", "end_closes", "arrival"):
        starts = np.where(np.isnan(starts), trips[field], starts)
    return starts
